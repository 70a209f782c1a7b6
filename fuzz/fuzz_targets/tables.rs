//! A CSV file of a stored race, as `report` and `diff` read it.
#![no_main]

libfuzzer_sys::fuzz_target!(|text: &str| {
    let _ = wigner_testbed::store::Sheet::decode("table", text);
});
