//! Results as CSV, tables, plots and pages.
#![allow(dead_code, unused_imports)]

pub(crate) mod html;
pub(crate) mod plot;
pub(crate) mod table;
pub(crate) mod timings;
