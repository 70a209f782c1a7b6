//! What has changed between two stored races.

mod judge;

use self::judge::{Judge, Side};
use super::By;
use super::stored::{Placing, Stored, ranked_by};
use crate::{Error, Result};

/// What became of a method in a contest.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Change {
    /// No more than noise.
    Same,
    /// It costs less, or now reaches the accuracy.
    Better,
    /// It costs more, or no longer reaches the accuracy.
    Worse,
    /// Only the new race has it.
    New,
    /// Only the old race has it.
    Gone,
}

impl Change {
    /// The name in `diff.csv`.
    pub const fn name(self) -> &'static str {
        match self {
            Self::Same => "same",
            Self::Better => "better",
            Self::Worse => "worse",
            Self::New => "new",
            Self::Gone => "gone",
        }
    }
}

/// One method in one contest of both races: a row of `diff.csv`.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct DiffRow {
    /// Which race of a suite or of a scaling it is from. It is empty for single races.
    pub race: String,
    /// The start's name.
    pub initial: String,
    /// The error that was to be reached, in the new race if that has the row.
    pub accuracy: Option<f64>,
    /// The method's name.
    pub method: String,
    /// The new time over the old, if both reached the accuracy.
    pub time_ratio: Option<f64>,
    /// The same for the calls of the system, the solves and the factorisations.
    pub work_ratio: Option<f64>,
    /// The judgement.
    pub change: Change,
    /// Its status in the old race.
    pub old_status: Option<String>,
    /// Its status in the new race.
    pub new_status: Option<String>,
}

/// What a diff found.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Changes {
    /// The new race's rows in its order, and then those that are gone.
    pub rows: Vec<DiffRow>,
    /// What differs between the races beside their results, each in a sentence.
    pub differences: Vec<String>,
    /// What the rows were judged by.
    pub by: By,
}

impl Changes {
    pub(crate) fn between(old: &Stored, new: &Stored) -> Result<Self> {
        if old.kind != new.kind {
            let [old, new] = [old, new].map(|side| format!("{} holds {}", side.folder.display(), side.kind.noun()));
            return Err(Error::Input(format!("{old}, but {new}")));
        }
        let (old, new) = (Side::read(old)?, Side::read(new)?);
        let is_comparable = is_same_problem(&old, &new);
        let mut differences = obstacles_to_time(&old, &new, is_comparable);
        let by = if differences.is_empty() && ranked_by(&new.placings) == By::Time { By::Time } else { By::Work };
        for (side, name) in [(&old, "old"), (&new, "new")] {
            if !side.stored.is_whole || side.placings.iter().any(|placing| !placing.complete) {
                differences.push(format!("The {name} race was cut short, so rows may be missing from it."));
            }
        }

        let (judge, partners) = (Judge { old: &old, new: &new, by }, partners(&old, &new));
        let partner = |placing: &Placing| partners.iter().find(|pair| pair.1 == placing.accuracy).map(|pair| pair.0);
        let mut unmatched: Vec<&Placing> = old.placings.iter().collect();
        let mut rows = Vec::new();
        for now in &new.placings {
            let is_match = |before: &&Placing| {
                (&before.race, &before.initial, &before.method) == (&now.race, &now.initial, &now.method)
                    && partner(now) == Some(before.accuracy)
            };
            let before = unmatched.iter().position(is_match).filter(|_| is_comparable);
            rows.push(match before.map(|place| unmatched.remove(place)) {
                Some(before) => judge.row(before, now),
                None => DiffRow { new_status: Some(now.status.clone()), ..DiffRow::blank(now, Change::New) },
            });
        }
        let gone = |before: &Placing| DiffRow {
            old_status: Some(before.status.clone()),
            ..DiffRow::blank(before, Change::Gone)
        };
        rows.extend(unmatched.into_iter().map(gone));
        Ok(Self { rows, differences, by })
    }

    /// The rows with this change.
    pub fn with(&self, change: Change) -> impl Iterator<Item = &DiffRow> {
        self.rows.iter().filter(move |row| row.change == change)
    }

    pub(crate) fn have_nothing_in_common(&self) -> bool {
        self.rows.iter().all(|row| matches!(row.change, Change::New | Change::Gone))
    }
}

impl DiffRow {
    fn blank(placing: &Placing, change: Change) -> Self {
        Self {
            race: placing.race.clone(),
            initial: placing.initial.clone(),
            accuracy: placing.accuracy,
            method: placing.method.clone(),
            time_ratio: None,
            work_ratio: None,
            change,
            old_status: None,
            new_status: None,
        }
    }
}

/// Whether they solve the same equations, if perhaps with other keys. Otherwise not even their work can be compared.
fn is_same_problem(old: &Side, new: &Side) -> bool {
    old.placings[0].case == new.placings[0].case || old.stored.record.has_equations_of(&new.stored.record)
}

/// Each reason why the times of the two races say nothing about a change.
fn obstacles_to_time(old: &Side, new: &Side, is_comparable: bool) -> Vec<String> {
    let (before, now) = (&old.stored.record, &new.stored.record);
    let (first, second) = (&old.placings[0], &new.placings[0]);
    let mut found = Vec::new();
    let machines = before.machine_differences(now);
    found.extend((!machines.is_empty()).then(|| format!("The machines differ: {}.", machines.join(", "))));
    if !is_comparable {
        found.push(format!(
            "The cases differ: {} and {} are two problems, so no row is compared.",
            first.case, second.case
        ));
    } else if !before.has_problem_of(now) {
        found.extend(before.problem_difference(now).map(|key| format!("The cases differ: {key}.")));
    }
    let shown =
        |side: &Side| side.accuracies().iter().flatten().map(|each| format!("{each:e}")).collect::<Vec<_>>().join(", ");
    if old.accuracies() != new.accuracies() {
        found.push(format!("The accuracies differ: accuracy {} against {}.", shown(old), shown(new)));
    }
    if first.measure != second.measure {
        found.push(format!("The errors are measured differently: {} against {}.", first.measure, second.measure));
    }
    if first.by != second.by {
        found.push(format!("The old race went by {}, and the new one by {}.", first.by.name(), second.by.name()));
    }
    for (side, name) in [(old, "old"), (new, "new")] {
        if !side.stored.record.names_machine() {
            found.push(format!("No run.toml names the machine of the {name} race."));
        }
        if side.placings.iter().any(|placing| placing.was_busy) {
            found.push(format!("The machine was busy during the {name} race."));
        }
    }
    found
}

/// The old accuracy that each new one is compared with: its equal, or else the one in its place if none is shared.
fn partners(old: &Side, new: &Side) -> Vec<(Option<f64>, Option<f64>)> {
    let (before, now) = (old.accuracies(), new.accuracies());
    if before.len() == now.len() && before.iter().all(|accuracy| !now.contains(accuracy)) {
        before.into_iter().zip(now).collect()
    } else {
        now.into_iter().map(|accuracy| (accuracy, accuracy)).collect()
    }
}
