//! Which numbers of a text make up a vector or a matrix.
//!
//! Writers add a line of sizes, number the rows or the columns, or put the coordinates beside the values. Where the
//! size that is needed is known, it tells those from the values. Where it is not, only a plain layout is read.

use wigner_integrators::internal::document::DECIMAL_COMMA;

use super::Fault;

#[derive(Clone, Debug, Default)]
pub(super) struct TextTable {
    pub values: Vec<f64>,
    pub rows: Vec<TextRow>,
    /// Whether it is marked as one list, so that the ends of its lines mean nothing.
    pub is_list: bool,
    /// Whether each line could also be one number with a decimal comma.
    pub may_have_decimal_commas: bool,
    /// An empty line between the values.
    pub gap: Option<usize>,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct TextRow {
    pub line: usize,
    pub length: usize,
    /// How many of its values are written as integers.
    pub whole_numbers: usize,
}

impl TextTable {
    /// The length of every row, unless they differ.
    pub fn columns(&self) -> Option<usize> {
        Some(self.rows[0].length).filter(|&first| self.rows.iter().all(|row| row.length == first))
    }

    pub fn numbers_its_rows(&self) -> bool {
        self.columns().is_some_and(|columns| columns > 1 && counts(self.values.iter().step_by(columns)))
    }

    /// The rows must all have one length, of at least two.
    pub fn without_first_column(mut self) -> Self {
        let (columns, mut places) = (self.rows[0].length, 0..);
        self.values.retain(|_| places.next().is_some_and(|place| place % columns != 0));
        for row in &mut self.rows {
            (row.length, row.whole_numbers) = (row.length - 1, row.whole_numbers.saturating_sub(1));
        }
        self
    }

    /// Whether the first row gives the size of the rest, or numbers its columns as pandas does.
    fn has_heading(&self) -> bool {
        let [first, second, ..] = self.rows[..] else { return false };
        let (heading, rest) = self.values.split_at(first.length);
        let gives_size = first.length <= 3 && heading.iter().product::<f64>() == rest.len() as f64;
        let numbers_columns = first.length == second.length && first.length > 1 && counts(heading.iter());
        let heads_column = first.length == 1 && self.begins_with_heading();
        first.whole_numbers == first.length && (gives_size || numbers_columns || heads_column)
    }

    fn without_first_row(mut self) -> Self {
        self.values.drain(..self.rows.remove(0).length);
        self
    }

    /// The table that `fits`: this one, or else this one without what a writer has added.
    fn fitted(self, fits: impl Fn(&Self) -> bool) -> Result<Self, Self> {
        if fits(&self) {
            return Ok(self);
        }
        let mut trimmed = if self.has_heading() { self.clone().without_first_row() } else { self.clone() };
        if !fits(&trimmed) && trimmed.numbers_its_rows() {
            trimmed = trimmed.without_first_column();
        }
        if fits(&trimmed) { Ok(trimmed) } else { Err(self) }
    }

    /// The values row after row, of which there should be one of these numbers. With none, any number will do.
    pub fn into_vector(self, sizes: &[usize]) -> Result<Vec<f64>, Fault> {
        match if sizes.is_empty() { Err(self) } else { self.fitted(|table| sizes.contains(&table.values.len())) } {
            Ok(table) => Ok(table.values),
            Err(table) => table.doubt().map_or(Ok(table.values), Err),
        }
    }

    /// The shape and the values of a square matrix or a diagonal, which should have one of these sizes.
    pub fn into_matrix(self, sizes: &[usize]) -> Result<([usize; 2], Vec<f64>), Fault> {
        let fits = |table: &Self| {
            let shape = table.columns().map(|columns| [table.rows.len(), columns]);
            sizes.iter().any(|&n| [[n, n], [n, 1], [1, n]].map(Some).contains(&shape))
        };
        let (Ok(table) | Err(table)) = self.fitted(fits);
        match table.uneven_row() {
            Some(fault) => Err(fault),
            None => Ok(([table.rows.len(), table.rows[0].length], table.values)),
        }
    }

    fn uneven_row(&self) -> Option<Fault> {
        let first = self.rows[0].length;
        let row = self.rows.iter().find(|row| row.length != first)?;
        Some(Fault::at(row.line, format_args!("this row has {} values, and the first has {first}", row.length)))
    }

    /// Why not all of its numbers may be values, or some value may be missing.
    fn doubt(&self) -> Option<Fault> {
        let (first, last, rows) = (self.rows[0], self.rows[self.rows.len() - 1], self.rows.len());
        let is_wrapped =
            self.rows[..rows - 1].iter().all(|row| row.length == first.length) && last.length < first.length;
        let cause = match self.columns() {
            _ if self.is_list => return None,
            _ if self.may_have_decimal_commas && rows > 1 && self.values.len() > rows => {
                format!("a comma here may be a decimal comma or part two values; {DECIMAL_COMMA}")
            }
            Some(columns @ 2..) if rows > 1 => format!(
                "this is a table of {rows} rows and {columns} columns, which may hold an index, coordinates or sizes \
                 beside the values; keep only the row or column that is meant"
            ),
            None if !is_wrapped => {
                return self
                    .uneven_row()
                    .map(|Fault(line, cause)| Fault(line, cause + "; leave out any line of sizes"));
            }
            _ if self.begins_with_heading() => {
                "the first number may be a count or a column's name; leave it out, or give it a decimal point".into()
            }
            _ => {
                return self
                    .gap
                    .map(|line| Fault::at(line, "this empty line may stand for a value; fill it or leave it out"));
            }
        };
        Some(Fault::at(first.line, cause))
    }

    /// Whether a row or a column begins with integers that could count the rest, or with the 0 that pandas puts there.
    fn begins_with_heading(&self) -> bool {
        let (first, count) = (self.rows[0], self.values.len());
        let whole: usize = self.rows.iter().map(|row| row.whole_numbers).sum();
        // pandas writes a column as integers throughout, or with a point or an exponent in each value.
        if self.columns() == Some(1) && count > 1 && self.values[0] == 0.0 && first.whole_numbers == 1 {
            return whole == 1 || whole == count;
        }
        (1..=whole.min(3).min(count - 1)).filter(|_| first.whole_numbers > 0).any(|leading| {
            let (product, rest) = (self.values[..leading].iter().product::<f64>(), (count - leading) as f64);
            let are_counts = self.values[..leading].iter().all(|&value| value >= 1.0 && value.fract() == 0.0);
            let stand_out = whole == leading && product >= 2.0 && rest % product == 0.0;
            are_counts && (stand_out || product == rest && rest >= 3.0)
        })
    }
}

/// Whether these are 0, 1, 2, … or 1, 2, 3, ….
fn counts<'a>(values: impl Iterator<Item = &'a f64> + Clone) -> bool {
    [0, 1].into_iter().any(|first: u32| values.clone().zip(first..).all(|(&value, count)| value == f64::from(count)))
}
