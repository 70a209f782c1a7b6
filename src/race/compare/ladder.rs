//! The search for the cheapest step or tolerance at which a method reaches an accuracy.
//!
//! It descends until a run hits the accuracy, or climbs until one misses it, and then narrows the gap between the
//! two. So a method is judged at its own best setting, wherever the first settings happened to fall.
//!
//! That takes the error and the cost to move with the tolerance, which they need not. So [`Ladder::next_probe`] then
//! looks at the decades that the search passed by.

use wigner_integrators::{Control, Settings};

use crate::race::policy::{Ladders, POLICY};
use crate::text::rounded;

const LADDER: &Ladders = &POLICY.ladder;

/// What a ladder varies.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum SettingKind {
    /// Steps over this interval, each of which takes at least `step_s` seconds.
    Steps {
        span: f64,
        step_s: f64,
    },
    Tolerances,
}

/// How a run ended.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Ending {
    /// At the end, with an error below 1.
    Error(f64),
    /// It diverged, failed or ended with no digit right, which says nothing about the next setting.
    Broke,
    OverBudget,
}

/// One run, as the search sees it.
#[derive(Clone, Copy, Debug)]
pub(super) struct Trial {
    pub setting: f64,
    pub ending: Ending,
    /// What it used of the budget.
    pub cost_s: f64,
    /// Its uses of the system.
    pub work: f64,
    /// The share of the interval that it covered.
    pub reached: f64,
    /// The share of its attempts at a step that were rejected.
    pub rejected: f64,
}

impl Trial {
    fn error(&self) -> Option<f64> {
        if let Ending::Error(error) = self.ending { Some(error.max(1e-300)) } else { None }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Next {
    Try(f64),
    /// The best hit stands. A perfect setting might save this share of its time.
    Found {
        slack: f64,
    },
    /// No run hit, and one that did would take too long.
    TooSlow(Projection),
    /// No run hit, and there is no setting left that fits the budget.
    Exhausted,
}

/// The seconds that a hit would take.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Projection {
    /// By the trend of the runs.
    pub likely_s: f64,
    /// Whether two runs at fixed steps have borne that trend out.
    pub is_confirmed: bool,
    pub least_s: f64,
}

#[derive(Clone, Debug)]
pub(super) struct Ladder {
    pub kind: SettingKind,
    pub first: f64,
    /// The error falls as the work to this power.
    pub order: f64,
    pub accuracy: f64,
    pub budget_s: f64,
    /// A run that costs this much is narrowed less.
    pub long_s: f64,
    /// A run that costs this much is too far behind the leader for a plateau in its error to matter.
    pub far_behind_s: f64,
    /// A miss that costs this much shows that a tighter setting cannot beat the method's other ladder.
    pub beaten_s: f64,
    pub trials: Vec<Trial>,
    /// How many of the trials were made in the search for a looser accuracy.
    pub inherited: usize,
}

impl SettingKind {
    pub fn control(self, setting: f64) -> Control {
        match self {
            Self::Steps { .. } => Control::Step(setting),
            Self::Tolerances => Control::Tolerance(setting),
        }
    }

    /// The setting of a run, if it lies on this ladder.
    pub fn setting(self, control: Control) -> Option<f64> {
        match (self, control) {
            (Self::Steps { .. }, Control::Step(setting)) | (Self::Tolerances, Control::Tolerance(setting)) => {
                Some(setting)
            }
            _ => None,
        }
    }

    /// The nearest setting that is short to write, or that cuts the interval into few steps exactly.
    pub fn snap(self, setting: f64) -> f64 {
        match self {
            Self::Steps { span, .. } if span / setting < 100.0 => {
                let count = (span / setting).round().max(1.0);
                let exact = span / count;
                // The fewest digits that `wigner run` turns into just so many steps.
                let up = |digits: usize| {
                    let unit = 10f64.powi(exact.log10().floor() as i32 + 1 - digits as i32);
                    rounded((exact / unit - 1e-9).ceil() * unit, digits)
                };
                (3..6).map(up).find(|&step| step * (count - 1.0) < span * (1.0 - 1e-6)).unwrap_or(exact)
            }
            Self::Steps { .. } => rounded(setting, 3),
            Self::Tolerances => rounded(setting.clamp(LADDER.tolerances[0], LADDER.tolerances[1]), 2),
        }
    }

    /// The factor between the levels of the whole ladder.
    fn spacing(self) -> f64 {
        if self == Self::Tolerances { 10.0 } else { 2.0 }
    }

    /// The setting times about `factor`, at most two levels away. It differs from the setting unless the ladder ends here.
    fn shift(self, setting: f64, factor: f64) -> f64 {
        let least = match self {
            Self::Steps { span, .. } => 1.03 + setting / span,
            Self::Tolerances => 1.15,
        };
        let size = factor.max(1.0 / factor).clamp(least, self.spacing().powi(2));
        self.snap(if factor > 1.0 { setting * size } else { setting / size })
    }
}

impl Ladder {
    pub fn next(&self) -> Next {
        let hit = self.loosest(|trial| trial.error().is_some_and(|error| error <= self.accuracy));
        let next = match hit {
            _ if self.trials.is_empty() => Next::Try(self.kind.snap(self.first)),
            None => self.descend(),
            Some(hit) => match self.tightest(|trial| trial.setting > hit.setting) {
                Some(miss) => self.narrow(hit, miss),
                None => self.climb(hit),
            },
        };
        let is_open = |setting: f64| !self.tried_near(setting, 1.001) && !self.is_spent();
        let end = match next {
            Next::Try(setting) if is_open(setting) => return next,
            Next::Try(_) => hit.map_or(Next::Exhausted, |_| Next::Found { slack: 0.0 }),
            end => end,
        };
        self.tighter_and_cheaper().filter(|&setting| is_open(setting)).map_or(end, Next::Try)
    }

    /// The next decade down, while a tighter tolerance may save more in rejected steps than it costs.
    fn tighter_and_cheaper(&self) -> Option<f64> {
        let (last, cheapest) = (self.tightest(|_| true)?, self.cheapest_hit()?);
        let may_save =
            last.error().is_some() && (1.0 - last.rejected) * last.work < (1.0 - LADDER.many_rejected) * cheapest.work;
        may_save.then(|| self.kind.snap(last.setting / self.kind.spacing()))
    }

    /// A tolerance that may do better than the trend says: each decade in turn, and then those around the cheapest hit.
    pub fn next_probe(&self) -> Option<f64> {
        let cheapest = self.cheapest_hit();
        let likely = cheapest.map_or(1e-2 * self.accuracy, |hit| hit.setting);
        let decades = (-5..=2).map(|power| self.accuracy * 10f64.powi(power));
        let mut probes: Vec<f64> = decades.map(|tolerance| self.kind.snap(tolerance)).collect();
        probes.sort_by(|a, b| (a / likely).ln().abs().total_cmp(&(b / likely).ln().abs()));
        probes.extend(cheapest.iter().flat_map(|hit| [2.0, 0.5].map(|factor| self.kind.snap(hit.setting * factor))));
        let open = self.kind == SettingKind::Tolerances && !self.is_spent();
        probes.into_iter().find(|&probe| open && !self.tried_near(probe, 1.4))
    }

    /// Whether a tighter tolerance has already proved clearly cheaper than a looser one.
    pub fn cost_is_erratic(&self) -> bool {
        let cheaper = |tighter: &Trial| {
            self.trials.iter().any(|looser| looser.setting > tighter.setting && looser.work > 1.5 * tighter.work)
        };
        self.trials.iter().filter(|trial| trial.error().is_some()).any(cheaper)
    }

    pub fn cheapest_hit(&self) -> Option<&Trial> {
        let hits = self.trials.iter().filter(|trial| trial.error().is_some_and(|error| error <= self.accuracy));
        hits.min_by(|a, b| a.work.total_cmp(&b.work))
    }

    /// The next level of the whole ladder, which ends at an error of `floor` or at the budget.
    pub fn next_level(&self, floor: f64) -> Option<f64> {
        let spacing = self.kind.spacing();
        let loosest = self.loosest(|trial| trial.error().is_some())?.setting;
        let levels = (-1..LADDER.most_trials as i32).map(|k| self.kind.snap(self.first / spacing.powi(k)));
        let in_reach = |&setting: &f64| {
            let Some(above) = self.tightest(|trial| trial.setting > setting) else { return true };
            let ended = above.ending == Ending::OverBudget || above.error().is_some_and(|error| error < floor);
            !ended && above.cost_s * self.work_ratio(above.setting / setting) < self.budget_s && self.fits(setting)
        };
        let hopeless = |setting: f64| self.loosest(|t| (loosest..setting).contains(&t.setting) && t.error().is_none());
        levels
            .take_while(in_reach)
            .find(|&setting| !self.tried_near(setting, spacing.powf(0.3)) && hopeless(setting).is_none())
    }

    /// How a search ends that is stopped early. Without a hit, it gives the least that one is likely to cost.
    pub fn cut_short(&self) -> Next {
        if self.cheapest_hit().is_some() {
            return Next::Found { slack: LADDER.long_run_slack };
        }
        let projected_s = |trial: &Trial| match trial.error() {
            Some(error) => trial.cost_s * self.work_ratio((error / self.accuracy).powf(1.0 / self.nominal_slope())),
            None => {
                trial.cost_s / trial.reached.max(f64::MIN_POSITIVE)
                    * if trial.ending == Ending::Broke { 2.0 } else { 1.0 }
            }
        };
        self.tightest(|trial| trial.reached > 0.0).map_or(Next::Exhausted, |trial| self.too_slow(projected_s(trial)))
    }

    /// A hit needs a tighter setting than any miss, and equal steps cost the same. Nothing else is sure.
    fn too_slow(&self, likely_s: f64) -> Next {
        let is_fixed = self.kind != SettingKind::Tolerances;
        let whole_s = |trial: &Trial| match trial.ending {
            Ending::Broke if is_fixed && trial.reached > 0.0 => trial.cost_s / trial.reached,
            Ending::Broke => 0.0,
            _ => trial.cost_s,
        };
        let by_trend = |last: &Trial| {
            let (excess, seen) = (last.error()? / self.accuracy, self.seen_slope(last).filter(|&seen| seen > 0.0)?);
            Some([seen, self.order].map(|slope| last.cost_s * excess.powf(1.0 / slope)))
        };
        let room = LADDER.projection_error.sqrt();
        let trend = self.tightest(|trial| trial.error().is_some()).filter(|_| is_fixed).and_then(by_trend);
        let is_confirmed =
            trend.is_some_and(|both| both.iter().all(|cost_s| (1.0 / room..room).contains(&(cost_s / likely_s))));
        Next::TooSlow(Projection {
            likely_s,
            is_confirmed,
            least_s: self.trials.iter().map(whole_s).fold(0.0, f64::max),
        })
    }

    /// The power of the setting with which the error fell to that of this run.
    fn seen_slope(&self, last: &Trial) -> Option<f64> {
        let before = self.tightest(|trial| trial.setting > last.setting)?;
        Some((before.error()? / last.error()?).ln() / (before.setting / last.setting).ln())
    }

    /// Whether the search ended because a shorter step would not fit the budget, with the last one still unstable.
    pub fn needs_shorter_steps(&self) -> bool {
        let last = self.tightest(|_| true).filter(|last| last.ending == Ending::Broke);
        last.is_some_and(|last| !self.fits(last.setting / self.kind.spacing()))
    }

    fn climb(&self, hit: &Trial) -> Next {
        // Where stability sets the steps, a looser tolerance saves nothing.
        let no_gain = |tighter: &Trial| 9.0 * tighter.setting < hit.setting && tighter.work < 1.02 * hit.work;
        if self.trials.iter().any(|tighter| tighter.error().is_some() && no_gain(tighter)) {
            return Next::Found { slack: 0.0 };
        }
        let room = self.accuracy / hit.error().unwrap_or(self.accuracy);
        let saving = 1.0 - room.powf(-1.0 / self.order);
        if hit.cost_s > self.far_behind_s.max(self.long_s) && saving < LADDER.long_run_slack {
            return Next::Found { slack: LADDER.long_run_slack };
        }
        // Where the error has stopped following the tolerance, short strides would take many runs.
        let as_wrong = |tighter: &Trial| tighter.error().zip(hit.error()).is_some_and(|(its, own)| its > 0.8 * own);
        let is_level = self.kind == SettingKind::Tolerances
            && self.loosest(|trial| trial.setting < hit.setting).is_some_and(as_wrong);
        let factor = (1.2 * room).powf(1.0 / self.nominal_slope());
        Next::Try(self.kind.shift(hit.setting, if is_level { factor.max(self.kind.spacing()) } else { factor }))
    }

    fn narrow(&self, hit: &Trial, miss: &Trial) -> Next {
        let gap = miss.setting / hit.setting;
        let hit_error = hit.error().unwrap_or(self.accuracy);
        // Between a hit and the onset of instability, the error is no power of the setting.
        let slope = miss.error().map(|error| (error / hit_error).ln() / gap.ln());
        let slope = slope.filter(|&slope| slope <= 2.0 * self.nominal_slope());
        let share_to = |error: f64| slope.map(|slope| (error / hit_error).ln() / (slope * gap.ln()));
        // A miss may be far cheaper only because it skipped what the accuracy needs, so the order bounds the saving.
        let seen_saving = miss.error().map_or(f64::INFINITY, |_| hit.work / miss.work);
        let whole_saving = seen_saving.min(self.work_ratio(gap));
        let slack = (1.0 - whole_saving.powf(-share_to(self.accuracy).unwrap_or(1.0))).max(0.0);
        // Long runs are narrowed less. The ranking ties whatever the slack could reorder.
        let enough = if hit.cost_s < self.long_s { LADDER.slack } else { LADDER.long_run_slack };
        if slack <= enough || gap < 1.02 {
            return Next::Found { slack: slack.min(enough) };
        }
        let share = share_to(LADDER.aim * self.accuracy).map_or(0.5, |share| share.clamp(0.1, 0.9));
        Next::Try(self.kind.snap(hit.setting * gap.powf(share)))
    }

    fn descend(&self) -> Next {
        let is_over = |trial: &Trial| trial.ending == Ending::OverBudget;
        if self.trials.iter().filter(|trial| is_over(trial)).count() >= 2 {
            return Next::Exhausted;
        }
        let over = self.loosest(is_over);
        let Some(last) = self.tightest(|trial| !is_over(trial)) else {
            return over.map_or(Next::Exhausted, |over| self.retreat(over));
        };
        let factor = match last.error() {
            Some(_) if last.cost_s > self.beaten_s => return Next::Exhausted,
            Some(error) => match self.predict(last, error) {
                Ok(factor) => factor,
                Err(seconds) => return self.too_slow(seconds),
            },
            None if self.keeps_breaking() => return Next::Exhausted,
            None => self.kind.spacing().powi(if self.trials.len() < 3 { -1 } else { -2 }),
        };
        let wanted = self.kind.shift(last.setting, factor);
        match over {
            Some(over) if last.setting < 1.2 * over.setting => Next::Exhausted,
            Some(over) if wanted < 1.1 * over.setting => {
                Next::Try(self.kind.snap((last.setting * over.setting).sqrt()))
            }
            _ => {
                let shorter = [wanted, self.kind.shift(last.setting, factor.sqrt())];
                shorter.into_iter().find(|&setting| self.fits(setting)).map_or(Next::Exhausted, Next::Try)
            }
        }
    }

    /// The factor on the last setting that should hit, or the seconds that a hit would take if that is out of reach.
    fn predict(&self, last: &Trial, error: f64) -> Result<f64, f64> {
        let excess = error / (LADDER.aim * self.accuracy);
        let (seen, nominal) = (self.seen_slope(last), self.nominal_slope());
        // The doubt goes to the method: the faster of the two rates, and far more room after one run than after two.
        let hopeful = seen.map_or(nominal, |seen| seen.max(nominal));
        let seconds = last.cost_s * self.work_ratio(excess.powf(1.0 / hopeful));
        let room = if seen.is_some() { 1.5 } else { 10.0 };
        if seconds > room * self.budget_s && last.cost_s > 0.2 * LADDER.long_run * self.budget_s {
            return Err(seconds);
        }
        if seconds > self.budget_s {
            return Ok(1.0 / self.kind.spacing());
        }
        // As fixed steps shorten, their error comes to fall at the method's order.
        let least = if self.kind == SettingKind::Tolerances { 0.6 } else { 1.0 };
        Ok(excess.powf(-1.0 / seen.map_or(nominal, |seen| seen.clamp(least * nominal, 1.3 * nominal))))
    }

    /// A step that is too long for stability fails at once. Long runs that still break down have another cause.
    fn keeps_breaking(&self) -> bool {
        let broken = || self.trials.iter().filter(|trial| trial.ending == Ending::Broke);
        let patience = if self.kind == SettingKind::Tolerances { 1.0 } else { LADDER.long_run };
        broken().count() >= 4 && broken().map(|trial| trial.cost_s).sum::<f64>() > patience * self.budget_s
    }

    /// A looser setting, after a first run that was over budget.
    fn retreat(&self, over: &Trial) -> Next {
        let covered = over.reached * (self.budget_s / over.cost_s).max(1.0);
        match self.kind {
            SettingKind::Steps { .. } => Next::Try(self.kind.snap(over.setting * (1.5 / covered).max(2.0))),
            SettingKind::Tolerances if covered > 0.4 => Next::Try(self.kind.shift(over.setting, 30.0)),
            SettingKind::Tolerances => Next::Exhausted,
        }
    }

    /// Whether a run at this setting might end within the budget.
    fn fits(&self, setting: f64) -> bool {
        let SettingKind::Steps { span, step_s } = self.kind else { return true };
        let steps = |trial: &Trial| trial.reached * span / trial.setting;
        let seen = self.trials.iter().filter(|trial| steps(trial) >= 50.0).map(|trial| trial.cost_s / steps(trial));
        let count = span / setting;
        count < Settings::MAX_STEPS as f64 && count * seen.reduce(f64::min).unwrap_or(step_s) < self.budget_s
    }

    /// The error falls as the setting to this power.
    fn nominal_slope(&self) -> f64 {
        if self.kind == SettingKind::Tolerances { 1.0 } else { self.order }
    }

    /// How many times the work grows when the setting shrinks by this factor.
    fn work_ratio(&self, factor: f64) -> f64 {
        factor.powf(self.nominal_slope() / self.order)
    }

    fn is_spent(&self) -> bool {
        self.trials.len() >= self.inherited + LADDER.most_trials
    }

    fn tried_near(&self, setting: f64, within: f64) -> bool {
        self.trials.iter().any(|trial| (1.0 / within..within).contains(&(trial.setting / setting)))
    }

    fn loosest(&self, wanted: impl Fn(&Trial) -> bool) -> Option<&Trial> {
        self.trials.iter().filter(|trial| wanted(trial)).max_by(|a, b| a.setting.total_cmp(&b.setting))
    }

    fn tightest(&self, wanted: impl Fn(&Trial) -> bool) -> Option<&Trial> {
        self.trials.iter().filter(|trial| wanted(trial)).min_by(|a, b| a.setting.total_cmp(&b.setting))
    }
}

#[cfg(test)]
#[path = "ladder_tests.rs"]
mod tests;
