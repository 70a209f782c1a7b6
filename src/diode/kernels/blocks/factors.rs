//! The factorisation: one chain from each end, so that two threads share the work, joined in the middle.
//!
//! Reversing z and kz leaves the upwind difference as it is, so the second chain is the first one's mirror image.

use faer::Mat;
use faer::linalg::solvers::DenseSolveCore;
use faer::reborrow::Reborrow;

use super::chain::Chain;
use super::dense::{Entry, add_product};
use crate::diode::kernels::operators::upwind::Upwind;
use crate::diode::kernels::state::layout::Layout;

pub struct Factors<T = f64> {
    layout: Layout,
    /// A grid too short for two chains of two cells has all its cells in the first.
    chains: [Chain<T>; 2],
    /// Each chain's outflow for a unit inflow: A and B.
    passed: [Mat<T>; 2],
    /// (1 − A·B)⁻¹, which sums the echoes between the chains.
    echoes: Mat<T>,
}

impl<T: Entry> Factors<T> {
    /// Holds nothing until it has factorised.
    pub fn new(layout: &Layout, upwind: &Upwind) -> Self {
        let second = if layout.nz < 4 { 0 } else { layout.nz / 2 };
        let chains = [layout.nz - second, second].map(|cells| Chain::new(layout, upwind, cells));
        Self { layout: *layout, chains, passed: [Mat::new(), Mat::new()], echoes: Mat::new() }
    }

    /// `circulant(i, column)` writes the first column of the circulant in cell i.
    pub fn factorise(&mut self, shift: T, circulant: impl Fn(usize, &mut [f64]) + Sync) {
        let (Layout { nz, nkz, .. }, joined) = (self.layout, self.chains[1].cells > 0);
        let mirrored = |i: usize, column: &mut [f64]| {
            circulant(nz - 1 - i, column);
            column[1..].reverse();
        };
        let factorise = |chain: &mut Chain<T>, circulant: &dyn Fn(usize, &mut [f64])| {
            chain.factorise(shift, circulant);
            joined.then(|| chain.outflow(&vec![T::from(0.0); 2 * nkz * nkz], Mat::identity(nkz, nkz).rb()))
        };
        let [first, second] = &mut self.chains;
        if let (Some(a), Some(b)) = rayon::join(|| factorise(first, &circulant), || factorise(second, &mirrored)) {
            self.echoes = (Mat::<T>::identity(nkz, nkz) - &a * &b).partial_piv_lu().inverse();
            self.passed = [a, b];
        }
    }

    /// Replaces x, given as [z][column][kz], with M⁻¹·x.
    pub fn solve(&self, x: &mut [T]) {
        let ([first, second], Layout { nz, nkz, isa, .. }) = (&self.chains, self.layout);
        let (cell, columns) = (x.len() / nz, x.len() / (nz * nkz));
        let (none, mut spare) = (Mat::zeros(nkz, columns), vec![T::from(0.0); 2 * cell]);
        if second.cells == 0 {
            first.forward(x, columns, &mut spare);
            return first.back(x, none.rb(), &mut spare);
        }
        let ((near, far), (near_spare, far_spare)) = (x.split_at_mut(first.cells * cell), spare.split_at_mut(cell));
        let forward = |chain: &Chain<T>, x: &mut [T], spare: &mut [T]| {
            chain.forward(x, columns, spare);
            chain.outflow(&x[x.len() - 2 * cell..], none.rb())
        };
        let (mut sent, returned) = rayon::join(
            || forward(first, near, near_spare),
            || {
                far.reverse();
                forward(second, far, far_spare)
            },
        );
        // That reversal has reversed the columns too.
        let (mut leftward, mut rightward) = (returned.reverse_cols().to_owned(), none);
        add_product(isa, sent.as_mut(), self.passed[0].rb(), leftward.rb());
        add_product(isa, rightward.as_mut(), self.echoes.rb(), sent.rb());
        add_product(isa, leftward.as_mut(), self.passed[1].rb(), rightward.rb());
        rayon::join(
            || first.back(near, leftward.rb(), near_spare),
            || {
                second.back(far, rightward.reverse_cols().to_owned().rb(), far_spare);
                far.reverse();
            },
        );
    }
}
