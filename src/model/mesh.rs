//! The grid's coordinates, and where each unknown lies in memory.
//!
//! A state is stored as [shell][block of z][kz][|kr|][inward, outward][lane], where the lanes of a vector register
//! hold neighbouring z cells. One block of one shell is a *tile*. Both transforms then act on whole registers with no
//! shuffles, and a tile stays in cache while every term is applied to it. The last block is padded with zeros.

use std::f64::consts::PI;

use wigner_integrators::{Vector, vector};

use super::constants::{HBAR, M0, PER_CM3};
use super::simd::Isa;
use super::spec::{Device, Grid, Layer};

pub struct Mesh {
    pub isa: Isa,
    pub grid: Grid,
    pub lanes: usize,
    /// Tiles in a shell.
    pub blocks: usize,
    /// Values of |kr|.
    pub pairs: usize,
    pub mass: f64,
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
        let (dkz, dkr) = (PI / (dz * grid.nkz as f64), PI / (dr * grid.nkr as f64));
        let centres = |count: usize, step: f64| (0..count).map(|i| (i as f64 + 0.5) * step).collect::<Vec<_>>();
        let waves = |count: usize, step: f64| {
            (0..count).map(|j| (j as f64 - (count - 1) as f64 / 2.0) * step).collect::<Vec<_>>()
        };
        let (pairs, kr) = (grid.nkr / 2, waves(grid.nkr, dkr));
        Self {
            isa,
            grid,
            lanes: isa.lanes(),
            blocks: grid.nz.div_ceil(isa.lanes()),
            pairs,
            mass: device.effective_mass * M0,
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
        &self.kr[self.pairs..]
    }

    pub fn velocity(&self, k: f64) -> f64 {
        HBAR * k / self.mass
    }

    /// The length of a row over z with its padding.
    pub fn padded_nz(&self) -> usize {
        self.blocks * self.lanes
    }

    /// The values of one kz in a tile.
    pub fn row_len(&self) -> usize {
        self.grid.nkr * self.lanes
    }

    pub fn tile_len(&self) -> usize {
        self.grid.nkz * self.row_len()
    }

    pub fn shell_len(&self) -> usize {
        self.blocks * self.tile_len()
    }

    pub fn state_len(&self) -> usize {
        self.grid.nr * self.shell_len()
    }

    /// The threads to use for a pass over a state.
    pub fn threads(&self) -> usize {
        vector::threads_for(self.state_len())
    }

    #[inline(always)]
    pub fn tile<'a>(&self, state: &'a [f64], shell: usize, block: usize) -> &'a [f64] {
        &state[(shell * self.blocks + block) * self.tile_len()..][..self.tile_len()]
    }

    /// Σ w·f over kr for each kz, of a lead's occupancy given as [kz][|kr|].
    pub fn sum_lead(&self, occupancy: &[f64]) -> impl Iterator<Item = f64> {
        occupancy.chunks_exact(self.pairs).map(|row| 2.0 * vector::dot(row, &self.weight))
    }

    /// The index into |kr| of the index `l` into kr.
    pub fn pair_of(&self, l: usize) -> usize {
        if l < self.pairs { self.pairs - 1 - l } else { l - self.pairs }
    }

    /// Where f[shell, z, kr, kz] lies in a state.
    pub fn position(&self, [shell, i, l, j]: [usize; 4]) -> usize {
        let tile = shell * self.blocks + i / self.lanes;
        let slot = 2 * self.pair_of(l) + usize::from(l >= self.pairs);
        tile * self.tile_len() + j * self.row_len() + slot * self.lanes + i % self.lanes
    }

    /// The first index [shell, z, kr, 0] of each run over kz, in the order of a file.
    fn kz_runs(&self) -> impl Iterator<Item = [usize; 4]> {
        let Grid { nr, nz, nkr, .. } = self.grid;
        (0..nr).flat_map(move |shell| (0..nz).flat_map(move |i| (0..nkr).map(move |l| [shell, i, l, 0])))
    }

    /// The state whose value at [shell, z, kr, kz] is given.
    pub fn state_from(&self, value: impl Fn([usize; 4]) -> f64) -> Vector {
        let mut state = Vector::zeros(self.state_len());
        for index @ [shell, i, l, _] in self.kz_runs() {
            let run = state[self.position(index)..].iter_mut().step_by(self.row_len()).take(self.grid.nkz);
            run.enumerate().for_each(|(j, slot)| *slot = value([shell, i, l, j]));
        }
        state
    }

    /// A state's values in the order of a file.
    pub fn in_file_order(&self, state: &[f64]) -> Vec<f64> {
        let mut values = Vec::with_capacity(self.grid.shape().iter().product());
        for index in self.kz_runs() {
            values.extend(state[self.position(index)..].iter().step_by(self.row_len()).take(self.grid.nkz));
        }
        values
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
