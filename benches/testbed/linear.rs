//! Each linear solver under `radau5`, which needs real and complex factors, on a line and on a plane.

use std::ops::ControlFlow;
use std::sync::Arc;

use criterion::{BenchmarkId, Criterion, Throughput};
use wigner_testbed::integrators::linear::Structure;
use wigner_testbed::integrators::{Control, LinearSolver, Settings, Status, System, integrate, registry};

/// Fisher's equation on a grid of so many rows and columns, with no flux through its edges.
struct Fisher([usize; 2]);

impl System for Fisher {
    fn dimension(&self) -> usize {
        self.0[0] * self.0[1]
    }

    fn rhs(&self, _: f64, y: &[f64], out: &mut [f64]) {
        let columns = self.0[1];
        out.iter_mut().zip(y).for_each(|(out, y)| *out = y * (1.0 - y));
        let along_rows = (1..y.len()).filter(|i| i % columns != 0).map(|i| (i - 1, i));
        for (i, j) in along_rows.chain((columns..y.len()).map(|i| (i - columns, i))) {
            let flux = 100.0 * (y[j] - y[i]);
            (out[i], out[j]) = (out[i] + flux, out[j] - flux);
        }
    }
}

pub fn solvers(criterion: &mut Criterion) {
    let (method, mut group) = (registry::find("radau5").expect("it is built in"), criterion.benchmark_group("linear"));
    group.sample_size(10);
    for (shape, system) in [("line", Fisher([1, 400])), ("plane", Fisher([20, 20]))] {
        let start: Vec<f64> = (0..system.dimension()).map(|i| 0.5 + 0.4 * (0.05 * i as f64).cos()).collect();
        let mut settings = Settings::new(2.0, Control::Tolerance(1e-4));
        let structure = Structure::find(&system, (0.0, settings.t_end), &start, Structure::MEMORY_LIMIT);
        settings.structure = Some(Arc::new(structure.expect("the system is valid")));
        group.throughput(Throughput::Elements(start.len() as u64));
        for &solver in LinearSolver::ALL.iter().filter(|&&solver| solver != LinearSolver::Auto) {
            settings.linear_solver = solver;
            group.bench_function(BenchmarkId::new(solver.name(), shape), |bencher| {
                bencher.iter(|| {
                    let run =
                        integrate(&*method, &system, &mut start.clone(), &settings, &mut |_| ControlFlow::Continue(()));
                    assert!(
                        run.is_ok_and(|outcome| outcome.status == Status::Ok && outcome.linear_solver == Some(solver))
                    );
                });
            });
        }
    }
    group.finish();
}
