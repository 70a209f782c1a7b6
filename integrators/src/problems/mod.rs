//! Standard test problems, with their published or exact solutions.

mod ball;
mod brusselator;
mod catalogue;
mod fem_heat;
mod forced;
mod kuramoto;
mod medakzo;
mod pollu;
mod ringmod;
mod schroedinger;
mod semilinear;
mod solid;
mod test_set;
mod transamp;

use crate::system::System;
pub use catalogue::{all, find, names, sized, summaries, unknowns};

/// A system with its start, its end time and what is known of its solution. It starts at t = 0.
#[non_exhaustive]
pub struct StandardProblem {
    /// The name in commands and reports, in lower case.
    pub name: &'static str,
    /// One line about it.
    pub summary: &'static str,
    /// The equations.
    pub system: Box<dyn System>,
    /// The state at t = 0.
    pub initial: Vec<f64>,
    /// The end time.
    pub t_end: f64,
    /// The published or exact state at the end time.
    pub reference: Option<Vec<f64>>,
    /// Whether to take the error of each component relative to its own reference value, as [`correct_digits`] does.
    /// It is false without a reference, and where some of its values are zero to rounding, so that only a norm will do.
    pub by_component: bool,
    /// How many components, from the first, count in the error. The test set leaves out the speeds of `pleiades`.
    pub counted: usize,
    /// The exact time of each event up to the end time, with the index of its trigger.
    pub events: Vec<(f64, usize)>,
    /// The n in use, if the problem can be [`sized`].
    pub size: Option<usize>,
    /// Whether components of interest fall as 1/t for ever.
    fades: bool,
}

impl StandardProblem {
    /// A problem without a reference. The catalogue gives it its name, its summary and its size.
    fn new(system: impl System + 'static, initial: Vec<f64>, t_end: f64) -> Self {
        let system = Box::new(system);
        Self {
            name: "",
            summary: "",
            system,
            counted: initial.len(),
            initial,
            t_end,
            reference: None,
            by_component: false,
            events: Vec::new(),
            size: None,
            fades: false,
        }
    }

    fn with_reference(self, reference: impl Into<Vec<f64>>) -> Self {
        Self { reference: Some(reference.into()), by_component: true, ..self }
    }

    fn with_reference_in_norm(self, reference: Vec<f64>) -> Self {
        Self { reference: Some(reference), ..self }
    }

    /// The [scale](crate::Settings::scale) that keeps every component of interest in sight up to another end time.
    pub fn scale_until(&self, t_end: f64) -> Option<f64> {
        (self.fades && t_end > self.t_end).then(|| self.system.scale() * self.t_end / t_end)
    }
}

/// The test set's "significant correct digits": −log₁₀ of the largest relative error of a component.
///
/// Where the reference is zero the error is absolute. The result is at most 16, and NaN if y holds a NaN.
pub fn correct_digits(y: &[f64], reference: &[f64]) -> f64 {
    assert_eq!(y.len(), reference.len(), "vectors differ in length");
    let errors =
        y.iter().zip(reference).map(|(y, &exact)| ((y - exact) / if exact == 0.0 { 1.0 } else { exact }).abs());
    -errors.chain([1e-16]).max_by(f64::total_cmp).unwrap_or(f64::NAN).log10()
}
