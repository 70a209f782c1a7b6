//! U in one cell of the one-dimensional problem, as a matrix over kz.
//!
//! U f = Σₛ (V(z + xₛ) − V(z − xₛ))·Gₛ f − Γ f, where Gₛ has the entries −2·sin(2π·s·(j − j′)/Nkz)/(ħ·Nkz), and Γ is
//! the absorber.

use std::f64::consts::TAU;

use wigner_integrators::internal;
use wigner_integrators::vector;

use crate::diode::model::constants::HBAR;
use crate::diode::model::equation::Equation;
use crate::diode::model::spec::Potential;
use crate::diode::model::terms::potential;

/// One Fourier index s.
pub struct Wave {
    /// xₛ in cells.
    pub offset: usize,
    /// Of 2π·s·j/Nkz.
    sin: Vec<f64>,
    cos: Vec<f64>,
}

pub struct Circulants {
    /// None while the potential is off.
    pub waves: Vec<Wave>,
    /// The first column of Γ.
    absorber: Vec<f64>,
    factor: f64,
}

impl Circulants {
    pub fn new(equation: &Equation) -> Self {
        let nkz = equation.mesh.grid.nkz;
        let (mut waves, mut absorber) = (Vec::new(), vec![0.0; nkz]);
        let modes = potential::modes(&equation.mesh, equation.absorber_per_fs);
        for (s, (offset, damping)) in modes.into_iter().enumerate().filter(|_| equation.potential != Potential::Off) {
            let (sin, cos): (_, Vec<_>) = (0..nkz).map(|j| (TAU * (s * j % nkz) as f64 / nkz as f64).sin_cos()).unzip();
            let with_opposite = if 2 * s == nkz { 1.0 } else { 2.0 };
            vector::update(&mut absorber, 1.0, &[(with_opposite * damping / nkz as f64, &cos)]);
            waves.push(Wave { offset, sin, cos });
        }
        Self { waves, absorber, factor: -2.0 / (HBAR * nkz as f64) }
    }

    /// Writes the first column of U in the cell i, from V over z and in the two leads.
    pub fn write_column(&self, energy: &[f64], [emitter, collector]: [f64; 2], i: usize, column: &mut [f64]) {
        column.iter_mut().zip(&self.absorber).for_each(|(entry, damping)| *entry = -damping);
        for Wave { offset, sin, .. } in &self.waves {
            let ahead = energy.get(i + offset).copied().unwrap_or(collector);
            let difference = self.factor * (ahead - i.checked_sub(*offset).map_or(emitter, |behind| energy[behind]));
            column.iter_mut().zip(sin).for_each(|(entry, sin)| *entry += difference * sin);
        }
    }

    /// Adds `weight`·Gₛ f to `out`.
    pub fn add_derivative(&self, Wave { sin, cos, .. }: &Wave, weight: f64, f: &[f64], out: &mut [f64]) {
        let [with_sin, with_cos] = [sin, cos].map(|wave| weight * self.factor * internal::local::dot(wave, f));
        out.iter_mut().zip(sin).zip(cos).for_each(|((out, sin), cos)| *out += sin * with_cos - cos * with_sin);
    }
}
