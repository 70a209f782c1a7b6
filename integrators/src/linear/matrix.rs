//! Square sparse matrices.

use std::sync::{Arc, OnceLock};

use super::Pattern;
use super::mass::Mass;
use crate::method::Error;
use crate::vector::threads::{for_each_piece, threads_for};

/// A square, sparse, real matrix.
#[derive(Clone)]
pub struct Matrix {
    pattern: Pattern,
    pub(super) values: Vec<f64>,
    /// Its rank and factors as a mass matrix, which every run of a system shares.
    pub(super) as_mass: OnceLock<Result<Arc<Mass>, Error>>,
}

impl Matrix {
    /// An n × n matrix from (row, column, value), counted from 0. Repeated entries add up, and zeros stay entries.
    pub fn from_triplets(n: usize, triplets: impl IntoIterator<Item = (usize, usize, f64)>) -> Result<Self, Error> {
        let triplets: Vec<_> = triplets.into_iter().collect();
        let pattern = Pattern::from_entries(n, triplets.iter().map(|&(row, column, _)| (row, column)))?;
        let mut values = vec![0.0; pattern.count()];
        for (row, column, value) in triplets {
            pattern.position(row, column).into_iter().for_each(|position| values[position] += value);
        }
        Ok(Self::new(pattern, values))
    }

    /// An n × n matrix from its values, row after row. Zeros are left out.
    pub fn from_dense(n: usize, values: &[f64]) -> Result<Self, Error> {
        if n.checked_mul(n) != Some(values.len()) {
            return Err(Error::Input(format!("{} values do not make a matrix of {n} × {n}", values.len())));
        }
        let entries = values.iter().enumerate().filter(|(_, value)| **value != 0.0);
        Self::from_triplets(n, entries.map(|(index, &value)| (index / n, index % n, value)))
    }

    /// The matrix with this diagonal.
    pub fn diagonal(values: &[f64]) -> Self {
        Self::new(Pattern::union(values.len(), []), values.to_vec())
    }

    /// The matrix of this pattern with other values, in the order of [`triplets`](Self::triplets).
    #[doc(hidden)]
    pub fn with_values(&self, values: Vec<f64>) -> Self {
        assert_eq!(values.len(), self.values.len(), "the values and the pattern differ in number");
        Self::new(self.pattern.clone(), values)
    }

    /// The number of rows, which is also that of the columns.
    pub fn dimension(&self) -> usize {
        self.pattern.dimension()
    }

    /// The places of its entries.
    pub fn pattern(&self) -> &Pattern {
        &self.pattern
    }

    /// The (row, column, value) of each entry, row by row.
    pub fn triplets(&self) -> impl Iterator<Item = (usize, usize, f64)> + '_ {
        self.pattern.entries().zip(&self.values).map(|((row, column), &value)| (row, column, value))
    }

    /// Writes A·x to `out`. Both must have the matrix's dimension.
    pub fn apply(&self, x: &[f64], out: &mut [f64]) {
        assert!(x.len() == self.dimension() && out.len() == x.len(), "a vector and the matrix differ in size");
        self.for_each_row(x, out, |_, product| product);
    }

    pub(super) fn new(pattern: Pattern, values: Vec<f64>) -> Self {
        Self { pattern, values, as_mass: OnceLock::new() }
    }

    /// Adds `factor`·A·x to `out`.
    pub(crate) fn add_product(&self, factor: f64, x: &[f64], out: &mut [f64]) {
        self.for_each_row(x, out, |old, product| old + factor * product);
    }

    /// outᵢ ← `rule`(outᵢ, (A·x)ᵢ).
    fn for_each_row(&self, x: &[f64], out: &mut [f64], rule: impl Fn(f64, f64) -> f64 + Sync) {
        for_each_piece(out, 64, threads_for(self.values.len() / 2), &|offset, piece| {
            for (row, out) in (offset..).zip(piece) {
                *out = rule(*out, self.row(row).map(|(column, value)| value * x[column]).sum());
            }
        });
    }

    /// The (column, value) of a row's entries.
    #[inline]
    pub(super) fn row(&self, row: usize) -> impl Iterator<Item = (usize, f64)> + '_ {
        let span = self.pattern.span(row);
        self.pattern.columns[span.clone()]
            .iter()
            .zip(&self.values[span])
            .map(|(&column, &value)| (column as usize, value))
    }

    /// Writes its values in the order of another pattern. False if that lacks an entry which is not zero.
    pub(super) fn spread_over(&self, pattern: &Pattern, out: &mut [f64]) -> bool {
        if self.pattern == *pattern {
            out.copy_from_slice(&self.values);
            return true;
        }
        out.fill(0.0);
        self.triplets().all(|(row, column, value)| {
            pattern.position(row, column).map(|at| out[at] = value).is_some() || value == 0.0
        })
    }

    /// Refuses a matrix of another dimension than n, or one that is not finite. Messages call it `name`.
    pub(super) fn check(&self, name: &str, n: usize) -> Result<(), Error> {
        self.check_dimension(name, n)?;
        match self.triplets().find(|entry| !entry.2.is_finite()) {
            Some((row, column, value)) => Err(Error::Input(format!("{name} holds {value} at ({row}, {column})"))),
            None => Ok(()),
        }
    }

    pub(super) fn check_dimension(&self, name: &str, n: usize) -> Result<(), Error> {
        match self.dimension() {
            size if size == n => Ok(()),
            size => Err(Error::Input(format!("{name} is {size} × {size}, and the system has {n} unknowns"))),
        }
    }
}

impl std::ops::Neg for Matrix {
    type Output = Self;

    fn neg(mut self) -> Self {
        self.values.iter_mut().for_each(|value| *value = -*value);
        Self::new(self.pattern, self.values)
    }
}

impl PartialEq for Matrix {
    fn eq(&self, other: &Self) -> bool {
        self.pattern == other.pattern && self.values == other.values
    }
}

impl std::fmt::Debug for Matrix {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        write!(formatter, "Matrix({0} × {0}, {1} entries)", self.dimension(), self.values.len())
    }
}
