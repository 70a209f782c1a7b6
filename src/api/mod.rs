//! One function for each command of the program `wigner`.
//!
//! Each takes a problem, its options and a [`Context`], and gives a [`Report`]. All input is checked before a file is
//! touched. The program and the Python package call these functions, so all three make the same checks.
//!
//! ```
//! use wigner_testbed::api::{self, Context, Named, Solve};
//!
//! let mut options = Solve::default();
//! options.integration.method = Some("dp8".into());
//! options.times = vec![0.5, 1.0];
//! let solution = api::solve(&Named::load("forced", &[])?, &options, &Context::default())?;
//! assert_eq!((solution.timing.status(), solution.states.len()), ("ok", 2));
//! # Ok::<(), wigner_testbed::Error>(())
//! ```
//!
//! # Under MPI
//!
//! These functions never communicate in your own program. Only the program `wigner` joins the ranks of an MPI launcher,
//! and there [`Named::load`], [`compare`], [`scale`], [`run`], [`steady`] and [`sweep`] are collectives.

pub(crate) mod arrays;
mod commands;
mod context;
mod grid;
mod integration;
mod job;
mod named;
mod report;
pub(crate) mod short_forms;
mod subject;
mod threads;

pub use self::commands::analysis::{design, method, order, spectrum};
pub use self::commands::compare::compare;
pub use self::commands::converge::{Converge, Converged, converge};
pub use self::commands::diff::{Diff, diff};
pub use self::commands::redraw::{Redraw, report};
pub use self::commands::reproduce::reproduce;
pub use self::commands::run::{Run, run};
pub use self::commands::scale::{Scale, scale};
pub use self::commands::sizes::Sizes;
pub use self::commands::solve::{Samples, Solution, Solve, solve};
pub use self::commands::steady::{Steady, SteadyState, steady};
pub use self::commands::suite::{Suite, suite};
pub use self::commands::sweep::{Biases, Curve, Sweep, sweep};
pub use self::context::{Context, Output};
pub use self::grid::{GridChoice, GridOptions};
pub use self::integration::{Integration, MethodChoice};
pub use self::named::Named;
pub use self::report::Report;
pub use self::subject::Subject;
pub use self::threads::with_threads;
pub use crate::diode::study::response::Admittance;
pub use crate::diode::study::sweep::{Direction, Point};
pub use crate::observer::Observer;
pub use crate::problem::ErrorMeasure;
pub use crate::race::diff::{Change, Changes, DiffRow};
pub use crate::race::method::MethodAnalysis;
pub use crate::race::scale::{Exponent, Scaling};
pub use crate::report::reproduce::Claim;
pub use crate::store::{Table, Value};
pub use crate::text::by_name;
