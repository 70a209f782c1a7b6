//! Cases that are valid, but probably not what their author meant.

use std::f64::consts::PI;

use super::limits::MAX_AXIAL_POINTS;
use super::{Case, brief};
use crate::model::constants::{HBAR, KB, M0};
use crate::model::{Device, Potential, fermi_level_ev};

/// A face this close to a cell's edge, in cells, lies on it.
const ON_EDGE: f64 = 0.01;
/// Semiconductors hold fewer donors than this in a cm³, and a usual doping in m⁻³ is more.
const MOST_DONORS_CM3: f64 = 1e21;

impl Case {
    /// What looks wrong with this case, each in a line that says what to change.
    pub fn warnings(&self) -> Vec<String> {
        let barriers = if self.physics.potential == Potential::Off { Vec::new() } else { barriers(&self.device) };
        [doping_unit(&self.device), barrier_cells(self, &barriers), kz_reach(self)].into_iter().flatten().collect()
    }

    /// The kinetic energy at the end of the kz grid, kz = π/(2Δz). So it is `nz` and not `nkz` that sets it.
    pub(crate) fn kz_reach_ev(&self) -> f64 {
        let kz = PI * self.grid.nz as f64 / (2.0 * self.device.length_nm());
        (HBAR * kz).powi(2) / (2.0 * self.device.effective_mass * M0)
    }
}

/// The two faces of each stretch whose band edge is above that on both its sides.
fn barriers(device: &Device) -> Vec<[f64; 2]> {
    let mut z = 0.0;
    let stretches: Vec<(f64, [f64; 2])> = (device.layers.chunk_by(|a, b| a.band_edge_ev == b.band_edge_ev))
        .map(|layers| {
            let start = z;
            z += layers.iter().map(|layer| layer.thickness_nm).sum::<f64>();
            (layers[0].band_edge_ev, [start, z])
        })
        .collect();
    stretches.windows(3).filter(|three| three[1].0 > three[0].0.max(three[2].0)).map(|three| three[1].1).collect()
}

fn doping_unit(device: &Device) -> Option<String> {
    let donors = device.layers.iter().map(|layer| layer.donors_cm3).find(|&donors| donors > MOST_DONORS_CM3)?;
    Some(format!("donors_cm3 = {donors:e} looks like a doping in m⁻³; in cm⁻³ that is {:.2e}", donors / 1e6))
}

fn barrier_cells(case: &Case, barriers: &[[f64; 2]]) -> Option<String> {
    let (length, nz) = (case.device.length_nm(), case.grid.nz);
    let cells = |nm: f64, nz: usize| nm / length * nz as f64;
    let whole = |cells: f64| (cells - cells.round()).abs() <= ON_EDGE;
    let fits = |faces: &[f64; 2], nz| {
        faces.iter().all(|&face| whole(cells(face, nz))) && cells(faces[1] - faces[0], nz) > 1.0 - 2.0 * ON_EDGE
    };
    let thickness =
        (barriers.iter().filter(|faces| !fits(faces, nz)).map(|faces| faces[1] - faces[0])).min_by(f64::total_cmp)?;
    let fault = match cells(thickness, nz) {
        cells if cells < 1.0 - ON_EDGE => format!("is thinner than one cell ({cells:.2})"),
        cells if whole(cells) => "starts inside a cell".to_owned(),
        cells => format!("is not a whole number of cells ({cells:.2})"),
    };
    let remedy = match (nz..=MAX_AXIAL_POINTS.min(8 * nz)).find(|&nz| barriers.iter().all(|faces| fits(faces, nz))) {
        Some(nz) => format!("grid.nz = {nz} fits it"),
        None => format!("raise grid.nz, or make each layer a multiple of {} nm", rounded(length / nz as f64)),
    };
    Some(format!("a {} nm barrier {fault}, which shifts the current; {remedy}", rounded(thickness)))
}

fn kz_reach(case @ Case { device, grid, physics, .. }: &Case) -> Option<String> {
    let edges = || device.layers.iter().map(|layer| layer.band_edge_ev);
    let lower_lead = edges().next()?.min(edges().next_back()?);
    let barrier = if physics.potential == Potential::Off { 0.0 } else { edges().fold(f64::MIN, f64::max) - lower_lead };
    let fermi = fermi_level_ev(device).max(0.0) + 3.0 * KB * device.temperature_k;
    let (needed, what) = if barrier > fermi { (barrier, "the barrier") } else { (fermi, "the Fermi level plus 3kT") };
    let reach = case.kz_reach_ev();
    (reach < needed).then(|| {
        let nz = (grid.nz as f64 * (needed / reach).sqrt()).ceil();
        let [reach, needed] = [reach, needed].map(rounded);
        format!("the kz grid ends at {reach} eV, below {what} at {needed} eV; raise grid.nz to {nz} or more")
    })
}

fn rounded(value: f64) -> String {
    brief(format!("{value:.3e}").parse().unwrap_or(value))
}
