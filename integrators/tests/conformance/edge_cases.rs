//! Inputs and systems on which other solvers have failed.

use std::panic::{AssertUnwindSafe, catch_unwind};

use wigner_integrators::*;

use crate::support::*;

const START: [f64; 3] = [1.0, 2.0, 3.0];

#[test]
fn an_empty_interval_returns_the_start() {
    for entry in everyone() {
        let record = entry.run_with(&Decay::wide(3), &START, 0.0, |settings| settings.stops = vec![0.0]).unwrap();
        assert_eq!(
            (record.outcome.status, record.outcome.steps, &record.y[..]),
            (Status::Ok, 0, &START[..]),
            "{entry}"
        );
        assert_eq!(record.stops, [(0, 0.0, START.to_vec())], "{entry}");
    }
}

#[test]
fn an_interval_of_one_rounding_error_succeeds() {
    for entry in everyone() {
        let end = 1.0_f64.next_up();
        let record = entry.run_with(&Decay::wide(3), &START, end, |settings| settings.t_start = 1.0).unwrap();
        assert_eq!((record.outcome.status, record.outcome.t), (Status::Ok, end), "{entry}");
        assert!(distance(&record.y, &START) < 1e-12, "{entry}");
    }
}

#[test]
fn input_without_meaning_is_an_error() {
    let system = Decay::wide(3);
    for entry in everyone() {
        let refused = |start: &[f64], t_end: f64, stops: &[f64]| {
            matches!(
                entry.run_with(&system, start, t_end, |settings| settings.stops = stops.into()),
                Err(Error::Input(_))
            )
        };
        assert!([f64::NAN, f64::INFINITY, -1.0].into_iter().all(|t_end| refused(&START, t_end, &[])), "{entry}");
        assert!([f64::NAN, f64::INFINITY, -0.1, 1.1].into_iter().all(|stop| refused(&START, 1.0, &[stop])), "{entry}");
        assert!(refused(&[1.0, f64::NAN, 1.0], 1.0, &[]) && refused(&[1.0], 1.0, &[]), "{entry}");
    }
    for value in [0.0, -1.0, f64::NAN, f64::INFINITY, 1e-20] {
        for entry in fixed(value).into_iter().chain(adaptive(value)) {
            assert!(matches!(entry.run_with(&system, &START, 1.0, |_| ()), Err(Error::Input(_))), "{entry}");
        }
    }
}

#[test]
fn a_slope_that_is_nan_is_named_with_its_component_and_time() {
    for entry in everyone() {
        let system = Decay::small(|_, y| if y < 6.0 { 1.0 } else { f64::NAN });
        let Record { outcome, y, .. } = entry.run(&system, &[1.0, 7.0, 2.0], 1.0);
        let expected = Status::Failed("the slope of y2 is NaN, or was not written, at t = 0.0".into());
        assert_eq!((outcome.status, outcome.t, &y[..]), (expected, 0.0, &[1.0, 7.0, 2.0][..]), "{entry}");
        assert!(outcome.work.rhs_evals < 30, "{entry}");

        let system = Decay::small(|t, y| if t > 0.5234 && y < 0.0 { f64::NAN } else { 0.0 });
        let outcome = entry.run(&system, &[1.0, 1.0, -1.0], 1.0).outcome;
        let Status::Failed(cause) = &outcome.status else { panic!("{entry}: {outcome:?}") };
        let t: f64 = cause.strip_prefix("the slope of y3 is NaN at t = ").expect(cause).parse().unwrap();
        assert!((t - 0.5234).abs() < 0.01 && outcome.cause == Some(Cause::BadSlope { component: 2 }), "{entry}: {t}");
    }
}

#[test]
fn a_slope_that_turns_infinite_ends_the_run_there() {
    for source in [|t, _| if t > 0.5 { f64::INFINITY } else { 1.0 }, |t, _| if t > 0.5 { f64::NAN } else { 1.0 }] {
        for entry in everyone() {
            let outcome = entry.run(&Decay::small(source), &START, 100.0).outcome;
            assert!(matches!(outcome.status, Status::Diverged | Status::Failed(_)), "{entry}: {outcome:?}");
            assert!((0.4..0.6).contains(&outcome.t) && outcome.steps + outcome.rejected < 500, "{entry}: {outcome:?}");
        }
    }
}

#[test]
fn a_fixed_point_is_kept_with_long_steps() {
    for (system, start) in [(Decay::small(|_, _| 1.0), [2.0, 1.0, 0.5]), (Decay::small(|_, _| 0.0), [0.0; 3])] {
        for entry in everyone() {
            let record = entry.run(&system, &start, 1.0);
            assert_eq!(record.outcome.status, Status::Ok, "{entry}");
            assert!(distance(&record.y, &start) < 1e-11, "{entry}: {:?}", record.y);
            if let Control::Tolerance(_) = entry.control {
                assert!(record.steps[0].1 > 0.01 && record.steps.len() < 10, "{entry}: {:?}", record.steps);
            }
        }
    }
}

#[test]
fn a_state_that_is_zero_gets_a_sensible_first_step() {
    for source in [|_, _| 1.0, |t, _| t] {
        for start in [[0.0; 3], [0.0, 1.0, 0.0]] {
            for entry in adaptive(1e-6) {
                let record = entry.run(&Decay::small(source), &start, 1.0);
                assert_eq!(record.outcome.status, Status::Ok, "{entry}");
                assert!(record.steps[0].1 > 1e-4 && record.rejections < 5, "{entry}: {:?}", record.steps);
            }
        }
    }
}

#[test]
fn a_step_that_underflows_is_a_failure_with_its_time() {
    // y′ = y² from 1 has a pole at t = 1.
    let system = Decay { rates: vec![0.0], source: |_, y| y * y };
    for entry in adaptive(1e-6) {
        let outcome = entry.run(&system, &[1.0], 2.0).outcome;
        let Status::Failed(cause) = &outcome.status else { panic!("{entry}: {outcome:?}") };
        assert!(cause.contains(&format!("t = {}", outcome.t)), "{entry}: {cause}");
        // Here rkc holds each step to a hundredth of the tolerance, which at order 2 takes 4.6 times the steps.
        let most_steps = if entry.method.info().name == "rkc" { 23_000 } else { 5000 };
        assert!((outcome.t - 1.0).abs() < 1e-3 && outcome.steps < most_steps, "{entry}: {outcome:?}");
    }
    for entry in fixed(0.01) {
        let outcome = entry.run(&system, &[1.0], 2.0).outcome;
        // Near the pole an implicit stage has no solution.
        let unsolved = matches!(&outcome.status, Status::Failed(cause) if cause.contains("did not converge"));
        assert!((outcome.status == Status::Diverged || unsolved) && outcome.t < 1.2, "{entry}: {outcome:?}");
    }
}

#[test]
fn a_panic_in_the_system_reaches_the_caller() {
    let system =
        Decay::small(|t, _| if t > 0.5 { std::panic::resume_unwind(Box::new("from the system")) } else { 1.0 });
    for entry in everyone() {
        let payload = catch_unwind(AssertUnwindSafe(|| entry.run(&system, &START, 1.0))).err();
        assert_eq!(payload.unwrap().downcast_ref(), Some(&"from the system"), "{entry}");
    }
}

#[test]
fn padding_stays_zero_and_changes_nothing() {
    struct Padded(Decay, usize);
    impl System for Padded {
        fn dimension(&self) -> usize {
            self.1
        }
        fn unknowns(&self) -> usize {
            3
        }
        fn rhs(&self, t: f64, y: &[f64], out: &mut [f64]) {
            assert!(y[3..].iter().all(|&value| value == 0.0), "a method wrote to the padding");
            out.fill(0.0);
            self.0.rhs(t, y, out);
        }
        // Padding rules direct solvers out, and both runs must take the same solver.
        fn is_matrix_free(&self) -> bool {
            true
        }
    }
    for entry in everyone().filter(|entry| !entry.method.info().needs_parts) {
        if entry.method.rosenbrock().is_some() {
            let reason = supports(&*entry.method, &Padded(Decay::wide(3), 48)).unwrap_err();
            assert!(reason.to_string().contains("matrix-free"), "{entry}: {reason}");
            continue;
        }
        let plain = entry.solve(&Padded(Decay::wide(3), 3), &START, 2.0);
        let padded = entry.solve(&Padded(Decay::wide(3), 48), &[&START[..], &[0.0; 45]].concat(), 2.0);
        assert!(distance(&plain, &padded[..3]) < 1e-8, "{entry}: {}", distance(&plain, &padded[..3]));
    }
}
