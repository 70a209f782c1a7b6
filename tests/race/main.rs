//! `compare`, `order` and `spectrum`, on the command line and as functions.

mod api;
mod compare;
mod diff;
mod equations;
mod events;
#[allow(dead_code, reason = "the command-line tests use the rest")]
#[path = "../cli/harness.rs"]
mod harness;
mod large;
mod library;
mod measures;
mod order;
mod record;
mod reference;
mod repeatable;
mod report;
mod scale;
mod spectrum;
mod suite;
mod verdict;

use harness::Row;

#[track_caller]
fn number(row: &Row, column: &str) -> f64 {
    row[column].parse().unwrap_or_else(|_| panic!("no number in {column} of {row:?}"))
}

#[track_caller]
fn of_method<'a>(rows: &'a [Row], method: &str) -> &'a Row {
    rows.iter().find(|row| row["method"] == method).unwrap_or_else(|| panic!("no row of {method}"))
}

/// Copies a folder of the repository into the sandbox.
fn copy_in(sandbox: &harness::Sandbox, from: &str, to: &str) {
    std::fs::create_dir_all(sandbox.path(to)).unwrap();
    for entry in std::fs::read_dir(std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join(from)).unwrap().flatten() {
        if entry.path().is_file() {
            std::fs::copy(entry.path(), sandbox.path(to).join(entry.file_name())).unwrap();
        }
    }
}

/// Rewrites each row of a table.
fn edit_rows(sandbox: &harness::Sandbox, name: &str, mut edit: impl FnMut(&mut Row)) {
    let mut rows = sandbox.rows(name);
    rows.iter_mut().for_each(&mut edit);
    let mut writer = csv::Writer::from_path(sandbox.path(name)).unwrap();
    writer.write_record(rows[0].keys()).unwrap();
    rows.iter().for_each(|row| writer.write_record(row.values()).unwrap());
}

/// The words after `wigner` in the last line of a race.
fn winning_command(printed: &str) -> &str {
    printed.lines().last().unwrap().trim().strip_prefix("wigner ").unwrap()
}
