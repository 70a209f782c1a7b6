//! What must hold for every registered method, and for the problems and tools that the methods rely on.

mod accuracy;
mod awkward;
mod dense_output;
mod driver;
mod edge_cases;
mod edge_of_domain;
mod engine;
mod etdrk4;
mod events;
mod file_forms;
mod jumps_and_bounds;
mod krylov;
mod method_files;
mod multistep;
mod outside_solvers;
mod problems;
mod resources;
mod rosenbrock;
mod second_count;
mod stated_limits;
mod stops;
mod support;
mod tableaux;
mod vectors;
