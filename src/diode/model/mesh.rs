//! The grid's coordinates and weights, and the layers on its cells.

use std::f64::consts::PI;

use wigner_integrators::internal;

use super::constants::{HBAR, M0, PER_CM3};
use super::spec::{Device, Grid, Layer};
use crate::diode::kernels::{Isa, Layout};
use crate::ranks::{self, Side};

pub struct Mesh {
    pub grid: Grid,
    pub layout: Layout,
    pub mass: f64,
    /// The start of the active region, which the same device has in the same place whatever its contacts.
    pub anchor_nm: f64,
    pub dz: f64,
    pub dr: f64,
    pub dkr: f64,
    pub z: Vec<f64>,
    pub r: Vec<f64>,
    pub kz: Vec<f64>,
    pub kr: Vec<f64>,
    /// The weight in the density of each |kr|.
    pub weight: Vec<f64>,
    pub band_edge: Vec<f64>,
    /// Per nm³.
    pub donors: Vec<f64>,
}

impl Mesh {
    pub fn new(device: &Device, grid: Grid, isa: Isa) -> Self {
        let (dz, dr) = (device.length_nm() / grid.nz as f64, device.radius_nm / grid.nr as f64);
        let (dkz, dkr) = (PI / (grid.stride as f64 * dz * grid.nkz as f64), PI / (dr * grid.nkr as f64));
        let centres = |count: usize, step: f64| (0..count).map(|i| (i as f64 + 0.5) * step).collect::<Vec<_>>();
        let waves = |count: usize, step: f64| {
            (0..count).map(|j| (j as f64 - (count - 1) as f64 / 2.0) * step).collect::<Vec<_>>()
        };
        let (pairs, kr) = (grid.nkr / 2, waves(grid.nkr, dkr));
        Self {
            grid,
            layout: Layout::new(grid.shape(), isa),
            mass: device.effective_mass * M0,
            anchor_nm: device.active_region_nm().map_or(0.0, |[start, _]| start),
            dz,
            dr,
            dkr,
            z: centres(grid.nz, dz),
            r: centres(grid.nr, dr),
            kz: waves(grid.nkz, dkz),
            weight: kr[pairs..].iter().map(|k| k * dkr * dkz / (4.0 * PI * PI)).collect(),
            kr,
            band_edge: cell_means(&device.layers, grid.nz, dz, |layer| layer.band_edge_ev),
            donors: cell_means(&device.layers, grid.nz, dz, |layer| layer.donors_cm3 / PER_CM3),
        }
    }

    /// The positive values of kr.
    pub fn abs_kr(&self) -> &[f64] {
        &self.kr[self.layout.pairs..]
    }

    pub fn velocity(&self, k: f64) -> f64 {
        HBAR * k / self.mass
    }

    /// The mean over the cross-section of a row over z that is given for each shell.
    pub fn radial_mean<'a>(&self, rows: impl Iterator<Item = &'a [f64]>) -> Vec<f64> {
        let mut mean = vec![0.0; self.grid.nz];
        self.add_to_mean(&mut mean, rows, &self.r);
        mean
    }

    /// The same for the shells of a state. The sum goes outward from rank to rank.
    pub fn mean_shell(&self, f: &[f64]) -> Vec<f64> {
        let mut mean = vec![0.0; self.layout.shell_len()];
        ranks::receive_from(Side::Inner, &mut mean);
        self.add_to_mean(&mut mean, f.chunks_exact(self.layout.shell_len()), &self.r[self.layout.shells()]);
        ranks::send_to(Side::Outer, &mean);
        ranks::broadcast(ranks::count() - 1, &mut mean);
        mean
    }

    fn add_to_mean<'a>(&self, mean: &mut [f64], rows: impl Iterator<Item = &'a [f64]>, radii: &[f64]) {
        let total = self.r.iter().sum::<f64>();
        for (row, r) in rows.zip(radii) {
            mean.iter_mut().zip(row).for_each(|(mean, value)| *mean += r / total * value);
        }
    }

    /// Σ w·f over kr for each kz, of a lead's occupancy given as [kz][|kr|].
    pub fn sum_lead(&self, occupancy: &[f64]) -> impl Iterator<Item = f64> {
        occupancy.chunks_exact(self.layout.pairs).map(|row| 2.0 * internal::local::dot(row, &self.weight))
    }
}

/// For each z cell, the mean of a property over the layers that it overlaps.
fn cell_means(layers: &[Layer], nz: usize, dz: f64, property: impl Fn(&Layer) -> f64) -> Vec<f64> {
    let mut means = vec![0.0; nz];
    let mut start = 0.0;
    for layer in layers {
        let end = start + layer.thickness_nm / dz;
        for (i, mean) in means.iter_mut().enumerate().take(end.ceil() as usize).skip(start as usize) {
            *mean += property(layer) * (end.min(i as f64 + 1.0) - start.max(i as f64));
        }
        start = end;
    }
    means
}
