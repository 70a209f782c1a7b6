//! The block factorisation of the one-dimensional operator M = shift − Tz − U over (z, kz).
//!
//! Write xᵢ = (mᵢ, pᵢ) for the leftward and rightward halves of cell i. Upwinding couples it only to pᵢ₋₁, pᵢ₋₂, mᵢ₊₁
//! and mᵢ₊₂, through diagonal matrices. So elimination from the emitter leaves xᵢ = yᵢ + Eᵢ·mᵢ₊₁ + Fᵢ·mᵢ₊₂.

use faer::linalg::matmul::matmul;
use faer::linalg::solvers::DenseSolveCore;
use faer::reborrow::{Reborrow, ReborrowMut};
use faer::{Accum, Mat, MatMut, MatRef, Par};

use crate::model::axial::stencil;

struct Block {
    /// The inverse of the pivot block.
    inverse: Mat<f64>,
    /// Eᵢ and Fᵢ.
    ahead: [Mat<f64>; 2],
}

#[derive(Default)]
pub struct Factors {
    blocks: Vec<Block>,
    /// |v|/Δz for each kz.
    rates: Vec<f64>,
}

impl Factors {
    /// `circulant(i)` is the first column of U in cell i.
    pub fn new(nz: usize, rates: &[f64], shift: f64, circulant: impl Fn(usize) -> Vec<f64>) -> Self {
        let (size, half) = (rates.len(), rates.len() / 2);
        let mut blocks: Vec<Block> = Vec::with_capacity(nz);
        for i in 0..nz {
            let (leftward, rightward) = (stencil(nz - 1 - i), stencil(i));
            // What flows into pᵢ from behind, as multiples of mᵢ and of mᵢ₊₁.
            let mut fed = [Mat::zeros(half, half), Mat::zeros(half, half)];
            for (k, fed) in fed.iter_mut().enumerate() {
                if let [.., before, last] = &blocks[..] {
                    if k == 0 {
                        fed.copy_from(before.ahead[1].subrows(half, half));
                    }
                    add_product(fed.as_mut(), before.ahead[0].subrows(half, half), last.ahead[k].subrows(0, half));
                }
                if let Some(last) = blocks.last() {
                    for column in 0..half {
                        let behind = &last.ahead[k].col_as_slice(column)[half..];
                        for ((fed, behind), rate) in
                            fed.col_as_slice_mut(column).iter_mut().zip(behind).zip(&rates[half..])
                        {
                            *fed = rate * (rightward[1] * behind + rightward[2] * *fed);
                        }
                    }
                }
            }
            let force = circulant(i);
            let mut pivot = Mat::from_fn(size, size, |j, k| -force[if j >= k { j - k } else { j + size - k }]);
            for (j, rate) in rates.iter().enumerate() {
                pivot[(j, j)] += shift - rate * if j < half { leftward[0] } else { rightward[0] };
            }
            let mut corner = pivot.submatrix_mut(half, 0, half, half);
            corner -= &fed[0];
            let inverse = pivot.partial_piv_lu().inverse();
            let mut ahead = [1, 2].map(|k| Mat::from_fn(size, half, |j, m| inverse[(j, m)] * rates[m] * leftward[k]));
            add_product(ahead[0].as_mut(), inverse.subcols(half, half), fed[1].as_ref());
            blocks.push(Block { inverse, ahead });
        }
        Self { blocks, rates: rates.to_vec() }
    }

    /// Replaces x, given as [z][column][kz], with M⁻¹·x. `spare` is work space for one z cell.
    pub fn solve(&self, x: &mut [f64], spare: &mut [f64]) {
        let (size, half) = (self.rates.len(), self.rates.len() / 2);
        let columns = x.len() / (self.blocks.len() * size);
        let mut x = MatMut::from_column_major_slice_mut(x, size, self.blocks.len() * columns);
        let mut right = MatMut::from_column_major_slice_mut(&mut spare[..size * columns], size, columns);
        for (i, block) in self.blocks.iter().enumerate() {
            let (done, rest) = x.rb_mut().split_at_col_mut(i * columns);
            let cell = |i: usize, first: usize| done.rb().submatrix(first, i * columns, half, columns);
            let mut current = rest.subcols_mut(0, columns);
            right.copy_from(current.rb());
            if i >= 1 {
                // The old values are saved, so their place can hold pᵢ₋₂ as far as it is known.
                let mut further = current.rb_mut().subrows_mut(half, half);
                if i >= 2 {
                    further.copy_from(cell(i - 2, half));
                    add_product(further.rb_mut(), self.blocks[i - 2].ahead[0].subrows(half, half), cell(i - 1, 0));
                }
                let [_, near, far, _] = stencil(i);
                let rates = MatRef::from_row_major_slice(&self.rates[half..], 1, half).transpose();
                for column in 0..columns {
                    let (right, behind) = (right.rb_mut().col_mut(column), cell(i - 1, half).col(column));
                    faer::zip!(right.subrows_mut(half, half), behind, further.rb().col(column), rates.col(0)).for_each(
                        |faer::unzip!(right, behind, further, rate)| {
                            *right += *rate * (near * *behind + far * *further)
                        },
                    );
                }
            }
            matmul(current, Accum::Replace, &block.inverse, right.rb(), 1.0, Par::Seq);
        }
        for (i, block) in self.blocks.iter().enumerate().rev() {
            let (rest, done) = x.rb_mut().split_at_col_mut((i + 1) * columns);
            let mut current = rest.subcols_mut(i * columns, columns);
            for (k, ahead) in block.ahead.iter().enumerate().take(self.blocks.len() - 1 - i) {
                add_product(current.rb_mut(), ahead.as_ref(), done.rb().submatrix(0, k * columns, half, columns));
            }
        }
    }
}

fn add_product(sum: MatMut<f64>, left: MatRef<f64>, right: MatRef<f64>) {
    matmul(sum, Accum::Add, left, right, 1.0, Par::Seq);
}
