//! The native half of `wigner_testbed`, a front end of the crate's `api`.
//!
//! The Python half checks and reshapes arrays, and this one gets them flat. Numbers cross as numbers.

mod access;
mod arrays;
mod callback;
mod diode;
mod equations;
mod job;
mod options;
mod outside;
mod report;
mod solve;
mod studies;
mod subject;

use pyo3::prelude::*;

#[pymodule]
mod _native {
    #[pymodule_export]
    use super::diode::Diode;
    #[pymodule_export]
    use super::equations::Equations;
    #[pymodule_export]
    use super::solve::{DenseOutput, solve};
    #[pymodule_export]
    use super::studies::{
        compare, converge, design, diff, main, method, order, redraw, scale, spectrum, steady, suite, sweep, vary,
    };
    #[pymodule_export]
    use super::subject::Source;

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
