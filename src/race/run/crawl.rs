//! Notices an explicit method that stiffness holds to tiny steps.

use wigner_integrators::{Counted, Info, Vector, vector};

use crate::notice;
use crate::problem::Problem;

/// The step size is judged after so many steps, and again each time that they have doubled.
const FIRST_LOOK: u64 = 2000;
/// A run that is heading for more steps than this crawls.
const MANY_STEPS: f64 = 1e5;
/// Where accuracy sets the step, the step times the spectral radius is smaller than this.
const STIFF: f64 = 1.0;
const POWER_ITERATIONS: u32 = 20;

pub(super) struct CrawlWatch {
    steps: u64,
    /// The steps and the time at the last look. None once it has warned.
    last: Option<(u64, f64)>,
}

impl CrawlWatch {
    pub fn new(t: f64) -> Self {
        Self { steps: 0, last: Some((0, t)) }
    }

    /// Warns at most once, and names a method that suits the problem.
    pub fn after_step(&mut self, problem: &Problem, method: Info, t: f64, y: &[f64]) {
        self.steps += 1;
        let due = |last: &(u64, f64)| method.explicit && self.steps >= FIRST_LOOK.max(2 * last.0);
        let Some((steps, since)) = self.last.filter(due) else { return };
        let step = (t - since).abs() / (self.steps - steps) as f64;
        let steps_left = (problem.t_end() - t).abs() / step;
        let crawls =
            steps_left > MANY_STEPS && spectral_radius(problem, t, y).is_some_and(|radius| step * radius > STIFF);
        self.last = (!crawls).then_some((self.steps, t));
        if crawls {
            let (name, better) = (method.name, if problem.system().split().is_some() { "ark4" } else { "bdf" });
            notice::warn(format_args!(
                "the problem is stiff, and stability holds {name} to about {steps_left:.0e} more steps; try --method {better}"
            ));
        }
    }
}

/// By power iteration, which is close enough here for a complex pair too.
fn spectral_radius(problem: &Problem, t: f64, y: &[f64]) -> Option<f64> {
    let noise: Vec<f64> = problem.own_places().map(|i: usize| ((i * i % 1009) as f64 + 1.0).sin()).collect();
    let (system, mut direction, mut image) =
        (Counted::new(problem.system()), problem.import(&noise).ok()?, Vector::zeros(y.len()));
    let mut log_growth = 0.0;
    for iteration in 0..2 * POWER_ITERATIONS {
        system.jac_vec(t, y, &direction, &mut image);
        let length = vector::norm(&image);
        log_growth += if iteration < POWER_ITERATIONS { 0.0 } else { length.ln() };
        vector::combine(&mut direction, &[(1.0 / length, &image)]);
    }
    Some((log_growth / f64::from(POWER_ITERATIONS)).exp())
}
