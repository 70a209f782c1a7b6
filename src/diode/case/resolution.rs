//! What a grid must resolve in a device, for its current to be near the converged one.

use std::f64::consts::PI;

use super::Case;
use super::limits::{MAX_AXIAL_POINTS, MAX_RADIAL_POINTS};
use crate::diode::model::constants::{HBAR, KB, M0};
use crate::diode::model::{Device, Drift, Grid, Potential, Wall, fermi_level_ev};

/// What serves 0.3 eV barriers in GaAs. Other devices are scaled from it.
const GAAS: Resolution = Resolution { spacing_nm: 0.5, reach_nm: 48.0, absorber_per_fs: 0.7 };
const GAAS_BARRIER_EV: f64 = 0.3;
const GAAS_MASS: f64 = 0.067;
/// A step of the doping inside an element matters this much beside one of the band edge.
const DOPING_WEIGHT: f64 = 0.05;
/// Layers with no more misfit than this fall on the elements.
const FITTING: f64 = 0.05;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Resolution {
    /// Of the offsets: stride·Δz.
    pub spacing_nm: f64,
    /// The longest offset: stride·Δz·Nkz/2.
    pub reach_nm: f64,
    pub absorber_per_fs: f64,
}

impl Case {
    /// That of this case's grid.
    pub(crate) fn resolution(&self) -> Resolution {
        let spacing_nm = self.grid.stride as f64 * self.device.length_nm() / self.grid.nz as f64;
        let reach_nm = spacing_nm * self.grid.nkz as f64 / 2.0;
        Resolution { spacing_nm, reach_nm, absorber_per_fs: self.physics.absorber_per_fs }
    }

    /// A first estimate of what the device needs, whatever its grid.
    pub(crate) fn needed_resolution(&self) -> Resolution {
        let (device, heaviness) = (&self.device, self.device.effective_mass / GAAS_MASS);
        let (level, kt) = (fermi_level_ev(device).max(0.0), KB * device.temperature_k);
        let edges = || device.layers.iter().map(|layer| layer.band_edge_ev);
        let span = edges().fold(f64::MIN, f64::max) - edges().fold(f64::MAX, f64::min);
        let felt =
            if self.physics.potential == Potential::Off { 0.0 } else { span.max(self.physics.bias_v.abs() / 2.0) };
        let energy = felt.max(level + 3.0 * kt) / GAAS_BARRIER_EV;
        // A short device holds no long coherence, but Δkz = π/(2·reach) must still resolve the leads' distribution.
        let coherent = (GAAS.reach_nm / heaviness.sqrt()).min(0.85 * device.length_nm());
        let reach_nm = coherent.max(7.0 / wave_number(device, level + kt));
        // The fastest electrons must be absorbed while they cross it.
        let absorber = GAAS.absorber_per_fs * (energy / heaviness).sqrt() * GAAS.reach_nm / reach_nm;
        Resolution {
            spacing_nm: GAAS.spacing_nm / (energy * heaviness).sqrt(),
            reach_nm,
            // Two digits read well in a file.
            absorber_per_fs: format!("{absorber:.1e}").parse().unwrap_or(absorber),
        }
    }

    /// The shells with which a slab's kr, which ends at π·Nr/2R, passes the occupied wave numbers.
    pub(crate) fn needed_shells(&self) -> usize {
        let occupied = fermi_level_ev(&self.device).max(0.0) + 3.0 * KB * self.device.temperature_k;
        (2.0 * self.device.radius_nm * wave_number(&self.device, occupied) / PI).ceil().clamp(2.0, 1e9) as usize
    }

    /// A grid with the needed resolution for the layers as they are, within the limits of a case.
    pub(super) fn resolving_grid(&self) -> Grid {
        let (needed, length) = (self.needed_resolution(), self.device.length_nm());
        let element = fitting_element_nm(&self.device, [0.0, length], needed.spacing_nm);
        // Halved elements make up for steps of the band edge that lie inside whole ones.
        let stride = if misfit(&self.device, 0.0, element) > FITTING { 4 } else { 2 };
        let nz = (stride * ((length / element).round().max(1.0) as usize).min(MAX_AXIAL_POINTS)).min(MAX_AXIAL_POINTS);
        let nkz = fast_nkz(2.0 * needed.reach_nm / element).min(MAX_AXIAL_POINTS);
        let (nr, nkr) =
            if self.device.wall == Wall::Slab { (self.needed_shells().min(MAX_RADIAL_POINTS), 4) } else { (1, 2) };
        Grid { nz, nkz, nr, nkr, stride, drift: Drift::Galerkin }
    }

    /// The kinetic energy at the end of the kz grid, kz = π/(2·stride·Δz). So `nkz` does not set it.
    pub(crate) fn kz_reach_ev(&self) -> f64 {
        (PI / 2.0 / (self.resolution().spacing_nm * wave_number(&self.device, 1.0))).powi(2)
    }
}

/// The length near `wanted` of elements that fill the span, and on whose faces the layers' faces fall best.
pub(crate) fn fitting_element_nm(device: &Device, [start, end]: [f64; 2], wanted: f64) -> f64 {
    let count = ((end - start) / wanted).min(1e6);
    let score = |elements: usize| {
        misfit(device, start, (end - start) / elements as f64) + 0.1 * (elements as f64 / count).ln().abs()
    };
    // The range spans a factor of two, so it holds a multiple of any coarser fit.
    let candidates = ((0.7 * count).ceil().max(1.0) as usize..=(1.4 * count) as usize).take(2000);
    let best = candidates.map(|elements| (score(elements), elements)).min_by(|a, b| a.0.total_cmp(&b.0));
    best.map_or(wanted, |(_, elements)| (end - start) / elements as f64)
}

/// The farthest that a face of a layer lies from one of the elements that begin at `start`, in elements.
fn misfit(device: &Device, start: f64, element: f64) -> f64 {
    let off_face = |(z, in_band_edge): (f64, bool)| {
        let place = (z - start) / element;
        (place - place.round()).abs() * if in_band_edge { 1.0 } else { DOPING_WEIGHT }
    };
    device.interfaces().map(off_face).fold(0.0, f64::max)
}

/// A multiple of 12 near `wanted` that has only small factors, which transform fast.
pub(crate) fn fast_nkz(wanted: f64) -> usize {
    let is_smooth = |&count: &usize| {
        let without = |rest: usize, factor: usize| {
            (0..usize::BITS).fold(rest, |rest, _| if rest.is_multiple_of(factor) { rest / factor } else { rest })
        };
        [2, 3, 5, 7].into_iter().fold(count, without) == 1
    };
    12 * ((wanted / 12.0).round().clamp(1.0, 1e6) as usize..).find(is_smooth).unwrap_or(1)
}

/// Per nm, of an electron with this kinetic energy.
pub(super) fn wave_number(device: &Device, energy_ev: f64) -> f64 {
    (2.0 * device.effective_mass * M0 * energy_ev).sqrt() / HBAR
}
