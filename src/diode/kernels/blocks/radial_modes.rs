//! The exact solve of M − (the coupling of the shells), where M is the same in every shell and kr.
//!
//! The two act on different indices, so in an eigenvector of the coupling the problem is M with a complex shift. Both
//! signs of kr have the same eigenvalues, which makes their joint matrix defective. They are therefore solved in turn.
//!
//! The ranks share out the problems of each |kr| and mode. The way there and back is a transposition, in which one shell
//! or one solution at a time goes to all of them, and is added up in the same order on any number.

use std::ops::Range;

use faer::linalg::solvers::DenseSolveCore;
use faer::{Mat, c64};
use rayon::prelude::*;

use super::chain::BLOCKS_PER_CELL;
use super::factors::Factors;
use crate::diode::kernels::operators::coupling::{Coupling, ShellStencil};
use crate::diode::kernels::operators::upwind::Upwind;
use crate::diode::kernels::state::bessel::Bessel;
use crate::diode::kernels::state::layout::Layout;
use crate::ranks;

pub struct RadialModes {
    layout: Layout,
    speeds: Vec<f64>,
    /// For each shell, the weight of the inward value in the outward one's rate.
    turning: Vec<f64>,
    /// Those of the inward coupling at unit speed, without the conjugates.
    eigenvalues: Vec<c64>,
    /// As (shell, mode) and (mode, shell). The way back counts a complex mode twice, for its conjugate.
    to_modes: Mat<c64>,
    from_modes: Mat<c64>,
    /// This rank's problems, counted as [|kr|][mode], and their factors.
    problems: Range<usize>,
    factors: Vec<Factors<c64>>,
}

impl RadialModes {
    /// About the most bytes that it holds on a rank.
    pub fn bytes(&Layout { all_shells, nz, nkz, pairs, .. }: &Layout) -> f64 {
        let problems = ((all_shells + 1) * pairs).div_ceil(2 * ranks::count());
        let [problems, nz, nkz] = [problems, nz, nkz].map(|count| count as f64);
        problems * (BLOCKS_PER_CELL * nkz + 16.0) * nz * nkz * size_of::<c64>() as f64
    }

    /// None unless the outward values never feed the inward ones, and otherwise mirror them in sign from shell to shell.
    pub fn new(layout: &Layout, upwind: &Upwind, Coupling { stencils, speeds, .. }: &Coupling) -> Option<Self> {
        let (nr, opposed) = (layout.all_shells, |[inward, outward]: [f64; 2]| inward == -outward);
        let suits = |(shell, stencil): (usize, &ShellStencil)| {
            stencil.mirror[0] == 0.0 && opposed(stencil.inner) && (shell + 1 == nr || opposed(stencil.outer))
        };
        stencils.iter().enumerate().all(suits).then_some(())?;
        let inward = Mat::from_fn(nr, nr, |row, column| match column as isize - row as isize {
            -1 => stencils[row].inner[0],
            0 => stencils[row].own,
            1 => stencils[row].outer[0],
            _ => 0.0,
        });
        let eigen = inward.eigen().ok()?;
        let (values, vectors, inverse) = (eigen.S(), eigen.U(), eigen.U().partial_piv_lu().inverse());
        let kept: Vec<usize> = (0..nr).filter(|&mode| values[mode].im >= 0.0).collect();
        let copies = |mode: usize| if values[mode].im > 0.0 { 2.0 } else { 1.0 };
        let problems = ranks::own(speeds.len() * kept.len());
        Some(Self {
            layout: *layout,
            speeds: speeds.clone(),
            turning: stencils.iter().map(|stencil| stencil.mirror[1]).collect(),
            eigenvalues: kept.iter().map(|&mode| values[mode]).collect(),
            to_modes: Mat::from_fn(nr, kept.len(), |shell, k| inverse[(kept[k], shell)]),
            from_modes: Mat::from_fn(kept.len(), nr, |k, shell| vectors[(shell, kept[k])] * copies(kept[k])),
            factors: problems.clone().map(|_| Factors::new::<c64>(layout, upwind)).collect(),
            problems,
        })
    }

    /// As [`Factors::factorise`].
    pub fn factorise(&mut self, shift: f64, circulant: impl Fn(usize, &mut [f64]) + Sync) {
        let modes = self.eigenvalues.len();
        self.factors.par_iter_mut().zip(self.problems.clone()).for_each(|(factors, index)| {
            factors.factorise(shift - self.eigenvalues[index % modes] * self.speeds[index / modes], &circulant);
        });
    }

    /// Solves `x` in place. `work` is as long as a state.
    pub fn solve(&self, basis: &Bessel, x: &mut [f64], work: &mut [f64]) {
        let Layout { nr, nz, nkr, nkz, .. } = self.layout;
        let values = &mut work[..nr * nz * nkr * nkz];
        self.layout.export(x, Some(&basis.to_kr), values);
        for outward in [false, true] {
            let mut solutions = self.right_hand_sides(values, outward);
            solutions.par_chunks_mut(nz * nkz).zip(&self.factors).for_each(|(column, factors)| factors.solve(column));
            self.add_up(&solutions, outward, values);
        }
        self.layout.import(values, Some(&basis.to_rings), x);
    }

    /// Those of this rank's problems for one sign of kr. The outward ones need the inward `values` solved.
    fn right_hand_sides(&self, values: &[f64], outward: bool) -> Vec<c64> {
        let Layout { all_shells, first_shell, nz, nkr, nkz, pairs, .. } = self.layout;
        let (points, modes) = (nz * nkz, self.eigenvalues.len());
        let (mut columns, mut given) = (vec![c64::from(0.0); self.problems.len() * points], vec![0.0; pairs * points]);
        for (holder, shell) in holders(all_shells) {
            if holder == ranks::rank() {
                let cells = values[(shell - first_shell) * nkr * points..].chunks_exact(nkr * nkz);
                given.par_chunks_mut(points).enumerate().for_each(|(q, slice)| {
                    let turning = self.speeds[q] * self.turning[shell];
                    for (row, cell) in slice.chunks_exact_mut(nkz).zip(cells.clone()) {
                        let both = cell[self.row(q, false)].iter().zip(&cell[self.row(q, true)]);
                        for (value, (&inward, &other)) in row.iter_mut().zip(both) {
                            *value = if outward { other + turning * inward } else { inward };
                        }
                    }
                });
            }
            ranks::broadcast(holder, &mut given);
            columns.par_chunks_mut(points).zip(self.problems.clone()).for_each(|(column, index)| {
                let weight = self.to_modes[(shell, index % modes)] * sign(shell, outward);
                column.iter_mut().zip(&given[index / modes * points..]).for_each(|(sum, value)| *sum += weight * value);
            });
        }
        columns
    }

    /// Replaces the `values` of one sign of kr with the real part of the sum over every rank's solutions.
    fn add_up(&self, solutions: &[c64], outward: bool, values: &mut [f64]) {
        let Layout { nz, nkr, nkz, pairs, .. } = self.layout;
        let (points, modes) = (nz * nkz, self.eigenvalues.len());
        let mut solution = vec![c64::from(0.0); points];
        for (holder, index) in holders(pairs * modes) {
            if holder == ranks::rank() {
                solution.copy_from_slice(&solutions[(index - self.problems.start) * points..][..points]);
            }
            ranks::broadcast(holder, bytemuck::cast_slice_mut(&mut solution));
            let (row, mode) = (self.row(index / modes, outward), index % modes);
            values.par_chunks_mut(nkr * points).zip(self.layout.shells()).for_each(|(cells, shell)| {
                let weight = self.from_modes[(mode, shell)] * sign(shell, outward);
                for (cell, solution) in cells.chunks_exact_mut(nkr * nkz).zip(solution.chunks_exact(nkz)) {
                    for (sum, value) in cell[row.clone()].iter_mut().zip(solution) {
                        *sum = if mode == 0 { 0.0 } else { *sum } + (weight.re * value.re - weight.im * value.im);
                    }
                }
            });
        }
    }

    /// Where the values over kz of one kr lie in a z cell of a file.
    fn row(&self, q: usize, outward: bool) -> Range<usize> {
        let Layout { nkz, pairs, .. } = self.layout;
        let l = if outward { pairs + q } else { pairs - 1 - q };
        l * nkz..(l + 1) * nkz
    }
}

/// Every item in order, after the rank that holds it.
fn holders(items: usize) -> impl Iterator<Item = (usize, usize)> {
    (0..ranks::count()).flat_map(move |rank| ranks::block(rank, items).map(move |item| (rank, item)))
}

/// What turns the outward coupling into the inward one.
fn sign(shell: usize, outward: bool) -> f64 {
    if outward && !shell.is_multiple_of(2) { -1.0 } else { 1.0 }
}
