//! Observed orders: how fast each method's error falls with its step, or with its tolerance.

use std::time::Duration;

use wigner_integrators::{Control, Family, Info, Method, Settings, Status, Stepping, supports};

use super::policy::POLICY;
use super::reference::Reference;
use super::trial::budget::Budget;
use super::trial::measure::Measure;
use super::trial::runner::Watch;
use super::trial::runner::{Runner, describe, describe_end};
use crate::problem::Problem;
use crate::{Error, Result};

/// The tolerances of a variable-order method.
const TOLERANCES: [f64; 6] = [1e-3, 1e-4, 1e-5, 1e-6, 1e-7, 1e-8];
/// Errors above this are not yet a power of the step.
const LARGEST_ERROR: f64 = 0.3;
/// Below this, rounding bends the line.
const SMALLEST_ERROR: f64 = 5e-14;
/// Below this, a slope that suddenly flattens is put down to rounding, which many steps and a sensitive problem raise.
const ROUNDING_SUSPECTED: f64 = 1e-8;
/// Below this, what Newton's iteration leaves in implicit stages is a visible share of the error.
const ROUNDING_LIKELY: f64 = 1e-12;
/// The step is halved until the slope has twice in a row moved by no more than this. Once may be a turning point.
const SETTLED: f64 = 0.03;
/// Slopes that differ by more than this give no order worth trusting.
const UNSETTLED: f64 = 0.3;

/// The convergence of each method from one start. Printing it gives the table.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Orders {
    /// The problem's name.
    pub case: String,
    /// The start's name.
    pub initial: String,
    /// Where the reference comes from, in words.
    pub reference: String,
    /// In the order in which the methods were given.
    pub methods: Vec<Convergence>,
    /// The unit of time, where it has a name.
    pub(crate) unit: Option<&'static str>,
}

/// How one method converges.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Convergence {
    /// The method's name.
    pub method: &'static str,
    /// Its family.
    pub family: Family,
    /// The order that it claims. A variable-order method has none.
    pub nominal_order: Option<u32>,
    /// The slope of log error against log step, between the two shortest steps.
    pub observed_order: Option<f64>,
    /// For a variable-order method, the fitted slope of log error against log tolerance.
    pub tolerance_slope: Option<f64>,
    /// Each step or tolerance whose error could be measured, with that error.
    pub points: Vec<(f64, f64)>,
    /// Why there is no slope, or why it is doubtful.
    pub note: Option<String>,
}

impl Orders {
    /// Measures from the problem's first start. `budget` is for one run.
    pub(crate) fn measure(
        problem: &Problem,
        methods: &[&dyn Method],
        budget: Option<Duration>,
        watch: Watch,
    ) -> Result<Self> {
        let start = &problem.starts()[0];
        let mut reference = Reference::unchecked(Runner::new(problem, start, Measure::Final, watch), 1e-5, budget)?;
        reference.vouch_for(LARGEST_ERROR)?;
        if let Some(failure) = reference.cross_check_failure((POLICY.reference.margin * reference.error).max(1e-4))? {
            return Err(Error::NoReference(format!("there is no reference to trust: {failure}; shorten the run")));
        }
        let runner = reference.runner();
        let budget = reference.budget(Budget::unlimited(&runner), 1.0).or_given(budget);
        let mut study = OrderStudy { runner, reference, budget };
        let mut measured = Vec::new();
        for (index, method) in methods.iter().enumerate() {
            (watch.progress)(index as f64 / methods.len() as f64);
            measured.push(study.measure(*method)?);
        }
        Ok(Self {
            case: problem.name().into(),
            initial: runner.start.name.clone(),
            reference: study.reference.describe(),
            methods: measured,
            unit: problem.definition().time_unit(),
        })
    }
}

struct OrderStudy<'a> {
    runner: Runner<'a>,
    reference: Reference<'a>,
    budget: Budget,
}

/// What one run adds.
enum Sample {
    Error(f64),
    /// Nothing, for this reason, but a tighter run might.
    TooLoose(String),
    /// Nothing, for this reason, and nor would a tighter run.
    TooTight(String),
}

impl OrderStudy<'_> {
    fn measure(&mut self, method: &dyn Method) -> Result<Convergence> {
        let Info { name, order, stepping, .. } = method.info();
        let mut found = Convergence {
            method: name,
            family: method.info().family(),
            nominal_order: order.filter(|_| stepping != Stepping::VariableOrder),
            observed_order: None,
            tolerance_slope: None,
            points: Vec::new(),
            note: None,
        };
        let measured =
            supports(method, self.runner.problem.system()).map_err(Error::from).and_then(|()| match stepping {
                Stepping::VariableOrder => self.tighten_tolerance(method, &mut found),
                _ => self.halve_step(method, &mut found),
            });
        match measured {
            Err(Error::Input(refusal)) => found.note = Some(format!("skipped: {refusal}")),
            other => other?,
        }
        Ok(found)
    }

    /// Nothing here looks at the nominal order: the last slope counts, whatever it is.
    fn halve_step(&mut self, method: &dyn Method, found: &mut Convergence) -> Result<()> {
        let problem = self.runner.problem;
        let (span, fewest) = (problem.span(), (problem.span() / problem.system().max_step()).log2().ceil().exp2());
        let mut count = (self.reference.steps() / 32.0).max(2.0).log2().floor().exp2().max(fewest);
        let mut obstacle = String::new();
        let drift =
            |points: &[(f64, f64)]| points.last_chunk::<3>().map(|last| (slope(&last[..2]) - slope(&last[1..])).abs());
        while count < Settings::MAX_STEPS as f64 {
            match self.sample(method, Control::Step(span / count), found.points.len() >= 2)? {
                Sample::Error(error) if meets_rounding(&found.points, (span / count, error)) => {
                    obstacle = "its errors are at the level of rounding as soon as it is stable".into();
                    break;
                }
                Sample::Error(error) => found.points.push((span / count, error)),
                Sample::TooLoose(reason) => (found.points, obstacle) = (Vec::new(), reason),
                Sample::TooTight(reason) => {
                    obstacle = [obstacle, reason].join("; ").trim_start_matches("; ").into();
                    break;
                }
            }
            let settled = |three: &[(f64, f64)]| drift(three).is_some_and(|drift| drift <= SETTLED);
            if found.points.last_chunk::<4>().is_some_and(|last| last.windows(3).all(settled)) {
                break;
            }
            count *= 2.0;
        }
        found.observed_order = found.points.last_chunk::<2>().map(|last| slope(last));
        found.note = match (found.observed_order, drift(&found.points)) {
            (None, _) => Some(obstacle),
            (Some(observed), _) if found.nominal_order.is_some_and(|nominal| observed > f64::from(nominal) + 0.5) => {
                Some("above its order: the leading error is so small that the next one dominates here".into())
            }
            (_, None) => Some("from two runs only".into()),
            (_, Some(drift)) => (drift > UNSETTLED).then(|| format!("not settled: the slope last moved by {drift:.1}")),
        };
        Ok(())
    }

    fn tighten_tolerance(&mut self, method: &dyn Method, found: &mut Convergence) -> Result<()> {
        let mut obstacle = None;
        for tol in TOLERANCES {
            match self.sample(method, Control::Tolerance(tol), false)? {
                Sample::Error(error) => found.points.push((tol, error)),
                Sample::TooLoose(reason) => obstacle = Some(reason),
                Sample::TooTight(reason) => {
                    obstacle = Some(reason);
                    break;
                }
            }
        }
        found.tolerance_slope = (found.points.len() >= 2).then(|| slope(&found.points));
        found.note = obstacle.filter(|_| found.points.len() < 3);
        Ok(())
    }

    /// A method that is `converging` to the reference, and gets too close to it to tell, is measured against its own
    /// run at a quarter of the step. A tableau with a small leading error shows its order only down there.
    fn sample(&mut self, method: &dyn Method, control: Control, converging: bool) -> Result<Sample> {
        let mut settings = self.runner.settings(control);
        let (outcome, state) =
            self.runner.run_in_budget(method, &settings, self.budget.for_method(&method.info()), |_| true)?;
        let setting = describe(control);
        match outcome.status {
            Status::Ok => self.reference.resolve(&state)?,
            Status::OverBudget => return Ok(Sample::TooTight(format!("{setting} was over budget"))),
            _ => return Ok(Sample::TooLoose(format!("{setting} {}", describe_end(&outcome)))),
        }
        let (mut error, mut floor) = (self.reference.distance(&state), POLICY.reference.margin * self.reference.error);
        if let Control::Step(dt) = control
            && converging
            && error < floor
        {
            settings.control = Control::Step(dt / 4.0);
            let (outcome, finer) =
                self.runner.run_in_budget(method, &settings, self.budget.for_method(&method.info()), |_| true)?;
            if outcome.status == Status::Ok {
                (error, floor) = (self.reference.between(&state, &finer), 0.0);
            }
        }
        Ok(if error > LARGEST_ERROR {
            Sample::TooLoose(format!("error {error:.1e} at {setting}"))
        } else if error < SMALLEST_ERROR.max(floor) {
            Sample::TooTight(format!("the error at {setting} is too small to measure"))
        } else {
            Sample::Error(error)
        })
    }
}

/// Whether a new point with a tiny error ends the fall of those before it, or leaves their slope.
fn meets_rounding(points: &[(f64, f64)], new: (f64, f64)) -> bool {
    let allowed_drop = if new.1 < ROUNDING_LIKELY { 0.2 } else { 0.5 };
    let least_slope = points.last_chunk::<2>().map_or(0.0, |last| slope(last) - allowed_drop).max(0.3);
    new.1 < ROUNDING_SUSPECTED && points.last().is_some_and(|&last| slope(&[last, new]) < least_slope)
}

/// The least-squares slope of log y against log x.
fn slope(points: &[(f64, f64)]) -> f64 {
    let mean = points.iter().map(|(x, _)| x.ln()).sum::<f64>() / points.len() as f64;
    let moment = |of: fn(&(f64, f64)) -> f64| points.iter().map(|p| (p.0.ln() - mean) * of(p).ln()).sum::<f64>();
    moment(|point| point.1) / moment(|point| point.0)
}
