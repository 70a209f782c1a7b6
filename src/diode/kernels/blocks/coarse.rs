//! A coarse space over z.

use faer::Mat;

/// Evenly spaced hat functions, the first and the last of which peak in the end cells. As many as cells are the cells.
#[derive(Clone, Copy)]
pub struct Hats {
    cells: usize,
    pub count: usize,
}

impl Hats {
    pub fn new(cells: usize, most: usize) -> Self {
        Self { cells, count: most.max(2).min(cells) }
    }

    /// The two hats that cover a cell, with their values there.
    pub fn at(&self, cell: usize) -> [(usize, f64); 2] {
        let (scaled, span) = (cell * (self.count - 1), (self.cells - 1).max(1));
        let (first, share) = (scaled / span, (scaled % span) as f64 / span as f64);
        [(first, 1.0 - share), ((first + 1).min(self.count - 1), share)]
    }

    /// One hat over the cells.
    pub fn values(&self, hat: usize) -> Vec<f64> {
        let value = |cell| self.at(cell).iter().filter(|(own, _)| *own == hat).map(|(_, value)| value).sum();
        (0..self.cells).map(value).collect()
    }

    /// Writes the overlap of `values` with each hat to `out`.
    pub fn overlaps(&self, values: &[f64], out: &mut [f64]) {
        out.fill(0.0);
        for (cell, value) in values.iter().enumerate() {
            self.at(cell).into_iter().for_each(|(hat, share)| out[hat] += share * value);
        }
    }

    /// The overlaps of the hats with each of as many functions.
    pub fn overlaps_of(&self, function: impl Fn(usize) -> Vec<f64>) -> Mat<f64> {
        let mut matrix = Mat::zeros(self.count, self.count);
        (0..self.count).for_each(|column| self.overlaps(&function(column), matrix.col_as_slice_mut(column)));
        matrix
    }
}
