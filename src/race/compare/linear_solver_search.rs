//! The choice of an implicit method's linear solver and preconditioner: each candidate takes the same run, and is
//! stopped once it is clearly behind.

use wigner_integrators::{LinearSolver, Preconditioning};

use crate::problem::Problem;
use crate::race::policy::POLICY;
use crate::race::record::{RaceStatus, SolverChoice};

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
    if solvers.len() > 1
        && problem.system().unknowns() <= POLICY.solver.tiny
        && problem.system().preconditioner().is_none()
    {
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

/// A run's modelled cost at each mark that it passed, and at its latest step.
#[derive(Default)]
pub(super) struct CostHistory {
    marks_s: Vec<f64>,
    latest_s: f64,
    fraction: f64,
    finished: bool,
}

impl CostHistory {
    pub fn record(&mut self, fraction: f64, cost_s: f64) {
        self.marks_s.resize(((fraction * POLICY.solver.marks) as usize).max(self.marks_s.len()), cost_s);
        (self.latest_s, self.fraction) = (cost_s, fraction);
    }

    pub fn finish(&mut self, status: RaceStatus) {
        self.finished = status == RaceStatus::Ok;
    }

    pub fn is_behind(&self, leader: &Self) -> bool {
        let (policy, passed) = (&POLICY.solver, self.marks_s.len());
        let factor = if passed < policy.early_marks { policy.behind_early } else { policy.behind };
        // This run has not passed its next mark yet, so it will have cost at least so much there.
        leader.marks_s.get(passed).is_some_and(|there_s| self.latest_s > factor * there_s)
    }

    /// A finished run beats one that is not, and of those the one that came further is the better.
    pub fn beats(&self, leader: &Self) -> bool {
        match (self.finished, leader.finished) {
            (true, true) => self.latest_s < leader.latest_s,
            (false, false) => self.fraction > leader.fraction,
            (finished, _) => finished,
        }
    }
}
