//! The finishing stages: an explicit Runge-Kutta pair whose estimate uses the slope at the new point.

use super::basis::Basis;
use crate::vector::{self, Term, Vector};
use crate::{Control, Counted};

const MOST_TERMS: usize = 8;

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

/// A pair of s stages, with its weights on the start, h·K₁ and what is kept of each later stage.
pub struct Pair {
    form: Form,
    /// The times of the stages from the second on, as shares of the step.
    times: Vec<f64>,
    /// The stage values from the second on, and then the result.
    rows: Vec<Vec<f64>>,
    error: Vec<f64>,
}

impl Pair {
    /// `rows` holds the rows of A from the second on, and then b. `error` has s + 1 weights.
    pub fn new(rows: &[&[f64]], error: &[f64], form: Form) -> Self {
        assert!(error.len() == rows.len() + 1 && error.len() < MOST_TERMS, "the tableau has the wrong shape");
        let mut basis = Basis::default();
        basis.store_plain();
        let mut rewrite = |(stage, row): (usize, &&[f64])| {
            let weights = [&[1.0], *row].concat();
            let rewritten = basis.express(&weights);
            if form == Form::Values && stage > 0 {
                basis.store(&weights)
            } else {
                basis.store_plain()
            }
            rewritten
        };
        let times = rows[..rows.len() - 1].iter().map(|row| row.iter().sum()).collect();
        let rows = rows.iter().enumerate().map(&mut rewrite).collect();
        Self { form, times, rows, error: basis.express(&[&[0.0], error].concat()) }
    }

    /// Yᵢ = y + h·Σ aᵢⱼKⱼ with Kᵢ = F(t + cᵢh, Yᵢ), and `next` = y + h·Σ bⱼKⱼ. `work` holds s vectors.
    pub fn advance(&self, system: &Counted, start: Start, work: &mut [Vector], next: &mut [f64]) {
        let Start { t, h, y, slope } = start;
        let (point, kept) = work.split_first_mut().expect("there is work space");
        vector::combine(point, &[(1.0, y), (h * self.rows[0][1], slope)]);
        for (stage, (row, time)) in self.rows[1..].iter().zip(&self.times).enumerate() {
            let (time, last) = (t + time * h, stage + 1 == self.times.len());
            if self.form == Form::Slopes {
                system.rhs(time, point, &mut kept[stage]);
                let terms = self.terms(row, start, kept[..=stage].iter().map(|v| &v[..]));
                vector::accumulate(if last { next } else { point }, 0.0, terms);
                continue;
            }
            let (earlier, later) = kept.split_at_mut(stage);
            let mut terms: [Term; MOST_TERMS] = [(0.0, &[]); MOST_TERMS];
            for (slot, term) in terms.iter_mut().zip(self.terms(row, start, earlier.iter().map(|v| &v[..]))) {
                *slot = term;
            }
            let out = if last { &mut *next } else { &mut later[0] };
            system.stage(time, earlier.last().unwrap_or(point), h * row[stage + 2], &terms[..stage + 2], out);
        }
    }

    /// Writes h·Σ eⱼKⱼ to `work[0]`, after [`advance`](Self::advance). The last slope is that at `next`.
    pub fn estimate(&self, start: Start, work: &mut [Vector], next: &[f64], end_slope: &[f64]) {
        let (error, kept) = work.split_first_mut().expect("there is work space");
        let stages = self.rows.len();
        let last = if self.form == Form::Values { next } else { &kept[stages - 2] };
        let terms = self.terms(&self.error, start, kept[..stages - 2].iter().map(|v| &v[..]).chain([last]));
        vector::accumulate(error, 0.0, terms.chain([(start.h * self.error[stages + 1], end_slope)]));
    }

    fn terms<'a>(
        &self,
        weights: &'a [f64],
        start: Start<'a>,
        kept: impl Iterator<Item = &'a [f64]>,
    ) -> impl Iterator<Item = Term<'a>> {
        let unit = if self.form == Form::Slopes { start.h } else { 1.0 };
        let later = weights[2..].iter().zip(kept).map(move |(weight, v)| (unit * weight, v));
        [(weights[0], start.y), (start.h * weights[1], start.slope)].into_iter().chain(later)
    }
}

/// Where the stages start, with K₁ = F(t, y).
#[derive(Clone, Copy)]
pub struct Start<'a> {
    pub t: f64,
    pub h: f64,
    pub y: &'a [f64],
    pub slope: &'a [f64],
}

/// The slopes at both ends of a step. That at the end of an accepted step is the next one's first.
pub struct EndSlopes {
    pub first: Vector,
    pub last: Vector,
    first_known: bool,
    last_known: bool,
}

impl EndSlopes {
    pub fn new(dimension: usize) -> Self {
        Self { first: Vector::zeros(dimension), last: Vector::zeros(dimension), first_known: false, last_known: false }
    }

    pub fn find_first(&mut self, system: &Counted, t: f64, y: &[f64]) {
        if !std::mem::replace(&mut self.first_known, true) {
            system.rhs(t, y, &mut self.first);
        }
    }

    pub fn find_last(&mut self, system: &Counted, t: f64, next: &[f64]) {
        system.rhs(t, next, &mut self.last);
        self.last_known = true;
    }

    pub fn accept(&mut self) {
        std::mem::swap(&mut self.first, &mut self.last);
        self.first_known = std::mem::take(&mut self.last_known);
    }
}
