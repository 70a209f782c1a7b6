//! TOML files as people save them, with errors that give the line and the cause.
//!
//! The readers of cases and of problem files share it, and it may change.

#![allow(missing_docs)]

mod fields;
pub mod names;
mod number;
pub mod text;
mod tree;

pub use fields::{Field, Schema, Section};
pub use number::{DECIMAL_COMMA, MINUS_SIGNS, brief, has_decimal_comma, parse_number};
pub use tree::{Location, Node, Value};

pub type Result<T> = std::result::Result<T, crate::Error>;
