//! A ball that bounces, with air drag in proportion to its speed. Each flight has a closed form.

use super::StandardProblem;
use crate::{Crossing, Jacobian, System, Trigger};

const GRAVITY: f64 = 9.81;
const DRAG: f64 = 0.3;
/// The share of its speed that a bounce leaves.
const RESTITUTION: f64 = 0.9;
/// The height and the upward speed.
const START: [f64; 2] = [10.0, 0.0];
const T_END: f64 = 10.0;

struct Ball([Trigger; 1]);

impl System for Ball {
    fn dimension(&self) -> usize {
        2
    }

    fn rhs(&self, _: f64, y: &[f64], out: &mut [f64]) {
        out.copy_from_slice(&[y[1], -GRAVITY - DRAG * y[1]]);
    }

    fn triggers(&self) -> &[Trigger] {
        &self.0
    }

    fn jacobian(&self) -> Option<&dyn Jacobian> {
        Some(self)
    }
}

impl Jacobian for Ball {
    fn apply(&self, _: f64, _: &[f64], v: &[f64], out: &mut [f64]) {
        out.copy_from_slice(&[v[1], -DRAG * v[1]]);
    }
}

/// The state after a free flight of this duration.
fn flight([height, speed]: [f64; 2], time: f64) -> [f64; 2] {
    let (terminal, decay) = (-GRAVITY / DRAG, (-DRAG * time).exp_m1());
    [height + terminal * time - (speed - terminal) * decay / DRAG, speed + (speed - terminal) * decay]
}

pub fn problem() -> StandardProblem {
    let (mut t, mut state, mut bounces) = (0.0, START, Vec::new());
    let end = loop {
        // The height is concave, so Newton's method falls steadily from a time that is too late.
        let step = |time: f64, _| time - flight(state, time)[0] / flight(state, time)[1];
        let time = (0..60).fold(T_END, step);
        if t + time > T_END {
            break flight(state, T_END - t);
        }
        (t, state) = (t + time, [0.0, -RESTITUTION * flight(state, time)[1]]);
        bounces.push((t, 0));
    };
    let bounce = Trigger::new(|_, y| y[0]).direction(Crossing::Falling).reset(|_, y| y[1] *= -RESTITUTION);
    StandardProblem { events: bounces, ..StandardProblem::new(Ball([bounce]), START.into(), T_END).with_reference(end) }
}
