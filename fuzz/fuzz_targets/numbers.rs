//! A start or a matrix, as text, Matrix Market or `.npy`. What is accepted must be finite, and lie inside its shape.
#![no_main]

use wigner_testbed::store::Numbers;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let read = || Numbers::decode("fuzz", bytes, &Numbers::FINITE);
    for array in [&[][..], &[2, 3]].into_iter().flat_map(|sizes| read()?.into_vector(sizes, "")) {
        let count = array.shape.iter().product::<usize>() * (1 + usize::from(array.is_complex));
        assert!(array.values.len() == count && array.values.iter().all(|value| value.is_finite()));
    }
    if let Ok((size, entries)) = read().and_then(|numbers| numbers.into_matrix(&[1, 2, 3])) {
        let is_sound = |&(row, column, [a, b]): &(usize, usize, [f64; 2])| {
            row.max(column) < size && a.is_finite() && b.is_finite()
        };
        assert!(entries.iter().all(is_sound));
    }
});
