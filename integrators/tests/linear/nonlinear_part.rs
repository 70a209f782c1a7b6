//! IMEX methods on a stiff part that is nonlinear.

use wigner_integrators::linear::Matrix;
use wigner_integrators::*;

use crate::problems;
use crate::support::*;

fn exact(t: f64) -> [f64; 2] {
    [2.0 + t.sin(), 1.5 + t.cos()]
}

/// m·y′ = G + E, where G = −rate·(y³ − exact³) − y² depends on t too, and E couples the two components.
fn cubic(rate: f64, mass: f64, t_end: f64) -> Stated {
    let pull = move |t: f64, y: &[f64], out: &mut [f64]| {
        (0..2).for_each(|i| out[i] = -rate * (y[i].powi(3) - exact(t)[i].powi(3)) - y[i].powi(2));
    };
    let with_mass = |system: Stated| Stated { mass: (mass != 1.0).then(|| Matrix::diagonal(&[mass; 2])), ..system };
    let whole = stated(exact(0.0).into(), t_end, move |t, y, out| {
        pull(t, y, out);
        out[0] += exact(t)[0].powi(2) + mass * (y[1] - 1.5);
        out[1] += exact(t)[1].powi(2) - mass * (y[0] - 2.0);
    });
    with_mass(Stated { nonlinear_part: Some(Box::new(with_mass(stated(exact(0.0).into(), t_end, pull)))), ..whole })
}

fn error(system: &Stated, method: &str, control: Control) -> (f64, Outcome) {
    let (outcome, y) = system.try_run(method, control, |settings| settings.backward = true).unwrap();
    assert_eq!(outcome.status, Status::Ok, "{method} at {control:?}");
    (distance(&y, &exact(system.t_end)), outcome)
}

#[test]
fn each_pair_keeps_its_order_with_a_mass_matrix_and_backward_too() {
    for name in methods(|info| info.takes_nonlinear_part) {
        let method = registry::find(name).unwrap();
        // A pair that was designed for a linear part lacks conditions from the third order on.
        let needs_linear = method.tableau().is_some_and(|tableau| tableau.analyse().linear_stiff);
        let order = if needs_linear { 2.0 } else { f64::from(method.info().order.unwrap()) };
        for system in [cubic(0.1, 1.0, 1.0), cubic(0.1, 2.0, -0.5)] {
            let [coarse, fine] =
                [16.0, 32.0].map(|steps| error(&system, name, Control::Step(system.t_end.abs() / steps)).0);
            assert!((coarse / fine).log2() > order - 0.4, "{name}: {coarse:e}, {fine:e}");
        }
    }
}

#[test]
fn stiffness_in_the_part_does_not_limit_the_steps() {
    for name in methods(|info| info.takes_nonlinear_part) {
        let is_adaptive = registry::find(name).unwrap().info().stepping != Stepping::Fixed;
        let control = if is_adaptive { Control::Tolerance(1e-5) } else { Control::Step(0.02) };
        let (error, outcome) = error(&cubic(1e6, 1.0, 2.0), name, control);
        assert!(
            error < 1e-3 && outcome.steps < 2000 && outcome.work.part_applies > 0,
            "{name}: {error:e}, {outcome:?}"
        );
    }
}

#[test]
fn a_reaction_is_solved_on_its_own_pattern() {
    let system = problems::burning(24, 1e5);
    let (_, close) = system.run("radau5", 1e-8, LinearSolver::Sparse);
    for name in ["ark3", "ark4"] {
        let (Outcome { work, steps, rejected, .. }, y) = system.run(name, 1e-5, LinearSolver::Auto);
        assert!(distance(&y, &close) < 2e-3, "{name}: {}", distance(&y, &close));
        // The whole right-hand side is called for the stages alone, and never for a Jacobian.
        assert!(work.jacobians > 0 && work.rhs_evals <= 6 * (steps + rejected) + 2, "{name}: {work:?}");
    }
}

#[test]
fn a_split_method_says_that_it_needs_a_linear_part() {
    let refusal = supports(&*registry::find("buot-jensen-2").unwrap(), &cubic(1.0, 1.0, 1.0));
    assert!(matches!(refusal, Err(Error::Unsupported(cause)) if cause.contains("a linear stiff part")));
}
