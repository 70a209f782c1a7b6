//! What has changed between two stored races.

mod judge;

use self::judge::Judge;
use super::By;
use super::record::{Kind, Placing, Results, Stored};
use crate::text::distinct;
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
        let is_comparable = old.kind == Kind::Suite
            || old.races[0].case == new.races[0].case
            || old.provenance.has_equations_of(&new.provenance);
        let mut differences = obstacles_to_time(old, new, is_comparable);
        let by = if differences.is_empty() { new.races[0].by } else { By::Work };
        for (side, name) in [(old, "old"), (new, "new")] {
            if !side.is_whole || side.races.iter().any(|race| !race.complete) {
                differences.push(format!("The {name} race was cut short, so rows may be missing from it."));
            }
        }

        let (judge, partners) = (Judge { old, new, by }, partners(old, new));
        let mut unmatched: Vec<Placing> = old.races.iter().flat_map(Results::placings).collect();
        let mut rows = Vec::new();
        for now in new.races.iter().flat_map(Results::placings) {
            let is_match = |before: &Placing| {
                (&before.method, &before.heat.initial) == (&now.method, &now.heat.initial)
                    && partners.contains(&(before.heat.accuracy, now.heat.accuracy))
                    && label(before.race) == label(now.race)
            };
            let before = unmatched.iter().position(is_match).filter(|_| is_comparable);
            rows.push(match before.map(|place| unmatched.remove(place)) {
                Some(before) => judge.row(before, now),
                None => DiffRow::of(now, Change::New),
            });
        }
        rows.extend(unmatched.into_iter().map(|before| DiffRow::of(before, Change::Gone)));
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
    /// With the status of this placing, which is the old one if it is gone.
    fn of(placing: Placing, change: Change) -> Self {
        let status = |is_known: bool| is_known.then(|| placing.status.name().into());
        Self {
            race: label(placing.race),
            initial: placing.heat.initial.clone(),
            accuracy: Some(placing.heat.accuracy).filter(|&accuracy| accuracy > 0.0),
            method: placing.method.clone(),
            time_ratio: None,
            work_ratio: None,
            change,
            old_status: status(change == Change::Gone),
            new_status: status(change != Change::Gone),
        }
    }
}

/// What tells a race from the others of its suite or its scaling.
fn label(race: &Results) -> String {
    let in_suite = race.regime.as_ref().map(|regime| format!("{} ({regime})", race.case));
    in_suite.or(race.value.clone()).unwrap_or_default()
}

/// Each once, the loosest first.
fn accuracies(side: &Stored) -> Vec<f64> {
    let mut all = distinct(side.races.iter().flat_map(Results::accuracies));
    all.sort_by(|a, b| b.total_cmp(a));
    all
}

/// Each reason why the times of the two races say nothing about a change.
///
/// Races that are not `comparable` solve other equations, so that not even their work can be compared.
fn obstacles_to_time(old: &Stored, new: &Stored, is_comparable: bool) -> Vec<String> {
    let (before, now) = (&old.provenance, &new.provenance);
    let (first, second) = (&old.races[0], &new.races[0]);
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
    let shown = |side| accuracies(side).iter().map(|each| format!("{each:e}")).collect::<Vec<_>>().join(", ");
    if accuracies(old) != accuracies(new) {
        found.push(format!("The accuracies differ: accuracy {} against {}.", shown(old), shown(new)));
    }
    if first.measure != second.measure {
        let [old, new] = [first, second].map(|race| race.measure.name());
        found.push(format!("The errors are measured differently: {old} against {new}."));
    }
    if first.by != second.by {
        found.push(format!("The old race went by {}, and the new one by {}.", first.by.name(), second.by.name()));
    }
    for (side, name) in [(old, "old"), (new, "new")] {
        if !side.provenance.names_machine() {
            found.push(format!("No run.toml names the machine of the {name} race."));
        }
        if side.races.iter().any(|race| race.busy.is_some()) {
            found.push(format!("The machine was busy during the {name} race."));
        }
    }
    found
}

/// The old accuracy that each new one is compared with: its equal, or else the one in its place if none is shared.
fn partners(old: &Stored, new: &Stored) -> Vec<(f64, f64)> {
    let (before, now) = (accuracies(old), accuracies(new));
    if before.len() == now.len() && before.iter().all(|accuracy| !now.contains(accuracy)) {
        before.into_iter().zip(now).collect()
    } else {
        now.into_iter().map(|accuracy| (accuracy, accuracy)).collect()
    }
}
