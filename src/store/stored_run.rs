//! What a stored `run.toml` says of the machine, the options and the problem.

use std::collections::BTreeSet;
use std::path::Path;

use wigner_integrators::internal::document::text;

use super::checkpoint::first_difference;
use super::provenance::{FILE_NAME, FORMAT};
use crate::{Error, Result};

/// The keys that tell one machine from another.
const MACHINE: [&str; 6] = ["cpu", "cpu_family", "cpu_model", "vector_isa", "threads", "ranks"];

/// It is empty if the folder has no such file.
#[derive(Default)]
pub(crate) struct StoredRun {
    pub text: String,
    provenance: toml::Table,
    problem: toml::Table,
}

impl StoredRun {
    pub fn read(folder: &Path) -> Result<Self> {
        let path = folder.join(FILE_NAME);
        if !path.exists() {
            return Ok(Self::default());
        }
        Self::parse(&text::read("record", &path)?).map_err(|cause| Error::Input(format!("{}: {cause}", path.display())))
    }

    pub fn parse(text: &str) -> std::result::Result<Self, String> {
        let mut problem: toml::Table = text.parse().map_err(|cause: toml::de::Error| cause.message().to_owned())?;
        let provenance = problem.remove("provenance").and_then(|value| value.as_table().cloned()).unwrap_or_default();
        match provenance.get("format").and_then(toml::Value::as_integer) {
            Some(format) if format > FORMAT.into() => {
                Err(format!("it has format {format}, from a newer version; this one reads up to {FORMAT}"))
            }
            _ => Ok(Self { text: text.into(), provenance, problem }),
        }
    }

    /// The version of the model that made it. A plain case has none, and the first release recorded none.
    pub fn model(&self) -> Option<u32> {
        let stated = self.provenance.get("model").map(|model| model.clone().try_into().ok());
        stated.unwrap_or((!self.provenance.is_empty()).then_some(1))
    }

    /// An option of the command. Early releases recorded none, so a switch is also looked for in the command line.
    pub fn option(&self, key: &str) -> Option<toml::Value> {
        let Some(options) = self.provenance.get("options") else {
            let flag = format!("--{}", key.replace('_', "-"));
            return self.provenance.get("command")?.as_str()?.contains(&flag).then_some(true.into());
        };
        options.get(key).filter(|value| value.as_str() != Some("default") && value.as_bool() != Some(false)).cloned()
    }

    /// The problem's name.
    pub fn case(&self) -> Option<&str> {
        self.provenance.get("case")?.as_str()
    }

    /// The words of an option that is a list.
    pub fn list(&self, key: &str) -> Vec<String> {
        self.option(key).and_then(|list| list.try_into().ok()).unwrap_or_default()
    }

    /// Whether its command was interrupted or killed, as far as is known.
    pub fn was_stopped(&self) -> bool {
        !matches!(self.provenance.get("status").and_then(toml::Value::as_str), Some("complete" | "failed"))
    }

    /// The flag of the first of these options that it did not have, whatever the order within a list.
    pub fn other_option(&self, options: &toml::Table) -> Option<String> {
        let saved = self.provenance.get("options")?.as_table()?;
        first_other_option(saved, options)
    }

    pub fn names_machine(&self) -> bool {
        self.provenance.contains_key("cpu")
    }

    /// Whether both are of the same equations, whatever their names and keys.
    pub fn has_equations_of(&self, other: &Self) -> bool {
        self.has_problem_of(other) || self.is_of_device() && other.is_of_device()
    }

    /// Whether its problem has prices of its own, which no version has measured.
    pub fn states_prices(&self) -> bool {
        self.is_of_device()
    }

    pub fn is_of_device(&self) -> bool {
        self.problem.contains_key("device")
    }

    /// Whether both hold a problem, and the same one.
    pub fn has_problem_of(&self, other: &Self) -> bool {
        !self.problem.is_empty() && self.problem == other.problem
    }

    /// How the machines differ, in the keys that both record.
    pub fn machine_differences(&self, new: &Self) -> Vec<String> {
        MACHINE.iter().filter_map(|key| self.difference(new, key)).collect()
    }

    /// The first key in which the problems differ.
    pub fn problem_difference(&self, new: &Self) -> Option<String> {
        let model = |record: &Self| record.model().unwrap_or(1);
        let devices = self.is_of_device() && new.is_of_device();
        let equations =
            (devices && model(self) != model(new)).then(|| format!("model {} against {}", model(self), model(new)));
        // A key that one release did not yet have holds its default. A device leaves out keys that are switched off.
        let key = first_difference(&self.problem.to_string(), &new.problem.to_string(), devices && equations.is_none());
        key.map(|(old, new)| format!("{old} against {new}")).or(equations)
    }

    pub fn difference(&self, new: &Self, key: &str) -> Option<String> {
        let (old, new) = (self.provenance.get(key)?, new.provenance.get(key)?);
        (old != new).then(|| format!("{key} {old} against {new}"))
    }
}

/// The flag of the first option in which two commands differ. The order within a list does not count.
pub(crate) fn first_other_option(one: &toml::Table, other: &toml::Table) -> Option<String> {
    let items = |options: &toml::Table, key: &str| -> BTreeSet<String> {
        let value = options.get(key);
        let list = value.and_then(toml::Value::as_array).map_or(value.into_iter().collect(), Vec::from_iter);
        list.into_iter().map(toml::Value::to_string).collect()
    };
    let key = one.keys().chain(other.keys()).find(|key| items(one, key) != items(other, key))?;
    Some(format!("--{}", key.replace("methods", "method").replace('_', "-")))
}
