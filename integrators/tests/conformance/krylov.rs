//! GMRES.

use wigner_integrators::krylov::{Convergence, Gmres};
use wigner_integrators::vector;

use crate::support::*;

const LEN: usize = 200;

fn diagonal(i: usize) -> f64 {
    2.5 + i as f64
}

/// A matrix that is neither symmetric nor well conditioned.
fn apply(x: &[f64], out: &mut [f64]) {
    for (i, out) in out.iter_mut().enumerate() {
        *out = diagonal(i) * x[i] - 1.5 * x[(i + 1) % LEN] - 0.5 * x[(i + LEN - 1) % LEN];
    }
}

/// The report, and the true residual.
fn solve(restart: usize, precondition: fn(&mut [f64]), max_iterations: usize) -> (Convergence, f64) {
    let (b, mut x, mut image) = (noise(LEN, 5), vec![f64::NAN; LEN], vec![0.0; LEN]);
    let convergence = Gmres::new(LEN, restart).solve(apply, precondition, &b, &mut x, 1e-11, max_iterations);
    apply(&x, &mut image);
    vector::update(&mut image, 1.0, &[(-1.0, &b)]);
    (convergence, vector::norm(&image))
}

#[test]
fn the_reported_residual_is_the_true_one() {
    for (restart, max_iterations, converges) in [(200, 200, true), (10, 2000, true), (10, 25, false)] {
        let (convergence, residual) = solve(restart, |_| (), max_iterations);
        assert_eq!(convergence.converged, converges);
        assert_eq!(convergence.iterations == max_iterations, !converges);
        assert!((residual - convergence.residual).abs() < 1e-12, "{residual} against {convergence:?}");
    }
}

#[test]
fn a_preconditioner_cuts_the_iterations() {
    let (plain, _) = solve(200, |_| (), 200);
    let (scaled, residual) = solve(200, |x| x.iter_mut().enumerate().for_each(|(i, x)| *x /= diagonal(i)), 200);
    assert!(residual < 2e-11 && 4 * scaled.iterations < plain.iterations);
}

#[test]
fn degenerate_systems_end_at_once() {
    let solve = |factor: f64, b: f64| {
        let mut x = [7.0; 2];
        let report =
            Gmres::new(2, 5).solve(|v, out| vector::combine(out, &[(factor, v)]), |_| (), &[b, 0.0], &mut x, 0.0, 9);
        (report.converged, report.iterations, x)
    };
    assert_eq!(solve(2.0, 0.0), (true, 0, [0.0; 2]));
    assert_eq!(solve(2.0, 1.0), (true, 1, [0.5, 0.0]));
    assert_eq!(solve(0.0, 1.0), (false, 1, [0.0; 2]));
    assert_eq!(solve(f64::NAN, 1.0), (false, 1, [0.0; 2]));
    assert_eq!(solve(2.0, f64::NAN), (false, 0, [0.0; 2]));
}

#[test]
fn a_second_solve_allocates_nothing() {
    let (b, mut x, mut gmres) = (noise(LEN, 6), vec![0.0; LEN], Gmres::new(LEN, 30));
    let [first, second] = [(); 2].map(|()| {
        allocation_counter::measure(|| assert!(gmres.solve(apply, |_| (), &b, &mut x, 1e-8, 999).converged)).count_total
    });
    assert!(first >= 30 && second == 0);
}
