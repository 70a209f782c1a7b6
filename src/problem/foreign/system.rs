//! A library's functions, as a system.

use std::ffi::c_int;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use wigner_integrators::linear::{Matrix, Pattern};
use wigner_integrators::{Bounds, Jacobian, JacobianMatrix, Preconditioner, Split, System, vector};

use super::statement::{Code, Function, Jac, Statement};
use super::storage::Gatherer;
use crate::problem::Refusal;
use crate::text::{brief, rounded};

/// The test set's request for a shorter step.
const SHORTER_STEP: c_int = -1;

/// A function that gives a status leaves NaN, so an adaptive method takes a shorter step and any other fails.
pub(super) struct Equations {
    pub statement: Arc<Statement>,
    gatherer: Mutex<Option<Gatherer>>,
    status: Mutex<Option<Status>>,
}

/// The name of the latest function whose status was not 0, that status, and the time if the call had one.
type Status = (Arc<str>, c_int, Option<f64>);

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Equations {
    pub fn new(statement: Arc<Statement>) -> Self {
        Self { statement, gatherer: Mutex::default(), status: Mutex::default() }
    }

    pub fn refusal(&self) -> Option<Refusal> {
        let (name, status, t) = lock(&self.status).clone()?;
        let is_test_set = matches!(self.statement.rhs, Code::TestSet(_));
        let verb = if is_test_set { "set ierr to" } else { "returned" };
        let time = t.map(|t| format!(" at t = {}", brief(rounded(t, 6)))).unwrap_or_default();
        Some(Refusal {
            text: format!("{name} {verb} {status}{time}"),
            is_routine: is_test_set && status == SHORTER_STEP,
        })
    }

    /// `t` is only for the message, if the function refuses.
    pub fn call(
        &self,
        function: &Function,
        t: Option<f64>,
        numbers: &[f64],
        inputs: &[&[f64]],
        out: &mut [f64],
    ) -> bool {
        let called = function.compiled.call(numbers, inputs, out);
        called.map_err(|status| *lock(&self.status) = Some((function.name.clone(), status, t))).is_ok()
    }

    /// `routine` is the test set's name for this code.
    fn note(&self, code: &Code, routine: &str, status: c_int, t: f64) {
        let name = if let Code::Function(function) = code { function.name.clone() } else { routine.into() };
        *lock(&self.status) = Some((name, status, Some(t)));
    }
}

impl System for Equations {
    fn dimension(&self) -> usize {
        self.statement.size()
    }

    fn rhs(&self, t: f64, y: &[f64], out: &mut [f64]) {
        let rhs = &self.statement.rhs;
        rhs.slope(t, y, out).unwrap_or_else(|status| self.note(rhs, "feval", status, t));
    }

    fn probe(&self, t: f64, y: &[f64], out: &mut [f64]) {
        // A refusal of a state that no run has come to is not worth a word.
        let _ = self.statement.rhs.slope(t, y, out);
    }

    fn scale(&self) -> f64 {
        self.statement.stepping.scale
    }

    fn scales(&self) -> Option<&[f64]> {
        self.statement.stepping.scales.as_deref()
    }

    fn max_step(&self) -> f64 {
        self.statement.stepping.max_step
    }

    fn bounds(&self) -> Option<Bounds> {
        self.statement.stepping.bounds.clone()
    }

    fn discontinuities(&self) -> Vec<f64> {
        self.statement.stepping.discontinuities.clone()
    }

    fn jacobian(&self) -> Option<&dyn Jacobian> {
        (self.statement.jac_vec.is_some() || matches!(self.statement.jac, Some(Jac::Constant(_)))).then_some(self)
    }

    fn jacobian_matrix(&self) -> Option<&dyn JacobianMatrix> {
        Some(if let Jac::Constant(matrix) = self.statement.jac.as_ref()? { matrix } else { self })
    }

    fn sparsity(&self) -> Option<&Pattern> {
        self.statement.sparsity.as_ref()
    }

    fn mass(&self) -> Option<&Matrix> {
        self.statement.mass.as_ref()
    }

    fn split(&self) -> Option<Box<dyn Split + '_>> {
        let stiff = self.statement.stiff.as_ref()?;
        Some(stiff.parts(self, |function, a, x, out| _ = self.call(function, None, a.as_slice(), &[x], out)))
    }

    fn preconditioner(&self) -> Option<Box<dyn Preconditioner + '_>> {
        let solve = self.statement.preconditioner.as_ref()?;
        Some(Box::new(Prepared { equations: self, solve, at: None, y: Vec::new(), spare: Vec::new() }))
    }
}

impl Jacobian for Equations {
    fn apply(&self, t: f64, y: &[f64], v: &[f64], out: &mut [f64]) {
        match (&self.statement.jac_vec, &self.statement.jac) {
            (Some(jac_vec), _) => _ = self.call(jac_vec, Some(t), &[t], &[y, v], out),
            (None, Some(Jac::Constant(matrix))) => matrix.apply(v, out),
            _ => unreachable!("the system offers no product"),
        }
    }
}

impl JacobianMatrix for Equations {
    fn matrix(&self, t: f64, y: &[f64]) -> Matrix {
        let Some(Jac::Computed(code, storage)) = &self.statement.jac else {
            unreachable!("the system offers no matrix")
        };
        let mut gatherer = lock(&self.gatherer);
        let gatherer = gatherer.get_or_insert_with(|| Gatherer::new(storage.clone(), y.len()));
        gatherer.gather(|out| code.entries(t, y, out)).unwrap_or_else(|status| {
            self.note(code, "jeval", status, t);
            Matrix::diagonal(&vec![f64::NAN; y.len()])
        })
    }
}

/// The library's preconditioner, as it was last set up.
struct Prepared<'a> {
    equations: &'a Equations,
    solve: &'a Function,
    /// t and γ, unless the set-up was refused.
    at: Option<[f64; 2]>,
    y: Vec<f64>,
    spare: Vec<f64>,
}

impl Preconditioner for Prepared<'_> {
    fn setup(&mut self, t: f64, y: &[f64], shift: f64) {
        let (at, setup) = ([t, 1.0 / shift], &self.equations.statement.preconditioner_setup);
        y.clone_into(&mut self.y);
        self.at =
            setup.as_ref().is_none_or(|setup| self.equations.call(setup, Some(t), &at, &[y], &mut [])).then_some(at);
    }

    /// (σM − J)⁻¹ = γ·(M − γJ)⁻¹.
    fn solve(&mut self, x: &mut [f64]) {
        let Some(at @ [t, gamma]) = self.at else { return x.fill(f64::NAN) };
        x.clone_into(&mut self.spare);
        self.equations.call(self.solve, Some(t), &at, &[&self.y, &self.spare], x);
        vector::update(x, gamma, &[]);
    }
}
