//! Arithmetic on both signs of kr at once.

use std::ops::{Add, Mul, Sub};

use pulp::Simd;

use super::{Cell, computed_here, mul_add, mul_sub, unrolled};

/// In registers: a [`Cell`], as a complex number with the inward value for its real part.
///
/// A filter treats both signs of kr alike, so one complex transform serves the two real rows.
#[derive(Clone, Copy)]
pub struct Pair<S: Simd> {
    pub simd: S,
    pub re: S::f64s,
    pub im: S::f64s,
}

impl<S: Simd> Pair<S> {
    #[inline(always)]
    pub fn new(simd: S, [re, im]: Cell<S>) -> Self {
        Self { simd, re, im }
    }

    #[inline(always)]
    pub fn each<const N: usize>(simd: S, cells: &[Cell<S>; N]) -> [Self; N] {
        let mut pairs = [Self::new(simd, cells[0]); N];
        unrolled!(k < N, pairs[k] = Self::new(simd, cells[k]));
        pairs
    }

    #[inline(always)]
    pub fn splat(simd: S, value: f64) -> Self {
        Self::new(simd, [simd.splat_f64s(value); 2])
    }

    #[inline(always)]
    pub fn cell(self) -> Cell<S> {
        [self.re, self.im]
    }

    /// See [`computed_here`].
    #[inline(always)]
    pub fn computed_here(self) -> Self {
        Self::new(self.simd, [computed_here::<S>(self.re), computed_here::<S>(self.im)])
    }

    /// Swapping the parts before and after a forward transform makes it the backward one.
    #[inline(always)]
    pub fn swapped(self) -> Self {
        Self::new(self.simd, [self.im, self.re])
    }

    #[inline(always)]
    pub fn scaled(self, factor: S::f64s) -> Self {
        Self::new(self.simd, [self.simd.mul_f64s(factor, self.re), self.simd.mul_f64s(factor, self.im)])
    }

    /// self + factor·x.
    #[inline(always)]
    pub fn plus_scaled(self, factor: S::f64s, x: Self) -> Self {
        let simd = self.simd;
        Self::new(simd, [mul_add(simd, factor, x.re, self.re), mul_add(simd, factor, x.im, self.im)])
    }

    /// self + factor·x.
    #[inline(always)]
    pub fn plus(self, factor: f64, x: Self) -> Self {
        self.plus_scaled(self.simd.splat_f64s(factor), x)
    }

    /// self − factor·x.
    #[inline(always)]
    pub fn minus(self, factor: f64, x: Self) -> Self {
        let (simd, factor) = (self.simd, self.simd.splat_f64s(factor));
        Self::new(simd, [mul_sub(simd, factor, x.re, self.re), mul_sub(simd, factor, x.im, self.im)])
    }

    /// self − i·factor·x.
    #[inline(always)]
    pub fn minus_i(self, factor: f64, x: Self) -> Self {
        self.swapped().plus_i(factor, x.swapped()).swapped()
    }

    /// self + i·factor·x.
    #[inline(always)]
    pub fn plus_i_scaled(self, factor: S::f64s, x: Self) -> Self {
        let simd = self.simd;
        let re = mul_sub(simd, factor, x.im, self.re);
        Self::new(simd, [re, mul_add(simd, factor, x.re, self.im)])
    }

    /// self + i·factor·x.
    #[inline(always)]
    pub fn plus_i(self, factor: f64, x: Self) -> Self {
        self.plus_i_scaled(self.simd.splat_f64s(factor), x)
    }

    /// self − i·x and self + i·x.
    #[inline(always)]
    pub fn minus_plus_i(self, x: Self) -> (Self, Self) {
        let simd = self.simd;
        let minus = [simd.add_f64s(self.re, x.im), simd.sub_f64s(self.im, x.re)];
        let plus = [simd.sub_f64s(self.re, x.im), simd.add_f64s(self.im, x.re)];
        (Self::new(simd, minus), Self::new(simd, plus))
    }
}

impl<S: Simd> Add for Pair<S> {
    type Output = Self;

    #[inline(always)]
    fn add(self, other: Self) -> Self {
        Self::new(self.simd, [self.simd.add_f64s(self.re, other.re), self.simd.add_f64s(self.im, other.im)])
    }
}

impl<S: Simd> Sub for Pair<S> {
    type Output = Self;

    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        Self::new(self.simd, [self.simd.sub_f64s(self.re, other.re), self.simd.sub_f64s(self.im, other.im)])
    }
}

impl<S: Simd> Mul<f64> for Pair<S> {
    type Output = Self;

    #[inline(always)]
    fn mul(self, factor: f64) -> Self {
        self.scaled(self.simd.splat_f64s(factor))
    }
}
