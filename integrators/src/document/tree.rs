//! A TOML document in which every value remembers where it was written.

use std::fmt::Display;
use std::rc::Rc;

use toml::de::{DeTable, DeValue};

use super::Result;
use super::names::shorten;
use super::number::{DECIMAL_COMMA, has_decimal_comma, parse_number};
use crate::Error;

/// A file with one of its lines, or a `--set` flag.
#[derive(Clone, Debug)]
pub struct Location {
    pub source: Rc<str>,
    pub line: Option<usize>,
}

impl Location {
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
    pub origin: Location,
}

impl Node {
    /// Parses a whole document, which messages call `source`.
    pub fn document(source: &str, text: &str) -> Result<Self> {
        let source: Rc<str> = source.into();
        let quoted = DeTable::parse(text).is_err().then(|| quote_numbers(text));
        let parsed = quoted.as_deref().unwrap_or(text);
        let line_ends: Vec<usize> = parsed.match_indices('\n').map(|(offset, _)| offset).collect();
        let locate = |offset| Location {
            source: source.clone(),
            line: Some(line_ends.partition_point(|&end| end < offset) + 1),
        };
        match DeTable::parse(parsed) {
            Ok(table) => {
                let value = convert(&DeValue::Table(table.into_inner()), &locate);
                Ok(Self { value, origin: Location { source: source.clone(), line: None } })
            }
            Err(error) => {
                let origin = locate(error.span().map_or(0, |span| span.start));
                let line = origin.line.and_then(|line| text.lines().nth(line - 1)).unwrap_or_default();
                let cause = likely_cause(line).unwrap_or_else(|| error.message().into());
                Err(origin.error(format_args!("{cause}, in `{}`", shorten(&line.replace('\0', "")))))
            }
        }
    }

    /// Reads the value of a flag: as TOML if it is, or else as bare text, since shells eat quotes.
    pub fn flag_value(text: &str, origin: Location) -> Self {
        let assignment = quote_numbers(&format!("v={text}"));
        let value = match DeValue::parse(&assignment["v=".len()..]) {
            Ok(value) => convert(value.get_ref(), &|_| origin.clone()),
            Err(_) => Value::Scalar(text.to_owned()),
        };
        Self { value, origin }
    }
}

/// With quotes around each number that TOML refuses and [`parse_number`] takes, such as `−1` and `.5`.
fn quote_numbers(text: &str) -> String {
    let ends_word = |c: char| c.is_ascii_whitespace() || "=,[]{}#".contains(c);
    let mut faults: Vec<_> = DeTable::parse_recoverable(text).1.iter().filter_map(|error| error.span()).collect();
    faults.sort_by_key(|span| std::cmp::Reverse(span.start));
    let (mut quoted, mut start) = (String::new(), 0);
    for piece in text.split_inclusive(ends_word) {
        let word = piece.trim_end_matches(ends_word);
        let is_refused = std::iter::from_fn(|| faults.pop_if(|span| span.start <= start + word.len())).count() > 0;
        let mark = if is_refused && parse_number(word).is_some() { "\"" } else { "" };
        quoted.extend([mark, word, mark, &piece[word.len()..]]);
        start += piece.len();
    }
    quoted
}

/// What is wrong with a line that TOML refuses, where its own message would puzzle.
fn likely_cause(line: &str) -> Option<String> {
    let code = line.split('#').next().unwrap_or_default();
    if code.contains('\0') {
        return Some("this is not UTF-8 text; save it as UTF-8".into());
    }
    if code.split('=').skip(1).any(has_decimal_comma) {
        return Some(DECIMAL_COMMA.into());
    }
    let stray = code.split(['"', '\'']).step_by(2).flat_map(str::chars).find(|c| !c.is_ascii())?;
    Some(format!("`{stray}` (U+{:04X}) may stand only in plain quotes \" \" or in a comment", u32::from(stray)))
}

fn convert(value: &DeValue, locate: &dyn Fn(usize) -> Location) -> Value {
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
