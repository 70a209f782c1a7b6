//! Exponential time differencing, on real and on complex diagonals.

use faer::c64;
use wigner_integrators::*;

use crate::support::*;

/// z′ = λ·z + source(t, z) for one complex z.
struct Mode {
    diagonal: Vec<f64>,
    source: fn(f64, c64) -> c64,
}

impl System for Mode {
    fn dimension(&self) -> usize {
        2
    }

    fn rhs(&self, t: f64, y: &[f64], out: &mut [f64]) {
        let z = c64::new(y[0], y[1]);
        let slope = c64::new(self.diagonal[0], self.diagonal[1]) * z + (self.source)(t, z);
        out.copy_from_slice(&[slope.re, slope.im]);
    }

    fn split(&self) -> Option<Box<dyn Split + '_>> {
        Some(Box::new(OnlyDiagonal(&self.diagonal)))
    }
}

/// Shows that the method asks the parts for nothing else.
struct OnlyDiagonal<'a>(&'a [f64]);

impl Split for OnlyDiagonal<'_> {
    fn parts(&self) -> &[Part] {
        const { &[Part::new("linear", Role::Stiff)] }
    }

    fn freeze(&mut self, _: f64, _: &[f64]) {
        unreachable!()
    }

    fn apply(&mut self, _: usize, _: &[f64], _: &mut [f64]) {
        unreachable!()
    }

    fn add_source(&mut self, _: usize, _: f64, _: &mut [f64]) {
        unreachable!()
    }

    fn solve(&mut self, _: usize, _: f64, _: &mut [f64]) {
        unreachable!()
    }

    fn frozen_rhs(&mut self, _: &[f64], _: &mut [f64]) {
        unreachable!()
    }

    fn complex_diagonal(&self) -> Option<&[f64]> {
        Some(self.0)
    }
}

#[test]
fn a_quadratic_source_is_integrated_to_rounding_at_any_rate() {
    for size in [0.0, 1e-300, 1e-12, 1e-6, 1e-3, 0.1, 1.0, 1.999, 2.001, 3.999, 4.001, 30.0] {
        for angle in [0.0, 0.5, 0.7, 1.0, -0.5].into_iter().filter(|&angle| angle != 0.0 || size < 5.0) {
            let rate = c64::from_polar(size, angle * std::f64::consts::PI);
            let system = Mode { diagonal: vec![rate.re, rate.im], source: |t, _| c64::new(1.0 - 3.0 * t * t, t) };
            // Steps of two lengths, against a thousand of a method that knows no φ-function.
            let entry = named("etdrk4", Control::Step(1.0));
            let found = entry.run_with(&system, &[1.0, 0.5], 1.25, |settings| settings.stops = vec![1.0]).unwrap();
            let exact = named("dp8", Control::Step(1.25e-3)).solve(&system, &[1.0, 0.5], 1.25);
            assert!(distance(&found.y, &exact) < 1e-13 * vector::norm(&exact).max(1.0), "{rate}: {:?}", found.y);
            assert_eq!(found.outcome.work.rhs_evals, 8);
        }
    }
}

#[test]
fn very_stiff_modes_land_on_their_slow_solution() {
    let system = Decay { rates: vec![1e3, 1e7, 1e12], source: |t, _| 1.0 + t };
    let exact: Vec<f64> = system.rates.iter().map(|rate| (3.0 - 1.0 / rate) / rate).collect();
    let found = named("etdrk4", Control::Step(0.5)).solve(&system, &[1.0; 3], 2.0);
    assert!(found.iter().zip(exact).all(|(found, exact)| (found / exact - 1.0).abs() < 1e-13), "{found:?}");
}

#[test]
fn the_order_is_4_on_a_nonlinear_oscillator_in_both_directions() {
    // z′ = i·(3 + 3|z|²)·z turns at the rate 6 on the unit circle.
    let system = Mode { diagonal: vec![0.0, 3.0], source: |_, z| 3.0 * c64::I * z.norm_sqr() * z };
    for t_end in [2.0_f64, -2.0] {
        let [coarse, fine] = [0.004, 0.002].map(|h| {
            let entry = named("etdrk4", Control::Step(h));
            let record = entry.run_with(&system, &[1.0, 0.0], t_end, |settings| settings.backward = true).unwrap();
            distance(&record.y, &[(6.0 * t_end).cos(), (6.0 * t_end).sin()])
        });
        assert!(((coarse / fine).log2() - 4.0).abs() < 0.2, "{coarse}, {fine}");
    }
}

#[test]
fn a_stiff_part_that_is_no_diagonal_is_refused_with_the_reason() {
    let refusal = |system: &dyn System| supports(&*registry::find("etdrk4").unwrap(), system).unwrap_err();
    let reason = refusal(&*problems::find("brusselator").unwrap().system);
    assert!(matches!(&reason, Error::Unsupported(text) if text.contains("constant diagonal")), "{reason}");
    for (diagonal, cause) in [(vec![1.0; 4], "has 4 values"), (vec![1.0, f64::NAN], "not finite")] {
        assert!(refusal(&Mode { diagonal, source: |_, z| z }).to_string().contains(cause));
    }
}

#[test]
fn the_spectral_problems_converge_to_the_result_of_another_method() {
    for name in ["kuramoto", "schroedinger"] {
        let problem = problems::find(name).unwrap();
        let solve = |method, steps: f64| {
            named(method, Control::Step(problem.t_end / steps)).solve(&*problem.system, &problem.initial, problem.t_end)
        };
        let exact = solve("ark5", 6000.0);
        // Longer steps leave the fast modes stiff, where this method's order falls toward 2.
        let [coarse, fine] =
            [2000.0, 4000.0].map(|steps| distance(&solve("etdrk4", steps), &exact) / vector::max_abs(&exact));
        assert!(fine < 1e-6 && (coarse / fine).log2() > 3.5, "{name}: {coarse}, {fine}");
    }
}
