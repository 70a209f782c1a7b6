//! What `auto` does on a large system: it begins with plain GMRES, and moves on to an incomplete LU and then to a direct
//! solver, each once the iterations that it would have saved have cost as much as the move. A smaller system begins with
//! the incomplete LU if its factors would fill in far, and otherwise with the direct solver.

use std::cell::Cell;

use super::Structure;
use crate::krylov::Convergence;
use crate::{Counted, Error, Preconditioning, Settings};

/// On each rung, the iterations of a solve that the next rung could not beat.
const FAIR_ITERATIONS: [u64; 2] = [6, 12];
/// The iterations that a new start of the method costs, a search for the pattern, and an order of elimination.
const RESTART: u64 = 40;
const PATTERN: u64 = 120;
const ORDERING: u64 = 300;
/// What a preconditioned iteration takes for each unknown.
const ITERATION_NS: f64 = 14.0;
/// A factorisation serves about so many solves.
const SOLVES_PER_FACTORISATION: f64 = 10.0;
/// A solve that fails also shortens the steps, so it counts as this many.
const FAILURE_WEIGHT: u64 = 4;

impl Structure {
    /// Whether a direct solver is likely to lose to GMRES with an incomplete LU, as it does in three dimensions.
    pub fn favours_ilu(&self) -> bool {
        self.suits_ilu() && !self.direct_beats(FAIR_ITERATIONS[1] as f64)
    }

    /// Whether there is a direct solver that costs less than so many iterations for each solve.
    fn direct_beats(&self, iterations: f64) -> bool {
        let iterating_ns = ITERATION_NS * self.dimension() as f64 * iterations;
        self.direct_estimate()
            .is_some_and(|direct| direct.solve_ns + direct.factorise_ns / SOLVES_PER_FACTORISATION < iterating_ns)
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Rung {
    Plain,
    Incomplete,
    Direct,
    /// Plain GMRES, for want of anything better.
    LastResort,
}

/// The solves since the latest decision.
#[derive(Clone, Copy, Default)]
struct Solves {
    count: u64,
    failures: u64,
    iterations: u64,
    excess: u64,
}

#[derive(Default)]
pub(crate) struct Escalation {
    /// None unless the run has left the choice open, and begun with GMRES or on a large system.
    rung: Cell<Option<Rung>>,
    solves: Cell<Solves>,
    /// Whether the method is to start again on a rung that has yet to be chosen.
    wants_matrix: Cell<bool>,
}

impl Escalation {
    /// The preconditioner of GMRES for a method that starts now, or none for a direct solver.
    pub(super) fn preconditioning<'a>(
        &self,
        system: &'a Counted<'a>,
        (t, y): (f64, &[f64]),
        settings: &Settings,
    ) -> Result<Option<Preconditioning>, Error> {
        if y.len() < Structure::LARGE && self.rung.get().is_none() {
            if !Structure::of_run(system, t, y, settings)?.favours_ilu() {
                return Ok(None);
            }
            self.rung.set(Some(Rung::Incomplete));
        }
        let is_stated = system.system().sparsity().is_some() || system.system().jacobian_matrix().is_some();
        let is_free = self.rung.get().is_none() && (is_stated || Structure::known_to(system, settings).is_some());
        let (wants_matrix, mut rung) = (self.wants_matrix.take(), self.rung.get().unwrap_or(Rung::Plain));
        if wants_matrix || is_free {
            let structure = Structure::of_run(system, t, y, settings)?;
            rung = match structure.suits_ilu() {
                true if wants_matrix => Rung::Incomplete,
                true => Rung::Plain,
                false => Rung::Direct,
            };
        }
        self.rung.set(Some(rung));
        Ok(match rung {
            Rung::Plain | Rung::LastResort => Some(Preconditioning::Auto),
            Rung::Incomplete => Some(Preconditioning::Ilu),
            Rung::Direct => None,
        })
    }

    pub fn record(&self, Convergence { iterations, converged, .. }: Convergence) {
        let (mut solves, fair) =
            (self.solves.get(), FAIR_ITERATIONS[usize::from(self.rung.get() != Some(Rung::Plain))]);
        let iterations = iterations as u64 * if converged { 1 } else { FAILURE_WEIGHT };
        (solves.count, solves.failures) = (solves.count + 1, solves.failures + u64::from(!converged));
        (solves.iterations, solves.excess) =
            (solves.iterations + iterations, solves.excess + iterations.saturating_sub(fair));
        self.solves.set(solves);
    }

    /// Whether the method should start again with another solver. After it has failed, any that is left will do.
    pub fn moves_on(&self, system: &Counted, has_failed: bool) -> bool {
        let (Some(rung), solves, structure) = (self.rung.get(), self.solves.get(), system.own_structure().get()) else {
            return false;
        };
        let price = match rung {
            Rung::Plain if structure.is_some() => RESTART,
            Rung::Plain => PATTERN,
            Rung::Incomplete => ORDERING,
            Rung::Direct | Rung::LastResort => return false,
        };
        if solves.excess < price && !has_failed {
            return false;
        }
        self.solves.take();
        if rung == Rung::Plain {
            self.wants_matrix.set(true);
            return true;
        }
        let iterations = solves.iterations as f64 / solves.count as f64;
        let next = match structure.filter(|structure| structure.direct_estimate().is_some()) {
            Some(structure) if has_failed || structure.direct_beats(iterations) => Rung::Direct,
            None if has_failed || 2 * solves.failures > solves.count => Rung::LastResort,
            _ => rung,
        };
        self.rung.replace(Some(next)) != Some(next)
    }
}
