//! What `compare`, `order`, `spectrum` and `design` share.

use std::fmt::Display;
use std::path::Path;

use wigner_integrators::Method;

use super::common::record;
use super::{Common, output, parse};
use crate::Result;
use crate::case::{Subject, limits};
use crate::model::Initial;
use crate::store::OutDir;
use crate::study::{Measure, Origin, Problem, Watch, reference_states};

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
    pub fn check_memory(&self, methods: &[Box<dyn Method>], measure: Measure, preconditioned: bool) -> Result<()> {
        let most = methods.iter().map(|method| method.info().work_vectors).max().unwrap_or(0);
        self.check_states(reference_states(most, self.starts(), measure), preconditioned)
    }

    /// Refuses a grid on which so many states would not fit beside the starts.
    pub fn check_states(&self, states: usize, preconditioned: bool) -> Result<()> {
        let Subject::Wigner(case) = &self.subject else { return Ok(()) };
        limits::check_memory(&case.grid, states + self.starts(), preconditioned)
    }

    pub fn starts(&self) -> usize {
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
        let found = record(&out, self.subject.name(), &self.subject.to_toml(), || {
            let problem = Problem::of(&self.subject, origins)?;
            output::watched(|watch| job(&problem, &out, watch))
        })?;
        say!("{found}");
        Ok(())
    }
}
