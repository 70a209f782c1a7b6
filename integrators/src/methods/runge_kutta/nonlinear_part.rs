//! The stages of an IMEX pair whose stiff part G is nonlinear.

use super::newton::Newton;
use super::program::Place;
use crate::vector::{self, Term, Vector};
use crate::{Counted, Error, Settings};

pub struct NonlinearPart<'a> {
    part: &'a Counted<'a>,
    pub newton: Newton<'a>,
    /// The latest solved stage Y = `known` + γ·G(Y), with its place and its γ while it is there.
    solved: Option<(Place, f64)>,
    known: Vector,
    /// That Y, which is the next stage's guess. One from slopes could lead to a root with negative amounts.
    guess: Vector,
    correction: Vector,
}

impl<'a> NonlinearPart<'a> {
    pub fn new(part: &'a Counted<'a>, t: f64, y: &[f64], settings: &Settings) -> Result<Self, Error> {
        let [known, guess, correction] = std::array::from_fn(|_| Vector::from_slice(y));
        Ok(Self {
            part,
            newton: Newton::new(part, t, y, &settings.for_stiff_part())?,
            solved: None,
            known,
            guess,
            correction,
        })
    }

    pub fn begin_step(&mut self, y: &[f64]) {
        self.solved = None;
        vector::copy(&mut self.guess, y);
    }

    /// Is told that a pass has written to this place.
    pub fn forget(&mut self, place: Place) {
        self.solved.take_if(|solved| solved.0 == place);
    }

    /// Replaces the value at this place with the Y of Y = value + γ·G(t, Y).
    pub fn solve(&mut self, t: f64, gamma: f64, place: Place, value: &mut [f64]) -> Result<(), Error> {
        vector::copy(&mut self.known, value);
        self.newton.solve(t, gamma, 0.0, &self.known, &mut self.guess)?;
        vector::copy(value, &self.guess);
        self.solved = Some((place, gamma));
        Ok(())
    }

    /// The term that turns `rates[0]`·F(t, y) into that plus `rates[1]`·G(t, y).
    ///
    /// Stiffness would amplify what Newton's iteration has left in a solved stage, so there G counts as (y − known)/γ.
    pub fn term(&mut self, t: f64, (place, y): (Place, &[f64]), [rate, stiff_rate]: [f64; 2]) -> Option<Term<'_>> {
        let Self { part, known, correction, .. } = self;
        match self.solved.filter(|solved| solved.0 == place) {
            Some((_, gamma)) => {
                let deduced = (rate + stiff_rate) / gamma;
                part.stage(t, y, -rate, &[(deduced, y), (-deduced, known)], correction);
                Some((1.0, correction))
            }
            None => (stiff_rate != 0.0).then(|| {
                part.rhs(t, y, correction);
                (stiff_rate, &correction[..])
            }),
        }
    }
}
