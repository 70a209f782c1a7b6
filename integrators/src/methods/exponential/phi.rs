//! Sums of φ-functions by Krylov projection, adaptive in the dimension and in substeps, as in Gaudreault, Rainwater
//! and Tokman's KIOPS.
//!
//! Σ φₖ(hJ)·bₖ is the value at s = 1 of w′ = hJ·w + b₁ + s·b₂ + s²/2·b₃ from w = 0. Three more unknowns, the powers of
//! s, make that one linear system without a source, whose exponential is projected.
//!
//! An Arnoldi step takes two passes. From w = 0 the first basis vectors hold only powers, and the next is a multiple of
//! a source, so those take none.
//!
//! S. Gaudreault, G. Rainwater and M. Tokman, "KIOPS: a fast adaptive Krylov subspace solver for exponential
//! integrators", Journal of Computational Physics 372 (2018) 236–255.

use faer::Mat;

use super::dense::Exponential;
use crate::counted::Allowance;
use crate::krylov::Combination;
use crate::linear::gmres::Point;
use crate::vector::{self, Term, Vector};
use crate::{Counted, Error};

const POWERS: usize = 3;
const MOST_DIMENSIONS: usize = 32;
pub const MOST_VECTORS: usize = MOST_DIMENSIONS + 1;
/// A new vector is made orthogonal to so many before it. A small system affords them all, and then ends exactly.
const NEIGHBOURS: usize = 2;
const SMALL_SYSTEM: usize = 100;
/// With so few unknowns a projection goes on until it is exact, which costs little more and saves steps.
const TINY_SYSTEM: usize = 4;
const MOST_SUBSTEPS: usize = 100;
/// A new direction that is this much smaller than the product it came from is rounding.
const BREAKDOWN: f64 = 1e-15;
const NOT_CONVERGED: Error = Error::NotConverged("the Krylov projection");

pub struct Phi<'a> {
    system: &'a Counted<'a>,
    allowance: Allowance<'a>,
    /// Each vector is allocated when it is first needed.
    basis: Vec<Vector>,
    /// The factor that gives each its true length.
    factors: [f64; MOST_VECTORS],
    /// The further unknowns of each.
    powers: [[f64; POWERS]; MOST_VECTORS],
    hessenberg: Mat<f64>,
    exponential: Exponential,
    coordinates: [f64; MOST_VECTORS],
    /// The dimension that the last sum with each highest function needed.
    needed: [usize; POWERS],
    /// About the norm of J: the largest that a projection has shown since this was last reset.
    pub stiffness: f64,
}

/// One bₖ, as a multiple of a vector.
#[derive(Clone, Copy)]
pub struct Source<'v> {
    weight: f64,
    vector: &'v [f64],
    /// The Euclidean norm of the vector.
    length: f64,
}

impl<'v> Source<'v> {
    pub const ZERO: Self = Self { weight: 0.0, vector: &[], length: 0.0 };

    pub fn new(weight: f64, vector: &'v [f64], length: f64) -> Self {
        if weight == 0.0 || length == 0.0 { Self::ZERO } else { Self { weight, vector, length } }
    }
}

/// The linear system of one sum.
#[derive(Clone, Copy)]
struct Flow<'v> {
    at: Point<'v>,
    h: f64,
    sources: [Source<'v>; POWERS],
    /// The last source that is not zero.
    highest: usize,
    /// The powers are kept in this unit, so that they weigh as much as w.
    unit: f64,
    /// The first basis vector that holds more than powers. Unless that is vector 0, it is the source before it.
    lead: usize,
}

impl<'v> Flow<'v> {
    /// Basis vector k without its factor, from the lead on.
    fn vector(&self, basis: &'v [Vector], k: usize) -> &'v [f64] {
        if k == self.lead && k > 0 { self.sources[k - 1].vector } else { &basis[k] }
    }
}

impl<'a> Phi<'a> {
    pub fn new(system: &'a Counted<'a>, tolerance: f64) -> Self {
        Self {
            system,
            allowance: system.allowance(tolerance),
            basis: (0..MOST_VECTORS).map(|_| Vector::zeros(0)).collect(),
            factors: [0.0; MOST_VECTORS],
            powers: [[0.0; POWERS]; MOST_VECTORS],
            hessenberg: Mat::zeros(MOST_VECTORS, MOST_VECTORS),
            exponential: Exponential::new(MOST_VECTORS),
            coordinates: [0.0; MOST_VECTORS],
            needed: [0; POWERS],
            stiffness: 0.0,
        }
    }

    /// Σ φₖ(hJ)·bₖ, as terms that the caller adds up in the pass that uses it.
    pub fn sum<'v>(
        &'v mut self,
        at: Point<'v>,
        h: f64,
        sources: [Source<'v>; POWERS],
    ) -> Result<Combination<'v>, Error> {
        self.allowance.renew(self.system);
        let is_given = |source: &Source| source.weight != 0.0;
        let Some((lowest, highest)) = sources.iter().position(is_given).zip(sources.iter().rposition(is_given)) else {
            return Ok(Combination::default());
        };
        let unit: f64 = sources.iter().map(|source| source.weight.abs() * source.length).sum();
        if !unit.is_finite() {
            return Err(NOT_CONVERGED);
        } else if unit == 0.0 {
            return Ok(Combination::default());
        }
        let (mut flow, mut s) = (Flow { at, h, sources, highest, unit, lead: lowest + 1 }, 0.0);
        for _ in 0..MOST_SUBSTEPS {
            let (tau, dimension) = self.advance(flow, s)?;
            let is_done = tau == 1.0 - s;
            let (coordinates, places) = (self.coordinates, flow.lead..dimension + 1);
            if is_done && places.len() <= Combination::MOST {
                return Ok(Combination::of(places.map(|k| (coordinates[k], flow.vector(&self.basis, k)))));
            }
            // The sum goes into the last vector, and from there on it is vector 0.
            self.allocate(dimension);
            let (known, [last, ..]) = self.basis.split_at_mut(dimension) else { unreachable!("there is room") };
            let stored = flow.lead == 0 || flow.lead < dimension;
            let others = places.filter(|&k| k < dimension || !stored).map(|k| (coordinates[k], flow.vector(known, k)));
            vector::accumulate(last, if stored { coordinates[dimension] } else { 0.0 }, others);
            if is_done {
                return Ok(Combination::of([(1.0, &self.basis[dimension][..])]));
            }
            self.basis.swap(0, dimension);
            (s, flow.lead) = (s + tau, 0);
        }
        Err(NOT_CONVERGED)
    }

    fn allocate(&mut self, k: usize) {
        if self.basis[k].len() != self.system.dimension() {
            self.basis[k] = Vector::zeros(self.system.dimension());
        }
    }

    /// Goes from s as far toward 1 as one projection reaches, and gives that distance and the last basis vector. The
    /// coordinates are then the weights of w there.
    fn advance(&mut self, flow: Flow, s: f64) -> Result<(f64, usize), Error> {
        let highest = flow.highest;
        let powers: [f64; POWERS] =
            std::array::from_fn(|k| f64::from(k <= highest) * flow.unit * [1.0, s, s * s / 2.0][k]);
        let length = if flow.lead == 0 { vector::norm(&self.basis[0]) } else { 0.0 }.hypot(length_of(&powers));
        (self.factors[0], self.powers[0]) = (1.0 / length, powers.map(|power| power / length));
        self.hessenberg.fill(0.0);

        // The powers must all have entered before the residual says anything.
        let first_check = self.needed[highest].saturating_sub(1).max(highest + 2);
        let first_check = if self.system.unknowns() <= TINY_SYSTEM { MOST_DIMENSIONS } else { first_check };
        let (mut tau, mut dimension) = (1.0 - s, 0_usize);
        loop {
            dimension += 1;
            let due = dimension >= first_check && (dimension - first_check).is_multiple_of(2);
            let due = due || dimension == MOST_DIMENSIONS;
            let (complete, last) = self.extend(flow, dimension - 1, due)?;
            if !(due || complete) {
                continue;
            }
            // The error is about the last coordinate's share of the result.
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
        self.stiffness = self.stiffness.max(self.hessenberg.norm_max() / flow.h);
        self.coordinates.iter_mut().zip(self.factors).for_each(|(coordinate, factor)| *coordinate *= length * factor);
        Ok((tau, dimension))
    }

    /// Finds the coordinates at τ, and gives the size of the last.
    fn project(&mut self, dimension: usize, tau: f64) -> f64 {
        let square = self.hessenberg.submatrix(0, 0, dimension + 1, dimension + 1);
        self.exponential.first_column(square, tau, &mut self.coordinates);
        self.coordinates[dimension].abs()
    }

    /// One Arnoldi step from vector k. Says whether the basis already holds the solution, and if the step `measures`,
    /// gives the size of the new vector in units of the tolerance.
    fn extend(&mut self, flow: Flow, k: usize, measures: bool) -> Result<(bool, f64), Error> {
        let mut powers = [0.0; POWERS];
        powers[1..=flow.highest].copy_from_slice(&self.powers[k][..flow.highest]);
        let small = self.system.unknowns() <= SMALL_SYSTEM;
        // The new vector is `multiple` times what is stored.
        let (multiple, [length, size]) = match (k + 1).checked_sub(flow.lead) {
            None => (0.0, [0.0; 2]),
            Some(0) => (flow.sources[k].weight * self.powers[k][k] / flow.unit, [flow.sources[k].length, 0.0]),
            Some(_) => (1.0, self.multiply(flow, k, &mut powers, small, measures)),
        };
        let length = (multiple * length).hypot(length_of(&powers));
        if !length.is_finite() {
            return Err(NOT_CONVERGED);
        }
        let spans_all = small && k + 1 == self.system.unknowns() + flow.highest + 1;
        let complete = spans_all || length <= BREAKDOWN * self.hessenberg.col(k).norm_l2();
        let factor = if complete { 0.0 } else { 1.0 / length };
        (self.factors[k + 1], self.powers[k + 1]) = (factor * multiple, powers.map(|power| factor * power));
        self.hessenberg[(k + 1, k)] = if complete { 0.0 } else { length };
        Ok((complete, factor * size))
    }

    /// Stores the product with vector k, less its overlaps. Gives its length, and its size if this `measures`.
    fn multiply(&mut self, flow: Flow, k: usize, powers: &mut [f64; POWERS], small: bool, measures: bool) -> [f64; 2] {
        self.allocate(k + 1);
        let Self { system, allowance, basis, factors, hessenberg, coordinates: overlaps, .. } = self;
        let (known, [new, ..]) = basis.split_at_mut(k + 1) else { unreachable!("there is room") };
        let (Flow { at, h, sources, unit, lead, .. }, known) = (flow, &*known);
        system.jac_vec_with_slope(at.t, at.y, at.slope.unwrap_or_default(), flow.vector(known, k), new);
        system.add_linear_iters(1);

        let fed =
            sources.iter().zip(self.powers[k]).map(|(source, power)| (source.weight * power / unit, source.vector));
        let (fed, stretch) = (Combination::of(fed.filter(|term| term.0 != 0.0)), h * factors[k]);
        let neighbours = [k.saturating_sub(1).max(lead), k];
        let products =
            vector::pass([new], neighbours.map(|j| flow.vector(known, j)), &fed, move |[new], [before, last], fed| {
                *new = stretch * *new + fed;
                [*new * before, *new * last]
            });

        let first = if small { 0 } else { (k + 1).saturating_sub(NEIGHBOURS) };
        let stored = first.max(lead)..=k;
        let mut terms: [Term; NEIGHBOURS] = [(0.0, flow.vector(known, k)); NEIGHBOURS];
        for _ in 0..1 + usize::from(small) {
            overlaps[first..=k].fill(0.0);
            if small {
                vector::dots(new, |j| flow.vector(known, lead + j), &mut overlaps[lead..=k]);
            } else {
                neighbours.into_iter().zip(products).for_each(|(j, product)| overlaps[j] = product);
            }
            let given = *powers;
            for j in first..=k {
                overlaps[j] =
                    factors[j] * overlaps[j] + given.iter().zip(self.powers[j]).map(|(a, b)| a * b).sum::<f64>();
                hessenberg[(j, k)] += overlaps[j];
                powers.iter_mut().zip(self.powers[j]).for_each(|(power, other)| *power -= overlaps[j] * other);
            }
            let removed = stored.clone().map(|j| (-overlaps[j] * factors[j], flow.vector(known, j)));
            if small {
                vector::accumulate(new, 1.0, removed);
            } else {
                terms.iter_mut().zip(removed).for_each(|(term, removed)| *term = removed);
            }
        }
        add_and_measure(new, terms, measures.then_some((*allowance, at.y)))
    }
}

/// Adds the terms to `new`. Gives its length, and its size in units of what the state is allowed.
fn add_and_measure(
    new: &mut [f64],
    [(a, u), (b, v)]: [Term; NEIGHBOURS],
    state: Option<(Allowance, &[f64])>,
) -> [f64; 2] {
    let add = move |new: &mut f64, u: f64, v: f64| {
        *new += a * u + b * v;
        *new * *new
    };
    let Some((allowance, y)) = state else {
        return [vector::pass([new], [u, v], &[], move |[new], [u, v], _| [add(new, u, v)])[0].sqrt(), 0.0];
    };
    let [squares, weighted] = vector::sweep(y.len(), [new], &|piece, new| {
        let inputs = [piece.of(u), piece.of(v), allowance.scales(piece), piece.of(y)];
        piece.zip(new, inputs, &[], move |[new], [u, v, scale, y], _| {
            [add(new, u, v), (*new * allowance.weight(scale, y)).powi(2)]
        })
    });
    [squares.sqrt(), allowance.mean(weighted)]
}

fn length_of(powers: &[f64; POWERS]) -> f64 {
    powers.iter().fold(0.0, |length, power| power.hypot(length))
}
