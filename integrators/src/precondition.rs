//! Preconditioners for the linear systems of implicit methods.

/// An approximate inverse of σ·I − J, which a system offers through [`System::preconditioner`](crate::System).
///
/// An implicit step with the matrix I − γJ has σ = 1/γ, and a steady solve has σ = 0.
pub trait Preconditioner {
    /// Prepares for the Jacobian at (t, y) and the shift σ ≥ 0. This may cost as much as many solves.
    fn setup(&mut self, t: f64, y: &[f64], shift: f64);

    /// Replaces x with about (σ·I − J)⁻¹·x.
    fn solve(&mut self, x: &mut [f64]);
}

/// Which preconditioner an implicit method uses.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Preconditioning {
    /// The fastest that the system offers for the job.
    #[default]
    Auto,
    /// No preconditioner.
    None,
    /// The solve of the stiff part alone.
    Stiff,
    /// The product of the solves of all parts.
    Parts,
    /// The system's own [`Preconditioner`].
    System,
}
