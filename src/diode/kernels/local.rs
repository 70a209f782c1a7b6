//! The terms that need no transform, which are added to the filtered state on its way out.

use pulp::Simd;

use super::coupling::CouplingTile;
use super::gain::GainTile;
use super::simd::{Cell, Pair, unrolled};
use super::upwind::UpwindTile;

/// The most other states that are added while the result is in registers.
pub const FUSED_TERMS: usize = 3;

/// The terms on half a tile, each already times the rate of the pass.
#[derive(Clone, Copy)]
pub struct Local<'a, S: Simd, const RIGHTWARD: bool> {
    pub x: &'a [Cell<S>],
    /// The factor on x itself.
    pub own: f64,
    /// The factor on the filtered x.
    pub rate: f64,
    pub axial: Option<UpwindTile<'a, S, RIGHTWARD>>,
    pub radial: Option<CouplingTile<'a, S>>,
    pub gain: Option<GainTile<'a, S>>,
    pub terms: &'a [(f64, &'a [Cell<S>])],
}

impl<S: Simd, const RIGHTWARD: bool> Local<'_, S, RIGHTWARD> {
    /// Fills `out`, the tile's cells from `start` on, of which `force` is the filtered x.
    #[inline(always)]
    pub fn add_up(&self, simd: S, start: usize, force: &[Cell<S>], out: &mut [Cell<S>]) {
        match self.terms.len() {
            0 => self.with_terms::<0>(simd, start, force, out),
            1 => self.with_terms::<1>(simd, start, force, out),
            2 => self.with_terms::<2>(simd, start, force, out),
            _ => self.with_terms::<FUSED_TERMS>(simd, start, force, out),
        }
    }

    /// The loops of a whole right-hand side are compiled with their switches known.
    #[inline(always)]
    fn with_terms<const N: usize>(&self, simd: S, start: usize, force: &[Cell<S>], out: &mut [Cell<S>]) {
        let has_two = self.radial.is_some_and(|radial| radial.has_two);
        match [self.axial.is_some(), self.radial.is_some(), has_two, self.gain.is_some()] {
            [true, true, false, false] => self.run::<N>(simd, [true, true, false, false], start, force, out),
            [true, true, true, false] => self.run::<N>(simd, [true, true, true, false], start, force, out),
            [true, true, false, true] => self.run::<N>(simd, [true, true, false, true], start, force, out),
            [true, true, true, true] => self.run::<N>(simd, [true; 4], start, force, out),
            switches => self.run::<N>(simd, switches, start, force, out),
        }
    }

    #[inline(always)]
    fn run<const N: usize>(&self, simd: S, switches: [bool; 4], start: usize, force: &[Cell<S>], out: &mut [Cell<S>]) {
        let ([with_axial, with_radial, has_two, with_gain], len) = (switches, out.len());
        let (x, force, own, rate) = (&self.x[start..][..len], &force[..len], self.own, self.rate);
        let axial = if with_axial && let Some(axial) = self.axial { Some(axial.cut(start, len)) } else { None };
        let radial = if with_radial && let Some(radial) = self.radial { Some(radial.cut(start, len)) } else { None };
        let gain = if with_gain && let Some(gain) = self.gain { Some(gain.cut(start, len)) } else { None };
        let mut terms = [(0.0, x); FUSED_TERMS];
        unrolled!(k < N, terms[k] = (self.terms[k].0, &self.terms[k].1[start..][..len]));
        for index in 0..len {
            let (f, mut own) = (Pair::new(simd, x[index]), simd.splat_f64s(own));
            let mut sum = Pair::new(simd, force[index]) * rate;
            if let Some(radial) = &radial {
                sum = radial.add_to(sum, index, f, &mut own, has_two);
            }
            if let Some(gain) = &gain {
                sum = gain.add_to(sum, index);
            }
            sum = match &axial {
                Some(axial) => axial.add_to(sum, index, f, own),
                None => sum.plus_scaled(own, f),
            };
            unrolled!(k < N, sum = sum.plus(terms[k].0, Pair::new(simd, terms[k].1[index])));
            out[index] = sum.cell();
        }
    }
}
