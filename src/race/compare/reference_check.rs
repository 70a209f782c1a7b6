//! Notices an entrant whose runs converge to another answer than the reference's, and puts that to the reference.

use wigner_integrators::{Method, Settings};

use super::contest::Contest;
use crate::Result;
use crate::race::policy::POLICY;
use crate::race::record::Timing;
use crate::race::trial::measure::Path;

/// What one method's misses on one ladder say of the reference.
#[derive(Default)]
pub(super) struct ReferenceCheck {
    /// The setting and the answer of its latest miss.
    miss: Option<(f64, Path)>,
    /// Whether its latest two misses agreed with each other.
    pub converged_to_other_solution: bool,
}

impl ReferenceCheck {
    /// Takes a run, if it missed. One at a setting that the user gave is evidence by itself, if its steps are finer
    /// than the reference's.
    pub fn record_miss(
        &mut self,
        contest: &mut Contest,
        method: &dyn Method,
        settings: &Settings,
        run: &Timing,
        path: Path,
    ) -> Result<()> {
        let (accuracy, tightest, reference) =
            (contest.accuracy, contest.race.tightest_accuracy(), &mut contest.reference);
        let Some(error) = run.error.filter(|&error| error > accuracy && !contest.runner.problem.known().smooth) else {
            return Ok(());
        };
        let (setting, policy) = (run.dt.or(run.tol).unwrap_or_default(), &POLICY.reference);
        let differs =
            |&&(earlier, _): &&(f64, Path)| earlier.max(setting) >= policy.differing_settings * earlier.min(setting);
        if let Some((_, earlier)) = self.miss.as_ref().filter(differs) {
            self.converged_to_other_solution = reference.between(earlier, &path) < policy.agreement * error;
        }
        let is_finer = run.given && run.steps > reference.latest_steps();
        if (self.converged_to_other_solution || is_finer) && reference.is_open_to(&path, tightest) {
            let (mut times, every) = (Vec::new(), run.steps.div_ceil(policy.most_stops).max(1));
            contest.runner.run("retracing", method, settings, |now| {
                times.extend(now.steps.is_multiple_of(every).then_some(now.t));
                true
            })?;
            contest.reference_moved |= reference.challenge(path.clone(), times, tightest)?;
        }
        self.miss = Some((setting, path));
        Ok(())
    }
}
