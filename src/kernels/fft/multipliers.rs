//! What a filter, its derivative and its resolvent do to a Fourier coefficient.

use pulp::Simd;

use crate::kernels::simd::{Ahead, Cell, Pair};

pub trait Multiplier<S: Simd>: Copy {
    /// `position` is the coefficient's place in the row, and `offset` the z cells by which it looks ahead and behind.
    fn apply(self, position: usize, offset: isize, coefficient: Pair<S>) -> Pair<S>;
}

/// Multiplies by i·ω.
#[derive(Clone, Copy)]
pub struct Frequencies<'a> {
    ring: &'a [f64],
    centre: usize,
}

impl<'a> Frequencies<'a> {
    /// For the tile whose `lanes` cells lie `margin` into `ring`. No offset may exceed the margin.
    #[inline(always)]
    pub fn new(ring: &'a [f64], margin: usize, lanes: usize) -> Self {
        Self { ring: &ring[..2 * margin + lanes], centre: margin }
    }

    /// ω/Nkz.
    #[inline(always)]
    fn at<S: Simd>(self, simd: S, offset: isize) -> S::f64s {
        debug_assert!(offset.unsigned_abs() <= self.centre && self.ring.len() == 2 * self.centre + S::F64_LANES);
        // SAFETY: the ring reaches the margin to either side of this tile's lanes, and no offset is longer.
        let [ahead, behind] = unsafe {
            let centre = self.ring.as_ptr().add(self.centre);
            [
                centre.offset(offset).cast::<S::f64s>().read_unaligned(),
                centre.offset(-offset).cast::<S::f64s>().read_unaligned(),
            ]
        };
        simd.sub_f64s(ahead, behind)
    }
}

impl<S: Simd> Multiplier<S> for Frequencies<'_> {
    #[inline(always)]
    fn apply(self, _: usize, offset: isize, x: Pair<S>) -> Pair<S> {
        Pair::splat(x.simd, 0.0).plus_i_scaled(self.at(x.simd, offset), x)
    }
}

/// Multiplies by i·ω, and fetches ahead meanwhile.
#[derive(Clone, Copy)]
pub struct Fetching<'a>(pub Frequencies<'a>, pub Ahead);

impl<S: Simd> Multiplier<S> for Fetching<'_> {
    #[inline(always)]
    fn apply(self, position: usize, offset: isize, x: Pair<S>) -> Pair<S> {
        self.1.fetch::<S>(position);
        self.0.apply(position, offset, x)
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
    fn apply(self, position: usize, offset: isize, x: Pair<S>) -> Pair<S> {
        Pair::new(x.simd, self.other[position]).plus_i_scaled(self.frequencies.at(x.simd, offset), x)
    }
}

/// Another multiplier, less γ/Nkz at each position.
#[derive(Clone, Copy)]
pub struct Damped<'a, M>(pub M, pub &'a [f64]);

impl<S: Simd, M: Multiplier<S>> Multiplier<S> for Damped<'_, M> {
    #[inline(always)]
    fn apply(self, position: usize, offset: isize, x: Pair<S>) -> Pair<S> {
        self.0.apply(position, offset, x).plus(-self.1[position], x)
    }
}

/// Divides by 1 − a·(i·ω − γ). Without `DAMPED`, γ is 0.
#[derive(Clone, Copy)]
pub struct Resolvent<'a, const DAMPED: bool> {
    pub frequencies: Frequencies<'a>,
    /// γ/Nkz at each position.
    pub damping: &'a [f64],
    pub a: f64,
    pub len: f64,
}

impl<S: Simd, const DAMPED: bool> Multiplier<S> for Resolvent<'_, DAMPED> {
    #[inline(always)]
    fn apply(self, position: usize, offset: isize, x: Pair<S>) -> Pair<S> {
        let simd = x.simd;
        let real = if DAMPED { 1.0 + self.a * self.len * self.damping[position] } else { 1.0 };
        let angle = simd.mul_f64s(simd.splat_f64s(self.a * self.len), self.frequencies.at(simd, offset));
        let square = simd.mul_add_e_f64s(angle, angle, simd.splat_f64s(real * real));
        let turned = if DAMPED { x * real } else { x }.plus_i_scaled(angle, x);
        turned.scaled(simd.div_f64s(simd.splat_f64s(1.0 / self.len), square))
    }
}
