//! The search, on made-up methods whose best setting is known.

use super::*;

const SPAN: f64 = 200.0;
const STEP_S: f64 = 1e-4;
const STEPS: SettingKind = SettingKind::Steps { span: SPAN, step_s: STEP_S };

/// Searches with a budget of 10 s. `model` gives a setting's error, none for a divergence, and its steps.
fn search(kind: SettingKind, first: f64, order: f64, model: impl Fn(f64) -> (Option<f64>, f64)) -> (Ladder, Next) {
    follow(ladder(kind, first, order), model)
}

fn ladder(kind: SettingKind, first: f64, order: f64) -> Ladder {
    let (far_behind_s, beaten_s, trials) = (f64::INFINITY, f64::INFINITY, Vec::new());
    Ladder {
        kind,
        first,
        order,
        accuracy: 1e-3,
        budget_s: 10.0,
        long_s: 0.5,
        far_behind_s,
        beaten_s,
        trials,
        inherited: 0,
    }
}

fn follow(mut ladder: Ladder, model: impl Fn(f64) -> (Option<f64>, f64)) -> (Ladder, Next) {
    loop {
        let Next::Try(setting) = ladder.next() else { return (ladder.clone(), ladder.next()) };
        ladder.trials.push(trial(setting, model(setting)));
    }
}

fn trial(setting: f64, (error, work): (Option<f64>, f64)) -> Trial {
    let (ending, reached) = match error.filter(|&error| error < 1.0) {
        None => (Ending::Broke, 0.01),
        Some(_) if work * STEP_S > 10.0 => (Ending::OverBudget, 10.0 / (work * STEP_S)),
        Some(error) => (Ending::Error(error), 1.0),
    };
    Trial { setting, ending, cost_s: reached * work * STEP_S, work, reached, rejected: 0.0 }
}

fn least_work(ladder: &Ladder) -> f64 {
    let hits = ladder.trials.iter().filter(|trial| trial.error().is_some_and(|error| error <= 1e-3));
    hits.map(|trial| trial.work).fold(f64::INFINITY, f64::min)
}

#[test]
fn the_first_setting_does_not_decide_the_result() {
    for first in [0.01, 0.07, 0.26, 0.3, 1.0, 50.0] {
        let stable = search(STEPS, first, 4.0, |dt| ((dt <= 0.283).then_some(1e-6 * dt.powi(4)), SPAN / dt)).0;
        assert!(least_work(&stable) < 1.035 * SPAN / 0.283, "{stable:?}");
        let accurate = search(STEPS, first, 2.0, |dt| (Some(0.1 * dt * dt), SPAN / dt)).0;
        assert!(least_work(&accurate) < 1.035 * SPAN / 0.1 && accurate.trials.len() <= 9, "{accurate:?}");
    }
}

#[test]
fn a_plateau_just_under_the_accuracy_is_climbed_to_its_end() {
    let error = |dt: f64| if dt < 0.4 { 9.5e-4 } else { 0.5 };
    let (ladder, _) = search(STEPS, 0.1, 4.0, |dt| (Some(error(dt)), SPAN / dt));
    assert!(least_work(&ladder) < 1.035 * SPAN / 0.4, "{ladder:?}");
}

#[test]
fn tolerances_are_tuned_to_the_achieved_error() {
    for gain in [0.03, 1.0, 70.0, 3e4] {
        let work = |tol: f64| 100.0 * tol.powf(-0.2);
        let (ladder, _) = search(SettingKind::Tolerances, 1e-3, 5.0, |tol| (Some(gain * tol), work(tol)));
        assert!(least_work(&ladder) < 1.035 * work(1e-3 / gain) && ladder.trials.len() <= 6, "{ladder:?}");
    }
}

#[test]
fn a_plateau_in_the_tolerances_is_crossed_in_few_runs() {
    let work = |tol: f64| 2000.0 + 1.0 / tol;
    let (ladder, _) = search(SettingKind::Tolerances, 1e-3, 3.0, |tol| (Some(7e-4), work(tol)));
    assert!(least_work(&ladder) < 1.035 * work(0.1) && ladder.trials.len() <= 4, "{ladder:?}");
}

#[test]
fn a_method_that_rejects_many_steps_at_loose_tolerances_is_tried_at_tighter_ones() {
    let rejected = |tol: f64| (0.2 * (tol / 1e-5).log10()).clamp(0.0, 0.4);
    let mut ladder = ladder(SettingKind::Tolerances, 1e-3, 4.0);
    while let Next::Try(tol) = ladder.next() {
        ladder
            .trials
            .push(Trial { rejected: rejected(tol), ..trial(tol, (Some(1e-4), 13_000.0 / (1.0 - rejected(tol)))) });
    }
    assert!(least_work(&ladder) == 13_000.0 && ladder.trials.len() <= 5, "{ladder:?}");
}

#[test]
fn a_method_far_behind_stops_within_the_slack_that_it_states() {
    for gain in [20.0, 50.0, 90.0] {
        let work = |tol: f64| 1000.0 * tol.powf(-0.2);
        let behind = Ladder { far_behind_s: 0.1, ..ladder(SettingKind::Tolerances, 1e-5, 5.0) };
        let (ladder, end) = follow(behind, |tol| (Some(gain * tol), work(tol)));
        let Next::Found { slack } = end else { panic!("{end:?}") };
        assert!((1.0 - slack) * least_work(&ladder) <= work(1e-3 / gain), "{ladder:?}");
        assert_eq!(ladder.trials.len() == 1, gain > 20.0, "{ladder:?}");
    }
}

#[test]
fn a_miss_that_costs_as_much_as_a_hit_on_the_other_ladder_ends_the_search() {
    let second =
        |beaten_s| follow(Ladder { beaten_s, ..ladder(STEPS, 1.0, 2.0) }, |dt| (Some(0.1 * dt * dt), SPAN / dt));
    assert_eq!((second(0.019).0.trials.len(), second(0.019).1), (1, Next::Exhausted));
    assert!(matches!(second(0.3).1, Next::Found { .. }));
}

#[test]
fn a_hopeless_method_is_given_up_cheaply() {
    let (ladder, end) = search(STEPS, 1.0, 1.0, |dt| (Some(1.4 * dt), SPAN / dt));
    assert!(
        matches!(end, Next::TooSlow(cost) if (25.0..35.0).contains(&cost.likely_s) && cost.is_confirmed),
        "{end:?}"
    );
    assert!(ladder.trials.iter().map(|trial| trial.cost_s).sum::<f64>() < 1.0);
    assert_eq!(search(STEPS, 1.0, 4.0, |dt| (None, SPAN / dt)).1, Next::Exhausted);
    assert_eq!(search(SettingKind::Tolerances, 1e-3, 4.0, |_| (Some(0.1), 10.0)).1, Next::Exhausted);
}

#[test]
fn a_slow_method_that_fits_the_budget_is_not_given_up() {
    let (ladder, end) = search(STEPS, 1.0, 1.0, |dt| (Some(0.3 * dt), SPAN / dt));
    assert!(matches!(end, Next::Found { .. }), "{ladder:?}");
}

#[test]
fn an_exact_method_ends_at_one_step() {
    assert_eq!(least_work(&search(STEPS, 1.0, 4.0, |dt| (Some(0.0), SPAN / dt)).0), 1.0);
}

#[test]
fn the_whole_ladder_ends_at_the_floor() {
    let model = |dt: f64| (Some(dt.powi(4)), SPAN / dt);
    let (mut ladder, _) = search(STEPS, 0.5, 4.0, model);
    while let Some(setting) = ladder.next_level(1e-7) {
        ladder.trials.push(trial(setting, model(setting)));
    }
    assert_eq!(ladder.trials.iter().filter(|trial| trial.error().is_some_and(|error| error < 1e-7)).count(), 1);
}

#[test]
fn probes_find_the_one_cheap_decade() {
    let model = |tol: f64| if (3e-7..3e-6).contains(&tol) { (Some(1e-4), 500.0) } else { (Some(tol * 100.0), 1e6) };
    let (mut ladder, end) = search(SettingKind::Tolerances, 1e-3, 5.0, model);
    assert_eq!(end, Next::Exhausted);
    while let Some(probe) = ladder.next_probe() {
        ladder.trials.push(trial(probe, model(probe)));
    }
    assert!(least_work(&ladder) == 500.0 && ladder.trials.len() < 14, "{ladder:?}");
}

#[test]
fn a_long_step_is_short_to_write_and_gives_its_number_of_steps() {
    for count in (1..100).map(f64::from) {
        let step = STEPS.snap(SPAN / count);
        assert!((SPAN / step - 1e-9).ceil() == count && rounded(step, 5) == step, "{count}: {step}");
    }
}
