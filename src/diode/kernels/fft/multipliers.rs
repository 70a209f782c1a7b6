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
    /// The multiplier of a ring, given that of the first.
    fn on_ring(self, ring: usize) -> Self;

    /// `position` is the coefficient's place in the row.
    fn apply(self, position: usize, reach: Reach, coefficient: Pair<S>) -> Pair<S>;
}

/// Multiplies by i·ω.
#[derive(Clone, Copy)]
pub struct Frequencies<'a> {
    ring: &'a [f64],
    centre: usize,
    /// From one ring's profile to the next.
    step: usize,
}

impl<'a> Frequencies<'a> {
    /// For the tile whose cells lie `margin` into each ring's profile. No reach may exceed the margin.
    #[inline(always)]
    pub fn new(profiles: &'a [f64], margin: usize, step: usize) -> Self {
        Self { ring: profiles, centre: margin, step }
    }

    #[inline(always)]
    fn of_ring(self, ring: usize, lanes: usize) -> Self {
        Self { ring: &self.ring[ring * self.step..][..2 * self.centre + lanes], ..self }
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
    fn on_ring(self, ring: usize) -> Self {
        self.of_ring(ring, S::F64_LANES)
    }

    #[inline(always)]
    fn apply(self, _: usize, reach: Reach, x: Pair<S>) -> Pair<S> {
        Pair::splat(x.simd, 0.0).plus_i_scaled(self.at(x.simd, reach), x)
    }
}

/// Multiplies by i·ω and adds another transformed tile.
#[derive(Clone, Copy)]
pub struct Added<'a, S: Simd> {
    pub frequencies: Frequencies<'a>,
    pub other: &'a [Cell<S>],
    pub rings: usize,
}

impl<S: Simd> Multiplier<S> for Added<'_, S> {
    #[inline(always)]
    fn on_ring(self, ring: usize) -> Self {
        Self { frequencies: self.frequencies.of_ring(ring, S::F64_LANES), other: &self.other[ring..], ..self }
    }

    #[inline(always)]
    fn apply(self, position: usize, reach: Reach, x: Pair<S>) -> Pair<S> {
        Pair::new(x.simd, self.other[position * self.rings]).plus_i_scaled(self.frequencies.at(x.simd, reach), x)
    }
}

/// Another multiplier, less γ/Nkz at each position.
#[derive(Clone, Copy)]
pub struct Damped<'a, M>(pub M, pub &'a [f64]);

impl<S: Simd, M: Multiplier<S>> Multiplier<S> for Damped<'_, M> {
    #[inline(always)]
    fn on_ring(self, ring: usize) -> Self {
        Self(self.0.on_ring(ring), self.1)
    }

    #[inline(always)]
    fn apply(self, position: usize, reach: Reach, x: Pair<S>) -> Pair<S> {
        self.0.apply(position, reach, x).plus(-self.1[position], x)
    }
}

/// Multiplies by `solved`/(1 − a·(i·ω − γ)) + `given`. Without `DAMPED`, γ is 0.
#[derive(Clone, Copy)]
pub struct Resolvent<'a, const DAMPED: bool> {
    pub frequencies: Frequencies<'a>,
    /// γ/Nkz at each position.
    pub damping: &'a [f64],
    /// a·Nkz.
    pub a: f64,
    /// Both over Nkz.
    pub solved: f64,
    pub given: f64,
}

impl<S: Simd, const DAMPED: bool> Multiplier<S> for Resolvent<'_, DAMPED> {
    #[inline(always)]
    fn on_ring(self, ring: usize) -> Self {
        Self { frequencies: self.frequencies.of_ring(ring, S::F64_LANES), ..self }
    }

    #[inline(always)]
    fn apply(self, position: usize, reach: Reach, x: Pair<S>) -> Pair<S> {
        let simd = x.simd;
        let real = if DAMPED { 1.0 + self.a * self.damping[position] } else { 1.0 };
        let angle = simd.mul_f64s(simd.splat_f64s(self.a), self.frequencies.at(simd, reach));
        let square = mul_add(simd, angle, angle, simd.splat_f64s(real * real));
        let share = simd.div_f64s(simd.splat_f64s(self.solved), square);
        let given = simd.splat_f64s(self.given);
        let along =
            if DAMPED { mul_add(simd, share, simd.splat_f64s(real), given) } else { simd.add_f64s(share, given) };
        x.scaled(along).plus_i_scaled(simd.mul_f64s(share, angle), x)
    }
}
