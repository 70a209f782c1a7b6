//! The tuning of one method from one start, for one accuracy: its linear solver, and its step or tolerance.

use wigner_integrators::{Control, Family, Info, Method, Settings, Stepping, supports};

use super::contest::Contest;
use super::entry::Entry;
use super::ladder::{Ending, Ladder, Next, SettingKind, Trial};
use super::linear_solver_search::{self, drop_losers, least_cost_s};
use super::reference_check::ReferenceCheck;
use crate::race::policy::POLICY;
use crate::race::record::{RaceStatus, SolverChoice, Timing};
use crate::race::trial::budget::Budget;
use crate::race::trial::history::CostHistory;
use crate::{Error, Result};

pub(super) struct Tuning<'t, 'a> {
    contest: &'t mut Contest<'a>,
    method: &'t dyn Method,
    info: Info,
    choice: SolverChoice,
    entry: &'t mut Entry,
    /// The method's runs from the previous start.
    earlier: &'t [Timing],
    /// What its runs for this accuracy have cost so far.
    spent_s: f64,
    check: ReferenceCheck,
}

impl<'t, 'a> Tuning<'t, 'a> {
    /// Keeps the `entry` up to date, so that it holds the runs so far if the time limit ends the search.
    pub fn tune(
        contest: &'t mut Contest<'a>,
        method: &'t dyn Method,
        earlier: &'t [Timing],
        entry: &'t mut Entry,
    ) -> Result<()> {
        let (info, choice, check) = (method.info(), contest.race.solver_choice(), ReferenceCheck::default());
        let mut tuning = Self { contest, method, info, choice, entry, earlier, spent_s: 0.0, check };
        if tuning.entry.skipped.is_none() {
            tuning.entry.skipped = match tuning.search_ladders() {
                Err(Error::Input(refusal)) => Some(refusal),
                other => other.map(|()| None)?,
            };
        }
        tuning.entry.searched.push(tuning.contest.accuracy);
        Ok(())
    }

    fn search_ladders(&mut self) -> Result<()> {
        supports(self.method, self.contest.runner.problem.system())?;
        self.choice = self.entry.choice.unwrap_or(self.choice);
        for (index, (kind, given)) in self.ladders().into_iter().enumerate() {
            if index > 0 && (self.fixed_steps_are_hopeless(kind) || self.allowance_left_s() <= 0.0) {
                break;
            }
            if given.is_empty() {
                self.search_ladder(kind, index == 0)?;
            } else if self.is_first_accuracy() {
                self.run_given(kind, given)?;
            }
        }
        self.entry.choice = Some(self.choice);
        Ok(())
    }

    fn is_first_accuracy(&self) -> bool {
        self.entry.searched.is_empty()
    }

    /// Runs at each setting that the user gave.
    fn run_given(&mut self, kind: SettingKind, given: &[f64]) -> Result<()> {
        let first = kind.control(given[0]);
        let has_run = self.warm_up(first)? && self.choose_solver(first, true)?;
        for &setting in &given[usize::from(has_run)..] {
            let run = self.attempt(kind.control(setting), self.given_budget(), true, None)?.0;
            self.record(run)?;
        }
        Ok(())
    }

    /// Searches one ladder. The first run of the method's `leading` one settles its linear solver.
    fn search_ladder(&mut self, kind: SettingKind, leading: bool) -> Result<()> {
        let mut ladder = self.ladder(kind);
        self.inherit(&mut ladder);
        if let Next::Try(setting) = ladder.next()
            && self.warm_up(kind.control(setting))?
            && leading
            && self.choose_solver(kind.control(setting), false)?
        {
            let winner = self.own_runs().last().map(|run| self.trial(setting, run));
            self.inherit(&mut ladder);
            ladder.trials.retain(|trial| trial.setting != setting);
            ladder.inherited = ladder.trials.len();
            ladder.trials.extend(winner);
        }
        if ladder.trials.is_empty() && self.hinted_setting(kind).is_some() {
            let (first, limit_s) = (ladder.first, ladder.budget_s);
            self.try_setting(&mut ladder, first, limit_s)?;
        }
        let is_settled = ladder.trials.len() == 1 && self.own_runs().last().is_some_and(|run| self.bears_out_hint(run));
        let end = if is_settled { Next::Found { slack: POLICY.ladder.long_run_slack } } else { self.search(ladder)? };
        self.entry.ends.push((self.contest.accuracy, end));
        self.entry.converged_to_other_solution |= std::mem::take(&mut self.check).converged_to_other_solution;
        Ok(())
    }

    /// The setting on this ladder that did best at the last size of the problem.
    fn hinted_setting(&self, kind: SettingKind) -> Option<f64> {
        self.contest.hints(self.info.name).find_map(|hint| kind.setting(hint.control()))
    }

    fn bears_out_hint(&self, run: &Timing) -> bool {
        self.contest.hints(self.info.name).any(|hint| run.bears_out(hint, self.contest.accuracy))
    }

    /// Warms the method up, and says whether it solves linear systems.
    fn warm_up(&self, control: Control) -> Result<bool> {
        let warm = self.contest.warm_up(self.method, &self.settings(control))?;
        Ok(warm.preconditioner.is_some() || warm.linear_solver.is_some())
    }

    /// Gives the ladder the method's runs on it so far, with the present linear solver.
    fn inherit(&self, ladder: &mut Ladder) {
        let is_open = self.choice == self.contest.race.solver_choice();
        let same_solver = |run: &&Timing| is_open || run.solver_choice() == self.choice;
        // A run that was stopped under a lower limit may finish now.
        let stands = |run: &&Timing| {
            run.status != RaceStatus::OverBudget || !run.outrun && run.spent_s >= ladder.budget_s * run.share_reached
        };
        let trial = |run: &Timing| Some(self.trial(ladder.kind.setting(run.control())?, run));
        ladder.trials = self.own_runs().filter(same_solver).filter(stands).filter_map(trial).collect();
        ladder.inherited = ladder.trials.len();
    }

    fn own_runs(&self) -> impl Iterator<Item = &Timing> {
        self.entry.own(self.contest.runs)
    }

    /// What the search may still spend. A method that is near the leader gets twice the usual allowance.
    fn allowance_left_s(&self) -> f64 {
        let is_near = self.best().is_some_and(|best| best.spent_s <= self.contest.far_behind_s());
        let allowance = self.contest.budget.of(self.contest.search_allowance_s() * if is_near { 2.0 } else { 1.0 });
        if self.contest.reference_moved { 0.0 } else { allowance.for_method(&self.info).seconds - self.spent_s }
    }

    /// The ladders that the method is searched on, each with the settings that the user gave for it. The likelier winner comes first.
    fn ladders(&self) -> Vec<(SettingKind, &'a [f64])> {
        let (race, span) = (self.contest.race, self.contest.runner.problem.span());
        // By the clock, a step may take less than a typical one.
        let step_s = if self.budget().by_clock {
            0.25 * self.contest.runner.problem.prices().rhs_s
        } else {
            self.budget().prices.rhs_s
        };
        let (steps, tolerances) =
            ((SettingKind::Steps { span, step_s }, &race.steps[..]), (SettingKind::Tolerances, &race.tolerances[..]));
        let adaptive_first = !self.contest.runner.problem.known().even_steps || self.iterates();
        match self.info.stepping {
            Stepping::Fixed => vec![steps],
            Stepping::FixedOrAdaptive if !steps.1.is_empty() => vec![steps],
            Stepping::FixedOrAdaptive if tolerances.1.is_empty() && adaptive_first => vec![tolerances, steps],
            Stepping::FixedOrAdaptive if tolerances.1.is_empty() => vec![steps, tolerances],
            _ => vec![tolerances],
        }
    }

    /// At fixed steps an iteration goes on to rounding, which cannot rescue a method that is far behind at tolerances.
    fn fixed_steps_are_hopeless(&self, kind: SettingKind) -> bool {
        let far_behind = self.contest.runner.problem.is_large()
            || self.best().is_none_or(|best| best.spent_s > 2.0 * self.contest.far_behind_s());
        self.contest.pruning.is_some() && kind != SettingKind::Tolerances && self.iterates() && far_behind
    }

    fn iterates(&self) -> bool {
        self.info.family() == Family::Implicit
    }

    fn ladder(&self, kind: SettingKind) -> Ladder {
        let (race, accuracy, budget_s) = (self.contest.race, self.contest.accuracy, self.search_budget().seconds);
        let far_behind_s = self.contest.far_behind_s();
        let long_s = (POLICY.ladder.long_run * self.budget().seconds)
            .min(self.contest.pruning.map_or(f64::INFINITY, |_| far_behind_s));
        // A slow method begins where it won from the last start, or at twice that step, which costs half or fails at once.
        // A quick one begins higher, which fills the diagram.
        let won = self
            .earlier
            .iter()
            .filter(|run| run.hits(accuracy) && run.tol.is_some() == (kind == SettingKind::Tolerances));
        let hint = won.min_by_key(|run| run.evaluations());
        let hint = hint.filter(|run| run.spent_s > long_s && !race.whole_ladder);
        let first = match kind {
            SettingKind::Steps { span, .. } => hint.and_then(|run| run.dt).map(|dt| 2.0 * dt).unwrap_or_else(|| {
                let eight_reference_steps = 8.0 * span / self.contest.reference.steps();
                eight_reference_steps.min(span / 4.0).log2().round().exp2()
            }),
            // A multistep method's error is far above its tolerance.
            SettingKind::Tolerances if self.info.order.is_none() => {
                hint.and_then(|run| run.tol).unwrap_or(1e-2 * accuracy)
            }
            SettingKind::Tolerances => hint.and_then(|run| run.tol).unwrap_or(accuracy.min(1e-2)),
        };
        let first = self.hinted_setting(kind).unwrap_or(first);
        let order = f64::from(self.info.order.unwrap_or(POLICY.ladder.variable_order).max(1));
        let budget_s = budget_s.min(self.outrun_s());
        let rival = self.best().filter(|_| !self.iterates());
        let beaten_s = rival.map_or(f64::INFINITY, |best| (1.0 - POLICY.ladder.slack) * best.spent_s);
        let (first, trials) = (kind.snap(first), Vec::new());
        Ladder { kind, first, order, accuracy, budget_s, long_s, far_behind_s, beaten_s, trials, inherited: 0 }
    }

    /// Settles the linear solver and the preconditioner, and says whether there was a choice. The winner's run is then the latest.
    fn choose_solver(&mut self, control: Control, given: bool) -> Result<bool> {
        let (problem, asked) = (self.contest.runner.problem, self.contest.race.solver_choice());
        let mut candidates =
            linear_solver_search::candidates(problem, asked, &self.info, self.contest.reference.is_stiff());
        if candidates.len() < 2 {
            return Ok(false);
        }
        // The choice for the last accuracy or start leads, and what was stopped there gets no further run.
        let before: Vec<&Timing> =
            if self.is_first_accuracy() { self.earlier.iter().collect() } else { self.own_runs().collect() };
        let runs_with = |choice| before.iter().filter(move |run| run.solver_choice().is(choice));
        candidates.sort_by_key(|&choice| std::cmp::Reverse(runs_with(choice).count()));
        candidates
            .sort_by_key(|&choice| !self.contest.hints(self.info.name).any(|hint| hint.solver_choice().is(choice)));
        if before.iter().any(|run| run.error.is_some()) {
            candidates.retain(|&choice| runs_with(choice).any(|run| run.error.is_some()));
        }
        if problem.is_large() && self.contest.pruning.is_some() && !given {
            drop_losers(&mut candidates, self.contest.runs);
        }
        let budget = if given { self.given_budget() } else { self.search_budget() };
        let (mut runs, mut leader) = (Vec::<(Timing, CostHistory)>::new(), 0);
        for choice in candidates {
            if runs.get(leader).is_some_and(|(leading, _)| least_cost_s(problem, choice) > leading.spent_s) {
                continue;
            }
            self.choice = choice;
            let (run, history) = self.attempt(control, budget, given, runs.get(leader).map(|(_, history)| history))?;
            if runs.get(leader).is_some_and(|(_, leading)| history.beats(leading)) {
                leader = runs.len();
            }
            // Which direct solver is best changes with the size, although the counts do not.
            let is_settled = self.contest.hints(self.info.name).any(|hint| run.has_counts_of(hint))
                && problem.found_structure().is_none();
            runs.push((run, history));
            // Where the likely best is far behind the other methods, no solver will make up for that.
            let spent_s: f64 = runs.iter().map(|(run, _)| run.spent_s).sum();
            if is_settled || !given && spent_s > 0.5 * self.allowance_left_s() {
                break;
            }
        }
        let winner = runs.remove(leader).0;
        self.choice = winner.solver_choice();
        // The user's settings each get one row.
        runs.into_iter().filter(|_| !given).try_for_each(|(run, _)| self.record(run))?;
        self.record(winner).map(|()| true)
    }

    fn search(&mut self, mut ladder: Ladder) -> Result<Next> {
        let mut end = self.follow(&mut ladder)?;
        let (found, mut probed_s) = (ladder.cheapest_hit().is_some(), 0.0);
        let may_probe = |tuning: &Self, ladder: &Ladder, probed_s: f64| {
            probed_s < tuning.probing_allowance_s(ladder) && tuning.allowance_left_s() > 0.0
        };
        while let Some(probe) = ladder.next_probe().filter(|_| may_probe(self, &ladder, probed_s)) {
            let limit_s = ladder.budget_s.min(self.outrun_s());
            probed_s += self.try_setting(&mut ladder, probe, limit_s)?;
            if !found && ladder.cheapest_hit().is_some() {
                end = self.follow(&mut ladder)?;
            }
        }
        let floor = (POLICY.reference.margin * self.contest.reference.error).max(POLICY.reference.finest_accuracy);
        let goes_on = self.contest.race.whole_ladder && self.is_first_accuracy();
        while let Some(setting) = ladder.next_level(floor).filter(|_| goes_on) {
            self.try_setting(&mut ladder, setting, f64::INFINITY)?;
        }
        Ok(end)
    }

    fn follow(&mut self, ladder: &mut Ladder) -> Result<Next> {
        loop {
            match ladder.next() {
                Next::Try(_) if self.allowance_left_s() <= 0.0 => return Ok(ladder.cut_short()),
                Next::Exhausted if self.is_pruned_unstable(ladder) => return Ok(ladder.cut_short()),
                Next::Try(setting) => self.try_setting(ladder, setting, ladder.budget_s)?,
                end => return Ok(end),
            };
        }
    }

    /// Whether it was only the pruning that kept a fixed step from becoming stable, so that it has not truly diverged.
    fn is_pruned_unstable(&self, ladder: &Ladder) -> bool {
        self.contest.pruning.is_some()
            && !self.contest.runner.problem.known().even_steps
            && ladder.needs_shorter_steps()
    }

    /// The cost of an explicit or IMEX step is fixed, so there a tighter tolerance is never much cheaper.
    fn probing_allowance_s(&self, ladder: &Ladder) -> f64 {
        let (iterates, probing_s) = (self.iterates(), POLICY.ladder.probing_s);
        let cheapest_s = ladder.trials.iter().map(|trial| trial.cost_s).fold(f64::INFINITY, f64::min);
        match ladder.cheapest_hit() {
            Some(hit) if iterates && hit.cost_s < probing_s && ladder.cost_is_erratic() => 5.0 * probing_s,
            Some(hit) if hit.cost_s < 0.05 * probing_s || iterates && hit.cost_s < 0.25 * probing_s => probing_s,
            Some(_) => 0.0,
            None if iterates && self.contest.pruning.is_none() => (2.0 * ladder.budget_s).max(1.0),
            None if cheapest_s < 0.25 * probing_s => probing_s,
            None => 0.0,
        }
    }

    /// Gives what the run cost.
    fn try_setting(&mut self, ladder: &mut Ladder, setting: f64, limit_s: f64) -> Result<f64> {
        let budget = self.search_budget();
        let mut run =
            self.attempt(ladder.kind.control(setting), budget.of(budget.seconds.min(limit_s)), false, None)?.0;
        if limit_s < budget.seconds && self.best().is_some() {
            mark_outrun(&mut run, "a better setting");
        }
        let trial = self.trial(setting, &run);
        ladder.trials.push(trial);
        self.record(run).map(|()| trial.cost_s)
    }

    fn trial(&self, setting: f64, run: &Timing) -> Trial {
        let ending = match run.error {
            Some(error) if error < 1.0 || error <= self.contest.accuracy => Ending::Error(error),
            _ if run.status == RaceStatus::OverBudget => Ending::OverBudget,
            _ => Ending::Broke,
        };
        let work = run.evaluations().max(1) as f64;
        let rejected = run.rejected.map_or(0.0, |rejected| rejected as f64 / (run.steps + rejected).max(1) as f64);
        Trial { setting, ending, cost_s: run.spent_s, work, reached: run.share_reached, rejected }
    }

    /// Makes one run, which ends if it falls behind a `leader`. The error of a setting that the user has `given` is
    /// resolved however small.
    fn attempt(
        &mut self,
        control: Control,
        budget: Budget,
        given: bool,
        leader: Option<&CostHistory>,
    ) -> Result<(Timing, CostHistory)> {
        let (runner, settings, mut history) = (self.contest.runner, self.settings(control), CostHistory::default());
        let (prunes, mut behind) =
            (self.contest.pruning.is_some() && runner.problem.known().even_steps && !given, false);
        let pace = self.contest.pace().filter(|_| !given && !budget.by_clock);
        let (outcome, path) = runner.run_in_budget(self.method, &settings, budget, |now| {
            let modelled_s = now.modelled_s(&budget.prices);
            history.record(now.fraction, modelled_s);
            behind = leader.is_some_and(|leader| history.is_behind(leader));
            // Where steps stay of one order of length, the first part of a run tells what all of it will cost.
            let hopeless = prunes && modelled_s > budget.seconds * f64::max(0.2, 2.5 * now.fraction)
                || pace.is_some_and(|(leading, factor)| history.is_hopeless(leading, factor));
            !behind && !hopeless
        })?;
        let mut run = Timing::new(runner.problem, &runner.start.name, &self.info, control, &outcome);
        (run.spent_s, run.given) = (self.budget().spent_s(&self.info, control, &outcome), given);
        if behind {
            mark_outrun(&mut run, "another linear solver or preconditioner");
        }
        if given && run.status == RaceStatus::Ok {
            self.contest.reference.resolve(&path)?;
        }
        let accuracies = self.contest.race.ranked_at();
        self.contest.reference.judge(&mut run, &path, &accuracies);
        self.check.record_miss(self.contest, self.method, &settings, &run, path)?;
        history.finish(run.status == RaceStatus::Ok);
        self.contest.note_pace(&run, &history);
        Ok((run, history))
    }

    fn record(&mut self, run: Timing) -> Result<()> {
        self.entry.runs.push(self.contest.runs.len());
        self.spent_s += run.spent_s;
        self.contest.record(run)
    }

    fn best(&self) -> Option<&Timing> {
        self.own_runs().filter(|run| run.hits(self.contest.accuracy)).min_by(|a, b| a.spent_s.total_cmp(&b.spent_s))
    }

    /// The cost past which a run is of no use to the ranking. By the clock, a very short run may be mostly noise.
    fn outrun_s(&self) -> f64 {
        let least_s = if self.budget().by_clock { 0.005 } else { 0.0 };
        let best = self.best().filter(|_| !self.contest.race.whole_ladder);
        best.map_or(f64::INFINITY, |best| (POLICY.ladder.outrun * best.spent_s).max(least_s))
    }

    fn budget(&self) -> Budget {
        self.contest.budget.for_method(&self.info)
    }

    fn search_budget(&self) -> Budget {
        self.contest.search_budget().for_method(&self.info)
    }

    fn given_budget(&self) -> Budget {
        self.contest.given_budget().for_method(&self.info)
    }

    fn settings(&self, control: Control) -> Settings {
        self.choice.applied_to(self.contest.reference.settings(control))
    }
}

/// Says of a run that was stopped which cheaper one it was stopped for.
fn mark_outrun(run: &mut Timing, cheaper: &str) {
    if run.status == RaceStatus::OverBudget {
        (run.outrun, run.note) = (true, Some(format!("stopped once it was clearly slower than {cheaper}")));
    }
}
