//! Sums of φ-functions by Krylov projection, adaptive in the dimension and in substeps, as in Gaudreault, Rainwater
//! and Tokman's KIOPS.
//!
//! Σ φₖ(hJ)·bₖ is the value at s = 1 of w′ = hJ·w + b₁ + s·b₂ + s²/2·b₃ from w = 0. Three more unknowns, the powers of
//! s, make that one linear system without a source, whose exponential is projected.

use faer::Mat;

use super::dense::Exponential;
use crate::linear::gmres::Point;
use crate::vector::{self, Term, Vector};
use crate::{Counted, Error};

const POWERS: usize = 3;
const MOST_DIMENSIONS: usize = 32;
pub const MOST_VECTORS: usize = MOST_DIMENSIONS + 1;
/// A new vector is made orthogonal to so many before it. A small system affords them all, and then ends exactly.
const NEIGHBOURS: usize = 2;
const SMALL_SYSTEM: usize = 100;
const MOST_SUBSTEPS: usize = 100;
/// A new direction that is this much smaller than the product it came from is rounding.
const BREAKDOWN: f64 = 1e-15;
const NOT_CONVERGED: Error = Error::NotConverged("the Krylov projection");

pub struct Phi<'a> {
    system: &'a Counted<'a>,
    tolerance: f64,
    /// Each vector is allocated when it is first needed.
    basis: Vec<Vector>,
    /// The further unknowns of each.
    powers: [[f64; POWERS]; MOST_VECTORS],
    hessenberg: Mat<f64>,
    exponential: Exponential,
    coordinates: [f64; MOST_VECTORS],
    /// The dimension that the last sum with each highest function needed.
    needed: [usize; POWERS],
}

/// The linear system of one sum.
#[derive(Clone, Copy)]
struct Flow<'v> {
    at: Point<'v>,
    h: f64,
    /// The bₖ up to the last that is not zero.
    sources: &'v [Term<'v>],
    /// The powers are kept in this unit, so that they weigh as much as w.
    unit: f64,
}

impl<'a> Phi<'a> {
    pub fn new(system: &'a Counted<'a>, tolerance: f64) -> Self {
        let mut basis = Vec::with_capacity(MOST_VECTORS);
        basis.push(Vector::zeros(system.dimension()));
        Self {
            system,
            tolerance,
            basis,
            powers: [[0.0; POWERS]; MOST_VECTORS],
            hessenberg: Mat::zeros(MOST_VECTORS, MOST_VECTORS),
            exponential: Exponential::new(MOST_VECTORS),
            coordinates: [0.0; MOST_VECTORS],
            needed: [0; POWERS],
        }
    }

    /// Writes Σ φₖ(hJ)·bₖ to `w`. A term with the weight 0 is not read.
    pub fn sum(&mut self, at: Point, h: f64, sources: [Term; POWERS], w: &mut [f64]) -> Result<(), Error> {
        vector::combine(w, &[]);
        let sizes = sources.map(|(weight, b)| if weight == 0.0 { 0.0 } else { weight.abs() * vector::norm(b) });
        let Some(highest) = sizes.iter().rposition(|&size| size != 0.0) else { return Ok(()) };
        let flow = Flow { at, h, sources: &sources[..=highest], unit: sizes.iter().sum() };
        if !flow.unit.is_finite() {
            return Err(NOT_CONVERGED);
        }
        let mut s = 0.0;
        for _ in 0..MOST_SUBSTEPS {
            let tau = self.advance(flow, s, w)?;
            if tau == 1.0 - s {
                return Ok(());
            }
            s += tau;
        }
        Err(NOT_CONVERGED)
    }

    /// Takes w from s as far toward 1 as one projection reaches, and gives that distance.
    fn advance(&mut self, flow: Flow, s: f64, w: &mut [f64]) -> Result<f64, Error> {
        let highest = flow.sources.len() - 1;
        let powers: [f64; POWERS] =
            std::array::from_fn(|k| f64::from(k <= highest) * flow.unit * [1.0, s, s * s / 2.0][k]);
        let length = vector::norm(w).hypot(length_of(&powers));
        vector::combine(&mut self.basis[0], &[(1.0 / length, w)]);
        self.powers[0] = powers.map(|power| power / length);
        self.hessenberg.fill(0.0);

        // The powers must all have entered before the residual says anything.
        let first_check = self.needed[highest].saturating_sub(1).max(highest + 2);
        let (mut tau, mut dimension) = (1.0 - s, 0);
        loop {
            let complete = self.extend(flow, dimension, s == 0.0)?;
            dimension += 1;
            let due = dimension >= first_check && (dimension - first_check).is_multiple_of(2);
            if !(due || complete || dimension == MOST_DIMENSIONS) {
                continue;
            }
            // The error is about the last coordinate's share of the result.
            let last = self.system.error_norm(&self.basis[dimension], flow.at.y, flow.at.y, self.tolerance);
            let mut error = length * last * self.project(dimension, tau) / tau;
            while dimension == MOST_DIMENSIONS && !complete && (error > 1.0 || error.is_nan()) && tau > 1e-6 {
                tau *= (0.8 / error).powf(3.0 / dimension as f64).max(0.3);
                error = length * last * self.project(dimension, tau) / tau;
            }
            if error <= 1.0 || complete {
                break;
            } else if dimension == MOST_DIMENSIONS {
                return Err(NOT_CONVERGED);
            }
        }
        self.needed[highest] = dimension;
        let terms = self.coordinates[..=dimension].iter().zip(&self.basis).map(|(c, v)| (length * c, &v[..]));
        vector::accumulate(w, 0.0, terms);
        Ok(tau)
    }

    /// Finds the coordinates at τ, and gives the size of the last.
    fn project(&mut self, dimension: usize, tau: f64) -> f64 {
        let square = self.hessenberg.submatrix(0, 0, dimension + 1, dimension + 1);
        self.exponential.first_column(square, tau, &mut self.coordinates);
        self.coordinates[dimension].abs()
    }

    /// One Arnoldi step from vector k. True if the basis already holds the solution.
    fn extend(&mut self, Flow { at, h, sources, unit }: Flow, k: usize, from_zero: bool) -> Result<bool, Error> {
        if self.basis.len() == k + 1 {
            self.basis.push(Vector::zeros(self.system.dimension()));
        }
        let ((known, [new, ..]), from) = (self.basis.split_at_mut(k + 1), self.powers[k]) else { unreachable!() };
        let is_zero = from_zero && sources.len() > k && sources[..k].iter().all(|source| source.0 == 0.0);
        if !is_zero {
            self.system.jac_vec_with_slope(at.t, at.y, at.slope.unwrap_or_default(), &known[k], new);
            self.system.add_linear_iters(1);
        }
        let fed = sources
            .iter()
            .zip(from)
            .filter(|(source, _)| source.0 != 0.0)
            .map(|(&(weight, b), power)| (weight * power / unit, b));
        vector::accumulate(new, if is_zero { 0.0 } else { h }, fed.filter(|term| term.0 != 0.0));
        let mut powers = [0.0; POWERS];
        powers[1..sources.len()].copy_from_slice(&from[..sources.len() - 1]);

        let small = self.system.unknowns() <= SMALL_SYSTEM;
        let first = if small { 0 } else { (k + 1).saturating_sub(NEIGHBOURS) };
        for _ in 0..1 + usize::from(small) {
            let overlaps = &mut self.coordinates[first..=k];
            vector::dots(new, |j| &known[first + j], overlaps);
            for (overlap, other) in overlaps.iter_mut().zip(&self.powers[first..]) {
                *overlap += powers.iter().zip(other).map(|(a, b)| a * b).sum::<f64>();
            }
            for (j, overlap) in (first..).zip(&*overlaps) {
                self.hessenberg[(j, k)] += overlap;
                powers.iter_mut().zip(self.powers[j]).for_each(|(power, other)| *power -= overlap * other);
            }
            vector::accumulate(new, 1.0, overlaps.iter().zip(&known[first..]).map(|(c, v)| (-c, &v[..])));
        }
        let length = vector::norm(new).hypot(length_of(&powers));
        if !length.is_finite() {
            return Err(NOT_CONVERGED);
        }
        let spans_all = small && k + 1 == self.system.unknowns() + sources.len();
        let complete = spans_all || length <= BREAKDOWN * self.hessenberg.col(k).norm_l2();
        let factor = if complete { 0.0 } else { 1.0 / length };
        vector::update(new, factor, &[]);
        self.powers[k + 1] = powers.map(|power| factor * power);
        self.hessenberg[(k + 1, k)] = if complete { 0.0 } else { length };
        Ok(complete)
    }
}

fn length_of(powers: &[f64; POWERS]) -> f64 {
    powers.iter().fold(0.0, |length, power| power.hypot(length))
}
