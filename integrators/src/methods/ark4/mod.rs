//! Kennedy and Carpenter's additive Runge-Kutta method, implicit in the stiff part alone.
//!
//! F is taken as A·y, with the stiff part frozen at the start of the step, plus the rest F − A·y. A source that is
//! constant over the step belongs equally well to either, because both tableaus have the same row sums.

mod tableau;

use super::basis::Basis;
use crate::vector::{self, Vector};
use crate::{Control, Counted, Error, Info, Method, Settings, Split, Started, Stepper, Stepping};
use tableau::{EMBEDDED, EXPLICIT, GAMMA, IMPLICIT, STAGES, TIMES, WEIGHTS};

const STIFF: usize = 0;

pub struct Ark4;

impl Method for Ark4 {
    fn info(&self) -> Info {
        let info = Info::new("ark4", "Kennedy and Carpenter's IMEX 4(3) pair, implicit in the stiff part", 4);
        Info { stepping: Stepping::FixedOrAdaptive, explicit: false, needs_parts: true, work_vectors: 12, ..info }
    }

    fn start<'a>(&self, system: &'a Counted<'a>, _: f64, y: &[f64], settings: &Settings) -> Result<Started<'a>, Error> {
        Ok(Started::Stepper(Box::new(Steps {
            system,
            split: system.split()?,
            rows: stage_rows(),
            adaptive: matches!(settings.control, Control::Tolerance(_)),
            kept: std::array::from_fn(|_| Vector::zeros(y.len())),
        })))
    }
}

/// The right-hand side Zᵢ of each stage from the second on, as weights on y, h·A·y, h·F₁, Y₂, h·F₂, Y₃, …
///
/// A stage value Yⱼ = Zⱼ + γh·A·Yⱼ holds its own implicit slope, so A is applied to the start alone.
fn stage_rows() -> Vec<Vec<f64>> {
    let mut basis = Basis::default();
    (0..3).for_each(|_| basis.store_plain());
    let row = |stage: usize| {
        let slopes = EXPLICIT[stage].iter().zip(IMPLICIT[stage]).flat_map(|(&e, &i)| [i - e, e]);
        let weights: Vec<f64> = [1.0].into_iter().chain(slopes).collect();
        let rewritten = basis.express(&weights);
        basis.store(&[&weights[..], &[GAMMA]].concat());
        basis.store_plain();
        rewritten
    };
    (1..STAGES).map(row).collect()
}

struct Steps<'a> {
    system: &'a Counted<'a>,
    split: Box<dyn Split + 'a>,
    rows: Vec<Vec<f64>>,
    adaptive: bool,
    /// A·y, F₁, Y₂, F₂, …, Y₅, F₅. At the end of a step the first holds Y₆, and then the error.
    kept: [Vector; 2 * (STAGES - 1)],
}

impl Stepper for Steps<'_> {
    /// (1 − γh·A)·Yᵢ = y + h·Σⱼ \[aᴱᵢⱼ·(Fⱼ − A·Yⱼ) + aᴵᵢⱼ·A·Yⱼ\] over j < i, and the result is y + h·Σ bⱼFⱼ.
    fn step(&mut self, t: f64, h: f64, y: &[f64], next: &mut [f64]) -> Result<(), Error> {
        self.split.freeze(t, y);
        self.split.apply(STIFF, y, &mut self.kept[0]);
        self.system.rhs(t, y, &mut self.kept[1]);
        let unit = |slot: usize| if slot == 0 || slot % 2 == 1 { h } else { 1.0 };
        for (stage, row) in (1..STAGES - 1).zip(&self.rows) {
            let (earlier, [value, slope, ..]) = self.kept.split_at_mut(2 * stage) else { unreachable!("two for each") };
            let terms = earlier.iter().enumerate().map(|(slot, v)| (unit(slot) * row[slot + 1], &v[..]));
            vector::accumulate(value, 0.0, terms.chain([(row[0], y)]));
            self.split.solve(STIFF, GAMMA * h, value);
            self.system.rhs(t + TIMES[stage] * h, value, slope);
        }

        let ([last, others @ ..], row) = (&mut self.kept, &self.rows[STAGES - 2]);
        let terms = (1..).zip(&*others).map(|(slot, v)| (unit(slot) * row[slot + 1], &v[..]));
        vector::accumulate(last, h * row[1], terms.chain([(row[0], y)]));
        self.split.solve(STIFF, GAMMA * h, last);

        // Both sets of weights skip the second stage.
        let slopes = |weight: &dyn Fn(usize) -> f64| [0, 2, 3, 4].map(|j| (h * weight(j), &others[2 * j][..]));
        let [f1, f3, f4, f5] = slopes(&|j| WEIGHTS[j]);
        self.system.stage(t + h, last, h * GAMMA, &[f1, f3, f4, f5, (1.0, y)], next);
        if self.adaptive {
            // The last slope is known only through the result.
            let share = (EMBEDDED[STAGES - 1] - GAMMA) / GAMMA;
            let [f1, f3, f4, f5] = slopes(&|j| EMBEDDED[j] - (1.0 + share) * WEIGHTS[j]);
            vector::combine(last, &[(share, next), (-share, y), f1, f3, f4, f5]);
        }
        Ok(())
    }

    fn error(&self) -> Option<&[f64]> {
        self.adaptive.then_some(&self.kept[0])
    }
}
