//! Benchmarks of the Wigner-Poisson system and of the methods on it. Throughput is in unknowns per second.

mod linear;
mod methods;
mod system;

use std::time::Duration;

use criterion::measurement::WallTime;
use criterion::{BenchmarkGroup, Criterion, Throughput};
use wigner_testbed::case::Case;
use wigner_testbed::integrators::System;

type Group<'a> = BenchmarkGroup<'a, WallTime>;

/// The Recine diode with these changes. When criterion only checks that benchmarks run, it is a small one.
fn recine(overrides: &[&str]) -> Case {
    let given = |flag: &str| std::env::args().any(|argument| argument == flag);
    let measuring = given("--bench") && !given("--test") && !given("--list");
    let small: &[&str] = if measuring { &[] } else { &["grid.nz=24", "grid.nkz=16", "run.t_end_fs=5"] };
    Case::load("recine", &[small, overrides].concat()).expect("the case is valid")
}

fn count_unknowns(group: &mut Group, system: &dyn System) {
    group.throughput(Throughput::Elements(system.unknowns() as u64));
}

fn on_threads(threads: usize, job: impl FnOnce() + Send) {
    rayon::ThreadPoolBuilder::new().num_threads(threads).build().expect("threads can be started").install(job);
}

fn main() {
    // Criterion cannot move between threads, so each pool makes its own.
    let criterion = || {
        let brief = Criterion::default().warm_up_time(Duration::from_secs(1)).measurement_time(Duration::from_secs(4));
        brief.sample_size(30).configure_from_args()
    };
    for threads in [1, 2] {
        on_threads(threads, || system::right_hand_side(&mut criterion(), threads));
    }
    on_threads(1, || {
        let criterion = &mut criterion();
        system::triad(criterion);
        system::terms(criterion);
        system::poisson(criterion);
        system::jacobian(criterion);
        methods::one_step(criterion);
        methods::to_accuracy(criterion);
        linear::solvers(criterion);
        criterion.final_summary();
    });
}
