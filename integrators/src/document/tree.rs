//! A TOML document in which every value remembers where it was written.

use std::fmt::Display;
use std::rc::Rc;

use toml::de::{DeTable, DeValue};

use super::Result;
use super::names::shorten;
use crate::Error;

/// A file with one of its lines, or a `--set` flag.
#[derive(Clone, Debug)]
pub struct Origin {
    pub source: Rc<str>,
    pub line: Option<usize>,
}

impl Origin {
    pub fn error(&self, cause: impl Display) -> Error {
        Error::Input(match self.line {
            Some(line) => format!("{}, line {line}: {cause}", self.source),
            None => format!("{}: {cause}", self.source),
        })
    }
}

#[derive(Clone, Debug)]
pub enum Value {
    /// A number, a string, or anything else that has no parts. Its key decides how it is read.
    Scalar(String),
    List(Vec<Node>),
    Table(Vec<(String, Node)>),
}

#[derive(Clone, Debug)]
pub struct Node {
    pub value: Value,
    pub origin: Origin,
}

impl Node {
    /// Parses a whole document, which messages call `source`.
    pub fn document(source: &str, text: &str) -> Result<Self> {
        let text = super::text::plain(text);
        let source: Rc<str> = source.into();
        let line_ends: Vec<usize> = text.match_indices('\n').map(|(offset, _)| offset).collect();
        let locate =
            |offset| Origin { source: source.clone(), line: Some(line_ends.partition_point(|&end| end < offset) + 1) };
        match DeTable::parse(&text) {
            Ok(table) => {
                let value = convert(&DeValue::Table(table.into_inner()), &locate);
                Ok(Self { value, origin: Origin { source: source.clone(), line: None } })
            }
            Err(error) => {
                let origin = locate(error.span().map_or(0, |span| span.start));
                let line = origin.line.and_then(|line| text.lines().nth(line - 1)).unwrap_or_default();
                let cause = if has_decimal_comma(line) { DECIMAL_COMMA } else { error.message() };
                Err(origin.error(format_args!("{cause}, in `{}`", shorten(line))))
            }
        }
    }

    /// Reads the value of a flag: as TOML if it is, or else as bare text, since shells eat quotes.
    pub fn flag_value(text: &str, origin: Origin) -> Self {
        let value = match DeValue::parse(text) {
            Ok(value) => convert(value.get_ref(), &|_| origin.clone()),
            Err(_) => Value::Scalar(text.to_owned()),
        };
        Self { value, origin }
    }
}

pub const DECIMAL_COMMA: &str = "write numbers with a decimal point and no comma";

/// Whether some `key = 1,5` stands in this line.
fn has_decimal_comma(line: &str) -> bool {
    let code = line.split('#').next().unwrap_or_default();
    code.split('=').skip(1).any(starts_with_comma_number)
}

pub fn starts_with_comma_number(text: &str) -> bool {
    text.trim().trim_start_matches(['-', '+']).split_once(',').is_some_and(|(whole, rest)| {
        !whole.is_empty()
            && whole.chars().all(|c| c.is_ascii_digit() || c == '.')
            && rest.starts_with(|c: char| c.is_ascii_digit())
    })
}

fn convert(value: &DeValue, locate: &dyn Fn(usize) -> Origin) -> Value {
    let node = |value, offset| Node { value: convert(value, locate), origin: locate(offset) };
    match value {
        DeValue::String(text) => Value::Scalar(text.to_string()),
        DeValue::Integer(number) => Value::Scalar(number.to_string()),
        DeValue::Float(number) => Value::Scalar(number.to_string()),
        DeValue::Boolean(flag) => Value::Scalar(flag.to_string()),
        DeValue::Datetime(date) => Value::Scalar(date.to_string()),
        DeValue::Array(items) => {
            Value::List(items.iter().map(|item| node(item.get_ref(), item.span().start)).collect())
        }
        DeValue::Table(entries) => {
            let mut entries: Vec<_> = entries.iter().collect();
            entries.sort_by_key(|(key, _)| key.span().start);
            let entry = |key: &toml::Spanned<_>, value| (format!("{}", key.get_ref()), node(value, key.span().start));
            Value::Table(entries.into_iter().map(|(key, value)| entry(key, value.get_ref())).collect())
        }
    }
}
