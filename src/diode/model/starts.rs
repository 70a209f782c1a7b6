//! The named initial distributions.

use std::f64::consts::PI;

use wigner_integrators::Vector;

use super::spec::Initial;
use super::wigner::Wigner;
use crate::diode::kernels::Layout;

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
        self.equation.state_from(self.distribution(initial))
    }

    /// Writes a named start in the order (nr, nz, nkr, nkz). An export of its state would round it, and leave
    /// noise of either sign in its tails.
    pub fn export_initial_to(&self, initial: Initial, values: &mut [f64]) {
        assert_eq!(values.len(), self.own_unknowns(), "not a state of this system");
        let (f, Layout { first_shell, nz, nkr, nkz, .. }) = (self.distribution(initial), self.equation.mesh.layout);
        for (row, values) in values.chunks_exact_mut(nkz).enumerate() {
            let [shell, i, l] = [first_shell + row / (nz * nkr), row / nkr % nz, row % nkr];
            values.iter_mut().enumerate().for_each(|(j, value)| *value = f([shell, i, l, j]));
        }
    }

    /// A start's f at each [shell, z, kr, kz].
    fn distribution(&self, initial: Initial) -> Box<dyn Fn([usize; 4]) -> f64 + '_> {
        let (mesh, emitter) = (&self.equation.mesh, &self.equation.emitter);
        let layout = &mesh.layout;
        match initial {
            Initial::Zero => Box::new(|_| 0.0),
            Initial::Fermi => Box::new(|[_, _, l, j]| emitter.occupancy[j * layout.pairs + layout.pair_of(l)]),
            Initial::PseudoFermi => {
                let filled = |q: usize| {
                    let shape = emitter.slice_shape(mesh, q);
                    let factor = emitter.density / (mesh.weight[q] * shape.iter().sum::<f64>());
                    shape.iter().map(|value| factor * value).collect::<Vec<_>>()
                };
                let slices: Vec<_> = (0..layout.pairs).map(filled).collect();
                Box::new(move |[_, _, l, j]| slices[layout.pair_of(l)][j])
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
                Box::new(move |[shell, i, l, j]| peak * in_r[shell] * in_z[i] * in_kr[l] * in_kz[j])
            }
        }
    }
}
