//! The density and the potential energy of a state: all that couples cells which are not neighbours.

use std::sync::{Mutex, PoisonError};

use super::constants::HBAR;
use super::equation::Equation;
use super::spec::Potential;
use crate::diode::kernels::{Pass, Plane, Profiles};

pub struct Fields {
    /// n, per nm³.
    pub density: Plane,
    /// V.
    pub energy: Plane,
    /// V̄/ħ on each ring.
    pub rings: Profiles,
    modes: Plane,
}

impl Fields {
    pub fn new(equation: &Equation) -> Self {
        let layout = &equation.mesh.layout;
        let [density, energy, modes] = std::array::from_fn(|_| Plane::zeros(layout));
        Self { density, energy, rings: equation.operators.filter.profiles(layout), modes }
    }

    /// Takes the fields that the right-hand side needs from the state `f`.
    pub fn take(&mut self, equation: &Equation, f: &[f64]) {
        self.take_density(equation, f);
        self.follow_density(equation);
    }

    /// Takes the other fields from the density.
    pub fn follow_density(&mut self, equation: &Equation) {
        self.take_energy(equation);
        if equation.potential != Potential::Off {
            self.take_rings(equation, equation.bands.in_leads());
        }
    }

    /// Takes the change in those fields when the state changes by `v`.
    pub fn take_change(&mut self, equation: &Equation, v: &[f64]) {
        self.take_density(equation, v);
        self.take_response(equation);
    }

    /// Takes the change in the potential energy from the change in the density.
    pub fn take_response(&mut self, equation: &Equation) {
        if equation.potential == Potential::Poisson {
            self.energy.copy_from(&self.density);
            equation.poisson.solve(&mut self.energy, &mut self.modes);
            self.take_rings(equation, [0.0; 2]);
        }
    }

    /// Takes the change in the potential energy for one volt more.
    pub fn take_change_per_volt(&mut self, equation: &Equation) {
        self.energy.rows_mut().for_each(|row| equation.bands.write_change_per_volt(row));
        self.take_rings(equation, [0.0, -1.0]);
    }

    /// Takes the potential energy from the density.
    pub fn take_energy(&mut self, equation: &Equation) {
        if equation.potential == Potential::Poisson {
            for (excess, density) in self.energy.rows_mut().zip(self.density.rows()) {
                let cells = excess.iter_mut().zip(density).zip(&equation.mesh.donors);
                cells.for_each(|((excess, n), donors)| *excess = n - donors);
            }
            equation.poisson.solve(&mut self.energy, &mut self.modes);
        } else {
            self.energy.rows_mut().for_each(|row| row.fill(0.0));
        }
        self.energy.rows_mut().for_each(|row| equation.bands.add_to(row));
    }

    /// The potential in which U acts, unless it is off.
    pub fn potential_profiles(&self, equation: &Equation) -> Option<&Profiles> {
        (equation.potential != Potential::Off).then_some(&self.rings)
    }

    /// The whole right-hand side at `x`, with these fields.
    pub fn rhs_pass<'a>(&'a self, equation: &'a Equation, x: &'a [f64]) -> Pass<'a> {
        let (rings, density) = (self.potential_profiles(equation), Some(&self.density));
        Pass { axial: true, radial: true, rings, density, affine: true, ..Pass::new(&equation.operators, x) }
    }

    fn take_density(&mut self, equation: &Equation, f: &[f64]) {
        if equation.potential == Potential::Poisson || equation.operators.loss > 0.0 {
            equation.density.take(&equation.mesh.layout, f, &mut self.density);
        }
    }

    fn take_rings(&mut self, equation: &Equation, in_leads: [f64; 2]) {
        equation.operators.filter.average(&equation.mesh.layout, &self.energy, in_leads, HBAR, &mut self.rings);
    }
}

/// Work space that evaluations borrow, so that they neither allocate nor wait for each other.
pub struct SpareFields(Mutex<Vec<Fields>>);

impl SpareFields {
    pub fn new(equation: &Equation) -> Self {
        Self(Mutex::new(vec![Fields::new(equation), Fields::new(equation)]))
    }

    pub fn lend<T>(&self, equation: &Equation, work: impl FnOnce(&mut Fields) -> T) -> T {
        let spare = || self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let borrowed = spare().pop();
        let mut fields = borrowed.unwrap_or_else(|| Fields::new(equation));
        let result = work(&mut fields);
        spare().push(fields);
        result
    }
}
