//! The program under `mpirun`, against the same program without it.
#![cfg(all(feature = "mpi", unix))]

mod endings;
mod files;
#[allow(dead_code)]
#[path = "../cli/harness.rs"]
mod harness;
mod launch;
mod launchers;
mod results;
