//! The finite-element problem against the solution of its differential equation.

use std::f64::consts::PI;

use wigner_integrators::{Control, problems};

use crate::{relative_error, solve};

#[test]
fn fem_heat_converges_to_the_exact_solution_with_order_two() {
    let [coarse, fine] = [12, 24].map(|n| {
        let problem = problems::sized("fem-heat", n).unwrap();
        let wave = |index: usize| (PI * (index + 1) as f64 / n as f64).sin();
        let height = 1.0 + (5.0 * problem.t_end).sin();
        let exact: Vec<f64> = (0..(n - 1) * (n - 1)).map(|k| height * wave(k / (n - 1)) * wave(k % (n - 1))).collect();
        relative_error(&solve(&problem, "bdf", Control::Tolerance(1e-8)), &exact)
    });
    assert!(fine < 1e-2 && ((coarse / fine).log2() - 2.0).abs() < 0.1, "{coarse}, {fine}");
}

#[test]
fn the_mass_matrix_integrates_the_square_of_an_element_function_exactly() {
    // The pyramid tent(x)·tent(y), of height 1, is bilinear on each cell, and its square has the integral 1/9.
    for n in [2, 4, 10] {
        let tent = |index: usize| 1.0 - (2.0 * (index + 1) as f64 / n as f64 - 1.0).abs();
        let u: Vec<f64> = (0..(n - 1) * (n - 1)).map(|k| tent(k / (n - 1)) * tent(k % (n - 1))).collect();
        let mut image = vec![f64::NAN; u.len()];
        problems::sized("fem-heat", n).unwrap().system.mass().unwrap().apply(&u, &mut image);
        let integral = u.iter().zip(image).map(|(u, image)| u * image).sum::<f64>() / (n * n) as f64;
        assert!((integral - 1.0 / 9.0).abs() < 1e-15, "{integral} at n = {n}");
    }
}
