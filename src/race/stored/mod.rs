//! The folder of a finished race, suite or scaling, as any release has written it.

mod choice;
mod rows;

use std::path::{Path, PathBuf};

pub(crate) use rows::{Counts, Placing, Tried};

use super::By;
use crate::store::{Sheet, StoredRun};
use crate::{Error, Result};

/// The command that wrote a folder.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Kind {
    Race,
    Suite,
    Scale,
    /// One run, whose only row stands in for a ranking.
    Run,
}

impl Kind {
    const ALL: [Self; 4] = [Self::Scale, Self::Suite, Self::Race, Self::Run];

    /// The table that holds its ranking.
    pub fn file(self) -> &'static str {
        match self {
            Self::Race => "ranking.csv",
            Self::Suite => "suite.csv",
            Self::Scale => "scale.csv",
            Self::Run => "timings.csv",
        }
    }

    pub fn noun(self) -> &'static str {
        match self {
            Self::Race => "a race",
            Self::Suite => "a suite",
            Self::Scale => "a scaling",
            Self::Run => "a single run",
        }
    }
}

pub(crate) struct Stored {
    pub folder: PathBuf,
    pub kind: Kind,
    pub ranking: Sheet,
    /// The runs of a race, if its `timings.csv` was kept.
    pub timings: Option<Sheet>,
    pub record: StoredRun,
    /// False if the command was stopped, so that rows are missing.
    pub is_whole: bool,
}

impl Stored {
    /// Reads a folder, or the folder of one of its tables.
    pub fn open(path: &Path) -> Result<Self> {
        let is_table = path.is_file() && Kind::ALL.iter().any(|kind| path.ends_with(kind.file()));
        let folder = if is_table { path.with_file_name(".") } else { path.to_owned() };
        let refuse = |cause: &str| Error::Input(format!("{} {cause}", path.display()));
        if !folder.is_dir() {
            return Err(refuse(if path.exists() { "is a file; give the folder of a race" } else { "does not exist" }));
        }
        let holds = |name: &str| folder.join(name).exists();
        let kind = (Kind::ALL.into_iter().find(|kind| holds(kind.file())))
            .ok_or_else(|| refuse("holds no ranking.csv, suite.csv or scale.csv, so it is not the folder of a race"))?;
        let (ranking, is_whole) =
            (Sheet::read(&folder.join(kind.file()))?, !holds(&format!("{}.incomplete", kind.file())));
        if kind == Kind::Run && (!is_whole || ranking.table.rows.len() > 1) {
            return Err(refuse("holds no ranking.csv: its race did not finish, so run that again"));
        }
        if ranking.table.rows.is_empty() {
            return Err(refuse(&format!("has no rows in its {}", kind.file())));
        }
        let has_timings = kind == Kind::Race && holds(Kind::Run.file());
        let timings = has_timings.then(|| Sheet::read(&folder.join(Kind::Run.file()))).transpose()?;
        Ok(Self { record: StoredRun::read(&folder)?, folder, kind, ranking, timings, is_whole })
    }

    pub fn placings(&self) -> Result<Vec<Placing>> {
        Placing::all(&self.ranking)
    }

    pub fn runs(&self) -> Result<Vec<Tried>> {
        self.timings.as_ref().map_or(Ok(Vec::new()), Tried::all)
    }
}

/// What the race of these rows went by.
pub(crate) fn ranked_by(placings: &[Placing]) -> By {
    placings.first().map_or(By::Time, |placing| placing.by)
}
