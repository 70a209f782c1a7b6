//! The one pass that applies the operators to a state, tile by tile.

use std::ops::Range;
use std::sync::{Mutex, PoisonError};

use pulp::Simd;
use wigner_integrators::vector::Term;

use super::coupling::Coupling;
use super::filter::{Filter, Profiles};
use super::gain::{Gain, GainTile};
use super::local::Local;
use super::upwind::{Stencil, Upwind};
use crate::diode::kernels::fft::Cells;
use crate::diode::kernels::simd::{Ahead, Cell, cells, cells_mut, dispatch, kernel};
use crate::diode::kernels::solves::combination::{Combination, Step};
use crate::diode::kernels::state::bessel::Bessel;
use crate::diode::kernels::state::edges::{Beyond, Edges};
use crate::diode::kernels::state::layout::Layout;
use crate::diode::kernels::state::plane::Plane;
use crate::diode::kernels::state::tiles::TileWriter;

/// Everything that a pass can apply.
pub struct Operators {
    pub layout: Layout,
    /// The basis over |kr| in which a state is stored.
    pub basis: Bessel,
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
        self.run_through(rate, terms, out, &mut |part, write, out| part.for_each_tile(out, write));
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

    /// Writes the result's f to `values`, in the order of a file. One process must hold all shells.
    pub fn export(&self, values: &mut [f64]) {
        let Operators { layout, basis, .. } = self.operators;
        assert!(!layout.is_spread(), "the shells of other ranks are missing");
        layout.export_as_written(&self.writer(1.0, &[]), Some(&basis.to_kr), values);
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
        let here = layout.offset(place);
        // The neighbouring shells arrive during the transforms.
        let neighbours = [here + layout.shell_len(), here.saturating_sub(layout.shell_len())];
        let source = Some(cells::<S>(layout.tile(self.x, shell, block)));
        let (force, spare) = cells_mut::<S>(scratch).split_at_mut(layout.nkz * layout.pairs);
        let tile = Cells {
            cells: force,
            source,
            spare,
            ahead: [layout.ahead(self.x, neighbours[0]), layout.ahead(self.x, neighbours[1])],
        };
        match (self.rings, self.response) {
            (Some(rings), None) => filter.apply(simd, layout, (rings, place), self.damped, tile),
            (Some(rings), Some((change, f))) => {
                let other = (layout.tile(f, shell, block), layout.ahead(f, here + layout.tile_len()));
                filter.apply_two(simd, layout, ([rings, change], place), other, tile);
            }
            (None, _) => force.fill([simd.splat_f64s(0.0); 2]),
        }
        match axial.stencil {
            Stencil::Cells(_) => self.local_terms::<S, false>(simd, place, sum, (force, spare), out),
            Stencil::Elements(_) => self.local_terms::<S, true>(simd, place, sum, (force, spare), out),
        }
        if self.affine && self.axial {
            axial.add_inflow(simd, block, sum.rate, out);
        }
    }

    /// Writes the tile: the filtered state plus the terms that need no transform.
    #[inline(always)]
    fn local_terms<S: Simd, const ELEMENTS: bool>(
        &self,
        simd: S,
        place @ (shell, block): (usize, usize),
        sum: &Sum,
        (force, spare): (&[Cell<S>], &mut [Cell<S>]),
        out: &mut [f64],
    ) {
        let Operators { layout, axial, radial, loss, .. } = self.operators;
        let here = layout.offset(place);
        let (rate, axial_rate) = (sum.rate, if self.axial { sum.rate * self.axial_share } else { 0.0 });
        let beyond = [self.beyond[0], self.beyond[1].or(self.operators.outside().filter(|_| self.affine))];
        kernel!(local_terms, simd, {
            let radial = if self.radial { Some(radial.on_tile(simd, layout, (self.x, beyond), place)) } else { None };
            let mut local = Local::<S, ELEMENTS> {
                x: cells::<S>(layout.tile(self.x, shell, block)),
                filtered: force,
                rings: layout.pairs,
                radial,
                rate,
                own: sum.own - axial_rate * loss + radial.map_or(0.0, |radial| rate * radial.own),
                axial: None,
                gain: match self.density {
                    Some(density) => self.operators.gain_on_tile(simd, density, place, (rate, self.affine)),
                    None => None,
                },
                terms: (sum.terms, here),
                ahead: layout
                    .ahead(out, 0)
                    .and(sum.terms.first().map_or(Ahead::NONE, |term| layout.ahead(term.1, here))),
            };
            for (half, rightward) in [false, true].into_iter().enumerate() {
                local.axial = self.axial.then_some(axial.on_tile(simd, layout, self.x, place, (rightward, axial_rate)));
                local.add_up(simd, half * layout.nkz / 2..(half + 1) * layout.nkz / 2, spare, cells_mut::<S>(out));
            }
        });
    }
}

/// The combination that the result of a pass enters.
struct Sum<'a> {
    rate: f64,
    /// The factor on x, if that is the first term. It then costs nothing.
    own: f64,
    terms: &'a [Term<'a>],
}

impl<'a> Sum<'a> {
    fn new(x: &'a [f64], rate: f64, terms: &'a [Term]) -> Self {
        match terms {
            [(own, first), terms @ ..] if std::ptr::eq(*first, x) => Self { rate, own: *own, terms },
            _ => Self { rate, own: 0.0, terms },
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
                self.add_axial_sources((density, factor), place, None, tile);
            }
        }
    }

    /// What takes one tile of `x` through a step of the filter in place, and writes the result plus those sources.
    ///
    /// It must be called once for each tile.
    pub fn filtered_with_axial_sources<'a>(
        &'a self,
        filter: Option<(&'a Profiles, Step)>,
        x: &'a mut [f64],
        sources: (&'a Plane, f64),
    ) -> impl Fn((usize, usize), &mut [f64], &mut [f64]) + Sync {
        let tiles: Vec<_> = x.chunks_exact_mut(self.layout.tile_len()).map(Mutex::new).collect();
        move |place @ (shell, block), scratch, tile| {
            let mut x = tiles[shell * self.layout.blocks + block].lock().unwrap_or_else(PoisonError::into_inner);
            filter.inspect(|&filter| self.filter.solve_tile(&self.layout, filter, place, (scratch, &mut x)));
            self.add_axial_sources(sources, place, Some(&x), tile);
        }
    }

    /// Adds them to the tile, after it has been replaced with `given` if there is that.
    fn add_axial_sources(
        &self,
        (density, factor): (&Plane, f64),
        place: (usize, usize),
        given: Option<&[f64]>,
        tile: &mut [f64],
    ) {
        dispatch!(sources, self.layout.isa, |simd| {
            match (self.gain_on_tile(simd, density, place, (factor, true)), given) {
                (Some(gain), _) => gain.add_to_tile(simd, given, tile),
                (None, Some(given)) => tile.copy_from_slice(given),
                (None, None) => {}
            }
            self.axial.add_inflow(simd, place.1, factor, tile);
        });
    }
}
