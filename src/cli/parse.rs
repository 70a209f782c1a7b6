//! The values of the flags that only the program has, beside those of [`flags`](crate::flags).

use crate::diode::case::limits::MAX_BIAS_V;
pub(super) use crate::flags::{Parsed, choice, count, number, seconds, time_step, tolerance};
use crate::problem::limits::MAX_THREADS;

pub(super) fn bias(text: &str) -> Parsed<f64> {
    number(text, -MAX_BIAS_V..=MAX_BIAS_V)
}

pub(super) fn threads(text: &str) -> Parsed<usize> {
    count(text, 1..=MAX_THREADS)
}
