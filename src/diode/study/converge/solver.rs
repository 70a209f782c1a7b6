//! The steady current on each grid, from the solution on the nearest one.

use std::time::{Duration, Instant};

use wigner_integrators::Vector;

use super::errors::Errors;
use super::grids::{GridFamily, Knob, Node};
use super::outcome::{Refinement, SolvedGrid};
use super::search::{Solver, Stop};
use crate::diode::case::Case;
use crate::diode::case::limits::{MAX_AXIAL_POINTS, MAX_RADIAL_POINTS};
use crate::diode::model::{Grid, Potential, Wall, Wigner};
use crate::diode::study::equilibrium::system_near;
use crate::diode::study::hold::Integrator;
use crate::diode::study::steady::SteadySolver;
use crate::interrupt::{self, Halt};
use crate::memory::available_bytes;
use crate::text::brief;
use crate::{Error, Result, observer};

/// Is called whenever a grid has been added.
pub(super) type OnGrid<'a> = &'a dyn Fn(&Refinement) -> Result<()>;

/// A steady state, at the bias of its system.
struct Solution {
    node: Node,
    system: Wigner,
    state: Vector,
}

pub(super) struct GridSolver<'a> {
    pub found: Refinement,
    /// The node of each grid that was found.
    nodes: Vec<Node>,
    family: &'a GridFamily,
    integrator: Integrator,
    /// The latest on each grid. At another bias its system, with its f0, serves again.
    solutions: Vec<Solution>,
    /// The seconds and the cost of the grids that started from a neighbour.
    pace: [f64; 2],
    on_grid: OnGrid<'a>,
}

impl<'a> GridSolver<'a> {
    pub fn new(family: &'a GridFamily, integrator: &Integrator, on_grid: OnGrid<'a>) -> Self {
        let (found, integrator) = (Refinement::start(family.given(), 1.0), integrator.clone());
        Self { found, nodes: Vec::new(), family, integrator, solutions: Vec::new(), pace: [0.0; 2], on_grid }
    }

    /// Turns to the bias of this refinement.
    pub fn begin(&mut self, found: Refinement, budget: Duration) {
        (self.found, self.nodes) = (found, Vec::new());
        self.integrator.halt = Halt { deadline: Some(Instant::now() + budget) };
    }

    /// Gives each grid its errors.
    pub fn judge(&mut self, errors: impl Fn(Node) -> Option<Errors>) {
        self.found.grids.iter_mut().zip(&self.nodes).for_each(|(grid, &node)| grid.errors = errors(node));
    }

    /// What was found, with the system and the state of its answer.
    pub fn finish(self) -> (Refinement, Option<(Wigner, Vector)>) {
        let answer = self.found.answer().map(|index| self.nodes[index]);
        let solution = self.solutions.into_iter().find(|solution| Some(solution.node) == answer);
        (self.found, solution.map(|solution| (solution.system, solution.state)))
    }

    fn case(&self, node: Node) -> Case {
        let mut case = self.family.case(node);
        case.physics.bias_v = self.found.given.physics.bias_v;
        case
    }

    /// From the nearest grid at this bias, or else from its own state at an earlier one, or else from rest.
    fn solve(&mut self, node: Node, case: &Case) -> Result<std::result::Result<f64, Stop>> {
        let (clock, bias_v, radial) = (Instant::now(), case.physics.bias_v, |grid: Grid| (grid.nr, grid.nkr));
        let earlier = self.solutions.iter().position(|solution| solution.node == node);
        let earlier = earlier.map(|index| self.solutions.remove(index));
        let suits =
            |other: &&Solution| other.system.bias_v() == bias_v && radial(other.system.grid()) == radial(case.grid);
        let nearest = self.solutions.iter().rev().filter(suits).min_by_key(|other| other.node.distance(node));
        let (mut system, mut state) = match earlier {
            Some(Solution { system, state, .. }) => (system, state),
            None => {
                let mut system = system_near(case, nearest.map(|other| &other.system), self.integrator.halt)?;
                system.stand_for(&self.family.given().device, &case.device, &case.physics);
                system.set_bias(0.0);
                let resting = system.resting_state();
                (system, resting)
            }
        };
        if system.has_frozen_equilibrium {
            return Ok(Err(Stop::NoEquilibrium));
        }
        if let Some(other) = nearest {
            system.set_bias(bias_v);
            state = system.regridded(&other.system, &other.state);
        }
        let start_v = system.bias_v();
        system.set_bias(bias_v);
        let integrator = self.integrator.fitted(&system);
        system.set_bias(start_v);
        let mut solver = SteadySolver::new(&system, &integrator);
        // Only the electrons' own field makes a diode bistable, and a slab's wall drains that.
        solver.keeps_to_branch = case.physics.potential == Potential::Poisson && case.device.wall == Wall::Mesa;
        let steady = solver.solve(&mut system, &mut state, bias_v)?;
        if nearest.is_some() {
            self.pace = [self.pace[0] + clock.elapsed().as_secs_f64(), self.pace[1] + self.family.cost(node)];
        }
        if !steady.converged {
            return Ok(Err(Stop::NoSteadyState));
        }
        let current = system.terminal_current_a_cm2(&state);
        self.solutions.push(Solution { node, system, state });
        Ok(Ok(current))
    }
}

impl Solver for GridSolver<'_> {
    fn current(&mut self, node: Node, knob: Option<Knob>) -> std::result::Result<f64, Stop> {
        let (case, clock) = (self.case(node), Instant::now());
        if let Some(grid) = self.found.grids.iter_mut().find(|grid| grid.case == case) {
            grid.rung_of.extend(knob);
            return grid.current_a_cm2.ok_or(Stop::NoSteadyState);
        }
        let (grid, bias_v, purpose) = (case.grid, brief(case.physics.bias_v), knob.map_or("answer", Knob::name));
        observer::activity(&format!("grid {grid} at stride {} and {bias_v} V, for the {purpose}", grid.stride));
        let current = self.solve(node, &case).map_err(|error| match error {
            Error::Interrupted if !interrupt::requested() => Stop::Budget,
            error => Stop::Failed(error),
        })?;
        let (current_a_cm2, wall_s) = (current.as_ref().ok().copied(), clock.elapsed().as_secs_f64());
        let solved = self.solutions.last().filter(|solution| solution.node == node);
        let applied_bias_v = solved.map_or(case.physics.bias_v, |solution| solution.system.applied_bias_v());
        let rung_of = Vec::from_iter(knob);
        self.found.grids.push(SolvedGrid { case, applied_bias_v, rung_of, current_a_cm2, errors: None, wall_s });
        self.nodes.push(node);
        (self.on_grid)(&self.found).map_err(Stop::Failed)?;
        current
    }

    fn afford(&self, node: Node, share: f64) -> std::result::Result<(), Stop> {
        let case @ Case { grid, device, .. } = &self.case(node);
        if self.found.grids.iter().any(|solved| solved.case == *case) {
            return Ok(());
        }
        if grid.nz.max(grid.nkz) > MAX_AXIAL_POINTS || grid.nr.max(grid.nkr) > MAX_RADIAL_POINTS {
            return Err(Stop::Limit);
        }
        let left = self.integrator.halt.deadline.map(|deadline| deadline.saturating_duration_since(Instant::now()));
        let expected_s = self.pace[0] / self.pace[1].max(f64::MIN_POSITIVE) * self.family.cost(node);
        if left.is_some_and(|left| expected_s >= share * left.as_secs_f64()) {
            return Err(Stop::Budget);
        }
        SteadySolver::check_memory(grid, &self.integrator).map_err(|refusal| Stop::Memory(refusal.to_string()))?;
        if device.wall == Wall::Slab && !Wigner::solves_exchange_within(grid, available_bytes()) {
            return Err(Stop::Memory(format!("the factors of a slab on the grid {grid} would not fit")));
        }
        Ok(())
    }
}
