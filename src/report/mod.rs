//! Results as CSV, tables, plots and pages.

pub(crate) mod compare;
pub(crate) mod converge;
mod design;
mod field;
pub(crate) mod html;
pub(crate) mod iv;
pub(crate) mod method;
pub(crate) mod order;
pub(crate) mod plot;
pub(crate) mod reproduce;
pub(crate) mod run;
pub(crate) mod spectrum;
pub(crate) mod state;
pub(crate) mod suite;
pub(crate) mod table;
pub(crate) mod timings;

/// The text of the folder's `run.toml` for a page, without the status, which is not final yet.
fn provenance(out: &crate::store::OutDir) -> String {
    let record = std::fs::read_to_string(out.file("run.toml")).unwrap_or_default();
    record.replacen("status = \"running\"\n", "", 1)
}
