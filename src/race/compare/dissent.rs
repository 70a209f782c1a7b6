//! Notices an entrant whose runs converge to another answer than the reference's, and puts that to the reference.

use wigner_integrators::{Control, Method, Settings};

use super::contest::Contest;
use crate::Result;
use crate::race::trial::measure::Path;
use crate::race::trial::runner::Sampling;
use crate::race::trial::timing::Timing;

/// Two runs have converged if their settings differ by this factor, and they agree to this share of their error.
const TIGHTER: f64 = 1.9;
const AGREEMENT: f64 = 0.03;
/// The most times at which the reference follows an entrant's steps.
const MOST_STOPS: u64 = 200_000;

/// What one method's misses add up to.
#[derive(Default)]
pub(super) struct Dissent {
    /// The setting and the answer of its latest miss.
    miss: Option<(Control, Path)>,
    /// Whether its latest two misses agreed with each other.
    pub settled_elsewhere: bool,
}

impl Dissent {
    /// Takes a finished run. One that the user has `chosen` is evidence by itself, if its steps are finer than the reference's.
    pub fn weigh(
        &mut self,
        contest: &mut Contest,
        method: &dyn Method,
        settings: &Settings,
        (run, path): (&Timing, Path),
        chosen: bool,
    ) -> Result<()> {
        let (accuracy, tightest, reference) =
            (contest.accuracy, contest.race.tightest_accuracy(), &mut contest.reference);
        let Some(error) = run.error.filter(|&error| error > accuracy && !contest.runner.problem.known().smooth) else {
            return Ok(());
        };
        if let Some((_, earlier)) = self.miss.as_ref().filter(|(earlier, _)| differ_clearly(*earlier, run.control)) {
            self.settled_elsewhere = reference.between(earlier, &path) < AGREEMENT * error;
        }
        let is_finer = chosen && run.outcome.steps > reference.latest_steps();
        if (self.settled_elsewhere || is_finer) && reference.is_open_to(&path, tightest) {
            let (mut times, every) = (Vec::new(), run.outcome.steps.div_ceil(MOST_STOPS).max(1));
            contest.runner.run("retracing", method, settings, Sampling::None, |now| {
                times.extend(now.steps.is_multiple_of(every).then_some(now.t));
                true
            })?;
            contest.reference_moved |= reference.challenge(path.clone(), times, tightest)?;
        }
        self.miss = Some((run.control, path));
        Ok(())
    }
}

fn differ_clearly(one: Control, other: Control) -> bool {
    match (one, other) {
        (Control::Step(a), Control::Step(b)) | (Control::Tolerance(a), Control::Tolerance(b)) => {
            a.max(b) >= TIGHTER * a.min(b)
        }
        _ => false,
    }
}
