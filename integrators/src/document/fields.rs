//! Typed values out of a document, with errors that give the place, the key and the cause.

use std::ops::RangeInclusive;

use super::Result;
use super::names::{find_name, same_name, shorten, suggestion};
use super::number::{DECIMAL_COMMA, brief, has_decimal_comma, parse_number};
use super::tree::{Node, Value};
use crate::Error;

/// What a kind of document holds, for advice.
pub struct Schema {
    /// The tables in which a misplaced key is looked for.
    pub tables: &'static [(&'static str, &'static [&'static str])],
    /// The message for a key of the root that is missing.
    pub missing: fn(&str) -> String,
}

/// A value with its full key.
pub struct Field<'a> {
    pub node: &'a Node,
    pub key: String,
    schema: &'a Schema,
}

/// A table whose keys are all known.
pub struct Section<'a> {
    whole: Field<'a>,
    entries: &'a [(String, Node)],
}

impl<'a> Field<'a> {
    pub fn root(node: &'a Node, schema: &'a Schema) -> Self {
        Self { node, key: String::new(), schema }
    }

    pub fn error(&self, cause: impl std::fmt::Display) -> Error {
        self.node.origin.error(format_args!("{} {cause}", self.key))
    }

    pub fn must_be(&self, expected: impl std::fmt::Display) -> Error {
        let found = match &self.node.value {
            Value::Scalar(text) if text.trim().is_empty() => "empty".to_owned(),
            Value::Scalar(text) if has_decimal_comma(text) => format!("`{}`; {DECIMAL_COMMA}", shorten(text)),
            Value::Scalar(text) => format!("`{}`", shorten(text)),
            Value::List(_) => "a list".to_owned(),
            Value::Table(_) => "a table".to_owned(),
        };
        self.error(format_args!("must be {expected}, but is {found}"))
    }

    pub fn text(&self) -> Option<&'a str> {
        match &self.node.value {
            Value::Scalar(text) => Some(text.trim()),
            _ => None,
        }
    }

    pub fn number(&self, range: RangeInclusive<f64>) -> Result<f64> {
        self.number_or(range, "")
    }

    /// A number, where the message also names the `alternatives` that the caller has tried.
    pub fn number_or(&self, range: RangeInclusive<f64>, alternatives: &str) -> Result<f64> {
        let (low, high) = (brief(*range.start()), brief(*range.end()));
        (self.text().and_then(parse_number).filter(|number| range.contains(number)))
            .ok_or_else(|| self.must_be(format_args!("a number from {low} to {high}{alternatives}")))
    }

    /// A whole number in this range.
    pub fn count(&self, range: RangeInclusive<usize>, even: bool) -> Result<usize> {
        let whole = self.text().and_then(parse_number).filter(|number| number.fract() == 0.0);
        let kind = if even { "an even" } else { "a whole" };
        (whole.map(|number| number as usize).filter(|count| range.contains(count) && (!even || count % 2 == 0)))
            .ok_or_else(|| self.must_be(format_args!("{kind} number from {} to {}", range.start(), range.end())))
    }

    pub fn choice<T: Copy>(&self, choices: &[(&str, T)]) -> Result<T> {
        let names: Vec<&str> = choices.iter().map(|choice| choice.0).collect();
        let given = self.text().ok_or_else(|| self.must_be(format_args!("one of {}", names.join(", "))))?;
        let position = find_name(&self.key, given, &names).map_err(|cause| self.node.origin.error(cause))?;
        Ok(choices[position].1)
    }

    /// The items of a list, numbered from 1.
    pub fn list(&self) -> Result<Vec<Field<'a>>> {
        let Value::List(items) = &self.node.value else { return Err(self.must_be("a list in [ ]")) };
        Ok(items
            .iter()
            .zip(1..)
            .map(|(node, number)| Field { node, key: format!("{}.{number}", self.key), schema: self.schema })
            .collect())
    }

    /// A list of numbers. A flag may leave out the brackets.
    pub fn numbers(&self, range: RangeInclusive<f64>) -> Result<Vec<f64>> {
        let bare = |text: &str| {
            let node = Node { value: Value::Scalar(text.to_owned()), origin: self.node.origin.clone() };
            Field { node: &node, key: self.key.clone(), schema: self.schema }.number(range.clone())
        };
        match self.text() {
            Some(text) if self.node.origin.line.is_none() => text.split_terminator(',').map(bare).collect(),
            Some(text) => Ok(vec![bare(text)?]),
            None => self.list()?.iter().map(|item| item.number(range.clone())).collect(),
        }
    }

    /// A table that holds no key but these, and none twice.
    pub fn table(self, keys: &[&str]) -> Result<Section<'a>> {
        let Value::Table(entries) = &self.node.value else { return Err(self.must_be("a table")) };
        let table = Section { whole: self, entries };
        for (position, (key, node)) in entries.iter().enumerate() {
            let full_key = table.full_key(&shorten(key));
            if !keys.iter().any(|known| same_name(known, key)) {
                return Err(node
                    .origin
                    .error(format_args!("unknown key `{full_key}`; {}", advice(table.whole.schema, key, keys))));
            }
            if entries[..position].iter().any(|(earlier, _)| same_name(earlier, key)) {
                return Err(node.origin.error(format_args!("{full_key} is given twice")));
            }
        }
        Ok(table)
    }
}

impl<'a> Section<'a> {
    fn full_key(&self, key: &str) -> String {
        if self.whole.key.is_empty() { key.to_owned() } else { format!("{}.{key}", self.whole.key) }
    }

    pub fn optional(&self, key: &str) -> Option<Field<'a>> {
        let (_, node) = self.entries.iter().find(|(name, _)| same_name(name, key))?;
        Some(Field { node, key: self.full_key(key), schema: self.whole.schema })
    }

    pub fn required(&self, key: &str) -> Result<Field<'a>> {
        self.optional(key).ok_or_else(|| {
            let origin = &self.whole.node.origin;
            if self.whole.key.is_empty() {
                origin.error((self.whole.schema.missing)(key))
            } else {
                origin.error(format_args!("{} is missing", self.full_key(key)))
            }
        })
    }
}

/// Points to the table in which a misplaced key belongs, or else to the nearest key of this one.
fn advice(schema: &Schema, key: &str, keys: &[&str]) -> String {
    let home =
        schema.tables.iter().find_map(|(table, keys)| Some((table, keys.iter().find(|known| same_name(known, key))?)));
    match home {
        Some((table, key)) => format!("did you mean `{table}.{key}`?"),
        None => suggestion(key, keys),
    }
}
