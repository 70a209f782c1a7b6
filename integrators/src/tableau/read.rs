//! The keys of a method file, and the checks of what it says.

use std::path::Path;

use super::butcher::{Butcher, Half, MAX_STAGES};
use super::low_storage::LowStorage;
use super::number::Number;
use super::order::{self, FoundOrder, Weights};
use super::{Tableau, bare};
use crate::document::names::{same_name, shorten};
use crate::document::{Field, Node, Result, Schema, Section, Value, brief};

const STIFF: &[&str] = &["a", "b", "b_embedded", "b_dense", "c", "linear"];
const ROOT: &[&str] = &[
    "name",
    "summary",
    "order",
    "embedded_order",
    "dense_order",
    "frequency_limit",
    "a",
    "b",
    "b_embedded",
    "b_dense",
    "c",
    "stiff",
];
const SCHEMA: Schema = Schema {
    tables: &[],
    missing: |key| format!("{key} is missing; `wigner method rk4` writes a method file to start from"),
};
const LONGEST_NAME: usize = 64;
const HIGHEST_DEGREE: usize = 16;

/// A method file of any kind, as TOML.
pub struct File<'a> {
    pub document: Node,
    pub warnings: Vec<String>,
    source: &'a str,
    /// The names that the method may not have.
    taken: &'a [&'a str],
}

impl<'a> File<'a> {
    /// Gives the file to `read`. A refusal also names a comma that is probably a decimal one.
    pub fn read<T>(
        source: &'a str,
        contents: &str,
        taken: &'a [&'a str],
        read: impl FnOnce(&Self) -> Result<T>,
    ) -> Result<T> {
        let bare::Quoted { text, decimal_commas } = bare::quote(contents);
        let warnings = decimal_commas.iter().map(|(line, remark)| format!("{source}, line {line}: {remark}")).collect();
        let file = Self { document: Node::document(source, &text)?, warnings, source, taken };
        read(&file).map_err(|error| match decimal_commas.first() {
            Some((line, remark)) => crate::Error::Input(format!("{error}. In line {line}, {remark}")),
            None => error,
        })
    }

    /// Whether it gives a Rosenbrock method, and not a Runge-Kutta one.
    pub fn is_rosenbrock(&self) -> bool {
        self.has_key("gamma") || self.has_key("alpha") && !self.has_key("a")
    }

    pub fn has_key(&self, key: &str) -> bool {
        matches!(&self.document.value, Value::Table(entries) if entries.iter().any(|entry| same_name(&entry.0, key)))
    }

    /// Without the key, it is the file's name.
    pub fn name(&self, root: &Section) -> Result<String> {
        let (name, origin) = match root.optional("name") {
            Some(field) => (words(&field, LONGEST_NAME)?, &field.node.origin),
            None => {
                let stem = Path::new(self.source).file_stem().map_or("method".into(), |stem| stem.to_string_lossy());
                (stem.replace(char::is_control, " ").chars().take(LONGEST_NAME).collect(), &self.document.origin)
            }
        };
        match self.taken.iter().find(|other| same_name(other, &name)) {
            Some(other) => Err(origin.error(format_args!(
                "the name `{name}` is taken by the built-in `{other}`; choose another, such as name = \"my-{other}\""
            ))),
            None => Ok(name),
        }
    }
}

pub fn tableau(file: &File) -> Result<Tableau> {
    let root = Field::root(&file.document, &SCHEMA).table(ROOT)?;
    let a = root.required("a")?;
    let low_storage = LowStorage::is_form_of(&a).then(|| LowStorage::read(&a, &root.required("b")?)).transpose()?;
    let first = match &low_storage {
        Some(low_storage) => complete(&root, low_storage.multiply_out(&a)?, None)?,
        None => half(&root, None)?,
    };
    let mut written = Butcher(vec![first]);
    let mut linear_stiff = false;
    if let Some(stiff) = root.optional("stiff") {
        let stiff = stiff.table(STIFF)?;
        linear_stiff =
            stiff.optional("linear").map(|field| field.choice(&[("false", false), ("true", true)])).transpose()?
                == Some(true);
        written.0.push(half(&stiff, Some(&written.0[0]))?);
        check_pair(&root, &written)?;
    }
    if let Some(field) = root.optional("b_embedded")
        && written.values().0.iter().all(|half| half.b_embedded.as_ref() == Some(&half.b))
    {
        return Err(field.error("equals b, so it estimates no error"));
    }
    let has_estimate = written.0[0].b_embedded.is_some();
    let frequency_limit = match root.optional("frequency_limit") {
        Some(field) if written.0.len() == 1 || !has_estimate => Err(field.error("needs [stiff] and b_embedded")),
        field => field.map(|field| field.number(1e-3..=1e6)).transpose(),
    };
    let embedded_order = match root.optional("embedded_order") {
        Some(claim) if !has_estimate => return Err(claim.error("is claimed, but there is no b_embedded")),
        claim => has_estimate.then(|| checked_order(claim, &written, Weights::Embedded, linear_stiff)),
    };
    let dense_order = match (root.optional("dense_order"), written.0[0].b_dense.is_empty()) {
        (Some(claim), true) => return Err(claim.error("is claimed, but there is no b_dense")),
        (claim, is_absent) => {
            (!is_absent).then(|| checked_claim(claim, order::find(&written, Weights::Dense, linear_stiff)))
        }
    };
    Ok(Tableau {
        order: checked_order(root.optional("order"), &written, Weights::Main, linear_stiff)?,
        linear_stiff,
        embedded_order: embedded_order.transpose()?,
        dense_order: dense_order.transpose()?,
        name: file.name(&root)?,
        summary: summary(&root)?,
        frequency_limit: frequency_limit?,
        values: written.values(),
        written,
        low_storage,
        warnings: file.warnings.clone(),
    })
}

pub fn summary(root: &Section) -> Result<Option<String>> {
    root.optional("summary").map(|field| words(&field, 200)).transpose()
}

fn words(field: &Field, longest: usize) -> Result<String> {
    let fits = |text: &&str| (1..=longest).contains(&text.chars().count()) && !text.contains(char::is_control);
    let text = field.text().filter(fits);
    text.map(str::to_owned).ok_or_else(|| field.must_be(format_args!("one line of 1 to {longest} characters")))
}

/// The stiff half has the weights of the `explicit` one, unless it gives its own.
fn half(table: &Section, explicit: Option<&Half<Number>>) -> Result<Half<Number>> {
    let matrix = table.required("a")?;
    let rows = matrix.list()?;
    if !(1..=MAX_STAGES).contains(&rows.len()) {
        return Err(matrix.error(format_args!("has {} rows, and the limit is 1 to {MAX_STAGES} stages", rows.len())));
    }
    if let Some(explicit) = explicit.filter(|explicit| explicit.a.len() != rows.len()) {
        return Err(matrix.error(format_args!("has {} rows, but a has {}", rows.len(), explicit.a.len())));
    }
    let b = match (table.optional("b"), explicit) {
        (None, Some(explicit)) => explicit.b.clone(),
        _ => weights(&table.required("b")?, rows.len())?,
    };
    let a = rows.iter().enumerate().map(|(i, field)| row(field, i, rows.len())).collect::<Result<Vec<_>>>()?;
    complete(table, (a, b), explicit)
}

/// Adds the keys that are optional to a matrix and its weights.
fn complete(
    table: &Section,
    (a, b): (Vec<Vec<Number>>, Vec<Number>),
    explicit: Option<&Half<Number>>,
) -> Result<Half<Number>> {
    let b_embedded = table.optional("b_embedded").map(|field| weights(&field, a.len())).transpose()?;
    if let Some(times) = table.optional("c") {
        check_times(&times, &a)?;
    }
    let b_dense = match (table.optional("b_dense"), explicit) {
        (Some(field), Some(Half { b_dense, .. })) if b_dense.is_empty() => {
            return Err(field.error("needs a b_dense for the first a too"));
        }
        (Some(field), _) => dense_rows(&field, &b)?,
        (None, Some(explicit))
            if explicit.b_dense.is_empty() || explicit.b.iter().zip(&b).all(|(a, b)| a.value == b.value) =>
        {
            explicit.b_dense.clone()
        }
        (None, Some(_)) => dense_rows(&table.required("b_dense")?, &b)?,
        (None, None) => Vec::new(),
    };
    Ok(Half { a, b, b_embedded: b_embedded.or_else(|| explicit?.b_embedded.clone()), b_dense })
}

/// An interpolant's rows, one for each of θ, θ², … At θ = 1 they must give the weights of the result.
pub fn dense_rows(field: &Field, weights: &[Number]) -> Result<Vec<Vec<Number>>> {
    let (lists, stages) = (field.list()?, weights.len());
    if !(1..=HIGHEST_DEGREE).contains(&lists.len()) {
        return Err(field.error(format_args!("needs a row for each power of θ, up to {HIGHEST_DEGREE}")));
    }
    let rows: Vec<Vec<Number>> = lists.iter().map(numbers).collect::<Result<_>>()?;
    if let Some((row, list)) = rows.iter().zip(&lists).find(|(row, _)| row.len() != stages) {
        let count = row.len();
        return Err(list
            .error(format_args!("has {count} entries, but each power of θ has one for each of the {stages} stages")));
    }
    for (stage, weight) in weights.iter().enumerate() {
        let column: Vec<Number> = rows.iter().map(|row| row[stage].clone()).collect();
        if let Some(sum) = wrong_sum(&column, weight.value, weight.uncertainty) {
            let (number, sum, text) = (stage + 1, brief(sum), &weight.text);
            return Err(field
                .error(format_args!("gives stage {number} the weight {sum} at θ = 1, where the result has {text}")));
        }
    }
    Ok(rows)
}

pub fn number(field: &Field) -> Result<Number> {
    let text = field.text().ok_or_else(|| field.must_be("a decimal or a fraction"))?;
    Number::parse(text).map_err(|cause| field.error(format_args!("= `{}` {cause}", shorten(text))))
}

pub fn numbers(field: &Field) -> Result<Vec<Number>> {
    field.list()?.iter().map(number).collect()
}

fn row(field: &Field, index: usize, stages: usize) -> Result<Vec<Number>> {
    let (mut row, number) = (numbers(field)?, index + 1);
    if row.len() > stages {
        let count = row.len();
        return Err(
            field.error(format_args!("is ragged: row {number} has {count} entries, but there are {stages} stages"))
        );
    }
    if let Some(column) = (number..row.len()).find(|&column| row[column].value != 0.0) {
        return Err(field.error(format_args!(
            "has an entry above the diagonal, in row {number} and column {}: a fully implicit tableau cannot be \
             stepped, only an explicit or a diagonally implicit one",
            column + 1
        )));
    }
    row.resize(stages, Number::zero());
    Ok(row)
}

fn one_for_each_stage(field: &Field, stages: usize) -> Result<Vec<Number>> {
    let numbers = numbers(field)?;
    let count = numbers.len();
    let hint = if count == stages + 1 { "; the first row of an explicit method is []" } else { "" };
    if count != stages {
        return Err(field.error(format_args!("has {count} entries, but a has {stages} rows, one for each stage{hint}")));
    }
    Ok(numbers)
}

/// The sum of some numbers, if it is further from `expected` than their digits allow.
pub fn wrong_sum(numbers: &[Number], expected: f64, uncertainty: f64) -> Option<f64> {
    let sum: f64 = numbers.iter().map(|number| number.value).sum();
    ((sum - expected).abs() > uncertainty + numbers.iter().map(|number| number.uncertainty).sum::<f64>()).then_some(sum)
}

fn weights(field: &Field, stages: usize) -> Result<Vec<Number>> {
    let weights = one_for_each_stage(field, stages)?;
    let Some(sum) = wrong_sum(&weights, 1.0, 0.0) else { return Ok(weights) };
    let hint = match sum {
        _ if sum.abs() < 1e-6 => "; give the weights themselves, and not their differences",
        _ if (sum - 1.0).abs() < 1e-3 => "; if they were rounded, give more digits",
        _ => "",
    };
    Err(field.error(format_args!("holds weights that sum to {}, not to 1{hint}", brief(sum))))
}

fn check_times(field: &Field, a: &[Vec<Number>]) -> Result<()> {
    for ((time, row), item) in one_for_each_stage(field, a.len())?.iter().zip(a).zip(field.list()?) {
        if let Some(sum) = wrong_sum(row, time.value, time.uncertainty) {
            return Err(item.error(format_args!("is {}, but that row of a sums to {}", time.text, brief(sum))));
        }
    }
    Ok(())
}

fn check_pair(root: &Section, written: &Butcher<Number>) -> Result<()> {
    let stiff = root.required("stiff")?.table(STIFF)?;
    for i in 0..written.stages() {
        if written.0[0].a[i][i].value != 0.0 {
            let cause = "has an entry on the diagonal, but beside [stiff] the first a must be explicit";
            return Err(root.required("a")?.list()?[i].error(cause));
        }
        if written.0[1].a[i][i].value < 0.0 {
            return Err(stiff.required("a")?.list()?[i].error("has a negative diagonal entry, which no solve takes"));
        }
    }
    match stiff.optional("b_embedded") {
        Some(field) if written.0[0].b_embedded.is_none() => Err(field.error("needs a b_embedded for the first a too")),
        _ => Ok(()),
    }
}

fn checked_order(claim: Option<Field>, written: &Butcher<Number>, weights: Weights, linear_stiff: bool) -> Result<u32> {
    let found = order::find(written, weights, linear_stiff);
    // The weights sum to 1, which is the first order.
    checked_claim(claim, FoundOrder { order: found.order.max(1), ..found })
}

/// The order that was found, unless a higher one is claimed.
pub fn checked_claim(claim: Option<Field>, FoundOrder { order, failure }: FoundOrder) -> Result<u32> {
    let Some(field) = claim else { return Ok(order) };
    let claimed = field.count(1..=99, false)?;
    match failure.filter(|_| claimed > order as usize) {
        Some(failure) => Err(field.error(format_args!("= {claimed} is claimed, but it is {order}: {failure}"))),
        None => Ok(order),
    }
}
