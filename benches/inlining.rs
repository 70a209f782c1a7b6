//! Fails when a kernel has lost its inlining, which no test notices.
//!
//! An instruction that is not inlined becomes a call, and the kernel then runs far slower than the portable one. So
//! each job is timed on each instruction set in turn, on grids that between them take every transform.

use std::ops::ControlFlow;
use std::process::{Command, ExitCode};
use std::time::Instant;

use wigner_testbed::case::Case;
use wigner_testbed::integrators::{Control, Jacobian, Settings, System, integrate, registry, vector};
use wigner_testbed::model::{Initial, Wigner};

const GRIDS: [(usize, usize); 7] = [(96, 2), (96, 16), (72, 4), (128, 6), (50, 2), (98, 8), (22, 22)];
const JOBS: [&str; 6] = ["rhs", "jacobian", "stiff solve", "local solve", "exchange solve", "imex3"];
/// The time of a wider set over that of the portable one must lie in this range. Below it, that one has the lapse.
const SOUND: [f64; 2] = [0.125, 1.6];
const ROUNDS: usize = 3;
const CHILD: &str = "--time-each-job";

fn shortest(mut job: impl FnMut()) -> f64 {
    let time = |_| {
        let clock = Instant::now();
        job();
        clock.elapsed().as_secs_f64()
    };
    (0..20).map(time).fold(f64::INFINITY, f64::min)
}

fn time_jobs((nkz, nkr): (usize, usize)) -> [f64; JOBS.len()] {
    let grid = [format!("grid.nkz={nkz}"), format!("grid.nkr={nkr}")];
    let case = Case::load("recine", &[&grid[0], &grid[1], "grid.nz=48", "physics.relaxation_time_fs=500"]);
    let Case { device, grid, physics, .. } = case.expect("the case is valid");
    let system = Wigner::with_equilibrium(&device, &grid, &physics, &vec![1.0; 48 * nkr * nkz]).expect("f0 fits");
    let (f, mut out) = (system.initial(Initial::Central), system.initial(Initial::Zero));
    let (mut split, method) = (system.split().expect("it has parts"), registry::find("imex3").expect("it is built in"));
    split.freeze(0.0, &f);
    let [stiff, local, exchange] = [0, 1, 2].map(|part| {
        shortest(|| {
            vector::copy(&mut out, &f);
            split.solve(part, 0.1, &mut out);
        })
    });
    let steps = shortest(|| {
        let settings = Settings::new(0.03, Control::Step(0.01));
        integrate(&*method, &system, &mut f.clone(), &settings, &mut |_| ControlFlow::Continue(())).expect("it runs");
    });
    let rhs = shortest(|| system.rhs(0.0, &f, &mut out));
    [rhs, shortest(|| system.apply(0.0, &f, &f, &mut out)), stiff, local, exchange, steps]
}

/// The instruction set holds for a whole process.
fn times_on(isa: &str) -> Vec<f64> {
    let mut child = Command::new(std::env::current_exe().expect("the benchmark has a path"));
    let output = child.arg(CHILD).env("WIGNER_ISA", isa).env("RAYON_NUM_THREADS", "1").output().expect("it starts");
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8_lossy(&output.stdout).lines().map(|line| line.parse().expect("it is a time")).collect()
}

fn main() -> ExitCode {
    let given = |flag: &str| std::env::args().any(|argument| argument == flag);
    if given(CHILD) {
        GRIDS.into_iter().flat_map(time_jobs).for_each(|seconds| println!("{seconds}"));
        return ExitCode::SUCCESS;
    }
    // Without the flag --bench this is a test, and no test judges times.
    if !given("--bench") {
        time_jobs(GRIDS[0]);
        return ExitCode::SUCCESS;
    }
    let widest = widest_isa();
    let mut sets = vec!["portable", widest];
    sets.extend((widest == "avx512").then_some("avx2"));
    let mut times = vec![[f64::INFINITY; GRIDS.len() * JOBS.len()]; sets.len()];
    for _ in 0..ROUNDS {
        for (isa, times) in sets.iter().zip(&mut times) {
            times.iter_mut().zip(times_on(isa)).for_each(|(least, seconds)| *least = least.min(seconds));
        }
    }
    let mut lapses = 0;
    for (isa, wide) in sets.iter().zip(&times).skip(1) {
        for (index, (wide, portable)) in wide.iter().zip(&times[0]).enumerate() {
            let ((nkz, nkr), job, ratio) = (GRIDS[index / JOBS.len()], JOBS[index % JOBS.len()], wide / portable);
            let verdict = if (SOUND[0]..SOUND[1]).contains(&ratio) { "" } else { "  LAPSE" };
            lapses += usize::from(!verdict.is_empty());
            println!("{isa}, nkz {nkz:3}, nkr {nkr:2}, {job:14} {ratio:5.2} of the portable time{verdict}");
        }
    }
    if lapses > 0 { ExitCode::FAILURE } else { ExitCode::SUCCESS }
}

/// The widest instructions that the kernels have on this processor, as `WIGNER_ISA` names them.
fn widest_isa() -> &'static str {
    match vector::arch() {
        #[cfg(target_arch = "x86_64")]
        pulp::Arch::V4(_) => "avx512",
        #[cfg(target_arch = "x86_64")]
        pulp::Arch::V3(_) => "avx2",
        #[cfg(target_arch = "aarch64")]
        pulp::Arch::Neon(_) => "neon",
        _ => "portable",
    }
}
