//! The ways in which compiled code lays out a matrix, and the sparse matrix that is gathered from them.

use std::mem::take;
use std::sync::{Mutex, PoisonError};

use wigner_integrators::linear::Matrix;

use crate::CallResult;

/// The most values of a matrix that a function writes: 1 GiB.
pub(super) const MAX_VALUES: usize = 1 << 27;

#[derive(Clone)]
pub(super) enum Storage {
    /// Dense, row after row.
    Rows,
    /// Dense, column after column.
    Columns,
    /// LINPACK's bands: column after column, each from `upper` places above the diagonal to `lower` places below.
    Band { lower: usize, upper: usize },
    /// The entries of this matrix's pattern, row after row.
    Entries(Matrix),
}

impl Storage {
    /// The number of values of an n × n matrix.
    pub fn len(&self, n: usize) -> usize {
        match self {
            Self::Rows | Self::Columns => n.saturating_mul(n),
            Self::Band { lower, upper } => n.saturating_mul(lower + upper + 1),
            Self::Entries(pattern) => pattern.pattern().count(),
        }
    }

    /// A Jacobian function from one that writes in this way. Its buffer is allocated by the first call.
    pub fn jacobian(
        self,
        write: impl Fn(f64, &[f64], &mut [f64]) -> CallResult + Send + Sync,
    ) -> impl Fn(f64, &[f64]) -> CallResult<Matrix> + Send + Sync {
        let gatherer = Mutex::new(None);
        move |t, y| {
            let mut gatherer = gatherer.lock().unwrap_or_else(PoisonError::into_inner);
            gatherer.get_or_insert_with(|| Gatherer::new(self.clone(), y.len())).gather(|out| write(t, y, out))
        }
    }

    /// The row and the column of the value at this place. The corners of a band lie outside the matrix.
    fn entry(&self, n: usize, place: usize) -> Option<(usize, usize)> {
        match *self {
            Self::Band { lower, upper } => {
                let (column, offset) = (place / (lower + upper + 1), place % (lower + upper + 1));
                (column + offset).checked_sub(upper).filter(|&row| row < n).map(|row| (row, column))
            }
            Self::Columns => Some((place % n, place / n)),
            Self::Rows | Self::Entries(_) => Some((place / n, place % n)),
        }
    }

    /// The inverse of [`entry`](Self::entry).
    fn place(&self, n: usize, (row, column): (usize, usize)) -> usize {
        match *self {
            Self::Band { lower, upper } => column * (lower + upper + 1) + upper + row - column,
            Self::Columns => column * n + row,
            Self::Rows | Self::Entries(_) => row * n + column,
        }
    }
}

/// Makes sparse matrices of what a function writes. It keeps the pattern of all entries so far, to sort them only once.
pub(super) struct Gatherer {
    storage: Storage,
    /// All zero between two calls.
    written: Vec<f64>,
    known: Matrix,
    /// Where each entry of `known` is written.
    places: Vec<usize>,
}

impl Gatherer {
    pub fn new(storage: Storage, n: usize) -> Self {
        let (known, places) = match &storage {
            Storage::Entries(pattern) => (pattern.clone(), (0..storage.len(n)).collect()),
            _ => (Matrix::diagonal(&vec![0.0; n]), (0..n).map(|i| storage.place(n, (i, i))).collect()),
        };
        Self { written: vec![0.0; storage.len(n)], storage, known, places }
    }

    /// The matrix that `write` leaves in a buffer of zeros.
    pub fn gather<E>(&mut self, write: impl FnOnce(&mut [f64]) -> Result<(), E>) -> Result<Matrix, E> {
        let Self { storage, written, known, places } = self;
        write(written).inspect_err(|_| written.fill(0.0))?;
        let matrix = known.with_values(places.iter().map(|&place| take(&mut written[place])).collect());
        if written.iter().fold(true, |all, &value| all & (value == 0.0)) {
            return Ok(matrix);
        }
        let n = matrix.dimension();
        let left = written.iter_mut().map(take).enumerate().filter(|&(_, value)| value != 0.0);
        let new: Vec<_> = left
            .filter_map(|(place, value)| storage.entry(n, place).map(|(row, column)| (row, column, value)))
            .collect();
        if new.is_empty() {
            return Ok(matrix);
        }
        *known =
            Matrix::from_triplets(n, matrix.triplets().chain(new)).expect("the entries lie inside, and are few enough");
        *places = known.pattern().entries().map(|entry| storage.place(n, entry)).collect();
        Ok(known.clone())
    }
}
