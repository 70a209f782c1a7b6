//! What a problem from Python or from a library says about its own steps.

use wigner_integrators::Bounds;

/// The answers to the methods of the same names in [`System`](wigner_integrators::System).
pub struct Stepping {
    pub scale: f64,
    pub scales: Option<Vec<f64>>,
    pub max_step: f64,
    pub bounds: Option<Bounds>,
    pub discontinuities: Vec<f64>,
}

impl Default for Stepping {
    fn default() -> Self {
        Self { scale: 1.0, scales: None, max_step: f64::INFINITY, bounds: None, discontinuities: Vec::new() }
    }
}

impl Stepping {
    pub(super) fn set_scales(&mut self, scales: Vec<f64>, for_each: bool) {
        self.scale = scales.iter().copied().fold(f64::INFINITY, f64::min);
        self.scales = for_each.then_some(scales);
    }
}
