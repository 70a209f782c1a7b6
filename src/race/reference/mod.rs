//! The solution against which errors are measured, with a bound on its own error.
//!
//! It comes from error-controlled runs, each a hundred times tighter than the last. Two runs at fixed steps would
//! not do: both can damp the same fast oscillation, agree with each other, and be wrong together. So can two runs of
//! one method, and that is why a method of another family has to confirm it.

mod distance;
mod solve;

use wigner_integrators::{Method, Settings, Status, problems, registry, supports};

use super::trial::budget::Budget;
use super::trial::measure::{Measure, Path};
use super::trial::runner::Runner;
use super::trial::timing::Timing;
use crate::text::rounded;
use crate::{Error, Result};
use distance::Truth;
use solve::{Facts, Role, Solution, built_in, first_run, solve};

const TOLERANCES: [f64; 5] = [1e-5, 1e-7, 1e-9, 1e-11, 1e-13];
/// The methods that may confirm an explicit reference, and a multistep one, in the order in which they are asked.
const WITNESSES: [&[&str]; 2] = [&["ark4", "bdf", "esdirk4"], &["esdirk4", "exprb32"]];
/// A reference vouches for errors that are this many times its own.
pub(crate) const MARGIN: f64 = 10.0;
/// A run that ends this many times the solution's size away from it has diverged, although it stayed finite.
const DIVERGED: f64 = 10.0;
/// No run of many steps gets closer than this in double precision.
const FINEST_ACCURACY: f64 = 1e-12;
/// The default budget, in runs like the reference's loosest.
const BUDGET_RUNS: f64 = 15.0;

pub(crate) struct Reference<'a> {
    /// With the scale that suits the solution.
    pub runner: Runner<'a>,
    method: Box<dyn Method>,
    /// The latest run, and its place in [`TOLERANCES`].
    latest: Solution,
    level: usize,
    /// Set once a tighter run has failed.
    exhausted: bool,
    /// Those of the loosest run, which say how hard the problem is.
    first: Facts,
    /// The distance between the last two runs, or between a known answer and the nearest run.
    pub error: f64,
    /// The method that confirmed it, and how far from it that ended.
    witness: Option<(&'static str, f64)>,
}

impl<'a> Reference<'a> {
    /// A reference that vouches for this accuracy. One for which none can be found is refused.
    pub fn new(runner: Runner<'a>, accuracy: f64) -> Result<Self> {
        check_accuracy(accuracy)?;
        let mut reference = Self::unchecked(runner, accuracy)?;
        let vouches = reference.vouch_for(accuracy)?;
        let error = reference.error;
        let objection = match reference.answer() {
            _ if vouches => reference.objection(accuracy)?,
            Some(_) => Some(format!("the tightest runs still differ from the known answer by {error:.1e}")),
            None if error.is_finite() => Some(format!("the two tightest runs still differ by {error:.1e}")),
            None => Some("a tighter run failed".into()),
        };
        let Some(objection) = objection else { return Ok(reference) };
        Err(Error::Input(format!(
            "no reference vouches for --accuracy {accuracy:e} from the start {}: {objection}; ask for less, or shorten \
             the run",
            runner.start.name
        )))
    }

    /// The first run toward this accuracy, which no other has checked yet.
    pub fn unchecked(mut runner: Runner<'a>, accuracy: f64) -> Result<Self> {
        let last_pair = TOLERANCES.len() - 2;
        let level = TOLERANCES[..last_pair].iter().position(|&tol| tol <= 1.01e-4 * accuracy).unwrap_or(last_pair);
        let (mut method, mut latest) = first_run(runner, TOLERANCES[level])?;
        // A start of zero says nothing of the solution's size. Each round lowers the scale a hundredfold or more.
        while let scale = Settings::fitted_scale(runner.scale_in_use(), latest.facts.largest)
            && scale < runner.scale_in_use()
            && !runner.problem.known().scale
        {
            runner.scale = Some(rounded(scale, 1));
            (method, latest) = first_run(runner, TOLERANCES[level])?;
        }
        let (first, error) = (latest.facts, f64::INFINITY);
        let mut reference = Self { runner, method, first, latest, level, exhausted: false, error, witness: None };
        if reference.answer().is_some() {
            reference.error = reference.distance(&reference.latest.path).max(f64::EPSILON);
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

    /// Asks methods of another family, and says why not if none confirms it well within this accuracy.
    pub fn objection(&mut self, accuracy: f64) -> Result<Option<String>> {
        if self.answer().is_some() {
            return Ok(None);
        }
        let (own, most_steps) = (self.method.info().name, 50 * self.latest.facts.steps + 20_000);
        let first_level = TOLERANCES.iter().position(|&tol| tol <= 1.01e-3 * accuracy).unwrap_or(TOLERANCES.len() - 1);
        let mut nearest: Option<(&str, f64)> = None;
        for &name in WITNESSES[usize::from(self.is_stiff())] {
            let (witness, mut looser) = (built_in(name)?, None);
            for &tol in
                TOLERANCES[first_level..].iter().filter(|_| supports(&*witness, self.runner.problem.system()).is_ok())
            {
                let run = solve(self.runner, Role::Witness, &*witness, tol, &mut |now| now.steps < most_steps)?;
                let Ok(Solution { path, .. }) = run else { break };
                let own_error = looser.as_ref().map_or(f64::INFINITY, |looser| self.between(looser, &path));
                // Where the witness has settled elsewhere, it is the reference that must move.
                while self.distance(&path) > f64::max(accuracy / MARGIN, MARGIN * own_error) {
                    if !self.tighten()? {
                        return Ok(Some(format!(
                            "{own} and {name} each settle, but differ by {:.1e}",
                            self.distance(&path)
                        )));
                    }
                }
                let gap = self.distance(&path);
                nearest = nearest.filter(|nearest| nearest.1 < gap).or(Some((name, gap)));
                if MARGIN * gap <= accuracy {
                    self.witness = nearest;
                    return Ok(None);
                }
                looser = Some(path);
            }
        }
        // Near rounding, no witness may be as good as the reference itself.
        self.witness = nearest.filter(|&(_, gap)| 2.0 * gap <= accuracy);
        Ok(match nearest {
            _ if self.witness.is_some() => None,
            Some((name, gap)) => Some(format!("{own} and {name}, which is of another family, differ by {gap:.1e}")),
            None => Some(format!("no method of another family than {own} reaches the end")),
        })
    }

    /// Tightens it, as far as it can be, until it can tell how far this run is from the solution.
    pub fn resolve(&mut self, path: &Path) -> Result<()> {
        while MARGIN * self.error > self.distance(path) && self.tighten()? {}
        Ok(())
    }

    /// Fills in the errors of a run, or marks it as diverged.
    pub fn judge(&self, row: &mut Timing, path: &Path) {
        (row.reference_error, row.measure) = (Some(self.error), self.runner.measure);
        if row.outcome.status != Status::Ok {
            return;
        }
        if self.truth().relative_norm(&path.last, self.truth().last) >= DIVERGED {
            row.outcome.status = Status::Diverged;
            return;
        }
        row.error = Some(self.distance(path));
        row.correct_digits =
            self.runner.start.answer.as_ref().map(|answer| problems::correct_digits(&path.last, answer));
    }

    /// The steps of the loosest run.
    pub fn steps(&self) -> f64 {
        self.first.steps as f64
    }

    pub fn is_stiff(&self) -> bool {
        !self.method.info().explicit
    }

    /// A budget for one run that grows with the problem, and with the caller's `patience`.
    pub fn budget(&self, unlimited: Budget, patience: f64) -> Budget {
        // Most of an implicit run is spent outside the system.
        let overhead = if self.is_stiff() { 5.0 } else { 1.0 };
        let scaled = BUDGET_RUNS * patience * overhead * self.first.evaluations as f64 * unlimited.prices.rhs_s;
        unlimited.of(rounded(scaled.max(patience.sqrt()), 2))
    }

    /// Where it comes from, and how good it is.
    pub fn describe(&self) -> String {
        let (method, tol, error) = (self.method.info().name, TOLERANCES[self.level], self.error);
        let origin = match self.answer() {
            Some(_) => format!("the known answer, which {method} confirms to {error:.1e}"),
            None => format!("{method} at tol {tol:e}, within {error:.1e} of a run 100 times looser"),
        };
        let witness = self.witness.map(|(name, gap)| format!(" and {gap:.1e} of {name}"));
        let scale = Some(self.runner.scale_in_use()).filter(|&scale| scale != self.runner.problem.system().scale());
        let scale = scale.map(|scale| format!("; the scale of the tolerances is {scale:.1e}, to suit the solution"));
        let remark = self.truth().remark().map(|remark| format!("; {remark}"));
        [Some(origin), witness, remark, scale].into_iter().flatten().collect()
    }

    /// The error of a run.
    pub fn distance(&self, path: &Path) -> f64 {
        self.truth().error(path)
    }

    /// The error of a run, if `better` were the solution.
    pub fn between(&self, path: &Path, better: &Path) -> f64 {
        Truth { samples: &better.samples, last: &better.last, ..self.truth() }.error(path)
    }

    /// A known answer says nothing of the way to it.
    fn answer(&self) -> Option<&'a [f64]> {
        self.runner.start.answer.as_deref().filter(|_| self.runner.measure == Measure::Final)
    }

    fn truth(&self) -> Truth<'_> {
        let Solution { path, facts } = &self.latest;
        Truth {
            runner: self.runner,
            samples: &path.samples,
            last: self.answer().unwrap_or(&path.last),
            peak: facts.peak,
        }
    }

    /// Makes the next tighter run, if there is one.
    fn tighten(&mut self) -> Result<bool> {
        let Some(&tol) = TOLERANCES.get(self.level + 1).filter(|_| !self.exhausted) else { return Ok(false) };
        // A hundredth of the tolerance takes about three times the steps. Far more means that rounding has won.
        let most_steps = 30 * self.latest.facts.steps + 1000;
        let Ok(tighter) = solve(self.runner, Role::Own, &*self.method, tol, &mut |now| now.steps < most_steps)? else {
            self.exhausted = true;
            return Ok(false);
        };
        let looser = std::mem::replace(&mut self.latest, tighter);
        self.level += 1;
        let error = match self.answer() {
            Some(_) => self.error.min(self.distance(&self.latest.path)),
            None => self.distance(&looser.path),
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

/// The most states held at once by the references of so many starts, and by a method of so many work vectors.
pub(crate) fn reference_states(work_vectors: usize, starts: usize, measure: Measure) -> usize {
    let own = [solve::EXPLICIT, WITNESSES[0][0]].into_iter().filter_map(registry::find);
    let path = if measure == Measure::Trajectory { measure.count() } else { 1 };
    // Beside the references: the run being judged, a looser one, and the copies that a cache entry passes through.
    own.map(|method| method.info().work_vectors).fold(work_vectors, usize::max) + (starts + 5) * path
}
