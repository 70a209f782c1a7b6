//! What stiff problems cost in calls and in memory, with no hints.

use wigner_integrators::linear::*;
use wigner_integrators::problems::{correct_digits, find};
use wigner_integrators::*;

use crate::problems;
use crate::support::*;

#[test]
fn kinetics_at_unequal_rates_take_under_5000_calls() {
    let system = problems::cells();
    let ((outcome, y), (_, close)) =
        (system.run("bdf", 1e-6, LinearSolver::Auto), system.run("radau5", 1e-10, LinearSolver::Auto));
    assert!(outcome.work.rhs_evals < 5000 && correct_digits(&y, &close) > 4.0, "{outcome:?}");
}

#[test]
fn a_line_of_100_000_unknowns_takes_under_3000_calls_and_linear_memory() {
    let [small, large] = [10_000, 100_000].map(|n| {
        let (system, exact) = problems::front(n);
        let mut found = None;
        let bytes = allocation_counter::measure(|| found = Some(system.run("bdf", 1e-6, LinearSolver::Auto))).bytes_max;
        let (outcome, y) = found.unwrap();
        assert!(outcome.work.rhs_evals < 3000 && distance(&y, &exact) < 1e-3, "{n}: {outcome:?}");
        [bytes as f64, outcome.work.matrix_cost.as_secs_f64()]
    });
    assert!(large[0] < 12.0 * small[0] && large[0] < 60e6 && large[1] < 15.0 * small[1], "{small:?}, {large:?}");
}

#[test]
fn jacobians_and_factors_serve_many_steps() {
    for system in [problems::two_fields(100), problems::ring(128), problems::plane(16), problems::kinetics(8)] {
        let (_, close) = system.run("radau5", 1e-10, LinearSolver::Sparse);
        for method in ["bdf", "cvode-bdf", "esdirk4", "radau5"].into_iter().filter(|name| implicit().contains(name)) {
            let (Outcome { steps, work, .. }, y) = system.run(method, 1e-7, LinearSolver::Auto);
            assert!(distance(&y, &close) < 1e-4, "{method}: {}", distance(&y, &close));
            assert!(work.rhs_evals < 3000, "{method}: {work:?}");
            if method.contains("bdf") {
                assert!(
                    8 * work.jacobians < steps && 2 * work.factorisations < steps,
                    "{method}: {steps} steps, {work:?}"
                );
            }
        }
    }
}

#[test]
fn radau5_meets_the_published_values_from_a_bare_right_hand_side() {
    for name in ["hires", "rober", "vdpol", "orego"] {
        let problem = find(name).unwrap();
        let scale = problem.system.scale();
        let system =
            Stated { scale, ..stated(problem.initial, problem.t_end, move |t, y, out| problem.system.rhs(t, y, out)) };
        for (tolerance, digits, most_steps) in [(1e-5, 3.5, 400), (1e-10, 7.5, 2500)] {
            let (outcome, y) = system.run("radau5", tolerance, LinearSolver::Auto);
            let found = correct_digits(&y, problem.reference.as_ref().unwrap());
            assert!(found > digits && outcome.steps < most_steps, "{name} at {tolerance}: {found} digits, {outcome:?}");
        }
    }
}

#[test]
fn a_factorisation_that_would_pass_the_time_limit_is_not_begun() {
    /// Its dense LU takes seconds.
    struct Large;
    impl System for Large {
        fn dimension(&self) -> usize {
            8000
        }
        fn rhs(&self, _: f64, y: &[f64], out: &mut [f64]) {
            vector::combine(out, &[(-1.0, y)]);
        }
    }
    let limit = std::time::Duration::from_secs(5);
    for (index, method) in registry::all().iter().filter(|method| method.info().takes_linear_solver).enumerate() {
        let mut settings = Settings::new(1.0, Control::Tolerance(1e-3));
        settings.linear_solver = LinearSolver::Dense;
        if index % 2 == 0 {
            settings.budget = Some(limit);
        } else {
            settings.deadline = Some(std::time::Instant::now() + limit);
        }
        let mut go_on = |_: Event| std::ops::ControlFlow::Continue(());
        let outcome = integrate(&**method, &Large, &mut [1.0; 8000], &settings, &mut go_on).unwrap();
        assert_eq!((outcome.status, outcome.work.factorisations), (Status::OverBudget, 0), "{method:?}");
    }
}
