//! The system's additive parts, with V and the density in S frozen.

use wigner_integrators::vector::Term;
use wigner_integrators::{Part, Role, Split};

use super::equation::Equation;
use super::fields::{Fields, SpareFields};
use crate::kernels::{CouplingSolver, Operators, Pass, UpwindSolver};

/// Tz + S, U and Tr.
const PARTS: [Part; 3] = [
    Part::new("axial drift", Role::Stiff),
    Part::new("potential", Role::Local),
    Part::new("radial drift", Role::Exchange),
];
const AXIAL: usize = 0;
const POTENTIAL: usize = 1;
const RADIAL: usize = 2;

pub struct Parts<'a> {
    equation: &'a Equation,
    spare: &'a SpareFields,
    fields: Fields,
    axial: UpwindSolver,
    radial: CouplingSolver,
}

impl<'a> Parts<'a> {
    pub fn new(equation: &'a Equation, spare: &'a SpareFields) -> Self {
        let layout = &equation.mesh.layout;
        let (axial, radial) = (UpwindSolver::new(layout), CouplingSolver::new(layout));
        Self { equation, spare, fields: Fields::new(equation), axial, radial }
    }
}

impl Split for Parts<'_> {
    fn parts(&self) -> &[Part] {
        &PARTS
    }

    fn freeze(&mut self, _: f64, y: &[f64]) {
        self.fields.take(self.equation, y);
    }

    fn apply(&mut self, part: usize, x: &[f64], out: &mut [f64]) {
        let rings = self.fields.acting(self.equation).filter(|_| part == POTENTIAL);
        let pass = Pass::new(&self.equation.operators, x);
        Pass { axial: part == AXIAL, radial: part == RADIAL, rings, ..pass }.run(1.0, &[], out);
    }

    fn add_source(&mut self, part: usize, factor: f64, out: &mut [f64]) {
        let operators = &self.equation.operators;
        match (part, operators.outside()) {
            (AXIAL, _) => operators.add_axial_sources(&self.fields.density, factor, out),
            (RADIAL, Some(outside)) => operators.radial.add_inflow(&operators.layout, outside, factor, out),
            _ => {}
        }
    }

    fn solve(&mut self, part: usize, a: f64, x: &mut [f64]) {
        let Operators { layout, axial, radial, filter, loss, .. } = &self.equation.operators;
        assert_eq!(x.len(), layout.state_len(), "not a state of this system");
        match (part, self.fields.acting(self.equation)) {
            (AXIAL, _) => self.axial.solve(layout, axial, *loss, a, x),
            (POTENTIAL, Some(rings)) => filter.solve(layout, rings, a, x),
            (RADIAL, _) => self.radial.solve(layout, radial, a, x),
            _ => {}
        }
    }

    fn frozen_rhs(&mut self, x: &[f64], out: &mut [f64]) {
        self.fields.whole(self.equation, x).run(1.0, &[], out);
    }

    fn fused_stage(&mut self, _: f64, y: &[f64], [rate, extra]: [f64; 2], terms: &[Term], out: &mut [f64]) -> bool {
        self.spare.lend(self.equation, |fields| {
            fields.take(self.equation, y);
            Pass { axial_share: 1.0 + extra / rate, ..fields.whole(self.equation, y) }.run(rate, terms, out);
        });
        true
    }

    fn spectral_bound(&self, part: usize) -> Option<f64> {
        let Equation { operators, absorber_per_fs, .. } = self.equation;
        Some(match (part, self.fields.acting(self.equation)) {
            (AXIAL, _) => operators.axial.spectral_bound() + operators.loss,
            (POTENTIAL, Some(rings)) => rings.fastest_frequency(&operators.layout).hypot(*absorber_per_fs),
            (POTENTIAL, None) => 0.0,
            _ => operators.radial.spectral_bound(),
        })
    }
}
