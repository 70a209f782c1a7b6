//! Everything that is written to disk or read back: results, states, the cache and checkpoints.
//!
//! The formats are stable. This interface is open to the project's tests and fuzzer only, and may change.

mod atomic;
mod cache;
mod checkpoint;
mod csv;
mod files;
mod method_file;
mod npy;
mod numbers;
mod out_dir;
mod provenance;
mod record;
pub(crate) mod run_table;
mod sheet;
mod stored_run;
mod table;

pub use atomic::{write_atomic, write_atomic_with};
pub(crate) use cache::sha256;
pub use cache::{Cache, Key};
pub use checkpoint::Checkpoint;
pub(crate) use checkpoint::Model;
pub use csv::{CsvWriter, write_csv};
pub(crate) use files::Files;
pub(crate) use method_file::{method_copies, method_text};
pub use npy::{decode_npy, read_npy, write_npy};
pub(crate) use numbers::check_room;
pub use numbers::{Array, Entry, Numbers};
pub(crate) use out_dir::{Intent, OutDir};
pub(crate) use provenance::Provenance;
pub use sheet::read_columns;
pub(crate) use sheet::{Row, Sheet};
pub(crate) use stored_run::{StoredRun, first_other_option};
pub use table::{Cell, Table, Value};
