//! Notices a reference run that will never end, and says why.

use wigner_integrators::{Vector, vector};

use crate::problem::{Prices, Problem};
use crate::race::policy::{POLICY, Stalls};
use crate::race::trial::runner::Underway;
use crate::text::{brief, rounded};

const STALL: &Stalls = &POLICY.stall;
/// A switch is tested for at so many steps in a row, each time by so many bisections.
const SWITCH_TESTS: u64 = 8;
const BISECTIONS: u32 = 40;
/// The collapse began after the last step that was this many times as long as those that followed.
const LONGER: f64 = 30.0;

/// Follows the steps of one run.
pub(super) struct StepWatch<'a> {
    problem: &'a Problem,
    prices: Prices,
    /// The most modelled seconds that the run may be heading for.
    bound_s: f64,
    /// The share of the interval that lay behind the run at the last look.
    fraction: f64,
    /// The mean step between the last two looks.
    mean_step: f64,
    /// The steps in all that the run is heading for, by that mean. It is 0 before the first look.
    pub projected_steps: f64,
    /// The end and the length of each step that is longer than all later ones.
    long_steps: Vec<(f64, f64)>,
    tests_left: u64,
    /// Noise in the slope would pass for a switch.
    is_noisy: bool,
    /// Why the run should be given up.
    pub diagnosis: Option<String>,
    /// Whether that may be the fault of its method.
    pub may_be_the_method: bool,
}

impl<'a> StepWatch<'a> {
    pub fn new(problem: &'a Problem, prices: Prices, bound_s: f64, is_noisy: bool) -> Self {
        let (fraction, mean_step, projected_steps) = (0.0, 0.0, 0.0);
        Self {
            problem,
            prices,
            bound_s,
            fraction,
            mean_step,
            projected_steps,
            long_steps: Vec::new(),
            tests_left: 0,
            is_noisy,
            diagnosis: None,
            may_be_the_method: false,
        }
    }

    pub fn after_step(&mut self, now: &Underway) {
        while self.long_steps.pop_if(|&mut (_, h)| h <= now.h).is_some() {}
        self.long_steps.push((now.t, now.h));
        if now.steps == STALL.first_look / 2 {
            self.fraction = now.fraction;
        } else if now.steps >= STALL.first_look && now.steps.is_power_of_two() {
            self.look(now);
        }
        if self.tests_left > 0 {
            self.tests_left -= 1;
            self.test_for_switch(now.t, now.state, self.mean_step.max(now.h));
        }
    }

    /// Whether it is in the middle of testing for a switch, so that the run should go on for a few steps.
    pub fn is_testing(&self) -> bool {
        self.tests_left > 0
    }

    fn look(&mut self, now: &Underway) {
        let (steps, before) = (now.steps as f64, std::mem::replace(&mut self.fraction, now.fraction));
        let covered = now.fraction - before;
        let steps_left = (1.0 - now.fraction) / covered * steps / 2.0;
        (self.mean_step, self.projected_steps) = (covered * self.problem.span() * 2.0 / steps, steps + steps_left);
        self.tests_left = if steps_left > STALL.suspicious_steps { SWITCH_TESTS } else { 0 };
        let spent_s = now.modelled_s(&self.prices);
        let (projected_s, is_lasting) = (spent_s * self.projected_steps / steps, now.steps >= STALL.lasting);
        if is_lasting && covered < STALL.collapsed * before && projected_s > self.bound_s {
            self.may_be_the_method = true;
            self.diagnosis =
                Some(format!("the steps collapse at t = {}; the solution may be singular there", self.onset(now.t)));
        } else if spent_s > self.bound_s || is_lasting && covered < 3.0 * before && projected_s > self.bound_s {
            let seconds = brief(rounded(projected_s, 1));
            // On a larger system, another method would take too long to find that out.
            self.may_be_the_method = spent_s <= self.bound_s && self.problem.is_small_system();
            self.diagnosis =
                Some(format!("one run would take about {seconds} s; shorten the run, or give a larger budget"));
        }
    }

    /// Looks for a switch within a few steps of length `h` from (t, y).
    pub fn test_for_switch(&mut self, t: f64, y: &[f64], h: f64) {
        if self.diagnosis.is_none()
            && !self.is_noisy
            && self.problem.system().mass().is_none()
            && slides(self.problem, t, y, 4.0 * h)
        {
            self.diagnosis = Some(format!(
                "the steps collapse at t = {}, where this looks like a switch that depends on the state: the slope jumps, and \
                 points back from either side; smooth the switch, or end the run before it",
                self.onset(t)
            ));
        }
    }

    fn onset(&self, t: f64) -> String {
        let last_long = self.long_steps.iter().rfind(|&&(_, h)| h > LONGER * self.mean_step);
        brief(rounded(last_long.map_or(t, |step| step.0), 3))
    }
}

/// Whether the slope jumps within this time along itself, and leads straight back from the far side: a sliding mode.
fn slides(problem: &Problem, t: f64, y: &[f64], reach: f64) -> bool {
    let (system, reach) = (problem.system(), reach * problem.direction());
    let point = |from: &[f64], time: f64, slope: &[f64]| {
        let (mut state, mut there) = (Vector::zeros(y.len()), Vector::zeros(y.len()));
        vector::combine(&mut state, &[(1.0, from), (time, slope)]);
        system.probe(t, &state, &mut there);
        (time, state, there)
    };
    let gap = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| (a - b).abs()).fold(0.0, f64::max);
    let mut near = point(y, 0.0, y);
    let slope = near.2.clone();
    let mut far = point(y, reach, &slope);
    let whole = gap(&near.2, &far.2);
    // Halving a smooth stretch halves the change in the slope, while a jump stays whole.
    for _ in 0..BISECTIONS {
        let middle = point(y, f64::midpoint(near.0, far.0), &slope);
        if gap(&near.2, &middle.2) > gap(&middle.2, &far.2) {
            far = middle
        } else {
            near = middle
        }
        if gap(&near.2, &far.2) <= 0.1 * whole {
            return false;
        }
    }
    let back = point(&far.1, 1e-3 * reach, &far.2);
    gap(&back.2, &near.2) < 0.5 * gap(&back.2, &far.2)
}
