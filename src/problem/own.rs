//! A user's own system, of which nothing is known beforehand.

use wigner_integrators::System;

use super::{Definition, Problem};

struct Own {
    name: String,
    system: Box<dyn System>,
}

impl Problem {
    /// Your own system, from t = 0 to `t_end`. It needs a [start](Self::with_start).
    pub fn new(name: &str, system: impl System + 'static, t_end: f64) -> Self {
        Self::of(Own { name: name.into(), system: Box::new(system) }, t_end)
    }
}

impl Definition for Own {
    fn name(&self) -> &str {
        &self.name
    }

    fn shape(&self) -> Vec<usize> {
        vec![self.system.dimension()]
    }

    fn system(&self) -> &dyn System {
        &*self.system
    }
}
