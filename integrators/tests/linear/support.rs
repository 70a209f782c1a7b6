//! A system that states whatever a test gives it, and shorthands for runs.

use std::ops::ControlFlow;

use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};
use wigner_integrators::linear::*;
use wigner_integrators::*;

type Rhs = Box<dyn Fn(f64, &[f64], &mut [f64]) + Sync>;

pub struct Stated {
    pub rhs: Rhs,
    pub start: Vec<f64>,
    pub t_end: f64,
    pub scale: f64,
    pub bounds: Option<Bounds>,
    pub jumps: Vec<f64>,
    pub sparsity: Option<Pattern>,
    pub matrix: Option<Box<dyn JacobianMatrix>>,
    pub mass: Option<Matrix>,
    /// A stiff part that is the whole right-hand side.
    pub part: Option<(Matrix, Option<Matrix>)>,
    pub nonlinear_part: Option<Box<Stated>>,
}

pub fn stated(start: Vec<f64>, t_end: f64, rhs: impl Fn(f64, &[f64], &mut [f64]) + Sync + 'static) -> Stated {
    let (bounds, jumps, sparsity, matrix, mass, part, nonlinear_part) = Default::default();
    Stated { rhs: Box::new(rhs), start, t_end, scale: 1.0, bounds, jumps, sparsity, matrix, mass, part, nonlinear_part }
}

/// y′ = A·y.
pub fn linear(start: Vec<f64>, t_end: f64, matrix: &Matrix) -> Stated {
    let matrix = matrix.clone();
    stated(start, t_end, move |_, y, out| matrix.apply(y, out))
}

impl System for Stated {
    fn dimension(&self) -> usize {
        self.start.len()
    }

    fn rhs(&self, t: f64, y: &[f64], out: &mut [f64]) {
        (self.rhs)(t, y, out);
    }

    fn scale(&self) -> f64 {
        self.scale
    }

    fn bounds(&self) -> Option<Bounds> {
        self.bounds.clone()
    }

    fn discontinuities(&self) -> Vec<f64> {
        self.jumps.clone()
    }

    fn sparsity(&self) -> Option<&Pattern> {
        self.sparsity.as_ref()
    }

    fn jacobian_matrix(&self) -> Option<&dyn JacobianMatrix> {
        self.matrix.as_deref()
    }

    fn mass(&self) -> Option<&Matrix> {
        self.mass.as_ref()
    }

    fn stiff_part(&self) -> Option<&dyn System> {
        self.nonlinear_part.as_deref().map(|part| part as _)
    }

    fn split(&self) -> Option<Box<dyn Split + '_>> {
        let (matrix, mass) = self.part.as_ref()?;
        Some(Box::new(OnePart(MatrixPart::new(matrix.clone(), mass.as_ref()).unwrap())))
    }
}

struct OnePart(MatrixPart);

impl Split for OnePart {
    fn parts(&self) -> &[Part] {
        const { &[Part::new("all", Role::Stiff)] }
    }

    fn freeze(&mut self, _: f64, _: &[f64]) {}

    fn apply(&mut self, _: usize, x: &[f64], out: &mut [f64]) {
        self.0.apply(x, out);
    }

    fn add_source(&mut self, _: usize, _: f64, _: &mut [f64]) {}

    fn solve(&mut self, _: usize, a: f64, x: &mut [f64]) {
        self.0.solve(a, x);
    }

    fn frozen_rhs(&mut self, x: &[f64], out: &mut [f64]) {
        self.0.apply(x, out);
    }
}

impl Stated {
    pub fn try_run(&self, method: &str, control: Control, adjust: impl FnOnce(&mut Settings)) -> Result<Run, Error> {
        let (mut y, mut settings) = (self.start.clone(), Settings::new(self.t_end, control));
        settings.max_steps = 200_000;
        adjust(&mut settings);
        let method = registry::find(method).expect("the method is registered");
        Ok((integrate(&*method, self, &mut y, &settings, &mut |_| ControlFlow::Continue(()))?, y))
    }

    /// A run that must succeed.
    pub fn run(&self, method: &str, tolerance: f64, solver: LinearSolver) -> Run {
        let run = self.try_run(method, Control::Tolerance(tolerance), |settings| settings.linear_solver = solver);
        let run = run.unwrap_or_else(|error| panic!("{method} with {solver:?}: {error}"));
        assert_eq!(run.0.status, Status::Ok, "{method} with {solver:?} at {tolerance}");
        run
    }

    pub fn structure(&self) -> Structure {
        Structure::find(self, (0.0, self.t_end), &self.start, Structure::MEMORY_LIMIT).unwrap()
    }
}

pub type Run = (Outcome, Vec<f64>);

pub const DIRECT: [LinearSolver; 3] = [LinearSolver::Dense, LinearSolver::Band, LinearSolver::Sparse];

pub fn methods(keep: impl Fn(&Info) -> bool) -> Vec<&'static str> {
    registry::all().iter().map(|method| method.info()).filter(keep).map(|info| info.name).collect()
}

/// Every method that takes a linear solver.
pub fn implicit() -> Vec<&'static str> {
    methods(|info| info.takes_linear_solver)
}

/// The largest difference, or NaN.
pub fn distance(a: &[f64], b: &[f64]) -> f64 {
    assert_eq!(a.len(), b.len());
    vector::max_abs(&a.iter().zip(b).map(|(a, b)| a - b).collect::<Vec<_>>())
}

/// Values between −1 and 1 that are the same in every run.
pub fn noise(len: usize, seed: u64) -> Vec<f64> {
    let mut random = SmallRng::seed_from_u64(seed);
    (0..len).map(|_| random.random_range(-1.0..1.0)).collect()
}

/// The matrix with these three constant diagonals.
pub fn tridiagonal(n: usize, [below, on, above]: [f64; 3]) -> Matrix {
    let beside = (1..n).flat_map(|i| [(i, i - 1, below), (i - 1, i, above)]);
    Matrix::from_triplets(n, (0..n).map(|i| (i, i, on)).chain(beside)).unwrap()
}

/// The first sine mode on n inner points, which is an eigenvector of every symmetric [`tridiagonal`], and cos(π·Δx).
pub fn sine(n: usize) -> (Vec<f64>, f64) {
    let angle = std::f64::consts::PI / (n + 1) as f64;
    ((1..=n).map(|i| (angle * i as f64).sin()).collect(), angle.cos())
}

pub fn scaled(factor: f64, values: &[f64]) -> Vec<f64> {
    values.iter().map(|value| factor * value).collect()
}
