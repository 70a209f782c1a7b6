//! Newton's iteration with a Jacobian and factors that serve many stages and steps.
//!
//! The rules for renewing them follow ARKODE's, and the test of convergence is that of Hairer and Wanner.

use super::{ERROR, ROUNDING, TIGHTEST_TOLERANCE, lift_to_zero};
use crate::linear::{Direct, Mass};
use crate::vector::{self, Vector};
use crate::{Counted, Error};

/// A Jacobian serves at most so many steps.
const OLDEST: u32 = 50;
/// It is also renewed when the corrections shrink by less than this factor.
const SLOW_RATE: f64 = 0.3;
/// Factors serve while γ stays within this share of theirs.
const GAMMA_CHANGE: f64 = 0.2;
/// Factors that cost fewer solves than this are cheaper than the iterations that a wrong γ adds.
const CHEAP_FACTORS: f64 = 10.0;

pub struct Simplified<'a> {
    system: &'a Counted<'a>,
    pub linear: Direct<'a>,
    tolerance: f64,
    adaptive: bool,
    /// The steps since the Jacobian was formed. None if a new one is due.
    age: Option<u32>,
    /// θ/(1 − θ) for the latest rate θ: the error that a correction leaves, as a multiple of itself.
    remainder: f64,
    is_filtered: bool,
    may_be_negative: Vec<bool>,
    guess: Vector,
    allowed: Vector,
    correction: Vector,
    difference: Vector,
}

impl<'a> Simplified<'a> {
    pub fn new(system: &'a Counted<'a>, linear: Direct<'a>, tolerance: f64, adaptive: bool) -> Self {
        let [guess, allowed, correction, difference] = std::array::from_fn(|_| Vector::zeros(system.dimension()));
        let (age, remainder, is_filtered) = (None, 1.0, false);
        Self {
            system,
            linear,
            tolerance,
            adaptive,
            age,
            remainder,
            is_filtered,
            may_be_negative: vec![false; system.dimension()],
            guess,
            allowed,
            correction,
            difference,
        }
    }

    /// Solves M·(Y − `known`) = γ·F(t, Y). A failure with an old Jacobian is tried again with a new one.
    pub fn solve(&mut self, t: f64, gamma: f64, known: &[f64], value: &mut [f64]) -> Result<(), Error> {
        self.system.map_allowed(value, self.tolerance, &mut self.allowed, |allowed| allowed);
        vector::copy(&mut self.guess, value);
        self.age = self.age.filter(|_| !self.linear.is_outgrown(gamma));
        let is_old = self.age.is_some();
        let mut solved = self.iterate(t, gamma, known, value);
        if solved.is_err() && is_old {
            self.age = None;
            vector::copy(value, &self.guess);
            solved = self.iterate(t, gamma, known, value);
        }
        self.age = self.age.filter(|_| solved.is_ok());
        solved
    }

    fn iterate(&mut self, t: f64, gamma: f64, known: &[f64], value: &mut [f64]) -> Result<(), Error> {
        let most = if self.adaptive { 8 } else { 40 };
        let mut before = f64::INFINITY;
        // A rate from an earlier stage is trusted less each time, and never far: it grows with γ and with the correction.
        self.remainder = self.remainder.max(0.01).powf(0.8);
        for iteration in 1..=most {
            let mismatch = self.correct(t, gamma, known, value)?;
            let squares =
                vector::reduce([&self.correction, &self.allowed], |[x, allowed]| (x / allowed).powi(2), |a, b| a + b);
            let size = (squares / value.len() as f64).sqrt();
            if !size.is_finite() {
                return Err(Error::NotFinite);
            }
            let rate = size / before;
            if before.is_finite() {
                self.remainder = if rate < 1.0 { rate / (1.0 - rate) } else { 1.0 };
            }
            let is_rounding = rate > 0.5 && size <= ROUNDING * TIGHTEST_TOLERANCE / self.tolerance;
            let is_converged = rate < 1.0 && self.remainder.max(mismatch) * size <= ERROR;
            if rate > SLOW_RATE && !is_rounding {
                self.age = None;
            }
            if is_converged || is_rounding {
                self.keep_in_domain(t, value);
                return Ok(());
            }
            if self.adaptive && rate > 2.0 * SLOW_RATE {
                break;
            }
            if rate.powi(most - iteration - 1) * size > ERROR {
                self.age = None;
            }
            before = size;
        }
        Err(Error::NEWTON)
    }

    /// F has not seen the last correction. So it is asked once for each component that turns negative, and if it is not
    /// finite there, values that overshot zero are lifted to it.
    fn keep_in_domain(&mut self, t: f64, value: &mut [f64]) {
        if value.iter().zip(&self.may_be_negative).fold(false, |any, (&value, &may)| any | (value < 0.0) & !may) {
            self.system.probe(t, value, &mut self.correction);
            if vector::max_abs(&self.correction).is_finite() {
                self.may_be_negative.iter_mut().zip(value).for_each(|(may, value)| *may |= *value < 0.0);
            } else {
                lift_to_zero(value, &self.allowed, |allowed| allowed);
            }
        }
    }

    /// Takes one step of the iteration, and gives the share by which the γ of its factors was off.
    fn correct(&mut self, t: f64, gamma: f64, known: &[f64], value: &mut [f64]) -> Result<f64, Error> {
        let Self { system, linear, correction, difference, .. } = self;
        system.undivided_rhs(t, value, correction);
        if !vector::max_abs(correction).is_finite() {
            // A quantity that runs out may have overshot zero.
            lift_to_zero(value, &self.allowed, |allowed| allowed);
            system.undivided_rhs(t, value, correction);
            if !vector::max_abs(correction).is_finite() {
                return Err(Error::NotFinite);
            }
        }
        if self.age.is_none() {
            linear.linearise(t, value, correction)?;
            (self.age, self.remainder) = (Some(0), 1.0);
        }
        let most_change = if linear.solves_per_factorisation() < CHEAP_FACTORS { 1e-9 } else { GAMMA_CHANGE };
        let mismatch = linear.gamma().map(|old| (gamma / old - 1.0).abs()).filter(|&change| change <= most_change);
        if mismatch.is_none() {
            linear.factorise(gamma)?;
        }
        match system.mass() {
            Some(mass) => {
                vector::combine(difference, &[(1.0, known), (-1.0, value)]);
                vector::update(correction, gamma, &[]);
                mass.add_product(system, 1.0, difference, correction);
            }
            None => {
                vector::map(correction, [known, value], move |slope, [known, value]| (known - value) + gamma * slope)
            }
        }
        linear.solve(correction);
        vector::update(value, 1.0, &[(1.0, correction)]);
        Ok(mismatch.unwrap_or(0.0))
    }

    /// Replaces an error estimate with (M − γJ)⁻¹·M times it, for the γ of the last stage.
    pub fn filter(&mut self, error: &mut [f64]) {
        if let Some(mass) = self.system.mass() {
            vector::copy(&mut self.difference, error);
            error.fill(0.0);
            mass.add_product(self.system, 1.0, &self.difference, error);
        }
        self.linear.solve(error);
        self.is_filtered = true;
    }

    /// The slopes of algebraic unknowns mean nothing, so the filter derives their errors from those of the others.
    pub fn finish(&mut self, error: Option<&mut [f64]>) {
        if let Some(error) = error.filter(|_| !self.is_filtered && self.system.mass().is_some_and(Mass::is_singular)) {
            self.filter(error);
        }
        self.is_filtered = false;
        self.age = self.age.map(|age| age + 1).filter(|&age| age < OLDEST);
    }
}
