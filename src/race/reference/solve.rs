//! The tight runs from which a reference is made, and their cache.

use serde::{Deserialize, Serialize};
use wigner_integrators::{Control, Method, Outcome, Settings, Status, Vector, registry, supports, vector};

use crate::race::trial::measure::{Measure, Path};
use crate::race::trial::runner::{Runner, Sampling, Underway, describe_end, evaluations};
use crate::store::{Cache, Key};
use crate::{Error, Result};

pub(super) const EXPLICIT: &str = "tsit5";
const IMPLICIT: &str = "bdf";
/// An explicit run that is heading for more steps than this may be held back by stiffness.
const MANY_STEPS: f64 = 5e4;
/// About what an implicit step costs, in explicit steps.
const IMPLICIT_STEP_COST: f64 = 10.0;

/// What is cached beside the states of a run.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(super) struct Facts {
    pub steps: u64,
    pub evaluations: u64,
    /// The largest norm on the way.
    pub peak: f64,
    /// The largest value on the way.
    pub largest: f64,
}

pub(super) struct Solution {
    pub path: Path,
    pub facts: Facts,
}

pub(super) fn built_in(name: &str) -> Result<Box<dyn Method>> {
    registry::find(name).ok_or_else(|| Error::Failed(format!("the reference needs {name}")))
}

/// Picks the explicit or the implicit method by counting steps, so that the choice is the same on every machine.
pub(super) fn first_run(runner: Runner, tol: f64) -> Result<(Box<dyn Method>, Solution)> {
    let (explicit, implicit) = (built_in(EXPLICIT)?, built_in(IMPLICIT)?);
    let attempt =
        |method: &dyn Method, go_on: &mut dyn FnMut(&Underway) -> bool| solve(runner, Role::Own, method, tol, go_on);
    let has_choice = supports(&*implicit, runner.problem.system()).is_ok();
    if has_choice && let Some(solution) = cached(runner, Role::Own, &*implicit, tol) {
        return Ok((implicit, solution));
    }
    let mut projected = 0.0;
    let stopped = match attempt(&*explicit, &mut |now| {
        projected = now.steps as f64 / now.fraction;
        !has_choice || now.steps < 1000 || projected <= MANY_STEPS
    })? {
        Ok(solution) => return Ok((explicit, solution)),
        Err(outcome) if !has_choice => return Err(no_reference(runner, (EXPLICIT, outcome))),
        Err(outcome) => outcome,
    };
    let merely_slow = stopped.status == Status::OverBudget;
    let most_steps = if merely_slow { projected / IMPLICIT_STEP_COST } else { MANY_STEPS };
    let mut failure = match attempt(&*implicit, &mut |now| (now.steps as f64) < most_steps)? {
        Ok(solution) => return Ok((implicit, solution)),
        Err(outcome) if merely_slow => (IMPLICIT, outcome),
        Err(_) => (EXPLICIT, stopped),
    };
    if merely_slow && projected < Settings::MAX_STEPS as f64 {
        match attempt(&*explicit, &mut |_| true)? {
            Ok(solution) => return Ok((explicit, solution)),
            Err(outcome) => failure = (EXPLICIT, outcome),
        }
    }
    Err(no_reference(runner, failure))
}

fn no_reference(runner: Runner, (method, outcome): (&str, Outcome)) -> Error {
    let (start, end) = (&runner.start.name, describe_end(&outcome));
    Error::Failed(format!("there is no reference from the start {start}: {method} {end}"))
}

/// A cached run of the implicit method says that the problem is stiff, unless it was only a witness.
#[derive(Clone, Copy)]
pub(super) enum Role {
    Own,
    Witness,
}

/// One run, from the cache if it is there. A run that does not finish gives its outcome.
pub(super) fn solve(
    runner: Runner,
    role: Role,
    method: &dyn Method,
    tol: f64,
    go_on: &mut dyn FnMut(&Underway) -> bool,
) -> Result<std::result::Result<Solution, Outcome>> {
    if let Some(solution) = cached(runner, role, method, tol) {
        return Ok(Ok(solution));
    }
    let (system, start) = (runner.problem.system(), &runner.start.state);
    let (mut peak, mut largest) = (system.norm(start), vector::max_abs(start));
    let settings = runner.settings(Control::Tolerance(tol));
    let (outcome, path) = runner.run("reference by", method, &settings, Sampling::Stops, |now| {
        if now.steps < 64 || now.steps.is_multiple_of(16) || now.fraction == 1.0 {
            (peak, largest) = (peak.max(system.norm(now.state)), largest.max(vector::max_abs(now.state)));
        }
        go_on(now)
    })?;
    if outcome.status != Status::Ok {
        return Ok(Err(outcome));
    }
    let facts = Facts { steps: outcome.steps, evaluations: evaluations(&outcome), peak, largest };
    if let Some(key) = key(runner, role, method, tol) {
        let mut values = runner.problem.export(&path.last);
        for sample in &path.samples {
            values.extend(if runner.measure == Measure::Current {
                sample.to_vec()
            } else {
                runner.problem.export(sample)
            });
        }
        Cache::open().put(&key, &facts, &values);
    }
    Ok(Ok(Solution { path, facts }))
}

fn cached(runner: Runner, role: Role, method: &dyn Method, tol: f64) -> Option<Solution> {
    let (facts, values) = Cache::open().get(&key(runner, role, method, tol)?)?;
    let (last, rest) = values.split_at_checked(runner.problem.own_places().len())?;
    let sample = |values| match runner.measure {
        Measure::Current => Some(Vector::from_slice(values)),
        _ => runner.problem.import(values).ok(),
    };
    let length = rest.len().checked_div(runner.measure.count() - 1).unwrap_or(1).max(1);
    let samples = rest.chunks(length).map(sample).collect::<Option<_>>()?;
    Some(Solution { path: Path { samples, last: runner.problem.import(last).ok()? }, facts })
}

fn key(runner @ Runner { problem, start, .. }: Runner, role: Role, method: &dyn Method, tol: f64) -> Option<Key> {
    let key = Key::new(if let Role::Own = role { "reference" } else { "witness" });
    let key = key.with("system", problem.cache_key()?).with("scale", runner.scale_in_use());
    let key =
        key.with_state("start", &problem.export(&start.state)).with("times", [problem.t_start(), problem.t_end()]);
    let key = key.with("jumps", problem.system().discontinuities()).with("measure", runner.measure.name());
    let states = if runner.measure == Measure::Current { 1 } else { runner.measure.count() };
    Some(key.with("method", method.info().name).with("tol", tol).holding(states))
}
