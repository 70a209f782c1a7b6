//! Newton's iteration for the correction d of a step: M·(ψ + d) = γ·F(t, prediction + d).

use super::history::{HIGHEST_ORDER, History, Prediction};
use crate::counted::Allowance;
use crate::krylov::Combination;
use crate::linear::gmres::{Point, Shifted};
use crate::linear::{Backend, Direct};
use crate::vector::{self, Term, Vector};
use crate::{Counted, Error};

pub const MOST_ITERATIONS: u32 = 10;
/// The error that the iteration may leave, and the residual that GMRES may, in units of the step's tolerance.
const ERROR: f64 = 0.2;
const RESIDUAL: f64 = 0.05;
const SLOWEST_RATE: f64 = 0.9;
/// What is assumed of the error over the last update, once the matrix or else the step has changed.
const REMAINDER_OF_NEW_MATRIX: f64 = 20.0;
const REMAINDER_OF_NEW_STEP: f64 = 100.0;
/// The steps that a Jacobian and a factorisation serve, and the change of γ that the latter outlasts.
const JACOBIAN_LIFETIME: u32 = 50;
const FACTORS_LIFETIME: u32 = 20;
const FACTORS_CHANGE: f64 = 0.3;
/// An iteration that fails with γ this close to that of the factors has an old Jacobian to blame.
const SMALL_CHANGE: f64 = 0.2;

/// What came before an attempt at a step.
#[derive(Clone, Copy, PartialEq)]
pub enum Before {
    Start,
    Step,
    ErrorTestFailure,
    FirstNewtonFailure,
    LaterNewtonFailure,
    Repair,
}

/// The sizes of ∇ᵏy, ∇ᵏ⁺¹y = d and ∇ᵏ⁺²y at the new point, in units of the tolerance. That of d, which decides on the step,
/// is relative to the old state, and the others to the new one.
pub struct Corrected {
    pub sizes: [f64; 3],
    pub iterations: u32,
}

pub struct Corrector<'a> {
    system: &'a Counted<'a>,
    allowance: Allowance<'a>,
    linear: Linear<'a>,
    pub iterate: Vector,
    /// It holds ψ until the first update.
    pub correction: Vector,
    /// F at the iterate. It is empty where GMRES has exact products.
    slope: Vector,
    /// The error of an iterate over the update that gave it.
    remainder: f64,
    /// The γ of the matrix, and the steps since it and the Jacobian were renewed.
    matrix_gamma: f64,
    matrix_age: u32,
    jacobian_age: u32,
    /// Whether the iteration starts at 0 where the prediction has overshot that.
    pub keeps_signs: bool,
}

enum Linear<'a> {
    Gmres(Box<Shifted<'a>>),
    Direct(Box<Factorised<'a>>),
}

struct Factorised<'a> {
    direct: Box<Direct<'a>>,
    weights: Vector,
    /// Work space for a product with the mass matrix.
    spare: Vector,
    /// These are renewed at the next iterate, where F is at hand.
    is_jacobian_due: bool,
    are_factors_due: bool,
}

impl<'a> Corrector<'a> {
    pub fn new(system: &'a Counted<'a>, backend: Backend<'a>, tolerance: f64) -> Self {
        let zeros = || Vector::zeros(system.dimension());
        let slope = if backend.is_direct() || !system.has_jacobian() { zeros() } else { Vector::zeros(0) };
        let linear = match backend {
            Backend::Gmres(gmres) => Linear::Gmres(gmres),
            Backend::Direct(direct) => Linear::Direct(Box::new(Factorised {
                direct,
                weights: zeros(),
                spare: if system.mass().is_some() { zeros() } else { Vector::zeros(0) },
                is_jacobian_due: true,
                are_factors_due: true,
            })),
        };
        Self {
            system,
            allowance: system.allowance(tolerance),
            linear,
            iterate: zeros(),
            correction: zeros(),
            slope,
            remainder: REMAINDER_OF_NEW_MATRIX,
            matrix_gamma: 0.0,
            matrix_age: 0,
            jacobian_age: 0,
            keeps_signs: false,
        }
    }

    pub fn note_new_step_size(&mut self) {
        self.remainder = REMAINDER_OF_NEW_STEP;
    }

    /// Decides whether the matrix M − γJ is renewed, and its Jacobian too.
    fn review(&mut self, gamma: f64, before: Before) {
        let change = (gamma / self.matrix_gamma - 1.0).abs();
        let (jacobian, matrix) = match before {
            Before::Start => return,
            Before::Step => {
                let outlasted = if matches!(self.linear, Linear::Direct(_)) { FACTORS_CHANGE } else { 0.0 };
                (self.jacobian_age >= JACOBIAN_LIFETIME, self.matrix_age >= FACTORS_LIFETIME || change > outlasted)
            }
            Before::ErrorTestFailure => (false, true),
            Before::FirstNewtonFailure => (change < SMALL_CHANGE, true),
            Before::LaterNewtonFailure => (self.jacobian_age > 0, true),
            Before::Repair => (true, true),
        };
        if jacobian {
            self.jacobian_age = 0;
        }
        if jacobian || matrix {
            (self.matrix_gamma, self.matrix_age, self.remainder) = (gamma, 0, REMAINDER_OF_NEW_MATRIX);
            if let Linear::Direct(factorised) = &mut self.linear {
                factorised.is_jacobian_due |= jacobian;
                factorised.are_factors_due = true;
            }
        }
        if before == Before::Step {
            (self.matrix_age, self.jacobian_age) = (self.matrix_age + 1, self.jacobian_age + 1);
        }
    }

    /// Predicts the step to t and corrects it. Only with `compares_orders` do the outer sizes mean anything.
    pub fn solve(
        &mut self,
        t: f64,
        history: &mut History,
        before: Before,
        compares_orders: bool,
    ) -> Result<Corrected, Error> {
        self.allowance.renew(self.system);
        self.review(history.gamma(), before);
        let weights = match &mut self.linear {
            Linear::Gmres(gmres) => gmres.weights_mut(),
            Linear::Direct(factorised) => &mut factorised.weights,
        };
        history.predict(self.allowance, Prediction { y: &mut self.iterate, psi: &mut self.correction, weights });
        if self.keeps_signs {
            let (outs, inputs) = ([&mut self.iterate[..], &mut self.correction], [history.y(), weights]);
            vector::pass(outs, inputs, &[], |[y, correction], [old, weight], _| {
                *correction = if *y < 0.0 && old * weight > -1.0 { -*y } else { 0.0 };
                *y += *correction;
                []
            });
        }
        let mut first = 0.0;
        for iterations in 1..=MOST_ITERATIONS {
            let [update, sizes @ ..] = self.improve(t, history, iterations == 1, compares_orders)?;
            let rate = match iterations {
                1 => 0.0,
                2 => update / first,
                _ => (update / first).powf(1.0 / f64::from(iterations - 1)),
            };
            // Before a rate is measured, that of earlier steps is trusted, and a little less with each step.
            let remainder = if iterations == 1 { self.remainder } else { rate / (1.0 - rate) };
            if rate >= 1.0 || !update.is_finite() {
                break;
            }
            self.remainder = remainder.max(1e4 * f64::EPSILON).powf(0.8);
            if remainder * update < ERROR {
                return Ok(Corrected { sizes, iterations });
            }
            let at_last = rate.powi((MOST_ITERATIONS - iterations) as i32) / (1.0 - rate) * update;
            if rate > SLOWEST_RATE || at_last > ERROR {
                break;
            }
            first = if iterations == 1 { update } else { first };
        }
        Err(Error::NEWTON)
    }

    /// One iteration. Gives the size of its update, and then those of [`Corrected`].
    fn improve(&mut self, t: f64, history: &History, is_first: bool, compares_orders: bool) -> Result<[f64; 4], Error> {
        let holds_psi = is_first && !self.keeps_signs;
        let (Self { system, allowance, linear, iterate, correction, slope, .. }, gamma) = (self, history.gamma());
        // The residual γ·F − ψ − d, with room for the term of F.
        let mut terms: [Term; HIGHEST_ORDER + 2] = [(-1.0, &correction[..]); _];
        let psi = history.psi().filter(|_| !holds_psi);
        let count = 1 + terms[1..].iter_mut().zip(psi).map(|(term, (factor, v))| *term = (-factor, v)).count();

        let (update, weights) = match linear {
            Linear::Gmres(gmres) => {
                let size = if slope.is_empty() {
                    system.rhs(t, iterate, gmres.right_side());
                    gmres.complete(gamma, &terms[..count], is_first)
                } else {
                    system.rhs(t, iterate, slope);
                    terms[count] = (gamma, slope);
                    gmres.complete(0.0, &terms[..=count], is_first)
                };
                let at = Point { t, y: iterate, slope: (!slope.is_empty()).then_some(slope) };
                let update = if size <= RESIDUAL {
                    // The first update is also the step's error estimate, so it must not be rounded to nothing.
                    if is_first { gmres.loaded() } else { Combination::default() }
                } else if size.is_finite() && gmres.solve(at, gamma, RESIDUAL) <= RESIDUAL {
                    gmres.solution()
                } else {
                    return Err(Error::NEWTON);
                };
                (update, gmres.weights())
            }
            Linear::Direct(factorised) => {
                system.undivided_rhs(t, iterate, slope);
                factorised.renew(t, iterate, slope, gamma)?;
                let Factorised { direct, weights, spare, .. } = &mut **factorised;
                if let Some(mass) = system.mass() {
                    vector::combine(spare, &terms[..count]);
                    vector::update(slope, gamma, &[]);
                    mass.add_product(system, 1.0, spare, slope);
                } else {
                    vector::update(slope, gamma, &terms[..count]);
                }
                direct.solve(slope);
                (Combination::of([(1.0, &slope[..])]), &weights[..])
            }
        };

        // A vector that is not needed is replaced by one that the pass reads anyway.
        let [lower, higher] = if compares_orders { history.highest() } else { [weights; 2] };
        let higher = if history.order() < HIGHEST_ORDER { higher } else { weights };
        let kept = if holds_psi { 0 } else { u64::MAX };
        let (allowance, old) = (*allowance, history.y());
        let squares = vector::sweep(old.len(), [iterate, correction], &|piece, outs| {
            let inputs = [piece.of(weights), piece.of(lower), piece.of(higher), piece.of(old), allowance.scales(piece)];
            piece.zip(
                outs,
                inputs,
                &update,
                #[inline(always)]
                move |[y, correction], [weight, lower, higher, old, scale], update| {
                    let total = f64::from_bits(correction.to_bits() & kept) + update;
                    (*y, *correction) = (*y + update, total);
                    let (old_weight, new_weight) = (allowance.weight(scale, old), allowance.weight(scale, *y));
                    let [lower, higher] = [(total + lower) * new_weight, (total - higher) * new_weight];
                    [(update * weight).powi(2), lower * lower, (total * old_weight).powi(2), higher * higher]
                },
            )
        });
        Ok(squares.map(|squares| allowance.mean(squares)))
    }
}

impl Factorised<'_> {
    fn renew(&mut self, t: f64, y: &[f64], slope: &[f64], gamma: f64) -> Result<(), Error> {
        if self.is_jacobian_due || self.are_factors_due && self.direct.is_outgrown(gamma) {
            if !vector::max_abs(slope).is_finite() {
                return Err(Error::NotFinite);
            }
            self.is_jacobian_due = true;
            self.direct.linearise(t, y, slope)?;
            self.is_jacobian_due = false;
        }
        if std::mem::take(&mut self.are_factors_due) || self.direct.gamma().is_none() {
            self.direct.factorise(gamma)?;
        }
        Ok(())
    }
}
