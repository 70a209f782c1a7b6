//! What happens within an accepted step: events, outputs and the stops of a solver that does not land on them.

use super::outcome::{Cause, Event, Status};
use super::progress::{OrEnd, Progress};
use super::settings::same_time;
use super::watch::{Effect, Hit, TriggerState};
use crate::dense::Interpolant;
use crate::linear::make_consistent;
use crate::{Settings, Trigger, Vector, vector};

/// Events within this share of a step of one another are simultaneous.
const SIMULTANEOUS: f64 = 1e-10;
/// The first step after a reset is at most this share of the time since the last, so that it resolves a bounce.
const FIRST_STEP_SHARE: f64 = 0.1;

impl Progress<'_> {
    /// Begins to watch the system's triggers from this start.
    pub fn watch(&mut self, y: &[f64]) -> OrEnd {
        for (index, trigger) in self.system.system().triggers().iter().enumerate() {
            let value = self.evaluate((index, trigger), self.t, y)?;
            self.watches.push(TriggerState::new(trigger, (self.t, value)));
        }
        Ok(())
    }

    /// Whether anything may yet ask for a state within a step.
    pub fn interpolates(&self) -> bool {
        !self.watches.is_empty()
            || self.dense_output.is_some()
            || self.outputs.next().is_some_and(|t| t < self.settings.t_end)
    }

    /// Reports what lies before the end (t, y) of a step. Where that stops the step, it gives the time, and leaves the
    /// state in `self.state`. The status is then `Ok` if the run goes on after a reset.
    pub fn look_within(
        &mut self,
        t: f64,
        y: &[f64],
        interpolant: &mut dyn Interpolant,
    ) -> OrEnd<Option<(f64, Status)>> {
        if self.state.len() != y.len() {
            self.state = Vector::zeros(y.len());
        }
        if let Some(stored) = &mut self.dense_output {
            stored.push(t, y, interpolant).map_err(|error| self.breakdown(error))?;
        }
        let mut hits = std::mem::take(&mut self.hits);
        let end = self.find_hits(t, y, interpolant, &mut hits)?;
        let mut pending = hits.iter().copied().peekable();
        let is_inner = |stop: &f64| *stop < t && !same_time(*stop, t);
        loop {
            let hit = pending.peek().map(|hit| hit.t);
            let times = [self.outputs.next(), self.stops.next().filter(is_inner), hit];
            let Some(now) =
                times.into_iter().flatten().reduce(f64::min).filter(|&now| now < end.unwrap_or(t) || hit.is_some())
            else {
                break;
            };
            self.write_state(now, (t, y), interpolant)?;
            if end == Some(now) {
                break;
            }
            let state = std::mem::replace(&mut self.state, Vector::zeros(0));
            let mut told = Ok(());
            while let Some(hit) = pending.next_if(|hit| hit.t <= now) {
                told = told.and(self.tell_hit(hit, &state).map(drop));
            }
            told = told.and(self.report_due(now, &state));
            self.state = state;
            if let Err(status) = told {
                return Ok(Some((now, status)));
            }
        }
        let last: Vec<Hit> = pending.collect();
        self.hits = hits;
        Ok(end.map(|end| (end, self.halt(end, &last).err().unwrap_or(Status::Ok))))
    }

    /// Lists the step's events in order, up to those that stop it, whose time it gives.
    fn find_hits(
        &mut self,
        t: f64,
        y: &[f64],
        interpolant: &mut dyn Interpolant,
        hits: &mut Vec<Hit>,
    ) -> OrEnd<Option<f64>> {
        hits.clear();
        let mut watches = std::mem::take(&mut self.watches);
        for (index, watch) in watches.iter_mut().enumerate() {
            let trigger = (index, watch.trigger);
            let span = (self.t, (t, self.evaluate(trigger, t, y)?));
            let mut function = |time: f64| {
                self.write_state(time, (t, y), interpolant)?;
                self.evaluate(trigger, time, &self.state)
            };
            watch.scan(index, span, &mut function, hits)?;
        }
        self.watches = watches;
        hits.sort_by(|a, b| a.t.total_cmp(&b.t));
        let Some(first) = hits.iter().find(|hit| hit.effect != Effect::Record).map(|hit| hit.t) else {
            return Ok(None);
        };
        let margin = SIMULTANEOUS * (t - self.t) + 8.0 * f64::EPSILON * first.abs();
        hits.retain(|hit| hit.t <= first + margin);
        let end = hits[hits.len() - 1].t;
        hits.iter_mut().filter(|hit| hit.t >= first - margin).for_each(|hit| hit.t = end);
        Ok(Some(end))
    }

    /// Takes the events that stop a step, at the state in `self.state`.
    fn halt(&mut self, t: f64, hits: &[Hit]) -> OrEnd {
        let mut y = std::mem::replace(&mut self.state, Vector::zeros(0));
        let (start, mut result) = (std::mem::replace(&mut self.t, t), Ok(()));
        let mut accumulating = hits.iter().find(|hit| hit.effect == Effect::Accumulate).map(|hit| hit.trigger);
        for &hit in hits.iter().filter(|hit| hit.effect != Effect::Accumulate) {
            match self.tell_hit(hit, &y) {
                Ok(accumulates) => accumulating = accumulating.or(accumulates.then_some(hit.trigger)),
                Err(status) => result = Err(status),
            }
        }
        if let Some(hit) = hits.iter().find(|hit| hit.effect == Effect::End) {
            self.cause.set(Some(Cause::Terminal { trigger: hit.trigger }));
        } else if let Some(trigger) = accumulating {
            self.cause.set(Some(Cause::Accumulation { trigger }));
            result = Err(self.failure(format_args!("the occurrences of event {} accumulate", trigger + 1)));
        } else {
            result = self.reset(hits, &mut y).and(result);
        }
        (self.t, self.state) = (start, y);
        result
    }

    fn reset(&mut self, hits: &[Hit], y: &mut [f64]) -> OrEnd {
        let values = |progress: &Self, y: &[f64]| -> OrEnd<Vec<f64>> {
            let triggers = progress.watches.iter().map(|watch| watch.trigger).enumerate();
            triggers.map(|trigger| progress.evaluate(trigger, progress.t, y)).collect()
        };
        let before = values(self, y)?;
        // Meeting a DAE's algebraic equations moves a function by about the tolerance even without a reset.
        let mut unreset = self.system.mass().is_some_and(|mass| mass.is_singular()).then(|| y.to_vec());
        self.longest_first_step = f64::INFINITY;
        for hit in hits {
            let watch = &self.watches[hit.trigger];
            let Some(reset) = &watch.trigger.reset else { continue };
            reset(self.true_time(self.t), y);
            if !vector::max_abs(y).is_finite() {
                self.cause.set(Some(Cause::BadTrigger { trigger: hit.trigger }));
                return Err(self
                    .failure(format_args!("the reset of event {} gave a state that is not finite", hit.trigger + 1)));
            }
            if watch.interval() > 0.0 {
                self.longest_first_step = self.longest_first_step.min(FIRST_STEP_SHARE * watch.interval());
            }
        }
        let after = values(self, y)?;
        let mut now = after.clone();
        if let Some(unreset) = &mut unreset {
            let settings = Settings { t_start: self.t, ..self.settings.clone() };
            for state in [&mut *y, unreset] {
                make_consistent(self.system, state, &settings).map_err(|error| self.breakdown(error))?;
            }
            now = values(self, y)?;
        }
        let noise = unreset.map_or(Ok(vec![0.0; now.len()]), |unreset| values(self, &unreset))?;
        for (index, watch) in self.watches.iter_mut().enumerate() {
            let hit = hits.iter().copied().rfind(|hit| hit.trigger == index);
            watch.restart(hit, [before[index], after[index], now[index]], 2.0 * noise[index].abs());
        }
        Ok(())
    }

    /// True if its events accumulate.
    fn tell_hit(&mut self, hit: Hit, y: &[f64]) -> OrEnd<bool> {
        let accumulates = self.watches[hit.trigger].count(hit);
        self.tell(Event::Triggered { index: hit.trigger, t: self.true_time(hit.t), y }).map(|()| accumulates)
    }

    /// Writes the state at a time of the step that ends with (t, y) to `self.state`.
    fn write_state(&mut self, time: f64, (t, y): (f64, &[f64]), interpolant: &mut dyn Interpolant) -> OrEnd {
        if time < t {
            return interpolant.at(time, &mut self.state).map_err(|error| self.breakdown(error));
        }
        vector::copy(&mut self.state, y);
        Ok(())
    }

    fn evaluate(&self, (index, trigger): (usize, &Trigger), t: f64, y: &[f64]) -> OrEnd<f64> {
        let t = self.true_time(t);
        let value = (trigger.function)(t, y);
        if value.is_nan() {
            self.cause.set(Some(Cause::BadTrigger { trigger: index }));
            return Err(Status::Failed(format!("the function of event {} is NaN at t = {t:?}", index + 1)));
        }
        Ok(value.clamp(-f64::MAX.sqrt(), f64::MAX.sqrt()))
    }
}
