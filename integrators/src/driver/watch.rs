//! What a run knows of one trigger: the side of zero that it is on, and its events so far.

use super::progress::OrEnd;
use super::roots::{self, Function, Sample, Sampler};
use crate::{Crossing, Trigger};

/// Events accumulate once the time between them has fallen to this share of its longest, or of the time itself.
const SHORTEST_INTERVAL: f64 = 1e-9;
const TIME_RESOLUTION: f64 = 1e-12;
/// They also do if a bounce fails to come back after the intervals have fallen to this share: it was too small to see.
const SHORT_INTERVAL: f64 = 0.1;

#[derive(Clone, Copy)]
pub(super) struct Hit {
    pub t: f64,
    pub trigger: usize,
    /// The sign toward which it crosses.
    pub sign: f64,
    pub effect: Effect,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Effect {
    Record,
    Reset,
    End,
    /// It is no event, but the end of too many.
    Accumulate,
}

pub(super) struct TriggerState<'a> {
    pub trigger: &'a Trigger,
    sampler: Sampler,
    /// The function at the present time, less the offset.
    value: f64,
    /// After a reset, the rounding by which the function lies past its zero, until it is clear of that.
    offset: f64,
    /// The sign of the value, or 0 while it is on a zero.
    side: f64,
    leaving: Leaving,
    count: u64,
    /// The time of its latest reset or else of the start, the interval before that, and the longest interval.
    latest: f64,
    interval: f64,
    longest: f64,
    has_bounced: bool,
}

/// What it means when the function leaves the zero that it is on.
#[derive(Clone, Copy, PartialEq)]
enum Leaving {
    Nothing,
    Event,
    /// It was reset as it crossed toward this sign.
    Reset(f64),
}

fn sign(value: f64) -> f64 {
    if value == 0.0 { 0.0 } else { value.signum() }
}

impl<'a> TriggerState<'a> {
    pub fn new(trigger: &'a Trigger, (t, value): Sample) -> Self {
        let halts = trigger.reset.is_some() || trigger.terminal == Some(1);
        let leaving = if halts && trigger.crossing == Crossing::Either { Leaving::Nothing } else { Leaving::Event };
        let leaving = if value == 0.0 { leaving } else { Leaving::Nothing };
        let (side, count, latest, interval, longest) = (sign(value), 0, t, 0.0, 0.0);
        Self {
            trigger,
            sampler: Sampler::new(),
            value,
            offset: 0.0,
            side,
            leaving,
            count,
            latest,
            interval,
            longest,
            has_bounced: false,
        }
    }

    /// Appends its events in the step from `start` to the sample `end`, up to the first that stops the step.
    pub fn scan(
        &mut self,
        index: usize,
        (start, end): (f64, Sample),
        function: &mut Function,
        hits: &mut Vec<Hit>,
    ) -> OrEnd {
        let offset = self.offset;
        let function = &mut |t| Ok(function(t)? - offset);
        let (mut before, mut count) = ((start, self.value), self.count);
        self.sampler.sample(function, [before, (end.0, end.1 - offset)])?;
        for &sample in &self.sampler.samples {
            let (side, pair) = (self.side, [std::mem::replace(&mut before, sample), sample]);
            self.side = sign(sample.1);
            if self.side == side {
                continue;
            }
            let toward = if side == 0.0 { self.side } else { -side };
            let t = match (side, std::mem::replace(&mut self.leaving, Leaving::Nothing)) {
                (0.0, Leaving::Reset(crossed)) => {
                    let has_bounced = std::mem::replace(&mut self.has_bounced, toward != crossed);
                    if has_bounced && toward == crossed && self.interval < SHORT_INTERVAL * self.longest {
                        hits.push(Hit { t: pair[0].0, trigger: index, sign: toward, effect: Effect::Accumulate });
                        break;
                    }
                    continue;
                }
                _ if !self.trigger.takes(toward) => continue,
                (0.0, Leaving::Nothing) => continue,
                (0.0, Leaving::Event) => pair[0].0,
                _ => roots::locate(function, pair, side)?,
            };
            count += 1;
            let effect = match self.trigger {
                Trigger { terminal, .. } if *terminal == Some(count) => Effect::End,
                Trigger { reset: Some(_), .. } => Effect::Reset,
                _ => Effect::Record,
            };
            hits.push(Hit { t, trigger: index, sign: toward, effect });
            if effect != Effect::Record {
                break;
            }
        }
        if end.1.abs() > 2.0 * offset.abs() {
            self.offset = 0.0;
        }
        self.value = end.1 - self.offset;
        Ok(())
    }

    /// Counts an event that took place. True if it shows that they accumulate.
    pub fn count(&mut self, Hit { t, effect, .. }: Hit) -> bool {
        self.count += 1;
        if effect != Effect::Reset {
            return false;
        }
        let before = std::mem::replace(&mut self.interval, t - self.latest);
        (self.latest, self.longest) = (t, self.longest.max(self.interval));
        let shortest = (SHORTEST_INTERVAL * self.longest).max(TIME_RESOLUTION * t.abs());
        self.count > 2 && self.interval.max(0.1 * before) <= shortest
    }

    /// The time between its last two resets.
    pub fn interval(&self) -> f64 {
        self.interval
    }

    /// Goes on after a reset, given the function before it, after it, and once the state is consistent again. A
    /// value within `noise` is still on the zero.
    pub fn restart(&mut self, hit: Option<Hit>, [before, after, value]: [f64; 3], noise: f64) {
        let stays = |hit: &Hit| {
            after * hit.sign >= 0.0 && after.abs() <= 2.0 * before.abs() && value.abs() <= noise.max(2.0 * before.abs())
        };
        (self.offset, self.leaving) =
            hit.filter(stays).map_or((0.0, Leaving::Nothing), |hit| (value, Leaving::Reset(hit.sign)));
        self.value = value - self.offset;
        self.side = sign(self.value);
    }
}
