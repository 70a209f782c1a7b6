//! A longest step, a scale for each component, and runs backward in time.

use wigner_integrators::*;

use crate::support::*;

#[test]
fn the_smaller_max_step_keeps_every_method_from_stepping_over_a_pulse() {
    let pulse = || Decay { rates: vec![0.0], source: |t, _| (-((t - 50.0) / 2.0).powi(2)).exp() };
    for (own, asked) in [(0.7, f64::INFINITY), (3.0, 0.7)] {
        let system = Stated { max_step: own, ..Stated::of(pulse()) };
        for entry in fixed(30.0).into_iter().chain(adaptive(1e-7)) {
            let record = entry.run_with(&system, &[1.0], 100.0, |settings| settings.max_step = asked).unwrap();
            assert_eq!(record.outcome.status, Status::Ok, "{entry}");
            assert!(record.steps.iter().all(|step| step.1 <= 0.7 * (1.0 + 1e-9)), "{entry}");
            assert!(record.steps.iter().filter(|step| step.1 > 0.69).count() > 50, "{entry}");
            assert!((record.y[0] - 1.0 - 2.0 * std::f64::consts::PI.sqrt()).abs() < 1e-4, "{entry}: {:?}", record.y);
        }
    }
}

#[test]
fn steps_far_shorter_than_the_tolerance_needs_still_move_the_state() {
    let system = Stated { max_step: 2e-4, ..Stated::of(Decay::small(|_, _| 0.0)) };
    let exact: Vec<f64> = system.inner.rates.iter().map(|rate| (-rate).exp()).collect();
    for entry in [1e-2, 1e-3, 1e-4].into_iter().flat_map(adaptive) {
        let (y, Control::Tolerance(tolerance)) = (entry.solve(&system, &[1.0; 3], 1.0), entry.control) else {
            panic!()
        };
        assert!(distance(&y, &exact) < 10.0 * tolerance, "{entry}: {y:?}");
    }
}

#[test]
fn short_steps_reach_a_stiff_steady_state_and_stay_there() {
    let system = Stated { max_step: 0.01, ..Stated::of(Decay { rates: vec![3.0, 7e2, 9e5], source: |_, y| y.cos() }) };
    for name in ["esdirk4", "tr-bdf2"] {
        let record = named(name, Control::Tolerance(1e-3)).run(&system, &[1.0; 3], 20.0);
        let mut slope = [0.0; 3];
        system.rhs(0.0, &record.y, &mut slope);
        assert!(vector::max_abs(&slope) < 1e-6 && record.rejections < 10, "{name}: {slope:?}, {:?}", record.outcome);
    }
}

#[test]
fn limits_without_meaning_are_refused() {
    let refusal = |system: Stated| {
        named("tsit5", Control::Tolerance(1e-3)).run_with(&system, &[1.0; 3], 1.0, |_| ()).err().unwrap().to_string()
    };
    for max_step in [0.0, -1.0, f64::NAN, 1e-12] {
        assert!(refusal(Stated { max_step, ..Stated::of(Decay::wide(3)) }).contains("max_step"));
    }
    for (scales, cause) in [(vec![1.0; 2], "2 scales"), (vec![1.0, 0.0, 1.0], "y2"), (vec![1.0, 1.0, f64::NAN], "y3")] {
        assert!(refusal(Stated { scales: Some(scales), ..Stated::of(Decay::wide(3)) }).contains(cause));
    }
}

#[test]
fn a_trace_component_with_its_own_scale_is_as_accurate_as_the_rest() {
    let system =
        Stated { scales: Some(vec![1.0, 1e-17]), ..Stated::of(Decay { rates: vec![0.0, 20.0], source: |_, _| 0.0 }) };
    for entry in adaptive(1e-7) {
        let record = entry.run_with(&system, &[1.0, 1e-7], 1.0, |settings| settings.scale = Some(1e3)).unwrap();
        assert!((record.y[1] / (1e-7 * (-20.0_f64).exp()) - 1.0).abs() < 1e-3, "{entry}: {:?}", record.y);
    }
}

#[test]
fn a_backward_run_has_the_true_times() {
    let system = Stated { jumps: vec![0.5, -0.2513], ..Stated::of(Decay::small(|t, _| t.cos())) };
    let exact = |t: f64| -> Vec<f64> {
        system.inner.rates.iter().map(|rate| (rate * t.cos() + t.sin()) / (1.0 + rate * rate)).collect()
    };
    for entry in fixed(1e-3).into_iter().chain(adaptive(1e-8)) {
        let bound = if entry.method.info().order == Some(1) { 1e-2 } else { 1e-5 };
        for t_end in [0.0, -0.2] {
            let adjust = |settings: &mut Settings| {
                (settings.t_start, settings.backward, settings.stops) = (1.0, true, vec![0.3, 0.9]);
            };
            let Record { outcome, y, steps, stops, .. } = entry.run_with(&system, &exact(1.0), t_end, adjust).unwrap();
            assert_eq!((outcome.status, outcome.t), (Status::Ok, t_end), "{entry}");
            assert!(distance(&y, &exact(t_end)) < bound, "{entry}: {y:?}");
            assert!(steps.is_sorted_by(|a, b| a.0 > b.0) && steps.iter().all(|step| step.1 > 0.0), "{entry}");
            assert!(steps.iter().any(|step| step.0 == 0.5) && steps.iter().all(|step| step.0 != 0.2513), "{entry}");
            assert_eq!(stops.iter().map(|stop| (stop.0, stop.1)).collect::<Vec<_>>(), [(1, 0.9), (0, 0.3)], "{entry}");
            assert!(stops.iter().all(|(_, t, y)| distance(y, &exact(*t)) < bound), "{entry}");
        }
    }
}

#[test]
fn a_backward_failure_names_the_true_time() {
    // y′ = −y² from y(0) = 1 has a pole at t = −1.
    let system = Decay { rates: vec![0.0], source: |_, y| -y * y };
    let entry = named("tsit5", Control::Tolerance(1e-6));
    let outcome = entry.run_with(&system, &[1.0], -2.0, |settings| settings.backward = true).unwrap().outcome;
    assert!((outcome.t + 1.0).abs() < 1e-3);
    assert!(matches!(outcome.status, Status::Failed(cause) if cause.contains(&format!("t = {}", outcome.t))));
}

/// y′ = λ·(y − cos t) − sin t, with an exact Jacobian and preconditioner. For λ > 0 it is stiff and stable backward.
struct Repelling;
const RATES: [f64; 3] = [1e2, 1e4, 1e6];

impl System for Repelling {
    fn dimension(&self) -> usize {
        3
    }

    fn rhs(&self, t: f64, y: &[f64], out: &mut [f64]) {
        (0..3).for_each(|i| out[i] = RATES[i] * (y[i] - t.cos()) - t.sin());
    }

    fn jacobian(&self) -> Option<&dyn Jacobian> {
        Some(self)
    }

    fn preconditioner(&self) -> Option<Box<dyn Preconditioner + '_>> {
        Some(Box::new(Shift(f64::NAN)))
    }
}

impl Jacobian for Repelling {
    fn apply(&self, _: f64, _: &[f64], v: &[f64], out: &mut [f64]) {
        (0..3).for_each(|i| out[i] = RATES[i] * v[i]);
    }
}

struct Shift(f64);

impl Preconditioner for Shift {
    fn setup(&mut self, _: f64, _: &[f64], shift: f64) {
        self.0 = shift;
    }

    fn solve(&mut self, x: &mut [f64]) {
        (0..3).for_each(|i| x[i] /= self.0 - RATES[i]);
    }
}

#[test]
fn a_backward_run_mirrors_the_jacobian_and_the_preconditioner() {
    let system = Counted::new(&Repelling);
    let mut settings = Settings::new(-2.0, Control::Tolerance(1e-6));
    (settings.backward, settings.preconditioning) = (true, Preconditioning::System);
    let (method, mut y) = (registry::find("esdirk4").unwrap(), [1.0; 3]);
    let mut observer = |_: Event| std::ops::ControlFlow::Continue(());
    let outcome = internal::integrate_counted(&*method, &system, &mut y, &settings, &mut observer).unwrap();
    assert!(distance(&y, &[2.0_f64.cos(); 3]) < 1e-5 && outcome.steps < 200, "{outcome:?}");

    // The preconditioner is exact, so it undoes σ·I − J as a method sees that.
    let (mut preconditioner, mut x) = (system.preconditioner(Preconditioning::System).unwrap().unwrap(), [0.0; 3]);
    system.jac_vec(0.0, &y, &[1.0; 3], &mut x);
    vector::update(&mut x, -1.0, &[(7.0, &[1.0; 3])]);
    preconditioner.setup(0.0, &y, 7.0);
    preconditioner.solve(&mut x);
    assert!(distance(&x, &[1.0; 3]) < 1e-14, "{x:?}");
}
