//! The solution against which errors are measured, with a bound on its own error.
//!
//! It comes from error-controlled runs, each a hundred times tighter than the last. Two runs at fixed steps would
//! not do: both can damp the same fast oscillation, agree with each other, and be wrong together. So can two runs of
//! one method, and that is why a method of another family has to confirm it. And since any adaptive run can step over
//! a short pulse, all runs but the first take short steps.

mod collapse;
mod cross_check;
mod distance;
mod solve;

use std::time::Duration;

use wigner_integrators::{Method, Settings, registry};

use super::policy::{POLICY, References};
use super::record::{RaceStatus, Timing};
use super::trial::budget::Budget;
use super::trial::measure::{Measure, Path};
use super::trial::runner::Runner;
use crate::text::rounded;
use crate::{Error, Result};
use distance::Truth;
use solve::{Facts, Role, Solution, Solver};

const REFERENCE: &References = &POLICY.reference;

pub(crate) struct Reference<'a> {
    /// With the scale that suits the solution.
    pub runner: Runner<'a>,
    method: Box<dyn Method>,
    /// The latest run, and its place in the policy's tolerances.
    latest: Solution,
    level: usize,
    /// Set once a tighter run has failed.
    exhausted: bool,
    /// The facts of the loosest run, which say how hard the problem is.
    first: Facts,
    /// The known solution, which takes the place of the runs.
    exact: Option<Path>,
    /// The distance between the last two runs, or between a known solution and the nearest run.
    pub error: f64,
    /// The method that confirmed it, and how far from it that ended.
    cross_check: Option<(&'static str, f64)>,
    /// Whether its runs take short steps, and the further times that they land on.
    careful: bool,
    stops: Vec<f64>,
    bound_s: f64,
    accuracy: f64,
    /// Whether a tight run has been seen to step over something.
    pub has_short_feature: bool,
    /// The answers of runs that are known to have missed something.
    refuted: Vec<Path>,
}

impl<'a> Reference<'a> {
    /// A reference that vouches for this accuracy. `budget` is the user's, for one run of a method.
    pub fn new(runner: Runner<'a>, accuracy: f64, budget: Option<Duration>) -> Result<Self> {
        check_accuracy(accuracy)?;
        let mut reference = Self::unchecked(runner, accuracy, budget)?;
        reference.confirm(accuracy).map(|()| reference)
    }

    /// The first runs toward this accuracy, which no other method has checked yet.
    pub fn unchecked(runner: Runner<'a>, accuracy: f64, budget: Option<Duration>) -> Result<Self> {
        let mut free = Self::begin(runner, accuracy, budget, false)?;
        let problem = runner.problem;
        free.careful =
            !problem.known().smooth && problem.system().max_step() > REFERENCE.shortest_feature * problem.span();
        if !free.careful {
            return Ok(free);
        }
        let looser = if free.exact.is_some() { None } else { free.tighter_run()?.map(|tighter| free.adopt(tighter)) };
        if REFERENCE.margin * free.error <= accuracy || free.exhausted {
            return Ok(free);
        }
        // Either the problem is sensitive, or the first run stepped over something. Its repeat at short steps tells which.
        let mut careful = Self::begin(runner, accuracy, budget, true)?;
        let (free_error, comparable) =
            (free.error, careful.method.info() == free.method.info() && careful.runner.scale == free.runner.scale);
        if looser.is_some() && comparable {
            careful.adopt(free.latest);
        } else if looser.is_some() {
            careful.tighten()?;
        }
        careful.has_short_feature = REFERENCE.stepped_over * careful.error < free_error;
        careful.refuted.extend(looser.filter(|_| careful.has_short_feature));
        Ok(careful)
    }

    fn begin(mut runner: Runner<'a>, accuracy: f64, budget: Option<Duration>, careful: bool) -> Result<Self> {
        let last_pair = REFERENCE.tolerances.len() - 2;
        let level =
            REFERENCE.tolerances[..last_pair].iter().position(|&tol| tol <= 1.01e-4 * accuracy).unwrap_or(last_pair);
        let bound_s =
            REFERENCE.bound_s.max(REFERENCE.bound_budgets * budget.map_or(0.0, |budget| budget.as_secs_f64()));
        let first_run =
            |runner| Solver { runner, careful, stops: &[], bound_s, accuracy }.first_run(REFERENCE.tolerances[level]);
        let (mut method, mut latest) = first_run(runner)?;
        // A start of zero says nothing of the solution's size. Each round lowers the scale a hundredfold or more.
        while let scale = Settings::fitted_scale(runner.scale_in_use(), latest.facts.largest)
            && scale < runner.scale_in_use()
            && runner.problem.may_lower_scale()
        {
            runner.scale = Some(rounded(scale, 1));
            (method, latest) = first_run(runner)?;
        }
        let mut reference = Self {
            runner,
            method,
            first: latest.facts,
            latest,
            level,
            exhausted: false,
            exact: exact_path(runner)?,
            error: f64::INFINITY,
            cross_check: None,
            careful,
            stops: Vec::new(),
            bound_s,
            accuracy,
            has_short_feature: false,
            refuted: Vec::new(),
        };
        if reference.exact.is_some() {
            reference.error = reference.distance(&reference.latest.path).max(f64::EPSILON);
        }
        Ok(reference)
    }

    /// Tightens it and has it cross-checked, until it vouches for this accuracy.
    fn confirm(&mut self, accuracy: f64) -> Result<()> {
        let (vouches, error) = (self.vouch_for(accuracy)?, self.error);
        let failure = match self.exact {
            _ if vouches => self.cross_check_failure(accuracy)?,
            Some(_) => Some(format!("the tightest runs still differ from the known answer by {error:.1e}")),
            None if error.is_finite() => Some(format!("the two tightest runs still differ by {error:.1e}")),
            None => Some("a tighter run failed".into()),
        };
        let Some(failure) = failure else { return Ok(()) };
        Err(Error::NoReference(format!(
            "no reference vouches for --accuracy {accuracy:e} from the start {}: {failure}; ask for less, or shorten \
             the run",
            self.runner.start.name
        )))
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
        (row.reference_error, row.measure) = (Some(self.error), Some(self.runner.measure));
        if row.status != RaceStatus::Ok {
            return;
        }
        if self.truth().relative_norm(&path.last, self.truth().last) >= POLICY.error.diverged {
            row.status = RaceStatus::Diverged;
            return;
        }
        row.error = Some(self.distance(path));
        row.correct_digits = self.runner.problem.correct_digits(self.runner.start, &path.last);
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
        !self.method.info().explicit
    }

    /// A budget for one run that grows with the problem, and with the caller's `patience`.
    pub fn budget(&self, unlimited: Budget, patience: f64) -> Budget {
        let policy = &POLICY.budget;
        let calls = self.first.evaluations as f64 * if self.is_stiff() { policy.stiff_calls } else { 1.0 };
        let calls_s = calls * unlimited.prices.rhs_s;
        let run_s = if self.runner.problem.states_prices() { calls_s } else { calls_s.max(self.first.cost_s) };
        unlimited.of(rounded((policy.reference_runs * patience * run_s).max(policy.least_s * patience.sqrt()), 2))
    }

    /// Where it comes from, and how good it is.
    pub fn describe(&self) -> String {
        let (method, tol, error) = (self.method.info().name, REFERENCE.tolerances[self.level], self.error);
        let origin = match self.exact {
            Some(_) => format!("the known answer, which {method} confirms to {error:.1e}"),
            None => format!("{method} at tol {tol:e}, within {error:.1e} of a run 100 times looser"),
        };
        let cross_check = self.cross_check.map(|(name, gap)| format!(" and {gap:.1e} of {name}"));
        let system = self.runner.problem.system();
        let scale =
            Some(self.runner.scale_in_use()).filter(|&scale| scale != system.scale() && system.scales().is_none());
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
        Truth { samples: &better.samples, last: &better.last, ..self.truth() }.error(path)
    }

    fn truth(&self) -> Truth<'_> {
        let Path { samples, last } = self.exact.as_ref().unwrap_or(&self.latest.path);
        Truth { runner: self.runner, samples, last, peak: self.latest.facts.peak }
    }

    fn solver(&self) -> Solver<'_> {
        let &Self { runner, careful, bound_s, accuracy, .. } = self;
        Solver { runner, careful, stops: &self.stops, bound_s, accuracy }
    }

    /// Makes the next tighter run, if there is one.
    fn tighten(&mut self) -> Result<bool> {
        Ok(self.tighter_run()?.map(|tighter| self.adopt(tighter)).is_some())
    }

    fn tighter_run(&mut self) -> Result<Option<Solution>> {
        let Some(&tol) = REFERENCE.tolerances.get(self.level + 1).filter(|_| !self.exhausted) else { return Ok(None) };
        // A hundredth of the tolerance takes about three times the steps. Far more means that rounding has won.
        let most_steps = 30 * self.latest.facts.steps + if self.careful { 50_000 } else { 1000 };
        // Once it has a bound on its error, a run that never ends only means that it can get no better.
        let tighter = match self.solver().solve(Role::Own, &*self.method, tol, &mut |now, _| now.steps < most_steps) {
            Err(Error::NoReference(_)) if self.cross_check.is_some() => None,
            run => run?.ok(),
        };
        self.exhausted = tighter.is_none();
        Ok(tighter)
    }

    /// Takes a run at the next tolerance, and gives the answer of the one before.
    fn adopt(&mut self, tighter: Solution) -> Path {
        let looser = std::mem::replace(&mut self.latest, tighter).path;
        self.level += 1;
        let error = match self.exact {
            Some(_) => self.error.min(self.distance(&self.latest.path)),
            None => self.distance(&looser),
        };
        self.error = error.max(f64::EPSILON);
        looser
    }
}

/// The known solution at each time that the measure looks at. An answer at the end says nothing of the way there.
fn exact_path(Runner { problem, start, measure, .. }: Runner) -> Result<Option<Path>> {
    let (Some(last), times) = (&start.answer, measure.times(problem)) else { return Ok(None) };
    let samples = match &start.exact {
        Some(exact) => {
            times.iter().map(|&t| Ok(measure.sample(problem, &problem.import(&exact(t))?))).collect::<Result<_>>()?
        }
        None if times.is_empty() => Vec::new(),
        None => return Ok(None),
    };
    Ok(Some(Path { samples, last: last.clone() }))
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

/// The most states held at once by the references of so many starts, and by a method of so many work vectors.
///
/// Unless the problem is known to have `even_steps`, its reference may be implicit.
pub(crate) fn reference_states(work_vectors: usize, starts: usize, measure: Measure, even_steps: bool) -> usize {
    let own = [solve::EXPLICIT].iter().chain(&cross_check::CROSS_CHECKS[0][..if even_steps { 1 } else { 3 }]);
    let path = if measure == Measure::Trajectory { measure.count() } else { 1 };
    // Beside the references: the run being judged, a looser one, and the copies that a cache entry passes through.
    own.filter_map(|name| registry::find(name)).map(|method| method.info().work_vectors).fold(work_vectors, usize::max)
        + (starts + 5) * path
}
