//! The one error type.

/// What went wrong, in a line that names the cause.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// Bad usage or input: exit status 2.
    #[error("{0}")]
    Input(String),
    /// A computation or its output failed: exit status 1.
    #[error("{0}")]
    Failed(String),
    /// No solution could be found that is good enough to measure errors against: exit status 1.
    #[error("{0}")]
    NoReference(String),
    /// The user stopped the job.
    #[error("interrupted")]
    Interrupted,
}

/// A result with this crate's [`Error`].
pub type Result<T> = std::result::Result<T, Error>;

impl Error {
    pub(crate) fn exit_status(&self) -> u8 {
        match self {
            Self::Input(_) => 2,
            Self::Failed(_) | Self::NoReference(_) => 1,
            Self::Interrupted => crate::interrupt::EXIT_STATUS,
        }
    }

    pub(crate) fn with_exit_status(status: u8, cause: String) -> Self {
        match status {
            2 => Self::Input(cause),
            crate::interrupt::EXIT_STATUS => Self::Interrupted,
            _ => Self::Failed(cause),
        }
    }

    /// Its text, to add to. An interruption has none.
    pub(crate) fn cause_mut(&mut self) -> Option<&mut String> {
        match self {
            Self::Input(cause) | Self::Failed(cause) | Self::NoReference(cause) => Some(cause),
            Self::Interrupted => None,
        }
    }

    /// With the place where it arose before its cause.
    pub(crate) fn placed(&self, place: &str) -> Self {
        let mut placed = self.clone();
        placed.cause_mut().into_iter().for_each(|cause| *cause = format!("{place}: {cause}"));
        placed
    }
}

impl From<wigner_integrators::Error> for Error {
    fn from(error: wigner_integrators::Error) -> Self {
        match error {
            wigner_integrators::Error::Failed(cause) => Self::Failed(cause),
            other => Self::Input(other.to_string()),
        }
    }
}
