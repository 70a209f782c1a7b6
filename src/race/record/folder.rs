//! The folder of a race, a suite or a scaling, as any release has written it.

use std::path::{Path, PathBuf};

use super::{Results, races_of, size_value};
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

    fn read(self, folder: &Path) -> Result<Sheet> {
        let own: &[&str] = match self {
            Self::Race => &["accuracy"],
            Self::Suite => &["accuracy", "problem", "regime"],
            Self::Scale => &["accuracy", "value", "unknowns"],
            Self::Run => &["error"],
        };
        Sheet::read(&folder.join(self.file()), &[&["method", "initial", "status", "wall_s"], own].concat())
    }
}

pub(crate) struct Stored {
    pub folder: PathBuf,
    pub kind: Kind,
    /// There is at least one. Only a single race has its runs, if its `timings.csv` was kept.
    pub races: Vec<Results>,
    pub provenance: StoredRun,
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
        let (ranking, is_whole) = (kind.read(&folder)?, !holds(&format!("{}.incomplete", kind.file())));
        if kind == Kind::Run && (!is_whole || ranking.rows().len() > 1) {
            return Err(refuse("holds no ranking.csv: its race did not finish, so run that again"));
        }
        let has_timings = kind == Kind::Race && holds(Kind::Run.file());
        let races = races_of(&ranking, &if has_timings { Kind::Run.read(&folder)? } else { Sheet::default() })?;
        if races.is_empty() {
            return Err(refuse(&format!("has no rows in its {}", kind.file())));
        } else if races.len() > 1 && kind == Kind::Race {
            return Err(refuse(&format!("has rows of {} and of {} in its ranking.csv", races[0].case, races[1].case)));
        }
        let mut stored = Self { provenance: StoredRun::read(&folder)?, folder, kind, races, is_whole };
        stored.restore_order();
        Ok(stored)
    }

    /// Puts the sizes, the starts and the methods in the order of the command, which a spreadsheet may have changed.
    fn restore_order(&mut self) {
        let [values, starts, methods] = ["values", "initial", "methods"].map(|key| self.provenance.list(key));
        let place = |list: &[String], word: &str| list.iter().position(|item| item == word);
        let values: Vec<String> = values.iter().map(|value| size_value(value)).collect();
        if self.kind == Kind::Scale {
            self.races.sort_by_key(|race| (race.unknowns, place(&values, race.value.as_deref().unwrap_or_default())));
        }
        for race in &mut self.races {
            race.whole_ladder |= self.provenance.option("whole_ladder").is_some();
            let first_run = |initial: &str| race.runs.iter().position(|run| run.initial == initial);
            race.heats.sort_by(|a, b| b.accuracy.total_cmp(&a.accuracy));
            race.heats.sort_by_key(|heat| place(&starts, &heat.initial).or_else(|| first_run(&heat.initial)));
            for heat in &mut race.heats {
                heat.standings.sort_by_key(|standing| place(&methods, &standing.method));
                heat.rank(race.by);
            }
        }
    }
}
