//! Memory and threads.

use std::ops::ControlFlow;

use wigner_integrators::*;

use crate::support::*;

/// Counts the allocations of a run, which stays on the calling thread when the system is small.
fn measure(entry: &Entry, system: &dyn System, t_end: f64) -> (allocation_counter::AllocationInfo, u64) {
    let (mut y, settings, mut steps) = (vec![1.0; system.dimension()], Settings::new(t_end, entry.control), 0);
    let allocations = allocation_counter::measure(|| {
        steps = integrate(&*entry.method, system, &mut y, &settings, &mut |_| ControlFlow::Continue(())).unwrap().steps;
    });
    (allocations, steps)
}

#[test]
fn a_step_of_a_one_step_method_allocates_nothing() {
    let system = forced().system;
    for entry in everyone().filter(|entry| entry.method.info().stepping != Stepping::VariableOrder) {
        // The first run may fill caches of coefficients.
        let [_, (short, few), (long, many)] = [20.0, 1.0, 20.0].map(|t_end| measure(&entry, &*system, t_end));
        assert!(many > 5 * few, "{entry}");
        // A Krylov basis grows when it is first needed, up to the vectors that the method declares.
        let info = entry.method.info();
        let growth = if info.family() == Family::Implicit { info.work_vectors as u64 } else { 0 };
        assert!(long.count_total.abs_diff(short.count_total) <= growth, "{entry}");
    }
}

#[test]
fn work_space_is_within_what_a_method_declares_and_is_freed() {
    let system = Decay::wide(10_000);
    for entry in everyone() {
        let info = entry.method.info();
        let [_, (allocations, _)] = [(); 2].map(|()| measure(&entry, &system, 0.2));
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
    for entry in fixed(0.05).into_iter().chain(adaptive(1e-4)) {
        let [one, two, three] = [1, 2, 3].map(|threads| on_threads(threads, || entry.solve(&system, &start, 0.3)));
        assert!(one == two && one == three, "{entry}");
    }
}
