//! Standard test problems, with their published or exact solutions.

mod brusselator;
mod forced;
mod test_set;

use crate::system::System;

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
    /// Whether components of interest fall as 1/t for ever.
    fades: bool,
}

impl StandardProblem {
    /// The [scale](crate::Settings::scale) that keeps every component of interest in sight up to another end time.
    pub fn scale_until(&self, t_end: f64) -> Option<f64> {
        (self.fades && t_end > self.t_end).then(|| self.system.scale() * self.t_end / t_end)
    }
}

/// Every standard problem, in the order in which reports list them.
pub fn all() -> Vec<StandardProblem> {
    vec![
        test_set::hires(),
        test_set::rober(),
        test_set::vdpol(),
        test_set::orego(),
        test_set::pleiades(),
        brusselator::problem(),
        forced::problem(),
    ]
}

/// The problem with exactly this name.
pub fn find(name: &str) -> Option<StandardProblem> {
    all().into_iter().find(|problem| problem.name == name)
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
