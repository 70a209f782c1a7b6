//! How the distance of a state from the solution becomes one number.

/// How the error of a state is measured.
#[derive(Clone, Default)]
pub(crate) enum ErrorMeasure {
    /// ‖y − reference‖/‖reference‖, in the system's norm.
    #[default]
    Norm,
    /// The largest relative error of a component, as the IVP test set measures it.
    TestSet,
}
