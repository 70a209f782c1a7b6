//! V without the electrons' own field: the band edge, less a ramp that lowers the collector by the drop.
//!
//! The bias separates the leads' Fermi levels, so drop = bias + (Ec + μ of the collector) − (Ec + μ of the emitter).

use crate::diode::model::leads::Lead;
use crate::diode::model::mesh::Mesh;
use crate::diode::model::spec::{BiasAcross, Device};

/// The stretch of z over which the drop falls, evenly.
#[derive(Clone, Copy)]
pub struct Ramp {
    start_nm: f64,
    length_nm: f64,
}

impl Ramp {
    pub fn new(device: &Device, across: BiasAcross) -> Self {
        let (start_nm, sloping) = match (across, &device.layers[..]) {
            (BiasAcross::InnerLayers, [first, inner @ .., _]) => (first.thickness_nm, inner),
            (_, all) => (0.0, all),
        };
        Self { start_nm, length_nm: sloping.iter().map(|layer| layer.thickness_nm).sum() }
    }

    /// The share of the drop that lies before z. A ramp of no length is a step.
    pub fn share(&self, z: f64) -> f64 {
        let into = z - self.start_nm;
        if into >= self.length_nm { 1.0 } else { into.max(0.0) / self.length_nm.max(f64::MIN_POSITIVE) }
    }
}

pub struct Bands {
    pub bias_v: f64,
    /// The drop at zero bias.
    built_in_ev: f64,
    edges: Vec<f64>,
    ramp: Vec<f64>,
}

impl Bands {
    pub fn new(mesh: &Mesh, [emitter, collector]: [&Lead; 2], ramp: Ramp, bias_v: f64) -> Self {
        let edges = mesh.band_edge.clone();
        let built_in_ev = (edges[edges.len() - 1] - edges[0]) + (collector.level - emitter.level);
        Self { bias_v, built_in_ev, edges, ramp: mesh.z.iter().map(|&z| ramp.share(z)).collect() }
    }

    fn drop_ev(&self) -> f64 {
        self.bias_v + self.built_in_ev
    }

    /// Adds V to a row over z.
    pub fn add_to(&self, row: &mut [f64]) {
        let drop = self.drop_ev();
        row.iter_mut().zip(&self.edges).zip(&self.ramp).for_each(|((sum, edge), share)| *sum += edge - drop * share);
    }

    /// Writes ∂V/∂bias to a row over z.
    pub fn write_change_per_volt(&self, row: &mut [f64]) {
        row.iter_mut().zip(&self.ramp).for_each(|(change, share)| *change = -share);
    }

    /// V past the emitter and past the collector.
    pub fn in_leads(&self) -> [f64; 2] {
        [self.edges[0], self.edges[self.edges.len() - 1] - self.drop_ev()]
    }
}
