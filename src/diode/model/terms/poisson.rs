//! The cylindrical Poisson solve: −∇²φ = (e²/ε)·n, with φ = 0 on both contacts and no flux through the wall.
//!
//! The radial operator is diagonalised once, which leaves one tridiagonal system in z for each radial mode. That is
//! the same discrete problem as a sine transform in z solves, and cheaper while there are fewer shells than z cells.

use faer::{Mat, Side};

use crate::diode::kernels::Plane;
use crate::diode::model::constants::E2_OVER_EPS0;
use crate::diode::model::mesh::Mesh;
use crate::{Error, Result};

pub struct Poisson {
    /// From shells to radial modes, as [mode][shell].
    pub to_modes: Vec<f64>,
    /// As [shell][mode].
    pub from_modes: Vec<f64>,
    /// The inverse pivots of the elimination along z, as [mode][z].
    pivots: Vec<f64>,
    /// Δz²·e²/ε.
    pub strength: f64,
}

impl Poisson {
    pub fn new(mesh: &Mesh, permittivity: f64) -> Result<Self> {
        let (nr, nz) = (mesh.grid.nr, mesh.grid.nz);
        // Scaling by √r makes the radial operator symmetric.
        let root = |shell: usize| (shell as f64 + 0.5).sqrt();
        let mut radial = Mat::<f64>::zeros(nr, nr);
        for face in 1..nr {
            for (a, b, sign) in [(face - 1, face - 1, 1.0), (face, face, 1.0), (face, face - 1, -1.0)] {
                radial[(a, b)] += sign * face as f64 / (root(a) * root(b));
            }
        }
        let eigen = radial.self_adjoint_eigen(Side::Lower);
        let eigen = eigen.map_err(|_| Error::Failed(format!("found no radial modes for {nr} shells")))?;
        let mut pivots = Vec::with_capacity(nr * nz);
        for mode in 0..nr {
            // The first mode is the uniform one, and its eigenvalue is exactly 0.
            let shift = if mode == 0 { 0.0 } else { eigen.S()[mode] * (mesh.dz / mesh.dr).powi(2) };
            let mut pivot = 0.0;
            for i in 0..nz {
                let contacts = usize::from(i == 0) + usize::from(i + 1 == nz);
                pivot = 1.0 / (2.0 + contacts as f64 + shift - pivot);
                pivots.push(pivot);
            }
        }
        let entries = || (0..nr).flat_map(|row| (0..nr).map(move |column| (row, column)));
        Ok(Self {
            to_modes: entries().map(|(mode, shell)| eigen.U()[(shell, mode)] * root(shell)).collect(),
            from_modes: entries().map(|(shell, mode)| eigen.U()[(shell, mode)] / root(shell)).collect(),
            pivots,
            strength: mesh.dz * mesh.dz * E2_OVER_EPS0 / permittivity,
        })
    }

    /// Replaces the excess electron density with its potential energy φ. `modes` is work space.
    pub fn solve(&self, field: &mut Plane, modes: &mut Plane) {
        modes.mix(&self.to_modes, field);
        modes.rows_mut().enumerate().for_each(|(mode, row)| self.solve_mode(mode, row));
        field.mix(&self.from_modes, modes);
    }

    /// The same for one radial mode, over z.
    pub fn solve_mode(&self, mode: usize, row: &mut [f64]) {
        let pivots = &self.pivots[mode * row.len()..][..row.len()];
        let mut carried = 0.0;
        for (value, pivot) in row.iter_mut().zip(pivots) {
            carried = (self.strength * *value + carried) * pivot;
            *value = carried;
        }
        carried = 0.0;
        for (value, pivot) in row.iter_mut().zip(pivots).rev() {
            carried = *value + pivot * carried;
            *value = carried;
        }
    }
}
