//! What `compare`, `order` and `spectrum` share.

use std::fmt::Display;
use std::path::Path;

use wigner_integrators::Method;

use super::common::record;
use super::{Common, output, parse};
use crate::Result;
use crate::case::{Subject, limits};
use crate::model::Initial;
use crate::store::OutDir;
use crate::study::{Origin, Problem, Watch, reference_states};

/// The length of the progress bar.
const NOTCHES: u64 = 1000;

/// A command on a problem, as the command line names it.
pub(super) struct Study<'a> {
    pub command: &'a str,
    pub case: &'a Path,
    pub subject: Subject,
    pub method: &'a [String],
    pub initial: &'a [String],
    /// A device's starts when none is given.
    pub usual: &'a [Initial],
}

impl Study<'_> {
    /// Refuses a grid on which the largest of these methods would not fit beside the starts and their references.
    pub fn check_memory(&self, methods: &[Box<dyn Method>]) -> Result<()> {
        let infos = || methods.iter().map(|method| method.info());
        let states = reference_states(infos().map(|info| info.work_vectors).max().unwrap_or(0));
        self.check_states(states + self.starts(), infos().any(|info| info.order.is_none()))
    }

    /// Refuses a grid on which so many states would not fit beside the starts.
    pub fn check_states(&self, states: usize, preconditioned: bool) -> Result<()> {
        let Subject::Wigner(case) = &self.subject else { return Ok(()) };
        limits::check_memory(&case.grid, states + self.starts(), preconditioned)
    }

    fn starts(&self) -> usize {
        if self.initial.is_empty() { self.usual.len() } else { self.initial.len() }
    }

    /// Reads the starts, claims the output folder, runs the job under a progress bar and prints what it found.
    pub fn run<T: Display>(
        &self,
        common: &Common,
        job: impl FnOnce(&Problem, &OutDir, Watch) -> Result<T>,
    ) -> Result<()> {
        let origins = Origin::list(&self.subject, self.initial, self.usual)?;
        let inputs: Vec<&Path> = parse::files(self.initial.iter().chain(self.method)).chain([self.case]).collect();
        let out = common.out_dir(self.command, &inputs)?;
        record(&out, self.subject.name(), &self.subject.to_toml(), || {
            let problem = Problem::of(&self.subject, origins)?;
            let bar = output::progress_bar(NOTCHES);
            let activity = |text: &str| bar.set_message(text.to_owned());
            let progress = |share: f64| bar.set_position((share * NOTCHES as f64) as u64);
            let found = job(&problem, &out, Watch { activity: &activity, progress: &progress })?;
            bar.finish_and_clear();
            say!("{found}");
            Ok(())
        })
    }
}
