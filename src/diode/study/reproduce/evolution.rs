//! The three starts, followed side by side.

use wigner_integrators::{System, Vector, vector};

use super::{Scheme, TIMES_FS};
use crate::Result;
use crate::diode::model::{Initial, Wigner};

/// The distances are measured this often. It divides every time of the paper's figures.
const STRIDE_FS: f64 = 10.0;

/// The pairs among the three starts.
pub(crate) const PAIRS: [(usize, usize); 3] = [(0, 1), (0, 2), (1, 2)];

/// How far apart the states are at one time, over the norm of the leads' distribution.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Distances {
    pub t_fs: f64,
    /// For each of [`PAIRS`].
    pub between: [f64; 3],
    /// The farthest start from the leads' distribution.
    pub to_leads: f64,
    /// The largest size of the potential energy in any of the states.
    pub peak_energy_ev: f64,
}

impl Distances {
    pub fn widest(&self) -> f64 {
        self.between.into_iter().fold(0.0, f64::max)
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Evolution {
    /// In the order of time, from the start.
    pub distances: Vec<Distances>,
    /// The three states in file order, at each of [`TIMES_FS`] that has passed.
    pub snapshots: Vec<(f64, Vec<Vec<f64>>)>,
    states: Vec<Vector>,
    t_fs: f64,
}

impl Evolution {
    pub(super) fn start(system: &Wigner) -> Self {
        let states = Initial::CANONICAL.iter().map(|&start| system.initial(start)).collect();
        let mut evolution = Self { distances: Vec::new(), snapshots: Vec::new(), states, t_fs: 0.0 };
        evolution.measure(system);
        evolution
    }

    /// The same states, to be followed under other equations.
    pub(super) fn branch(&self) -> Self {
        Self { distances: self.distances.clone(), snapshots: Vec::new(), states: self.states.clone(), t_fs: self.t_fs }
    }

    /// Goes on to a later time, or gives none if a state diverges.
    pub(super) fn until(mut self, t_fs: f64, system: &Wigner, scheme: Scheme) -> Result<Option<Self>> {
        while self.t_fs < t_fs {
            for state in &mut self.states {
                if scheme.time(system, state, STRIDE_FS)?.is_none() {
                    return Ok(None);
                }
            }
            self.t_fs += STRIDE_FS;
            self.measure(system);
            if TIMES_FS.contains(&self.t_fs) {
                self.snapshots.push((self.t_fs, self.states.iter().map(|state| system.export(state)).collect()));
            }
        }
        Ok(Some(self))
    }

    /// The present state of one of the starts.
    pub(super) fn state(&self, start: usize) -> &[f64] {
        &self.states[start]
    }

    /// The distances at a time that has passed.
    pub fn at(&self, t_fs: f64) -> Distances {
        self.distances[(t_fs / STRIDE_FS) as usize]
    }

    fn measure(&mut self, system: &Wigner) {
        let leads = system.initial(Initial::Fermi);
        let apart = |a: &[f64], b: &[f64]| distance(system, a, b) / system.norm(&leads);
        self.distances.push(Distances {
            t_fs: self.t_fs,
            between: PAIRS.map(|(a, b)| apart(&self.states[a], &self.states[b])),
            to_leads: self.states.iter().map(|state| apart(state, &leads)).fold(0.0, f64::max),
            peak_energy_ev: self
                .states
                .iter()
                .map(|state| vector::max_abs(&system.energy_ev(state)))
                .fold(0.0, f64::max),
        });
    }
}

pub(super) fn distance(system: &Wigner, a: &[f64], b: &[f64]) -> f64 {
    let mut difference = Vector::zeros(a.len());
    vector::combine(&mut difference, &[(1.0, a), (-1.0, b)]);
    system.norm(&difference)
}
