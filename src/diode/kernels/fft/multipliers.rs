//! What a filter, its derivative and its resolvent do to a Fourier coefficient.

use pulp::Simd;

use crate::diode::kernels::simd::{Cell, Pair, mul_add};

/// The z cells by which a coefficient looks ahead, and the negative of that. Reading both is cheaper than negating.
#[derive(Clone, Copy)]
pub struct Reach([isize; 2]);

impl Reach {
    pub fn new(cells: isize) -> Self {
        Self([cells, -cells])
    }

    pub fn cells(self) -> usize {
        self.0[0].unsigned_abs()
    }
}

pub trait Multiplier<S: Simd>: Copy {
    /// `position` is the coefficient's place in the row.
    fn apply(self, position: usize, reach: Reach, coefficient: Pair<S>) -> Pair<S>;
}

/// Multiplies by i·ω.
#[derive(Clone, Copy)]
pub struct Frequencies<'a> {
    ring: &'a [f64],
    centre: usize,
}

impl<'a> Frequencies<'a> {
    /// For the tile whose `lanes` cells lie `margin` into `ring`. No reach may exceed the margin.
    #[inline(always)]
    pub fn new(ring: &'a [f64], margin: usize, lanes: usize) -> Self {
        Self { ring: &ring[..2 * margin + lanes], centre: margin }
    }

    /// ω/Nkz.
    #[inline(always)]
    fn at<S: Simd>(self, simd: S, reach: Reach) -> S::f64s {
        debug_assert!(reach.cells() <= self.centre && self.ring.len() == 2 * self.centre + S::F64_LANES);
        // SAFETY: the ring reaches the margin to either side of this tile's lanes, and no reach is longer.
        let [ahead, behind] = unsafe {
            let centre = self.ring.as_ptr().add(self.centre);
            [
                centre.offset(reach.0[0]).cast::<S::f64s>().read_unaligned(),
                centre.offset(reach.0[1]).cast::<S::f64s>().read_unaligned(),
            ]
        };
        simd.sub_f64s(ahead, behind)
    }
}

impl<S: Simd> Multiplier<S> for Frequencies<'_> {
    #[inline(always)]
    fn apply(self, _: usize, reach: Reach, x: Pair<S>) -> Pair<S> {
        Pair::splat(x.simd, 0.0).plus_i_scaled(self.at(x.simd, reach), x)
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
    fn apply(self, position: usize, reach: Reach, x: Pair<S>) -> Pair<S> {
        Pair::new(x.simd, self.other[position]).plus_i_scaled(self.frequencies.at(x.simd, reach), x)
    }
}

/// Another multiplier, less γ/Nkz at each position.
#[derive(Clone, Copy)]
pub struct Damped<'a, M>(pub M, pub &'a [f64]);

impl<S: Simd, M: Multiplier<S>> Multiplier<S> for Damped<'_, M> {
    #[inline(always)]
    fn apply(self, position: usize, reach: Reach, x: Pair<S>) -> Pair<S> {
        self.0.apply(position, reach, x).plus(-self.1[position], x)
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
    fn apply(self, position: usize, reach: Reach, x: Pair<S>) -> Pair<S> {
        let simd = x.simd;
        let real = if DAMPED { 1.0 + self.a * self.len * self.damping[position] } else { 1.0 };
        let angle = simd.mul_f64s(simd.splat_f64s(self.a * self.len), self.frequencies.at(simd, reach));
        let square = mul_add(simd, angle, angle, simd.splat_f64s(real * real));
        let turned = if DAMPED { x * real } else { x }.plus_i_scaled(angle, x);
        turned.scaled(simd.div_f64s(simd.splat_f64s(1.0 / self.len), square))
    }
}
