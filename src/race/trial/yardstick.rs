//! What a race judges a run by.

/// What a race searches and ranks by.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum By {
    /// The wall time.
    #[default]
    Time,
    /// The counts of a run at fixed prices. No clock enters, so the race repeats exactly.
    Work,
}

impl By {
    /// Both choices.
    pub const ALL: &[Self] = &[Self::Time, Self::Work];

    /// The name in commands and reports.
    pub const fn name(self) -> &'static str {
        match self {
            Self::Time => "time",
            Self::Work => "work",
        }
    }
}
