//! The orthogonal Bessel transform between |kr| and the ring radius ρ, in whose basis a state is stored.
//!
//! A state holds g = c·Qᵀ√k·f for each sign of kr, and its entries over kr are called rings. In that basis the density
//! reads the first ring alone, U needs no Bessel transform, and Tr has one dense product over the rings. The constant c
//! gives the emitter's g the size of its f, so a tolerance means about the same for both.

use std::f64::consts::PI;

use faer::Mat;

use super::mixing::Mixing;

/// g = c·Qᵀ√k·f for each sign of kr, with a constant c.
pub struct Bessel {
    /// The ring radii ρₚ. The first is 0.
    pub radii: Vec<f64>,
    /// From f to g.
    pub to_rings: Mixing,
    /// From g to f.
    pub to_kr: Mixing,
    /// 1/c², which makes Σ k·f² of Σ g².
    pub square_weight: f64,
}

impl Bessel {
    /// For the positive wave numbers `k`, which are the centres of cells of this width.
    ///
    /// The constant c gives g the size of f for the `typical` rows over |kr|, so that one tolerance suits both.
    pub fn new(k: &[f64], width: f64, typical: &[f64]) -> Self {
        let count = k.len();
        let radii: Vec<_> = (0..count).map(|p| zero_of_j1(p) / (2.0 * count as f64 * width)).collect();
        if count == 1 {
            let same = Mixing::new(1, |_, _| 1.0);
            return Self { radii, to_rings: same.clone(), to_kr: same, square_weight: k[0] };
        }
        let factors = Mat::from_fn(count, count, |q, p| k[q].sqrt() * libm::j0(2.0 * k[q] * radii[p])).qr();
        let (orthogonal, triangle) = (factors.compute_Q(), factors.R());
        let entry = |q: usize, p: usize| orthogonal[(q, p)] * triangle[(p, p)].signum();
        let square_weight = mean_wave_number(k, typical);
        let root = |q: usize| (k[q] / square_weight).sqrt();
        Self {
            radii,
            to_rings: Mixing::new(count, |q, p| entry(q, p) * root(q)),
            to_kr: Mixing::new(count, |p, q| entry(q, p) / root(q)),
            square_weight,
        }
    }

    /// The factor that makes Σ w·f of the first ring, for weights w in proportion to k. The other rings add nothing to
    /// that sum, because they are orthogonal to J₀(0).
    pub fn first_ring_weight(&self, weights: &[f64]) -> f64 {
        weights.iter().enumerate().map(|(q, w)| w * self.to_kr.entry(0, q)).sum()
    }

    /// What a diagonal matrix over |kr| becomes on the rings.
    pub fn on_rings(&self, diagonal: &[f64]) -> Mixing {
        let term = |from, to, q: usize| self.to_kr.entry(from, q) * diagonal[q] * self.to_rings.entry(q, to);
        Mixing::new(diagonal.len(), |from, to| (0..diagonal.len()).map(|q| term(from, to, q)).sum())
    }
}

/// Σ k·f² over Σ f², or the first k where that has no value.
fn mean_wave_number(k: &[f64], rows: &[f64]) -> f64 {
    let largest = rows.iter().fold(0.0, |largest: f64, f| largest.max(f.abs()));
    let squares = || rows.iter().map(|f| (f / largest).powi(2));
    let mean = squares().zip(k.iter().cycle()).map(|(square, k)| k * square).sum::<f64>() / squares().sum::<f64>();
    if mean.is_normal() { mean } else { k[0] }
}

/// The p-th zero of J₁, counting the origin as the 0th: Newton's method from McMahon's estimate.
fn zero_of_j1(p: usize) -> f64 {
    if p == 0 {
        return 0.0;
    }
    let beta = (p as f64 + 0.25) * PI;
    (0..5).fold(beta - 0.375 / beta, |x, _| x - libm::j1(x) / (libm::j0(x) - libm::j1(x) / x))
}
