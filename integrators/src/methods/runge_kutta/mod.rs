//! The one engine of every tableau.
//!
//! A tableau is compiled to a short program of passes over memory, which keeps what a method written by hand would
//! keep. `compile` chooses the passes, `slots` gives their results room, and `steps` runs them.

mod basis;
mod compile;
mod newton;
mod nonlinear_part;
mod program;
mod slots;
mod steps;

use std::collections::BTreeSet;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use crate::{Control, Counted, Error, Info, Method, Settings, Started, Stepping, Tableau};
use program::Program;
use steps::Steps;

/// The most that a program may amplify rounding, in general and at a tolerance that hides far more.
const AMPLIFICATION: f64 = 32.0;
const LOOSE_AMPLIFICATION: f64 = 2000.0;
const LOOSE_TOLERANCE: f64 = 1e-9;

/// The method of a [`Tableau`].
#[derive(Clone)]
pub struct RungeKutta {
    info: Info,
    compiled: Arc<Compiled>,
}

struct Compiled {
    tableau: Tableau,
    fixed: Program,
    /// For tight tolerances and for loose ones.
    adaptive: Option<[Program; 2]>,
    /// The same three for a run that interpolates, each compiled when it is first needed.
    interpolating: [OnceLock<Program>; 3],
}

impl RungeKutta {
    pub(crate) fn new(tableau: Tableau) -> Self {
        let fixed = compile::compile(&tableau, false, AMPLIFICATION, false);
        let adaptive = (tableau.embedded_order)
            .map(|_| [AMPLIFICATION, LOOSE_AMPLIFICATION].map(|most| compile::compile(&tableau, true, most, false)));
        // The driver has one, and another while it picks the first step. Later a pair may need that for A·Y.
        let at_fixed_steps = fixed.slots + 1 + usize::from(tableau.is_pair());
        let vectors = adaptive.iter().flatten().map(|program| program.slots + 2).fold(at_fixed_steps, usize::max);
        // A slope outside the span takes two more.
        let is_outside = |row: &Vec<f64>| !(-1e-12..=1.0 + 1e-12).contains(&row.iter().sum::<f64>());
        let vectors = vectors + if tableau.values.0[0].a.iter().any(is_outside) { 2 } else { 0 };
        let implicit = adaptive.iter().flatten().chain([&fixed]).any(Program::needs_newton);
        let summary = tableau.summary.as_deref().unwrap_or("a Runge-Kutta method from a file");
        let info = Info {
            stepping: if adaptive.is_some() { Stepping::FixedOrAdaptive } else { Stepping::Fixed },
            explicit: !implicit && !tableau.is_pair(),
            needs_parts: tableau.is_pair(),
            takes_nonlinear_part: tableau.is_pair(),
            work_vectors: vectors + if implicit { newton::WORK_VECTORS } else { 0 },
            takes_linear_solver: implicit,
            takes_singular_mass: implicit && compile::suits_constraints(&tableau.values),
            ..Info::new(intern(&tableau.name), intern(summary), tableau.order)
        };
        Self { info, compiled: Arc::new(Compiled { tableau, fixed, adaptive, interpolating: Default::default() }) }
    }

    pub(crate) fn raced_at_tolerances(self) -> Self {
        Self { info: Info { stepping: Stepping::Adaptive, ..self.info }, ..self }
    }
}

impl Method for RungeKutta {
    fn info(&self) -> Info {
        self.info
    }

    fn start<'a>(&self, system: &'a Counted<'a>, t: f64, y: &[f64], settings: &Settings) -> Result<Started<'a>, Error> {
        let Compiled { tableau, fixed, adaptive, interpolating } = &*self.compiled;
        let (index, mut program) = match (settings.control, adaptive) {
            (Control::Tolerance(LOOSE_TOLERANCE..), Some([_, loose])) => (2, loose),
            (Control::Tolerance(_), Some([tight, _])) => (1, tight),
            _ => (0, fixed),
        };
        if settings.dense_output {
            let most = if index == 2 { LOOSE_AMPLIFICATION } else { AMPLIFICATION };
            program = interpolating[index].get_or_init(|| compile::compile(tableau, index > 0, most, true));
        }
        Ok(Started::Stepper(Box::new(Steps::new(system, tableau, program.clone(), (t, y), settings)?)))
    }

    fn tableau(&self) -> Option<&Tableau> {
        Some(&self.compiled.tableau)
    }
}

/// A copy of the text that lives for ever, as the names in an [`Info`] must. Equal texts share one copy.
pub fn intern(text: &str) -> &'static str {
    static KEPT: Mutex<BTreeSet<&'static str>> = Mutex::new(BTreeSet::new());
    let mut kept = KEPT.lock().unwrap_or_else(PoisonError::into_inner);
    kept.get(text).copied().unwrap_or_else(|| {
        let text = &*text.to_owned().leak();
        kept.insert(text);
        text
    })
}
