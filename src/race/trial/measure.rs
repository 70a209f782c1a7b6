//! Where the error of a run is taken.

use wigner_integrators::Vector;

use crate::problem::{ErrorMeasure, Problem};
use crate::race::policy::POLICY;

/// Where the error of a run is taken.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Measure {
    /// In the state at the end time.
    #[default]
    Final,
    /// In the worst state along the way, at times that follow the reference's own steps.
    Trajectory,
    /// In the current through the system at 100 even times, relative to its largest size.
    Current,
    /// At the end on a built-in problem, on one of the IVP test set and on a large one whose end is given, and
    /// otherwise along the trajectory.
    Auto,
}

impl Measure {
    /// Every measure.
    pub const ALL: &[Self] = &[Self::Final, Self::Trajectory, Self::Current, Self::Auto];

    /// The name in commands and reports.
    pub const fn name(self) -> &'static str {
        match self {
            Self::Final => "final",
            Self::Trajectory => "trajectory",
            Self::Current => "current",
            Self::Auto => "auto",
        }
    }

    /// What it means on this problem.
    pub(crate) fn on(self, problem: &Problem) -> Self {
        match self {
            Self::Auto if problem.known().smooth || problem.definition().error_floors().is_some() => Self::Final,
            // The answer saves the reference, which is the dearest part of a large race.
            Self::Auto if problem.is_large() && knows_only_the_end(problem) => Self::Final,
            Self::Auto => Self::Trajectory,
            given => given,
        }
    }

    /// The most times that it looks at. The end time is the last.
    pub(crate) fn most_times(self, problem: &Problem) -> usize {
        let policy = &POLICY.path;
        match self {
            Self::Final => 1,
            Self::Current => policy.even_times,
            _ if problem.known().even_steps => policy.times[0],
            _ if matches!(problem.error_measure(), ErrorMeasure::Function(_)) => policy.even_times,
            _ => (policy.most_values / problem.unknowns().max(1)).clamp(policy.times[0], policy.times[1]),
        }
    }

    /// What it keeps of a state: all of it, or the mean current and then the current in each cell.
    pub(crate) fn sample(self, problem: &Problem, state: &[f64]) -> Vector {
        let current = problem.definition().current().filter(|_| self == Self::Current);
        current.map_or_else(|| Vector::from_slice(state), |current| current.sample(state))
    }
}

fn knows_only_the_end(problem: &Problem) -> bool {
    !problem.starts().is_empty() && problem.starts().iter().all(|start| start.answer.is_some() && start.exact.is_none())
}

/// What is kept of a run.
#[derive(Clone)]
pub(crate) struct Path {
    /// The measure's samples before the end.
    pub samples: Vec<Vector>,
    pub last: Vector,
    /// The index of the trigger and the time of each event, in order.
    pub events: Vec<(usize, f64)>,
}
