//! The named initial distributions.

use std::f64::consts::PI;

use wigner_integrators::Vector;

use super::spec::Initial;
use super::wigner::Wigner;

impl Wigner {
    /// The best guess at the zero-bias steady state: f0 in every shell if there is one, and else the `fermi` start.
    pub(crate) fn resting_state(&self) -> Vector {
        match &self.equation.operators.gain {
            Some(gain) => Vector::from_slice(&gain.shell().repeat(self.equation.mesh.layout.nr)),
            None => self.initial(Initial::Fermi),
        }
    }

    /// One of the named starts.
    pub fn initial(&self, initial: Initial) -> Vector {
        let (mesh, emitter) = (&self.equation.mesh, &self.equation.emitter);
        let layout = &mesh.layout;
        match initial {
            Initial::Zero => Vector::zeros(layout.state_len()),
            Initial::Fermi => {
                self.equation.state_from(|[_, _, l, j]| emitter.occupancy[j * layout.pairs + layout.pair_of(l)])
            }
            Initial::PseudoFermi => {
                let filled = |q: usize| {
                    let shape = emitter.slice_shape(mesh, q);
                    let factor = emitter.density / (mesh.weight[q] * shape.iter().sum::<f64>());
                    shape.iter().map(|value| factor * value).collect::<Vec<_>>()
                };
                let slices: Vec<_> = (0..layout.pairs).map(filled).collect();
                self.equation.state_from(|[_, _, l, j]| slices[layout.pair_of(l)][j])
            }
            Initial::Central => {
                let bell = |x: f64, sigma: f64| (-(x / sigma).powi(2) / 2.0).exp();
                let (length, radius) = (mesh.dz * mesh.grid.nz as f64, mesh.dr * mesh.grid.nr as f64);
                let in_r: Vec<_> = mesh.r.iter().map(|&r| bell(r, radius / 2.0)).collect();
                let in_z: Vec<_> = mesh.z.iter().map(|z| bell(z - length / 2.0, length / 8.0)).collect();
                // Measured from the grid's smallest wave number, so that a narrow bell cannot underflow everywhere.
                let fermi_k = (3.0 * PI * PI * emitter.density).cbrt();
                let in_k = |waves: &[f64]| -> Vec<f64> {
                    let smallest = waves[waves.len() / 2];
                    waves.iter().map(|k| ((smallest * smallest - k * k) / (2.0 * fermi_k * fermi_k)).exp()).collect()
                };
                let (in_kr, in_kz) = (in_k(&mesh.kr), in_k(&mesh.kz));
                let over_kr: f64 =
                    in_kr.iter().enumerate().map(|(l, value)| value * mesh.weight[layout.pair_of(l)]).sum();
                let peak = emitter.density / (over_kr * in_kz.iter().sum::<f64>());
                self.equation.state_from(|[shell, i, l, j]| peak * in_r[shell] * in_z[i] * in_kr[l] * in_kz[j])
            }
        }
    }
}
