//! The stability polynomial R = w₄·P of ROCK4, where P is orthogonal on \[−L, δ\] for the weight w₄²/√(1 − x²).

use std::f64::consts::PI;

/// The most that |R| reaches again after it has fallen from 1.
pub const DAMPING: f64 = 0.95;

/// A polynomial of degree 4, or a Taylor series up to that degree, from the constant term up.
type Quartic = [f64; 5];

/// One step Pⱼ = (μz + 1 + κ)·Pⱼ₋₁ − κ·Pⱼ₋₂ of the recurrence, which keeps Pⱼ(0) = 1.
#[derive(Clone, Copy)]
pub struct Link {
    pub mu: f64,
    pub kappa: f64,
}

impl Link {
    /// The next member, from the product of z with the last one, the last one, and the one before.
    pub fn next(self, slope: f64, last: f64, before: f64) -> f64 {
        self.mu * slope + last + self.kappa * (last - before)
    }
}

pub struct Polynomial {
    pub links: Vec<Link>,
    pub w4: Quartic,
    /// L: |R| stays below 1 on \[−L, 0\].
    pub interval: f64,
}

impl Polynomial {
    /// The polynomial of degree `stages` with the longest interval.
    ///
    /// A larger δ lowers the first ripple of R and raises the last. So at the best (L, δ) both touch the damping, and
    /// Newton's method finds that point.
    pub fn optimal(stages: usize) -> Self {
        let excess = |interval: f64, overhang: f64| {
            let trial = Self::on(stages, interval, overhang);
            [trial.first_ripple() - DAMPING, trial.at(-interval).abs() - DAMPING]
        };
        let (mut interval, mut overhang) = (0.353 * (stages * stages) as f64 - 2.85, 0.18);
        for _ in 0..12 {
            let [f, g] = excess(interval, overhang);
            if f.abs().max(g.abs()) < 1e-9 {
                break;
            }
            let (dl, dd) = (1e-6 * interval, 1e-5);
            let ([fl, gl], [fd, gd]) = (excess(interval + dl, overhang), excess(interval, overhang + dd));
            let determinant = (fl - f) * (gd - g) - (fd - f) * (gl - g);
            interval -= dl * (f * (gd - g) - g * (fd - f)) / determinant;
            overhang -= dd * (g * (fl - f) - f * (gl - g)) / determinant;
        }
        Self::on(stages, interval, overhang)
    }

    /// R(z).
    pub fn at(&self, z: f64) -> f64 {
        let (last, _) =
            self.links.iter().fold((1.0, 1.0), |(last, before), link| (link.next(z * last, last, before), last));
        last * evaluate(&self.w4, z)
    }

    /// Finds P from w₄, and w₄ from P, until they agree.
    fn on(stages: usize, interval: f64, overhang: f64) -> Self {
        let count = stages + 4;
        let node = |k: usize| {
            (overhang - interval + (overhang + interval) * (PI * (k as f64 + 0.5) / count as f64).cos()) / 2.0
        };
        let nodes: Vec<f64> = (0..count).map(node).collect();
        let (mut links, mut w4) = (Vec::new(), exponential(0.7));
        for _ in 0..14 {
            links = stieltjes(&nodes, &w4, stages - 4);
            w4 = fourth_order_factor(&links);
        }
        Self { links, w4, interval }
    }

    /// The first maximum of |R| past its dip near z = −2.3.
    fn first_ripple(&self) -> f64 {
        let height = |z: f64| self.at(z).abs();
        let (mut z, mut stride) = (-3.0, -0.25_f64);
        while stride.abs() > 1e-7 && z > -2.0 * self.interval {
            if height(z + stride) > height(z) { z += stride } else { stride /= -2.0 }
        }
        height(z)
    }
}

pub fn evaluate(polynomial: &Quartic, z: f64) -> f64 {
    polynomial.iter().rev().fold(0.0, |sum, coefficient| sum * z + coefficient)
}

fn exponential(rate: f64) -> Quartic {
    [1.0, rate, rate.powi(2) / 2.0, rate.powi(3) / 6.0, rate.powi(4) / 24.0]
}

/// The recurrence of the polynomials that are orthogonal on these Gauss-Chebyshev nodes for the weight w₄².
fn stieltjes(nodes: &[f64], w4: &Quartic, degree: usize) -> Vec<Link> {
    // Each node holds the last two polynomials, times w₄.
    let mut values: Vec<(f64, f64)> = nodes.iter().map(|&z| (evaluate(w4, z), 0.0)).collect();
    let mut norm_before = f64::INFINITY;
    let link = |_| {
        let sums = |[norm, own, mixed]: [f64; 3], (z, (last, before)): (&f64, &(f64, f64))| {
            [norm + last * last, own + z * last * last, mixed + z * last * before]
        };
        let [norm, own, mixed] = nodes.iter().zip(&values).fold([0.0; 3], sums);
        let mu = -1.0 / (own / norm + mixed / norm_before);
        let link = Link { mu, kappa: mu * mixed / norm_before };
        for (z, (last, before)) in nodes.iter().zip(&mut values) {
            (*last, *before) = (link.next(z * *last, *last, *before), *last);
        }
        norm_before = norm;
        link
    };
    (0..degree).map(link).collect()
}

/// The Taylor polynomial of eᶻ/P.
fn fourth_order_factor(links: &[Link]) -> Quartic {
    let one = exponential(0.0);
    let (p, _) = links.iter().fold((one, one), |(last, before), link| {
        (std::array::from_fn(|k| link.next(if k == 0 { 0.0 } else { last[k - 1] }, last[k], before[k])), last)
    });
    let mut w4 = exponential(1.0);
    for k in 1..5 {
        w4[k] -= (0..k).map(|i| w4[i] * p[k - i]).sum::<f64>();
    }
    w4
}
