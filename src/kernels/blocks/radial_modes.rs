//! The exact solve of M − (the coupling of the shells), where M is the same in every shell and kr.
//!
//! The two act on different indices, so in an eigenvector of the coupling the problem is M with a complex shift. Both
//! signs of kr have the same eigenvalues, which makes their joint matrix defective. They are therefore solved in turn.

use faer::linalg::solvers::DenseSolveCore;
use faer::{Mat, c64};
use rayon::prelude::*;

use super::factors::Factors;
use crate::kernels::coupling::{Coupling, ShellStencil};
use crate::kernels::layout::Layout;
use crate::kernels::upwind::Upwind;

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
    /// As [|kr|][mode].
    factors: Vec<Factors<c64>>,
}

impl RadialModes {
    /// About the most bytes that it holds.
    pub fn bytes(&Layout { nr, nz, nkz, pairs, .. }: &Layout) -> f64 {
        let [nr, nz, nkz, pairs] = [nr, nz, nkz, pairs].map(|count| count as f64);
        (nr + 1.0) / 2.0 * pairs * (1.5 * nkz + 16.0) * nz * nkz * size_of::<c64>() as f64
    }

    /// None unless the outward values never feed the inward ones, and otherwise mirror them in sign from shell to shell.
    pub fn new(layout: &Layout, upwind: &Upwind, Coupling { stencils, speeds, .. }: &Coupling) -> Option<Self> {
        let (nr, opposed) = (layout.nr, |[inward, outward]: [f64; 2]| inward == -outward);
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
        Some(Self {
            layout: *layout,
            speeds: speeds.clone(),
            turning: stencils.iter().map(|stencil| stencil.mirror[1]).collect(),
            eigenvalues: kept.iter().map(|&mode| values[mode]).collect(),
            to_modes: Mat::from_fn(nr, kept.len(), |shell, k| inverse[(kept[k], shell)]),
            from_modes: Mat::from_fn(kept.len(), nr, |k, shell| vectors[(shell, kept[k])] * copies(kept[k])),
            factors: (0..speeds.len() * kept.len()).map(|_| Factors::new(layout, upwind)).collect(),
        })
    }

    /// As [`Factors::factorise`].
    pub fn factorise(&mut self, shift: f64, circulant: impl Fn(usize, &mut [f64]) + Sync) {
        let modes = self.eigenvalues.len();
        self.factors.par_iter_mut().enumerate().for_each(|(index, factors)| {
            factors.factorise(shift - self.eigenvalues[index % modes] * self.speeds[index / modes], &circulant);
        });
    }

    /// Solves `x` in place. `work` is as long as a state.
    pub fn solve(&self, x: &mut [f64], work: &mut [f64]) {
        let Layout { nr, nz, nkr, nkz, pairs, .. } = self.layout;
        let values = &mut work[..nr * nz * nkr * nkz];
        self.layout.export(x, values);
        let place = |l: usize, point: usize, shell: usize| ((shell * nz + point / nkz) * nkr + l) * nkz + point % nkz;
        let sign = |shell: usize| if shell.is_multiple_of(2) { 1.0 } else { -1.0 };
        let solve_pair = |q: usize| {
            let inward = self.solve_inward(q, |point, shell| values[place(pairs - 1 - q, point, shell)]);
            let outward = self.solve_inward(q, |point, shell| {
                let turned = self.speeds[q] * self.turning[shell] * inward[(point, shell)].re;
                sign(shell) * (values[place(pairs + q, point, shell)] + turned)
            });
            [inward, outward]
        };
        let solved: Vec<[Mat<c64>; 2]> = (0..pairs).into_par_iter().map(solve_pair).collect();
        for (q, [inward, outward]) in solved.iter().enumerate() {
            for (shell, point) in (0..nr).flat_map(|shell| (0..nz * nkz).map(move |point| (shell, point))) {
                values[place(pairs - 1 - q, point, shell)] = inward[(point, shell)].re;
                values[place(pairs + q, point, shell)] = sign(shell) * outward[(point, shell)].re;
            }
        }
        self.layout.import(values, x);
    }

    /// The solution is the real part, as (z and kz, shell) like the right-hand side.
    fn solve_inward(&self, q: usize, given: impl Fn(usize, usize) -> f64) -> Mat<c64> {
        let Layout { nr, nz, nkz, .. } = self.layout;
        let mut modes = Mat::from_fn(nz * nkz, nr, |point, shell| c64::from(given(point, shell))) * &self.to_modes;
        let columns: Vec<_> =
            modes.col_iter_mut().map(|column| super::dense::column_mut(column.as_mat_mut(), 0)).collect();
        let factors = &self.factors[q * self.eigenvalues.len()..];
        columns.into_par_iter().zip(factors).for_each(|(column, factors)| factors.solve(column));
        modes * &self.from_modes
    }
}
