//! How the distance of a state from the solution becomes one number.

use std::sync::Arc;

/// How the error of a state is measured.
#[derive(Clone)]
#[non_exhaustive]
pub enum ErrorMeasure {
    /// ‖y − reference‖/‖reference‖, in the system's norm. It sees little of a small component beside large ones.
    Norm,
    /// The largest |yᵢ − referenceᵢ|/max(|referenceᵢ|, scaleᵢ). It is the default for a system with `scales`.
    Components,
    /// The same as the IVP test set takes it: relative down to a millionth of the scale.
    TestSet,
    /// Your own function of a state and the reference, both in the order of the problem's `.npy` files.
    Function(ErrorFunction),
}

type ErrorFunction = Arc<dyn Fn(&[f64], &[f64]) -> f64 + Send + Sync>;

impl ErrorMeasure {
    /// The measure that a user can choose by this name: `norm` or `components`.
    pub fn from_name(name: &str) -> Option<Self> {
        [Self::Norm, Self::Components].into_iter().find(|measure| crate::text::same_name(measure.name(), name))
    }

    /// The name in `run.toml`.
    pub(crate) fn name(&self) -> &'static str {
        match self {
            Self::Norm => "norm",
            Self::Components => "components",
            Self::TestSet => "test-set",
            Self::Function(_) => "function",
        }
    }
}
