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
