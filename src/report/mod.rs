//! Turns results into tables, plots and pages. It starts no computation.

pub(crate) mod admittance;
pub(crate) mod compare;
pub(crate) mod converge;
pub(crate) mod design;
pub(crate) mod diff;
pub(crate) mod drawing;
mod field;
pub(crate) mod html;
pub(crate) mod iv;
pub(crate) mod method;
pub(crate) mod order;
pub(crate) mod plot;
pub(crate) mod race_tables;
pub(crate) mod reproduce;
pub(crate) mod run;
pub(crate) mod scale;
pub(crate) mod spectrum;
pub(crate) mod state;
pub(crate) mod suite;
pub(crate) mod table;

/// The name of a start, unless it is the one that a problem comes with, which means nothing to a reader.
/// Python calls that one `y0`.
fn named_start(initial: &str) -> Option<&str> {
    Some(initial).filter(|name| !["", crate::problem::STANDARD_START, "y0"].contains(name))
}

/// The heading of what was found from a start. It is empty for a problem's own.
fn start_heading(initial: &str) -> String {
    named_start(initial).map(|name| format!("From the start {name}")).unwrap_or_default()
}

/// The words that name a start at the end of a title, such as ", from zero".
fn from_start(initial: &str) -> String {
    named_start(initial).map(|name| format!(", from {name}")).unwrap_or_default()
}
