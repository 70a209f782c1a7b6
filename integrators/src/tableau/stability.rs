//! The stability function R(z) = 1 + z·bᵀ(I − zA)⁻¹·1 along the axes.
//!
//! Near the origin |R(iy)| − 1 is far below rounding, so there it comes from the series of R − eᶻ, whose terms up to the
//! order are known to vanish.

use faer::c64;

use super::butcher::{Butcher, Half};
use super::number::{Number, allowance};

/// An axis is scanned over this range, at points this factor apart.
const NEAREST: f64 = 1e-3;
const FURTHEST: f64 = 1e8;
const FACTOR: f64 = 1.002;
const SERIES_TERMS: usize = 80;
/// The share of a result that rounding may have changed.
const ROUNDING: f64 = 1e-14;

/// R(z) for these weights.
pub fn amplification(a: &[Vec<f64>], b: &[f64], z: c64) -> c64 {
    let mut stages: Vec<c64> = Vec::with_capacity(b.len());
    let sum = |weights: &[f64], stages: &[c64]| 1.0 + z * stages.iter().zip(weights).map(|(y, w)| y * w).sum::<c64>();
    for (i, row) in a.iter().enumerate() {
        stages.push(sum(row, &stages) / (1.0 - z * row[i]));
    }
    sum(b, &stages)
}

struct StabilityFunction {
    half: Half<f64>,
    /// The coefficients of R(z) − eᶻ.
    series: Vec<f64>,
}

impl StabilityFunction {
    fn new(half: Half<f64>, order: u32) -> Self {
        let (mut powers, mut exact, mut series) = (vec![1.0; half.b.len()], 1.0, vec![0.0]);
        for k in 1..SERIES_TERMS {
            let dot = |row: &Vec<f64>| row.iter().zip(&powers).map(|(a, x)| a * x).sum::<f64>();
            exact /= k as f64;
            series.push(if k <= order as usize { 0.0 } else { dot(&half.b) - exact });
            powers = half.a.iter().map(dot).collect();
        }
        Self { half, series }
    }

    fn at(&self, z: c64) -> c64 {
        amplification(&self.half.a, &self.half.b, z)
    }

    /// |R(z)|² − 1, and its rounding.
    fn excess(&self, z: c64, by_series: bool) -> (f64, f64) {
        if !by_series {
            return (self.at(z).norm_sqr() - 1.0, ROUNDING * (1.0 + z.norm()));
        }
        let gap = self.series.iter().rev().fold(c64::new(0.0, 0.0), |sum, term| sum * z + term);
        ((2.0 * z.re).exp_m1() + 2.0 * (z.exp().conj() * gap).re + gap.norm_sqr(), ROUNDING * gap.norm())
    }
}

/// The stability region of one half.
pub struct Region {
    function: StabilityFunction,
    variants: Vec<StabilityFunction>,
    diagonal: Vec<f64>,
}

impl Region {
    pub fn of(half: &Butcher<Number>, order: u32) -> Self {
        let only = |mut values: Butcher<f64>| values.0.swap_remove(0);
        Self::new(only(half.values()), half.variants().into_iter().map(only), order)
    }

    /// The variants are those that could be printed with the same digits.
    pub fn new(half: Half<f64>, variants: impl Iterator<Item = Half<f64>>, order: u32) -> Self {
        let function = StabilityFunction::new(half, order);
        let diagonal = function.half.a.iter().enumerate().map(|(i, row)| row[i]).collect();
        Self { function, variants: variants.map(|variant| StabilityFunction::new(variant, order)).collect(), diagonal }
    }

    pub fn real_interval(&self) -> f64 {
        self.interval(c64::new(-1.0, 0.0))
    }

    pub fn imaginary_interval(&self) -> f64 {
        self.interval(c64::new(0.0, 1.0))
    }

    /// With no pole to the left of it, R is largest on the imaginary axis.
    pub fn is_a_stable(&self) -> bool {
        self.diagonal.iter().all(|&gamma| gamma >= 0.0) && self.imaginary_interval().is_infinite()
    }

    pub fn vanishes_at_infinity(&self) -> bool {
        let far = 1e4 / self.diagonal.iter().copied().filter(|&gamma| gamma > 0.0).fold(1.0, f64::min);
        // R approaches its limit as 1/z, which Richardson's rule removes.
        let limit =
            |function: &StabilityFunction| (2.0 * function.at((-2.0 * far).into()) - function.at((-far).into())).re;
        let own = limit(&self.function);
        own.abs() <= 1e-5 + allowance(self.variants.iter().map(|variant| (limit(variant) - own).powi(2)).sum())
    }

    /// Where |R| first exceeds 1 by more than the digits leave open. It is 0 unless |R| was surely below 1 before.
    fn interval(&self, direction: c64) -> f64 {
        let series_reach = self.diagonal.iter().map(|gamma| 0.25 / gamma.abs()).fold(1.0, f64::min);
        let excess = |function: &StabilityFunction, x: f64| function.excess(direction * x, x <= series_reach);
        let is_surely = |sign: f64, x: f64| {
            let (own, rounding) = excess(&self.function, x);
            let squares = || self.variants.iter().map(|variant| (excess(variant, x).0 - own).powi(2)).sum();
            !own.is_finite() && sign > 0.0 || sign * own > rounding && sign * own > rounding + allowance(squares())
        };
        let point = |k: i32| NEAREST * FACTOR.powi(k);
        let Some(outside) = (0..).take_while(|&k| point(k) < FURTHEST).find(|&k| is_surely(1.0, point(k))) else {
            return f64::INFINITY;
        };
        let Some(inside) = (0..outside).rfind(|&k| is_surely(-1.0, point(k))) else { return 0.0 };
        let (mut stable, mut unstable) = (point(inside), point(outside));
        for _ in 0..60 {
            let middle = f64::midpoint(stable, unstable);
            if excess(&self.function, middle).0 <= 0.0 { stable = middle } else { unstable = middle }
        }
        stable
    }
}
