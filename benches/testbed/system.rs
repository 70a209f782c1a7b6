//! The right-hand side and its pieces, at 2 and 16 shells.

use std::hint::black_box;

use criterion::{BenchmarkId, Criterion};
use wigner_testbed::integrators::{System, Vector, vector};
use wigner_testbed::model::{Initial, Relaxation, Wigner};

use crate::{Group, count_unknowns, recine};

const STEP_FS: f64 = 0.1;

/// A system, a state of it, and room for a result.
struct Subject {
    shells: String,
    system: Wigner,
    f: Vector,
    out: Vector,
}

fn subject(shells: usize, relaxation: Option<Relaxation>) -> Subject {
    let mut case = recine(&[&format!("grid.nr={shells}"), &format!("grid.nkr={shells}")]);
    let mut system = Wigner::new(&case.device, &case.grid, &case.physics).expect("the case is valid");
    if relaxation.is_some() {
        // The cost of scattering does not depend on the state that it relaxes to.
        let mut f0 = system.export(&system.initial(Initial::Fermi));
        f0.truncate(f0.len() / shells);
        case.physics.relaxation = relaxation;
        system = Wigner::with_equilibrium(&case.device, &case.grid, &case.physics, &f0).expect("the case is valid");
    }
    let f = system.initial(Initial::Central);
    Subject { shells: format!("{shells}-shells"), out: f.clone(), f, system }
}

fn at_each_size(criterion: &mut Criterion, name: &str, benchmarks: impl Fn(&mut Group, Subject)) {
    let mut group = criterion.benchmark_group(name);
    for subject in [2, 16].into_iter().map(|shells| subject(shells, None)) {
        count_unknowns(&mut group, &subject.system);
        benchmarks(&mut group, subject);
    }
    group.finish();
}

/// a = b + s·c on vectors as long as a state: the memory limit that the right-hand side is set against.
pub fn triad(criterion: &mut Criterion) {
    at_each_size(criterion, "triad", |group, Subject { shells, f, mut out, .. }| {
        let other = f.clone();
        group.bench_function(shells, |bencher| bencher.iter(|| vector::combine(&mut out, &[(1.0, &f), (0.5, &other)])));
    });
}

pub fn right_hand_side(criterion: &mut Criterion, threads: usize) {
    at_each_size(criterion, "rhs", |group, Subject { shells, system, f, mut out }| {
        let id = BenchmarkId::new(shells, format!("{threads}-threads"));
        group.bench_function(id, |bencher| bencher.iter(|| system.rhs(0.0, black_box(&f), &mut out)));
    });
}

/// Each part applied and solved. Scattering belongs to the axial part, which is timed without it and with it.
pub fn terms(criterion: &mut Criterion) {
    at_each_size(criterion, "term", |group, plain| {
        let scattering = subject(plain.system.grid().nr, Some(Relaxation::Time(525.0)));
        parts(group, plain, usize::MAX, "");
        parts(group, scattering, 1, "-and-scattering");
    });
}

fn parts(group: &mut Group, Subject { shells, system, f, mut out }: Subject, most: usize, suffix: &str) {
    let mut split = system.split().expect("the system has parts");
    split.freeze(0.0, &f);
    for (index, part) in split.parts().to_vec().into_iter().enumerate().take(most) {
        let id = |action: &str| BenchmarkId::new(format!("{}{suffix}/{action}", part.name.replace(' ', "-")), &shells);
        group.bench_function(id("apply"), |bencher| bencher.iter(|| split.apply(index, black_box(&f), &mut out)));
        // Solved over and over, a state would decay into subnormal numbers. So the time includes a copy.
        group.bench_function(id("copy-and-solve"), |bencher| {
            bencher.iter(|| {
                vector::copy(&mut out, black_box(&f));
                split.solve(index, STEP_FS, &mut out);
            });
        });
    }
}

pub fn poisson(criterion: &mut Criterion) {
    at_each_size(criterion, "poisson", |group, Subject { shells, system, f, .. }| {
        let density = system.density_cm3(&f);
        let mut energy = density.clone();
        group.bench_function(BenchmarkId::new("solve", &shells), |bencher| {
            bencher.iter(|| system.potential_from_density(black_box(&density), &mut energy));
        });
        let mut split = system.split().expect("the system has parts");
        group.bench_function(BenchmarkId::new("with-density", &shells), |bencher| {
            bencher.iter(|| split.freeze(0.0, black_box(&f)));
        });
    });
}

pub fn jacobian(criterion: &mut Criterion) {
    at_each_size(criterion, "jacobian-vector", |group, Subject { shells, system, f, mut out }| {
        let (jacobian, v) = (system.jacobian().expect("the system has a Jacobian"), system.initial(Initial::Fermi));
        group.bench_function(shells, |bencher| bencher.iter(|| jacobian.apply(0.0, &f, black_box(&v), &mut out)));
    });
}
