//! What must hold for every registered method, and for the problems and tools that the methods rely on.

mod accuracy;
mod driver;
mod edge_cases;
mod krylov;
mod problems;
mod resources;
mod stops;
mod support;
mod vectors;
mod witness;
