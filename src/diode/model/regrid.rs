//! A state carried over to another grid of the same device.

use wigner_integrators::Vector;

use super::spec::Grid;
use super::wigner::Wigner;

impl Wigner {
    /// The state `f` of `other`, interpolated in z and kz. The kr must be the same, and `other` may have more shells.
    ///
    /// Every stretch of z keeps its electrons exactly, because Poisson's equation would magnify any error in those.
    pub(crate) fn regridded(&self, other: &Self, f: &[f64]) -> Vector {
        let (mesh, emitter, from) = (&self.equation.mesh, &self.equation.emitter, &other.equation.mesh);
        let (Grid { nz, nkr, nkz, .. }, values) = (from.grid, other.export(f));
        let in_z: Vec<_> = mesh.z.iter().map(|&z| neighbours(&from.z, z.clamp(from.z[0], from.z[nz - 1]))).collect();
        let in_kz: Vec<_> = mesh.kz.iter().map(|&kz| neighbours(&from.kz, kz)).collect();
        let interpolated = |[shell, i, l, j]: [usize; 4]| -> f64 {
            let corners = in_z[i].iter().flat_map(|z| in_kz[j].iter().map(move |kz| (z, kz)));
            corners.map(|(&(i, a), &(j, b))| a * b * values[((shell * nz + i) * nkr + l) * nkz + j]).sum()
        };
        let density = other.equation.density.of(&from.layout, f);
        let wanted: Vec<_> = density.rows().map(|row| remapped(row, mesh.grid.nz)).collect();
        let found = self.equation.density.of(&mesh.layout, &self.equation.state_from(interpolated)).to_vec();
        self.equation.state_from(|index @ [shell, i, l, j]| {
            let missing = (wanted[shell][i] - found[shell * mesh.grid.nz + i]) / emitter.density;
            interpolated(index) + missing * emitter.occupancy[j * mesh.layout.pairs + mesh.layout.pair_of(l)]
        })
    }
}

/// The points on both sides of x with their weights, which are 0 past the ends.
fn neighbours(points: &[f64], x: f64) -> [(usize, f64); 2] {
    match points.partition_point(|&point| point <= x) {
        0 => [(0, 0.0); 2],
        above if above == points.len() => [(above - 1, f64::from(x == points[above - 1])), (0, 0.0)],
        above => {
            let share = (x - points[above - 1]) / (points[above] - points[above - 1]);
            [(above - 1, 1.0 - share), (above, share)]
        }
    }
}

/// The means over `count` equal cells of a function that is constant on each of its own.
fn remapped(values: &[f64], count: usize) -> Vec<f64> {
    let len = values.len();
    // In units of 1/(len·count) of the whole, every face is a whole number.
    let mean = |cell: usize| -> f64 {
        let (start, end) = (cell * len, (cell + 1) * len);
        let overlap = |own: usize| (end.min((own + 1) * count) - start.max(own * count)) as f64;
        (start / count..end.div_ceil(count)).map(|own| values[own] * overlap(own)).sum::<f64>() / len as f64
    };
    (0..count).map(mean).collect()
}
