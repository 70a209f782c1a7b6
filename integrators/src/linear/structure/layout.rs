//! One pattern, ready for Jacobians and factorisations.

use std::sync::{Arc, OnceLock};

use crate::Counted;
use crate::linear::jacobian::Colouring;
use crate::linear::lu::Plan;
use crate::linear::{Mass, Matrix, Pattern};

/// The pattern of J, M and the diagonal together. It never changes: mending makes a new one.
pub struct Layout {
    pub plan: Arc<Plan>,
    /// The values of M on the pattern.
    pub mass: Vec<f64>,
    colouring: OnceLock<Colouring>,
}

impl Layout {
    pub fn new(system: &Counted, jacobian: &Pattern) -> Arc<Self> {
        let n = system.dimension();
        let identity = Matrix::diagonal(&vec![1.0; n]);
        let matrix = system.mass().map_or(&identity, Mass::matrix);
        let pattern = Pattern::union(n, [jacobian, matrix.pattern()]);
        let mut mass = vec![0.0; pattern.count()];
        matrix.spread_over(&pattern, &mut mass);
        Arc::new(Self { plan: Arc::new(Plan::new(pattern)), mass, colouring: OnceLock::new() })
    }

    pub fn pattern(&self) -> &Pattern {
        &self.plan.pattern
    }

    pub fn colouring(&self) -> &Colouring {
        self.colouring.get_or_init(|| Colouring::new(self.pattern()))
    }

    pub fn is_full(&self) -> bool {
        self.pattern().count() == self.pattern().dimension().pow(2)
    }
}
