//! The values of a problem file's keys: lists, files and the names of functions.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};

use wigner_integrators::internal::document::{Field, Value, parse_number};
use wigner_integrators::linear::Matrix;

use crate::problem::equations::real_form;
use crate::store::{Array, Numbers, sha256};
use crate::{Equations, Error, Result};

/// A file that a key names.
#[derive(Clone)]
pub(super) struct InputFile {
    pub path: PathBuf,
    pub digest: String,
}

/// Reads the files that keys name, and keeps a list of them.
pub(super) struct InputFiles<'a> {
    /// That of the problem file.
    pub folder: &'a Path,
    /// By the full key, such as `problem.bounds.2`.
    pub read: BTreeMap<String, InputFile>,
}

/// The cause of an error, at the line of this key.
pub(super) fn at(field: &Field, cause: impl std::fmt::Display) -> Error {
    field.node.origin.error(format_args!("{}: {cause}", field.key)).into()
}

pub(super) fn is_from_flag(field: &Field) -> bool {
    field.node.origin.line.is_none()
}

impl InputFiles<'_> {
    /// A path in the file is relative to the file, and one on the command line to the current folder.
    pub fn path(&self, field: &Field) -> Result<PathBuf> {
        let text = field.text().filter(|text| !text.is_empty()).ok_or_else(|| field.must_be("the name of a file"))?;
        Ok(if is_from_flag(field) { text.into() } else { self.folder.join(text) })
    }

    pub fn keep(&mut self, field: &Field, path: &Path, digest: String) {
        let path = std::path::absolute(path).unwrap_or_else(|_| path.into());
        self.read.insert(field.key.clone(), InputFile { path, digest });
    }

    /// Whether the value is a function's name, and no number and no file's name.
    pub fn names_function(&self, field: &Field) -> bool {
        let is_word =
            |text: &str| text.chars().all(|c| c.is_alphanumeric() || c == '_') && parse_number(text).is_none();
        field.text().is_some_and(is_word) && !self.path(field).is_ok_and(|path| path.is_file())
    }

    /// From a number, a list, a list of rows or a file.
    pub fn numbers(&mut self, field: &Field, range: &RangeInclusive<f64>) -> Result<Numbers> {
        let is_number = |word: &str| parse_number(word).is_some();
        let (shape, values) = match &field.node.value {
            Value::Scalar(text) if !text.split(',').all(is_number) => {
                let path = self.path(field)?;
                let bytes = Numbers::contents(&path).map_err(|error| at(field, error))?;
                self.keep(field, &path, sha256(&bytes));
                return Numbers::decode(&path.to_string_lossy(), &bytes, range).map_err(|error| at(field, error));
            }
            Value::Scalar(text) if !(is_from_flag(field) && text.contains(',')) => {
                (Vec::new(), vec![number(field, range)?])
            }
            Value::Scalar(_) => field.numbers(range.clone()).map(|values| (vec![values.len()], values))?,
            _ => nested(field, range)?,
        };
        Numbers::of_array("the list", Array { shape, values, is_complex: false }, range)
    }

    /// A vector that should have one of these numbers of values.
    pub fn vector(&mut self, field: &Field, range: &RangeInclusive<f64>, counts: &[usize]) -> Result<Array> {
        self.numbers(field, range)?.into_vector(counts, "").map_err(|error| at(field, error))
    }

    pub fn state(&mut self, field: &Field, equations: &Equations) -> Result<Vec<f64>> {
        let array = self.vector(field, &Numbers::FINITE, &equations.counts())?;
        equations.state(field.key.trim_start_matches("problem."), array).map_err(|error| self.stated(field, error))
    }

    /// One real value for all components, or one for each.
    pub fn reals(&mut self, field: &Field, range: &RangeInclusive<f64>, equations: &Equations) -> Result<Array> {
        let array = self.vector(field, range, &equations.counts())?;
        if array.is_complex { Err(self.about(field, "must be real")) } else { Ok(array) }
    }

    pub fn matrix(&mut self, field: &Field, equations: &Equations, is_pattern: bool) -> Result<Matrix> {
        let numbers = self.numbers(field, &Numbers::FINITE)?;
        if numbers.is_pattern() && !is_pattern {
            return Err(self.about(field, "is a pattern without values"));
        }
        let (rows, entries) = numbers.into_matrix(&equations.counts()).map_err(|error| at(field, error))?;
        let matrix = if rows < equations.size() {
            real_form(rows, entries.into_iter())
        } else if entries.iter().all(|entry| entry.2[1] == 0.0) {
            Matrix::from_triplets(rows, entries.into_iter().map(|(row, column, [a, _])| (row, column, a)))
                .map_err(Error::from)
        } else {
            return Err(self.about(field, "is complex, and the unknowns that it acts on are real"));
        };
        matrix.map_err(|error| at(field, error))
    }

    /// An error of the value, which names its file if it has one.
    pub fn about(&self, field: &Field, cause: impl std::fmt::Display) -> Error {
        match self.file_of(field) {
            Some(name) => at(field, format_args!("{name} {cause}")),
            None => field.error(cause).into(),
        }
    }

    /// An error of the builder, which begins with the key, at that key's line.
    pub fn stated(&self, field: &Field, error: Error) -> Error {
        let file = self.file_of(field).map(|name| format!(" (it was read from {name})")).unwrap_or_default();
        field.node.origin.error(format_args!("problem.{error}{file}")).into()
    }

    fn file_of<'a>(&self, field: &Field<'a>) -> Option<&'a str> {
        field.text().filter(|_| self.read.contains_key(&field.key))
    }
}

fn number(field: &Field, range: &RangeInclusive<f64>) -> Result<f64> {
    match field.number(range.clone()) {
        Err(_) if *range == Numbers::FINITE => Err(field.must_be("a finite number").into()),
        other => Ok(other?),
    }
}

/// The shape and the values of a list of numbers, or of lists that are all alike.
fn nested(field: &Field, range: &RangeInclusive<f64>) -> Result<(Vec<usize>, Vec<f64>)> {
    if field.text().is_some() {
        return Ok((Vec::new(), vec![number(field, range)?]));
    }
    let (items, mut inner, mut values) = (field.list()?, None, Vec::new());
    for item in &items {
        let (shape, part) = nested(item, range)?;
        if *inner.get_or_insert_with(|| shape.clone()) != shape {
            return Err(item.error("differs in length from the first row").into());
        }
        values.extend(part);
    }
    Ok(([vec![items.len()], inner.unwrap_or_default()].concat(), values))
}
