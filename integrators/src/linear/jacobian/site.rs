//! States at which a system is probed.

use std::panic::{AssertUnwindSafe, catch_unwind};

use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};

use crate::Counted;
use crate::vector::local;

/// A state with a finite slope, and a step from it for each component.
pub struct ProbePoint<'a> {
    system: &'a Counted<'a>,
    pub t: f64,
    pub y: Vec<f64>,
    pub slope: Vec<f64>,
    steps: Vec<f64>,
    point: Vec<f64>,
    disturbed: Vec<f64>,
}

impl<'a> ProbePoint<'a> {
    /// Sites ever closer to the start. The first is far enough that no zero of the state or the time hides a product.
    pub fn around(system: &'a Counted<'a>, (t, t_end): (f64, f64), y: &[f64], seed: u64) -> impl Iterator<Item = Self> {
        let later = t + (t_end - t) * (0.381_966 * (seed + 1) as f64).fract();
        // A scale far below the state would give steps that are lost to rounding.
        let least_size = if system.stated_scales().is_some() { 0.0 } else { 1e-2 * local::max_abs(y) };
        let tries =
            [(later, 0.1, 0.01, least_size), (later, 1e-3, 1e-4, 0.0), (t, 1e-6, 1e-7, 0.0), (t, 0.0, 1e-8, 0.0)];
        tries.into_iter().filter_map(move |(t, shift, step, least)| Self::new(system, t, y, [shift, step, least], seed))
    }

    /// The site at this very state, where the right-hand side takes the branches that it takes in the run.
    pub fn at(system: &'a Counted<'a>, t: f64, y: &[f64]) -> Option<Self> {
        Self::new(system, t, y, [0.0, 1e-4, 0.0], 0)
    }

    /// The shift from y and the steps are shares of each component's size.
    fn new(system: &'a Counted<'a>, t: f64, y: &[f64], [shift, step, least_size]: [f64; 3], seed: u64) -> Option<Self> {
        let (mut random, limits) = (SmallRng::seed_from_u64(seed), Limits::of(system));
        let (mut y, mut steps, mut slope) = (y.to_vec(), vec![0.0; y.len()], vec![0.0; y.len()]);
        for (i, y) in y.iter_mut().enumerate() {
            let size = y.abs().max(system.scale_of(i)).max(least_size);
            let distance = shift * size * random.random_range(0.2..1.0);
            // No component crosses zero, where roots and logarithms end.
            let may_fall = y.abs() > 2.0 * distance && random.random();
            *y += limits.step(i, *y, if may_fall { -distance } else { distance });
            steps[i] = limits.step(i, *y, step * size * random.random_range(0.5..1.0));
        }
        evaluate(system, t, &y, &mut slope).then(|| Self {
            system,
            t,
            point: y.clone(),
            disturbed: slope.clone(),
            y,
            slope,
            steps,
        })
    }

    /// Steps in all these columns at once, and says for each row whether it changed. None if F is not finite there.
    pub fn answers(&mut self, columns: impl Iterator<Item = usize> + Clone) -> Option<impl Fn(usize) -> bool + '_> {
        let is_finite = [1.0, -1e-2].into_iter().any(|share| {
            columns.clone().for_each(|j| self.point[j] = self.y[j] + share * self.steps[j]);
            evaluate(self.system, self.t, &self.point, &mut self.disturbed)
        });
        columns.for_each(|j| self.point[j] = self.y[j]);
        is_finite.then_some(|row: usize| self.disturbed[row] != self.slope[row])
    }
}

/// Whether F is finite. The solution need never come to this state, so a panic here only means that it is not.
fn evaluate(system: &Counted, t: f64, y: &[f64], out: &mut [f64]) -> bool {
    catch_unwind(AssertUnwindSafe(|| system.probe(t, y, out))).is_ok() && local::max_abs(out).is_finite()
}

/// A system's bounds: none, one pair for all components, or one for each.
pub struct Limits(Vec<(f64, f64)>);

impl Limits {
    pub fn of(system: &Counted) -> Self {
        Self(system.system().bounds().map_or(Vec::new(), |bounds| bounds.0))
    }

    /// Turns the length of each step from y into a [`step`](Self::step).
    pub fn direct(&self, y: &[f64], steps: &mut [f64]) {
        if self.0.is_empty() {
            steps.iter_mut().zip(y).for_each(|(step, &y)| *step = if y < 0.0 { -*step } else { *step });
        } else {
            steps.iter_mut().zip(y).enumerate().for_each(|(i, (step, &y))| *step = self.step(i, y, *step));
        }
    }

    /// A step of component i from y, away from zero if `outward` is positive. It turns back from a bound.
    #[inline]
    fn step(&self, i: usize, y: f64, outward: f64) -> f64 {
        let step = if y < 0.0 { -outward } else { outward };
        let Some(&(least, greatest)) = self.0.get(i).or(self.0.first()) else { return step };
        if step == 0.0 || least < y + step && y + step < greatest || least == greatest {
            step
        } else if greatest - y > y - least {
            step.abs().min(0.5 * (greatest - y))
        } else {
            -step.abs().min(0.5 * (y - least))
        }
    }
}
