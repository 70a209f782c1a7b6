//! Orders and tolerances, on a nonlinear and non-autonomous problem with an exact solution.

use wigner_integrators::*;

use crate::support::*;

fn error(entry: &Entry, system: &dyn System) -> f64 {
    let problem = forced();
    distance(&entry.solve(system, &problem.initial, problem.t_end), &problem.reference.unwrap())
}

#[test]
fn observed_orders_are_nominal() {
    for mut entry in fixed(0.1) {
        // Halve the step until the error is small, but still well above rounding.
        let (mut step, mut coarse, mut fine) = (0.4, f64::NAN, f64::INFINITY);
        while coarse.is_nan() || coarse.is_infinite() || fine > 1e-10 && step > 1e-3 {
            entry.control = Control::Step(step);
            (coarse, fine, step) = (fine, error(&entry, &*forced().system), step / 2.0);
        }
        let (observed, nominal) = ((coarse / fine).log2(), f64::from(entry.method.info().order.unwrap()));
        // An eighth-order method meets rounding before its slope has settled.
        assert!((observed - nominal).abs() < if nominal < 8.0 { 0.3 } else { 0.5 }, "{entry}: order {observed}");
    }
}

/// The most that a method's error may be, as a multiple of the tolerance. Each bound is about twice the worst measured.
///
/// A method of order p that holds its own error in a step to the tolerance gathers that error over tol^(−1/(p + 1))
/// steps, so no constant bounds it. One that goes on with a higher order than it estimates has no such factor.
fn most_share(method: &dyn Method, tolerance: f64) -> f64 {
    let steps = |order: u32| tolerance.powf(-1.0 / f64::from(order + 1));
    let info = method.info();
    let estimates_own_error = method.tableau().map(Tableau::analyse).is_some_and(|t| t.embedded_order > Some(t.order));
    match info.order {
        None => (4.0 * steps(5)).min(if tolerance < 1e-10 { 2e2 } else { 1e2 }),
        Some(order) if estimates_own_error || info.name == "rkc" => 0.4 * steps(order),
        // Newton's iteration may leave a twentieth of the tolerance in each step, which shows after a hundred steps.
        Some(order) if info.family() == Family::Implicit => (0.07 * steps(order - 1)).max(6.0),
        Some(_) => 6.0,
    }
}

#[test]
fn errors_follow_the_tolerance() {
    for tolerance in [1e-3, 1e-5, 1e-7, 1e-9, 1e-11] {
        for entry in adaptive(tolerance) {
            let share = error(&entry, &*forced().system) / tolerance;
            let most = most_share(&*entry.method, tolerance);
            assert!((1e-3..most).contains(&share), "{entry}: the error is {share} of the tolerance");
        }
    }
}

#[test]
fn a_bare_right_hand_side_is_enough_unless_a_method_needs_parts() {
    let problem = forced();
    let bare = Bare(&*problem.system);
    for entry in everyone() {
        if entry.method.info().needs_parts {
            let reason = supports(&*entry.method, &bare).unwrap_err();
            assert!(reason.to_string().contains("parts"), "{entry}: {reason}");
            assert_eq!(entry.run_with(&bare, &problem.initial, 1.0, |_| ()).err(), Some(reason));
        } else {
            assert!(error(&entry, &bare) < 1e-4, "{entry}");
        }
    }
}

#[test]
fn a_run_may_start_at_any_time() {
    let system = Decay::small(|t, _| t.cos());
    let exact =
        |t: f64| system.rates.iter().map(|rate| (rate * t.cos() + t.sin()) / (1.0 + rate * rate)).collect::<Vec<_>>();
    for entry in everyone() {
        let bound = if entry.method.info().order == Some(1) { 1e-2 } else { 1e-4 };
        for t_start in [-3.0, -0.5, 1000.0] {
            let record =
                entry.run_with(&system, &exact(t_start), t_start + 3.0, |settings| settings.t_start = t_start).unwrap();
            assert_eq!(record.outcome.status, Status::Ok, "{entry} from {t_start}");
            assert!(distance(&record.y, &exact(t_start + 3.0)) < bound, "{entry} from {t_start}");
        }
    }
}

#[test]
fn the_unit_of_time_does_not_matter() {
    for unit in [1e-15, 1e12] {
        let system = Decay { rates: vec![1.0 / unit, 2.0 / unit], source: |_, _| 0.0 };
        for entry in fixed(0.01 * unit).into_iter().chain(adaptive(1e-6)) {
            let y = entry.solve(&system, &[1.0, 1.0], unit);
            assert!(distance(&y, &[(-1.0_f64).exp(), (-2.0_f64).exp()]) < 1e-4, "{entry} in units of {unit}");
        }
    }
}

#[test]
fn rock4_picks_its_stages_at_fixed_steps() {
    let system = Decay { rates: vec![1.0, 3e3, 1e4], source: |_, _| 0.0 };
    let y = named("rock4", Control::Step(0.01)).solve(&system, &[1.0, 1e-6, 1e-6], 4.0);
    assert!(distance(&y, &[(-4.0_f64).exp(), 0.0, 0.0]) < 1e-10, "{y:?}");
}

#[test]
fn tsit5_takes_the_steps_of_diffsol() {
    use diffsol::{NalgebraMat, OdeBuilder, OdeSolverMethod, Vector};
    let problem = forced();
    let mut theirs = OdeBuilder::<NalgebraMat<f64>>::new()
        .h0(0.25)
        .rhs(|y, _, t, out| problem.system.rhs(t, y, out))
        .init(|_, _, out| out.copy_from_slice(&problem.initial), 4)
        .build()
        .unwrap();
    theirs.ode_options.fixed_step = true;
    let mut solver = theirs.tsit45().unwrap();
    for _ in 0..16 {
        solver.step().unwrap();
    }
    assert_eq!(solver.state().t, 4.0);
    let ours = named("tsit5", Control::Step(0.25)).solve(&*problem.system, &problem.initial, 4.0);
    assert!(distance(&ours, &solver.state().y.clone_as_vec()) < 1e-13);
}
