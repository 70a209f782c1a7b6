//! Ends a run that breaks its system's bounds or invariants.

use crate::counted::Counted;
use crate::method::{Control, Error};
use crate::vector;

/// The share of a value's size by which a run at fixed steps may miss.
const FIXED_STEP_SLACK: f64 = 0.03;

pub(super) struct Guard<'a> {
    counted: &'a Counted<'a>,
    /// None, one for all components, or one for each.
    bounds: Vec<(f64, f64)>,
    invariants: Vec<f64>,
    /// The largest scale of any component, since an invariant may depend on them all.
    scale: f64,
    slack: f64,
}

impl<'a> Guard<'a> {
    /// Refuses bounds that make no sense, and a start that is outside them.
    pub fn new(counted: &'a Counted<'a>, start: &[f64], control: Control) -> Result<Self, Error> {
        let (system, scales) = (counted.system(), counted.stated_scales());
        let bounds = system.bounds().map_or(Vec::new(), |bounds| bounds.0);
        if bounds.len() > 1 && bounds.len() != start.len() {
            return Err(Error::Input(format!("there are {} bounds for {} values", bounds.len(), start.len())));
        }
        if let Some((least, greatest)) = bounds.iter().find(|(a, b)| a.is_nan() || b.is_nan() || a > b) {
            return Err(Error::Input(format!("the bounds from {least} to {greatest} hold no value")));
        }
        let invariants = (0..=start.len()).map_while(|index| system.invariant(index, start)).collect();
        let scale = scales.map_or(counted.scale(), vector::max_abs);
        let mut guard = Self { counted, bounds, invariants, scale, slack: FIXED_STEP_SLACK };
        if let Some(breach) = guard.breach(start) {
            return Err(Error::Input(format!("in the start, {breach}")));
        }
        // Errors gather over the steps, so the slack is well above the tolerance.
        if let Control::Tolerance(tolerance) = control {
            guard.slack = tolerance.sqrt().max(1e-4);
        }
        Ok(guard)
    }

    /// What this state breaks, in words.
    pub fn breach(&self, y: &[f64]) -> Option<String> {
        let room = |scale: f64, value: f64| self.slack * (scale + value.abs());
        for (index, (&value, &(least, greatest))) in y.iter().zip(self.bounds.iter().cycle()).enumerate() {
            let scale = self.counted.scales().map_or(self.scale, |scales| scales[index]);
            if value < least - room(scale, least) || value > greatest + room(scale, greatest) {
                return Some(format!("y{} = {value:.3e} is outside its bounds, {least} to {greatest}", index + 1));
            }
        }
        self.invariants.iter().enumerate().find_map(|(index, &start)| {
            let now = self.counted.system().invariant(index, y)?;
            ((now - start).abs() > room(self.scale, start))
                .then(|| format!("invariant {} went from {start:.6e} to {now:.6e}", index + 1))
        })
    }
}
