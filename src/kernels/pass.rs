//! The one pass that applies the operators to a state, tile by tile.

use pulp::Simd;
use wigner_integrators::vector::{self, Term};

use super::coupling::{Coupling, CouplingTile};
use super::filter::{Filter, Profiles, Rows, Tile};
use super::gain::{Gain, GainTile};
use super::layout::Layout;
use super::plane::Plane;
use super::simd::{Ahead, Cell, Pair, cells, cells_mut, compiled_for, dispatch};
use super::upwind::{Upwind, UpwindTile};

/// The most terms of a combination that are added while the result is in registers.
const FUSED_TERMS: usize = 6;
/// About so many cells come back from the Bessel transform at a time, which keeps them in the first cache.
const RUN_CELLS: usize = 48;

/// Everything that a pass can apply.
pub struct Operators {
    pub layout: Layout,
    pub axial: Upwind,
    pub radial: Coupling,
    pub filter: Filter,
    /// A uniform rate of decay, which also multiplies the gain.
    pub loss: f64,
    pub gain: Option<Gain>,
    /// Whether the gain's own shell lies beyond the last one.
    pub open_wall: bool,
}

/// What to apply to `x`.
#[derive(Clone, Copy)]
pub struct Pass<'a> {
    pub operators: &'a Operators,
    pub x: &'a [f64],
    /// The upwind difference and the loss.
    pub axial: bool,
    /// A factor on those two, which leaves the inflow alone.
    pub axial_share: f64,
    pub radial: bool,
    /// The filter with these profiles.
    pub rings: Option<&'a Profiles>,
    /// Whether that filter has its damping. It has none as the derivative by its profiles.
    pub damped: bool,
    /// Beside that, the filter of this change in the profiles on this state.
    pub response: Option<(&'a Profiles, &'a [f64])>,
    /// The gain at this density.
    pub density: Option<&'a Plane>,
    /// Whether to add the constants: the inflows and the offset of the gain.
    pub affine: bool,
}

impl<'a> Pass<'a> {
    /// A pass that applies nothing yet.
    pub fn new(operators: &'a Operators, x: &'a [f64]) -> Self {
        Self {
            operators,
            x,
            axial: false,
            axial_share: 1.0,
            radial: false,
            rings: None,
            damped: true,
            response: None,
            density: None,
            affine: false,
        }
    }

    /// Writes `rate`·(the result) + Σ c·v to `out`.
    pub fn run(&self, rate: f64, terms: &[Term], out: &mut [f64]) {
        let layout = &self.operators.layout;
        let lengths = [self.x.len(), out.len()].into_iter().chain(terms.iter().map(|term| term.1.len()));
        lengths.for_each(|len| assert_eq!(len, layout.state_len(), "not a state of this system"));
        let (fused, others) = terms.split_at(terms.len().min(FUSED_TERMS));
        self.operators.filter.for_each_tile(layout, out, &|place, scratch, tile| {
            dispatch!(layout.isa, |simd| self.tile(simd, place, (rate, fused), scratch, tile));
            vector::update_piece(tile, (place.0 * layout.blocks + place.1) * tile.len(), 1.0, others);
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
        let Operators { layout, filter, axial, .. } = self.operators;
        let tile_of = |state| Tile { values: layout.tile(state, shell, block), shell, block };
        // What the last pass will touch for the first time, beside `out`.
        let outer = layout.tile(self.x, (shell + 1).min(layout.nr - 1), block);
        let term = match combination.1.first() {
            Some(term) => layout.tile(term.1, shell, block),
            None => layout.tile(self.x, shell.saturating_sub(1), block),
        };
        let ahead = Ahead::new([out, outer, term]);
        let mut rows = filter.rows::<S>(scratch);
        match (self.rings, self.response) {
            (Some(rings), None) => {
                filter.apply(simd, layout, (rings, tile_of(self.x)), self.damped, &mut rows[0], ahead)
            }
            (Some(rings), Some((change, f))) => {
                filter.apply_two(simd, layout, [(rings, tile_of(self.x)), (change, tile_of(f))], &mut rows);
            }
            (None, _) => rows[1].cells[..self.run_rows() * layout.pairs].fill(Pair::splat(simd, 0.0).cell()),
        }
        let (leftward, rightward) = cells_mut::<S>(out).split_at_mut(layout.nkz / 2 * layout.pairs);
        self.half::<S, false>(simd, place, combination, &mut rows, leftward);
        self.half::<S, true>(simd, place, combination, &mut rows, rightward);
        if self.affine && self.axial {
            axial.add_inflow(simd, block, combination.0, out);
        }
    }

    /// The kz that are brought back from the Bessel transform at a time.
    fn run_rows(&self) -> usize {
        RUN_CELLS.div_ceil(self.operators.layout.pairs).min(self.operators.layout.nkz / 2)
    }

    /// Brings the filtered x back from the first rows and adds the other terms, for one sign of kz. The second rows are spare.
    #[inline(never)]
    fn half<S: Simd, const RIGHTWARD: bool>(
        &self,
        simd: S,
        place @ (shell, block): (usize, usize),
        (rate, terms): (f64, &[Term]),
        [rows, spare]: &mut [Rows<S>; 2],
        out: &mut [Cell<S>],
    ) {
        let Operators { layout, axial, radial, filter, .. } = self.operators;
        compiled_for!(simd, {
            let mut added = [(0.0, &[][..]); FUSED_TERMS];
            for (added, &(factor, state)) in added.iter_mut().zip(terms) {
                *added = (factor, cells::<S>(layout.tile(state, shell, block)));
            }
            let local = Local {
                x: cells::<S>(layout.tile(self.x, shell, block)),
                axial: axial.on_tile::<S, RIGHTWARD>(simd, layout, self.x, place, self.axial_share),
                radial: radial.on_tile(simd, layout, (self.x, self.operators.outside().filter(|_| self.affine)), place),
                gain: match self.density {
                    Some(density) => self.operators.gain_on_tile(simd, density, place, (1.0, self.affine)),
                    None => None,
                },
                loss: self.axial_share * self.operators.loss,
                rate,
                terms: &added[..terms.len()],
            };
            let (first, run) = (if RIGHTWARD { layout.nkz / 2 } else { 0 }, self.run_rows());
            for (index, out) in out.chunks_mut(run * layout.pairs).enumerate() {
                let kz = first + index * run..first + (layout.nkz / 2).min((index + 1) * run);
                let start = kz.start * layout.pairs;
                let force = match self.rings {
                    Some(_) => filter.brought_back(simd, rows, kz, spare.cells),
                    None => spare.cells,
                };
                // The two loops that matter are compiled with their switches known.
                match [self.axial, self.radial, self.axial && self.operators.loss > 0.0, local.gain.is_some()] {
                    [true, true, false, false] => local.add_up(simd, [true, true, false, false], start, force, out),
                    [true, true, true, true] => local.add_up(simd, [true; 4], start, force, out),
                    switches => local.add_up(simd, switches, start, force, out),
                }
            }
        });
    }
}

/// The terms other than the filter on one tile, and the combination that the result enters.
#[derive(Clone, Copy)]
struct Local<'a, S: Simd, const RIGHTWARD: bool> {
    x: &'a [Cell<S>],
    axial: UpwindTile<'a, S, RIGHTWARD>,
    radial: CouplingTile<'a, S>,
    gain: Option<GainTile<'a, S>>,
    loss: f64,
    rate: f64,
    terms: &'a [(f64, &'a [Cell<S>])],
}

impl<S: Simd, const RIGHTWARD: bool> Local<'_, S, RIGHTWARD> {
    /// Fills `out`, the tile's cells from `start` on, of which `force` is the filtered x.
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

impl Operators {
    /// The shell beyond the last, if the wall is open.
    pub fn outside(&self) -> Option<&[f64]> {
        self.gain.as_ref().filter(|_| self.open_wall).map(Gain::shell)
    }

    /// `factor` times the gain at this density, if there is a loss. Without `affine` it is the linear part.
    #[inline(always)]
    fn gain_on_tile<S: Simd>(
        &self,
        simd: S,
        density: &Plane,
        place: (usize, usize),
        (factor, affine): (f64, bool),
    ) -> Option<GainTile<'_, S>> {
        let gain = self.gain.as_ref().filter(|_| self.loss > 0.0)?;
        Some(gain.on_tile(simd, &self.layout, density, place, (factor * self.loss, affine)))
    }

    /// Adds `factor` times the inflow at both ends of z and the gain at this density.
    pub fn add_axial_sources(&self, density: &Plane, factor: f64, out: &mut [f64]) {
        self.filter.for_each_tile(&self.layout, out, &|place, _, tile| {
            dispatch!(self.layout.isa, |simd| {
                self.axial.add_inflow(simd, place.1, factor, tile);
                if let Some(gain) = self.gain_on_tile(simd, density, place, (factor, true)) {
                    gain.add_to_tile(simd, tile);
                }
            });
        });
    }
}
