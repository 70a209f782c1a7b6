//! Stop times.

use wigner_integrators::*;

use crate::support::*;

fn with_stops(entry: &Entry, stops: &[f64]) -> Record {
    let problem = forced();
    let record =
        entry.run_with(&*problem.system, &problem.initial, 4.0, |settings| settings.stops = stops.into()).unwrap();
    assert_eq!((&record.outcome.status, record.outcome.t), (&Status::Ok, 4.0), "{entry}");
    assert_eq!((record.stops.len(), record.steps.last().unwrap().0), (stops.len(), 4.0), "{entry}");
    record
}

#[test]
fn steps_land_exactly_on_stops_given_in_any_order() {
    let (stops, problem) = ([std::f64::consts::PI, 0.0, 4.0, 1.0 / 3.0, 1e-7], forced());
    for entry in everyone() {
        let record = with_stops(&entry, &stops);
        assert_eq!(record.stops.iter().map(|stop| stop.0).collect::<Vec<_>>(), [1, 4, 3, 0, 2], "{entry}");
        for (index, t, y) in &record.stops[1..] {
            let landed = entry.steps_itself() || record.steps.iter().any(|step| step.0 == *t);
            assert!(*t == stops[*index] && landed, "{entry} missed {t}");
            let exact = named("rk4", Control::Step(1e-3)).solve(&*problem.system, &problem.initial, *t);
            let bound = if entry.method.info().order == Some(1) { 2e-2 } else { 1e-4 };
            assert!(distance(y, &exact) < bound, "{entry} at {t}");
        }
    }
}

#[test]
fn an_interval_is_cut_into_the_fewest_equal_steps() {
    for entry in fixed(0.1) {
        // 0.1 + 0.2 is a rounding error more than three steps.
        let steps = with_stops(&entry, &[0.1 + 0.2, 0.55]).steps;
        let expected = [vec![0.1; 3], vec![0.25 / 3.0; 3], vec![3.45 / 35.0; 35]].concat();
        assert!(distance(&steps.iter().map(|step| step.1).collect::<Vec<_>>(), &expected) < 1e-15, "{entry}");
    }
}

#[test]
fn stops_a_rounding_error_apart_change_no_step() {
    for entry in everyone() {
        let plain = with_stops(&entry, &[1.0]);
        let crowded = with_stops(&entry, &[1.0, 1.0, 1.0_f64.next_up(), 4.0_f64.next_down(), 4.0_f64.next_up()]);
        assert_eq!((plain.steps, plain.y), (crowded.steps, crowded.y), "{entry}");
    }
}

#[test]
fn a_forced_sliver_leaves_the_next_step_alone() {
    for entry in adaptive(1e-6) {
        let (plain, crowded) = (with_stops(&entry, &[1.0]), with_stops(&entry, &[1.0, 1.0 + 1e-10, 4.0 - 1e-10]));
        let after = |record: &Record| record.steps.iter().find(|step| step.0 > 1.0 + 1e-10).unwrap().1;
        assert!(after(&crowded) > 0.5 * after(&plain), "{entry}: {} after {}", after(&crowded), after(&plain));
        assert!(distance(&plain.y, &crowded.y) < 1e-5, "{entry}");
    }
}

#[test]
fn snapshots_change_the_result_by_no_more_than_the_tolerance() {
    let (stops, tolerance) = ([0.3, 0.7, 1.0, 1.9, 2.0, 3.1, 3.9], 1e-6);
    for entry in adaptive(tolerance) {
        let (plain, sampled) = (with_stops(&entry, &[]).y, with_stops(&entry, &stops).y);
        let change: Vec<f64> = plain.iter().zip(&sampled).map(|(a, b)| a - b).collect();
        let size = vector::error_norm(&change, &plain, &sampled, tolerance, tolerance);
        assert!(size <= 1.0, "{entry}: {size} tolerances");
    }
}

/// y′ = −y³, whose stiff part −y² depends on the state at which it is frozen.
struct Cubic;
struct CubicParts(f64);

impl System for Cubic {
    fn dimension(&self) -> usize {
        1
    }

    fn rhs(&self, _: f64, y: &[f64], out: &mut [f64]) {
        out[0] = -y[0].powi(3);
    }

    fn split(&self) -> Option<Box<dyn Split + '_>> {
        Some(Box::new(CubicParts(0.0)))
    }
}

impl Split for CubicParts {
    fn parts(&self) -> &[Part] {
        const { &[Part::new("decay", Role::Stiff)] }
    }

    fn freeze(&mut self, _: f64, y: &[f64]) {
        self.0 = -y[0] * y[0];
    }

    fn apply(&mut self, _: usize, x: &[f64], out: &mut [f64]) {
        out[0] = self.0 * x[0];
    }

    fn add_source(&mut self, _: usize, _: f64, _: &mut [f64]) {}

    fn solve(&mut self, _: usize, a: f64, x: &mut [f64]) {
        x[0] /= 1.0 - a * self.0;
    }

    fn frozen_rhs(&mut self, x: &[f64], out: &mut [f64]) {
        self.apply(0, x, out);
    }
}

#[test]
fn stops_change_no_step_of_a_solver_whose_split_moves() {
    for entry in adaptive(1e-6).into_iter().filter(Entry::steps_itself) {
        let stops = (1..200).map(|k| f64::from(k) / 100.0).collect();
        let sampled = entry.run_with(&Cubic, &[3.0], 2.0, |settings| settings.stops = stops).unwrap();
        assert_eq!(sampled.steps, entry.run(&Cubic, &[3.0], 2.0).steps, "{entry}");
    }
}
