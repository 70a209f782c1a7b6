//! The steady current on each grid, from the solution on the last.

use std::time::{Duration, Instant};

use wigner_integrators::Vector;

use super::errors::Errors;
use super::grids::{Family, Node};
use super::outcome::{Refinement, Row};
use super::search::{Knob, Solver, Stop};
use crate::diode::case::Case;
use crate::diode::case::limits::MAX_AXIAL_POINTS;
use crate::diode::model::{Grid, Wigner};
use crate::diode::study::equilibrium::system_near;
use crate::diode::study::hold::Integrator;
use crate::diode::study::steady::SteadySolver;
use crate::interrupt::{self, Halt};
use crate::{Error, Result};

pub(crate) enum Event<'a> {
    Solving(&'a Case, Knob),
    /// A grid was added.
    Found(&'a Refinement),
}

pub(super) struct Grids<'a> {
    pub found: Refinement,
    /// The grid of each row.
    nodes: Vec<Node>,
    family: &'a Family<'a>,
    integrator: Integrator,
    deadline: Instant,
    last: Option<(Wigner, Vector)>,
    observer: &'a mut dyn FnMut(Event) -> Result<()>,
}

impl<'a> Grids<'a> {
    pub fn new(
        family: &'a Family,
        found: Refinement,
        budget: Duration,
        observer: &'a mut dyn FnMut(Event) -> Result<()>,
    ) -> Self {
        let deadline = Instant::now() + budget;
        let integrator = Integrator { halt: Halt { deadline: Some(deadline) }, ..Integrator::standard() };
        Self { found, nodes: Vec::new(), family, integrator, deadline, last: None, observer }
    }

    fn row(&self, node: Node) -> Option<usize> {
        self.nodes.iter().position(|&solved| solved == node)
    }

    /// From the last solution, or failing that from rest.
    fn solve(&mut self, case: &Case) -> Result<Option<f64>> {
        let mut system = system_near(case, self.last.as_ref().map(|last| &last.0), &self.integrator)?;
        let mut solver = SteadySolver::new(&system, &self.integrator);
        let mut f = self.last.as_ref().map_or_else(|| system.resting_state(), |(other, f)| system.regridded(other, f));
        if self.last.is_none() || !solver.refine_by_newton(&system, &mut f)? {
            f = system.resting_state();
            system.set_bias(0.0);
            if !solver.solve(&mut system, &mut f, case.physics.bias_v)?.converged {
                return Ok(None);
            }
        }
        let current = system.mean_current_a_cm2(&f);
        self.last = Some((system, f));
        Ok(Some(current))
    }
}

/// The work of a factorisation and of the solves with it, up to a factor.
fn cost(grid: &Grid) -> f64 {
    grid.nz as f64 * (grid.nkz as f64).powi(2) * (grid.nkz as f64 + 100.0)
}

impl Solver for Grids<'_> {
    fn current(&mut self, node: Node, knob: Knob) -> std::result::Result<f64, Stop> {
        if let Some(row) = self.row(node) {
            return self.found.rows[row].current_a_cm2.ok_or(Stop::NoSteadyState);
        }
        self.afford(node, 1.0)?;
        let (case, clock) = (self.family.case(node), Instant::now());
        (self.observer)(Event::Solving(&case, knob)).map_err(Stop::Failed)?;
        let current_a_cm2 = self.solve(&self.family.reduced_case(node)).map_err(|error| match error {
            Error::Interrupted if !interrupt::requested() => Stop::Budget,
            error => Stop::Failed(error),
        })?;
        let wall_s = clock.elapsed().as_secs_f64();
        self.found.rows.push(Row { case, knob, current_a_cm2, errors: Errors::UNKNOWN, wall_s });
        self.nodes.push(node);
        (self.observer)(Event::Found(&self.found)).map_err(Stop::Failed)?;
        current_a_cm2.ok_or(Stop::NoSteadyState)
    }

    fn afford(&self, node: Node, share: f64) -> std::result::Result<(), Stop> {
        if self.row(node).is_some() {
            return Ok(());
        }
        let grid = self.family.reduced_case(node).grid;
        if grid.nz.max(grid.nkz) > MAX_AXIAL_POINTS {
            return Err(Stop::Limit);
        }
        SteadySolver::check_memory(&grid, &self.integrator).map_err(|refusal| Stop::Memory(refusal.to_string()))?;
        // The first grid started from rest, and says little about the others.
        let (seconds, work) = (self.found.rows.iter().skip(1))
            .fold((0.0, f64::MIN_POSITIVE), |(seconds, work), row| (seconds + row.wall_s, work + cost(&row.case.grid)));
        let left = self.deadline.saturating_duration_since(Instant::now()).as_secs_f64();
        if seconds / work * cost(&grid) < share * left { Ok(()) } else { Err(Stop::Budget) }
    }

    fn judge(&mut self, node: Node, errors: Errors) {
        if let Some(row) = self.row(node) {
            self.found.rows[row].errors = errors;
        }
    }
}
