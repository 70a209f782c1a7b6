//! A method file. What is accepted must compile to a method, and read back as itself.
#![no_main]

use wigner_testbed::integrators::{Method, registry};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Ok(method) = registry::parse("fuzz.toml", bytes) else { return };
    let (tableau, info) = (method.tableau().unwrap(), method.info());
    let again = registry::parse("again.toml", tableau.to_toml(info.name)).unwrap();
    assert!(again.tableau().unwrap().same_steps(tableau) && again.info().order == info.order);
});
