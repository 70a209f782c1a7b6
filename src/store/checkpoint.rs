//! The point from which a long job goes on.

use std::io::BufRead;
use std::path::Path;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::record::{Kind, unreadable};
use crate::case::Case;
use crate::model::MODEL_VERSION;
use crate::{Error, Result, notice, ranks};

const FILE_NAME: &str = "checkpoint.wigner";
const CHECKPOINT: Kind = Kind { name: "checkpoint", format: 1 };

#[derive(Serialize, Deserialize)]
struct Header<P> {
    command: String,
    case: String,
    /// Absent in version 1 of the model.
    model: Option<u32>,
    progress: P,
}

/// The checkpoint of one command on one case.
///
/// Its progress is any type that TOML can hold. A field that is added later needs `#[serde(default)]`.
#[derive(Clone, Copy, Debug)]
pub struct Checkpoint<'a> {
    folder: &'a Path,
    command: &'a str,
    case: &'a str,
}

impl<'a> Checkpoint<'a> {
    /// The checkpoint in this output folder. `case` is the case as TOML.
    pub fn new(folder: &'a Path, command: &'a str, case: &'a str) -> Self {
        Self { folder, command, case }
    }

    /// Whether this folder holds one.
    pub fn exists_in(folder: &Path) -> bool {
        folder.join(FILE_NAME).exists()
    }

    /// Replaces the checkpoint atomically. The state must be in file order.
    pub fn save<P: Serialize>(&self, progress: &P, state: &[f64]) -> Result<()> {
        let header = Header {
            command: self.command.to_owned(),
            case: self.case.to_owned(),
            model: Some(MODEL_VERSION),
            progress,
        };
        ranks::collect(state, 1, |state| CHECKPOINT.write(&self.folder.join(FILE_NAME), &header, state))
    }

    /// The saved progress and state. One of another command or another case is refused.
    pub fn load<P: DeserializeOwned>(&self) -> Result<(P, Vec<f64>)> {
        let path = self.folder.join(FILE_NAME);
        (ranks::open(&path).map_err(unreadable).and_then(|file| self.read(file)))
            .map_err(|cause| Error::Input(format!("cannot resume: {} {cause}", path.display())))
    }

    /// As [`load`](Self::load), from the file's contents.
    pub fn decode<P: DeserializeOwned>(&self, bytes: &[u8]) -> std::result::Result<(P, Vec<f64>), String> {
        self.read(bytes)
    }

    fn read<P: DeserializeOwned>(&self, file: impl BufRead) -> std::result::Result<(P, Vec<f64>), String> {
        let unreadable = |cause: toml::de::Error| format!("has an unreadable header: {}", cause.message());
        let (header, state) = CHECKPOINT.read(file, 1)?;
        let header: Header<toml::Value> = header.try_into().map_err(unreadable)?;
        if header.command != self.command {
            return Err(format!("belongs to `{}`, not to `{}`", header.command, self.command));
        }
        if let Some((saved, given)) = first_difference(&canonical(&header.case), &canonical(self.case)) {
            return Err(format!("is of another case: it has `{saved}` where this one has `{given}`"));
        }
        let case = Case::parse("", &header.case).ok();
        if let Some(correction) = case.and_then(|case| case.correction_since(header.model.unwrap_or(1))) {
            notice::warn(format_args!("the checkpoint {correction}"));
        }
        Ok((header.progress.try_into().map_err(unreadable)?, state))
    }
}

/// A case as this version writes it, so that one saved by an older version compares equal.
fn canonical(case: &str) -> String {
    Case::parse("", case).map_or_else(|_| case.to_owned(), |case| case.to_toml())
}

fn first_difference(saved: &str, given: &str) -> Option<(String, String)> {
    let lines = |text: &str| -> Vec<String> {
        text.lines().map(str::trim).filter(|line| !line.is_empty()).chain(["nothing more"]).map(str::to_owned).collect()
    };
    lines(saved).into_iter().zip(lines(given)).find(|(saved, given)| saved != given)
}
