//! Memory and threads.

use std::ops::ControlFlow;

use wigner_integrators::*;

use crate::support::*;

type Case = (Entry, LinearSolver);

/// Each entry, and once more with GMRES if it would take a direct solver.
fn with_solvers<I: IntoIterator<Item = Entry>>(entries: impl Fn() -> I) -> impl Iterator<Item = Case> {
    let again = entries().into_iter().filter(|entry| entry.method.info().takes_linear_solver);
    entries()
        .into_iter()
        .map(|entry| (entry, LinearSolver::Auto))
        .chain(again.map(|entry| (entry, LinearSolver::Gmres)))
}

/// Counts the allocations of a run, which stays on the calling thread when the system is small.
fn measure((entry, solver): &Case, system: &dyn System, t_end: f64) -> (allocation_counter::AllocationInfo, u64) {
    let (mut y, mut settings, mut steps) = (vec![1.0; system.dimension()], Settings::new(t_end, entry.control), 0);
    settings.linear_solver = *solver;
    let allocations = allocation_counter::measure(|| {
        steps = integrate(&*entry.method, system, &mut y, &settings, &mut |_| ControlFlow::Continue(())).unwrap().steps;
    });
    (allocations, steps)
}

#[test]
fn a_step_of_a_one_step_method_allocates_nothing() {
    let system = forced().system;
    for case in with_solvers(everyone).filter(|case| case.0.method.info().stepping != Stepping::VariableOrder) {
        let entry = &case.0;
        // The first run may fill caches of coefficients.
        let [_, (short, few), (long, many)] = [20.0, 1.0, 20.0].map(|t_end| measure(&case, &*system, t_end));
        assert!(many > 5 * few, "{entry}");
        // A Krylov basis grows when it is first needed, up to the vectors that the method declares.
        let info = entry.method.info();
        let growth = if info.family() == Family::Implicit { info.work_vectors as u64 } else { 0 };
        assert!(long.count_total.abs_diff(short.count_total) <= growth, "{entry}");
    }
}

#[test]
fn a_step_of_a_multistep_method_allocates_nothing() {
    // The longer state makes CVODE's updates wait in their queue. The steps are many since the longest is short.
    let entries = || {
        adaptive(1e-6).into_iter().filter(|entry| entry.steps_itself() && entry.method.info().serial_library.is_none())
    };
    for (dimension, entry) in [3, 5000].into_iter().flat_map(|dimension| entries().map(move |entry| (dimension, entry)))
    {
        let (system, case) =
            (Stated { max_step: 0.01, ..Stated::of(Decay::wide(dimension)) }, (entry, LinearSolver::Gmres));
        let [(short, few), (long, many)] = [0.2, 3.0].map(|t_end| measure(&case, &system, t_end));
        assert!(many > few + 250 && long.count_total <= short.count_total + 10, "{}: {short:?}, {long:?}", case.0);
    }
}

#[test]
fn work_space_is_within_what_a_method_declares_and_is_freed() {
    let system = Decay::wide(10_000);
    for case in with_solvers(everyone) {
        let (entry, info) = (&case.0, case.0.method.info());
        let [_, (allocations, _)] = [(); 2].map(|()| measure(&case, &system, 0.2));
        // The parts of this system hold one vector themselves.
        let held = allocations.bytes_max as usize / size_of_val(&system.rates[..]) - usize::from(!info.explicit);
        assert!(held <= info.work_vectors, "{entry} holds {held} vectors");
        assert_eq!(allocations.bytes_current, 0, "{entry}");
        if info.family() != Family::Implicit && registry::usual().iter().any(|usual| usual.info() == info) {
            assert!(info.work_vectors <= 12, "{entry} leaves no room for a state and a reference in 14 vectors");
        }
    }
}

#[test]
fn results_are_identical_on_any_number_of_threads() {
    let (system, start) = (Decay::wide(50_021), noise(50_021, 1));
    for (entry, solver) in with_solvers(|| fixed(0.05).into_iter().chain(adaptive(1e-4))) {
        let solve = || {
            let record = entry.run_with(&system, &start, 0.3, |settings| settings.linear_solver = solver).unwrap();
            assert_eq!((record.outcome.status, record.outcome.t), (Status::Ok, 0.3), "{entry}");
            record.y
        };
        let [one, two, three] = [1, 2, 3].map(|threads| on_threads(threads, solve));
        assert!(one == two && one == three, "{entry}");
    }
}
