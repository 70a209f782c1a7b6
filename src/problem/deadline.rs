//! A system that stops answering once a deadline has passed.
//!
//! The driver looks at the clock between steps, and one step of a slow system can take hundreds of calls.

use std::time::Instant;

use wigner_integrators::linear::{Matrix, Pattern};
use wigner_integrators::{Bounds, Jacobian, JacobianMatrix, Preconditioner, Split, System};

/// After the deadline its right-hand side is NaN, which ends any run and any probing at once.
pub(crate) struct Until<'a> {
    pub system: &'a dyn System,
    pub deadline: Instant,
}

macro_rules! forward {
    ($(fn $name:ident(&self $(, $argument:ident: $kind:ty)*) -> $result:ty;)*) => {$(
        fn $name(&self $(, $argument: $kind)*) -> $result {
            self.system.$name($($argument),*)
        }
    )*};
}

impl System for Until<'_> {
    fn rhs(&self, t: f64, y: &[f64], out: &mut [f64]) {
        if Instant::now() < self.deadline { self.system.rhs(t, y, out) } else { out.fill(f64::NAN) }
    }

    fn probe(&self, t: f64, y: &[f64], out: &mut [f64]) {
        if Instant::now() < self.deadline { self.system.probe(t, y, out) } else { out.fill(f64::NAN) }
    }

    fn probe_nearby(&self, t: f64, y: &[f64], out: &mut [f64]) {
        if Instant::now() < self.deadline { self.system.probe_nearby(t, y, out) } else { out.fill(f64::NAN) }
    }

    forward! {
        fn dimension(&self) -> usize;
        fn unknowns(&self) -> usize;
        fn scale(&self) -> f64;
        fn scales(&self) -> Option<&[f64]>;
        fn max_step(&self) -> f64;
        fn bounds(&self) -> Option<Bounds>;
        fn invariant(&self, index: usize, y: &[f64]) -> Option<f64>;
        fn discontinuities(&self) -> Vec<f64>;
        fn max_growth(&self) -> f64;
        fn norm(&self, y: &[f64]) -> f64;
        fn jacobian(&self) -> Option<&dyn Jacobian>;
        fn jacobian_matrix(&self) -> Option<&dyn JacobianMatrix>;
        fn sparsity(&self) -> Option<&Pattern>;
        fn is_matrix_free(&self) -> bool;
        fn mass(&self) -> Option<&Matrix>;
        fn split(&self) -> Option<Box<dyn Split + '_>>;
        fn preconditioner(&self) -> Option<Box<dyn Preconditioner + '_>>;
        fn prefers_own_preconditioner(&self) -> bool;
        fn import_to(&self, values: &[f64], state: &mut [f64]) -> ();
        fn export_to(&self, state: &[f64], values: &mut [f64]) -> ();
    }
}
