//! The factorisation: one chain from each end, so that two threads share the work, joined in the middle.
//!
//! Reversing z and kz leaves the upwind difference as it is, so the second chain is the first one's mirror image.

use faer::Mat;
use faer::linalg::solvers::DenseSolveCore;
use faer::reborrow::Reborrow;

use super::cell_chain::CellChain;
use super::chain::Chain;
use super::dense::{Entry, FactorEntry, add_product};
use super::element_chain::ElementChain;
use crate::diode::kernels::operators::upwind::{Stencil, Upwind};
use crate::diode::kernels::state::layout::Layout;

pub struct Factors<T = f64> {
    layout: Layout,
    /// A grid too short for two chains of two cells has all its cells in the first.
    chains: [Box<dyn Chain<T>>; 2],
    first_cells: usize,
    /// Each chain's outflow for a unit inflow: A and B.
    reflections: [Mat<T>; 2],
    /// (1 − A·B)⁻¹, which sums the repeated reflections between the chains.
    round_trips: Mat<T>,
}

impl<T: Entry> Factors<T> {
    /// Holds nothing until it has factorised. Elements are factorised in the precision of S.
    pub fn new<S: FactorEntry<T>>(layout: &Layout, Upwind { stencil, rates, .. }: &Upwind) -> Self {
        let second = match stencil {
            Stencil::Cells(_) if layout.nz >= 4 => layout.nz / 2,
            _ => layout.nz / 4 * 2,
        };
        let chain = |cells: usize| -> Box<dyn Chain<T>> {
            match *stencil {
                Stencil::Cells(stencil) => Box::new(CellChain::new(layout, stencil, rates.clone(), cells)),
                Stencil::Elements(stencil) => {
                    Box::new(ElementChain::<S>::new(layout.isa, stencil, rates.clone(), cells))
                }
            }
        };
        let (first_cells, reflections) = (layout.nz - second, [Mat::new(), Mat::new()]);
        Self {
            layout: *layout,
            chains: [first_cells, second].map(chain),
            first_cells,
            reflections,
            round_trips: Mat::new(),
        }
    }

    /// `circulant(i, column)` writes the first column of the circulant in cell i.
    pub fn factorise(&mut self, shift: T, circulant: impl Fn(usize, &mut [f64]) + Sync) {
        let (Layout { nz, nkz, .. }, len) = (self.layout, self.chains[0].inflow_len());
        let joined = self.first_cells < nz;
        let mirrored = |i: usize, column: &mut [f64]| {
            circulant(nz - 1 - i, column);
            column[1..].reverse();
        };
        let factorise = |chain: &mut Box<dyn Chain<T>>, circulant: &dyn Fn(usize, &mut [f64])| {
            chain.factorise(shift, circulant);
            joined.then(|| chain.outflow(&vec![T::real(0.0); 2 * nkz * len], Mat::identity(len, len).rb()))
        };
        let [first, second] = &mut self.chains;
        if let (Some(a), Some(b)) = rayon::join(|| factorise(first, &circulant), || factorise(second, &mirrored)) {
            self.round_trips = (Mat::<T>::identity(len, len) - &a * &b).partial_piv_lu().inverse();
            self.reflections = [a, b];
        }
    }

    /// Replaces x, given as [z][column][kz], with M⁻¹·x.
    pub fn solve(&self, x: &mut [T]) {
        let ([first, second], Layout { nz, nkz, isa, .. }) = (&self.chains, self.layout);
        let (cell, columns) = (x.len() / nz, x.len() / (nz * nkz));
        let (none, mut spare) = (Mat::zeros(first.inflow_len(), columns), vec![T::real(0.0); 2 * cell]);
        if self.first_cells == nz {
            first.forward(x, columns, &mut spare);
            return first.back(x, none.rb(), &mut spare);
        }
        let ((near, far), (near_spare, far_spare)) =
            (x.split_at_mut(self.first_cells * cell), spare.split_at_mut(cell));
        let forward = |chain: &dyn Chain<T>, x: &mut [T], spare: &mut [T]| {
            chain.forward(x, columns, spare);
            chain.outflow(&x[x.len() - 2 * cell..], none.rb())
        };
        let (mut sent, returned) = rayon::join(
            || forward(&**first, near, near_spare),
            || {
                far.reverse();
                forward(&**second, far, far_spare)
            },
        );
        // That reversal has reversed the columns too.
        let (mut leftward, mut rightward) = (returned.reverse_cols().to_owned(), none);
        add_product(isa, sent.as_mut(), self.reflections[0].rb(), leftward.rb());
        add_product(isa, rightward.as_mut(), self.round_trips.rb(), sent.rb());
        add_product(isa, leftward.as_mut(), self.reflections[1].rb(), rightward.rb());
        rayon::join(
            || first.back(near, leftward.rb(), near_spare),
            || {
                second.back(far, rightward.reverse_cols().to_owned().rb(), far_spare);
                far.reverse();
            },
        );
    }
}
