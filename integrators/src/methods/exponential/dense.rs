//! The exponential of a small matrix, without allocation.

use faer::linalg::matmul::matmul;
use faer::reborrow::{Reborrow, ReborrowMut};
use faer::{Accum, Mat, MatRef, Par};

/// Taylor's series to this degree is exact to rounding within this norm.
const DEGREE: u32 = 9;
const NORM: f64 = 0.1;

pub struct Exponential([Mat<f64>; 2]);

impl Exponential {
    pub fn new(largest: usize) -> Self {
        Self(std::array::from_fn(|_| Mat::zeros(largest, largest)))
    }

    /// Writes the first column of exp(τ·M), by scaling and squaring.
    ///
    /// It squares E = exp − I as 2E + E², which keeps the slow modes of a very stiff matrix.
    pub fn first_column(&mut self, matrix: MatRef<f64>, tau: f64, out: &mut [f64]) {
        let size = matrix.nrows();
        let norm = tau * matrix.col_iter().map(|column| column.norm_l1()).fold(0.0, f64::max);
        let squarings = (norm / NORM).log2().ceil().clamp(0.0, 1000.0);
        let scale = tau / squarings.exp2();
        let [mut excess, mut spare] = self.0.each_mut().map(|work| work.submatrix_mut(0, 0, size, size));
        excess.fill(0.0);
        for degree in (1..=DEGREE).rev() {
            (0..size).for_each(|k| excess[(k, k)] += 1.0);
            matmul(spare.rb_mut(), Accum::Replace, matrix, excess.rb(), scale / f64::from(degree), Par::Seq);
            std::mem::swap(&mut excess, &mut spare);
        }
        for _ in 0..squarings as u32 {
            faer::zip!(spare.rb_mut(), excess.rb()).for_each(|faer::unzip!(twice, once)| *twice = 2.0 * once);
            matmul(spare.rb_mut(), Accum::Add, excess.rb(), excess.rb(), 1.0, Par::Seq);
            std::mem::swap(&mut excess, &mut spare);
        }
        out.iter_mut().enumerate().take(size).for_each(|(k, entry)| *entry = excess[(k, 0)] + f64::from(k == 0));
    }
}
