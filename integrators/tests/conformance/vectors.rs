//! The vector module, against plain loops.

use wigner_integrators::vector::{self, Term, Vector};

use crate::support::*;

/// Around each width of a vector unit, a chunk and a thread's share.
const LENGTHS: [usize; 9] = [0, 1, 7, 32, 33, 2048, 2049, 40_000, 70_001];

#[test]
fn updates_match_plain_loops_for_any_number_of_terms() {
    for len in LENGTHS {
        let (old, vectors) = (noise(len, 0), (1..=14).map(|seed| noise(len, seed)).collect::<Vec<_>>());
        for count in [0, 1, 2, 3, 4, 5, 6, 7, 14] {
            let terms: Vec<Term> = vectors[..count].iter().enumerate().map(|(k, v)| (k as f64 - 2.5, &v[..])).collect();
            for keep in [0.0, 1.0, -0.3] {
                let expected: Vec<f64> =
                    (0..len).map(|i| terms.iter().fold(keep * old[i], |sum, (c, v)| sum + c * v[i])).collect();
                let mut out = if keep == 0.0 { vec![f64::NAN; len] } else { old.clone() };
                vector::update(&mut out, keep, &terms);
                assert!(distance(&out, &expected) < 1e-13, "{len} values, {count} terms");
            }
        }
    }
}

#[test]
fn reductions_match_plain_loops() {
    for len in LENGTHS {
        let vectors: Vec<_> = (0..19).map(|seed| noise(len, seed)).collect();
        let [x, y, z, ..] = &vectors[..] else { unreachable!() };
        let sum = |term: &dyn Fn(usize) -> f64| (0..len).map(term).sum::<f64>();
        assert!((vector::dot(x, y) - sum(&|i| x[i] * y[i])).abs() < 1e-10);
        assert!((vector::norm(x) - sum(&|i| x[i] * x[i]).sqrt()).abs() < 1e-10);
        assert_eq!(vector::max_abs(x), x.iter().fold(0.0, |most, x| x.abs().max(most)));
        let squares = sum(&|i| (x[i] / (0.1 + 0.5 * y[i].abs().max(z[i].abs()))).powi(2));
        assert!((vector::error_norm(x, y, z, 0.5, 0.1) - (squares / len.max(1) as f64).sqrt()).abs() < 1e-12);
        let mut dots = [0.0; 19];
        vector::dots(x, |k| &vectors[k], &mut dots);
        assert!(dots.iter().zip(&vectors).all(|(&dot, v)| dot == vector::dot(x, v)));
    }
}

#[test]
fn a_nan_anywhere_shows_in_the_largest_magnitude() {
    for place in [0, 31, 2048, 4099] {
        let mut x = vec![f64::INFINITY; 4100];
        x[place] = -f64::NAN;
        assert!(vector::max_abs(&x).is_nan());
    }
}

#[test]
fn bits_do_not_depend_on_the_threads() {
    let (x, y) = (noise(100_003, 1), noise(100_003, 2));
    let results = [1, 2, 3, 5].map(|threads| {
        on_threads(threads, || {
            let mut out = x.clone();
            vector::update(&mut out, 0.7, &[(0.1, &x), (0.3, &y)]);
            (vector::dot(&out, &y), out)
        })
    });
    assert!(results.iter().all(|result| *result == results[0]));
}

#[test]
fn long_vectors_start_at_different_places_in_their_pages() {
    for len in [40_000, 300_000] {
        let vectors: Vec<Vector> = (0..16).map(|_| Vector::zeros(len)).collect();
        let places: std::collections::HashSet<usize> = vectors.iter().map(|v| v.as_ptr().addr() % 4096).collect();
        assert!(places.len() >= 8, "{places:?}");
    }
}

#[test]
fn vectors_start_on_a_cache_line_as_zeros() {
    for len in [1, 1000, 40_000, 300_000] {
        let vector = Vector::zeros(len);
        assert!(vector.len() == len && vector.as_ptr().addr().is_multiple_of(64) && vector::max_abs(&vector) == 0.0);
    }
}
