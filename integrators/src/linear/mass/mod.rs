//! A constant mass matrix: its rank, its inverse, and the constraints that a singular one makes.

mod rank;
mod split;

use std::sync::{Arc, Mutex, PoisonError};

use super::Matrix;
use super::direct::nanoseconds;
use crate::{Counted, Error, System};
pub(super) use rank::{Constraint, Regular, dependent_rows};
pub(crate) use split::DividedSplit;

/// Entries that cancel to this share of themselves are taken to cancel exactly.
pub(super) const ROUNDING: f64 = 1e-12;

pub(crate) struct Mass {
    matrix: Matrix,
    pub(super) constraints: Vec<Constraint>,
    /// As many unknowns as there are constraints. M·k = F says nothing of their slopes.
    free: Vec<usize>,
    inverse: Inverse,
}

/// The inverse of M, with an entry added for each constraint if it is singular.
enum Inverse {
    Diagonal(Vec<f64>),
    Factors(Box<Mutex<Regular>>),
}

impl Mass {
    /// The system's mass matrix, which is analysed and factorised only once.
    pub fn of(system: &dyn System) -> Result<Option<Arc<Self>>, Error> {
        let Some(matrix) = system.mass() else { return Ok(None) };
        matrix.check_dimension("the mass matrix", system.dimension())?;
        matrix.as_mass.get_or_init(|| Self::new(matrix).map(Arc::new)).clone().map(Some)
    }

    fn new(given: &Matrix) -> Result<Self, Error> {
        let n = given.dimension();
        given.check("the mass matrix", n)?;
        let matrix = Matrix::from_triplets(n, given.triplets().filter(|entry| entry.2 != 0.0))?;
        // As a rule a singular matrix has rows of zeros and nothing worse, which needs no elimination.
        let mut free: Vec<usize> = (0..n).filter(|&row| matrix.row(row).next().is_none()).collect();
        let mut constraints: Vec<_> = free.iter().map(|&row| Constraint { row, weights: vec![(row, 1.0)] }).collect();
        if matrix.triplets().all(|(row, column, _)| row == column) {
            let diagonal = (0..n).map(|row| matrix.row(row).next().map_or(0.0, |(_, value)| 1.0 / value)).collect();
            return Ok(Self { matrix, constraints, free, inverse: Inverse::Diagonal(diagonal) });
        }
        let mut factors = completed(&matrix, &constraints, &free)?;
        if factors.is_none() {
            (constraints, free) = dependent_rows(&matrix, 0..n, ROUNDING, usize::MAX);
            factors = completed(&matrix, &constraints, &free)?;
        }
        let factors =
            factors.ok_or_else(|| Error::Input("the mass matrix is too close to singular to tell its rank".into()))?;
        Ok(Self { matrix, constraints, free, inverse: Inverse::Factors(Box::new(Mutex::new(factors))) })
    }

    pub fn matrix(&self) -> &Matrix {
        &self.matrix
    }

    pub fn is_singular(&self) -> bool {
        !self.constraints.is_empty()
    }

    /// Adds `factor`·M·x to `out`.
    pub fn add_product(&self, system: &Counted, factor: f64, x: &[f64], out: &mut [f64]) {
        self.matrix.add_product(factor, x, out);
        system.tally(|work| work.matrix_cost += nanoseconds((x.len() + self.matrix.values.len()) as f64));
    }

    /// Replaces x with M·x. `spare` is work space of any length.
    pub fn multiply(&self, system: &Counted, x: &mut [f64], spare: &mut Vec<f64>) {
        spare.clear();
        spare.extend_from_slice(x);
        x.fill(0.0);
        self.add_product(system, 1.0, spare, x);
    }

    /// Replaces F with M⁻¹F. For a singular M it is a slope k with M·k = F, provided that F meets the constraints.
    pub fn divide(&self, system: &Counted, slope: &mut [f64]) {
        let time = match &self.inverse {
            Inverse::Diagonal(inverse) => {
                slope.iter_mut().zip(inverse).for_each(|(slope, inverse)| *slope *= inverse);
                0.3 * slope.len() as f64
            }
            Inverse::Factors(factors) => {
                let mut factors = factors.lock().unwrap_or_else(PoisonError::into_inner);
                factors.lu.solve(slope);
                self.free.iter().for_each(|&unknown| slope[unknown] = 0.0);
                factors.solve_ns
            }
        };
        system.tally(|work| {
            work.matrix_solves += 1;
            work.matrix_cost += nanoseconds(time);
        });
    }
}

/// The factors of M with an entry for a free unknown in the row of each constraint, if that makes it regular.
fn completed(matrix: &Matrix, constraints: &[Constraint], free: &[usize]) -> Result<Option<Regular>, Error> {
    let size = |row: usize| matrix.row(row).map(|(_, value)| value.abs()).reduce(f64::max).unwrap_or(1.0);
    let added =
        constraints.iter().zip(free).map(|(constraint, &column)| (constraint.row, column, size(constraint.row)));
    Ok(Regular::new(&Matrix::from_triplets(matrix.dimension(), matrix.triplets().chain(added))?, ROUNDING))
}
