//! Butcher tableaux and Rosenbrock methods: their files, their order and their stability.

mod bare;
mod butcher;
mod expression;
pub(crate) mod interpolant;
mod low_storage;
mod number;
mod order;
pub(crate) mod read;
pub(crate) mod rosenbrock;
mod stability;
pub(crate) mod trees;
mod write;

pub(crate) use butcher::{Butcher, Half};
pub(crate) use stability::amplification;

use crate::analysis::Complex;
use low_storage::LowStorage;
use number::Number;

/// An explicit, diagonally implicit or IMEX Runge-Kutta tableau whose claims have been checked.
///
/// [`registry::read`](crate::registry::read) makes a method of one, and [`Method::tableau`](crate::Method::tableau)
/// gives it back.
#[derive(Clone, Debug)]
pub struct Tableau {
    pub(crate) name: String,
    pub(crate) summary: Option<String>,
    /// The most that an adaptive step times the system's bound on its explicit parts may be.
    pub(crate) frequency_limit: Option<f64>,
    /// Whether its orders are those for a linear stiff part, which is all that a [`Split`](crate::Split) has.
    pub(crate) linear_stiff: bool,
    pub(crate) order: u32,
    pub(crate) embedded_order: Option<u32>,
    dense_order: Option<u32>,
    pub(crate) values: Butcher<f64>,
    written: Butcher<Number>,
    /// The form in which the file gave the first half, if that was not Butcher's.
    low_storage: Option<LowStorage>,
    warnings: Vec<String>,
}

/// What follows from the coefficients of a [`Tableau`] or of a [`Rosenbrock`](crate::Rosenbrock) method.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Analysis {
    /// The rows of the tableau.
    pub stages: usize,
    /// With the coupling conditions of an IMEX pair. It is found up to 14, or 9 for a pair.
    pub order: u32,
    /// That of the embedded result.
    pub embedded_order: Option<u32>,
    /// That of the interpolant, if the file gives one.
    pub dense_order: Option<u32>,
    /// Whether those orders were asked for a linear stiff part only.
    pub linear_stiff: bool,
    /// The condition of the next order that fails by most, in words.
    pub first_failure: Option<String>,
    /// The 2-norm of the leading error's coefficients. Like the intervals, it is that of a pair's explicit half.
    pub error_constant: f64,
    /// How far the stability region reaches from 0 along the negative real axis; perhaps infinitely.
    pub real_interval: f64,
    /// The same along the imaginary axis.
    pub imaginary_interval: f64,
    /// Whether it is stable in the whole left half-plane. For a pair, that is asked of the stiff half.
    pub a_stable: bool,
    /// Whether it is A-stable and also damps infinitely stiff modes completely.
    pub l_stable: bool,
    /// Whether the last stage is the result, in the stiff half of a pair.
    pub stiffly_accurate: bool,
    /// Whether, beside that, the first stage is the start, so that the last slope of a step is the first of the next.
    pub first_same_as_last: bool,
}

impl Tableau {
    /// The most stages of a tableau.
    pub const MAX_STAGES: usize = butcher::MAX_STAGES;

    /// What in its file was probably not meant, such as the decimal comma of `[0,5]`. Each names the file and the line.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// A method file with the same numbers, digit for digit, under this name.
    pub fn to_toml(&self, name: &str) -> String {
        let head = write::head(name, self.summary.as_deref(), self.order);
        let limit = self.frequency_limit.map_or(String::new(), |limit| format!("frequency_limit = {limit:?}\n"));
        let tail = if self.linear_stiff { "linear = true\n" } else { "" };
        head + &limit + &write::halves(&self.written, self.low_storage.as_ref()) + tail
    }

    /// Whether both take the same steps, whatever their names.
    pub fn same_steps(&self, other: &Self) -> bool {
        (&self.values, self.frequency_limit) == (&other.values, other.frequency_limit)
    }

    /// Computes its properties, allowing for the digits that its numbers were given to.
    pub fn analyse(&self) -> Analysis {
        let [first, last] = [0, self.written.0.len() - 1].map(|half| Butcher(vec![self.written.0[half].clone()]));
        let own_order = order::find(&first, order::Weights::Main, false).order;
        let (outer, implicit) = (stability::Region::of(&first, own_order), stability::Region::of(&last, self.order));
        let a_stable = implicit.is_a_stable();
        Analysis {
            stages: self.values.stages(),
            order: self.order,
            embedded_order: self.embedded_order,
            dense_order: self.dense_order,
            linear_stiff: self.linear_stiff,
            first_failure: order::find(&self.written, order::Weights::Main, self.linear_stiff).failure,
            error_constant: order::error_constant(&first.values(), own_order),
            real_interval: outer.real_interval(),
            imaginary_interval: outer.imaginary_interval(),
            a_stable,
            l_stable: a_stable && implicit.vanishes_at_infinity(),
            stiffly_accurate: last.values().ends_on_result(),
            first_same_as_last: self.values.ends_on_result() && self.values.0.iter().all(|half| half.a[0][0] == 0.0),
        }
    }

    /// Whether it has a stiff half.
    pub fn is_pair(&self) -> bool {
        self.values.0.len() == 2
    }

    /// |R(z)|: the growth in a step on y′ = λy with z = hλ. With `stiff`, that of a pair's stiff half.
    pub fn growth(&self, (re, im): Complex, stiff: bool) -> f64 {
        let half = &self.values.0[usize::from(stiff && self.is_pair())];
        amplification(&half.a, &half.b, faer::c64::new(re, im)).norm()
    }
}
