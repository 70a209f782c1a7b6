//! The keys of a Rosenbrock method's file, and the checks of what it says.

use super::forms::{Coefficients, Form};
use super::{Rosenbrock, order};
use crate::document::{Field, Result, Schema, Section, brief};
use crate::tableau::butcher::MAX_STAGES;
use crate::tableau::number::{LARGEST, Number};
use crate::tableau::order::Weights;
use crate::tableau::read::{File, checked_claim, dense_rows, number, numbers, summary};

const COMMON: [&str; 6] = ["name", "summary", "order", "embedded_order", "dense_order", "gamma"];
const SCHEMA: Schema = Schema {
    tables: &[],
    missing: |key| {
        format!("{key} is missing; a Rosenbrock method has gamma with alpha and b, or gamma with a, c and m")
    },
};
/// γ divides the transformed coefficients once for each stage.
const LEAST_GAMMA: f64 = 1e-3;

pub fn rosenbrock(file: &File) -> Result<Rosenbrock> {
    let is_classical = file.has_key("alpha") || file.has_key("b") && !file.has_key("m");
    let form = if is_classical { Form::Classical } else { Form::Transformed };
    let mut keys = COMMON.to_vec();
    keys.extend(form.keys().into_iter().filter(|key| !COMMON.contains(key)));
    let root = Field::root(&file.document, &SCHEMA).table(&keys)?;
    let written = coefficients(&root, form)?;
    let [_, couplings_key, weights_key, embedded_key, dense_key] = form.keys();

    let checked_order = |key: &str, claim: &str, weights| {
        let found = order::find(&written, weights);
        if found.order == 0 {
            let failure = found.failure.unwrap_or_default();
            return Err(root.required(key)?.error(format_args!("gives no order at all: {failure}")));
        }
        checked_claim(root.optional(claim), found)
    };
    let values = written.values(None);
    if ![Form::Classical, Form::Transformed].into_iter().all(|form| is_moderate(&values.in_form(form))) {
        let cause = "makes a coefficient of the other form that is over the limit of 1e9 in size";
        return Err(root.required(couplings_key)?.error(cause));
    }
    let embedded_order = match (root.optional(embedded_key), root.optional("embedded_order")) {
        (Some(field), _) if values.embedded.as_ref() == Some(&values.weights) => {
            return Err(field.error(format_args!("equals {weights_key}, so it estimates no error")));
        }
        (None, Some(claim)) => return Err(claim.error(format_args!("is claimed, but there is no {embedded_key}"))),
        (field, _) => field.map(|_| checked_order(embedded_key, "embedded_order", Weights::Embedded)),
    };
    let dense_order = match (root.optional(dense_key), root.optional("dense_order")) {
        (None, Some(claim)) => return Err(claim.error(format_args!("is claimed, but there is no {dense_key}"))),
        (field, _) => field.map(|_| checked_order(dense_key, "dense_order", Weights::Dense)),
    };
    Ok(Rosenbrock {
        order: checked_order(weights_key, "order", Weights::Main)?,
        embedded_order: embedded_order.transpose()?,
        dense_order: dense_order.transpose()?,
        name: file.name(&root)?,
        summary: summary(&root)?,
        values,
        written,
        warnings: file.warnings.clone(),
    })
}

fn is_moderate(Coefficients { points, couplings, weights, embedded, .. }: &Coefficients<f64>) -> bool {
    points.iter().chain(couplings).chain([weights]).chain(embedded).flatten().all(|value| value.abs() <= LARGEST)
}

fn coefficients(root: &Section, form: Form) -> Result<Coefficients<Number>> {
    let [points_key, couplings_key, weights_key, embedded_key, dense_key] = form.keys();
    let first = root.required(points_key)?;
    let stages = first.list()?.len();
    if !(1..=MAX_STAGES).contains(&stages) {
        return Err(first.error(format_args!("has {stages} rows, and the limit is 1 to {MAX_STAGES} stages")));
    }
    let per_stage = |key: &str| {
        let field = root.required(key)?;
        let count = field.list()?.len();
        let hint = if count == stages + 1 { format!("; the first row of {points_key} is []") } else { String::new() };
        let cause = format!("has {count} entries, but {points_key} has {stages} rows, one for each stage{hint}");
        if count == stages { Ok(field) } else { Err(field.error(cause)) }
    };
    let weights = numbers(&per_stage(weights_key)?)?;
    let embedded = root.optional(embedded_key).map(|_| numbers(&per_stage(embedded_key)?)).transpose()?;
    let points = matrix(&first, None)?;

    let gamma_field = root.required("gamma")?;
    let gamma = match form {
        Form::Transformed => number(&gamma_field)?,
        Form::Classical if gamma_field.text().is_some() => {
            return Err(gamma_field.must_be("a matrix beside alpha, such as [[0.5], [-1, 0.5]]"));
        }
        Form::Classical => numbers(&per_stage("gamma")?.list()?[0])?.into_iter().next().unwrap_or_else(Number::zero),
    };
    if gamma.value < LEAST_GAMMA {
        let (value, least) = (brief(gamma.value), brief(LEAST_GAMMA));
        return Err(gamma_field.error(format_args!("gives γ = {value}, but γ must be at least {least}")));
    }
    let couplings = matrix(&per_stage(couplings_key)?, (form == Form::Classical).then_some(&gamma))?;
    let dense = root.optional(dense_key).map_or(Ok(Vec::new()), |field| dense_rows(&field, &weights))?;
    Ok(Coefficients { form, gamma, points, couplings, weights, embedded, dense })
}

/// The entries below the diagonal, in square rows. The diagonal is left out or zero, or else it is this one.
fn matrix(field: &Field, diagonal: Option<&Number>) -> Result<Vec<Vec<Number>>> {
    let rows = field.list()?;
    let row = |(i, field): (usize, &Field)| {
        let mut row = numbers(field)?;
        let is_diagonal = |entry: &Number| match diagonal {
            Some(gamma) => (entry.value - gamma.value).abs() <= entry.uncertainty + gamma.uncertainty,
            None => entry.value == 0.0,
        };
        if row.len() > rows.len() {
            let (count, stages) = (row.len(), rows.len());
            return Err(field.error(format_args!("is ragged: it has {count} entries, but there are {stages} stages")));
        }
        if row.iter().skip(i + 1).any(|entry| entry.value != 0.0) {
            return Err(field.error("has an entry above the diagonal, but a stage can use only the stages before it"));
        }
        if let Some(entry) = row.get(i).filter(|entry| !is_diagonal(entry)) {
            let rule = diagonal.map_or("it must be 0".into(), |gamma| {
                format!("all stages share one factorisation, and so the first row's {}", gamma.text)
            });
            return Err(field.error(format_args!("has {} on the diagonal, but {rule}", entry.text)));
        }
        row.truncate(i);
        row.resize(rows.len(), Number::zero());
        Ok(row)
    };
    rows.iter().enumerate().map(row).collect()
}
