//! What is found once for a problem: the Jacobian's pattern, its colouring and its orders of elimination.

mod layout;
mod survey;

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use super::direct::nanoseconds;
use super::jacobian::MOST_COLOURS;
use super::lu::Estimate;
use super::{LinearSolver, Pattern};
use crate::{Counted, Error, Settings, System};
pub(super) use layout::Layout;

/// The pattern, its colouring, and the values of J, M and M − γJ, real and complex.
const BYTES_PER_ENTRY: f64 = 64.0;
/// A factorisation that takes longer than this for each unknown costs as much as thousands of GMRES iterations.
const MOST_NS_PER_UNKNOWN: f64 = 4e4;
/// A direct solver is worth racing if its estimate is within this factor of the best.
const WORTH_RACING: f64 = 2.0;
/// A band's factorisation with its solves costs so little for each unknown that no iteration can compete.
const CHEAP_BAND_NS: f64 = 250.0;
/// Below this size a sparse LU is cheap enough that an incomplete one is not worth racing.
const FEWEST_FOR_ILU: usize = 500;
pub(super) const MATRIX_FREE: &str = "the system is matrix-free";

/// The pattern of a problem's Jacobian, with all that follows from it. Runs share it through
/// [`Settings::structure`](crate::Settings::structure), and mend it if they find an entry that it lacks.
pub struct Structure {
    dimension: usize,
    memory_limit: u64,
    cost: Cost,
    /// Whether the system gives the matrix itself, so that colours do not matter.
    is_given: bool,
    /// Whether the mass matrix is singular, which rules GMRES out.
    needs_direct: bool,
    known: Mutex<KnownPattern>,
    /// That of the system's nonlinear stiff part.
    pub(crate) stiff_part: Option<Arc<Self>>,
}

/// What it took to find a [`Structure`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Cost {
    /// Calls of the right-hand side, and exact Jacobian-vector products.
    pub calls: u64,
    /// The wall time.
    pub wall: Duration,
}

#[derive(Clone)]
enum KnownPattern {
    Layout(Arc<Layout>),
    /// The Jacobian is dense, and too large to be laid out unless a run insists.
    Dense,
    /// There is no pattern, for this reason.
    Nothing(String),
}

impl Structure {
    /// The memory limit of a run that finds its own structure: 2 GiB.
    pub const MEMORY_LIMIT: u64 = 2 << 30;

    /// From so many unknowns on, the pattern and a sparse LU can cost more than a whole run with GMRES.
    pub const LARGE: usize = 10_000;

    /// Takes the pattern from the system's matrix or its stated sparsity, or else probes the right-hand side near `y0`.
    ///
    /// No direct solver will be used that needs more than `memory_limit` bytes. It is an error if `y0` or one of the
    /// system's matrices has the wrong size.
    pub fn find(system: &dyn System, t_span: (f64, f64), y0: &[f64], memory_limit: u64) -> Result<Self, Error> {
        let (clock, counted) = (Instant::now(), Counted::at_start(system, y0)?);
        let mut structure = Self::find_counted(&counted, t_span, y0, memory_limit)?;
        if let (KnownPattern::Layout(layout), None) = (structure.known(), structure.refusal()) {
            // The symbolic factors of a large matrix may take seconds, and never be needed.
            let solvers = if y0.len() < Self::LARGE { structure.candidates() } else { Vec::new() };
            solvers.into_iter().for_each(|solver| layout.plan.prepare(solver));
            structure.suits_ilu().then(|| layout.plan.incomplete());
            (!structure.is_given).then(|| layout.colouring());
        }
        let of_part = system.stiff_part().map(|part| Self::find(part, t_span, y0, memory_limit));
        structure.stiff_part = of_part.transpose()?.map(Arc::new);
        structure.cost = Cost { calls: counted.work().rhs_evals + counted.work().jac_vecs, wall: clock.elapsed() };
        Ok(structure)
    }

    /// The structure that a run was given or has found, if there is one yet.
    pub(super) fn known_to(system: &Counted, settings: &Settings) -> Option<Arc<Self>> {
        settings.structure.as_ref().or(system.own_structure().get()).cloned()
    }

    /// The same, which is found from (t, y) if need be.
    pub(super) fn of_run<'a>(
        system: &'a Counted<'a>,
        t: f64,
        y: &[f64],
        settings: &Settings,
    ) -> Result<Arc<Self>, Error> {
        let find = || Self::find_counted(system, (t, settings.t_end), y, Self::MEMORY_LIMIT).map(Arc::new);
        let structure = Self::known_to(system, settings).map_or_else(find, Ok)?;
        if structure.dimension != y.len() {
            let size = structure.dimension;
            return Err(Error::Input(format!("the structure is for {size} unknowns, and the system has {}", y.len())));
        }
        Ok(system.own_structure().get_or_init(|| structure).clone())
    }

    pub(super) fn dimension(&self) -> usize {
        self.dimension
    }

    /// What [`find`](Self::find) spent.
    pub fn cost(&self) -> Cost {
        self.cost
    }

    /// The pattern of M − γJ as it is known now. None for a large dense Jacobian, and for one that was not found.
    pub fn pattern(&self) -> Option<Pattern> {
        if let KnownPattern::Layout(layout) = self.known() { Some(layout.pattern().clone()) } else { None }
    }

    /// One phrase, such as "2998 entries in a band of 3 diagonals, in 3 colours".
    pub fn describe(&self) -> String {
        let layout = match self.known() {
            KnownPattern::Layout(layout) if !layout.is_full() => layout,
            KnownPattern::Nothing(_) => return "no matrix".into(),
            _ => return format!("a dense matrix of {0} × {0}", self.dimension),
        };
        let counted = |count: usize, what: &str| format!("{count} {what}{}", if count == 1 { "" } else { "s" });
        let band = format!(
            "{} entries in a band of {}",
            layout.pattern().count(),
            counted(layout.plan.band_width(), "diagonal")
        );
        match (!self.is_given && layout.pattern().longest_row() <= MOST_COLOURS).then(|| layout.colouring()) {
            Some(colouring) => format!("{band}, in {}", counted(colouring.count(), "colour")),
            None => band,
        }
    }

    /// The solvers that are worth racing: the likely fastest first, and GMRES last unless the mass matrix is singular.
    pub fn candidates(&self) -> Vec<LinearSolver> {
        let mut solvers = Vec::new();
        if let Ok((best, layout)) = self.automatic() {
            let time = |solver| layout.plan.estimate(solver).cycle_ns();
            // A band that spans the matrix, or a sparse LU of a full one, is only a slower dense LU.
            let differs =
                |solver| solver == LinearSolver::Dense || 2 * layout.pattern().count() <= self.dimension.pow(2);
            let is_close = |solver| self.fits(solver).is_ok() && time(solver) <= WORTH_RACING * time(best);
            solvers.extend(
                LinearSolver::DIRECT.into_iter().filter(|&other| other != best && differs(other) && is_close(other)),
            );
            solvers.sort_by(|&a, &b| time(a).total_cmp(&time(b)));
            solvers.insert(0, best);
        }
        solvers.extend((!self.needs_direct).then_some(LinearSolver::Gmres));
        solvers
    }

    /// Whether [`Preconditioning::Ilu`](crate::Preconditioning::Ilu) is possible, and could beat a direct solver.
    pub fn suits_ilu(&self) -> bool {
        let is_sparse = |layout: Arc<Layout>| 8 * layout.pattern().count() < self.dimension.pow(2);
        self.dimension >= FEWEST_FOR_ILU
            && !self.needs_direct
            && self.affordable_layout().is_ok_and(is_sparse)
            && !self.is_cheap_band()
    }

    /// About what one factorisation of this direct solver takes on a typical core.
    pub fn factorisation_cost(&self, solver: LinearSolver) -> Option<Duration> {
        let KnownPattern::Layout(layout) = self.known() else { return None };
        let is_direct = LinearSolver::DIRECT.contains(&solver);
        is_direct.then(|| nanoseconds(layout.plan.estimate(solver).factorise_ns))
    }

    pub(super) fn is_cheap_band(&self) -> bool {
        let KnownPattern::Layout(layout) = self.known() else { return false };
        layout.plan.estimate(LinearSolver::Band).cycle_ns() < CHEAP_BAND_NS * self.dimension as f64
    }

    /// What the solver of [`LinearSolver::Auto`] would cost, if that is a direct one.
    pub(super) fn direct_estimate(&self) -> Option<Estimate> {
        self.automatic().ok().map(|(solver, layout)| layout.plan.estimate(solver))
    }

    /// Why [`LinearSolver::Auto`] gets no direct solver, if it does not.
    pub fn refusal(&self) -> Option<String> {
        self.automatic().err()
    }

    /// About the memory that a run's matrices take with this solver, the complex ones of `radau5` included.
    pub fn bytes(&self, solver: LinearSolver) -> u64 {
        let (entries, factors) = match (solver, self.known()) {
            (LinearSolver::Gmres, _) | (_, KnownPattern::Nothing(_)) => return 0,
            (LinearSolver::Auto, _) => return self.automatic().map_or(0, |(solver, _)| self.bytes(solver)),
            (_, KnownPattern::Layout(layout)) => (layout.pattern().count() as f64, layout.plan.estimate(solver).bytes),
            (_, KnownPattern::Dense) => ((self.dimension as f64).powi(2), Estimate::dense(self.dimension).bytes),
        };
        (BYTES_PER_ENTRY * entries + 3.0 * factors) as u64
    }

    /// The direct solver for this choice, or why there is none. A named one is refused only for lack of memory or
    /// of a pattern, however slow it would be. For GMRES it gives the layout of an incomplete LU.
    pub(super) fn resolve(&self, system: &Counted, solver: LinearSolver) -> Resolved {
        match solver {
            LinearSolver::Auto => return self.automatic(),
            LinearSolver::Gmres => return self.affordable_layout().map(|layout| (solver, layout)),
            _ => {}
        }
        self.fits(solver)?;
        Ok(match self.known() {
            KnownPattern::Layout(layout) => (solver, layout),
            _ => (solver, Layout::new(system, &Pattern::full(self.dimension))),
        })
    }

    /// What this solver would cost on a dense Jacobian that [`resolve`](Self::resolve) has yet to lay out for it.
    pub(super) fn dense_estimate(&self, solver: LinearSolver) -> Option<Estimate> {
        let is_due =
            solver != LinearSolver::Auto && matches!(self.known(), KnownPattern::Dense) && self.fits(solver).is_ok();
        is_due.then(|| Estimate::dense(self.dimension))
    }

    /// The layout, unless there is none or its Jacobian takes too many calls.
    pub(super) fn affordable_layout(&self) -> Result<Arc<Layout>, String> {
        let n = self.dimension;
        let layout = match self.known() {
            KnownPattern::Layout(layout) => layout,
            KnownPattern::Dense => return Err(format!("the Jacobian is dense, with {n} × {n} entries")),
            KnownPattern::Nothing(reason) => return Err(reason),
        };
        let calls = layout.pattern().longest_row();
        if calls > MOST_COLOURS && !self.is_given && !self.needs_direct {
            return Err(format!("a row of the Jacobian is so dense that forming it takes {calls} calls"));
        }
        Ok(layout)
    }

    fn automatic(&self) -> Resolved {
        let (n, layout) = (self.dimension, self.affordable_layout()?);
        let solver = layout.plan.fastest();
        self.fits(solver)?;
        let time = layout.plan.estimate(solver).factorise_ns;
        if time > MOST_NS_PER_UNKNOWN * n as f64 && n > 0 && !self.needs_direct {
            return Err(format!(
                "the Jacobian's factors fill in so far that each would take about {:.2} s",
                1e-9 * time
            ));
        }
        Ok((solver, layout))
    }

    fn fits(&self, solver: LinearSolver) -> Result<(), String> {
        let [need, limit] = [self.bytes(solver), self.memory_limit].map(|bytes| bytes as f64 / 1e6);
        match self.known() {
            KnownPattern::Nothing(reason) => Err(reason),
            KnownPattern::Dense if self.dimension.saturating_mul(self.dimension) > Pattern::MOST => {
                Err(format!("the Jacobian is dense, and its LU would need {need:.1} MB of memory"))
            }
            _ if need <= limit => Ok(()),
            _ => {
                Err(format!("a {} LU would need {need:.1} MB of memory, and the limit is {limit:.1} MB", solver.name()))
            }
        }
    }

    fn known(&self) -> KnownPattern {
        self.lock().clone()
    }

    fn lock(&self) -> MutexGuard<'_, KnownPattern> {
        self.known.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

type Resolved = Result<(LinearSolver, Arc<Layout>), String>;

/// A structure equals only itself, since runs may mend it.
impl PartialEq for Structure {
    fn eq(&self, other: &Self) -> bool {
        std::ptr::eq(self, other)
    }
}

impl std::fmt::Debug for Structure {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        formatter.debug_tuple("Structure").field(&self.describe()).finish()
    }
}
