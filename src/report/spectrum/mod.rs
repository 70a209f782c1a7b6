//! The files of `spectrum`.

mod regions;

use std::fmt;

use wigner_integrators::Method;
use wigner_integrators::analysis::{Limit, RitzValue};

pub(crate) use self::regions::figure;
use super::named_start;
use super::table::{TextTable, significant};
use crate::Result;
use crate::race::spectrum::{Prediction, Spectrum};
use crate::store::{self, Cell, Files};

pub(crate) const TABLES: [&str; 3] = ["spectrum.csv", "ritz.csv", "stability.csv"];
const LIMITS_HEADER: [&str; 11] = [
    "case",
    "method",
    "dt_limit_fs",
    "rhs_per_step",
    "rhs_per_fs",
    "limiting_re",
    "limiting_im",
    "dt_limit_by_eigenvalues_fs",
    "rhs_per_fs_if_real",
    "real_interval",
    "imaginary_interval",
];

/// The values, the step limits and the plot.
pub(crate) fn files(spectrum: &Spectrum, methods: &[&dyn Method]) -> Result<Files> {
    let table = |values: &[RitzValue]| {
        store::Table::new(
            &["re", "im", "residual"],
            values.iter().map(|ritz| [ritz.value.0, ritz.value.1, ritz.residual]),
        )
    };
    let mut files = Files::default().table("spectrum.csv", table(spectrum.best()));
    if spectrum.has_long_run() {
        files = files.table("ritz.csv", table(&spectrum.ritz));
    }
    let rows = spectrum.predictions.iter().map(|prediction| cells(&spectrum.case, prediction));
    let files = files.table("stability.csv", store::Table::new(&LIMITS_HEADER, rows));
    let plot =
        figure(&TABLES.map(|name| files.sheet(name)), methods, [&spectrum.case, &spectrum.initial], spectrum.unit)?;
    Ok(files.text("spectrum.svg", plot.svg()))
}

/// The extent of the spectrum, in a sentence.
pub(crate) fn verdict(spectrum: &Spectrum) -> String {
    format!("The spectrum at {} has {}.", state(&spectrum.initial), extent(spectrum.best(), spectrum.unit))
}

fn cells<'a>(case: &'a str, prediction: &Prediction) -> [Box<dyn Cell + 'a>; LIMITS_HEADER.len()] {
    let limit = prediction.limit;
    [
        Box::new(case),
        Box::new(prediction.method),
        Box::new(limit.map(|limit| limit.step)),
        Box::new(limit.map(|limit| limit.rhs_per_step)),
        Box::new(limit.map(rhs_rate)),
        Box::new(limit.map(|limit| limit.eigenvalue.0)),
        Box::new(limit.map(|limit| limit.eigenvalue.1.abs())),
        Box::new(prediction.by_eigenvalues.map(|limit| limit.step)),
        Box::new(prediction.if_real.map(rhs_rate)),
        Box::new(prediction.real_interval),
        Box::new(prediction.imaginary_interval),
    ]
}

/// The right-hand sides for a unit of time, at the longest stable step.
fn rhs_rate(limit: Limit) -> f64 {
    limit.rhs_per_step as f64 / limit.step
}

fn state(initial: &str) -> &str {
    named_start(initial).unwrap_or("the start")
}

fn title([case, initial]: [&str; 2]) -> String {
    format!("{case}: the Jacobian's spectrum at {}", state(initial)).replace(char::is_control, " ")
}

fn extent(values: &[RitzValue], unit: Option<&str>) -> String {
    let furthest = |part: fn(&RitzValue) -> f64| significant(values.iter().map(part).fold(f64::MIN, f64::max), 3);
    let least = significant(values.iter().map(|ritz| ritz.value.0).fold(f64::MAX, f64::min), 3);
    let (most, height) = (furthest(|ritz| ritz.value.0), furthest(|ritz| ritz.value.1.abs()));
    let unit = unit.map_or(String::new(), |unit| format!(", in 1/{unit}"));
    format!("Re from {least} to {most}, |Im| up to {height}{unit}")
}

impl fmt::Display for Spectrum {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        writeln!(formatter, "{}\n", title([&self.case, &self.initial]))?;
        if let Some(eigenvalues) = &self.eigenvalues {
            writeln!(formatter, "{} eigenvalues: {}.", eigenvalues.len(), extent(eigenvalues, self.unit))?;
        }
        if self.eigenvalues.is_none() || self.has_long_run() {
            writeln!(formatter, "{} Ritz values: {}.", self.ritz.len(), extent(&self.ritz, self.unit))?;
        }
        let step = self.unit.map_or("stable step".into(), |unit| format!("stable step, {unit}"));
        let rate = format!("rhs/{}", self.unit.unwrap_or("time"));
        let mut table = TextTable::new([
            "method",
            &step,
            "by eigenvalues",
            "limited by",
            "rhs/step",
            &rate,
            "if real",
            "real interval",
            "imaginary",
        ]);
        let number = |value: Option<f64>| value.map(|value| significant(value, 3));
        for prediction in &self.predictions {
            let limit = prediction.limit;
            let pair = |(re, im): (f64, f64)| match im {
                0.0 => significant(re, 3),
                _ => format!("{}±{}i", significant(re, 3), significant(im.abs(), 3)),
            };
            let cells = [
                Some(prediction.method.into()),
                number(limit.map(|limit| limit.step)).or(Some("any".into())),
                number(prediction.by_eigenvalues.map(|limit| limit.step)),
                limit.map(|limit| pair(limit.eigenvalue)),
                limit.map(|limit| limit.rhs_per_step.to_string()),
                number(limit.map(rhs_rate)),
                number(prediction.if_real.map(rhs_rate)),
                number(prediction.real_interval),
                number(prediction.imaginary_interval),
            ];
            table.row(cells.map(Option::unwrap_or_default));
        }
        write!(
            formatter,
            "\n{}\n\"if real\" is the {rate} on a real spectrum of the same radius. The last two columns are how far the\n\
             stability region reaches along each axis: a long real interval helps only where the spectrum is real.",
            table.without_empty_columns()
        )
    }
}
