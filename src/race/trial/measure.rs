//! Where the error of a run is taken.

use wigner_integrators::Vector;

use crate::problem::Problem;

/// Where the error of a run is taken.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Measure {
    /// In the state at the end time.
    #[default]
    Final,
    /// In the worst of the states at 20 even times, each relative to the reference then.
    Trajectory,
    /// In the current through the system at 100 even times, relative to its largest size.
    Current,
}

impl Measure {
    /// Every measure.
    pub const ALL: &[Self] = &[Self::Final, Self::Trajectory, Self::Current];

    /// The name in commands and reports.
    pub const fn name(self) -> &'static str {
        match self {
            Self::Final => "final",
            Self::Trajectory => "trajectory",
            Self::Current => "current",
        }
    }

    /// The number of times that it looks at. The end time is the last.
    pub(crate) const fn count(self) -> usize {
        match self {
            Self::Final => 1,
            Self::Trajectory => 20,
            Self::Current => 100,
        }
    }

    /// The times that it looks at before the end.
    pub(crate) fn times(self, problem: &Problem) -> Vec<f64> {
        (1..self.count())
            .map(|k| problem.t_start() + (problem.t_end() - problem.t_start()) * k as f64 / self.count() as f64)
            .collect()
    }

    /// What it keeps of a state: all of it, or the mean current and then the current in each cell.
    pub(crate) fn sample(self, problem: &Problem, state: &[f64]) -> Vector {
        let current = problem.definition().current().filter(|_| self == Self::Current);
        current.map_or_else(|| Vector::from_slice(state), |current| current.sample(state))
    }
}

/// What is kept of a run.
#[derive(Clone)]
pub(crate) struct Path {
    /// The measure's samples before the end time.
    pub samples: Vec<Vector>,
    pub last: Vector,
}
