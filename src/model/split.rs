//! The system's additive parts, with V and the density in S frozen.

use wigner_integrators::vector::Term;
use wigner_integrators::{Part, Role, Split};

use super::axial::AxialSolver;
use super::evaluate::Pass;
use super::fields::Fields;
use super::radial::RadialSolver;
use super::wigner::Wigner;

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
    system: &'a Wigner,
    fields: Fields,
    axial: AxialSolver,
    radial: RadialSolver,
}

impl<'a> Parts<'a> {
    pub fn new(system: &'a Wigner) -> Self {
        let mesh = &system.mesh;
        Self { system, fields: Fields::new(mesh), axial: AxialSolver::new(mesh), radial: RadialSolver::new(mesh) }
    }
}

impl Split for Parts<'_> {
    fn parts(&self) -> &[Part] {
        &PARTS
    }

    fn freeze(&mut self, _: f64, y: &[f64]) {
        self.fields.take(self.system, y);
    }

    fn apply(&mut self, part: usize, x: &[f64], out: &mut [f64]) {
        let rings = self.system.acting(&self.fields).filter(|_| part == POTENTIAL);
        Pass { axial: part == AXIAL, radial: part == RADIAL, rings, ..Pass::new(self.system, x) }.run(1.0, &[], out);
    }

    fn add_source(&mut self, part: usize, factor: f64, out: &mut [f64]) {
        let system = self.system;
        match (part, system.outside()) {
            (AXIAL, _) => system.add_axial_sources(&self.fields.density, factor, out),
            (RADIAL, Some(outside)) => system.radial.add_inflow(&system.mesh, outside, factor, out),
            _ => {}
        }
    }

    fn solve(&mut self, part: usize, a: f64, x: &mut [f64]) {
        let Wigner { mesh, axial, radial, potential_term, loss, .. } = self.system;
        assert_eq!(x.len(), mesh.state_len(), "not a state of this system");
        match (part, self.system.acting(&self.fields)) {
            (AXIAL, _) => self.axial.solve(mesh, axial, *loss, a, x),
            (POTENTIAL, Some(rings)) => potential_term.solve(mesh, rings, a, x),
            (RADIAL, _) => self.radial.solve(mesh, radial, a, x),
            _ => {}
        }
    }

    fn frozen_rhs(&mut self, x: &[f64], out: &mut [f64]) {
        self.system.whole(&self.fields, x).run(1.0, &[], out);
    }

    fn fused_stage(&mut self, _: f64, y: &[f64], [rate, extra]: [f64; 2], terms: &[Term], out: &mut [f64]) -> bool {
        self.system.with_fields(|fields| {
            fields.take(self.system, y);
            Pass { axial_share: 1.0 + extra / rate, ..self.system.whole(fields, y) }.run(rate, terms, out);
        });
        true
    }

    fn spectral_bound(&self, part: usize) -> Option<f64> {
        let system = self.system;
        Some(match part {
            AXIAL => system.axial.spectral_bound() + system.loss,
            POTENTIAL => system.acting(&self.fields).map_or(0.0, |rings| rings.fastest_frequency(&system.mesh)),
            _ => system.radial.spectral_bound(),
        })
    }
}
