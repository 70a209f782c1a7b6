//! Abdulle's ROCK4: an explicit method of order 4 whose real stability interval grows as the square of its stages.

mod basis;
mod coefficients;
mod embedded;
mod polynomial;
mod radius;
#[cfg(test)]
mod tests;

use crate::vector::{self, Vector};
use crate::{Control, Counted, Error, Info, Method, Settings, Started, Stepper, Stepping};
use coefficients::{Coefficients, MOST_STAGES, reach, stages_for};
use embedded::{EndSlopes, Form, Start};
use polynomial::Link;
use radius::Radius;

pub struct Rock4;

impl Method for Rock4 {
    fn info(&self) -> Info {
        let info = Info::new("rock4", "Abdulle's stabilised explicit method, with 5 to 152 stages", 4);
        Info { stepping: Stepping::Adaptive, work_vectors: 11, ..info }
    }

    fn start<'a>(&self, system: &'a Counted<'a>, _: f64, y: &[f64], settings: &Settings) -> Result<Started<'a>, Error> {
        Ok(Started::Stepper(Box::new(Steps {
            system,
            form: Form::suited_to(settings.control),
            adaptive: matches!(settings.control, Control::Tolerance(_)),
            undecided: false,
            radius: Radius::new(y.len()),
            slopes: EndSlopes::new(y.len()),
            work: std::array::from_fn(|_| Vector::zeros(y.len())),
        })))
    }
}

struct Steps<'a> {
    system: &'a Counted<'a>,
    form: Form,
    adaptive: bool,
    /// Whether a step was taken and not accepted.
    undecided: bool,
    radius: Radius,
    slopes: EndSlopes,
    /// The end of the recurrence, its slope, and the work space of the finishing stages, which starts with the error.
    work: [Vector; 6],
}

impl Steps<'_> {
    fn radius(&mut self, t: f64, y: &[f64]) -> f64 {
        if std::mem::take(&mut self.undecided) {
            self.radius.reject();
        }
        self.slopes.find_first(self.system, t, y);
        self.radius.at(self.system, Start { t, h: 0.0, y, slope: &self.slopes.first }, &mut self.work)
    }

    /// Yⱼ = hμⱼ·F(Yⱼ₋₁) + (1 + κⱼ)·Yⱼ₋₁ − κⱼ·Yⱼ₋₂. Leaves the last in `work[0]`, and returns its time.
    fn recur(&mut self, links: &[Link], t: f64, h: f64, y: &[f64]) -> f64 {
        vector::combine(&mut self.work[0], &[(1.0, y), (h * links[0].mu, &self.slopes.first)]);
        let (mut share, mut share_before) = (links[0].mu, 0.0);
        for (j, link) in links.iter().enumerate().skip(1) {
            let [last, before, new, ..] = &mut self.work;
            // Rounded like this the two weights sum to exactly 1, so that a fixed point does not creep.
            let weight = 1.0 + link.kappa;
            let terms = [(weight, &last[..]), (1.0 - weight, if j == 1 { y } else { before })];
            self.system.stage(t + share * h, last, h * link.mu, &terms, new);
            self.work[..3].rotate_right(1);
            (share, share_before) = (link.next(1.0, share, share_before), share);
        }
        t + share * h
    }
}

impl Stepper for Steps<'_> {
    /// s − 4 stages of a three-term recurrence give the stability, and four finishing stages restore order 4.
    fn step(&mut self, t: f64, h: f64, y: &[f64], next: &mut [f64]) -> Result<(), Error> {
        let coefficients = Coefficients::of(stages_for(h * self.radius(t, y)));
        let time = self.recur(&coefficients.links, t, h, y);
        let [base, slope, work @ ..] = &mut self.work;
        self.system.rhs(time, base, slope);
        let (finish, start) = (coefficients.finish(self.form), Start { t: time, h, y: base, slope });
        finish.advance(self.system, start, work, next);
        if self.adaptive {
            self.slopes.find_last(self.system, t + h, next);
            finish.estimate(start, work, next, &self.slopes.last);
        }
        self.undecided = true;
        Ok(())
    }

    fn error(&self) -> Option<&[f64]> {
        self.adaptive.then_some(&self.work[2])
    }

    fn accept(&mut self) {
        self.undecided = false;
        self.radius.accept();
        self.slopes.accept();
    }

    fn step_limit(&mut self, t: f64, y: &[f64]) -> f64 {
        reach(MOST_STAGES) / self.radius(t, y)
    }
}
