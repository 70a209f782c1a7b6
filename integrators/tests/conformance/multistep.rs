//! `bdf` against the library that checks it, and the fused passes of the implicit methods on long states.

use wigner_integrators::*;

use crate::support::*;

#[test]
fn bdf_takes_the_steps_of_diffsol() {
    for (name, solver) in [("pollu", LinearSolver::Auto), ("pleiades", LinearSolver::Gmres)] {
        let problem = problems::find(name).unwrap();
        let [ours, theirs] = ["bdf", "diffsol-bdf"].map(|method| {
            let adjust = |settings: &mut Settings| settings.linear_solver = solver;
            let entry = named(method, Control::Tolerance(1e-4));
            entry.run_with(&*problem.system, &problem.initial, problem.t_end, adjust).unwrap().steps
        });
        let is_alike = |(ours, theirs): (&(f64, f64), &(f64, f64))| (ours.1 / theirs.1 - 1.0).abs() < 1e-2;
        assert!(ours.len() > 40 && ours.iter().zip(&theirs).take(40).all(is_alike), "{name}: {ours:?}, {theirs:?}");
    }
}

/// Over long runs rounding leads the two to other steps.
#[test]
fn bdf_does_the_work_of_diffsol_for_its_error() {
    for (name, solver) in [
        ("hires", LinearSolver::Auto),
        ("rober", LinearSolver::Auto),
        ("vdpol", LinearSolver::Auto),
        ("transamp", LinearSolver::Auto),
        ("pleiades", LinearSolver::Gmres),
        ("forced", LinearSolver::Gmres),
    ] {
        let problem = problems::find(name).unwrap();
        let [ours, theirs] = ["bdf", "diffsol-bdf"].map(|method| {
            let entry = named(method, Control::Tolerance(1e-8));
            let adjust = |settings: &mut Settings| settings.linear_solver = solver;
            let Record { outcome, y, .. } =
                entry.run_with(&*problem.system, &problem.initial, problem.t_end, adjust).unwrap();
            assert_eq!(outcome.status, Status::Ok, "{method} on {name}");
            (outcome.steps as f64, outcome.work.rhs_evals as f64, distance(&y, problem.reference.as_ref().unwrap()))
        });
        let is_alike = (ours.0 / theirs.0 - 1.0).abs() < 0.1 && ours.1 < 1.15 * theirs.1 && ours.2 < 5.0 * theirs.2;
        assert!(is_alike, "{name}: {ours:?} against {theirs:?}");
    }
}

/// Every norm is a mean, so copies of a system take the steps of one. Only the long state is cut into pieces, and
/// only there do the updates of SUNDIALS wait in their queue.
#[test]
fn many_copies_of_a_system_are_solved_like_one() {
    const COPIES: usize = 1499;
    let system = |copies: usize| Stated {
        scales: Some([1.0, 0.1, 1e-3].repeat(copies)),
        ..Stated::of(Decay { rates: [0.5, 3.0, 40.0].repeat(copies), source: |t, y| (3.0 * t).sin() - 0.1 * y * y })
    };
    let entries = adaptive(1e-7).into_iter();
    for entry in
        entries.filter(|entry| entry.steps_itself() || ["esdirk4", "rock4"].contains(&entry.method.info().name))
    {
        let [one, many] = [1, COPIES].map(|copies| {
            let adjust =
                |settings: &mut Settings| (settings.linear_solver, settings.stops) = (LinearSolver::Gmres, vec![0.7]);
            entry.run_with(&system(copies), &[1.0, -2.0, 0.5].repeat(copies), 2.0, adjust).unwrap()
        });
        let steps = many.outcome.steps as f64 / one.outcome.steps as f64;
        assert!(many.outcome.status == Status::Ok && (steps - 1.0).abs() < 0.1, "{entry}: {steps}");
        assert!(distance(&many.y, &one.y.repeat(COPIES)) < 1e-6, "{entry}");
        assert!(distance(&many.stops[0].2, &one.stops[0].2.repeat(COPIES)) < 1e-6, "{entry}");
    }
}

#[test]
fn a_solver_that_fails_leaves_the_state_of_its_last_step() {
    let system = Decay { source: |t, _| if t < 0.5 { 1.0 } else { f64::NAN }, ..Decay::wide(5000) };
    for entry in adaptive(1e-6).into_iter().filter(Entry::steps_itself) {
        let (mut y, mut last, mut settings) = (vec![1.0; 5000], Vec::new(), Settings::new(1.0, entry.control));
        (settings.linear_solver, settings.max_steps) = (LinearSolver::Gmres, 400);
        let mut observer = |event: Event| {
            if let Event::Accepted { y, .. } = event {
                last = y.to_vec();
            }
            std::ops::ControlFlow::Continue(())
        };
        let outcome = integrate(&*entry.method, &system, &mut y, &settings, &mut observer).unwrap();
        assert!(outcome.status != Status::Ok && outcome.t > 0.3 && y == last, "{entry}: {outcome:?}");
    }
}
