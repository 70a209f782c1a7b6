//! What U, its derivative and its resolvent do to a Fourier coefficient.

use pulp::Simd;

use super::fft::Multiplier;
use super::memory::Ahead;
use super::pair::Pair;
use super::simd::Cell;

/// Multiplies by i·ω.
#[derive(Clone, Copy)]
pub struct Frequencies<'a> {
    ring: &'a [f64],
    centre: usize,
}

impl<'a> Frequencies<'a> {
    /// For the tile whose `lanes` cells lie `margin` = Nkz/2 into `ring`.
    #[inline(always)]
    pub fn new(ring: &'a [f64], margin: usize, lanes: usize) -> Self {
        Self { ring: &ring[..2 * margin + lanes], centre: margin }
    }

    /// ω/Nkz.
    #[inline(always)]
    fn at<S: Simd>(self, simd: S, s: isize) -> S::f64s {
        debug_assert!(s.unsigned_abs() <= self.centre && self.ring.len() == 2 * self.centre + S::F64_LANES);
        // SAFETY: the ring reaches Nkz/2 cells to either side of this tile's lanes, and |s| is less.
        let [ahead, behind] = unsafe {
            let centre = self.ring.as_ptr().add(self.centre);
            [centre.offset(s).cast::<S::f64s>().read_unaligned(), centre.offset(-s).cast::<S::f64s>().read_unaligned()]
        };
        simd.sub_f64s(ahead, behind)
    }
}

impl<S: Simd> Multiplier<S> for Frequencies<'_> {
    #[inline(always)]
    fn apply(self, _: usize, s: isize, x: Pair<S>) -> Pair<S> {
        Pair::splat(x.simd, 0.0).plus_i_scaled(self.at(x.simd, s), x)
    }
}

/// Multiplies by i·ω, and fetches ahead meanwhile.
#[derive(Clone, Copy)]
pub struct Fetching<'a>(pub Frequencies<'a>, pub Ahead);

impl<S: Simd> Multiplier<S> for Fetching<'_> {
    #[inline(always)]
    fn apply(self, position: usize, s: isize, x: Pair<S>) -> Pair<S> {
        self.1.fetch::<S>(position);
        self.0.apply(position, s, x)
    }
}

/// Multiplies by i·ω and adds another transformed row.
#[derive(Clone, Copy)]
pub struct Added<'a, S: Simd> {
    pub frequencies: Frequencies<'a>,
    pub other: &'a [Cell<S>],
}

impl<S: Simd> Multiplier<S> for Added<'_, S> {
    #[inline(always)]
    fn apply(self, position: usize, s: isize, x: Pair<S>) -> Pair<S> {
        Pair::new(x.simd, self.other[position]).plus_i_scaled(self.frequencies.at(x.simd, s), x)
    }
}

/// Divides by 1 − i·a·ω.
#[derive(Clone, Copy)]
pub struct Resolvent<'a> {
    pub frequencies: Frequencies<'a>,
    pub a: f64,
    pub len: f64,
}

impl<S: Simd> Multiplier<S> for Resolvent<'_> {
    #[inline(always)]
    fn apply(self, _: usize, s: isize, x: Pair<S>) -> Pair<S> {
        let simd = x.simd;
        let angle = simd.mul_f64s(simd.splat_f64s(self.a * self.len), self.frequencies.at(simd, s));
        let square = simd.mul_add_e_f64s(angle, angle, simd.splat_f64s(1.0));
        x.plus_i_scaled(angle, x).scaled(simd.div_f64s(simd.splat_f64s(1.0 / self.len), square))
    }
}
