//! The tight runs from which a reference is made, and their cache.

use std::rc::Rc;
use std::time::Duration;

use serde::{Deserialize, Serialize};
use wigner_integrators::{Control, Method, Outcome, Settings, Status, Vector, registry, supports, vector};

use super::REFERENCE;
use super::collapse::StepWatch;
use super::distance::{counts_each_component, moduli};
use super::noise::slope_noise;
use super::times::StepTimes;
use crate::race::record::Timing;
use crate::race::trial::budget::Budget;
use crate::race::trial::history::CostHistory;
use crate::race::trial::measure::{Measure, Path};
use crate::race::trial::runner::{Runner, Underway, describe_end};
use crate::race::trial::yardstick::By;
use crate::store::{Cache, Key};
use crate::{Error, Result};

pub(super) const EXPLICIT: &str = "tsit5";
const IMPLICIT: &str = "bdf";
const STABILISED: &str = "rock4";

/// What is cached beside the states of a run.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Facts {
    pub steps: u64,
    pub evaluations: u64,
    /// The modelled cost.
    pub cost_s: f64,
    /// The largest norm on the way.
    pub peak: f64,
    /// The largest value on the way.
    pub largest: f64,
    /// The same for each component, if each counts by itself.
    pub peaks: Vec<f64>,
    /// The times at which to judge a trajectory, if the run was to choose them.
    pub step_times: Vec<f64>,
}

pub(super) struct Solution {
    pub path: Path,
    pub facts: Facts,
}

/// A cached run of the implicit method says that the problem is stiff, unless it was only a cross-check.
#[derive(Clone, Copy)]
pub(super) enum Role {
    Own,
    CrossCheck,
}

/// Makes tight runs from one start.
#[derive(Clone)]
pub(super) struct Solver<'a> {
    pub runner: Runner<'a>,
    /// The accuracy that the reference was begun for.
    pub accuracy: f64,
    /// The most modelled seconds that one run may be heading for.
    pub bound_s: f64,
    /// The relative noise of the slope, if it is above rounding.
    pub noise: Option<f64>,
    /// Those of the policy that the noise allows.
    pub tolerances: &'static [f64],
    /// Whether each component counts against its own size.
    pub counts_each_component: bool,
    /// The method to take, in place of the cheaper of the usual two.
    pub only: Option<&'static str>,
    /// Its absolute tolerance, over that of an entrant.
    pub fineness: f64,
    /// Whether to do without the scales that a small system finds for itself.
    pub plain_scale: bool,
    /// Whether errors are relative to the final state, however small that is.
    pub follows_decay: bool,
    /// Whether steps are kept so short that none passes over a feature of the policy's shortest length.
    pub careful: bool,
    /// Further times to land on.
    pub stops: Rc<[f64]>,
    /// The times that the measure looks at before the end. A run along the trajectory that has none chooses them.
    pub times: Rc<[f64]>,
}

/// Whether to go on with a run, given the steps in all that it is heading for.
pub(super) type GoOn<'a> = &'a mut dyn FnMut(&Underway, f64) -> bool;

pub(super) fn built_in(name: &str) -> Result<Box<dyn Method>> {
    registry::find(name).ok_or_else(|| Error::Failed(format!("the reference needs {name}")))
}

impl<'a> Solver<'a> {
    /// `budget` is the user's, for one run of a method.
    pub fn new(runner: Runner<'a>, accuracy: f64, budget: Option<Duration>) -> Self {
        let Runner { problem, start, .. } = runner;
        let noise = (!problem.known().smooth).then(|| slope_noise(problem, &start.state)).flatten();
        let allowed =
            REFERENCE.tolerances.iter().filter(|&&tol| noise.is_none_or(|noise| REFERENCE.margin * tol > noise));
        Self {
            runner,
            accuracy,
            bound_s: REFERENCE.bound_s.max(REFERENCE.bound_budgets * budget.map_or(0.0, |budget| budget.as_secs_f64())),
            noise,
            tolerances: &REFERENCE.tolerances[..allowed.count().max(2)],
            counts_each_component: counts_each_component(problem),
            only: None,
            fineness: 1.0,
            plain_scale: false,
            follows_decay: false,
            careful: false,
            stops: Rc::default(),
            times: Rc::default(),
        }
    }

    /// The place among its tolerances at which to begin. There is a tighter one.
    pub fn first_level(&self) -> usize {
        self.level_at(REFERENCE.first_share, self.accuracy).min(self.tolerances.len() - 2)
    }

    /// The place of its first tolerance within the share of this accuracy that suits the problem's size, or of its last.
    pub fn level_at(&self, shares: [f64; 2], accuracy: f64) -> usize {
        let wanted = 1.01 * shares[usize::from(self.runner.problem.is_large())] * accuracy;
        self.tolerances.iter().position(|&tol| tol <= wanted).unwrap_or(self.tolerances.len() - 1)
    }

    /// What a run a hundred times looser must vouch for. On a large problem that is less than the accuracy, and the
    /// cross-check vouches for the rest.
    pub fn looser_accuracy(&self, accuracy: f64) -> f64 {
        if self.runner.problem.is_large() { REFERENCE.margin * accuracy } else { accuracy }
    }

    /// Picks the explicit, the implicit or the stabilised method by modelled costs, so that load on the machine does not move the choice.
    pub fn first_run(&self, tol: f64) -> Result<(Box<dyn Method>, Solution)> {
        let (explicit, implicit, problem) =
            (built_in(EXPLICIT)?, built_in(self.only.unwrap_or(IMPLICIT))?, self.runner.problem);
        let attempt = |method: &dyn Method, go_on: GoOn| self.solve(Role::Own, method, tol, go_on);
        let [can_explicit, can_implicit] =
            [&explicit, &implicit].map(|method| supports(&**method, problem.system()).is_ok());
        if self.only.is_some() || !(can_explicit && can_implicit) {
            let only = if can_explicit && self.only.is_none() { explicit } else { implicit };
            let solution =
                attempt(&*only, &mut |_, _| true)?.map_err(|outcome| self.no_reference(only.info().name, &outcome))?;
            return Ok((only, solution));
        }
        for method in [built_in(STABILISED)?, built_in(IMPLICIT)?] {
            if let Some(solution) = self.cached(Role::Own, &*method, tol) {
                return Ok((method, solution));
            }
        }
        let mut many = match problem.is_large() {
            true => REFERENCE.many_large_steps,
            false if problem.known().even_steps => REFERENCE.many_even_steps,
            false => REFERENCE.many_steps,
        };
        let (prices, mut implicit_failed) = (self.runner.prices(), false);
        // Stiffness can set in late, so the choice is made again whenever the explicit run outgrows its projection.
        loop {
            let (mut projected_steps, mut projected_s) = (0.0, 0.0);
            let stopped = match attempt(&*explicit, &mut |now, steps| {
                (projected_steps, projected_s) = (steps, now.modelled_s(&prices) * steps / now.steps as f64);
                steps <= many
            })? {
                Ok(solution) => return Ok((explicit, solution)),
                Err(outcome) => outcome,
            };
            if implicit_failed {
                return Err(self.no_reference(EXPLICIT, &stopped));
            }
            let merely_slow = stopped.status == Status::OverBudget;
            let mut history = CostHistory::default();
            let rival = match attempt(&*implicit, &mut |now, _| {
                history.record(now.fraction, now.modelled_s(&prices));
                if merely_slow {
                    now.modelled_s(&prices) < REFERENCE.clearly_cheaper * projected_s
                } else {
                    now.steps < REFERENCE.last_resort_steps
                }
            })? {
                Ok(solution) => {
                    history.finish(true);
                    return Ok(self
                        .stabilised_run(tol, |own| !own.is_behind(&history))?
                        .unwrap_or((implicit, solution)));
                }
                Err(outcome) => outcome,
            };
            let limit_s = REFERENCE.clearly_cheaper * projected_s;
            if merely_slow && let Some(found) = self.stabilised_run(tol, |own| own.cost_s() < limit_s)? {
                return Ok(found);
            }
            if !merely_slow {
                return Err(self.no_reference(EXPLICIT, &stopped));
            }
            if projected_steps >= Settings::MAX_STEPS as f64 || projected_steps <= many {
                return Err(self.no_reference(IMPLICIT, &rival));
            }
            implicit_failed = rival.status != Status::OverBudget;
            many = if implicit_failed { f64::INFINITY } else { REFERENCE.outgrown * projected_steps };
        }
    }

    /// On a large problem, a run of the stabilised method, if it gets to the end while it `is_cheap`.
    fn stabilised_run(
        &self,
        tol: f64,
        is_cheap: impl Fn(&CostHistory) -> bool,
    ) -> Result<Option<(Box<dyn Method>, Solution)>> {
        if !self.runner.problem.is_large() {
            return Ok(None);
        }
        let (method, prices, mut history) = (built_in(STABILISED)?, self.runner.prices(), CostHistory::default());
        let run = self.solve(Role::Own, &*method, tol, &mut |now, _| {
            history.record(now.fraction, now.modelled_s(&prices));
            is_cheap(&history)
        });
        match run {
            Err(Error::Failed(_) | Error::NoReference(_)) => Ok(None),
            run => Ok(run?.ok().map(|solution| (method, solution))),
        }
    }

    fn no_reference(&self, method: &str, outcome: &Outcome) -> Error {
        let (start, end) = (self.runner.start.mention(), describe_end(outcome));
        Error::Failed(format!("there is no reference{start}: {method} {end}"))
    }

    /// One run, from the cache if it is there. A run that does not finish gives its outcome.
    ///
    /// A run of the reference's own method that would never end is an error, which names the cause.
    pub fn solve(
        &self,
        role: Role,
        method: &dyn Method,
        tol: f64,
        go_on: GoOn,
    ) -> Result<std::result::Result<Solution, Outcome>> {
        if let Some(solution) = self.cached(role, method, tol) {
            return Ok(Ok(solution));
        }
        let Runner { problem, start, measure, .. } = self.runner;
        let (system, settings) = (problem.system(), self.settings(method, tol));
        let (mut peak, mut largest) = (system.norm(&start.state), vector::max_abs(&start.state));
        let mut watch = StepWatch::new(problem, self.runner.prices(), self.bound_s, self.noise.is_some());
        let mut peaks: Vec<f64> =
            if self.counts_each_component { moduli(problem, &start.state).collect() } else { Vec::new() };
        let mut step_times = (measure == Measure::Trajectory && self.times.is_empty())
            .then(|| StepTimes::new(problem, measure.most_times(problem), settings.max_step));
        let (outcome, mut path) = self.runner.run("reference by", method, &settings, |now| {
            peaks.iter_mut().zip(moduli(problem, now.state)).for_each(|(peak, size)| *peak = peak.max(size));
            step_times.iter_mut().for_each(|times| times.after_step(now));
            if now.steps < 64 || now.steps.is_multiple_of(16) || now.fraction == 1.0 {
                (peak, largest) = (peak.max(system.norm(now.state)), largest.max(vector::max_abs(now.state)));
            }
            if problem.known().even_steps {
                return go_on(now, if now.steps < 1000 { 0.0 } else { now.steps as f64 / now.fraction });
            }
            watch.after_step(now);
            watch.diagnosis.is_none() && (watch.is_testing() || go_on(now, watch.projected_steps))
        })?;
        if outcome.status != Status::Ok {
            if matches!(outcome.status, Status::Failed(_)) && !problem.known().even_steps {
                watch.test_for_switch(outcome.t, &path.last, REFERENCE.shortest_feature * problem.span());
            }
            return match (role, watch.diagnosis) {
                (Role::Own, Some(cause)) => {
                    let cause = format!("there is no reference{}: {cause}", start.mention());
                    Err(if watch.may_be_the_method { Error::Failed(cause) } else { Error::NoReference(cause) })
                }
                _ => Ok(Err(outcome)),
            };
        }
        let cost_s = Budget::unlimited(&self.runner).spent_s(&method.info(), settings.control, &outcome);
        let facts = Facts {
            steps: outcome.steps,
            evaluations: Timing::default().with_outcome(&outcome).evaluations(),
            cost_s,
            peak,
            largest,
            peaks,
            step_times: step_times.map(StepTimes::finish).unwrap_or_default(),
        };
        if let Some(key) = self.key(role, method, tol) {
            let mut values = problem.export(&path.last);
            for sample in &path.samples {
                values.extend(if measure == Measure::Current { sample.to_vec() } else { problem.export(sample) });
            }
            Cache::open().put(&key, &facts, &values);
            // An export may round, and a race must not depend on whether its reference came from the cache.
            path = self.path_of(&values).unwrap_or(path);
        }
        Ok(Ok(Solution { path, facts }))
    }

    /// The settings of any run that gives the measure's samples.
    pub fn sampling_settings(&self, control: Control) -> Settings {
        let mut settings = self.runner.settings(control);
        settings.outputs = self.times.to_vec();
        settings
    }

    fn settings(&self, method: &dyn Method, tol: f64) -> Settings {
        let (mut settings, problem) = (self.sampling_settings(Control::Tolerance(tol)), self.runner.problem);
        settings.stops = self.stops.to_vec();
        settings.automatic_scales = settings.automatic_scales.filter(|_| !self.plain_scale);
        if self.careful {
            // The stages of tsit5 leave no gap over 0.58 of a step. A multistep method looks only at the step's end.
            let step_over_feature = if method.info().name == EXPLICIT { 1.6 } else { 0.9 };
            settings.max_step = step_over_feature * REFERENCE.shortest_feature * problem.span();
        }
        if self.fineness < 1.0 {
            let scales = problem.system().scales().map_or(vec![self.runner.scale_in_use()], <[f64]>::to_vec);
            settings.absolute_tolerance = Some(scales.iter().map(|scale| self.fineness * tol * scale).collect());
        }
        settings
    }

    fn cached(&self, role: Role, method: &dyn Method, tol: f64) -> Option<Solution> {
        let (facts, values) = Cache::open().get(&self.key(role, method, tol)?)?;
        Some(Solution { path: self.path_of(&values)?, facts })
    }

    /// The path that the cache holds as these values.
    fn path_of(&self, values: &[f64]) -> Option<Path> {
        let Runner { problem, measure, .. } = self.runner;
        let (last, rest) = values.split_at_checked(problem.own_places().len())?;
        let sample = |values| match measure {
            Measure::Current => Some(Vector::from_slice(values)),
            _ => problem.import(values).ok(),
        };
        let length = rest.len().checked_div(self.times.len()).unwrap_or(1).max(1);
        let samples = rest.chunks(length).map(sample).collect::<Option<_>>()?;
        Some(Path { samples, last: problem.import(last).ok()?, events: Vec::new() })
    }

    fn key(&self, role: Role, method: &dyn Method, tol: f64) -> Option<Key> {
        let (Runner { problem, start, measure, .. }, system) = (self.runner, self.runner.problem.system());
        let key = Key::new(if let Role::Own = role { "reference" } else { "cross-check" });
        let key =
            key.with("system", problem.cache_key().filter(|_| self.stops.is_empty() && system.triggers().is_empty())?);
        let key = key
            .with("scale", (self.runner.scale_in_use(), system.scales()))
            .with("times", [problem.t_start(), problem.t_end()]);
        let key = key.with_state("start", &problem.export(&start.state)).with("jumps", system.discontinuities());
        let key = key.with("max_step", (system.max_step(), self.careful)).with("measure", measure.name());
        let key = key
            .with("samples", (&self.times, self.counts_each_component))
            .with("fineness", (self.fineness, self.plain_scale));
        // A cached run steers the choice of method and holds a cost, so a race by work takes none from another kind of race.
        let key = if self.runner.by == By::Work { key.with("by work to", self.accuracy) } else { key };
        let states = if measure == Measure::Current { 1 } else { self.times.len() + 1 };
        Some(key.with("method", method.info().name).with("tol", tol).holding(states))
    }
}
