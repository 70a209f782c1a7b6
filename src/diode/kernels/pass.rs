//! The one pass that applies the operators to a state, tile by tile.

use std::ops::Range;

use pulp::Simd;
use wigner_integrators::internal;
use wigner_integrators::vector::Term;

use super::combination::Combination;
use super::coupling::Coupling;
use super::edges::{Beyond, Edges};
use super::filter::{Filter, Profiles, Rows, Tile};
use super::gain::{Gain, GainTile};
use super::layout::Layout;
use super::local::{FUSED_TERMS, Local};
use super::plane::Plane;
use super::simd::{Ahead, Pair, cells, cells_mut, dispatch, kernel};
use super::substitution::TileWriter;
use super::upwind::Upwind;

/// About so many cells come back from the Bessel transform at a time, which keeps them in the first cache.
const RUN_CELLS: usize = 48;
/// A state of fewer values than this stays in cache, and is not fetched ahead.
const CACHED: usize = 1 << 19;

/// Everything that a pass can apply.
pub struct Operators {
    pub layout: Layout,
    pub axial: Upwind,
    pub radial: Coupling,
    pub edges: Edges,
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
    /// The shells of x that other ranks hold. The pass fetches them itself.
    pub beyond: Beyond<'a>,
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
            beyond: [None; 2],
        }
    }

    /// Writes `rate`·(the result) + Σ c·v to `out`.
    pub fn run(&self, rate: f64, terms: &[Term], out: &mut [f64]) {
        self.run_through(rate, terms, out, &mut |part, write, out| {
            self.operators.filter.for_each_tile(part, out, &write)
        });
    }

    /// The same, where `fill` gets the layout of some shells, what writes one of their tiles, and their part of `out`.
    pub fn run_through(
        &self,
        rate: f64,
        terms: &[Term],
        out: &mut [f64],
        fill: &mut dyn FnMut(&Layout, TileWriter, &mut [f64]),
    ) {
        let Operators { layout, edges, .. } = self.operators;
        assert_eq!(out.len(), layout.state_len(), "not a state of this system");
        let mut work = |shells: Range<usize>, beyond: Beyond| {
            let (write, part) = (Pass { beyond, ..*self }.writer(rate, terms), layout.part(shells.clone()));
            let out = &mut out[shells.start * layout.shell_len()..][..part.state_len()];
            if !shells.is_empty() {
                fill(&part, &|(shell, block), scratch, tile| write((shells.start + shell, block), scratch, tile), out);
            }
        };
        if self.radial && layout.is_spread() {
            edges.around(layout, self.x, &mut work);
        } else {
            work(0..layout.nr, [None; 2]);
        }
    }

    /// What writes one tile.
    fn writer(self, rate: f64, terms: &'a [Term]) -> impl Fn((usize, usize), &mut [f64], &mut [f64]) + Sync {
        let layout = &self.operators.layout;
        let lengths = [self.x.len()].into_iter().chain(terms.iter().map(|term| term.1.len()));
        lengths.for_each(|len| assert_eq!(len, layout.state_len(), "not a state of this system"));
        let sum = Sum::new(self.x, rate, terms);
        move |place, scratch, tile| dispatch!(tile, layout.isa, |simd| self.tile(simd, place, &sum, scratch, tile))
    }

    #[inline(always)]
    fn tile<S: Simd>(
        &self,
        simd: S,
        place @ (shell, block): (usize, usize),
        sum: &Sum,
        scratch: &mut [f64],
        out: &mut [f64],
    ) {
        let Operators { layout, filter, axial, .. } = self.operators;
        let tile_of = |state| Tile { values: layout.tile(state, shell, block), shell, block };
        // What the last pass will touch for the first time, beside `out`.
        let outer = layout.tile(self.x, (shell + 1).min(layout.nr - 1), block);
        let term = match sum.fused[..sum.count].first() {
            Some(term) => layout.tile(term.1, shell, block),
            None => layout.tile(self.x, shell.saturating_sub(1), block),
        };
        let ahead = (layout.state_len() >= CACHED).then_some(Ahead::new([out, outer, term]));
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
        let (leftward, rightward) = out.split_at_mut(layout.tile_len() / 2);
        self.half::<S, false>(simd, place, sum, &mut rows, leftward);
        self.half::<S, true>(simd, place, sum, &mut rows, rightward);
        if self.affine && self.axial {
            axial.add_inflow(simd, block, sum.rate, out);
        }
    }

    /// The kz that are brought back from the Bessel transform at a time.
    fn run_rows(&self) -> usize {
        RUN_CELLS.div_ceil(self.operators.layout.pairs).min(self.operators.layout.nkz / 2)
    }

    /// Brings the filtered x back from the first rows and adds the other terms, for one sign of kz. The second rows are spare.
    #[inline(always)]
    fn half<S: Simd, const RIGHTWARD: bool>(
        &self,
        simd: S,
        place @ (shell, block): (usize, usize),
        sum: &Sum,
        [rows, spare]: &mut [Rows<S>; 2],
        out: &mut [f64],
    ) {
        let Operators { layout, axial, radial, filter, loss, .. } = self.operators;
        kernel!(local_terms, simd, {
            let mut terms = [(0.0, &[][..]); FUSED_TERMS];
            for (term, &(factor, state)) in terms.iter_mut().zip(&sum.fused[..sum.count]) {
                *term = (factor, cells::<S>(layout.tile(state, shell, block)));
            }
            let (rate, axial_rate) = (sum.rate, if self.axial { sum.rate * self.axial_share } else { 0.0 });
            let beyond = [self.beyond[0], self.beyond[1].or(self.operators.outside().filter(|_| self.affine))];
            let axial = axial.on_tile::<S, RIGHTWARD>(simd, layout, self.x, place, axial_rate);
            let local = Local {
                x: cells::<S>(layout.tile(self.x, shell, block)),
                own: sum.own - axial_rate * loss,
                rate,
                axial: self.axial.then_some(axial),
                radial: self.radial.then_some(radial.on_tile(simd, layout, (self.x, beyond), place, rate)),
                gain: match self.density {
                    Some(density) => self.operators.gain_on_tile(simd, density, place, (rate, self.affine)),
                    None => None,
                },
                terms: &terms[..sum.count],
            };
            let (first, run) = (if RIGHTWARD { layout.nkz / 2 } else { 0 }, self.run_rows());
            for (index, out) in out.chunks_mut(run * layout.row_len()).enumerate() {
                let kz = first + index * run..first + (layout.nkz / 2).min((index + 1) * run);
                let row = kz.start;
                let force = match self.rings {
                    Some(_) => filter.brought_back(simd, rows, kz, spare.cells),
                    None => spare.cells,
                };
                local.add_up(simd, row * layout.pairs, force, cells_mut::<S>(out));
                if !sum.others.is_empty() {
                    internal::update_piece(out, layout.offset(place) + row * layout.row_len(), 1.0, sum.others);
                }
            }
        });
    }
}

/// The combination that the result of a pass enters.
struct Sum<'a> {
    rate: f64,
    /// The factor on x, which is in registers anyway.
    own: f64,
    fused: [Term<'a>; FUSED_TERMS],
    count: usize,
    others: &'a [Term<'a>],
}

impl<'a> Sum<'a> {
    fn new(x: &'a [f64], rate: f64, terms: &'a [Term]) -> Self {
        let mut sum = Self { rate, own: 0.0, fused: [(0.0, x); FUSED_TERMS], count: 0, others: terms };
        while let [term, others @ ..] = sum.others {
            if std::ptr::eq(term.1, x) {
                sum.own += term.0;
            } else if sum.count < FUSED_TERMS {
                (sum.fused[sum.count], sum.count) = (*term, sum.count + 1);
            } else {
                break;
            }
            sum.others = others;
        }
        sum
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

    /// What writes one tile of the combination, plus `factor` times the inflow at both ends of z and the gain at this
    /// density.
    pub fn with_axial_sources(
        &self,
        combination: Combination,
        density: &Plane,
        factor: f64,
    ) -> impl Fn((usize, usize), &mut [f64], &mut [f64]) + Sync {
        move |place, _, tile| {
            combination.write(self.layout.offset(place), tile);
            if factor != 0.0 {
                dispatch!(sources, self.layout.isa, |simd| {
                    self.axial.add_inflow(simd, place.1, factor, tile);
                    if let Some(gain) = self.gain_on_tile(simd, density, place, (factor, true)) {
                        gain.add_to_tile(simd, tile);
                    }
                });
            }
        }
    }
}
