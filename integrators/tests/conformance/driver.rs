//! Budgets, limits and the observer.

use std::ops::ControlFlow;
use std::time::Duration;

use wigner_integrators::*;

use crate::support::*;

#[test]
fn names_are_unique_and_found() {
    let mut names: Vec<_> = registry::all().iter().map(|method| method.info().name).collect();
    assert!(names.iter().all(|&name| registry::find(name).is_some() && name == name.to_lowercase()));
    names.extend(registry::unavailable().iter().map(|(name, _)| name));
    assert_eq!(names.iter().collect::<std::collections::HashSet<_>>().len(), names.len());
    assert!(Preconditioning::ALL.iter().all(|&choice| Preconditioning::from_name(choice.name()) == Some(choice)));
}

#[test]
fn a_control_or_preconditioner_that_does_not_apply_is_refused() {
    let system = Decay::wide(1);
    for entry in [named("rk4", Control::Tolerance(1e-3)), named("bdf", Control::Step(0.1))] {
        assert!(matches!(entry.run_with(&system, &[1.0], 1.0, |_| ()), Err(Error::Unsupported(_))), "{entry}");
    }
    let own = |settings: &mut Settings| settings.preconditioning = Preconditioning::System;
    assert!(matches!(
        named("bdf", Control::Tolerance(1e-3)).run_with(&system, &[1.0], 1.0, own),
        Err(Error::Unsupported(_))
    ));
}

#[test]
fn a_spent_budget_ends_the_run_after_one_step() {
    for entry in everyone() {
        let record =
            entry.run_with(&Decay::wide(3), &[1.0; 3], 9.0, |settings| settings.budget = Some(Duration::ZERO)).unwrap();
        assert!(record.outcome.status == Status::OverBudget && record.outcome.steps <= 1, "{entry}");
    }
}

#[test]
fn the_number_of_steps_is_limited() {
    for entry in everyone() {
        let result = entry.run_with(&Decay::wide(3), &[1.0; 3], 9.0, |settings| settings.max_steps = 5);
        let cause = match (entry.control, result.map(|record| record.outcome.status)) {
            (Control::Step(_), Err(Error::Input(cause))) | (Control::Tolerance(_), Ok(Status::Failed(cause))) => cause,
            (_, other) => panic!("{entry}: {other:?}"),
        };
        assert!(cause.contains("limit"), "{entry}: {cause}");
    }
}

#[test]
fn an_interrupted_run_leaves_the_state_that_the_observer_saw() {
    for entry in everyone() {
        for steps in [2, 3] {
            let (mut y, mut seen) = ([1.0; 3], Vec::new());
            let mut observer = |event: Event| {
                if let Event::Accepted { t, y, .. } = event {
                    seen.push((t, y.to_vec()));
                }
                if seen.len() == steps { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
            };
            let outcome =
                integrate(&*entry.method, &Decay::wide(3), &mut y, &Settings::new(9.0, entry.control), &mut observer)
                    .unwrap();
            assert_eq!((outcome.status, outcome.steps), (Status::Interrupted, steps as u64), "{entry}");
            assert_eq!(seen.pop(), Some((outcome.t, y.to_vec())), "{entry}");
        }
    }
}

#[test]
fn the_observer_is_off_the_clock() {
    let (clock, pause) = (std::time::Instant::now(), Duration::from_millis(20));
    let mut observer = |_: Event| {
        std::thread::sleep(pause);
        ControlFlow::Continue(())
    };
    let entry = named("rk4", Control::Step(1.0));
    let outcome =
        integrate(&*entry.method, &Decay::wide(1), &mut [1.0], &Settings::new(1.0, entry.control), &mut observer);
    assert!(outcome.unwrap().wall + pause <= clock.elapsed());
}

#[test]
fn an_unstable_step_is_stopped_early_and_true_growth_is_not() {
    let unstable =
        named("rk4", Control::Step(0.1)).run(&Decay { rates: vec![40.0], source: |_, _| 0.0 }, &[1.0], 100.0);
    assert!(unstable.outcome.status == Status::Diverged && unstable.outcome.steps < 20);
    for entry in adaptive(1e-8) {
        let y = entry.solve(&Decay { rates: vec![-1.0], source: |_, _| 0.0 }, &[1.0], 50.0);
        assert!((y[0] / 50.0_f64.exp() - 1.0).abs() < 1e-4, "{entry}");
    }
}

#[test]
fn a_run_that_is_interrupted_at_a_stop_leaves_the_state_there() {
    for entry in everyone() {
        let (mut y, mut seen, mut settings) = ([1.0; 3], Vec::new(), Settings::new(9.0, entry.control));
        settings.stops = vec![0.7];
        let mut observer = |event: Event| {
            let Event::Stop { y, .. } = event else { return ControlFlow::Continue(()) };
            seen = y.to_vec();
            ControlFlow::Break(())
        };
        let outcome = integrate(&*entry.method, &Decay::wide(3), &mut y, &settings, &mut observer).unwrap();
        assert_eq!((outcome.status, outcome.t, &y[..]), (Status::Interrupted, 0.7, &seen[..]), "{entry}");
    }
}

#[test]
fn a_system_may_say_what_growth_is_divergence() {
    struct Bounded;
    impl System for Bounded {
        fn dimension(&self) -> usize {
            1
        }
        fn rhs(&self, _: f64, y: &[f64], out: &mut [f64]) {
            out[0] = y[0];
        }
        fn max_growth(&self) -> f64 {
            100.0
        }
    }
    let outcome = named("rk4", Control::Step(0.01)).run(&Bounded, &[1.0], 9.0).outcome;
    assert!(outcome.status == Status::Diverged && (outcome.t - 100.0_f64.ln()).abs() < 0.05, "{outcome:?}");
}
