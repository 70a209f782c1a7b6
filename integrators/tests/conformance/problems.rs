//! The standard problems: their derivatives, their parts and their published solutions.

use wigner_integrators::problems::{self, correct_digits};
use wigner_integrators::*;

use crate::support::*;

fn digits(method: &str, problem: &str, bare: bool) -> f64 {
    let problem = problems::find(problem).unwrap();
    let system: &dyn System = if bare { &Bare(&*problem.system) } else { &*problem.system };
    let y = named(method, Control::Tolerance(1e-9)).solve(system, &problem.initial, problem.t_end);
    correct_digits(&y, &problem.reference.unwrap())
}

#[test]
fn the_stiff_methods_reach_five_digits_on_the_stiff_problems() {
    for method in ["bdf", "cvode-bdf", "esdirk4"].into_iter().filter(|name| registry::find(name).is_some()) {
        for problem in ["hires", "rober", "vdpol", "orego"] {
            let found = digits(method, problem, false);
            assert!(found >= 5.0, "{method} has {found} digits on {problem}");
        }
        assert!(digits(method, "hires", true) >= 5.0, "{method} with products by differences");
    }
}

#[test]
fn the_other_implicit_methods_cross_hires_in_few_steps() {
    let problem = problems::find("hires").unwrap();
    // The estimate of exprb32 is that of its second-order stage, so its result is far better than its tolerance.
    for (method, tolerance) in [("tr-bdf2", 1e-5), ("exprb32", 1e-3)] {
        let record =
            named(method, Control::Tolerance(tolerance)).run(&*problem.system, &problem.initial, problem.t_end);
        let found = correct_digits(&record.y, problem.reference.as_ref().unwrap());
        assert!(found > 2.5 && record.steps.len() < 600, "{method}: {found} digits in {} steps", record.steps.len());
    }
}

#[test]
fn tsit5_reaches_five_digits_on_the_pleiades() {
    assert!(digits("tsit5", "pleiades", false) >= 5.0);
}

#[test]
fn rock4_needs_the_fewest_slopes_of_the_explicit_methods_on_the_brusselator() {
    let problem = problems::find("brusselator").unwrap();
    let run = |name, control| named(name, control).run(&*problem.system, &problem.initial, problem.t_end);
    // This step is the limit of rk4's stability.
    let (rk4, tsit5) = (run("rk4", Control::Step(1.5e-3)), run("tsit5", Control::Tolerance(1e-3)));
    let rock4 = run("rock4", Control::Tolerance(1e-5));
    assert!(distance(&rock4.y, &rk4.y) < 1e-3);
    assert!(3 * rock4.outcome.work.rhs_evals < rk4.outcome.work.rhs_evals.min(tsit5.outcome.work.rhs_evals));
}

#[test]
fn correct_digits_follow_the_worst_component() {
    assert!((correct_digits(&[1.001, 2.00002e-9], &[1.0, 2e-9]) - 3.0).abs() < 1e-9);
    assert_eq!(correct_digits(&[0.0, 1.0], &[0.0, 1.0]), 16.0);
    assert!(correct_digits(&[f64::NAN, 1.0], &[1.0, 2.0]).is_nan());
}

fn assert_close(found: &[f64], expected: &[f64], share: f64, what: &str) {
    assert!(distance(found, expected) <= share * vector::max_abs(expected), "{what}");
}

fn output(len: usize, write: impl FnOnce(&mut [f64])) -> Vec<f64> {
    let mut out = vec![f64::NAN; len];
    write(&mut out);
    out
}

#[test]
fn jacobians_agree_with_both_kinds_of_difference() {
    for problems::StandardProblem { name, system, initial, .. } in
        problems::all().into_iter().filter(|problem| problem.name != "solid")
    {
        let (len, bare) = (initial.len(), Bare(&*system));
        let y: Vec<f64> = initial.iter().zip(noise(len, 2)).map(|(y, shift)| y + 0.3 * shift).collect();
        let (v, slope) = (noise(len, 3), output(len, |out| system.rhs(0.7, &y, out)));
        let exact = output(len, |out| system.jacobian().unwrap().apply(0.7, &y, &v, out));
        let counted = Counted::new(&bare);
        assert_close(&output(len, |out| counted.jac_vec(0.7, &y, &v, out)), &exact, 1e-9, name);
        assert_close(&output(len, |out| counted.jac_vec_with_slope(0.7, &y, &slope, &v, out)), &exact, 1e-6, name);
        assert_eq!(output(len, |out| counted.jac_vec(0.7, &y, &vec![0.0; len], out)), vec![0.0; len]);
    }
}

#[test]
fn parts_sum_to_the_slope_and_their_solves_invert_them() {
    for problems::StandardProblem { name, system, initial, .. } in problems::all() {
        let (Some(mut split), len) = (system.split(), initial.len()) else { continue };
        split.freeze(0.7, &initial);
        let slope = output(len, |out| system.rhs(0.7, &initial, out));
        assert_close(&output(len, |out| split.frozen_rhs(&initial, out)), &slope, 1e-13, name);

        let (x, mut sum) = (noise(len, 4), vec![0.0; len]);
        for part in 0..split.parts().len() {
            let mut image = output(len, |out| split.apply(part, &x, out));
            vector::update(&mut sum, 1.0, &[(1.0, &image)]);
            split.add_source(part, 1.0, &mut sum);
            vector::update(&mut image, -0.02, &[(1.0, &x)]);
            split.solve(part, 0.02, &mut image);
            assert_close(&image, &x, 1e-12, name);
        }
        assert_close(&output(len, |out| split.frozen_rhs(&x, out)), &sum, 1e-13, name);
    }
}

#[test]
fn a_preconditioner_from_one_part_is_exact_at_any_shift() {
    let system = Decay::small(|_, _| 0.0);
    let counted = Counted::new(&system);
    for choice in [Preconditioning::Stiff, Preconditioning::Parts] {
        let mut preconditioner = counted.preconditioner(choice).unwrap().unwrap();
        for shift in [0.0, 3.0] {
            let mut x: Vec<f64> = system.rates.iter().map(|rate| shift + rate).collect();
            preconditioner.setup(0.0, &[0.0; 3], shift);
            preconditioner.solve(&mut x);
            assert_close(&x, &[1.0; 3], 1e-14, choice.name());
        }
    }
}
