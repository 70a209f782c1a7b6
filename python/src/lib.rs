//! The native half of `wigner_testbed`. The Python half checks and reshapes arrays; this one gets them flat.

mod callback;
mod diode;
mod job;
mod outside;
mod own;
mod studies;

use pyo3::prelude::*;

#[pymodule]
mod _native {
    #[pymodule_export]
    use super::diode::Diode;
    #[pymodule_export]
    use super::own::Equations;
    #[pymodule_export]
    use super::studies::{Source, command, compare, main, solve};

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
