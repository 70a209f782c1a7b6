//! A user's own system, of which nothing is known beforehand.

use wigner_integrators::System;

use super::derivatives::Vetted;
use super::{Definition, Problem};
use crate::Result;

struct Own<S> {
    name: String,
    system: Vetted<S>,
}

impl Problem {
    /// Your own system, from t = 0 to `t_end`. It needs a [start](Self::with_start).
    pub fn new(name: &str, system: impl System + 'static, t_end: f64) -> Self {
        Self::of(Own { name: name.into(), system: Vetted::new(system) }, t_end)
    }
}

impl<S: System + 'static> Definition for Own<S> {
    fn name(&self) -> &str {
        &self.name
    }

    fn shape(&self) -> Vec<usize> {
        vec![self.system.dimension()]
    }

    fn system(&self) -> &dyn System {
        &self.system
    }

    /// A system cannot tell a scale of 1 from none.
    fn lacks_scale(&self) -> bool {
        self.system.scale() == 1.0 && self.system.scales().is_none()
    }

    fn check_derivatives(&self, t_span: [f64; 2], y0: &[f64]) -> Result<()> {
        self.system.check(t_span, y0)
    }
}
