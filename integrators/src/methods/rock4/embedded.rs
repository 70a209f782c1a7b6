//! The finishing stages: an explicit Runge-Kutta pair whose estimate uses the slope at the new point.

use super::basis::Basis;
use crate::counted::Allowance;
use crate::vector::{self, Term, Vector};
use crate::{Control, Counted};

const STAGES: usize = 4;
/// The start, what is kept of each stage, and the slope at the new point.
const TERMS: usize = STAGES + 2;

/// What a step keeps of each stage.
#[derive(Clone, Copy, PartialEq)]
pub enum Form {
    /// The slope. Each stage value then takes a pass of its own.
    Slopes,
    /// The next stage value, which the system writes in the same pass as the slope. Later stages recover the slope
    /// from differences, at the price of a few hundred times the rounding.
    Values,
}

impl Form {
    /// The faster form wherever its rounding is far below the error that is asked for.
    pub fn suited_to(control: Control) -> Self {
        if matches!(control, Control::Tolerance(tolerance) if tolerance >= 1e-9) { Self::Values } else { Self::Slopes }
    }
}

/// A pair of four stages, with its weights on the start and on what is kept of each stage.
pub struct Pair {
    form: Form,
    /// The times of the stages, as shares of the step.
    times: Vec<f64>,
    /// The stage values from the second on, and then the result.
    rows: Vec<Vec<f64>>,
    error: Vec<f64>,
}

/// Where the stages start.
#[derive(Clone, Copy)]
pub struct Start<'a> {
    pub t: f64,
    pub h: f64,
    pub y: &'a [f64],
}

/// The error estimate, as terms that are yet to be added.
pub struct ErrorTerms<'a>([Term<'a>; TERMS]);

impl Pair {
    /// `rows` holds the rows of A from the second on, and then b.
    pub fn new(rows: [&[f64]; STAGES], error: &[f64; STAGES + 1], form: Form) -> Self {
        let mut basis = Basis::default();
        basis.store_plain();
        let mut rewrite = |row: &[f64]| {
            let weights = [&[1.0], row].concat();
            let rewritten = basis.express(&weights);
            if form == Form::Values {
                basis.store(&weights)
            } else {
                basis.store_plain()
            }
            rewritten
        };
        let times = [0.0].into_iter().chain(rows[..STAGES - 1].iter().map(|row| row.iter().sum())).collect();
        let rows = rows.into_iter().map(&mut rewrite).collect();
        Self { form, times, rows, error: basis.express(&[&[0.0], &error[..]].concat()) }
    }

    /// Yᵢ = y + h·Σ aᵢⱼKⱼ with Kᵢ = F(t + cᵢh, Yᵢ), and `next` = y + h·Σ bⱼKⱼ. `kept` holds four vectors.
    pub fn advance(&self, system: &Counted, start: Start, kept: &mut [Vector], next: &mut [f64]) {
        let Start { t, h, y } = start;
        for (stage, (row, time)) in self.rows.iter().zip(&self.times).enumerate() {
            let time = t + time * h;
            if self.form == Form::Slopes {
                system.rhs(time, if stage == 0 { y } else { next }, &mut kept[stage]);
                vector::combine(next, &self.terms(row, start, kept[..=stage].iter().map(|v| &v[..]))[..stage + 2]);
                continue;
            }
            let (earlier, later) = kept.split_at_mut(stage);
            let terms = self.terms(row, start, earlier.iter().map(|v| &v[..]));
            let out = if stage + 1 == STAGES { &mut *next } else { &mut later[0] };
            system.stage(time, earlier.last().map_or(y, |v| v), h * row[stage + 1], &terms[..=stage], out);
        }
    }

    /// h·Σ eⱼKⱼ, after [`advance`](Self::advance). The last slope is that at `next`.
    pub fn estimate<'a>(
        &self,
        start: Start<'a>,
        kept: &'a [Vector],
        next: &'a [f64],
        end_slope: &'a [f64],
    ) -> ErrorTerms<'a> {
        let last = if self.form == Form::Values { next } else { &kept[STAGES - 1] };
        let mut terms = self.terms(&self.error, start, kept[..STAGES - 1].iter().map(|v| &v[..]).chain([last]));
        terms[STAGES + 1] = (start.h * self.error[STAGES + 1], end_slope);
        ErrorTerms(terms)
    }

    fn terms<'a>(&self, weights: &[f64], start: Start<'a>, kept: impl Iterator<Item = &'a [f64]>) -> [Term<'a>; TERMS] {
        let unit = if self.form == Form::Slopes { start.h } else { 1.0 };
        let mut terms = [(weights[0], start.y); TERMS];
        for ((term, weight), v) in terms[1..].iter_mut().zip(&weights[1..]).zip(kept) {
            *term = (unit * weight, v);
        }
        terms
    }
}

impl ErrorTerms<'_> {
    pub fn write(&self, out: &mut [f64]) {
        vector::combine(out, &self.0);
    }

    /// Its size in units of the tolerance, for the step from y to `next`.
    pub fn size(&self, allowance: Allowance, y: &[f64], next: &[f64]) -> f64 {
        let (weights, vectors) = (self.0.map(|term| term.0), self.0.map(|term| term.1));
        let [squares] = vector::sweep(y.len(), [], &|piece, []| {
            let [a, b, c, d, e, f] = vectors.map(|v| piece.of(v));
            let inputs = [allowance.scales(piece), piece.of(y), piece.of(next), a, b, c, d, e, f];
            piece.zip(
                [],
                inputs,
                &[],
                #[inline(always)]
                move |[], [scale, y, next, values @ ..], _| {
                    let error = (1..TERMS).fold(weights[0] * values[0], |sum, k| sum + weights[k] * values[k]);
                    [allowance.square(scale, [y, next], error)]
                },
            )
        });
        allowance.mean(squares)
    }
}
