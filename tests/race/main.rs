//! `compare`, `order` and `spectrum`, on the command line and as functions.

mod api;
mod compare;
#[allow(dead_code, reason = "the command-line tests use the rest")]
#[path = "../cli/harness.rs"]
mod harness;
mod library;
mod measures;
mod order;
mod reference;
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

/// The words after `wigner` in the last line of a race.
fn winning_command(printed: &str) -> &str {
    printed.lines().last().unwrap().trim().strip_prefix("wigner ").unwrap()
}
