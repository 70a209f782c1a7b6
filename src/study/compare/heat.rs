//! The race from one start.

use std::time::Duration;

use wigner_integrators::{Control, Info, Method, Settings, Status, Stepping, supports};

use super::Race;
use super::ladder::{LONG, Ladder, Next, Rungs, Trial, Verdict};
use super::standings::{Entry, Heat, rank};
use crate::study::Timing;
use crate::study::reference::{MARGIN, Reference};
use crate::study::runner::{Runner, evaluations};
use crate::{Error, Result};

/// The whole ladder asks the reference to vouch for this share of the accuracy.
const LADDER_DEPTH: f64 = 1e-4;
/// The default budget is this many times longer on the whole ladder, and for a setting that the user chose.
const LADDER_PATIENCE: f64 = 4.0;
const CHOSEN_PATIENCE: f64 = 10.0;
/// The highest order of the variable-order methods that matter in practice.
const VARIABLE_ORDER: u32 = 5;
const USUAL_REPEATS: usize = 5;
/// A run shorter than this would show the caches that the method before it left cold.
const BRIEF_S: f64 = 0.01;

pub(super) struct Track<'a> {
    race: &'a Race,
    runner: Runner<'a>,
    reference: Reference<'a>,
    runs: &'a mut Vec<Timing>,
    finished: &'a mut dyn FnMut(&Timing) -> Result<()>,
    evaluation_s: f64,
}

impl<'a> Track<'a> {
    pub fn new(
        race: &'a Race,
        runner: Runner<'a>,
        reference: Reference<'a>,
        runs: &'a mut Vec<Timing>,
        finished: &'a mut dyn FnMut(&Timing) -> Result<()>,
    ) -> Self {
        Self { race, runner, reference, runs, finished, evaluation_s: runner.evaluation_s() }
    }

    /// Tunes each method, times them in turn, and ranks them. An `earlier` heat tells where to begin.
    pub fn race(mut self, earlier: Option<&Heat>, progress: &dyn Fn(f64)) -> Result<Heat> {
        if self.race.whole_ladder {
            self.reference.vouch_for(LADDER_DEPTH * self.race.accuracy)?;
        }
        let methods = &self.race.methods;
        let mut entries = Vec::new();
        for (index, method) in methods.iter().enumerate() {
            progress((index + 1) as f64 / (methods.len() + 2) as f64);
            let name = method.info().name;
            let before = earlier.and_then(|heat| heat.standings.iter().find(|standing| standing.method == name));
            let hint = before.filter(|standing| standing.rank.is_some()).and_then(|standing| standing.run.as_ref());
            entries.push(self.enter(&**method, hint)?);
        }
        progress((methods.len() + 1) as f64 / (methods.len() + 2) as f64);
        self.repeat(&entries)?;
        Ok(Heat {
            initial: self.runner.start.name.clone(),
            reference: self.reference.describe(),
            reference_error: self.reference.error,
            budget: self.search_budget(),
            standings: rank(&entries, self.runs, self.race.accuracy),
        })
    }

    fn enter(&mut self, method: &dyn Method, hint: Option<&Timing>) -> Result<Entry> {
        let (info, first_run) = (method.info(), self.runs.len());
        let mut entry = Entry { method: info.name, runs: first_run..first_run, ends: Vec::new(), skipped: None };
        let mut walk = || {
            supports(method, self.runner.problem.system())?;
            for (rungs, chosen) in self.ladders(info) {
                let ladder = self.ladder(info, rungs, hint);
                self.warm_up(method, rungs.control(chosen.first().copied().unwrap_or(ladder.first)))?;
                if chosen.is_empty() {
                    entry.ends.push(self.search(method, ladder)?);
                }
                for &setting in chosen {
                    self.time(method, rungs.control(setting), true)?;
                }
            }
            Ok(())
        };
        match walk() {
            Err(Error::Input(refusal)) => entry.skipped = Some(refusal),
            other => other?,
        }
        entry.runs.end = self.runs.len();
        Ok(entry)
    }

    /// The ladders that a method walks, each with the settings that the user chose for it.
    fn ladders(&self, info: Info) -> Vec<(Rungs, &'a [f64])> {
        let span = self.runner.problem.t_end();
        let steps = (Rungs::Steps { span, step_s: self.evaluation_s }, &self.race.steps[..]);
        let tolerances = (Rungs::Tolerances, &self.race.tolerances[..]);
        match info.stepping {
            Stepping::Fixed => vec![steps],
            Stepping::FixedOrAdaptive if !steps.1.is_empty() => vec![steps],
            Stepping::FixedOrAdaptive if tolerances.1.is_empty() => vec![steps, tolerances],
            _ => vec![tolerances],
        }
    }

    fn ladder(&self, info: Info, rungs: Rungs, hint: Option<&Timing>) -> Ladder {
        let budget_s = self.search_budget().as_secs_f64();
        // A slow method begins where it won from the last start. A quick one begins higher, which fills the diagram.
        let hint = hint.filter(|run| run.wall_s() > LONG * budget_s && !self.race.whole_ladder);
        let first = match rungs {
            Rungs::Steps { span, .. } => hint.and_then(Timing::dt).unwrap_or_else(|| {
                let eight_reference_steps = 8.0 * span / self.reference.steps();
                eight_reference_steps.min(span / 4.0).log2().round().exp2()
            }),
            Rungs::Tolerances => hint.and_then(Timing::tol).unwrap_or(self.race.accuracy.min(1e-2)),
        };
        let order = f64::from(info.order.unwrap_or(VARIABLE_ORDER).max(1));
        Ladder { rungs, first, order, accuracy: self.race.accuracy, budget_s, trials: Vec::new() }
    }

    fn search(&mut self, method: &dyn Method, mut ladder: Ladder) -> Result<Next> {
        let end = loop {
            match ladder.next() {
                Next::Try(setting) => self.try_rung(method, &mut ladder, setting)?,
                end => break end,
            }
        };
        let floor = (MARGIN * self.reference.error).max(1e-12);
        while let Some(setting) = ladder.next_rung(floor).filter(|_| self.race.whole_ladder) {
            self.try_rung(method, &mut ladder, setting)?;
        }
        Ok(end)
    }

    fn try_rung(&mut self, method: &dyn Method, ladder: &mut Ladder, setting: f64) -> Result<()> {
        let run = self.time(method, ladder.rungs.control(setting), false)?;
        let verdict = match run.error {
            Some(error) if error < 1.0 || error <= ladder.accuracy => Verdict::Error(error),
            _ if run.outcome.status == Status::OverBudget => Verdict::OverBudget,
            _ => Verdict::Broke,
        };
        let (work, reached) = (evaluations(&run.outcome).max(1) as f64, run.outcome.t / run.t_end);
        ladder.trials.push(Trial { setting, verdict, wall_s: run.wall_s(), work, reached });
        Ok(())
    }

    /// A few steps, so that the first timing pays for no cold cache, sleeping thread or table of coefficients.
    fn warm_up(&self, method: &dyn Method, control: Control) -> Result<()> {
        let settings = self.settings(control, Some(self.search_budget()));
        self.runner.run("warming up", method, &settings, |now| now.steps < 8).map(drop)
    }

    /// Makes one run and records it. The error of a setting that the user has `chosen` is resolved however small.
    fn time(&mut self, method: &dyn Method, control: Control, chosen: bool) -> Result<&Timing> {
        let budget = if chosen { self.budget(CHOSEN_PATIENCE) } else { self.search_budget() };
        let settings = self.settings(control, Some(budget));
        let (outcome, state) = self.runner.run_in_budget("trying", method, &settings)?;
        let mut run = Timing::new(self.runner.problem, &self.runner.start.name, method.info().name, &settings, outcome);
        let resolved = if chosen && run.outcome.status == Status::Ok { self.reference.resolve(&state) } else { Ok(()) };
        self.reference.judge(&mut run, &state);
        (self.finished)(&run)?;
        self.runs.push(run);
        resolved.map(|()| &self.runs[self.runs.len() - 1])
    }

    /// Times runs again in rounds, each method in turn, so that a slow spell of the machine falls on all alike.
    fn repeat(&mut self, entries: &[Entry]) -> Result<()> {
        let contenders: Vec<_> = entries.iter().flat_map(|e| e.contenders(self.runs, self.race.accuracy)).collect();
        let mut queue = Vec::new();
        for (entry, method) in entries.iter().zip(&self.race.methods) {
            let finished = entry.runs.clone().filter(|&index| self.runs[index].outcome.status == Status::Ok);
            queue.extend(finished.map(|index| (index, method, self.timings_wanted(index, &contenders))));
        }
        // The runs that decide the ranking are timed back to back.
        queue.sort_by_key(|(index, ..)| !contenders.contains(index));
        for round in 1..queue.iter().map(|&(.., wanted)| wanted).max().unwrap_or(0) {
            for &(index, method, _) in queue.iter().filter(|&&(.., wanted)| round < wanted) {
                let settings = self.settings(self.runs[index].control, None);
                if self.runs[index].wall_s() < BRIEF_S {
                    self.warm_up(&**method, settings.control)?;
                }
                let (outcome, _) = self.runner.run("repeating", &**method, &settings, |_| true)?;
                if outcome.status == Status::Ok {
                    self.runs[index].add_repeat(outcome);
                }
            }
        }
        Ok(())
    }

    /// Each run may spend a share of the default budget on repeats: more if it may rank, and most in a close contest.
    fn timings_wanted(&self, index: usize, contenders: &[usize]) -> usize {
        let run = &self.runs[index];
        let affordable =
            |share: f64| (share * self.reference.budget(self.evaluation_s, 1.0).as_secs_f64() / run.wall_s()) as usize;
        let rival = |&other: &usize| {
            self.runs[other].method != run.method && (0.75..1.33).contains(&(self.runs[other].wall_s() / run.wall_s()))
        };
        let leads = contenders.iter().all(|&other| self.runs[other].wall_s() >= run.wall_s());
        self.race.repeats.unwrap_or(match contenders.contains(&index) {
            true if leads || contenders.iter().any(rival) => affordable(0.12).clamp(2, USUAL_REPEATS),
            true => affordable(0.06).clamp(1, USUAL_REPEATS),
            false => affordable(0.005).clamp(1, USUAL_REPEATS),
        })
    }

    fn settings(&self, control: Control, budget: Option<Duration>) -> Settings {
        let mut settings = Settings::new(self.runner.problem.t_end(), control);
        settings.budget = budget;
        settings.preconditioning = self.race.preconditioning;
        settings
    }

    fn search_budget(&self) -> Duration {
        self.budget(if self.race.whole_ladder { LADDER_PATIENCE } else { 1.0 })
    }

    fn budget(&self, patience: f64) -> Duration {
        self.race.budget.unwrap_or_else(|| self.reference.budget(self.evaluation_s, patience))
    }
}
