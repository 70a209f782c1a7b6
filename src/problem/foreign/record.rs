//! A problem file as TOML again: to show and edit, and to record in results.

use std::collections::BTreeMap;

use wigner_integrators::internal::document::names::fold;
use wigner_integrators::internal::document::{Node, Value, parse_number};

use super::keys::PROBLEM;
use super::values::InputFile;
use crate::problem::run_table;
use crate::store::sha256;
use crate::text::same_name;

/// The table of a record that holds the digests of its files.
pub(super) const DIGESTS: &str = "sha256";
/// A record holds only the digest of a value whose text is longer.
const LONGEST_VALUE: usize = 2000;

/// A problem file that works from any folder.
pub(super) fn editable(document: &Node, inputs: &BTreeMap<String, InputFile>) -> String {
    let path = |input: &InputFile| input.path.to_string_lossy().into_owned();
    text(document, |key, node| value(key, node, inputs, &path))
}

/// What results and checkpoints say of the problem. It knows files by their contents, and names no folder.
pub(super) fn stored(document: &Node, inputs: &BTreeMap<String, InputFile>) -> String {
    let name = |input: &InputFile| input.path.file_name().unwrap_or_default().to_string_lossy().into_owned();
    let keys = text(document, |key, node| match value(key, node, inputs, &name) {
        long if long.len() > LONGEST_VALUE => format!("\"a list with the SHA-256 {}\"", sha256(long.as_bytes())),
        short => short,
    });
    let digest = |(key, input): (&String, &InputFile)| {
        format!("{} = \"{}\"\n", key.trim_start_matches("problem.").replace('.', "_"), input.digest)
    };
    format!("{keys}\n[{DIGESTS}]\n{}", inputs.iter().map(digest).collect::<String>())
}

/// The tables and their keys, in the usual order and spelling.
fn text(document: &Node, value: impl Fn(&str, &Node) -> String) -> String {
    let tables = [("problem", PROBLEM), ("run", run_table::KEYS)].into_iter().filter_map(|(name, keys)| {
        let table = child(document, name)?;
        let line = |key: &&str| Some(format!("{key} = {}\n", value(&format!("{name}.{key}"), child(table, key)?)));
        Some(format!("[{name}]\n{}", keys.iter().filter_map(line).collect::<String>()))
    });
    tables.collect::<Vec<_>>().join("\n")
}

pub(crate) fn child<'a>(node: &'a Node, key: &str) -> Option<&'a Node> {
    let Value::Table(entries) = &node.value else { return None };
    entries.iter().find(|(name, _)| same_name(name, key)).map(|(_, child)| child)
}

fn value(key: &str, node: &Node, inputs: &BTreeMap<String, InputFile>, file: &dyn Fn(&InputFile) -> String) -> String {
    let list = |items: Vec<String>| format!("[{}]", items.join(", "));
    let number = |word: &str| parse_number(word).map(|number| format!("{number:?}").to_lowercase());
    match (&node.value, inputs.get(key)) {
        (_, Some(input)) => toml::Value::from(file(input)).to_string(),
        (Value::Scalar(text), None) => match text.split(',').map(number).collect::<Option<Vec<_>>>() {
            Some(numbers) if key == "problem.size" => numbers.concat().trim_end_matches(".0").into(),
            Some(mut numbers) if key != "problem.name" => {
                if numbers.len() == 1 {
                    numbers.remove(0)
                } else {
                    list(numbers)
                }
            }
            _ if ["true", "false"].contains(&text.as_str()) => text.clone(),
            _ => toml::Value::from(text.trim()).to_string(),
        },
        (Value::List(items), None) => {
            list((1..).zip(items).map(|(place, item)| value(&format!("{key}.{place}"), item, inputs, file)).collect())
        }
        (Value::Table(entries), None) => {
            let entry = |(name, item): &(String, Node)| format!("{} = {}", fold(name), value(key, item, inputs, file));
            format!("{{ {} }}", entries.iter().map(entry).collect::<Vec<_>>().join(", "))
        }
    }
}
