//! TOML files as people save them, with errors that give the line and the cause.
//!
//! It is open to the reader of cases only, and may change.

#![allow(missing_docs)]

mod fields;
pub mod names;
pub mod text;
mod tree;

pub use fields::{Field, Schema, Table, brief, parse_number};
pub(crate) use tree::DECIMAL_COMMA;
pub use tree::{Node, Origin, Value};

pub type Result<T> = std::result::Result<T, crate::Error>;
