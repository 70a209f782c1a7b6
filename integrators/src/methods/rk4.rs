//! The classical Runge-Kutta method.

use crate::{Counted, Error, Info, Method, Settings, Started, Stepper, Vector};

pub struct Rk4;

impl Method for Rk4 {
    fn info(&self) -> Info {
        Info { work_vectors: 4, ..Info::new("rk4", "the classical Runge-Kutta method", 4) }
    }

    fn start<'a>(&self, system: &'a Counted<'a>, _: f64, y: &[f64], _: &Settings) -> Result<Started<'a>, Error> {
        let stages = std::array::from_fn(|_| Vector::zeros(y.len()));
        Ok(Started::Stepper(Box::new(Steps { system, stages })))
    }
}

struct Steps<'a> {
    system: &'a Counted<'a>,
    stages: [Vector; 3],
}

impl Stepper for Steps<'_> {
    /// Y₂ = y + h/2·F(y), Y₃ = y + h/2·F(Y₂), Y₄ = y + h·F(Y₃), and the result is (Y₂ + 2Y₃ + Y₄ − y)/3 + h/6·F(Y₄).
    /// In this form no slope is stored, so each stage is a single pass over memory.
    fn step(&mut self, t: f64, h: f64, y: &[f64], next: &mut [f64]) -> Result<(), Error> {
        const THIRD: f64 = 1.0 / 3.0;
        let [y2, y3, y4] = &mut self.stages;
        self.system.stage(t, y, h / 2.0, &[(1.0, y)], y2);
        self.system.stage(t + h / 2.0, y2, h / 2.0, &[(1.0, y)], y3);
        self.system.stage(t + h / 2.0, y3, h, &[(1.0, y)], y4);
        let terms = [(THIRD, &y2[..]), (-THIRD, y), (1.0 - THIRD, y3), (THIRD, y4)];
        self.system.stage(t + h, y4, h / 6.0, &terms, next);
        Ok(())
    }
}
