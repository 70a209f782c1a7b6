//! What must hold for every registered method, and for the problems and tools that the methods rely on.

mod accuracy;
mod driver;
mod edge_cases;
mod engine;
mod jumps_and_bounds;
mod krylov;
mod method_files;
mod problems;
mod resources;
mod stops;
mod support;
mod tableaux;
mod vectors;
mod witness;
