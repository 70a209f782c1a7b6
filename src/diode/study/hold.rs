//! Holding a device at one bias, and what its current does meanwhile.
//!
//! A current that has not settled oscillates if it rises through its mean at least twice, and its mean is then taken
//! over whole periods. One that does neither is judged again by the last quarter of the time.
//!
//! Drafts are not kept near zero bias: their final currents are off by up to 2.4e-3 there, and halving their step does
//! not mend that.

use std::ops::ControlFlow;
use std::sync::Arc;

use wigner_integrators::{
    Control, Event, Method, Preconditioning, Settings, Status, System, Vector, integrate, registry, vector,
};

use crate::diode::model::{Draft, Wigner};
use crate::interrupt::{self, Halt};
use crate::problem::limits::MIN_TOLERANCE;
use crate::race::run::default_control;
use crate::{Error, Result};

/// The current is read no more often than this, in fs. That resolves anything up to the plasma frequency.
const SAMPLE_FS: f64 = 2.0;
/// A current that varies by less than this share of its mean has settled.
const SETTLED: f64 = 0.01;
/// Below this share of what the emitter injects, a current counts as none.
const NEGLIGIBLE: f64 = 1e-4;

/// A swing below this multiple of the tolerance times what the emitter injects may be the integrator's noise, which
/// reaches a quarter of it. The hold is then repeated at a tolerance that is lower by the second factor.
const NOISE: f64 = 20.0;
const TIGHTENING: f64 = 100.0;

/// How a hold ended.
pub(crate) struct Held {
    pub status: Status,
    /// That of the second half. It is absent unless the hold ends well.
    pub current: Option<HeldCurrent>,
    /// The model time that it took, with that of a repetition.
    pub stepped_fs: f64,
}

/// A method with its step or tolerance.
#[derive(Clone)]
pub(crate) struct Integrator {
    pub method: Arc<dyn Method>,
    pub control: Control,
    pub preconditioning: Preconditioning,
    pub halt: Halt,
    /// The length of a hold, if a fixed-step method has yet to get a step that suits the system.
    pub needs_step_for_fs: Option<f64>,
}

impl Integrator {
    pub const DEFAULT_TOLERANCE: f64 = 1e-5;

    /// The stored suite's safest choice on the diode for tight tolerances.
    pub const DEFAULT_METHOD: &str = "ark4";

    pub fn standard() -> Self {
        let method = registry::find(Self::DEFAULT_METHOD).expect("the default method is in every build");
        Self {
            method: method.into(),
            control: Control::Tolerance(Self::DEFAULT_TOLERANCE),
            preconditioning: Preconditioning::Auto,
            halt: Halt::default(),
            needs_step_for_fs: None,
        }
    }

    /// With any missing step taken from the diode at rest and at its present bias.
    pub fn fitted(&self, system: &Wigner) -> Self {
        let fit = |duration_fs| default_control(&*self.method, system, 0.0, &system.resting_state(), duration_fs);
        Self { control: self.needs_step_for_fs.map_or(self.control, fit), ..self.clone() }
    }

    /// Advances `f` by `duration_fs`, at a tolerance that is low enough to tell an oscillation from noise.
    pub fn hold(&self, system: &Wigner, f: &mut [f64], duration_fs: f64) -> Result<Held> {
        let Control::Tolerance(tolerance) = self.control else {
            return self.hold_once(self.control, system, f, duration_fs);
        };
        let may_be_noise = |held: &Held, tolerance: f64| {
            let swing = held.current.and_then(|current| current.swing_a_cm2());
            swing.is_some_and(|swing| swing < NOISE * tolerance * system.injected_current_a_cm2())
        };
        let (before, tighter) = (Vector::from_slice(f), (tolerance / TIGHTENING).max(MIN_TOLERANCE));
        let held = self.hold_once(self.control, system, f, duration_fs)?;
        if !may_be_noise(&held, tolerance) {
            return Ok(held);
        }
        vector::copy(f, &before);
        let mut held = self.hold_once(Control::Tolerance(tighter), system, f, duration_fs)?;
        if may_be_noise(&held, tighter) {
            held.current = held.current.map(|current| HeldCurrent { motion: Motion::Settled, ..current });
        }
        Ok(Held { stepped_fs: 2.0 * duration_fs, ..held })
    }

    /// The same, whatever noise this control leaves in the current.
    pub fn hold_once(&self, control: Control, system: &Wigner, f: &mut [f64], duration_fs: f64) -> Result<Held> {
        let mut settings = Settings::new(duration_fs, control);
        settings.preconditioning = self.preconditioning;
        let mut samples: Vec<[f64; 2]> = Vec::new();
        let outcome = integrate(&*self.method, system, f, &settings, &mut |event| {
            if let Event::Accepted { t, y, .. } = event
                && is_sampled(&samples, t, duration_fs)
            {
                samples.push([t, system.terminal_current_a_cm2(y)]);
            }
            if self.halt.requested() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        })?;
        if outcome.status == Status::Interrupted {
            return Err(Error::Interrupted);
        }
        let current =
            (outcome.status == Status::Ok && !samples.is_empty()).then(|| HeldCurrent::of(&samples, floor(system)));
        Ok(Held { status: outcome.status, current, stepped_fs: duration_fs })
    }
}

/// Advances `f` by `duration_fs` in equal [draft](Draft) steps of at most `step_fs`.
///
/// The current is that of the second half, and is absent if the draft diverges.
pub(crate) fn draft(system: &Wigner, f: &mut [f64], duration_fs: f64, step_fs: f64) -> Result<Option<HeldCurrent>> {
    let steps = (duration_fs / step_fs * (1.0 - 1e-12)).ceil().max(1.0);
    let (step_fs, largest) = (duration_fs / steps, system.max_growth() * vector::max_abs(f).max(system.scale()));
    let (mut draft, mut samples) = (Draft::new(system, step_fs, f), Vec::new());
    for t in (1..steps as u64).map(|step| step as f64 * step_fs) {
        interrupt::check()?;
        draft.step();
        if is_sampled(&samples, t, duration_fs) {
            samples.push([t, draft.current_a_cm2()]);
        }
    }
    draft.step();
    draft.finish();
    samples.push([duration_fs, system.mean_current_a_cm2(f)]);
    Ok((vector::max_abs(f) <= largest).then(|| HeldCurrent::of(&samples, floor(system))))
}

/// Whether the current is read at the time t of a hold.
fn is_sampled(samples: &[[f64; 2]], t: f64, duration_fs: f64) -> bool {
    t >= duration_fs / 2.0 && (t == duration_fs || samples.last().is_none_or(|[last, _]| t >= last + SAMPLE_FS))
}

/// The current that counts as none.
fn floor(system: &Wigner) -> f64 {
    NEGLIGIBLE * system.injected_current_a_cm2()
}

/// A current density over a stretch of time.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct HeldCurrent {
    /// Over whole periods, if it oscillates.
    pub mean_a_cm2: f64,
    pub motion: Motion,
    /// How far it moves in the later half of that time, as a share of its mean.
    pub late_variation: f64,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Motion {
    Settled,
    /// It still moves, but shows no whole period.
    Drifting,
    /// The swing is from the lowest value to the highest.
    Oscillating {
        swing_a_cm2: f64,
        frequency_thz: f64,
    },
}

impl HeldCurrent {
    pub fn swing_a_cm2(&self) -> Option<f64> {
        if let Motion::Oscillating { swing_a_cm2, .. } = self.motion { Some(swing_a_cm2) } else { None }
    }

    /// From samples [t in fs, current], at least one. A drifting current is judged again by their later half.
    fn of(samples: &[[f64; 2]], floor: f64) -> Self {
        let (whole, middle) = (Self::over(samples, floor), (samples[0][0] + samples[samples.len() - 1][0]) / 2.0);
        // Two samples at the least, because one alone would look settled.
        let first = samples.partition_point(|&[t, _]| t < middle).min(samples.len().saturating_sub(2));
        let late = Self::over(&samples[first..], floor);
        if whole.motion == Motion::Drifting { late } else { Self { late_variation: late.late_variation, ..whole } }
    }

    fn over(samples: &[[f64; 2]], floor: f64) -> Self {
        let mean = time_mean(samples);
        let values = || samples.iter().map(|&[_, value]| value);
        let swing = values().fold(f64::MIN, f64::max) - values().fold(f64::MAX, f64::min);
        let size = mean.abs().max(floor);
        let late_variation = if samples.len() > 1 { swing / size } else { f64::INFINITY };
        if swing <= SETTLED * size {
            return Self { mean_a_cm2: mean, motion: Motion::Settled, late_variation };
        }
        // A rise through the mean counts only after a real dip, so that ripples are not taken for periods.
        let (mut rises, mut dipped) = (Vec::new(), false);
        for (index, pair) in samples.windows(2).enumerate() {
            let ([t0, before], [t1, after]) = (pair[0], pair[1]);
            dipped |= before < mean - 0.1 * swing;
            if dipped && before < mean && after >= mean {
                rises.push((index + 1, [t0 + (t1 - t0) * (mean - before) / (after - before), mean]));
                dipped = false;
            }
        }
        let [(first, start), .., (last, end)] = rises[..] else {
            return Self { mean_a_cm2: mean, motion: Motion::Drifting, late_variation };
        };
        let frequency_thz = 1e3 * (rises.len() - 1) as f64 / (end[0] - start[0]);
        let periods = [&[start], &samples[first..last], &[end]].concat();
        Self {
            mean_a_cm2: time_mean(&periods),
            motion: Motion::Oscillating { swing_a_cm2: swing, frequency_thz },
            late_variation,
        }
    }
}

fn time_mean(samples: &[[f64; 2]]) -> f64 {
    let area: f64 = samples.windows(2).map(|pair| (pair[1][0] - pair[0][0]) * (pair[0][1] + pair[1][1]) / 2.0).sum();
    if let [first, .., last] = samples { area / (last[0] - first[0]) } else { samples[0][1] }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn sampled(current: impl Fn(f64) -> f64) -> HeldCurrent {
        let times = (0..400).map(|k| 1000.0 + 2.5 * f64::from(k) + f64::from(k).sin());
        HeldCurrent::of(&times.map(|t| [t, current(t)]).collect::<Vec<_>>(), 1.0)
    }

    #[test]
    fn an_oscillation_with_ripples_gives_its_own_mean_and_frequency() {
        let wave = |t: f64, thz: f64| (std::f64::consts::TAU * thz * t / 1e3).sin();
        let current = sampled(|t| 500.0 + 100.0 * wave(t, 2.5) + 5.0 * wave(t, 75.0));
        let Motion::Oscillating { swing_a_cm2, frequency_thz } = current.motion else { panic!("{current:?}") };
        assert!((current.mean_a_cm2 - 500.0).abs() < 0.2 && (frequency_thz - 2.5).abs() < 0.01, "{current:?}");
        assert!((200.0..=210.0).contains(&swing_a_cm2));
    }

    #[test]
    fn a_late_switch_is_left_out_of_the_mean() {
        let current = sampled(|t| if t < 1300.0 { 500.0 } else { 60.0 });
        assert!(current.motion == Motion::Settled && (current.mean_a_cm2 - 60.0).abs() < 1e-9, "{current:?}");
    }

    #[test]
    fn a_decay_is_no_oscillation_and_noise_about_zero_has_settled() {
        assert_eq!(sampled(|t| 500.0 * (1.0 + (-t / 500.0).exp())).motion, Motion::Drifting);
        assert_eq!(sampled(|t| 1e-4 * t.sin()).motion, Motion::Settled);
    }
}
