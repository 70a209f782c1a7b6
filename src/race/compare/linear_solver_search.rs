//! The choice of an implicit method's linear solver and preconditioner: each candidate takes the same run, and is
//! stopped once it is clearly behind.

use wigner_integrators::{LinearSolver, Preconditioning, Status};

use crate::problem::Problem;
use crate::race::trial::timing::SolverChoice;

/// GMRES cannot beat a direct solver on so few unknowns.
const TINY: usize = 32;
/// Runs are compared at so many even marks.
const MARKS: f64 = 20.0;
/// A rival is stopped when it has cost this many times as much as the leader: early on, and from this mark on.
const FAR_BEHIND: f64 = 3.0;
const BEHIND: f64 = 1.2;
const SETTLED_MARK: usize = 3;

/// The choices that the user has left open, the likely best first. `takes_direct` is whether the method could use a matrix.
pub(super) fn candidates(
    problem: &Problem,
    asked: SolverChoice,
    takes_direct: bool,
    work_vectors: usize,
) -> Vec<SolverChoice> {
    if asked.preconditioning != Preconditioning::Auto
        || ![LinearSolver::Auto, LinearSolver::Gmres].contains(&asked.linear_solver)
    {
        return vec![asked];
    }
    let structure = problem.found_structure().filter(|_| takes_direct && asked.linear_solver == LinearSolver::Auto);
    let mut solvers = structure.map_or(vec![LinearSolver::Gmres], |structure| structure.candidates());
    if solvers.len() > 1 && problem.system().unknowns() <= TINY && problem.system().preconditioner().is_none() {
        solvers.retain(|&solver| solver != LinearSolver::Gmres);
    }
    let choices = |linear_solver| {
        let all = if linear_solver == LinearSolver::Gmres {
            preconditioners(problem, work_vectors)
        } else {
            vec![Preconditioning::Auto]
        };
        all.into_iter().map(move |preconditioning| SolverChoice { linear_solver, preconditioning })
    };
    solvers.into_iter().flat_map(choices).collect()
}

/// The preconditioners that the problem offers and the memory holds, beside a method of so many work vectors.
fn preconditioners(problem: &Problem, work_vectors: usize) -> Vec<Preconditioning> {
    let parts = problem.system().split().map_or(0, |split| split.parts().len());
    let fits = || problem.definition().footprint(work_vectors + 2, true).check().is_ok();
    let has_own = fits() && problem.system().preconditioner().is_some();
    let offers = [
        (Preconditioning::Parts, parts > 1),
        (Preconditioning::Stiff, parts > 0),
        (Preconditioning::None, true),
        (Preconditioning::System, has_own),
    ];
    let mut offered: Vec<_> = offers.into_iter().filter_map(|(choice, offered)| offered.then_some(choice)).collect();
    if has_own && problem.system().prefers_own_preconditioner() {
        offered.rotate_right(1);
    }
    offered
}

/// A run's modelled cost and its time on the clock, up to some point.
#[derive(Clone, Copy, Default)]
pub(super) struct Cost {
    pub modelled_s: f64,
    pub wall_s: f64,
}

/// A run's costs at each mark that it passed, and at its latest step.
#[derive(Default)]
pub(super) struct CostHistory {
    marks: Vec<Cost>,
    latest: Cost,
    fraction: f64,
    finished: bool,
}

impl CostHistory {
    pub fn record(&mut self, fraction: f64, cost: Cost) {
        self.marks.resize(((fraction * MARKS) as usize).max(self.marks.len()), cost);
        (self.latest, self.fraction) = (cost, fraction);
    }

    pub fn finish(&mut self, status: &Status) {
        self.finished = *status == Status::Ok;
    }

    /// Where the prices are only measured, the clock must agree with the modelled cost, or else be ten times the leader's.
    pub fn is_behind(&self, leader: &Self, prices_are_fixed: bool) -> bool {
        // This run has not passed its next mark yet, so it will have cost at least so much there.
        let Some(there) = leader.marks.get(self.marks.len()) else { return false };
        let factor = if self.marks.len() < SETTLED_MARK { FAR_BEHIND } else { BEHIND };
        let (modelled, wall) = (self.latest.modelled_s / there.modelled_s, self.latest.wall_s / there.wall_s);
        if prices_are_fixed {
            modelled > factor
        } else {
            modelled > factor && wall > 1.0 || wall > 10.0 && self.latest.wall_s > 0.1
        }
    }

    /// A finished run beats one that is not, and of those the one that came further is the better.
    pub fn beats(&self, leader: &Self) -> bool {
        match (self.finished, leader.finished) {
            (true, true) => self.latest.modelled_s < leader.latest.modelled_s,
            (false, false) => self.fraction > leader.fraction,
            (finished, _) => finished,
        }
    }
}
