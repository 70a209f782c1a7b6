//! The problem that a command is given: one that has a name or a file, or one that a program has built.

use std::ops::Deref;

use super::job::{Job, Workspace};
use super::{Named, Report};
use crate::Result;
use crate::diode::case::Case;
use crate::diode::model::Wigner;
use crate::problem::{Problem, Purpose};

/// Either kind of problem. A command takes a reference to a [`Named`] or to a [`Problem`] as it is.
#[derive(Clone, Copy)]
#[non_exhaustive]
pub enum Subject<'a> {
    /// One that has a name or a file.
    Named(&'a Named),
    /// One that a program has built.
    Problem(&'a Problem),
}

impl<'a> From<&'a Named> for Subject<'a> {
    fn from(named: &'a Named) -> Self {
        Self::Named(named)
    }
}

impl<'a> From<&'a Problem> for Subject<'a> {
    fn from(problem: &'a Problem) -> Self {
        Self::Problem(problem)
    }
}

impl<'a> Subject<'a> {
    pub(super) fn named(self) -> Option<&'a Named> {
        if let Self::Named(named) = self { Some(named) } else { None }
    }

    /// Makes its shells those that the ranks share, after another diode has been loaded.
    pub(super) fn spread_over_ranks(self) -> Result<()> {
        self.named().and_then(|named| named.case().ok()).map_or(Ok(()), |case| Wigner::spread_over_ranks(&case.grid))
    }

    pub(super) fn default_field(self) -> Result<Vec<&'static str>> {
        Ok(match self {
            Self::Named(named) => named.without_starts()?.definition().default_field(),
            Self::Problem(problem) => problem.definition().default_field(),
        })
    }

    /// Reads the starts for a job, and warns of keys that look mistyped.
    pub(super) fn open(self, job: &mut Job, purpose: Purpose) -> Result<Opened<'a>> {
        self.named().inspect(|named| named.warn(Case::unit_warnings));
        self.open_silently(job, purpose)
    }

    pub(super) fn open_silently(self, job: &mut Job, purpose: Purpose) -> Result<Opened<'a>> {
        let opened = match self {
            Self::Named(named) => {
                job.reads(named.files());
                Opened::Unbuilt(Box::new(named.problem(purpose)?))
            }
            Self::Problem(problem) => Opened::Built(problem),
        };
        job.option("initial", Some(opened.start_names()));
        opened.check_starts().map(|()| opened)
    }
}

/// A problem whose input can be checked. Its system may have yet to be built.
pub(super) enum Opened<'a> {
    Unbuilt(Box<Problem>),
    Built(&'a Problem),
}

impl Deref for Opened<'_> {
    type Target = Problem;

    fn deref(&self) -> &Problem {
        match self {
            Self::Unbuilt(problem) => problem,
            Self::Built(problem) => problem,
        }
    }
}

impl Opened<'_> {
    pub fn built(&mut self) -> Result<&Problem> {
        self.built_for(true)
    }

    /// A single run of an explicit method saves the check of derivatives that it will not use.
    pub fn built_for(&mut self, uses_derivatives: bool) -> Result<&Problem> {
        if let Self::Unbuilt(problem) = self {
            problem.build()?;
        }
        if uses_derivatives {
            self.check_derivatives()?;
        }
        self.check_consistency()?;
        Ok(self)
    }

    /// Runs a job's study. The system is built only once the folder is known to be usable, since that can take minutes.
    pub fn run<T>(
        mut self,
        job: Job,
        methods: &[&dyn wigner_integrators::Method],
        study: impl FnOnce(&Problem, &Workspace) -> Result<Report<T>>,
    ) -> Result<Report<T>> {
        let (name, text) = (self.name().to_owned(), self.description());
        job.run([&name, &text], methods, |workspace| {
            let mut outcome = self.built().and_then(|problem| study(problem, workspace));
            self.report_callback_error(match &mut outcome {
                Ok(report) => report.shortfall.as_mut(),
                Err(error) => error.cause_mut(),
            });
            outcome
        })
    }
}
