//! The past of a run, as backward differences at equal steps.

use crate::counted::Allowance;
use crate::vector::{self, Vector};

pub const HIGHEST_ORDER: usize = 5;
const DIFFERENCES: usize = HIGHEST_ORDER + 1;

/// Shampine and Reichelt's κ for each order from 0, by which their NDF differs from the BDF.
const KAPPA: [f64; DIFFERENCES] = [0.0, -0.1850, -1.0 / 9.0, -0.0823, -0.0415, 0.0];
/// γₖ = 1 + 1/2 + … + 1/k.
const HARMONIC: [f64; DIFFERENCES] = [0.0, 1.0, 3.0 / 2.0, 11.0 / 6.0, 25.0 / 12.0, 137.0 / 60.0];

/// The local error at order k is this times ∇ᵏ⁺¹y.
pub fn error_constant(order: usize) -> f64 {
    KAPPA[order] * HARMONIC[order] + 1.0 / (order + 1) as f64
}

/// A linear map of the differences, in which each new one depends on itself and the higher ones.
type Triangle = [[f64; DIFFERENCES]; DIFFERENCES];

pub struct History {
    order: usize,
    h: f64,
    y: Vector,
    /// ∇y to ∇ᵏy at order k, and then the last step's correction, which is ∇ᵏ⁺¹y.
    differences: [Vector; DIFFERENCES],
    /// Whether ∇y to ∇ᵏy still lack that correction. The next pass that reads them adds it.
    is_behind: bool,
}

/// What a prediction writes.
pub struct Prediction<'a> {
    pub y: &'a mut [f64],
    pub psi: &'a mut [f64],
    pub weights: &'a mut [f64],
}

impl History {
    /// At order 1, where `change` is h·y′.
    pub fn new(y: &[f64], h: f64, change: Vector) -> Self {
        let mut change = Some(change);
        let differences = std::array::from_fn(|_| change.take().unwrap_or_else(|| Vector::zeros(y.len())));
        Self { order: 1, h, y: Vector::from_slice(y), differences, is_behind: false }
    }

    pub fn order(&self) -> usize {
        self.order
    }

    pub fn h(&self) -> f64 {
        self.h
    }

    pub fn y(&self) -> &[f64] {
        &self.y
    }

    pub fn y_mut(&mut self) -> &mut [f64] {
        &mut self.y
    }

    fn alpha(&self) -> f64 {
        1.0 / ((1.0 - KAPPA[self.order]) * HARMONIC[self.order])
    }

    /// The factor of F in the corrector's equation.
    pub fn gamma(&self) -> f64 {
        self.alpha() * self.h
    }

    /// The terms of ψ = α·Σ γⱼ∇ʲy, after a prediction.
    pub fn psi(&self) -> impl Iterator<Item = vector::Term<'_>> {
        (1..=self.order).map(|j| (self.alpha() * HARMONIC[j], &self.differences[j - 1][..]))
    }

    /// ∇ᵏy and ∇ᵏ⁺¹y, after a prediction.
    pub fn highest(&self) -> [&[f64]; 2] {
        [&self.differences[self.order - 1], &self.differences[self.order]]
    }

    /// Writes the prediction y + Σ ∇ʲy, its error weights and ψ, in one pass.
    pub fn predict(&mut self, allowance: Allowance, prediction: Prediction) {
        match self.order {
            1 => self.predict_with::<4>(allowance, prediction),
            2 => self.predict_with::<5>(allowance, prediction),
            3 => self.predict_with::<6>(allowance, prediction),
            4 => self.predict_with::<7>(allowance, prediction),
            _ => self.predict_with::<8>(allowance, prediction),
        }
    }

    /// It writes M vectors: the three of the prediction, and then the differences.
    fn predict_with<const M: usize>(&mut self, allowance: Allowance, Prediction { y, psi, weights }: Prediction) {
        let (alpha, lacking) = (self.alpha(), f64::from(std::mem::take(&mut self.is_behind)));
        let (differences, correction) = self.differences.split_at_mut(self.order);
        let outs = first([y, psi, weights].into_iter().chain(differences.iter_mut().map(|v| &mut v[..])));
        let (y, correction) = (&self.y[..], &correction[0][..]);
        vector::sweep::<M, 0>(y.len(), outs, &|piece, outs| {
            let inputs = [piece.of(y), piece.of(correction), allowance.scales(piece)];
            piece.zip(
                outs,
                inputs,
                &[],
                #[inline(always)]
                move |outs, [y, correction, scale], _| {
                    let (mut higher, mut change, mut psi) = (correction, 0.0, 0.0);
                    for step in 0..M - 3 {
                        let j = M - 3 - step;
                        higher = outs[j + 2] + lacking * higher;
                        outs[j + 2] = higher;
                        change += higher;
                        psi += HARMONIC[j] * higher;
                    }
                    (outs[0], outs[1], outs[2]) = (y + change, alpha * psi, allowance.weight(scale, y + change));
                    []
                },
            )
        });
    }

    /// Takes the result of a step and its correction, and leaves work space in their place.
    pub fn accept(&mut self, y: &mut Vector, correction: &mut Vector) {
        std::mem::swap(&mut self.y, y);
        std::mem::swap(&mut self.differences[self.order], correction);
        self.is_behind = true;
    }

    /// Moves to the differences of the same polynomial at steps of h. The order may rise by one, straight after a step.
    pub fn change(&mut self, order: usize, h: f64) {
        // Row m holds the factors of the differences in the value m new steps back, and is then differenced.
        let mut rows: Triangle = std::array::from_fn(|m| newton_basis(-(m as f64) * h / self.h, order));
        let mut map = Triangle::default();
        for (i, new) in map.iter_mut().enumerate().take(order) {
            for m in 0..order - i {
                rows[m] = std::array::from_fn(|j| rows[m][j] - rows[m + 1][j]);
            }
            // A difference of higher order than a polynomial's degree is zero, but for rounding.
            rows[0][..i].fill(0.0);
            *new = self.on_stored(rows[0]);
        }
        match self.stored() {
            1 => self.transform::<1>(&map),
            2 => self.transform::<2>(&map),
            3 => self.transform::<3>(&map),
            4 => self.transform::<4>(&map),
            5 => self.transform::<5>(&map),
            _ => self.transform::<6>(&map),
        }
        (self.order, self.h, self.is_behind) = (order, h, false);
    }

    fn transform<const M: usize>(&mut self, map: &Triangle) {
        let map = *map;
        vector::pass::<M, 0, 0>(
            first(self.differences.iter_mut().map(|v| &mut v[..])),
            [],
            &[],
            #[inline(always)]
            move |differences, [], _| {
                for i in 0..M {
                    let mut sum = 0.0;
                    for j in 0..M {
                        if j >= i {
                            sum += map[i][j] * differences[j];
                        }
                    }
                    differences[i] = sum;
                }
                []
            },
        );
    }

    /// Writes the state at this many steps from the latest one: between −1 and 0.
    pub fn interpolate(&self, steps: f64, out: &mut [f64]) {
        let factors = self.on_stored(newton_basis(steps, self.order));
        let terms = factors.into_iter().zip(self.differences.iter().map(|v| &v[..])).take(self.stored());
        vector::accumulate(out, 0.0, terms.rev().chain([(1.0, self.y())]));
    }

    /// How many of the vectors the true differences depend on.
    fn stored(&self) -> usize {
        self.order + usize::from(self.is_behind)
    }

    /// A combination of the true differences, as one of the vectors that are stored.
    fn on_stored(&self, mut factors: [f64; DIFFERENCES]) -> [f64; DIFFERENCES] {
        if self.is_behind {
            (1..DIFFERENCES).for_each(|j| factors[j] += factors[j - 1]);
        }
        factors
    }
}

/// The factors s, s(s + 1)/2, … of ∇y to ∇ᵏy in the polynomial's value s steps on.
fn newton_basis(steps: f64, order: usize) -> [f64; DIFFERENCES] {
    let mut product = 1.0;
    std::array::from_fn(|j| {
        product *= if j < order { (steps + j as f64) / (j + 1) as f64 } else { 0.0 };
        product
    })
}

fn first<'a, const M: usize>(mut vectors: impl Iterator<Item = &'a mut [f64]>) -> [&'a mut [f64]; M] {
    std::array::from_fn(|_| vectors.next().expect("there are enough vectors for the order"))
}
