//! Where a sparse matrix has its entries.

use std::ops::Range;

use crate::method::Error;

/// The places of the entries of a square matrix.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Pattern {
    /// Where each row begins in `columns`, and where the last one ends.
    pub(super) starts: Vec<u32>,
    /// The columns of each row in turn, in rising order.
    pub(super) columns: Vec<u32>,
}

impl Pattern {
    /// The most rows, and the most entries. faer's 32-bit indices are signed inside.
    pub(super) const MOST: usize = i32::MAX as usize / 4;

    /// An n × n pattern from (row, column) pairs, counted from 0, in any order and with any repeats.
    pub fn from_entries(n: usize, entries: impl IntoIterator<Item = (usize, usize)>) -> Result<Self, Error> {
        let entries: Vec<_> = entries.into_iter().collect();
        if let Some((row, column)) = entries.iter().find(|&&(row, column)| row >= n || column >= n) {
            return Err(Error::Input(format!("the entry ({row}, {column}) lies outside a matrix of {n} × {n}")));
        }
        if n.max(entries.len()) > Self::MOST {
            return Err(Error::Input(format!("a matrix may have at most {} rows and entries", Self::MOST)));
        }
        Ok(Self::gather(n, entries.iter().copied()))
    }

    /// The number of rows, which is also that of the columns.
    pub fn dimension(&self) -> usize {
        self.starts.len() - 1
    }

    /// The number of entries.
    pub fn count(&self) -> usize {
        self.columns.len()
    }

    /// The (row, column) of each entry, row by row.
    pub fn entries(&self) -> impl Iterator<Item = (usize, usize)> + Clone + '_ {
        (0..self.dimension()).flat_map(|row| self.row(row).iter().map(move |&column| (row, column as usize)))
    }

    /// A pattern whose rows `fill` appends to a list, one row at each call, in any order and with any repeats.
    pub(super) fn from_rows(n: usize, mut fill: impl FnMut(usize, &mut Vec<u32>)) -> Self {
        let (mut pattern, mut list) = (Self { starts: Vec::with_capacity(n + 1), columns: Vec::new() }, Vec::new());
        pattern.starts.push(0);
        for row in 0..n {
            list.clear();
            fill(row, &mut list);
            list.sort_unstable();
            list.dedup();
            pattern.columns.extend_from_slice(&list);
            pattern.starts.push(pattern.columns.len() as u32);
        }
        pattern
    }

    /// [`from_entries`](Self::from_entries) for entries that are known to lie inside.
    pub(super) fn gather(n: usize, entries: impl Iterator<Item = (usize, usize)> + Clone) -> Self {
        let mut starts = vec![0; n + 1];
        entries.clone().for_each(|(row, _)| starts[row] += 1);
        (0..n).for_each(|row| starts[row + 1] += starts[row]);
        let mut columns = vec![0; starts[n]];
        entries.for_each(|(row, column)| {
            starts[row] -= 1;
            columns[starts[row]] = column as u32;
        });
        Self::from_rows(n, |row, list| list.extend_from_slice(&columns[starts[row]..starts[row + 1]]))
    }

    pub(super) fn full(n: usize) -> Self {
        Self::from_rows(n, |_, list| list.extend(0..n as u32))
    }

    /// The diagonal, and every entry of these patterns.
    pub(super) fn union<'p>(n: usize, patterns: impl IntoIterator<Item = &'p Self> + Clone) -> Self {
        Self::from_rows(n, |row, list| {
            list.push(row as u32);
            patterns.clone().into_iter().for_each(|pattern| list.extend_from_slice(pattern.row(row)));
        })
    }

    pub(super) fn transposed(&self) -> Self {
        Self::gather(self.dimension(), self.entries().map(|(row, column)| (column, row)))
    }

    /// The pattern of I + A + Aᵀ, which is the matrix's graph.
    pub(super) fn symmetric(&self) -> Self {
        Self::union(self.dimension(), [self, &self.transposed()])
    }

    /// The positions of a row's entries among all entries.
    #[inline]
    pub(super) fn span(&self, row: usize) -> Range<usize> {
        self.starts[row] as usize..self.starts[row + 1] as usize
    }

    #[inline]
    pub(super) fn row(&self, row: usize) -> &[u32] {
        &self.columns[self.span(row)]
    }

    /// The position of an entry among all entries.
    pub(super) fn position(&self, row: usize, column: usize) -> Option<usize> {
        Some(self.starts[row] as usize + self.row(row).binary_search(&(column as u32)).ok()?)
    }

    /// If this is the pattern of U and of Lᵀ, the place of an entry among the values of L, of U and of the diagonal.
    pub(super) fn place_in_factors(&self, (i, j): (usize, usize)) -> u32 {
        (match self.position(i.min(j), i.max(j)) {
            Some(position) if i > j => position,
            Some(position) => self.count() + position,
            None => 2 * self.count() + i,
        }) as u32
    }

    pub(super) fn longest_row(&self) -> usize {
        (0..self.dimension()).map(|row| self.span(row).len()).max().unwrap_or(0)
    }
}
