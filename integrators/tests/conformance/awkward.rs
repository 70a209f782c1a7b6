//! Badly scaled problems and awkward right-hand sides, on which a run that says `Ok` must be right.

use wigner_integrators::linear::Matrix;
use wigner_integrators::*;

use crate::support::*;

fn run(entry: &Entry, system: &dyn System, start: &[f64], (t_start, t_end): (f64, f64)) -> Record {
    let adjust = |settings: &mut Settings| {
        settings.backward = true;
        (settings.automatic_scales, settings.t_start, settings.max_steps) = (Some(1.0), t_start, 30_000);
    };
    entry.run_with(system, start, t_end, adjust).unwrap()
}

/// Every stiff method is right in each component, relative to that plus `floor`, or is not ok. Those `needed` are ok.
#[track_caller]
fn check(system: &Equations, start: &[f64], span: (f64, f64), (right, floor): (&[f64], f64), needed: &[&str]) {
    let mut faults = Vec::new();
    for tolerance in [1e-3, 1e-6] {
        for entry in
            system.among(adaptive(tolerance)).into_iter().filter(|entry| entry.method.info().takes_linear_solver)
        {
            let Record { outcome, y, .. } = run(&entry, system, start, span);
            let error =
                y.iter().zip(right).map(|(y, right)| (y - right).abs() / (right.abs() + floor)).fold(0.0, f64::max);
            // Errors gather over the steps, the more the lower the order.
            let bound =
                if entry.method.info().order == Some(2) { 10.0 * tolerance.powf(2.0 / 3.0) } else { 100.0 * tolerance };
            let is_ok = outcome.status == Status::Ok;
            if is_ok && (error > bound || error.is_nan()) || !is_ok && needed.contains(&entry.method.info().name) {
                faults.push(format!("{entry}: {:?} with the error {error:.1e}", outcome.status));
            }
        }
    }
    assert!(faults.is_empty(), "{faults:#?}");
}

const STIFF: &[&str] = &["bdf", "radau5", "rodas5p", "esdirk4"];

fn algebraic_last(dimension: usize, rhs: fn(f64, &[f64], &mut [f64])) -> Equations {
    let diagonal: Vec<f64> = (1..=dimension).map(|i| f64::from(i < dimension)).collect();
    Equations { mass: Some(Matrix::diagonal(&diagonal)), ..Equations::new(dimension, rhs) }
}

#[test]
fn radicals_that_start_at_zero_ignite_the_fuel() {
    let system = Equations::new(4, |_, y, out| {
        let [start, attack, split, end] = [1e-8 * y[0], 1e3 * y[0] * y[1], 1e8 * y[2], 10.0 * y[1]];
        out.copy_from_slice(&[-start - attack, start - attack + 2.0 * split - end, attack - split, end]);
    });
    check(&system, &[1.0, 0.0, 0.0, 0.0], (0.0, 100.0), (&[0.0, 0.0, 0.0, 1.0], 1.0), STIFF);
}

#[test]
fn a_seed_that_first_decays_grows_again_or_the_run_says_why_not() {
    // ln y = ln y₀ + 5t² − 20t·depth, with its least value at t = 2·depth. The least values are 1e-19, 1e-31 and 1e-84.
    let laser = Equations::new(2, |t, y, out| out.copy_from_slice(&[(10.0 * t - 20.0 * y[1]) * y[0], 0.0]));
    for entry in
        laser.among(adaptive(1e-8)).into_iter().filter(|entry| entry.method.info().order.is_none_or(|order| order > 3))
    {
        for (depth, backward) in [(1.2, false), (1.7, true), (3.0, false)] {
            let span = if backward { (4.0 * depth, 0.0) } else { (0.0, 4.0 * depth) };
            let Record { outcome, y, .. } = run(&entry, &laser, &[1e-6, depth], span);
            assert!(outcome.status == Status::Ok && (y[0] / 1e-6 - 1.0).abs() < 1e-3, "{entry}: {outcome:?}, {y:?}");
        }
    }
    // No double holds 1e-440.
    for name in ["bdf", "radau5", "tsit5"] {
        let outcome = run(&named(name, Control::Tolerance(1e-5)), &laser, &[1e-6, 7.0], (0.0, 28.0)).outcome;
        assert_eq!(outcome.cause, Some(Cause::Unresolved { component: 0 }), "{name}: {outcome:?}");
    }
}

#[test]
fn a_faint_mode_of_two_components_grows_from_its_true_size() {
    // Both modes have the size exp(5t² − 30t), and the first turns at the rate 3.
    let turning = Equations::new(2, |t, y, out| {
        out.copy_from_slice(&[(10.0 * t - 30.0) * y[0] - 3.0 * y[1], (10.0 * t - 30.0) * y[1] + 3.0 * y[0]]);
    });
    let chain = Equations::new(2, |t, y, out| {
        out.copy_from_slice(&[(10.0 * t + 70.0) * y[1] - 100.0 * y[0], (10.0 * t + 70.0) * y[0] - 100.0 * y[1]]);
    });
    let ends = [[18.0_f64.cos(), 18.0_f64.sin()], [1.0, 1.0]];
    for ((system, start), end) in [(turning, [1.0, 0.0]), (chain, [1.0, 1.0])].into_iter().zip(ends) {
        for name in STIFF {
            let Record { outcome, y, .. } = run(&named(name, Control::Tolerance(1e-7)), &system, &start, (0.0, 6.0));
            assert!(outcome.status == Status::Ok && distance(&y, &end) < 1e-3, "{name}: {outcome:?}, {y:?}");
        }
    }
}

#[test]
fn robertsons_kinetics_keep_their_traces_with_or_without_a_constraint() {
    fn rates(y: &[f64], out: &mut [f64]) {
        let back = 1e4 * y[1] * y[2] - 0.04 * y[0];
        out.copy_from_slice(&[back, -back - 3e7 * y[1] * y[1], 3e7 * y[1] * y[1]]);
    }
    let right = problems::find("rober").unwrap().reference.unwrap();
    let dae = algebraic_last(3, |_, y, out| (rates(y, out), out[2] = y[0] + y[1] + y[2] - 1.0).0);
    check(&Equations::new(3, |_, y, out| rates(y, out)), &[1.0, 0.0, 0.0], (0.0, 1e11), (&right, 1e-9), STIFF);
    check(&dae, &[1.0, 0.0, 0.0], (0.0, 1e11), (&right, 1e-8), STIFF);
    check_differences(dae, &[1.0, 0.0, 0.0], (1e11, &right), |y, v, out| {
        let back = 1e4 * (v[1] * y[2] + y[1] * v[2]) - 0.04 * v[0];
        out.copy_from_slice(&[back, -back - 6e7 * y[1] * v[1], v[0] + v[1] + v[2]]);
    });
}

/// A Jacobian from differences must take at most five times the calls of the exact one, and be about as accurate.
fn check_differences(mut system: Equations, start: &[f64], (t_end, right): (f64, &[f64]), product: Product) {
    for name in ["bdf", "radau5", "rodas5p"] {
        let [(calls, error), (exact_calls, exact_error)] = [None, Some(product)].map(|jac_vec| {
            system.jac_vec = jac_vec;
            let Record { outcome, y, .. } = run(&named(name, Control::Tolerance(1e-6)), &system, start, (0.0, t_end));
            assert_eq!(outcome.status, Status::Ok, "{name}");
            (outcome.work.rhs_evals, distance(&y, right))
        });
        assert!(calls <= 5 * exact_calls && error <= 5.0 * exact_error.max(1e-6), "{name}: {calls} calls, {error:e}");
    }
}

#[test]
fn a_titration_stays_on_the_positive_root() {
    fn charge(acid: f64, base: f64, protons: f64) -> f64 {
        protons + base - 1e-14 / protons - acid * 1.75e-5 / (1.75e-5 + protons)
    }
    let system = algebraic_last(3, |_, y, out| {
        out.copy_from_slice(&[-y[0] / 100.0, (0.1 - y[1]) / 100.0, charge(y[0], y[1], y[2])])
    });
    let acid = 0.1 / std::f64::consts::E;
    let bisect = |[low, high]: [f64; 2], _| {
        let middle = (low * high).sqrt();
        if charge(acid, 0.1 - acid, middle) > 0.0 { [low, middle] } else { [middle, high] }
    };
    let protons = (0..80).fold([1e-20, 1.0], bisect)[0];
    check(&system, &[0.1, 0.0, 1e-7], (0.0, 100.0), (&[acid, 0.1 - acid, protons], 1e-10), &["bdf", "radau5"]);
}

#[test]
fn a_stiff_chain_keeps_its_total_with_a_jacobian_from_differences() {
    fn rates(y: &[f64], out: &mut [f64]) {
        out[0] = -1.3e6 * y[0] + 3.1e6 * y[1];
        out[1] = 1.3e6 * y[0] - (3.1e6 + 0.23) * y[1] + 0.7 * y[2];
        out[2] = 0.23 * y[1] - (0.7 + 1.7e5) * y[2] + 2.9e4 * y[3];
        out[3] = 1.7e5 * y[2] - 2.9e4 * y[3];
    }
    let system = Equations::new(4, |_, y, out| rates(y, out));
    let balance = [1.0, 1.3 / 3.1, 1.3 / 3.1 * 0.23 / 0.7, 1.3 / 3.1 * 0.23 / 0.7 * 17.0 / 2.9];
    let right = balance.map(|share| share / balance.iter().sum::<f64>());
    check(&system, &[1.0, 0.0, 0.0, 0.0], (0.0, 1e3), (&right, 0.0), STIFF);
    check_differences(system, &[1.0, 0.0, 0.0, 0.0], (1e8, &right), |_, v, out| rates(v, out));
}

#[test]
fn an_absent_species_stays_absent_with_every_linear_solver() {
    // The first would invade, and its large column makes a dense LU exchange its row.
    let system = Equations::new(3, |_, y, out| {
        out[0] = y[0] * (3.0 - y[0] - 0.1 * y[1] - 0.2 * y[2]);
        out[1] = 300.0 * y[1] * (1.2 - 17.3 * y[0] - y[1] - 0.2 * y[2]);
        out[2] = y[2] * (1.1 - 23.7 * y[0] - 0.1 * y[1] - y[2]);
    });
    for entry in system.among(adaptive(1e-6)).into_iter().filter(|entry| entry.method.info().takes_linear_solver) {
        for &solver in &LinearSolver::ALL[1..] {
            let record =
                entry.run_with(&system, &[0.0, 0.1, 0.2], 200.0, |settings| settings.linear_solver = solver).unwrap();
            assert!(
                record.y[0] == 0.0 && distance(&record.y, &[0.0, 1.0, 1.0]) < 1e-4,
                "{entry}, {solver:?}: {:?}",
                record.y
            );
        }
    }
}

#[test]
fn no_method_asks_for_a_slope_outside_the_span() {
    let source = |t: f64, _| (assert!((0.7..=1.9).contains(&t), "t = {t}"), t.cos()).1;
    for entry in everyone() {
        for (t_start, t_end) in [(0.7, 1.9), (1.9, 0.7)] {
            let adjust = |settings: &mut Settings| {
                (settings.t_start, settings.backward, settings.dense_output) = (t_start, true, true)
            };
            assert_eq!(
                entry.run_with(&Decay::small(source), &[1.0; 3], t_end, adjust).unwrap().outcome.status,
                Status::Ok
            );
        }
    }
}

#[test]
fn a_clock_in_unix_seconds_is_no_obstacle() {
    let rhs = |t: f64, y: &[f64], out: &mut [f64]| out[0] = -1e5 * (y[0] - ((t - 1.7e9) / 600.0).sin());
    check(
        &Equations::new(1, rhs),
        &[1.0],
        (1.7e9, 1.7e9 + 5000.0),
        (&[(5000.0_f64 / 600.0).sin()], 1.0),
        &["bdf", "radau5"],
    );
}

#[test]
fn a_component_that_is_all_rounding_does_not_stall_the_run() {
    let system = Equations::new(3, |_, y, out| out.copy_from_slice(&[y[1], -y[0], (y[0] + 100.0) - 100.0 - y[0]]));
    for entry in system.among(adaptive(1e-6)) {
        let (record, plain) =
            (run(&entry, &system, &[0.0, 1.0, 0.0], (0.0, 20.0)), entry.run(&system, &[0.0, 1.0, 0.0], 20.0));
        // The methods take up to about a thousand steps to notice the noise. A stall takes over 25,000.
        assert!(
            record.outcome.status == Status::Ok && record.outcome.steps < 2 * plain.outcome.steps + 1000,
            "{entry}: {:?}",
            record.outcome
        );
    }
}

#[test]
fn a_field_is_told_from_a_system_of_unlike_quantities() {
    let suits = |problem: problems::StandardProblem| {
        suits_automatic_scales(&*problem.system, (0.0, problem.t_end), &problem.initial)
    };
    assert!(["hires", "pollu", "ringmod"].into_iter().all(|name| suits(problems::find(name).unwrap())));
    for (name, n) in [("brusselator", 6), ("kuramoto", 32), ("fem-heat", 8)] {
        assert!(!suits(problems::sized(name, n).unwrap()), "{name}");
    }
    let front = Equations::new(30, |_, y, out| {
        (0..30_usize)
            .for_each(|i| out[i] = y[i.saturating_sub(1)] - 2.0 * y[i] + y[(i + 1).min(29)] + y[i] * (1.0 - y[i]))
    });
    assert!(!suits_automatic_scales(&front, (0.0, 1.0), &[vec![1.0; 3], vec![0.0; 27]].concat()));
}

#[test]
fn a_switch_of_an_algebraic_equation_is_crossed() {
    // A cell is charged at the current 1 until t = 1.234, and then at the voltage 1.5 through the resistance 0.5.
    let system = algebraic_last(2, |t, y, out| {
        out.copy_from_slice(&[y[1], if t < 1.234 { y[1] - 1.0 } else { y[0] + 0.5 * y[1] - 1.5 }]);
    });
    let left = (1.5 - 1.234) * (-2.0 * (2.0 - 1.234_f64)).exp();
    check(&system, &[0.0, 1.0], (0.0, 2.0), (&[1.5 - left, 2.0 * left], 0.0), STIFF);
}

#[test]
fn a_flow_that_starts_as_a_square_root_is_followed() {
    let system = algebraic_last(2, |t, y, out| {
        out.copy_from_slice(&[y[1], 400.0 * ((t - 5.0) / 10.0).clamp(0.0, 1.0) - 400.0 * y[1] * y[1].abs()])
    });
    check(&system, &[0.0, 0.0], (0.0, 20.0), (&[35.0 / 3.0, 1.0], 0.0), &["esdirk4"]);
}

#[test]
fn a_slope_in_single_precision_costs_few_more_calls() {
    fn heat(y: &[f64], out: &mut [f64], round: fn(f64) -> f64) {
        let at = |i: usize| y.get(i).copied().map_or(0.0, round);
        (0..50_usize)
            .for_each(|i| out[i] = round(2601.0 * round(round(at(i.wrapping_sub(1)) + at(i + 1)) - 2.0 * at(i))));
    }
    let single = Equations::new(50, |_, y, out| heat(y, out, |x| f64::from(x as f32)));
    let double = Equations::new(50, |_, y, out| heat(y, out, |x| x));
    let start: Vec<f64> =
        (1..=50).map(|i| f64::from(i) / 51.0).map(|x| (3.0 * x).sin() * (1.0 - x) + x * (1.0 - x)).collect();
    for name in ["rodas5p", "ros23", "bdf", "radau5", "esdirk4", "rock4"] {
        let [noisy, clean] =
            [&single, &double].map(|system| named(name, Control::Tolerance(1e-4)).run(system, &start, 0.2));
        let calls = [&noisy, &clean].map(|record| record.outcome.work.rhs_evals);
        assert!(calls[0] < 5 * calls[1] && distance(&noisy.y, &clean.y) < 1e-3, "{name}: {calls:?}");
    }
}

#[test]
fn radicals_are_followed_far_below_their_peaks() {
    // Enright's E5. Late in the run y₂ = y₃, and they fall as 1/(1.13e9·t).
    let system = Equations::new(4, |_, y, out| {
        let (a, b, c, d) = (7.89e-10 * y[0], 1.1e7 * y[0] * y[2], 1.13e9 * y[1] * y[2], 1.13e3 * y[3]);
        out.copy_from_slice(&[-a - b, a - c, (a - c) - (b - d), b - d]);
    });
    for entry in adaptive(1e-7).into_iter().filter(|entry| ["bdf", "radau5"].contains(&entry.method.info().name)) {
        let record = run(&entry, &system, &[1.76e-3, 0.0, 0.0, 0.0], (0.0, 1e13));
        assert_eq!(record.outcome.status, Status::Ok, "{entry}");
        assert!((record.y[1] * 1.13e9 * 1e13 - 1.0).abs() < 0.05, "{entry}: {:?}", record.y);
    }
}
