//! The one pass that applies the terms to a state, tile by tile.

use pulp::Simd;
use wigner_integrators::vector::{self, Term};

use super::axial::AxialTile;
use super::potential::{Rings, Rows, Tile};
use super::radial::RadialTile;
use super::scattering::GainTile;
use super::simd::{Cell, Pair, cells, cells_mut, compiled_for, dispatch};
use super::wigner::Wigner;

/// What to apply to `x`.
#[derive(Clone, Copy)]
pub struct Pass<'a> {
    pub system: &'a Wigner,
    pub x: &'a [f64],
    /// Tz and the loss −1/τ.
    pub axial: bool,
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
        Self { system, x, axial: false, radial: false, rings: None, response: None, density: None, affine: false }
    }

    /// Writes `rate`·(the result) + Σ c·v to `out`.
    pub fn run(&self, rate: f64, terms: &[Term], out: &mut [f64]) {
        let mesh = &self.system.mesh;
        let lengths = [self.x.len(), out.len()].into_iter().chain(terms.iter().map(|term| term.1.len()));
        lengths.for_each(|len| assert_eq!(len, mesh.state_len(), "not a state of this system"));
        let tile_len = mesh.tile_len();
        vector::for_each_piece(out, tile_len, mesh.threads(), &|offset, piece| {
            self.system.potential_term.with_scratch(mesh, |scratch| {
                for (index, tile) in (offset / tile_len..).zip(piece.chunks_exact_mut(tile_len)) {
                    let place = (index / mesh.blocks, index % mesh.blocks);
                    dispatch!(mesh.isa, |simd| self.tile(simd, place, scratch, tile));
                    vector::update_piece(tile, index * tile_len, rate, terms);
                }
            });
        });
    }

    #[inline(always)]
    fn tile<S: Simd>(&self, simd: S, (shell, block): (usize, usize), scratch: &mut [f64], out: &mut [f64]) {
        let Wigner { mesh, potential_term, .. } = self.system;
        let tile_of = |state| Tile { values: mesh.tile(state, shell, block), shell, block };
        let mut rows = potential_term.rows::<S>(scratch);
        match (self.rings, self.response) {
            (Some(rings), None) => potential_term.apply(simd, mesh, rings, tile_of(self.x), &mut rows[0]),
            (Some(rings), Some((change, f))) => {
                potential_term.apply_two(simd, mesh, [(rings, tile_of(self.x)), (change, tile_of(f))], &mut rows);
            }
            (None, _) => {}
        }
        let rows = self.rings.map(|_| &rows[0]);
        let (leftward, rightward) = cells_mut::<S>(out).split_at_mut(mesh.grid.nkz / 2 * mesh.pairs);
        self.half::<S, false>(simd, (shell, block), rows, leftward);
        self.half::<S, true>(simd, (shell, block), rows, rightward);
    }

    /// Brings U·x back from `rows` and adds the other terms, for one sign of kz.
    #[inline(never)]
    fn half<S: Simd, const RIGHTWARD: bool>(
        &self,
        simd: S,
        place @ (shell, block): (usize, usize),
        rows: Option<&Rows<S>>,
        out: &mut [Cell<S>],
    ) {
        let Wigner { mesh, axial, radial, emitter, loss, .. } = self.system;
        compiled_for!(simd, {
            let outside = self.system.outside().filter(|_| self.affine);
            let gain = match (self.density, &self.system.equilibrium) {
                (Some(density), Some(equilibrium)) if *loss > 0.0 => {
                    let density = (&density[shell * mesh.padded_nz()..], block);
                    Some(equilibrium.gain_on_tile(simd, mesh, emitter, density, (*loss, self.affine)))
                }
                _ => None,
            };
            let local = Local {
                system: self.system,
                x: cells::<S>(mesh.tile(self.x, shell, block)),
                rows,
                axial: axial.on_tile::<S, RIGHTWARD>(mesh, self.x, place, self.affine),
                radial: radial.on_tile(simd, mesh, (self.x, outside), place),
                gain,
            };
            // The loops that matter are compiled with their counts and switches known.
            match (mesh.pairs, self.axial && self.radial) {
                (1, true) => local.add_up(simd, 1, [true; 2], out),
                (pairs, true) => local.add_up(simd, pairs, [true; 2], out),
                (pairs, false) => local.add_up(simd, pairs, [self.axial, self.radial], out),
            }
        });
    }
}

/// The terms on half of one tile.
#[derive(Clone, Copy)]
struct Local<'a, S: Simd, const RIGHTWARD: bool> {
    system: &'a Wigner,
    x: &'a [Cell<S>],
    rows: Option<&'a Rows<'a, S>>,
    axial: AxialTile<'a, S, RIGHTWARD>,
    radial: RadialTile<'a, S>,
    gain: Option<GainTile<'a, S>>,
}

impl<S: Simd, const RIGHTWARD: bool> Local<'_, S, RIGHTWARD> {
    #[inline(always)]
    fn add_up(self, simd: S, pairs: usize, [axial, radial]: [bool; 2], out: &mut [Cell<S>]) {
        let (rates, speeds) = (&self.system.axial.rates[..], &self.system.radial.speeds[..pairs]);
        let (first, loss) = (if RIGHTWARD { rates.len() / 2 } else { 0 }, self.system.loss);
        for (j, out) in (first..).zip(out.chunks_exact_mut(pairs)) {
            match self.rows {
                Some(rows) => self.system.potential_term.scatter(simd, rows, j, out),
                None => out.fill(Pair::splat(simd, 0.0).cell()),
            }
            let rate = rates[j];
            for ((index, out), &speed) in (j * pairs..).zip(out).zip(speeds) {
                let (f, mut sum) = (Pair::new(simd, self.x[index]), Pair::new(simd, *out));
                if axial {
                    sum = sum.plus(rate, self.axial.differences(index, f));
                    if loss > 0.0 {
                        sum = sum.plus(-loss, f);
                    }
                }
                if radial {
                    sum = sum.plus(speed, self.radial.differences(index, f));
                }
                if let Some(gain) = &self.gain {
                    sum = gain.add_to(index, sum);
                }
                *out = sum.cell();
            }
        }
    }
}

impl Wigner {
    /// Adds `rate`·(f0 + β·(n − n0)), or `rate`·β·n without `affine`, where `density` is n.
    pub(super) fn add_gain(&self, density: &[f64], rate: f64, affine: bool, out: &mut [f64]) {
        let (Some(equilibrium), mesh) = (&self.equilibrium, &self.mesh) else { return };
        #[inline(always)]
        fn add<S: Simd>(simd: S, gain: GainTile<S>, tile: &mut [f64]) {
            for (index, cell) in cells_mut::<S>(tile).iter_mut().enumerate() {
                *cell = gain.add_to(index, Pair::new(simd, *cell)).cell();
            }
        }
        vector::for_each_piece(out, mesh.tile_len(), mesh.threads(), &|offset, piece| {
            for (index, tile) in (offset / mesh.tile_len()..).zip(piece.chunks_exact_mut(mesh.tile_len())) {
                let place = (&density[index / mesh.blocks * mesh.padded_nz()..], index % mesh.blocks);
                dispatch!(mesh.isa, |simd| {
                    add(simd, equilibrium.gain_on_tile(simd, mesh, &self.emitter, place, (rate, affine)), tile);
                });
            }
        });
    }
}
