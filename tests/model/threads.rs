//! Identical bits on any number of threads, and no allocation in an evaluation.

use std::alloc::{GlobalAlloc, Layout};
use std::cell::Cell;

use wigner_testbed::case::Case;
use wigner_testbed::integrators::{Jacobian, System, Vector, vector};
use wigner_testbed::model::{Initial, Wigner};

thread_local!(static ALLOCATIONS: Cell<u64> = const { Cell::new(0) });

struct Counting;

// SAFETY: every call is passed on to the system's allocator unchanged.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        ALLOCATIONS.set(ALLOCATIONS.get() + 1);
        unsafe { std::alloc::System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        unsafe { std::alloc::System.dealloc(pointer, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Counting = Counting;

fn slab(grid: [&str; 2]) -> Wigner {
    let overrides =
        ["device.wall=slab", "physics.relaxation_time_fs=300", "grid.nz=91", "grid.nkz=60", grid[0], grid[1]];
    let case = Case::load("recine", &overrides).unwrap();
    let f0 = (0..91 * 60 * case.grid.nkr).map(|index| 1.0 + (index as f64).sin()).collect::<Vec<_>>();
    Wigner::with_equilibrium(&case.device, &case.grid, &case.physics, &f0).unwrap()
}

fn on_threads<T: Send>(threads: usize, work: impl FnOnce() -> T + Send) -> T {
    rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap().install(work)
}

#[test]
fn results_are_bit_identical_on_1_2_and_3_threads() {
    for grid in [["grid.nr=5", "grid.nkr=8"], ["grid.nr=1", "grid.nkr=24"]] {
        let system = slab(grid);
        let everything = |threads: usize| {
            assert_eq!(vector::threads_for(system.dimension()), threads);
            let (f, mut x) = (system.initial(Initial::Central), system.initial(Initial::Fermi));
            let mut rate = Vector::zeros(f.len());
            system.stage(0.0, &f, 0.1, &[(1.0, &x)], &mut rate);
            system.apply(0.0, &f, &rate, &mut x);
            let (mut split, mut preconditioner) = (system.split().unwrap(), system.preconditioner().unwrap());
            split.freeze(0.0, &f);
            for part in 0..3 {
                split.add_source(part, 0.3, &mut x);
                split.solve(part, 0.3, &mut x);
            }
            for shift in [0.1, 1e-4] {
                preconditioner.setup(0.0, &f, shift);
                preconditioner.solve(&mut x);
            }
            x.iter().chain([&system.mean_current_a_cm2(&x)]).map(|value| value.to_bits()).collect::<Vec<_>>()
        };
        let [one, two, three] = [1, 2, 3].map(|threads| on_threads(threads, || everything(threads)));
        assert!(one == two && one == three);
    }
}

#[test]
fn an_evaluation_allocates_nothing() {
    let system = slab(["grid.nr=2", "grid.nkr=4"]);
    on_threads(1, || {
        let (f, mut out, mut split) =
            (system.initial(Initial::Central), system.initial(Initial::Zero), system.split().unwrap());
        // The first evaluation on a thread makes that thread's work space.
        system.rhs(0.0, &f, &mut out);
        let before = ALLOCATIONS.get();
        system.stage(0.0, &f, 0.5, &[(1.0, &f)], &mut out);
        system.apply(0.0, &f, &f, &mut out);
        split.freeze(0.0, &f);
        for part in 0..3 {
            split.apply(part, &f, &mut out);
            split.add_source(part, 1.0, &mut out);
            split.solve(part, 0.5, &mut out);
        }
        assert_eq!(ALLOCATIONS.get(), before);
    });
}
