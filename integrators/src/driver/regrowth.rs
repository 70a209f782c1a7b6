//! Components that have faded below what the automatic scales resolve, and then grow again, as a laser's seed does.
//!
//! They would bring their errors into sight, or an implicit step would damp them. Following every decay that far would
//! cost thousands of steps. So only a run that meets such a mode goes over its past again, with lower scales for it.

use faer::Mat;

use super::outcome::{Cause, Status};
use super::progress::{OrEnd, Progress};
use crate::{Counted, Vector};

/// The faint components are examined after so many steps, and after this share of the span.
const EXAMINE_EVERY: u64 = 32;
const EXAMINE_SHARE: f64 = 0.02;
/// A mode matters if it would grow by so many e-folds in the time that is left.
const REGROWTH: f64 = 8.0;

/// Repeats the run up to a time, with the scales of these components lowered. None if it fails.
type Rerun<'a> = dyn Fn(f64, &[usize]) -> Option<Vector> + 'a;

pub(super) struct Regrowth<'a> {
    pub rerun: &'a Rerun<'a>,
    /// Each component, once for each time that its scale was lowered.
    pub lowered: Vec<usize>,
    pub examined_at: f64,
}

impl Progress<'_> {
    /// Looks at the end (t, y) of a step before it is taken. If a faint mode grows there, the step is thrown away, and
    /// the method starts again from a better state.
    pub fn catch_regrowth(&mut self, t: f64, y: &[f64]) -> OrEnd {
        let (Some(regrowth), Some(scales)) = (&mut self.regrowth, self.system.automatic_scales.get()) else {
            return Ok(());
        };
        let (t_start, t_end) = (self.settings.t_start, self.settings.t_end);
        let is_due = (self.steps + 1).is_multiple_of(EXAMINE_EVERY)
            || t - regrowth.examined_at >= EXAMINE_SHARE * (t_end - t_start)
            || t == t_end;
        if !is_due {
            return Ok(());
        }
        regrowth.examined_at = t;
        let mode = growing_mode(self.system, (t, y), scales.take_faint(y), REGROWTH / (t_end - self.t));
        let Some(&component) = mode.first() else { return Ok(()) };
        regrowth.examined_at = t_start;
        regrowth.lowered.extend(&mode);
        // What has been reported stands only if the mode was still out of sight.
        let slack = 10.0 * self.settings.control.tolerance().unwrap_or(0.0).sqrt();
        let state = scales.lower(&mode).then(|| (regrowth.rerun)(self.t, &regrowth.lowered)).flatten();
        let Some(state) = state.filter(|state| scales.is_near_latest(state, slack)) else {
            self.cause.set(Some(Cause::Unresolved { component }));
            return Err(self.failure(format_args!("y{} grows again from a size too small to follow", component + 1)));
        };
        scales.follow(&state);
        (self.state, self.is_cut_short) = (state, true);
        Err(Status::Ok)
    }
}

/// Those of the `faint` components, each given with its size, that grow by themselves at more than this rate.
fn growing_mode(system: &Counted, (t, y): (f64, &[f64]), faint: Vec<(usize, f64)>, least_rate: f64) -> Vec<usize> {
    if faint.is_empty() {
        return Vec::new();
    }
    let (mut point, mut slope) = (y.to_vec(), vec![0.0; y.len()]);
    faint.iter().for_each(|&(index, _)| point[index] = 0.0);
    // The slopes of the faint components in units of their sizes, with one of them at this multiple of its size.
    let mut slopes = |(index, size): (usize, f64), multiple: f64| -> Vec<f64> {
        point[index] = multiple * size;
        system.probe(t, &point, &mut slope);
        system.divide(&mut slope);
        point[index] = 0.0;
        faint.iter().map(|&(index, size)| slope[index] / size).collect()
    };
    let sources = slopes(faint[0], 0.0);
    let mut jacobian = |multiple: f64| {
        let columns: Vec<_> = faint.iter().map(|&component| slopes(component, multiple)).collect();
        Mat::from_fn(faint.len(), faint.len(), |i, j| (columns[j][i] - sources[i]) / multiple)
    };
    let (matrix, mut members) = (jacobian(1.0), Vec::from_iter(0..faint.len()));
    members.retain(|&j| matrix.col(j).iter().all(|entry| entry.is_finite()));
    // A component that is fed faster than the mode grows takes its size from that source, and not from its own past.
    let rate = loop {
        let (rate, count) = (growth_rate(&matrix, &members), members.len());
        members.retain(|&i| rate > least_rate && sources[i].abs() < rate);
        if members.len() == count {
            break rate;
        }
    };
    for member in members.clone() {
        let others: Vec<usize> = members.iter().copied().filter(|&other| other != member).collect();
        if growth_rate(&matrix, &others) > 0.99 * rate {
            members = others;
        }
    }
    // A root of a component has a steep slope at zero too, but not one in proportion to it.
    let is_linear = !members.is_empty() && (growth_rate(&jacobian(2.0), &members) / rate - 1.0).abs() < 0.1;
    members.into_iter().filter(|_| is_linear).map(|member| faint[member].0).collect()
}

/// The largest real part of an eigenvalue of the block with these rows and columns, or 0 if none is positive.
fn growth_rate(matrix: &Mat<f64>, members: &[usize]) -> f64 {
    let block = Mat::from_fn(members.len(), members.len(), |i, j| matrix[(members[i], members[j])]);
    let disc_end = |i: usize| block.row(i).iter().map(|entry| entry.abs()).sum::<f64>() + 2.0 * block[(i, i)].min(0.0);
    if !block.is_all_finite() || (0..members.len()).all(|i| disc_end(i) <= 0.0) {
        return 0.0;
    }
    block.eigenvalues().map_or(0.0, |values| values.iter().map(|value| value.re).fold(0.0, f64::max))
}
