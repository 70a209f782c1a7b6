//! The diode as a problem for the race.

use wigner_integrators::{System, Vector, registry};

use super::case::{Case, limits};
use super::model::{Initial, MODEL_VERSION, Wigner};
use super::study::equilibrium::wigner_system;
use super::study::hold::Integrator;
use crate::Result;
use crate::memory::Footprint;
use crate::problem::{
    Current, Definition, Known, Observable, PendingStart, PhaseSpace, Prices, Problem, Purpose, Start,
};

/// A solve of the block factorisation, with its share of the set-ups, costs so many right-hand sides.
const BLOCK_SOLVE: f64 = 25.0;
/// Errors in the current are relative to at least this share of what the emitter injects.
const LEAST_CURRENT: f64 = 1e-3;

pub(crate) struct Diode {
    case: Case,
    system: Option<Wigner>,
}

impl Problem {
    /// The Wigner-Poisson system of a case, from these starts.
    pub fn wigner(case: &Case, starts: &[Initial]) -> Result<Self> {
        let mut problem = Diode::problem(case)
            .with_pending_starts(starts.iter().map(|start| PendingStart::Named(start.name())).collect());
        problem.build().map(|()| problem)
    }
}

impl Diode {
    /// The problem of a case, not yet built and without a start.
    pub fn problem(case: &Case) -> Problem {
        Problem::of(Self { case: case.clone(), system: None }, case.run.t_end_fs)
            .with_snapshots(case.run.snapshots_fs.clone())
    }

    fn wigner(&self) -> &Wigner {
        self.system.as_ref().expect("a problem is built before any study sees it")
    }
}

fn named(name: &str) -> Option<Initial> {
    Initial::ALL.iter().copied().find(|initial| initial.name() == name)
}

impl Definition for Diode {
    fn name(&self) -> &str {
        &self.case.name
    }

    fn shape(&self) -> Vec<usize> {
        self.case.grid.shape().to_vec()
    }

    fn build(&mut self) -> Result<()> {
        self.system = Some(self.system.take().map_or_else(|| wigner_system(&self.case), Ok)?);
        Ok(())
    }

    fn system(&self) -> &dyn System {
        self.wigner()
    }

    fn built_system(&self) -> Option<&dyn System> {
        Some(self.system.as_ref()?)
    }

    fn start_names(&self, purpose: Purpose) -> Vec<&'static str> {
        let starts = match purpose {
            Purpose::Any => Initial::ALL,
            Purpose::Race => Initial::CANONICAL,
            Purpose::Order => &[Initial::Central],
            Purpose::Single => &[Initial::Fermi],
        };
        starts.iter().map(|start| start.name()).collect()
    }

    fn start(&self, name: &str) -> Option<Start> {
        Some(Start::new(name, self.wigner().initial(named(name)?)))
    }

    fn start_values(&self, name: &str) -> Option<Vec<f64>> {
        let (initial, mut values) = (named(name)?, vec![0.0; self.wigner().own_unknowns()]);
        self.wigner().export_initial_to(initial, &mut values);
        Some(values)
    }

    fn import(&self, values: &[f64]) -> Vector {
        self.wigner().import(values)
    }

    fn export(&self, state: &[f64]) -> Vec<f64> {
        self.wigner().export(state)
    }

    fn coefficients(&self, state: &[f64]) -> Option<Vec<f64>> {
        self.wigner().coefficients(state)
    }

    fn restored(&self, values: &[f64], candidates: &[Vec<f64>]) -> Vector {
        self.wigner().restored(values, candidates)
    }

    fn time_unit(&self) -> Option<&'static str> {
        Some("fs")
    }

    fn observables(&self, state: &[f64]) -> Vec<Observable> {
        let (electrons, current) = (self.wigner().electrons(state), self.wigner().mean_current_a_cm2(state));
        vec![
            Observable { column: "electrons", label: Some("electrons"), unit: "", value: electrons },
            Observable { column: "current_a_cm2", label: Some("current"), unit: "A/cm²", value: current },
        ]
    }

    fn current(&self) -> Option<&dyn Current> {
        Some(self)
    }

    fn phase_space(&self) -> Option<&dyn PhaseSpace> {
        Some(self.system.as_ref()?)
    }

    fn footprint(&self, states: usize, own_preconditioner: bool) -> Footprint {
        limits::footprint(&self.case.grid, states, own_preconditioner)
    }

    fn default_method(&self) -> &'static str {
        Integrator::DEFAULT_METHOD
    }

    fn default_field(&self) -> Vec<&'static str> {
        registry::usual().iter().map(|method| method.info().name).collect()
    }

    /// The paper's three rivals, and the best of ours on its diode.
    fn scaling_field(&self) -> Vec<&'static str> {
        vec!["rock4", "bdf", "buot-jensen", "imex3"]
    }

    fn prices(&self) -> Option<Prices> {
        let typical = Prices::typical(self.shape().iter().product());
        // In right-hand sides, fitted to runs of 15 methods on 2 and on 8 shells.
        let [jac_vec_s, part_solve_s, gmres_s, projection_s, multistep_s, own_solve_s] =
            [1.6, 0.4, 0.6, 0.4, 2.5, BLOCK_SOLVE].map(|share| share * typical.rhs_s);
        Some(Prices { jac_vec_s, part_solve_s, gmres_s, projection_s, multistep_s, own_solve_s, ..typical })
    }

    fn known(&self) -> Known {
        Known { even_steps: true, scale: true, smooth: true, matrix_free: true }
    }

    fn cache_key(&self) -> Option<String> {
        Some(format!("model {MODEL_VERSION}\n{}", self.case.system_toml()))
    }

    fn to_toml(&self) -> Option<String> {
        Some(self.case.to_toml())
    }

    fn remarks(&self) -> Vec<String> {
        self.case.describe_scattering()
    }
}

impl PhaseSpace for Wigner {
    fn axes(&self) -> [&[f64]; 4] {
        [self.r_nm(), self.z_nm(), self.kr_per_nm(), self.kz_per_nm()]
    }

    fn profiles(&self, state: &[f64]) -> [Vec<f64>; 3] {
        [self.density_cm3(state), self.energy_ev(state), self.current_a_cm2(state)]
    }

    fn equilibrium_residual(&self) -> Option<f64> {
        Wigner::equilibrium_residual(self)
    }
}

impl Current for Diode {
    fn sample(&self, state: &[f64]) -> Vector {
        Vector::from_slice(
            &[vec![self.wigner().mean_current_a_cm2(state)], self.wigner().current_a_cm2(state)].concat(),
        )
    }

    fn least_size(&self) -> f64 {
        LEAST_CURRENT * self.wigner().injected_current_a_cm2()
    }
}
