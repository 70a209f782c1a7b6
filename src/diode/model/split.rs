//! The system's additive parts, with V and the density in S frozen.
//!
//! These ways to use them do not beat the designed IMEX pairs of order 3:
//!
//! - A designed pair of order 4. The search finds none that is stable as far up the imaginary axis, or as fast.
//! - Strang's split with exact flows, also with Richardson's extrapolation.
//! - Slowing the fastest frequencies of U. Any cap that would lengthen the step much gives errors of 2e-3 to 6e-2 from
//!   `pseudo-fermi`.

use wigner_integrators::internal::fusion::{Fusion, Known, Lead};
use wigner_integrators::vector::Term;
use wigner_integrators::{Part, Role, Split};

use super::equation::Equation;
use super::fields::Fields;
use super::terms::{axial, radial};
use crate::diode::kernels::{Combination, CouplingSolver, Operators, Pass, Plane, Step, UpwindSolver};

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
    /// Those of the frozen state.
    fields: Fields,
    /// Those of a stage.
    stage: Fields,
    /// The density of the latest result of a fused axial solve, in this rank's shells.
    solved: Plane,
    axial: UpwindSolver,
    radial: CouplingSolver,
}

impl<'a> Parts<'a> {
    pub fn new(equation: &'a Equation) -> Self {
        let layout = &equation.mesh.layout;
        let (axial, radial) = (UpwindSolver::new(layout, &equation.operators.axial), CouplingSolver::new(layout));
        let (fields, stage) = (Fields::new(equation), Fields::new(equation));
        Self { equation, fields, stage, solved: Plane::zeros(layout), axial, radial }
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
        let rings = self.fields.potential_profiles(self.equation).filter(|_| part == POTENTIAL);
        let pass = Pass::new(&self.equation.operators, x);
        Pass { axial: part == AXIAL, radial: part == RADIAL, rings, ..pass }.run(1.0, &[], out);
    }

    fn add_source(&mut self, part: usize, factor: f64, out: &mut [f64]) {
        let operators = &self.equation.operators;
        match (part, operators.outside()) {
            (AXIAL, _) => {
                let write = operators.with_axial_sources(Combination::UNCHANGED, &self.fields.density, factor);
                operators.layout.for_each_tile(out, &write);
            }
            (RADIAL, Some(outside)) => operators.radial.add_inflow(&operators.layout, outside, factor, out),
            _ => {}
        }
    }

    fn has_source(&self, part: usize) -> bool {
        part == AXIAL || part == RADIAL && self.equation.operators.outside().is_some()
    }

    fn solve(&mut self, part: usize, a: f64, x: &mut [f64]) {
        let operators @ Operators { layout, axial, filter, loss, .. } = &self.equation.operators;
        assert_eq!(x.len(), layout.state_len(), "not a state of this system");
        match (part, self.fields.potential_profiles(self.equation)) {
            (AXIAL, _) => self.axial.prepare(layout, axial, *loss, a).solve(layout, x),
            (POTENTIAL, Some(rings)) => filter.solve(layout, rings, Step::Backward(a), Combination::UNCHANGED, x),
            (RADIAL, _) => self.radial.solve(operators, Step::Backward(a), Combination::UNCHANGED, x),
            _ => {}
        }
    }

    fn frozen_rhs(&mut self, x: &[f64], out: &mut [f64]) {
        self.fields.rhs_pass(self.equation, x).run(1.0, &[], out);
    }

    fn fused_stage(&mut self, t: f64, y: &[f64], rates: [f64; 2], terms: &[Term], out: &mut [f64]) -> bool {
        self.fuse(&Fusion { lead: Lead::Slope { t, y, rates, known: Known::Not }, terms, solve: None }, out)
    }

    fn fuse(&mut self, &Fusion { lead, terms, solve }: &Fusion, out: &mut [f64]) -> bool {
        let equation @ Equation { operators, density, .. } = self.equation;
        let Operators { layout, axial, filter, loss, .. } = operators;
        let lengths = terms.iter().map(|term| term.1.len()).chain([out.len()]);
        lengths.for_each(|len| assert_eq!(len, layout.state_len(), "not a state of this system"));
        match (lead, solve) {
            (Lead::Slope { y, rates: [rate, extra], known, .. }, None | Some((AXIAL, _))) => {
                match known {
                    Known::Not => self.stage.take(equation, y),
                    Known::Frozen => {}
                    Known::Solved => {
                        self.stage.density.copy_from(&self.solved);
                        self.stage.density.gather();
                        self.stage.follow_density(equation);
                    }
                }
                let fields = if known == Known::Frozen { &self.fields } else { &self.stage };
                let pass = Pass { axial_share: 1.0 + extra / rate, ..fields.rhs_pass(equation, y) };
                match solve {
                    Some((_, a)) => {
                        let solver = self.axial.prepare(layout, axial, *loss, a);
                        pass.run_through(rate, terms, out, &mut |part, write, out| {
                            solver.solve_as_written(part, write, out, Some((density, &mut self.solved)));
                        });
                    }
                    None => pass.run(rate, terms, out),
                }
            }
            (Lead::Kept { keep, source }, Some((part, a))) => {
                let combination = Combination { keep, terms };
                match (part, self.fields.potential_profiles(equation)) {
                    (AXIAL, _) => {
                        let write = operators.with_axial_sources(combination, &self.fields.density, source);
                        let solver = self.axial.prepare(layout, axial, *loss, a);
                        solver.solve_as_written(layout, &write, out, Some((density, &mut self.solved)));
                    }
                    (POTENTIAL, Some(rings)) => filter.solve(layout, rings, Step::Backward(a), combination, out),
                    (RADIAL, _) if !self.has_source(RADIAL) => {
                        self.radial.solve(operators, Step::Backward(a), combination, out)
                    }
                    _ => return false,
                }
            }
            _ => return false,
        }
        true
    }

    fn spectral_bound(&self, part: usize) -> Option<f64> {
        let Equation { operators, absorber_per_fs, .. } = self.equation;
        Some(match (part, self.fields.potential_profiles(self.equation)) {
            (AXIAL, _) => axial::spectral_bound(&self.equation.mesh) + operators.loss,
            (POTENTIAL, Some(rings)) => rings.fastest_frequency(&operators.layout).hypot(*absorber_per_fs),
            (POTENTIAL, None) => 0.0,
            _ => radial::spectral_bound(&self.equation.mesh),
        })
    }
}
