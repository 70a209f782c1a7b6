//! Lapses of inlining in the vector kernels.
//!
//! Code that is not inlined into the function that has the wide instructions lacks them, and so calls a function for
//! each single one. That costs up to a factor of 50, and shows in the program's symbols.

use std::collections::BTreeSet;
use std::path::Path;

use object::{Object, ObjectSection, ObjectSymbol, SymbolKind};

/// The opcodes of a call and of a jump with a 32-bit distance.
const BRANCHES: [u8; 2] = [0xe8, 0xe9];

/// The mangled names of the functions of a program that call a vector instruction.
fn callers_of_instructions(program: &Path) -> BTreeSet<String> {
    let bytes = std::fs::read(program).unwrap();
    let file = object::File::parse(&*bytes).unwrap();
    let (text, functions) =
        (file.section_by_name(".text").unwrap(), || file.symbols().filter(|symbol| symbol.kind() == SymbolKind::Text));
    let is_instruction = |name: &str| name.contains("core_arch") && name.contains("_mm");
    let instructions: BTreeSet<u64> =
        functions().filter(|symbol| symbol.name().is_ok_and(is_instruction)).map(|symbol| symbol.address()).collect();
    assert!(functions().count() > 1000, "{} has no symbols", program.display());
    let calls_one = |function: &object::Symbol| {
        let code = text.data_range(function.address(), function.size()).ok().flatten().unwrap_or_default();
        code.array_windows().zip(function.address() + 5..).any(|(&[opcode, a, b, c, d], next)| {
            BRANCHES.contains(&opcode)
                && instructions.contains(&next.wrapping_add_signed(i32::from_le_bytes([a, b, c, d]).into()))
        })
    };
    functions().filter(calls_one).map(|symbol| symbol.name().unwrap().to_owned()).collect()
}

#[test]
fn no_kernel_calls_a_function_for_an_instruction() {
    let mut lapses = callers_of_instructions(env!("CARGO_BIN_EXE_wigner").as_ref());
    // The first is a dependency's. The second is a kernel's portable form, which never takes its wide branch.
    lapses.retain(|name| !name.contains("rustfft") && !name.contains("baseline"));
    assert!(lapses.is_empty(), "these lack #[inline(always)], or are called by something that does: {lapses:#?}");
}

#[test]
fn a_lapse_is_found() {
    use pulp::Simd;

    #[inline(never)]
    fn helper_that_is_not_inlined<S: Simd>(simd: S, x: f64) -> f64 {
        simd.reduce_sum_f64s(simd.mul_f64s(simd.splat_f64s(x), simd.splat_f64s(x)))
    }
    if let Some(simd) = pulp::x86::V3::try_new() {
        assert_eq!(simd.vectorize(|| helper_that_is_not_inlined(simd, std::hint::black_box(3.0))), 36.0);
    }
    let lapses = callers_of_instructions(&std::env::current_exe().unwrap());
    assert!(
        lapses.iter().any(|name| name.contains("helper_that_is_not_inlined") || name.contains("pulp")),
        "{lapses:#?}"
    );
}
