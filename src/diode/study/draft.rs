//! Long, cheap steps for a mesa that only settles: Peaceman and Rachford's split, with the exchange in between.
//!
//! With a = h/2 and C(X) = (1 + aX)(1 − aX)⁻¹, a step is f̄ = (1 − aŪ)⁻¹·C(Tr)·C(Tz + S)·(1 + aU)·f. U moves no
//! electron between cells, so Ū can be taken from the density before its own solve. No right-hand side is needed.
//!
//! Each factor is stable by itself, which the three of `buot-jensen-2` are not once the shells are thin. The price is
//! that a steady state is kept exactly only where Tr leaves it alone, as in a mesa.

use wigner_integrators::internal::fusion::solve_combination;
use wigner_integrators::{Counted, Error, Info, Method, Settings, Split, Started, Stepper, Vector, vector};

use crate::diode::model::{AXIAL, POTENTIAL, RADIAL};

pub(crate) struct Draft;

impl Method for Draft {
    fn info(&self) -> Info {
        let mut info = Info::new("draft", "Peaceman and Rachford's split", 1);
        // Its own two, and the driver's.
        info.work_vectors = 3;
        info
    }

    fn start<'a>(&self, system: &'a Counted<'a>, _: f64, y: &[f64], _: &Settings) -> Result<Started<'a>, Error> {
        let [unsolved, drifted] = [(); 2].map(|()| Vector::zeros(y.len()));
        Ok(Started::Stepper(Box::new(Steps { split: system.split()?, a: 0.0, unsolved, drifted })))
    }
}

struct Steps<'a> {
    split: Box<dyn Split + 'a>,
    a: f64,
    /// (1 − aU)·f.
    unsolved: Vector,
    drifted: Vector,
}

impl Stepper for Steps<'_> {
    fn step(&mut self, t: f64, h: f64, y: &[f64], next: &mut [f64]) -> Result<(), Error> {
        let (Self { split, a: last, unsolved, drifted }, a) = (self, h / 2.0);
        if std::mem::replace(last, a) != a {
            split.freeze(t, y);
            split.apply(POTENTIAL, y, unsolved);
            vector::update(unsolved, -a, &[(1.0, y)]);
        }
        // C(X)·x is twice the solve of x, less x.
        solve_combination(&mut **split, (AXIAL, a), [0.0, a], &[(2.0, y), (-1.0, unsolved)], drifted);
        solve_combination(&mut **split, (RADIAL, a), [0.0, 0.0], &[(2.0, drifted), (-2.0, y), (1.0, unsolved)], next);
        vector::update(unsolved, -1.0, &[(2.0, next), (-2.0, drifted), (2.0, y)]);
        split.freeze(t + h, unsolved);
        solve_combination(&mut **split, (POTENTIAL, a), [0.0, 0.0], &[(1.0, unsolved)], next);
        Ok(())
    }
}
