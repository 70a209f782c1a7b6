//! The solution against which errors are measured, with a bound on its own error.
//!
//! It comes from error-controlled runs, each a hundred times tighter than the last. Two runs at fixed steps would
//! not do: both can damp the same fast oscillation, agree with each other, and be wrong together. So can two runs of
//! one method, and that is why a method of another family has to confirm it. And since any adaptive run can step over
//! a short pulse, all runs but the first take short steps.

mod collapse;
mod cross_check;
mod distance;
mod events;
mod making;
mod noise;
mod solve;
mod times;

use wigner_integrators::{Control, Method, Settings, registry};

use super::policy::{POLICY, References};
use super::record::{RaceStatus, Timing};
use super::trial::budget::Budget;
use super::trial::measure::{Measure, Path};
use super::trial::runner::Runner;
use crate::problem::Problem;
use crate::text::rounded;
use crate::{Error, Result};
use distance::Truth;
use solve::{Facts, Role, Solution, Solver};

const REFERENCE: &References = &POLICY.reference;

pub(crate) struct Reference<'a> {
    solver: Solver<'a>,
    method: Box<dyn Method>,
    /// The latest run, and its place in the solver's tolerances.
    latest: Solution,
    level: usize,
    /// Set once a tighter run has failed.
    exhausted: bool,
    /// The facts of the loosest run, which say how hard the problem is.
    first: Facts,
    /// The known solution, which takes the place of the runs.
    exact: Option<Path>,
    /// The distance between the last two runs, or between a known solution and the nearest run. On a large problem it
    /// may be that to the cross-check.
    pub error: f64,
    to_looser: f64,
    /// The method that confirmed it, and how far from it that ended.
    cross_check: Option<(&'static str, f64)>,
    /// What each component counts against, if each counts by itself.
    sizes: Vec<f64>,
    /// Whether a tight run has been seen to step over something.
    pub has_short_feature: bool,
    /// The answers of runs that are known to have missed something.
    refuted: Vec<Path>,
}

impl<'a> Reference<'a> {
    /// With the scale that suits the solution.
    pub fn runner(&self) -> Runner<'a> {
        self.solver.runner
    }

    /// The settings of a run that is to be judged.
    pub fn settings(&self, control: Control) -> Settings {
        self.solver.sampling_settings(control)
    }

    /// Tightens it and has it cross-checked, until it vouches for this accuracy.
    fn confirm(&mut self, accuracy: f64) -> Result<()> {
        let (vouches, error) = (self.vouch_for(self.solver.looser_accuracy(accuracy))?, self.error);
        let failure = match self.exact {
            _ if vouches && let Some(gap) = self.gap_to_answer().filter(|&gap| gap > accuracy) => {
                Some(format!("its end differs from the known answer by {gap:.1e}"))
            }
            _ if vouches => self.cross_check_failure(accuracy)?,
            Some(_) => Some(format!("the tightest runs still differ from the known answer by {error:.1e}")),
            None if error.is_finite() => Some(format!("the two tightest runs still differ by {error:.1e}")),
            None => Some("a tighter run failed".into()),
        };
        let Some(failure) = failure else { return Ok(()) };
        let advice = match self.solver.noise {
            Some(noise) => format!("the slope has noise of about {noise:.0e}, so ask for less"),
            None => "ask for less, or shorten the run".into(),
        };
        let start = self.runner().start.mention();
        let cause = format!("no reference vouches for --accuracy {accuracy:e}{start}: {failure}; {advice}");
        Err(if (vouches || self.exhausted) && self.solver.noise.is_none() {
            Error::Failed(cause)
        } else {
            Error::NoReference(cause)
        })
    }

    /// How far it ends from an answer that is known at the end alone.
    fn gap_to_answer(&self) -> Option<f64> {
        let last = self.runner().start.answer.clone().filter(|_| self.exact.is_none())?;
        Some(self.distance(&Path { samples: Vec::new(), last, events: self.latest.path.events.clone() }))
    }

    /// Tightens it until it vouches for errors of this size, and says whether it got there.
    pub fn vouch_for(&mut self, error: f64) -> Result<bool> {
        while REFERENCE.margin * self.error > error {
            if !self.tighten()? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Tightens it, as far as it can be, until it can tell how far this run is from the solution.
    pub fn resolve(&mut self, path: &Path) -> Result<()> {
        while REFERENCE.margin * self.error > self.distance(path) && self.tighten()? {}
        Ok(())
    }

    /// Fills in the errors of a run, or marks it as diverged.
    pub fn judge(&self, row: &mut Timing, path: &Path, accuracies: &[f64]) {
        (row.reference_error, row.measure) = (Some(self.error), Some(self.runner().measure));
        row.scale = self.runner().scale;
        if row.status != RaceStatus::Ok {
            return;
        }
        // Along the way, a state that has decayed is not the solution's size.
        let least_norm =
            if self.runner().measure == Measure::Trajectory { self.latest.facts.peak } else { self.truth().least_norm };
        if (Truth { least_norm, ..self.truth() }).relative_norm(&path.last, &self.truth().path.last)
            >= POLICY.error.diverged
        {
            row.status = RaceStatus::Diverged;
            return;
        }
        row.error = Some(self.distance(path));
        row.note =
            events::paired(self.runner().problem, &path.events, &self.truth().path.events).err().or(row.note.take());
        row.correct_digits = self.runner().problem.correct_digits(self.runner().start, &path.last);
        let noise = if self.exact.is_some() { 0.0 } else { self.error };
        let reached = accuracies.iter().copied().filter(|&accuracy| row.hits(accuracy)).reduce(f64::min);
        if let Some((index, [value, truth])) =
            reached.and_then(|accuracy| self.truth().hidden(&path.last, accuracy, noise))
        {
            (row.hidden_component, row.hidden_value, row.hidden_truth) = (Some(index), Some(value), Some(truth));
        }
    }

    pub fn method_name(&self) -> &'static str {
        self.method.info().name
    }

    /// The steps of the loosest run.
    pub fn steps(&self) -> f64 {
        self.first.steps as f64
    }

    pub fn latest_steps(&self) -> u64 {
        self.latest.facts.steps
    }

    /// The modelled cost of the loosest run. That run reaches the accuracy, so a winner should cost no more.
    pub fn cost_s(&self) -> f64 {
        self.first.cost_s
    }

    pub fn is_stiff(&self) -> bool {
        self.method_name() != solve::EXPLICIT
    }

    /// A budget for one run that grows with the problem, and with the caller's `patience`.
    pub fn budget(&self, unlimited: Budget, patience: f64) -> Budget {
        let policy = &POLICY.budget;
        let calls = self.first.evaluations as f64 * if self.is_stiff() { policy.stiff_calls } else { 1.0 };
        let calls_s = calls * unlimited.prices.rhs_s;
        let run_s = if self.runner().problem.states_prices() { calls_s } else { calls_s.max(self.first.cost_s) };
        unlimited.of(rounded((policy.reference_runs * patience * run_s).max(policy.least_s * patience.sqrt()), 2))
    }

    /// Where it comes from, and how good it is.
    pub fn describe(&self) -> String {
        let (method, tol, error) = (self.method.info().name, self.solver.tolerances[self.level], self.error);
        let origin = match self.exact {
            Some(_) => format!("the known answer, which {method} confirms to {error:.1e}"),
            None => format!("{method} at tol {tol:e}, within {:.1e} of a run 100 times looser", self.to_looser),
        };
        let cross_check = self.cross_check.map(|(name, gap)| format!(" and {gap:.1e} of {name}"));
        let system = self.runner().problem.system();
        let scale =
            Some(self.runner().scale_in_use()).filter(|&scale| scale != system.scale() && system.scales().is_none());
        let scale = scale.map(|scale| format!("; the scale of the tolerances is {scale:.1e}, to suit the solution"));
        let remark = self.truth().remark().map(|remark| format!("; {remark}"));
        [Some(origin), cross_check, remark, scale].into_iter().flatten().collect()
    }

    /// The error of a run.
    pub fn distance(&self, path: &Path) -> f64 {
        self.truth().error(path)
    }

    /// The error of a run, if `better` were the solution.
    pub fn between(&self, path: &Path, better: &Path) -> f64 {
        Truth { path: better, ..self.truth() }.error(path)
    }

    fn truth(&self) -> Truth<'_> {
        let (runner, peak) = (self.runner(), self.latest.facts.peak);
        let path = self.exact.as_ref().unwrap_or(&self.latest.path);
        let least_norm = match runner.measure {
            Measure::Trajectory => POLICY.path.least_share * peak,
            _ if self.solver.follows_decay
                || runner.problem.system().norm(&path.last) > POLICY.error.vanished * peak =>
            {
                0.0
            }
            _ => peak,
        };
        Truth { runner, path, times: &self.solver.times, least_norm, sizes: &self.sizes }
    }

    /// The steps after which another run is given up, if it should take about this many times those of the latest.
    fn patience(&self, factor: u64) -> u64 {
        factor * self.latest.facts.steps + if self.solver.careful { 20_000 } else { 1000 }
    }

    /// Makes the next tighter run, if there is one.
    fn tighten(&mut self) -> Result<bool> {
        Ok(self.tighter_run()?.map(|tighter| self.adopt(tighter)).is_some())
    }

    fn tighter_run(&mut self) -> Result<Option<Solution>> {
        let Some(&tol) = self.solver.tolerances.get(self.level + 1).filter(|_| !self.exhausted) else {
            return Ok(None);
        };
        // A hundredth of the tolerance takes about three times the steps. Far more means that rounding has won.
        let most_steps = self.patience(30);
        // Once it has a bound on its error, a run that never ends only means that it can get no better.
        let tighter = match self.solver.solve(Role::Own, &*self.method, tol, &mut |now, _| now.steps < most_steps) {
            Err(Error::NoReference(_) | Error::Failed(_)) if self.cross_check.is_some() => None,
            run => run?.ok(),
        };
        self.exhausted = tighter.is_none();
        Ok(tighter)
    }

    /// Takes a run at the next tolerance, and gives the answer of the one before.
    fn adopt(&mut self, tighter: Solution) -> Path {
        let looser = std::mem::replace(&mut self.latest, tighter).path;
        self.level += 1;
        self.measure_itself(Some(&looser));
        looser
    }

    /// Finds its own error, from the known solution or else from a looser run.
    fn measure_itself(&mut self, looser: Option<&Path>) {
        let other = looser.filter(|_| self.exact.is_none()).unwrap_or(&self.latest.path);
        if self.solver.counts_each_component {
            self.sizes = self.truth().sizes_from(&self.latest.facts.peaks, other);
        }
        if self.exact.is_some() {
            self.error = self.error.min(self.distance(other)).max(f64::EPSILON);
        } else if looser.is_some() {
            self.to_looser = self.distance(other).max(f64::EPSILON);
            self.error = self.to_looser;
        }
    }
}

/// Refuses an accuracy that no reference could vouch for.
pub(crate) fn check_accuracy(accuracy: f64) -> Result<()> {
    if (REFERENCE.finest_accuracy..=1.0).contains(&accuracy) {
        return Ok(());
    }
    Err(Error::Input(format!(
        "no reference vouches for --accuracy {accuracy:e}: in double precision it must be from {:e} to 1",
        REFERENCE.finest_accuracy
    )))
}

/// The most states held at once by the references of a problem, and by a method of so many work vectors.
pub(crate) fn reference_states(problem: &Problem, work_vectors: usize, measure: Measure) -> usize {
    // Unless steps are known to be even, the reference may be implicit.
    let (starts, even_steps) = (problem.start_names().len(), problem.known().even_steps);
    let own = [solve::EXPLICIT].iter().chain(&cross_check::CROSS_CHECKS[0][..if even_steps { 1 } else { 3 }]);
    let path = if measure == Measure::Trajectory { measure.most_times(problem) } else { 1 };
    // Beside the references: the run being judged, a looser one, and the copies that a cache entry passes through.
    own.filter_map(|name| registry::find(name)).map(|method| method.info().work_vectors).fold(work_vectors, usize::max)
        + (starts + 5) * path
}
