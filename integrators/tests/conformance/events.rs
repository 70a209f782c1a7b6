//! Conditions on the state that record, end the run or reset it.

use std::f64::consts::PI;

use wigner_integrators::*;

use crate::support::*;

fn times(record: &Record, trigger: usize) -> Vec<f64> {
    record.events.iter().filter(|event| event.0 == trigger).map(|event| event.1).collect()
}

#[track_caller]
fn assert_times(found: &[f64], expected: &[f64], bound: f64, entry: &Entry) {
    assert!(found.len() == expected.len() && distance(found, expected) < bound, "{entry}: {found:?}");
}

/// y = (sin t, cos t).
fn spring() -> Equations {
    Equations::new(2, |_, y, out| out.copy_from_slice(&[y[1], -y[0]]))
}

fn free_fall() -> Equations {
    Equations::new(2, |_, y, out| out.copy_from_slice(&[y[1], -2.0]))
}

fn accurate() -> impl Iterator<Item = Entry> {
    adaptive(1e-8).into_iter().chain(fixed(0.005))
}

#[test]
fn every_method_resets_the_state_where_a_decay_reaches_a_level() {
    let refill = Trigger::new(|_, y| y[0] - 0.5).reset(|_, y| y[0] = 1.0);
    let system = Stated { triggers: vec![refill], ..Stated::of(Decay { rates: vec![1.0], source: |_, _| 0.0 }) };
    for entry in accurate() {
        let record = entry.run(&system, &[1.0], 3.0);
        assert_times(&times(&record, 0), &[1.0, 2.0, 3.0, 4.0].map(|k| k * 2.0_f64.ln()), 1e-4, &entry);
        assert!(record.outcome.status == Status::Ok && (record.y[0] - 16.0 * (-3.0_f64).exp()).abs() < 1e-4, "{entry}");
    }
}

#[test]
fn the_standard_ball_bounces_at_its_exact_times() {
    let problem = problems::find("ball").unwrap();
    let (expected, answer): (Vec<f64>, _) =
        (problem.events.iter().map(|event| event.0).collect(), problem.reference.unwrap());
    // The first fall, by hand: 10 − (g/k)·t + (g/k²)·(1 − exp(−kt)) = 0.
    assert!(
        expected.len() >= 5 && (10.0 - 32.7 * expected[0] + 109.0 * (1.0 - (-0.3 * expected[0]).exp())).abs() < 1e-12
    );
    for entry in accurate().filter(|entry| !entry.method.info().needs_parts) {
        let adjust =
            |settings: &mut Settings| (settings.outputs, settings.stops) = (vec![1.0, 5.0, 9.0], vec![1.54, 7.0]);
        let record = entry.run_with(&*problem.system, &problem.initial, problem.t_end, adjust).unwrap();
        assert_times(&times(&record, 0), &expected, 2e-4, &entry);
        assert!(
            distance(&record.y, &answer) < 2e-3 && record.events.iter().all(|event| event.2[0].abs() < 1e-12),
            "{entry}"
        );
        assert!(record.outputs.iter().chain(&record.stops).filter(|state| state.2[0] > 0.0).count() == 5, "{entry}");
    }
}

#[test]
fn recorded_events_move_no_step_and_keep_to_their_directions() {
    let watched = [Crossing::Either, Crossing::Rising, Crossing::Falling]
        .into_iter()
        .fold(spring(), |system, crossing| system.with(Trigger::new(|_, y| y[0]).direction(crossing)));
    for entry in watched.among(accurate()) {
        for sign in [1.0, -1.0] {
            let run = |system: &Equations| {
                entry.run_with(system, &[0.0, 1.0], 7.0 * sign, |settings| settings.backward = true).unwrap()
            };
            let (record, plain) = (run(&watched), spring());
            assert_eq!(record.steps, run(&plain).steps, "{entry}");
            // The start is a root, which the run leaves upward if it goes forward.
            let [with_start, between] = if sign > 0.0 { [1, 2] } else { [2, 1] };
            assert_times(&times(&record, 0), &[0.0, sign * PI, sign * 2.0 * PI], 1e-4, &entry);
            assert_times(&times(&record, with_start), &[0.0, sign * 2.0 * PI], 1e-4, &entry);
            assert_times(&times(&record, between), &[sign * PI], 1e-4, &entry);
        }
    }
}

#[test]
fn a_terminal_event_ends_the_run_with_its_state_and_nothing_after_it() {
    let system = spring().with(Trigger::new(|_, y| y[1] + 0.01)).with(Trigger::new(|_, y| y[1]).terminal(2));
    for entry in system.among(accurate()) {
        let adjust = |settings: &mut Settings| (settings.outputs, settings.dense_output) = (vec![4.71, 4.715], true);
        let Record { outcome, y, outputs, events, .. } = entry.run_with(&system, &[0.0, 1.0], 9.0, adjust).unwrap();
        assert_eq!((&outcome.status, outcome.cause), (&Status::Ok, Some(Cause::Terminal { trigger: 1 })), "{entry}");
        assert!((outcome.t - 1.5 * PI).abs() < 1e-4 && y[1].abs() < 1e-12 && outputs.len() == 1, "{entry}");
        assert!(events.iter().map(|event| event.0).eq([1, 0, 0, 1]) && events[3].2 == y, "{entry}");
        assert_eq!(outcome.solution.unwrap().times().last(), Some(&outcome.t), "{entry}");
    }
}

#[test]
fn several_roots_in_one_step_are_all_found() {
    // y = t, so that steps are long.
    let system = Equations::new(1, |_, _, out| out[0] = 1.0)
        .with(Trigger::new(|_, y| (y[0] - 7.0).powi(2) - 1e-6))
        .with(Trigger::new(|_, y| (y[0] - 6.0) * (y[0] - 6.1) * (y[0] - 6.3)))
        .with(Trigger::new(|t, _| (10.0 * t).cos()))
        .with(Trigger::new(|_, _| 0.0))
        .with(Trigger::new(|t, _| t - 5.0));
    for entry in system.among(adaptive(1e-6).into_iter().chain(fixed(5.0))) {
        let record = entry.run(&system, &[0.0], 10.0);
        assert_times(&times(&record, 0), &[6.999, 7.001], 1e-6, &entry);
        assert_times(&times(&record, 1), &[6.0, 6.1, 6.3], 1e-6, &entry);
        assert_times(
            &times(&record, 2),
            &(0..32).map(|k| (f64::from(k) + 0.5) * PI / 10.0).collect::<Vec<_>>(),
            1e-12,
            &entry,
        );
        assert_times(&[times(&record, 3), times(&record, 4)].concat(), &[5.0], 1e-12, &entry);
        assert!(record.events.is_sorted_by_key(|event| event.1), "{entry}");
    }
}

#[test]
fn a_ball_on_the_floor_leaves_it_or_bounces_at_once() {
    for (crossing, speed, expected) in [
        (Crossing::Falling, 1.0, &[1.0, 2.0][..]),
        (Crossing::Either, 1.0, &[1.0, 2.0]),
        (Crossing::Falling, -1.0, &[0.0, 1.0, 2.0]),
    ] {
        let system = free_fall().with(Trigger::new(|_, y| y[0] - 1.0).direction(crossing).reset(|_, y| y[1] = -y[1]));
        for entry in system.among(accurate()) {
            assert_times(&times(&entry.run(&system, &[1.0, speed], 2.5), 0), expected, 1e-4, &entry);
        }
    }
}

#[test]
fn simultaneous_resets_all_take_place_even_at_the_end() {
    let dose = |amount: f64| Trigger::new(|t, _| t - 1.0).reset(move |_, y| y[0] += amount);
    let system = Equations::new(1, |_, _, out| out[0] = 0.0).with(dose(1.0)).with(dose(10.0));
    for entry in system.among(everyone()) {
        for t_end in [1.5, 1.0, 1.0 + 1e-14] {
            let record = entry.run(&system, &[0.0], t_end);
            assert!(record.outcome.t == t_end && (record.y[0] - 11.0).abs() < 1e-9, "{entry}: {:?}", record.y);
        }
    }
}

#[test]
fn the_last_bounces_end_the_run_at_their_limit() {
    // The first fall takes 1, and the flights after it 2·0.8ᵏ, which add up to 8.
    for floor in [0.0, 5.0] {
        let system = free_fall().with(Trigger::new(move |_, y| y[0] - floor).reset(|_, y| y[1] *= -0.8));
        for entry in system.among(accurate().chain(adaptive(1e-3))) {
            let Record { outcome, y, .. } = entry.run(&system, &[floor + 1.0, 0.0], 12.0);
            let Status::Failed(cause) = &outcome.status else { panic!("{entry}: {outcome:?}") };
            assert!(
                outcome.cause == Some(Cause::Accumulation { trigger: 0 }) && cause.contains("accumulate at t = "),
                "{entry}"
            );
            // Only bounces of the size of the tolerance are lost. A loose run has lost energy in each before them.
            let tolerance = entry.control.tolerance().unwrap_or(1e-6) * (1.0 + floor);
            assert!((y[0] - floor).abs() < 1e-6 && y[1] * y[1] / 4.0 < 10.0 * tolerance, "{entry}: {y:?}");
            assert!((outcome.t - 9.0).abs() < 1e-2 || tolerance >= 1e-3, "{entry}: {cause}");
        }
    }
}

#[test]
fn a_dae_is_consistent_again_after_a_reset() {
    // x′ = −x with z = x², which reaches 1/4 after each ln 2. The reset leaves z wrong.
    let rhs = |_, y: &[f64], out: &mut [f64]| out.copy_from_slice(&[-y[0], y[1] - y[0] * y[0]]);
    let system = Equations { mass: Some(linear::Matrix::diagonal(&[1.0, 0.0])), ..Equations::new(2, rhs) };
    let system = system.with(Trigger::new(|_, y| y[1] - 0.25).reset(|_, y| y[0] = 1.0));
    for entry in system.among(accurate()) {
        let record = entry.run(&system, &[1.0, 1.0], 2.5);
        assert_times(&times(&record, 0), &[1.0, 2.0, 3.0].map(|k| k * 2.0_f64.ln()), 1e-4, &entry);
        assert!((record.y[1] - 64.0 * (-5.0_f64).exp()).abs() < 1e-4, "{entry}");
    }
}

#[test]
fn a_trigger_that_gives_no_number_fails_the_run() {
    let faults = [
        (Trigger::new(|t, _| (1.0 - t).sqrt() + 1.0), "the function of event 1 is NaN"),
        (Trigger::new(|t, _| t - 1.0).reset(|_, y| y[0] = f64::NAN), "the reset of event 1"),
    ];
    for (trigger, words) in faults {
        let outcome = named("tsit5", Control::Tolerance(1e-6)).run(&spring().with(trigger), &[0.0, 1.0], 2.0).outcome;
        assert!(matches!(&outcome.status, Status::Failed(cause) if cause.contains(words)), "{outcome:?}");
        assert_eq!(outcome.cause, Some(Cause::BadTrigger { trigger: 0 }));
    }
}
