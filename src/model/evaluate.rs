//! The one pass that applies the terms to a state, tile by tile.

use pulp::Simd;
use wigner_integrators::vector::{self, Term};

use super::axial::AxialTile;
use super::memory::Ahead;
use super::pair::Pair;
use super::potential::{Rings, Rows, Tile};
use super::radial::RadialTile;
use super::scattering::GainTile;
use super::simd::{Cell, cells, cells_mut, compiled_for, dispatch};
use super::wigner::Wigner;

/// The most terms of a combination that are added while the result is in registers.
const FUSED_TERMS: usize = 6;
/// About so many cells come back from the Bessel transform at a time, which keeps them in the first cache.
const RUN_CELLS: usize = 48;

/// What to apply to `x`.
#[derive(Clone, Copy)]
pub struct Pass<'a> {
    pub system: &'a Wigner,
    pub x: &'a [f64],
    /// Tz and the loss −1/τ.
    pub axial: bool,
    /// A factor on those two, which leaves the inflow alone.
    pub axial_share: f64,
    pub radial: bool,
    /// U in this potential.
    pub rings: Option<&'a Rings>,
    /// Beside U·x, U in this change of the potential on this state.
    pub response: Option<(&'a Rings, &'a [f64])>,
    /// The gain of S at this density.
    pub density: Option<&'a [f64]>,
    /// Whether to add the constants: the inflows and the offset of the gain.
    pub affine: bool,
}

impl<'a> Pass<'a> {
    /// A pass that applies nothing yet.
    pub fn new(system: &'a Wigner, x: &'a [f64]) -> Self {
        Self {
            system,
            x,
            axial: false,
            axial_share: 1.0,
            radial: false,
            rings: None,
            response: None,
            density: None,
            affine: false,
        }
    }

    /// Writes `rate`·(the result) + Σ c·v to `out`.
    pub fn run(&self, rate: f64, terms: &[Term], out: &mut [f64]) {
        let mesh = &self.system.mesh;
        let lengths = [self.x.len(), out.len()].into_iter().chain(terms.iter().map(|term| term.1.len()));
        lengths.for_each(|len| assert_eq!(len, mesh.state_len(), "not a state of this system"));
        let (fused, others) = terms.split_at(terms.len().min(FUSED_TERMS));
        self.system.potential_term.for_each_tile(mesh, out, &|place, scratch, tile| {
            dispatch!(mesh.isa, |simd| self.tile(simd, place, (rate, fused), scratch, tile));
            vector::update_piece(tile, (place.0 * mesh.blocks + place.1) * tile.len(), 1.0, others);
        });
    }

    #[inline(always)]
    fn tile<S: Simd>(
        &self,
        simd: S,
        place @ (shell, block): (usize, usize),
        combination: (f64, &[Term]),
        scratch: &mut [f64],
        out: &mut [f64],
    ) {
        let Wigner { mesh, potential_term, axial, .. } = self.system;
        let tile_of = |state| Tile { values: mesh.tile(state, shell, block), shell, block };
        // What the last pass will touch for the first time, beside `out`.
        let outer = mesh.tile(self.x, (shell + 1).min(mesh.grid.nr - 1), block);
        let term = match combination.1.first() {
            Some(term) => mesh.tile(term.1, shell, block),
            None => mesh.tile(self.x, shell.saturating_sub(1), block),
        };
        let ahead = Ahead::new([out, outer, term]);
        let mut rows = potential_term.rows::<S>(scratch);
        match (self.rings, self.response) {
            (Some(rings), None) => potential_term.apply(simd, mesh, rings, tile_of(self.x), &mut rows[0], ahead),
            (Some(rings), Some((change, f))) => {
                potential_term.apply_two(simd, mesh, [(rings, tile_of(self.x)), (change, tile_of(f))], &mut rows);
            }
            (None, _) => rows[1].cells[..self.run_rows() * mesh.pairs].fill(Pair::splat(simd, 0.0).cell()),
        }
        let (leftward, rightward) = cells_mut::<S>(out).split_at_mut(mesh.grid.nkz / 2 * mesh.pairs);
        self.half::<S, false>(simd, place, combination, &mut rows, leftward);
        self.half::<S, true>(simd, place, combination, &mut rows, rightward);
        if self.affine && self.axial {
            axial.add_inflow(simd, block, combination.0, out);
        }
    }

    /// The kz that are brought back from the Bessel transform at a time.
    fn run_rows(&self) -> usize {
        RUN_CELLS.div_ceil(self.system.mesh.pairs).min(self.system.mesh.grid.nkz / 2)
    }

    /// Brings U·x back from the first rows and adds the other terms, for one sign of kz. The second rows are spare.
    #[inline(never)]
    fn half<S: Simd, const RIGHTWARD: bool>(
        &self,
        simd: S,
        place @ (shell, block): (usize, usize),
        (rate, terms): (f64, &[Term]),
        [rows, spare]: &mut [Rows<S>; 2],
        out: &mut [Cell<S>],
    ) {
        let Wigner { mesh, axial, radial, potential_term, .. } = self.system;
        compiled_for!(simd, {
            let mut added = [(0.0, &[][..]); FUSED_TERMS];
            for (added, &(factor, state)) in added.iter_mut().zip(terms) {
                *added = (factor, cells::<S>(mesh.tile(state, shell, block)));
            }
            let local = Local {
                x: cells::<S>(mesh.tile(self.x, shell, block)),
                axial: axial.on_tile::<S, RIGHTWARD>(simd, mesh, self.x, place, self.axial_share),
                radial: radial.on_tile(simd, mesh, (self.x, self.system.outside().filter(|_| self.affine)), place),
                gain: match self.density {
                    Some(density) => self.system.gain_on_tile(simd, density, place, (1.0, self.affine)),
                    None => None,
                },
                loss: self.axial_share * self.system.loss,
                rate,
                terms: &added[..terms.len()],
            };
            let (first, run) = (if RIGHTWARD { mesh.grid.nkz / 2 } else { 0 }, self.run_rows());
            for (index, out) in out.chunks_mut(run * mesh.pairs).enumerate() {
                let kz = first + index * run..first + (mesh.grid.nkz / 2).min((index + 1) * run);
                let start = kz.start * mesh.pairs;
                let force = match self.rings {
                    Some(_) => potential_term.brought_back(simd, rows, kz, spare.cells),
                    None => spare.cells,
                };
                // The two loops that matter are compiled with their switches known.
                match [self.axial, self.radial, self.axial && self.system.loss > 0.0, local.gain.is_some()] {
                    [true, true, false, false] => local.add_up(simd, [true, true, false, false], start, force, out),
                    [true, true, true, true] => local.add_up(simd, [true; 4], start, force, out),
                    switches => local.add_up(simd, switches, start, force, out),
                }
            }
        });
    }
}

/// The terms other than U on one tile, and the combination that the result enters.
#[derive(Clone, Copy)]
struct Local<'a, S: Simd, const RIGHTWARD: bool> {
    x: &'a [Cell<S>],
    axial: AxialTile<'a, S, RIGHTWARD>,
    radial: RadialTile<'a, S>,
    gain: Option<GainTile<'a, S>>,
    loss: f64,
    rate: f64,
    terms: &'a [(f64, &'a [Cell<S>])],
}

impl<S: Simd, const RIGHTWARD: bool> Local<'_, S, RIGHTWARD> {
    /// Fills `out`, the tile's cells from `start` on, of which `force` is U·x.
    #[inline(always)]
    fn add_up(self, simd: S, switches: [bool; 4], start: usize, force: &[Cell<S>], out: &mut [Cell<S>]) {
        let ([with_axial, with_radial, with_loss, with_gain], len) = (switches, out.len());
        let (x, force) = (&self.x[start..][..len], &force[..len]);
        let (axial, radial) = (self.axial.cut(start, len), self.radial.cut(start, len));
        let gain = match self.gain {
            Some(gain) if with_gain => Some(gain.cut(start, len)),
            _ => None,
        };
        for index in 0..len {
            let (f, mut sum) = (Pair::new(simd, x[index]), Pair::new(simd, force[index]));
            if with_axial {
                sum = axial.add_to(sum, index, f);
            }
            if with_radial {
                sum = radial.add_to(sum, index, f);
            }
            if with_loss {
                sum = sum.plus(-self.loss, f);
            }
            if let Some(gain) = &gain {
                sum = gain.add_to(sum, index);
            }
            sum = sum * self.rate;
            for &(factor, cells) in self.terms {
                sum = sum.plus(factor, Pair::new(simd, cells[start + index]));
            }
            out[index] = sum.cell();
        }
    }
}

impl Wigner {
    /// `factor` times the gain of S at this density, if there is scattering. Without `affine` it is the linear part.
    #[inline(always)]
    fn gain_on_tile<S: Simd>(
        &self,
        simd: S,
        density: &[f64],
        (shell, block): (usize, usize),
        (factor, affine): (f64, bool),
    ) -> Option<GainTile<'_, S>> {
        let (mesh, equilibrium) = (&self.mesh, self.equilibrium.as_ref().filter(|_| self.loss > 0.0)?);
        let density = (&density[shell * mesh.padded_nz()..], block);
        Some(equilibrium.gain_on_tile(simd, mesh, &self.emitter, density, (factor * self.loss, affine)))
    }

    /// Adds `factor` times the inflow from the contacts and the gain of S at this density.
    pub(super) fn add_axial_sources(&self, density: &[f64], factor: f64, out: &mut [f64]) {
        self.potential_term.for_each_tile(&self.mesh, out, &|place, _, tile| {
            dispatch!(self.mesh.isa, |simd| {
                self.axial.add_inflow(simd, place.1, factor, tile);
                if let Some(gain) = self.gain_on_tile(simd, density, place, (factor, true)) {
                    gain.add_to_tile(simd, tile);
                }
            });
        });
    }
}
