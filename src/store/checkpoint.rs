//! The point from which a long job goes on.

use std::collections::BTreeMap;
use std::io::BufRead;
use std::path::Path;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::record::{Kind, unreadable};
use crate::text::brief;
use crate::{Error, Result, ranks};

const FILE_NAME: &str = "checkpoint.wigner";
/// The coefficients of a checkpoint's state, and their name until that checkpoint is whole.
const COEFFICIENT_FILES: [&str; 2] = ["coefficients.wigner", "coefficients-next.wigner"];
const COEFFICIENTS: Kind = Kind { name: "coefficients", format: 1 };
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
    model: Option<Model>,
}

/// The version of the equations that a checkpoint is written with.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Model {
    pub version: u32,
    /// Turns a case that was saved with some version into the text that this one would write.
    pub upgrade: fn(&str, u32) -> String,
}

impl<'a> Checkpoint<'a> {
    /// The files that it may write.
    pub(crate) const FILES: [&'static str; 3] = [FILE_NAME, COEFFICIENT_FILES[0], COEFFICIENT_FILES[1]];

    /// The checkpoint in this output folder. `case` is the case as TOML.
    pub fn new(folder: &'a Path, command: &'a str, case: &'a str) -> Self {
        Self { folder, command, case, model: None }
    }

    pub(crate) fn of_model(self, model: Model) -> Self {
        Self { model: Some(model), ..self }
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
            model: self.model.map(|model| model.version),
            progress,
        };
        ranks::collect(state, usize::from(!state.is_empty()), |state| {
            CHECKPOINT.write(&self.folder.join(FILE_NAME), &header, state)
        })
    }

    /// [`save`](Self::save) for a system that may keep its states in another basis. Their `coefficients` go in a file
    /// beside the checkpoint, so that the job can go on with the same bits.
    pub(crate) fn save_exactly<P: Serialize>(
        &self,
        progress: &P,
        coefficients: Option<Vec<f64>>,
        state: impl FnOnce() -> Vec<f64>,
    ) -> Result<()> {
        let [current, next] = COEFFICIENT_FILES.map(|name| self.folder.join(name));
        let Some(coefficients) = coefficients else {
            self.save(progress, &state())?;
            return super::atomic::remove(&[current, next]);
        };
        ranks::collect(&coefficients, 1, |values| COEFFICIENTS.write(&next, &toml::Table::new(), values))?;
        drop(coefficients);
        self.save(progress, &state())?;
        super::atomic::rename(&next, &current)
    }

    /// The coefficients that this folder holds. After a kill there may be two sets, of which one is the checkpoint's.
    pub(crate) fn coefficients_in(folder: &Path) -> Vec<Vec<f64>> {
        let read = |name: &&str| Some(COEFFICIENTS.read(ranks::open(&folder.join(name)).ok()?, 1).ok()?.1);
        COEFFICIENT_FILES.iter().filter_map(read).collect()
    }

    /// The saved progress and state. One of another command or another case is refused.
    pub fn load<P: DeserializeOwned>(&self) -> Result<(P, Vec<f64>)> {
        let path = self.folder.join(FILE_NAME);
        (ranks::open(&path).map_err(unreadable).and_then(|file| self.read(file)))
            .map_err(|cause| Error::Input(format!("cannot resume: {} {cause}", path.display())))
    }

    /// The version of the model that the checkpoint in the folder was written with.
    pub(crate) fn stored_model(&self) -> Option<u32> {
        let (header, _) = CHECKPOINT.read(ranks::open(&self.folder.join(FILE_NAME)).ok()?, 1).ok()?;
        Some(header.try_into::<Header<toml::Value>>().ok()?.model.unwrap_or(1))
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
        let saved =
            self.model.map_or(header.case.clone(), |model| (model.upgrade)(&header.case, header.model.unwrap_or(1)));
        if let Some((saved, given)) = first_difference(&saved, self.case, self.model.is_some()) {
            return Err(format!("is of another case: it has `{saved}` where this one has `{given}`"));
        }
        Ok((header.progress.try_into().map_err(unreadable)?, state))
    }
}

/// The first keys in which two cases differ. Comments, order and the spelling of numbers do not count.
///
/// Unless both are `complete`, a key that only one has is taken to hold its default.
pub(super) fn first_difference(saved: &str, given: &str, complete: bool) -> Option<(String, String)> {
    let [saved, given] = [saved, given].map(|text| {
        let mut values = BTreeMap::new();
        flatten("", &text.parse::<toml::Table>().map_or(text.into(), toml::Value::from), &mut values);
        values
    });
    let line = |values: &BTreeMap<_, _>, key| values.get(key).map(|value| format!("{key} = {value}"));
    saved.keys().chain(given.keys()).find_map(|key| match (line(&saved, key), line(&given, key)) {
        (Some(saved), Some(given)) => (saved != given).then_some((saved, given)),
        (saved, given) => complete.then(|| [saved, given].map(|line| line.unwrap_or(format!("no {key}"))).into()),
    })
}

/// Adds each number or text within this value, under its dotted key.
fn flatten(key: &str, value: &toml::Value, values: &mut BTreeMap<String, String>) {
    let inner = |name: &dyn std::fmt::Display| if key.is_empty() { name.to_string() } else { format!("{key}.{name}") };
    match value {
        toml::Value::Table(table) => table.iter().for_each(|(name, value)| flatten(&inner(name), value, values)),
        toml::Value::Array(items) => (1..).zip(items).for_each(|(place, item)| flatten(&inner(&place), item, values)),
        toml::Value::Float(number) => drop(values.insert(key.into(), brief(*number))),
        toml::Value::Integer(number) => drop(values.insert(key.into(), brief(*number as f64))),
        other => drop(values.insert(key.into(), other.to_string())),
    }
}
