//! The solution against which errors are measured, with a bound on its own error.
//!
//! It comes from error-controlled runs, each a hundred times tighter than the last. Two runs at fixed steps would
//! not do: both can damp the same fast oscillation, agree with each other, and be wrong together.

use std::time::Duration;

use serde::{Deserialize, Serialize};
use wigner_integrators::{Control, Method, Outcome, Settings, Status, Vector, problems, registry, vector};

use super::Timing;
use super::runner::{Runner, Underway, describe_end, evaluations, rounded};
use crate::store::{Cache, Key};
use crate::{Error, Result};

const TOLERANCES: [f64; 5] = [1e-5, 1e-7, 1e-9, 1e-11, 1e-13];
const EXPLICIT: &str = "tsit5";
const IMPLICIT: &str = "bdf";
/// An explicit run that is heading for more steps than this may be held back by stiffness.
const MANY_STEPS: f64 = 5e4;
/// About what an implicit step costs, in explicit steps.
const IMPLICIT_STEP_COST: f64 = 10.0;
/// A reference vouches for errors that are this many times its own.
pub(crate) const MARGIN: f64 = 10.0;
/// A final state this far below the largest one on the way counts as zero.
const VANISHED: f64 = 1e-6;
/// A run that ends this many times the solution's size away from it has diverged, although it stayed finite.
const DIVERGED: f64 = 10.0;
/// No run of many steps gets closer than this in double precision.
const FINEST_ACCURACY: f64 = 1e-12;

/// What is cached beside the state of a reference run.
#[derive(Clone, Copy, Serialize, Deserialize)]
struct Facts {
    steps: u64,
    evaluations: u64,
    /// The largest norm on the way.
    peak: f64,
}

struct Solution {
    state: Vector,
    facts: Facts,
}

pub(crate) struct Reference<'a> {
    runner: Runner<'a>,
    method: Box<dyn Method>,
    /// The latest run, and its place in [`TOLERANCES`].
    latest: Solution,
    rung: usize,
    /// Set once a tighter run has failed.
    exhausted: bool,
    /// Those of the loosest run, which say how hard the problem is.
    first: Facts,
    /// The distance between the last two runs, or between a known answer and the nearest run.
    pub error: f64,
}

impl<'a> Reference<'a> {
    /// A reference that vouches for this accuracy. One for which none can be found is refused.
    pub fn new(runner: Runner<'a>, accuracy: f64) -> Result<Self> {
        check_accuracy(accuracy)?;
        let mut reference = Self::unchecked(runner, accuracy)?;
        if !reference.vouch_for(accuracy)? {
            let (start, error) = (&runner.start.name, reference.error);
            let evidence = match runner.start.answer {
                Some(_) => format!("the tightest runs still differ from the known answer by {error:.1e}"),
                None if error.is_finite() => format!("the two tightest runs still differ by {error:.1e}"),
                None => "a tighter run failed".into(),
            };
            return Err(Error::Input(format!(
                "no reference vouches for --accuracy {accuracy:e} from the start {start}: {evidence}; ask for less, \
                 or shorten the run"
            )));
        }
        Ok(reference)
    }

    /// The first run toward this accuracy, which no other has checked yet.
    pub fn unchecked(runner: Runner<'a>, accuracy: f64) -> Result<Self> {
        let last_pair = TOLERANCES.len() - 2;
        let rung = TOLERANCES[..last_pair].iter().position(|&tol| tol <= 1.01e-4 * accuracy).unwrap_or(last_pair);
        let (method, latest) = first_run(runner, TOLERANCES[rung])?;
        let mut reference =
            Self { runner, method, first: latest.facts, latest, rung, exhausted: false, error: f64::INFINITY };
        if runner.start.answer.is_some() {
            reference.error = reference.distance(&reference.latest.state).max(f64::EPSILON);
        }
        Ok(reference)
    }

    /// Tightens it until it vouches for errors of this size, and says whether it got there.
    pub fn vouch_for(&mut self, error: f64) -> Result<bool> {
        while MARGIN * self.error > error {
            if !self.tighten()? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Tightens it, as far as it can be, until it can tell how far this state is from the solution.
    pub fn resolve(&mut self, state: &[f64]) -> Result<()> {
        while MARGIN * self.error > self.distance(state) && self.tighten()? {}
        Ok(())
    }

    /// Fills in the errors of a run that ended in this state, or marks it as diverged.
    pub fn judge(&self, row: &mut Timing, state: &[f64]) {
        row.reference_error = Some(self.error);
        if row.outcome.status != Status::Ok {
            return;
        }
        if self.relative_norm(state, self.state()) >= DIVERGED {
            row.outcome.status = Status::Diverged;
            return;
        }
        row.error = Some(self.distance(state));
        row.correct_digits = self.runner.start.answer.as_ref().map(|answer| problems::correct_digits(state, answer));
    }

    /// The steps of the loosest run.
    pub fn steps(&self) -> f64 {
        self.first.steps as f64
    }

    /// A budget for one run that grows with the problem: twenty times the loosest reference run, times `factor`.
    pub fn budget(&self, evaluation_s: f64, factor: f64) -> Duration {
        // Most of an implicit run is spent outside the system.
        let overhead = if self.method.info().explicit { 1.0 } else { 4.0 };
        let scaled = 20.0 * factor * overhead * self.first.evaluations as f64 * evaluation_s;
        Duration::from_secs_f64(rounded(scaled.max(factor.sqrt()), 2))
    }

    /// Where it comes from, and how good it is.
    pub fn describe(&self) -> String {
        let (method, tol, error) = (self.method.info().name, TOLERANCES[self.rung], self.error);
        let origin = match self.runner.start.answer {
            Some(_) => format!("the known answer, which {method} confirms to {error:.1e}"),
            None => format!("{method} at tol {tol:e}, within {error:.1e} of a run 100 times looser"),
        };
        let vanished = "; the final state is about zero, so errors are relative to the largest state on the way";
        let by_component = "; errors are those of the worst component";
        origin
            + if self.runner.start.by_component {
                by_component
            } else if self.has_vanished() {
                vanished
            } else {
                ""
            }
    }

    fn state(&self) -> &[f64] {
        self.runner.start.answer.as_ref().unwrap_or(&self.latest.state)
    }

    fn has_vanished(&self) -> bool {
        self.runner.problem.system().norm(self.state()) <= VANISHED * self.latest.facts.peak
    }

    /// The error of a state.
    pub fn distance(&self, state: &[f64]) -> f64 {
        self.between(state, self.state())
    }

    /// The error of a state, if `better` were the solution.
    pub fn between(&self, state: &[f64], better: &[f64]) -> f64 {
        // A norm would see nothing of ROBER's two small components.
        if self.runner.start.by_component {
            return 10f64.powf(-problems::correct_digits(state, better));
        }
        self.relative_norm(state, better)
    }

    /// ‖a − b‖/‖reference‖, in the system's norm.
    fn relative_norm(&self, a: &[f64], b: &[f64]) -> f64 {
        let system = self.runner.problem.system();
        let mut difference = Vector::zeros(a.len());
        vector::combine(&mut difference, &[(1.0, a), (-1.0, b)]);
        let size = if self.has_vanished() { self.latest.facts.peak } else { system.norm(self.state()) };
        let distance = system.norm(&difference) / if size > 0.0 { size } else { system.scale() };
        if distance.is_nan() { f64::INFINITY } else { distance }
    }

    /// Makes the next tighter run, if there is one.
    fn tighten(&mut self) -> Result<bool> {
        let Some(&tol) = TOLERANCES.get(self.rung + 1).filter(|_| !self.exhausted) else { return Ok(false) };
        // A hundredth of the tolerance takes about three times the steps. Far more means that rounding has won.
        let most_steps = 30 * self.latest.facts.steps + 1000;
        let Ok(tighter) = solve(self.runner, &*self.method, tol, |now| now.steps < most_steps)? else {
            self.exhausted = true;
            return Ok(false);
        };
        let looser = std::mem::replace(&mut self.latest, tighter);
        self.rung += 1;
        let error = match self.runner.start.answer {
            Some(_) => self.error.min(self.distance(&self.latest.state)),
            None => self.distance(&looser.state),
        };
        self.error = error.max(f64::EPSILON);
        Ok(true)
    }
}

/// Refuses an accuracy that no reference could vouch for.
pub(crate) fn check_accuracy(accuracy: f64) -> Result<()> {
    if (FINEST_ACCURACY..=1.0).contains(&accuracy) {
        return Ok(());
    }
    Err(Error::Input(format!(
        "no reference vouches for --accuracy {accuracy:e}: in double precision it must be from {FINEST_ACCURACY:e} to 1"
    )))
}

/// Picks the explicit or the implicit method by counting steps, so that the choice is the same on every machine.
fn first_run(runner: Runner, tol: f64) -> Result<(Box<dyn Method>, Solution)> {
    let find = |name| registry::find(name).ok_or_else(|| Error::Failed(format!("the reference needs {name}")));
    let (explicit, implicit) = (find(EXPLICIT)?, find(IMPLICIT)?);
    if let Some(solution) = cached(runner, &*implicit, tol) {
        return Ok((implicit, solution));
    }
    let mut projected = 0.0;
    let promising = |now: &Underway| now.steps < 1000 || now.steps as f64 <= MANY_STEPS * now.fraction;
    let stopped = match solve(runner, &*explicit, tol, |now| {
        projected = now.steps as f64 / now.fraction;
        promising(&now)
    })? {
        Ok(solution) => return Ok((explicit, solution)),
        Err(outcome) => outcome,
    };
    let merely_slow = stopped.status == Status::OverBudget;
    let most_steps = if merely_slow { projected / IMPLICIT_STEP_COST } else { MANY_STEPS };
    let mut failure = match solve(runner, &*implicit, tol, |now| (now.steps as f64) < most_steps)? {
        Ok(solution) => return Ok((implicit, solution)),
        Err(outcome) if merely_slow => (IMPLICIT, outcome),
        Err(_) => (EXPLICIT, stopped),
    };
    if merely_slow && projected < Settings::MAX_STEPS as f64 {
        match solve(runner, &*explicit, tol, |_| true)? {
            Ok(solution) => return Ok((explicit, solution)),
            Err(outcome) => failure = (EXPLICIT, outcome),
        }
    }
    let (start, end) = (&runner.start.name, describe_end(&failure.1));
    Err(Error::Failed(format!("there is no reference from the start {start}: {} {end}", failure.0)))
}

/// One reference run, from the cache if it is there. A run that does not finish gives its outcome.
fn solve(
    runner: Runner,
    method: &dyn Method,
    tol: f64,
    mut go_on: impl FnMut(Underway) -> bool,
) -> Result<std::result::Result<Solution, Outcome>> {
    if let Some(solution) = cached(runner, method, tol) {
        return Ok(Ok(solution));
    }
    let system = runner.problem.system();
    let mut peak = system.norm(&runner.start.state);
    let settings = Settings::new(runner.problem.t_end(), Control::Tolerance(tol));
    let (outcome, state) = runner.run("reference by", method, &settings, |now| {
        if now.steps < 64 || now.steps.is_multiple_of(16) {
            peak = peak.max(system.norm(now.state));
        }
        go_on(now)
    })?;
    if outcome.status != Status::Ok {
        return Ok(Err(outcome));
    }
    let facts = Facts { steps: outcome.steps, evaluations: evaluations(&outcome), peak };
    if let Some(key) = key(runner, method, tol) {
        Cache::open().put(&key, &facts, &runner.problem.export(&state));
    }
    Ok(Ok(Solution { state, facts }))
}

fn cached(runner: Runner, method: &dyn Method, tol: f64) -> Option<Solution> {
    let (facts, values) = Cache::open().get(&key(runner, method, tol)?)?;
    Some(Solution { state: runner.problem.import(&values).ok()?, facts })
}

fn key(Runner { problem, start, .. }: Runner, method: &dyn Method, tol: f64) -> Option<Key> {
    let key = Key::new("reference").with("system", problem.cache_key()?).with("scale", problem.system().scale());
    let key = key.with_state("start", &problem.export(&start.state)).with("t_end", problem.t_end());
    Some(key.with("method", method.info().name).with("tol", tol))
}

/// The most states held at once by a reference, and by a method of so many work vectors that is judged against it.
pub(crate) fn reference_states(work_vectors: usize) -> usize {
    let own = registry::find(EXPLICIT).map_or(0, |method| method.info().work_vectors);
    // The reference itself, the run being judged, and the copies that a cache entry passes through.
    own.max(work_vectors) + 5
}
