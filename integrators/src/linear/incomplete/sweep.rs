//! Substitution with a sparse triangle whose diagonal is 1.
//!
//! Each unknown waits for the one before it, so that one stays in a register. The entries are in single precision, which
//! is plenty for a preconditioner and halves what is read.

use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use super::pipeline::Pipeline;
use crate::linear::Pattern;

/// The pattern of L or of U, by rows.
pub struct Triangle {
    /// Whether each row has an entry next to the diagonal, and its other entries.
    has_near: Vec<bool>,
    far: Pattern,
    /// Where each entry goes among the values: first the near one of each row, and then the far ones.
    pub places: Vec<u32>,
}

impl Triangle {
    pub fn new(n: usize, entries: impl Iterator<Item = (usize, usize)> + Clone) -> Self {
        let far = Pattern::gather(n, entries.clone().filter(|&(row, column)| row.abs_diff(column) > 1));
        let places: Vec<u32> =
            entries.map(|(row, column)| far.position(row, column).map_or(row, |at| n + at) as u32).collect();
        let mut has_near = vec![false; n];
        places.iter().filter(|&&place| (place as usize) < n).for_each(|&row| has_near[row as usize] = true);
        Self { has_near, far, places }
    }
}

pub struct Sweep {
    pub values: Vec<f32>,
    pipeline: Option<Pipeline>,
}

impl Sweep {
    pub fn new(Triangle { has_near, far, .. }: &Triangle, is_backward: bool) -> Self {
        let reads = |row: usize| {
            let near = has_near[row].then(|| if is_backward { row + 1 } else { row - 1 });
            far.row(row).iter().map(|&column| column as usize).chain(near)
        };
        Self {
            values: vec![0.0; has_near.len() + far.count()],
            pipeline: Pipeline::new(has_near.len(), is_backward, reads),
        }
    }

    /// A backward sweep first multiplies each value by its factor.
    pub fn run<const BACKWARD: bool>(&self, triangle: &Triangle, x: &mut [f64], factors: &[f64]) {
        const { assert!(align_of::<AtomicU64>() == align_of::<f64>()) };
        // SAFETY: both types have the same layout and take any bits, and x is borrowed exclusively for as long.
        let x = unsafe { &*(std::ptr::from_mut(x) as *const [AtomicU64]) };
        let substitute = |rows: Range<usize>| self.substitute::<BACKWARD>(&triangle.far, x, factors, rows);
        match &self.pipeline {
            Some(pipeline) => pipeline.run(&substitute),
            None => substitute(0..x.len()),
        }
    }

    #[inline(never)]
    fn substitute<const BACKWARD: bool>(&self, far: &Pattern, x: &[AtomicU64], factors: &[f64], rows: Range<usize>) {
        let (near_values, far_values) = self.values.split_at(x.len());
        let (columns, load) =
            (&far.columns[..far_values.len()], |value: &AtomicU64| f64::from_bits(value.load(Relaxed)));
        let (own, near, starts) = (&x[rows.clone()], &near_values[rows.clone()], &far.starts[rows.start..=rows.end]);
        let factors = if BACKWARD { &factors[rows.clone()] } else { factors };
        let mut latest = x.get(if BACKWARD { rows.end } else { rows.start.wrapping_sub(1) }).map_or(0.0, load);
        for step in 0..own.len() {
            let i = if BACKWARD { own.len() - 1 - step } else { step };
            let mut sum = if BACKWARD { load(&own[i]) * factors[i] } else { load(&own[i]) };
            for at in starts[i] as usize..starts[i + 1] as usize {
                sum -= f64::from(far_values[at]) * load(&x[columns[at] as usize]);
            }
            latest = sum - f64::from(near[i]) * latest;
            own[i].store(latest.to_bits(), Relaxed);
        }
    }
}
