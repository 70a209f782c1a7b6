//! A user's own problem, as a system.

use std::sync::Arc;

use pyo3::prelude::*;
use wigner_testbed::cli::embed;
use wigner_testbed::integrators::{Bounds, Jacobian, Part, Role, Split, System, vector};
use wigner_testbed::{Problem, Result};

use crate::callback::Callback;
use crate::job::Job;

/// The fields of the Python half's `Problem`, checked and flat.
#[derive(FromPyObject)]
struct Statement {
    name: String,
    size: usize,
    t_span: (f64, f64),
    rhs: Callback,
    jac_vec: Option<Callback>,
    /// x ↦ A·x, and (a, x) ↦ (I − a·A)⁻¹·x.
    stiff: Option<(Callback, Callback)>,
    scale: f64,
    bounds: Option<Vec<(f64, f64)>>,
    discontinuities: Vec<f64>,
}

/// A user's equations, with their interval.
#[pyclass(frozen, module = "wigner_testbed._native")]
pub struct Equations(Arc<Statement>);

#[pymethods]
impl Equations {
    #[new]
    fn new(statement: Statement) -> Self {
        Self(Arc::new(statement))
    }
}

impl Equations {
    pub fn is_interpreted(&self) -> bool {
        self.0.rhs.is_interpreted()
            || self.0.jac_vec.as_ref().is_some_and(Callback::is_interpreted)
            || self.0.stiff.is_some()
    }

    pub fn problem(&self, job: &Arc<Job>, starts: Vec<embed::Given>) -> Result<Problem> {
        let (own, (t_start, t_end)) = (Own { statement: self.0.clone(), job: job.clone() }, self.0.t_span);
        let problem = Problem::new(&self.0.name, own, t_end).with_start_time(t_start);
        let problem = if self.0.rhs.is_interpreted() { embed::interpreted(problem) } else { problem };
        starts.into_iter().try_fold(problem, |problem, start| match start {
            embed::Given::State(name, values) => problem.with_start(&name, &values),
            embed::Given::Word(word) => {
                Err(wigner_testbed::Error::Input(format!("a start of your own problem is an array, not `{word}`")))
            }
        })
    }
}

struct Own {
    statement: Arc<Statement>,
    job: Arc<Job>,
}

impl System for Own {
    fn dimension(&self) -> usize {
        self.statement.size
    }

    fn rhs(&self, t: f64, y: &[f64], out: &mut [f64]) {
        self.statement.rhs.call(&self.job, t, &[y], out);
    }

    fn scale(&self) -> f64 {
        self.statement.scale
    }

    fn bounds(&self) -> Option<Bounds> {
        self.statement.bounds.as_ref().map(|pairs| Bounds::each(pairs.iter().copied()))
    }

    fn discontinuities(&self) -> Vec<f64> {
        self.statement.discontinuities.clone()
    }

    fn jacobian(&self) -> Option<&dyn Jacobian> {
        self.statement.jac_vec.is_some().then_some(self)
    }

    fn split(&self) -> Option<Box<dyn Split + '_>> {
        let ((apply, solve), zeros) = (self.statement.stiff.as_ref()?, || vec![0.0; self.statement.size]);
        Some(Box::new(Parts { own: self, apply, solve, y: zeros(), rest: zeros(), spare: zeros(), rest_due_at: None }))
    }
}

impl Jacobian for Own {
    fn apply(&self, t: f64, y: &[f64], v: &[f64], out: &mut [f64]) {
        self.statement.jac_vec.iter().for_each(|jac_vec| jac_vec.call(&self.job, t, &[y, v], out));
    }
}

const PARTS: [Part; 2] = [Part::new("stiff part", Role::Stiff), Part::new("rest", Role::Local)];
const STIFF: usize = 0;

/// The stiff part, and the rest as a source: F(t, y) − A·y at the frozen state.
struct Parts<'a> {
    own: &'a Own,
    apply: &'a Callback,
    solve: &'a Callback,
    y: Vec<f64>,
    rest: Vec<f64>,
    spare: Vec<f64>,
    /// The frozen time, until the rest is found. An IMEX method never needs it.
    rest_due_at: Option<f64>,
}

impl Split for Parts<'_> {
    fn parts(&self) -> &[Part] {
        &PARTS
    }

    fn freeze(&mut self, t: f64, y: &[f64]) {
        self.y.copy_from_slice(y);
        self.rest_due_at = Some(t);
    }

    fn apply(&mut self, part: usize, x: &[f64], out: &mut [f64]) {
        if part == STIFF { self.apply.call(&self.own.job, 0.0, &[x], out) } else { out.fill(0.0) }
    }

    fn add_source(&mut self, part: usize, factor: f64, out: &mut [f64]) {
        if part == STIFF {
            return;
        }
        if let Some(t) = self.rest_due_at.take() {
            self.apply.call(&self.own.job, 0.0, &[&self.y], &mut self.spare);
            self.own.stage(t, &self.y, 1.0, &[(-1.0, &self.spare)], &mut self.rest);
        }
        vector::update(out, 1.0, &[(factor, &self.rest)]);
    }

    fn solve(&mut self, part: usize, a: f64, x: &mut [f64]) {
        if part == STIFF {
            self.spare.copy_from_slice(x);
            self.solve.call(&self.own.job, a, &[&self.spare], x);
        }
    }

    fn frozen_rhs(&mut self, x: &[f64], out: &mut [f64]) {
        self.apply(STIFF, x, out);
        self.add_source(STIFF + 1, 1.0, out);
    }
}
