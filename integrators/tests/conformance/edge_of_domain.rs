//! Right-hand sides that are not finite just beside the solution, where a method's steps may stay tiny for long.

use wigner_integrators::*;

use crate::support::*;

/// A stock u runs out into v, which decays into w: u′ = −uᵖ·v^q/1000. It is not finite for u < 0.
#[derive(Debug)]
struct RunningOut {
    p: f64,
    q: f64,
    t_end: f64,
}

const START: [f64; 3] = [99.0, 1.0, 0.0];

impl System for RunningOut {
    fn dimension(&self) -> usize {
        3
    }

    fn rhs(&self, _: f64, y: &[f64], out: &mut [f64]) {
        let moved = 1e-3 * y[0].powf(self.p) * y[1].powf(self.q);
        out.copy_from_slice(&[-moved, moved - 1e-3 * y[1], 1e-3 * y[1]]);
    }
}

/// The same with the rate 0 for u < 0, which has the same solution and troubles no explicit method.
struct Clamped<'a>(&'a RunningOut);

impl System for Clamped<'_> {
    fn dimension(&self) -> usize {
        3
    }

    fn rhs(&self, t: f64, y: &[f64], out: &mut [f64]) {
        self.0.rhs(t, &[y[0].max(0.0), y[1], y[2]], out);
    }
}

#[test]
fn a_product_by_differences_stays_within_the_domain() {
    /// F is not finite outside 0 ≤ y₀, y₁ ≤ 0 and y₂ ≤ 1.
    struct Edges;
    impl System for Edges {
        fn dimension(&self) -> usize {
            3
        }
        fn rhs(&self, _: f64, y: &[f64], out: &mut [f64]) {
            let linear = |x: f64| x.sqrt().powi(2);
            out.copy_from_slice(&[linear(y[0]), linear(-y[1]), linear(1.0 - y[2])]);
        }
    }
    for y in [[0.0, -1e-30, 0.5], [0.5, -0.5, 1.0]] {
        for v in [[1.0, 2.0, 3.0], [-1.0, 2.0, -3.0]] {
            let mut product = [0.0; 3];
            Counted::new(&Edges).jac_vec(0.0, &y, &v, &mut product);
            assert!(distance(&product, &[v[0], -v[1], -v[2]]) < 1e-6, "{y:?}, {v:?}: {product:?}");
        }
    }
}

#[test]
fn a_run_is_right_to_about_its_tolerance_or_is_not_ok() {
    let mut finished = 0;
    for (p, q, t_end) in [(0.9, 0.7, 1e3), (0.9, 0.7, 4e3), (0.5, 1.0, 1e3), (0.99, 0.8, 2e3), (1.1, 0.9, 2e3)] {
        let system = RunningOut { p, q, t_end };
        let exact = named("dp5", Control::Tolerance(1e-12)).solve(&Clamped(&system), &START, system.t_end);
        for tolerance in [1e-2, 1e-3, 1e-5, 1e-7] {
            for entry in adaptive(tolerance).into_iter().filter(|entry| !entry.method.info().needs_parts) {
                let Record { outcome, y, .. } =
                    entry.run_with(&system, &START, t_end, |settings| settings.max_steps = 20_000).unwrap();
                // The three components add up to 100.
                let share = distance(&y, &exact) / (100.0 * tolerance);
                if outcome.status == Status::Ok {
                    finished += 1;
                    assert!(share < 20.0, "{entry} on {system:?}: {y:?} for {exact:?}");
                }
            }
        }
    }
    assert!(finished > 50, "{finished}");
}

#[test]
fn the_diagonally_implicit_methods_follow_a_stock_that_runs_out() {
    let system = RunningOut { p: 0.9, q: 0.7, t_end: 1e3 };
    for name in ["esdirk4", "tr-bdf2"] {
        for tolerance in [1e-3, 1e-5] {
            let y = named(name, Control::Tolerance(tolerance)).solve(&system, &START, system.t_end);
            assert!((y[1] - 43.06).abs() < 0.01 + 50.0 * tolerance, "{name} at {tolerance}: {y:?}");
        }
    }
}
