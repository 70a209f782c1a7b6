//! Preconditioners for the linear systems of implicit methods.

use crate::system::{Role, Split};
use crate::vector;

/// An approximate inverse of σ·I − J, which a system offers through [`System::preconditioner`](crate::System).
///
/// An implicit step with the matrix I − γJ has σ = 1/γ, and a steady solve has σ = 0. With a mass matrix, M
/// takes the place of I.
pub trait Preconditioner {
    /// Prepares for the Jacobian at (t, y) and the shift σ. This may cost as much as many solves.
    ///
    /// The shift is negative only in a run backward in time.
    fn setup(&mut self, t: f64, y: &[f64], shift: f64);

    /// Replaces x with about (σ·I − J)⁻¹·x.
    fn solve(&mut self, x: &mut [f64]);

    /// Is told that so many iterations have cut a residual by `gain` e-folds.
    #[doc(hidden)]
    fn note(&mut self, _iterations: usize, _gain: f64) {}

    /// Is asked before each solve at the time t, whether or not a set-up follows anyway.
    #[doc(hidden)]
    fn wants_setup(&mut self, _t: f64) -> bool {
        false
    }
}

/// Which preconditioner an implicit method uses.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Preconditioning {
    /// The system's own, or else its parts, unless the system prefers them the other way round.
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
    /// An incomplete LU of the Jacobian, whose pattern and entries are found as for a direct solver.
    Ilu,
}

impl Preconditioning {
    /// Every choice.
    pub const ALL: &[Self] = &[Self::Auto, Self::None, Self::Stiff, Self::Parts, Self::System, Self::Ilu];

    /// The name in commands and reports.
    pub const fn name(self) -> &'static str {
        match self {
            Self::Auto => "auto",
            Self::None => "none",
            Self::Stiff => "drift",
            Self::Parts => "split",
            Self::System => "system",
            Self::Ilu => "ilu",
        }
    }

    /// The choice with exactly this name.
    pub fn from_name(name: &str) -> Option<Self> {
        Self::ALL.iter().copied().find(|choice| choice.name() == name)
    }
}

/// (σ·I − J)⁻¹ ≈ a·Πₖ (I − a·Aₖ)⁻¹ with a = 1/σ, over the stiff part or over all parts.
pub(crate) struct FromParts<'a> {
    split: Box<dyn Split + 'a>,
    stiff_only: bool,
    /// Whether the factor a is applied, which takes a pass.
    is_scaled: bool,
    shift: f64,
}

impl<'a> FromParts<'a> {
    /// With this in place of σ = 0, a·(I − a·A)⁻¹ is −A⁻¹ to rounding.
    const SMALLEST_SHIFT: f64 = 1e-30;

    pub(crate) fn new(split: Box<dyn Split + 'a>, stiff_only: bool, is_scaled: bool) -> Self {
        Self { split, stiff_only, is_scaled, shift: 1.0 }
    }
}

impl Preconditioner for FromParts<'_> {
    fn setup(&mut self, t: f64, y: &[f64], shift: f64) {
        self.split.freeze(t, y);
        self.shift = shift;
    }

    fn solve(&mut self, x: &mut [f64]) {
        let a = 1.0 / self.shift.max(Self::SMALLEST_SHIFT);
        // A product of several factors has no limit as σ → 0.
        let stiff_only = self.stiff_only || self.shift == 0.0;
        for part in 0..self.split.parts().len() {
            if !stiff_only || self.split.parts()[part].role == Role::Stiff {
                self.split.solve(part, a, x);
            }
        }
        if self.is_scaled {
            vector::update(x, a, &[]);
        }
    }
}
