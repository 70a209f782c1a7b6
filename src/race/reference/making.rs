//! The making of a reference: its method, its scale, its times, and whether its steps must be kept short.

use std::rc::Rc;
use std::time::Duration;

use wigner_integrators::{Settings, vector};

use super::solve::{Role, Solver};
use super::{REFERENCE, Reference, check_accuracy, times};
use crate::problem::ErrorMeasure;
use crate::race::trial::measure::{Measure, Path};
use crate::race::trial::runner::Runner;
use crate::text::{distinct, rounded};
use crate::{Error, Result};

/// The methods that make a reference where the usual two break down.
const RESERVES: [&str; 2] = ["esdirk4", "radau5"];

impl<'a> Reference<'a> {
    /// A reference that vouches for this accuracy. `budget` is the user's, for one run of a method.
    pub fn new(runner: Runner<'a>, accuracy: f64, budget: Option<Duration>) -> Result<Self> {
        check_accuracy(accuracy)?;
        Self::by_any_method(Solver::new(runner, accuracy, budget), |solver| Self::confirmed(solver)?.following_decay())
    }

    /// The first runs toward this accuracy, which no other method has checked yet.
    pub fn unchecked(runner: Runner<'a>, accuracy: f64, budget: Option<Duration>) -> Result<Self> {
        Self::by_any_method(Solver::new(runner, accuracy, budget), Self::first_runs)
    }

    /// Within this module, `Failed` means that a method broke down where another might not.
    fn by_any_method(solver: Solver<'a>, make: impl Fn(Solver<'a>) -> Result<Self>) -> Result<Self> {
        let cause = match make(solver.clone()) {
            Err(Error::Failed(cause)) => cause,
            made => return made,
        };
        // A run may crawl at the second tolerance, where rounding has set in, and the pair before that may still serve.
        let ladders = distinct([solver.tolerances, &solver.tolerances[..=solver.first_level().max(1)]]);
        let methods = [None].into_iter().chain(RESERVES.map(Some));
        let attempts = methods.flat_map(|only| ladders.iter().map(move |&ladder| (only, ladder)));
        for (only, tolerances) in attempts.skip(1).filter(|_| !solver.runner.problem.known().even_steps) {
            match make(Solver { only, tolerances, ..solver.clone() }) {
                Err(Error::Failed(_) | Error::NoReference(_) | Error::Input(_)) => {}
                made => return made,
            }
        }
        Err(Error::NoReference(cause))
    }

    fn confirmed(solver: Solver<'a>) -> Result<Self> {
        let mut reference = Self::first_runs(solver.clone())?;
        let is_known = reference.vouch_for(solver.looser_accuracy(solver.accuracy))? && reference.exact.is_some();
        if !is_known && let Some(fineness) = reference.fineness_that_moves_it()? {
            return Self::confirmed(Solver { fineness, ..solver });
        }
        reference.confirm(solver.accuracy).map(|()| reference)
    }

    /// A far smaller absolute tolerance, if the solution depends on that: a tiny component may decide the answer.
    fn fineness_that_moves_it(&self) -> Result<Option<f64>> {
        let problem = self.solver.runner.problem;
        let choices: &[f64] = match problem.known().smooth || self.solver.fineness < 1.0 {
            true => &[],
            false if problem.is_small_system() => &REFERENCE.small_fineness,
            false => &[REFERENCE.field_fineness],
        };
        for &fineness in choices {
            if let Some(path) = self.loose_run(Solver { fineness, ..self.solver.clone() })? {
                let has_moved = self.between(&path, &self.latest.path) > self.solver.accuracy;
                return Ok(has_moved.then_some(fineness));
            }
        }
        Ok(None)
    }

    /// A run of its method at its last tolerance but one, unless that takes far more steps than the last did. On a large
    /// problem it may cost no more than that, and so takes short steps only if it must.
    fn loose_run(&self, mut solver: Solver) -> Result<Option<Path>> {
        let (is_large, prices) = (solver.runner.problem.is_large(), solver.runner.prices());
        solver.careful &= !is_large || self.has_short_feature;
        let most_s = if is_large { self.latest.facts.cost_s } else { f64::INFINITY };
        let (level, most_steps) = (self.level.saturating_sub(usize::from(self.exact.is_none())), self.patience(10));
        let run = solver.solve(Role::CrossCheck, &*self.method, solver.tolerances[level], &mut |now, _| {
            now.steps < most_steps && now.modelled_s(&prices) < most_s
        })?;
        Ok(run.ok().map(|run| run.path))
    }

    /// If the final state is tiny and yet not zero, a reference whose errors and scale are relative to that.
    fn following_decay(self) -> Result<Self> {
        let problem = self.solver.runner.problem;
        let is_relative =
            self.solver.runner.measure == Measure::Final && matches!(problem.error_measure(), ErrorMeasure::Norm);
        if !is_relative
            || self.truth().least_norm == 0.0
            || problem.known().smooth
            || problem.system().scales().is_some()
        {
            return Ok(self);
        }
        let (mut solver, mut size) =
            (Solver { follows_decay: true, ..self.solver.clone() }, vector::max_abs(&self.truth().path.last));
        // What a run ends at may be its own error, so each round looks further down.
        while size > REFERENCE.least_final_size {
            let scale = rounded(size, 1).min(solver.runner.scale_in_use());
            solver.runner.scale = Some(scale);
            let Some(path) = self.loose_run(solver.clone())? else { break };
            size = vector::max_abs(&path.last);
            if size > 0.1 * scale {
                return match Self::confirmed(solver) {
                    Err(Error::Failed(_) | Error::NoReference(_)) => Ok(self),
                    made => made,
                };
            }
        }
        Ok(self)
    }

    fn first_runs(mut solver: Solver<'a>) -> Result<Self> {
        let Runner { problem, measure, .. } = solver.runner;
        let needs_care =
            !problem.known().smooth && problem.system().max_step() > REFERENCE.shortest_feature * problem.span();
        let chooses_times = measure == Measure::Trajectory && !problem.known().even_steps;
        solver.times = match chooses_times {
            // There the first run itself chooses them, and is compared with the next at the end alone.
            true if problem.is_large() => Rc::default(),
            true => {
                Self::begin(Solver { careful: needs_care, accuracy: 1.0, ..solver.clone() })?.first.step_times.into()
            }
            false => times::even(problem, measure.most_times(problem)).into(),
        };
        let mut free = Self::begin(solver.clone())?;
        if chooses_times && problem.is_large() {
            solver.times = free.first.step_times.as_slice().into();
            (free.solver.times, free.exact, free.error) = (solver.times.clone(), exact_path(&solver)?, f64::INFINITY);
            free.measure_itself(None);
        } else if !needs_care {
            return Ok(free);
        }
        free.solver.careful = needs_care;
        let looser = if free.exact.is_some() { None } else { free.tighter_run()?.map(|tighter| free.adopt(tighter)) };
        if REFERENCE.margin * free.error <= solver.looser_accuracy(solver.accuracy) || free.exhausted || !needs_care {
            return Ok(free);
        }
        // Either the problem is sensitive, or the first run stepped over something. Its repeat at short steps tells which.
        let mut careful = Self::begin(Solver { careful: true, ..solver })?;
        let (free_error, comparable) =
            (free.error, careful.method.info() == free.method.info() && careful.runner().scale == free.runner().scale);
        if looser.is_some() && comparable {
            careful.adopt(free.latest);
        } else if looser.is_some() {
            careful.tighten()?;
        }
        careful.has_short_feature =
            REFERENCE.stepped_over * careful.error < free_error && free_error > careful.solver.accuracy;
        careful.refuted.extend(looser.filter(|_| careful.has_short_feature));
        Ok(careful)
    }

    fn begin(mut solver: Solver<'a>) -> Result<Self> {
        let (problem, level) = (solver.runner.problem, solver.first_level());
        let (mut method, mut latest) = solver.first_run(solver.tolerances[level])?;
        // A start of zero says nothing of the solution's size. Each round lowers the scale a hundredfold or more.
        while let scale = Settings::fitted_scale(solver.runner.scale_in_use(), latest.facts.largest)
            && scale < solver.runner.scale_in_use()
            && problem.may_lower_scale()
        {
            solver.runner.scale = Some(rounded(scale, 1));
            (method, latest) = solver.first_run(solver.tolerances[level])?;
        }
        let mut reference = Self {
            exact: exact_path(&solver)?,
            solver,
            method,
            first: latest.facts.clone(),
            latest,
            level,
            exhausted: false,
            error: f64::INFINITY,
            sizes: Vec::new(),
            to_looser: f64::INFINITY,
            cross_check: None,
            has_short_feature: false,
            refuted: Vec::new(),
        };
        reference.measure_itself(None);
        Ok(reference)
    }
}

/// The known solution at each time that the measure looks at.
///
/// An answer at the end says nothing of the way there, and neither it nor a solution tells the times of events.
fn exact_path(Solver { runner, times, .. }: &Solver) -> Result<Option<Path>> {
    let &Runner { problem, start, measure, .. } = runner;
    let Some(last) = start.answer.as_ref().filter(|_| problem.system().triggers().is_empty()) else { return Ok(None) };
    let samples = match &start.exact {
        Some(exact) => {
            times.iter().map(|&t| Ok(measure.sample(problem, &problem.import(&exact(t))?))).collect::<Result<_>>()?
        }
        None if times.is_empty() => Vec::new(),
        None => return Ok(None),
    };
    Ok(Some(Path { samples, last: last.clone(), events: Vec::new() }))
}
