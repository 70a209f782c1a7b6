//! What the race at one size of a problem tells the race at the next: each method's best runs there.

use crate::race::policy::POLICY;
use crate::race::record::{Results, Timing};

impl Results {
    /// A method's hit of least work on each ladder, from one start.
    pub(super) fn hints(&self, initial: &str, method: &str) -> impl Iterator<Item = &Timing> {
        let best = move |is_fixed: bool| {
            let own = self.runs.iter().filter(|run| (&*run.initial, &*run.method) == (initial, method));
            let accuracy = self.heats.first()?.accuracy;
            own.filter(|run| run.dt.is_some() == is_fixed && run.hits(accuracy)).min_by_key(|run| run.work)
        };
        [true, false].into_iter().filter_map(best)
    }
}

impl Timing {
    /// Whether this long run, at the setting of the hint, made as many calls as that did.
    pub(super) fn has_counts_of(&self, hint: &Self) -> bool {
        let (growth, same) = (self.evaluations() as f64 / hint.evaluations() as f64, POLICY.scaling.same_evaluations);
        hint.control() == self.control()
            && self.spent_s > POLICY.scaling.worth_saving_s
            && self.error.is_some()
            && (1.0 / same..same).contains(&growth)
    }

    /// Whether it hit with about the same error too, so that a search would only repeat itself.
    pub(super) fn bears_out(&self, hint: &Self, accuracy: f64) -> bool {
        self.has_counts_of(hint)
            && self.hits(accuracy)
            && self.error >= hint.error.map(|error| POLICY.scaling.same_error * error)
    }
}
