//! The φ-functions of a number: φ₀ = eᶻ, and φₖ₊₁(z) = (φₖ(z) − 1/k!)/z.

use faer::c64;

/// Within this distance of 0 the recurrence cancels, so φ₃ comes from its series.
const SERIES_REACH: f64 = 2.0;
/// The last factorial of the series φ₃ = Σ zᵏ/(k + 3)!, whose term is below rounding at that distance.
const LAST_FACTORIAL: u32 = 24;

/// φ₁, φ₂ and φ₃.
pub fn phi(z: c64) -> [c64; 3] {
    if z.norm_sqr() < SERIES_REACH * SERIES_REACH {
        let third = (4..=LAST_FACTORIAL).rev().fold(c64::from(1.0), |sum, k| 1.0 + z * sum / f64::from(k)) / 6.0;
        let second = 0.5 + z * third;
        return [1.0 + z * second, second, third];
    }
    let inverse = z.finv();
    let first = (z.exp() - 1.0) * inverse;
    let second = (first - 1.0) * inverse;
    [first, second, (second - 0.5) * inverse]
}
