//! The keys of the table `[run]`, which case files and problem files share whatever their unit of time.

pub(crate) const END: &str = "t_end_fs";
pub(crate) const SNAPSHOTS: &str = "snapshots_fs";
pub(crate) const KEYS: &[&str] = &[END, SNAPSHOTS];
