//! The `wigner` command, and the files that it reads and writes, as a user meets them.

mod case_files;
mod converge;
mod design;
mod faults;
mod fixtures;
mod folders;
#[cfg(target_os = "linux")]
mod foreign;
mod harness;
#[cfg(unix)]
mod interruption;
mod method_files;
mod reproduce;
mod round_trip;
mod run;
mod states;
mod steady;
mod store;
mod sweep;
mod usage;
