//! The table and the verdict of `diff`.

use std::fmt;

use super::table::{TextTable, listed};
use crate::race::diff::{Change, Changes, DiffRow};
use crate::store::{self, Cell, Files};

const HEADER: [&str; 10] =
    ["initial", "method", "time_ratio", "work_ratio", "change", "accuracy", "race", "old_status", "new_status", "by"];

pub(crate) fn files(changes: &Changes) -> Files {
    let rows = changes.rows.iter().map(|row| -> [Box<dyn Cell>; HEADER.len()] {
        [
            Box::new(&row.initial),
            Box::new(&row.method),
            Box::new(row.time_ratio),
            Box::new(row.work_ratio),
            Box::new(row.change.name()),
            Box::new(row.accuracy),
            Box::new(&row.race),
            Box::new(&row.old_status),
            Box::new(&row.new_status),
            Box::new(changes.by.name()),
        ]
    });
    Files::default().table("diff.csv", store::Table::new(&HEADER, rows))
}

/// The methods that have a row with this change.
pub(crate) fn methods_with(changes: &Changes, change: Change) -> String {
    listed(changes.with(change).map(|row| &row.method))
}

pub(crate) fn verdict(changes: &Changes) -> String {
    if changes.have_nothing_in_common() {
        return "The races have no row in common, so nothing was compared.".into();
    }
    let sentence = |(change, label): (Change, &str)| {
        let methods = methods_with(changes, change);
        (!methods.is_empty()).then(|| format!(" {label}: {methods}."))
    };
    let labels = [(Change::Worse, "Worse"), (Change::Better, "Better"), (Change::New, "New"), (Change::Gone, "Gone")];
    let lists: String = labels.into_iter().filter_map(sentence).collect();
    let (same, compared) = (changes.with(Change::Same).count(), changes.rows.len());
    format!("Judged by {}, {same} of {compared} rows are the same.{lists}", changes.by.name())
}

fn statuses(row: &DiffRow) -> String {
    match (&row.old_status, &row.new_status) {
        (Some(old), Some(new)) if old != new => format!("{old}, now {new}"),
        (old, new) => new.clone().or(old.clone()).filter(|status| status != "ok").unwrap_or_default(),
    }
}

impl fmt::Display for Changes {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let mut table = TextTable::new([
            "race",
            "start",
            "accuracy",
            "method",
            "time, new/old",
            "work, new/old",
            "change",
            "status",
        ]);
        let ratio = |ratio: Option<f64>| ratio.map(|ratio| format!("{ratio:.2}")).unwrap_or_default();
        for row in &self.rows {
            table.row([
                row.race.clone(),
                row.initial.clone(),
                row.accuracy.map(|accuracy| format!("{accuracy:e}")).unwrap_or_default(),
                row.method.clone(),
                ratio(row.time_ratio),
                ratio(row.work_ratio),
                row.change.name().into(),
                statuses(row),
            ]);
        }
        writeln!(formatter, "{}", table.without_empty_columns())?;
        self.differences.iter().try_for_each(|line| writeln!(formatter, "{}", line.replace(char::is_control, " ")))?;
        write!(formatter, "Verdict: {}", verdict(self).replace(char::is_control, " "))
    }
}
