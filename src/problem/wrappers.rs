//! Systems that stand in for a user's, and differ from it in one way.

use std::time::Instant;

use wigner_integrators::linear::{Matrix, Pattern};
use wigner_integrators::vector::Term;
use wigner_integrators::{Bounds, Jacobian, JacobianMatrix, Preconditioner, Split, System, Trigger};

use super::derivatives::Vetted;

macro_rules! forward {
    ($(fn $name:ident(&self $(, $argument:ident: $kind:ty)*) -> $result:ty;)*) => {$(
        fn $name(&self $(, $argument: $kind)*) -> $result {
            self.inner().$name($($argument),*)
        }
    )*};
}

/// Every method of [`System`] but the slopes and the derivatives.
macro_rules! forward_the_rest {
    () => {
        forward! {
            fn dimension(&self) -> usize;
            fn unknowns(&self) -> usize;
            fn scale(&self) -> f64;
            fn scales(&self) -> Option<&[f64]>;
            fn max_step(&self) -> f64;
            fn bounds(&self) -> Option<Bounds>;
            fn invariant(&self, index: usize, y: &[f64]) -> Option<f64>;
            fn discontinuities(&self) -> Vec<f64>;
            fn triggers(&self) -> &[Trigger];
            fn max_growth(&self) -> f64;
            fn norm(&self, y: &[f64]) -> f64;
            fn is_matrix_free(&self) -> bool;
            fn mass(&self) -> Option<&Matrix>;
            fn split(&self) -> Option<Box<dyn Split + '_>>;
            fn stiff_part(&self) -> Option<&dyn System>;
            fn preconditioner(&self) -> Option<Box<dyn Preconditioner + '_>>;
            fn prefers_own_preconditioner(&self) -> bool;
            fn import_to(&self, values: &[f64], state: &mut [f64]) -> ();
            fn export_to(&self, state: &[f64], values: &mut [f64]) -> ();
        }
    };
}

/// After the deadline its right-hand side is NaN, which ends any run and any probing at once.
///
/// The driver looks at the clock between steps, and one step of a slow system can take hundreds of calls.
pub(crate) struct Until<'a> {
    pub system: &'a dyn System,
    pub deadline: Instant,
}

impl Until<'_> {
    fn inner(&self) -> &dyn System {
        self.system
    }

    fn in_time(&self, out: &mut [f64], call: impl FnOnce(&mut [f64])) {
        if Instant::now() < self.deadline { call(out) } else { out.fill(f64::NAN) }
    }
}

impl System for Until<'_> {
    fn rhs(&self, t: f64, y: &[f64], out: &mut [f64]) {
        self.in_time(out, |out| self.system.rhs(t, y, out));
    }

    fn stage(&self, t: f64, y: &[f64], rate: f64, terms: &[Term], out: &mut [f64]) {
        self.in_time(out, |out| self.system.stage(t, y, rate, terms, out));
    }

    fn probe(&self, t: f64, y: &[f64], out: &mut [f64]) {
        self.in_time(out, |out| self.system.probe(t, y, out));
    }

    fn probe_nearby(&self, t: f64, y: &[f64], out: &mut [f64]) {
        self.in_time(out, |out| self.system.probe_nearby(t, y, out));
    }

    forward! {
        fn jacobian(&self) -> Option<&dyn Jacobian>;
        fn jacobian_matrix(&self) -> Option<&dyn JacobianMatrix>;
        fn sparsity(&self) -> Option<&Pattern>;
    }

    forward_the_rest!();
}

impl<S: System> Vetted<S> {
    fn inner(&self) -> &S {
        &self.system
    }
}

impl<S: System> System for Vetted<S> {
    fn jacobian(&self) -> Option<&dyn Jacobian> {
        self.system.jacobian().filter(|_| !self.set_aside().product)
    }

    fn jacobian_matrix(&self) -> Option<&dyn JacobianMatrix> {
        self.system.jacobian_matrix().filter(|_| !self.set_aside().matrix)
    }

    fn sparsity(&self) -> Option<&Pattern> {
        self.system.sparsity().filter(|_| !self.set_aside().pattern)
    }

    forward! {
        fn rhs(&self, t: f64, y: &[f64], out: &mut [f64]) -> ();
        fn stage(&self, t: f64, y: &[f64], rate: f64, terms: &[Term], out: &mut [f64]) -> ();
        fn probe(&self, t: f64, y: &[f64], out: &mut [f64]) -> ();
        fn probe_nearby(&self, t: f64, y: &[f64], out: &mut [f64]) -> ();
    }

    forward_the_rest!();
}
