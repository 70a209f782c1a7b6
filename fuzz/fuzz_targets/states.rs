//! A `.npy` file. What is accepted must be a finite state of the right size.
#![no_main]

/// That of the fixtures.
const SHAPE: [usize; 4] = [2, 10, 2, 6];

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    if let Ok(state) = wigner_testbed::store::decode_npy(bytes, &SHAPE) {
        assert!(state.len() == SHAPE.iter().product::<usize>() && state.iter().all(|value| value.is_finite()));
    }
});
