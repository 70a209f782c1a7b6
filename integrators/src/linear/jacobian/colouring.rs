//! Groups of columns that share no row, so that one call gives them all.

use crate::linear::Pattern;

pub struct Colouring {
    /// Row c lists the columns of colour c. The rows past the last colour are empty.
    columns: Pattern,
    /// For each column, the rows of its entries.
    by_columns: Pattern,
    /// The position in the pattern of each entry of `by_columns`.
    positions: Vec<u32>,
    count: usize,
}

impl Colouring {
    /// Gives each column in turn the first colour that is free.
    pub fn new(pattern: &Pattern) -> Self {
        let (n, by_columns) = (pattern.dimension(), pattern.transposed());
        let mut colours: Vec<usize> = (0..n).collect();
        if 3 * pattern.longest_row() <= 2 * n {
            let mut barred_for = vec![usize::MAX; n];
            for column in 0..n {
                for &row in by_columns.row(column) {
                    let earlier = pattern.row(row as usize).iter().take_while(|&&other| (other as usize) < column);
                    earlier.for_each(|&other| barred_for[colours[other as usize]] = column);
                }
                colours[column] = barred_for.iter().position(|&barred| barred != column).unwrap_or(column);
            }
        }
        let (mut next, mut positions) = (by_columns.starts.clone(), vec![0; pattern.count()]);
        for (position, &column) in pattern.columns.iter().enumerate() {
            positions[next[column as usize] as usize] = position as u32;
            next[column as usize] += 1;
        }
        let count = colours.iter().max().map_or(0, |last| last + 1);
        Self { columns: Pattern::gather(n, colours.iter().copied().zip(0..n)), by_columns, positions, count }
    }

    pub fn count(&self) -> usize {
        self.count
    }

    pub fn columns(&self, colour: usize) -> impl Iterator<Item = usize> + Clone + '_ {
        self.columns.row(colour).iter().map(|&column| column as usize)
    }

    /// The row of each entry of a column, with the entry's position in the pattern.
    #[inline]
    pub fn entries(&self, column: usize) -> impl Iterator<Item = (usize, usize)> + '_ {
        let positions = &self.positions[self.by_columns.span(column)];
        self.by_columns.row(column).iter().zip(positions).map(|(&row, &position)| (row as usize, position as usize))
    }
}
