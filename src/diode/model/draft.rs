//! Long, cheap steps for a mesa that only settles: Peaceman and Rachford's split, with the exchange in between.
//!
//! With a = h/2 and C(X) = (1 + aX)(1 − aX)⁻¹, a step is f̄ = (1 − aŪ)⁻¹·C(Tr)·C(Tz + S)·(1 + aU)·f. U moves no
//! electron between cells, so Ū can be taken from the density before its own solve. No right-hand side is needed. Between
//! two steps the factors of U join to C(U), so f itself is formed only at the end.
//!
//! Each factor is stable by itself, which the three of `buot-jensen-2` are not once the shells are thin. The price is
//! that a steady state is kept exactly only where Tr leaves it alone, as in a mesa.

use wigner_integrators::{Vector, vector};

use super::Wigner;
use super::equation::Equation;
use super::fields::Fields;
use crate::diode::kernels::{Combination, CouplingSolver, Operators, Pass, Step, UpwindSolver};

/// A draft under way.
pub(crate) struct Draft<'a> {
    system: &'a Wigner,
    a: f64,
    /// (1 − aU)·f.
    state: Vector,
    /// The backward step of Tz + S, until the draft has ended and this is f.
    work: &'a mut [f64],
    fields: Fields,
    axial: UpwindSolver,
    radial: CouplingSolver,
}

impl<'a> Draft<'a> {
    /// The states that it holds beside f.
    pub const STATES: usize = 1;

    /// Starts from `f`, which is work space from now until [`finish`](Self::finish).
    pub fn new(system: &'a Wigner, step_fs: f64, f: &'a mut [f64]) -> Self {
        let (equation, a) = (&system.equation, step_fs / 2.0);
        let (layout, mut fields, mut state) = (&equation.mesh.layout, Fields::new(equation), Vector::zeros(f.len()));
        fields.take(equation, f);
        Pass { rings: fields.potential_profiles(equation), ..Pass::new(&equation.operators, f) }.run(
            -a,
            &[(1.0, f)],
            &mut state,
        );
        let (axial, radial) = (UpwindSolver::new(layout, &equation.operators.axial), CouplingSolver::new(layout));
        Self { system, a, state, work: f, fields, axial, radial }
    }

    pub fn step(&mut self) {
        let Self { system: Wigner { equation, .. }, a, state, work, fields, .. } = self;
        let operators @ Operators { layout, axial, loss, .. } = &equation.operators;
        {
            let turn = fields.potential_profiles(equation).map(|rings| (rings, Step::Cayley(*a)));
            let write = operators.filtered_with_axial_sources(turn, state, (&fields.density, *a));
            let solver = self.axial.prepare(layout, axial, *loss, *a);
            solver.solve_as_written(layout, &write, work, None);
        }
        // C(X)·x is twice the backward step from x, less x.
        self.radial.solve(operators, Step::Cayley(*a), Combination { keep: -1.0, terms: &[(2.0, work)] }, state);
        fields.take(equation, state);
    }

    /// The current density of f. It needs only the first ring, so only that is solved for.
    pub fn current_a_cm2(&mut self) -> f64 {
        let Equation { mesh, operators, .. } = &self.system.equation;
        let Some(rings) = self.fields.potential_profiles(&self.system.equation) else {
            return self.system.mean_current_a_cm2(&self.state);
        };
        operators.filter.solve_first_ring(&mesh.layout, rings, self.a, &self.state, self.work);
        self.system.mean_current_a_cm2(self.work)
    }

    /// Leaves the result in f.
    pub fn finish(self) {
        let Equation { mesh, operators, .. } = &self.system.equation;
        let given = Combination { keep: 0.0, terms: &[(1.0, &self.state)] };
        match self.fields.potential_profiles(&self.system.equation) {
            Some(rings) => operators.filter.solve(&mesh.layout, rings, Step::Backward(self.a), given, self.work),
            None => vector::copy(self.work, &self.state),
        }
    }
}
