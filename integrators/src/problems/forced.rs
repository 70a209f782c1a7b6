//! A nonlinear, non-autonomous problem with an exact solution, and a part of each role.
//!
//! y′ = G(t, y) + g′(t) − G(t, g(t)) has the solution g for any G. Here G is the sum of a damping, a turn of the pairs
//! (y₁, y₂) and (y₃, y₄) at a rate that depends on t and y, and a slow turn of (y₂, y₃) and (y₄, y₁).

use super::StandardProblem;
use crate::system::{Jacobian, Part, Role, Split, System};

type State = [f64; 4];

const PARTS: [Part; 3] =
    [Part::new("damping", Role::Stiff), Part::new("turn", Role::Local), Part::new("exchange", Role::Exchange)];
const DAMPING: State = [0.25, 0.5, 0.75, 1.0];
const COUPLING: f64 = 0.2;
const EXCHANGE_RATE: f64 = 0.3;
const FREQUENCIES: State = [1.0, 1.5, 2.0, 2.5];

pub fn problem() -> StandardProblem {
    let t_end = 4.0;
    StandardProblem::new(Forced, solution(0.0).into(), t_end).with_reference(solution(t_end))
}

fn solution(t: f64) -> State {
    FREQUENCIES.map(|frequency| 1.0 + 0.5 * (frequency * t).sin())
}

fn turn_rate(t: f64, y: &[f64]) -> f64 {
    2.0 + 0.5 * t.cos() + COUPLING * y[0] * y[2]
}

/// Aₖ·x, where the local part turns at this rate.
fn part_times(part: usize, rate: f64, x: &[f64]) -> State {
    match PARTS[part].role {
        Role::Stiff => std::array::from_fn(|i| -DAMPING[i] * x[i]),
        Role::Local => [-x[1], x[0], -x[3], x[2]].map(|x| rate * x),
        Role::Exchange => [x[3], -x[2], x[1], -x[0]].map(|x| EXCHANGE_RATE * x),
    }
}

/// Σₖ Aₖ·x + `source`.
fn all_parts(rate: f64, x: &[f64], source: State) -> State {
    let parts = [0, 1, 2].map(|part| part_times(part, rate, x));
    std::array::from_fn(|i| parts.iter().fold(source[i], |sum, part| sum + part[i]))
}

fn forcing(t: f64) -> State {
    let exact = solution(t);
    let minus_slope = FREQUENCIES.map(|frequency| -0.5 * frequency * (frequency * t).cos());
    all_parts(turn_rate(t, &exact), &exact, minus_slope).map(|x| -x)
}

struct Forced;

impl System for Forced {
    fn dimension(&self) -> usize {
        4
    }

    fn rhs(&self, t: f64, y: &[f64], out: &mut [f64]) {
        out.copy_from_slice(&all_parts(turn_rate(t, y), y, forcing(t)));
    }

    fn jacobian(&self) -> Option<&dyn Jacobian> {
        Some(self)
    }

    fn split(&self) -> Option<Box<dyn Split + '_>> {
        Some(Box::new(Frozen { rate: 0.0, forcing: [0.0; 4] }))
    }
}

impl Jacobian for Forced {
    fn apply(&self, t: f64, y: &[f64], v: &[f64], out: &mut [f64]) {
        let rate_change = COUPLING * (y[0] * v[2] + v[0] * y[2]);
        out.copy_from_slice(&all_parts(turn_rate(t, y), v, part_times(1, rate_change, y)));
    }
}

struct Frozen {
    rate: f64,
    /// The source of the stiff part.
    forcing: State,
}

impl Frozen {
    fn rate_of(&self, part: usize) -> f64 {
        if PARTS[part].role == Role::Local { self.rate } else { EXCHANGE_RATE }
    }
}

impl Split for Frozen {
    fn parts(&self) -> &[Part] {
        &PARTS
    }

    fn freeze(&mut self, t: f64, y: &[f64]) {
        *self = Self { rate: turn_rate(t, y), forcing: forcing(t) };
    }

    fn apply(&mut self, part: usize, x: &[f64], out: &mut [f64]) {
        out.copy_from_slice(&part_times(part, self.rate, x));
    }

    fn add_source(&mut self, part: usize, factor: f64, out: &mut [f64]) {
        if PARTS[part].role == Role::Stiff {
            out.iter_mut().zip(self.forcing).for_each(|(out, source)| *out += factor * source);
        }
    }

    /// A turn at the rate ω has A² = −ω², so (I − a·A)⁻¹ = (I + a·A)/(1 + a²ω²).
    fn solve(&mut self, part: usize, a: f64, x: &mut [f64]) {
        let turned = part_times(part, self.rate, x);
        for (i, x) in x.iter_mut().enumerate() {
            *x = match PARTS[part].role {
                Role::Stiff => *x / (1.0 + a * DAMPING[i]),
                _ => (*x + a * turned[i]) / (1.0 + (a * self.rate_of(part)).powi(2)),
            };
        }
    }

    fn frozen_rhs(&mut self, x: &[f64], out: &mut [f64]) {
        out.copy_from_slice(&all_parts(self.rate, x, self.forcing));
    }

    fn spectral_bound(&self, part: usize) -> Option<f64> {
        Some(if PARTS[part].role == Role::Stiff { DAMPING[3] } else { self.rate_of(part).abs() })
    }

    fn diagonal(&self) -> Option<&[f64]> {
        Some(const { &[-DAMPING[0], -DAMPING[1], -DAMPING[2], -DAMPING[3]] })
    }
}
