//! `WIGNER_ISA`, which holds for a whole process.

use wigner_testbed::case::Case;
use wigner_testbed::integrators::vector;

#[test]
fn the_variable_narrows_the_vector_passes_too() {
    if std::env::var_os("WIGNER_ISA").is_some_and(|isa| isa == "portable") {
        wigner_testbed::wigner_system(&Case::load("recine", &["grid.nz=24", "grid.nkz=8"]).unwrap()).unwrap();
        return assert_eq!(format!("{:?}", vector::arch()), "Scalar");
    }
    let again = std::process::Command::new(std::env::current_exe().unwrap()).env("WIGNER_ISA", "portable").output();
    assert!(again.unwrap().status.success());
}
