//! What a method will meet on a problem: the spectrum along the run from each start, and where that run ends.

use std::ops::ControlFlow;

use faer::c64;
use wigner_integrators::analysis::Arnoldi;
use wigner_integrators::{Control, Counted, Event, Jacobian, Status, System, Vector, integrate, registry, vector};

use super::chain::Shape;
use super::outline::Outline;
use super::search::Mode;
use crate::problem::{Problem, Start};
use crate::race::spectrum::{SHORT_RUN, probe};
use crate::{Error, Result, interrupt};

/// The spectrum is taken at the start, and at these shares of the run.
const SHARES: [f64; 5] = [0.03, 0.1, 0.2, 0.5, 1.0];
/// The most states that a survey holds: Arnoldi's basis and products, and those along the run.
pub const STATES_HELD: usize = SHORT_RUN + SHARES.len() + 7;
/// The points on the outline of the stiff part, which crowd toward the origin.
const STIFF_POINTS: usize = 18;

/// The run from one start.
pub struct Course<'a> {
    pub start: &'a Start,
    pub end: Vector,
    /// The spectral radius of what the method takes explicitly.
    pub radius: f64,
    /// The system's own bound on that, which an adaptive pair goes by. It is 0 if there is none.
    pub bound: f64,
    /// The Ritz values of the stiff part and of that rest.
    values: [Vec<c64>; 2],
}

impl<'a> Course<'a> {
    pub fn follow(problem: &Problem, start: &'a Start, tolerance: f64, imex: bool) -> Result<Self> {
        let (system, method) = (problem.system(), registry::read(problem.definition().default_method())?);
        let mut settings = problem.settings(Control::Tolerance(tolerance));
        let time = |share: &f64| problem.time_at(*share);
        settings.stops = SHARES.iter().map(time).collect();
        let (mut end, mut states) = (start.state.clone(), vec![(problem.t_start(), start.state.clone())]);
        let outcome = integrate(&*method, system, &mut end, &settings, &mut |event| {
            if let Event::Stop { t, y, .. } = event {
                states.push((t, Vector::from_slice(y)));
            }
            if interrupt::requested() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        })?;
        interrupt::check()?;
        if outcome.status != Status::Ok {
            let (method, start) = (method.info().name, &start.name);
            return Err(Error::Failed(format!("{method} found no solution from {start} to design for")));
        }
        let (probe, mut values, mut bound) = (probe(problem, start)?, [Vec::new(), Vec::new()], 0.0_f64);
        for (t, y) in &states {
            if let Some(mut split) = system.split().filter(|_| imex) {
                values[0].extend(ritz_values(&Share { system, whole: 0.0, stiff: 1.0 }, *t, y, &probe)?);
                values[1].extend(ritz_values(&Share { system, whole: 1.0, stiff: -1.0 }, *t, y, &probe)?);
                split.freeze(*t, y);
                let bounds = (1..split.parts().len()).filter_map(|part| split.spectral_bound(part));
                bound = bound.max(bounds.fold(0.0, f64::hypot));
            } else {
                values[1].extend(ritz_values(system, *t, y, &probe)?);
            }
        }
        // A method that runs backward meets the negative of the Jacobian.
        values.iter_mut().flatten().for_each(|value| value.re *= problem.direction());
        // A part that limits no step gets the radius at which one step spans the run.
        let radii = values[1].iter().map(|value| value.re.min(0.0).hypot(value.im));
        Ok(Self { start, end, radius: radii.fold(1.0 / problem.span(), f64::max), bound, values })
    }
}

/// Where a method must be stable to serve every course, each at a step in proportion to 1/radius.
pub fn modes(courses: &[Course], shape: Shape) -> Vec<Mode> {
    let [stiff, rest] = [0, 1].map(|part| {
        Outline::around(courses.iter().flat_map(|course| course.values[part].iter().map(|value| value / course.radius)))
    });
    let along_rest = |count: usize| (1..=count).map(move |k| k as f64 / count as f64).map(|share| rest.at(share));
    let mut modes: Vec<Mode> = along_rest(24 * shape.stages).map(|value| [c64::ZERO, value]).collect();
    for k in (1..=STIFF_POINTS).filter(|_| shape.imex) {
        let stiff = stiff.at((k as f64 / STIFF_POINTS as f64).powf(1.8));
        let both_signs = along_rest(2 * shape.stages).flat_map(|value| [value, value.conj()]);
        modes.extend(both_signs.chain([c64::ZERO]).map(|value| [stiff, value]));
    }
    modes
}

fn ritz_values(system: &dyn System, t: f64, y: &[f64], probe: &[f64]) -> Result<Vec<c64>> {
    let mut arnoldi = Arnoldi::new(system, t, y, probe)?;
    while arnoldi.steps() < SHORT_RUN && !arnoldi.is_complete() {
        interrupt::check()?;
        arnoldi.step()?;
    }
    Ok(arnoldi.ritz_values()?.iter().map(|ritz| c64::new(ritz.value.0, ritz.value.1)).collect())
}

/// A system whose Jacobian is `whole`·J + `stiff`·A, for the stiff part A of another.
struct Share<'a> {
    system: &'a dyn System,
    whole: f64,
    stiff: f64,
}

impl System for Share<'_> {
    fn dimension(&self) -> usize {
        self.system.dimension()
    }

    fn unknowns(&self) -> usize {
        self.system.unknowns()
    }

    fn rhs(&self, t: f64, y: &[f64], out: &mut [f64]) {
        self.apply(t, y, y, out);
    }

    fn jacobian(&self) -> Option<&dyn Jacobian> {
        Some(self)
    }

    fn is_matrix_free(&self) -> bool {
        self.system.is_matrix_free()
    }
}

impl Jacobian for Share<'_> {
    fn apply(&self, t: f64, y: &[f64], v: &[f64], out: &mut [f64]) {
        let mut product = Vector::zeros(v.len());
        if let Some(mut split) = self.system.split() {
            split.freeze(t, y);
            split.apply(0, v, &mut product);
        }
        Counted::new(self.system).jac_vec(t, y, v, out);
        vector::update(out, self.whole, &[(self.stiff, &product)]);
    }
}
