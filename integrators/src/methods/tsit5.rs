//! Tsitouras's 5(4) pair, with diffsol's tableau.
//!
//! The stages run here, because diffsol's own loop works on one thread and cannot fuse a stage with its slope.

use diffsol::Tableau;

use super::embedded::{EndSlopes, Form, Pair, Start};
use crate::{Control, Counted, Error, Info, Method, Settings, Started, Stepper, Stepping, Vector};

const STAGES: usize = 6;

pub struct Tsit5;

impl Method for Tsit5 {
    fn info(&self) -> Info {
        let info = Info::new("tsit5", "Tsitouras's explicit 5(4) pair, with diffsol's tableau", 5);
        Info { stepping: Stepping::Adaptive, work_vectors: 10, ..info }
    }

    fn start<'a>(&self, system: &'a Counted<'a>, _: f64, y: &[f64], settings: &Settings) -> Result<Started<'a>, Error> {
        let tableau = Tableau::<f64>::tsit45();
        let rows: Vec<&[f64]> = (1..=STAGES).map(|stage| tableau.stage_coeffs(stage)).collect();
        Ok(Started::Stepper(Box::new(Steps {
            system,
            pair: Pair::new(&rows, tableau.d().as_slice(), Form::suited_to(settings.control)),
            adaptive: matches!(settings.control, Control::Tolerance(_)),
            slopes: EndSlopes::new(y.len()),
            work: std::array::from_fn(|_| Vector::zeros(y.len())),
        })))
    }
}

struct Steps<'a> {
    system: &'a Counted<'a>,
    pair: Pair,
    adaptive: bool,
    slopes: EndSlopes,
    work: [Vector; STAGES],
}

impl Stepper for Steps<'_> {
    fn step(&mut self, t: f64, h: f64, y: &[f64], next: &mut [f64]) -> Result<(), Error> {
        self.slopes.find_first(self.system, t, y);
        self.pair.advance(self.system, Start { t, h, y, slope: &self.slopes.first }, &mut self.work, next);
        if self.adaptive {
            self.slopes.find_last(self.system, t + h, next);
            self.pair.estimate(Start { t, h, y, slope: &self.slopes.first }, &mut self.work, next, &self.slopes.last);
        }
        Ok(())
    }

    fn error(&self) -> Option<&[f64]> {
        self.adaptive.then_some(&self.work[0])
    }

    fn accept(&mut self) {
        self.slopes.accept();
    }
}
