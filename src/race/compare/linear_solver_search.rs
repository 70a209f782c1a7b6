//! The choice of an implicit method's linear solver and preconditioner: each candidate takes the same run, and is
//! stopped once it is clearly behind.

use wigner_integrators::{Info, LinearSolver, Preconditioning};

use crate::problem::Problem;
use crate::race::policy::POLICY;
use crate::race::record::{SolverChoice, Timing};

/// The choices that the user has left open, the likely best first.
pub(super) fn candidates(
    problem: &Problem,
    asked: SolverChoice,
    &Info { takes_linear_solver, work_vectors, .. }: &Info,
    is_stiff: bool,
) -> Vec<SolverChoice> {
    if asked.preconditioning != Preconditioning::Auto
        || ![LinearSolver::Auto, LinearSolver::Gmres].contains(&asked.linear_solver)
    {
        return vec![asked];
    }
    let structure = problem.found_structure().filter(|_| takes_linear_solver);
    let suits_ilu = structure.is_some_and(|structure| structure.suits_ilu());
    let structure = structure.filter(|_| asked.linear_solver == LinearSolver::Auto);
    let mut solvers = structure.map_or(vec![LinearSolver::Gmres], |structure| structure.candidates());
    if solvers.len() > 1
        && problem.system().unknowns() <= POLICY.solver.tiny
        && problem.system().preconditioner().is_none()
    {
        solvers.retain(|&solver| solver != LinearSolver::Gmres);
    }
    let choices = |linear_solver| {
        let all = if linear_solver == LinearSolver::Gmres {
            preconditioners(problem, work_vectors, suits_ilu)
        } else {
            vec![Preconditioning::Auto]
        };
        all.into_iter().map(move |preconditioning| SolverChoice { linear_solver, preconditioning })
    };
    let mut all: Vec<_> = solvers.into_iter().flat_map(choices).collect();
    // The first two are of different kinds, since a method that is far behind with both gets no third.
    if suits_ilu {
        let likely = if is_stiff { Preconditioning::Ilu } else { Preconditioning::None };
        all[usize::from(!has_dear_factorisations(problem))..]
            .sort_by_key(|choice| ![Preconditioning::System, likely].contains(&choice.preconditioning));
    }
    all
}

fn has_dear_factorisations(problem: &Problem) -> bool {
    problem.is_large() || problem.found_structure().is_some_and(|structure| structure.favours_ilu())
}

/// The preconditioners that the problem offers and the memory holds, beside a method of so many work vectors.
fn preconditioners(problem: &Problem, work_vectors: usize, suits_ilu: bool) -> Vec<Preconditioning> {
    let parts = problem.system().split().map_or(0, |split| split.parts().len());
    let fits = || problem.definition().footprint(work_vectors + 2, true).check().is_ok();
    let has_own = fits() && problem.system().preconditioner().is_some();
    let offers = [
        (Preconditioning::Parts, parts > 1),
        (Preconditioning::Stiff, parts > 0),
        (Preconditioning::Ilu, suits_ilu),
        (Preconditioning::None, true),
        (Preconditioning::System, has_own),
    ];
    let mut offered: Vec<_> = offers.into_iter().filter_map(|(choice, offered)| offered.then_some(choice)).collect();
    if has_own && problem.system().prefers_own_preconditioner() {
        offered.rotate_right(1);
    }
    offered
}

/// On a large problem, leaves out all but the first that other methods' `runs` have shown to lose.
pub(super) fn drop_losers(candidates: &mut Vec<SolverChoice>, runs: &[Timing]) {
    let first = candidates[0];
    candidates.retain(|&choice| {
        let own = || runs.iter().filter(|run| run.solver_choice().is(choice) && run.linear_solver.is_some());
        choice == first || own().any(|run| run.error.is_some()) || own().count() < POLICY.solver.enough_losses
    });
}

/// The least that a run with this choice would cost, where factorisations are dear.
pub(super) fn least_cost_s(problem: &Problem, choice: SolverChoice) -> f64 {
    let structure = problem.found_structure().filter(|_| has_dear_factorisations(problem));
    let factorisation = structure.and_then(|structure| structure.factorisation_cost(choice.linear_solver));
    POLICY.solver.least_factorisations * factorisation.unwrap_or_default().as_secs_f64()
}
