//! The files of `order`.

use std::fmt;

use serde::Deserialize;
use wigner_integrators::registry;

use super::from_start;
use super::plot::{Axis, Figure, Panel, Roster, Series};
use super::table::{TextTable, listed};
use crate::Result;
use crate::race::order::{Convergence, Orders};
use crate::store::{self, Cell, Files, Sheet};

const HEADER: [&str; 7] = ["case", "method", "nominal_order", "observed_order", "tolerance_slope", "initial", "note"];
const POINTS_HEADER: [&str; 5] = ["case", "method", "dt_fs", "tol", "error"];

/// The orders, the runs behind them and the plot.
pub(crate) fn files(orders: &Orders) -> Result<Files> {
    let rows = orders.methods.iter().map(|found| -> [&dyn Cell; HEADER.len()] {
        let Convergence { method, nominal_order, observed_order, tolerance_slope, note, .. } = found;
        [&orders.case, method, nominal_order, observed_order, tolerance_slope, &orders.initial, note]
    });
    let files = Files::default().table("order.csv", store::Table::new(&HEADER, rows));
    let points = orders.methods.iter().flat_map(|found| found.points.iter().map(move |point| (found, point)));
    let rows = points.map(|(found, &(setting, error))| -> [Box<dyn Cell>; POINTS_HEADER.len()] {
        let fixed = found.nominal_order.is_some();
        let (dt, tol) = (fixed.then_some(setting), (!fixed).then_some(setting));
        [Box::new(&orders.case), Box::new(found.method), Box::new(dt), Box::new(tol), Box::new(error)]
    });
    let files = files.table("convergence.csv", store::Table::new(&POINTS_HEADER, rows));
    let plot = figure(&files.sheet("order.csv"), &files.sheet("convergence.csv"), orders.unit)?;
    Ok(files.text("order.svg", plot.svg()))
}

/// Each observed order, in a sentence.
pub(crate) fn verdict(orders: &Orders) -> String {
    let shown = |found: &Convergence| match (found.observed_order, found.tolerance_slope) {
        (Some(order), _) => format!("{} shows the order {order:.2}", found.method),
        (_, Some(slope)) => format!("the error of {} falls as the tolerance to the power {slope:.2}", found.method),
        _ => format!("{} shows no order", found.method),
    };
    format!("On {}{}, {}.", orders.case, from_start(&orders.initial), listed(orders.methods.iter().map(shown)))
}

fn title(case: &str, initial: &str) -> String {
    format!("{case}: convergence{}", from_start(initial)).replace(char::is_control, " ")
}

/// What the plot takes from a row of either table.
#[derive(Clone, Default, Deserialize)]
#[serde(default)]
struct Row {
    case: String,
    initial: String,
    method: String,
    observed_order: Option<f64>,
    tolerance_slope: Option<f64>,
    dt: Option<f64>,
    tol: Option<f64>,
    error: Option<f64>,
}

/// The plot of `order.csv` and `convergence.csv`, with steps in this unit.
pub(crate) fn figure(orders: &Sheet, convergence: &Sheet, unit: Option<&str>) -> Result<Figure> {
    let (methods, runs): (Vec<Row>, Vec<Row>) = (orders.parse()?, convergence.parse()?);
    let step = unit.map_or("step".into(), |unit| format!("step, {unit}"));
    let panel = |title: &str, x: &str| Panel::new(title, Axis::log(x), Axis::log("relative error"));
    // A whole field would hide itself in one panel.
    let crowded = methods.len() > 12;
    let mut panels = vec![panel("variable order", "tolerance")];
    let roster = Roster::of(methods.iter().map(|found| (found.method.as_str(), None)), &[]);
    for found in &methods {
        let Some(entrant) = roster.find(&found.method) else { continue };
        let Some(slope) = found.observed_order.or(found.tolerance_slope) else { continue };
        let family = registry::find(&found.method).map_or("other methods", |method| method.info().family().name());
        let title = match found.tolerance_slope {
            Some(_) => "variable order".into(),
            None if crowded => format!("fixed steps, {family}"),
            None => "fixed steps".into(),
        };
        let place = panels.iter().position(|panel| panel.title == title).unwrap_or_else(|| {
            panels.insert(panels.len() - 1, panel(&title, &step));
            panels.len() - 2
        });
        let own = runs.iter().filter(|run| run.method == found.method);
        let mut points: Vec<_> = own.filter_map(|run| run.dt.or(run.tol).zip(run.error)).collect();
        points.sort_by(|a, b| b.0.total_cmp(&a.0));
        panels[place].series.push(Series::new(format!("{} (slope {slope:.2})", found.method), entrant.style, points));
    }
    panels.retain(|panel| !panel.series.is_empty());
    let first = methods.first().cloned().unwrap_or_default();
    Ok(Figure::new(title(&first.case, &first.initial), panels))
}

impl fmt::Display for Orders {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let mut table = TextTable::new(["method", "nominal", "observed", "slope in tol", "least error", "note"]);
        let slope = |slope: Option<f64>| slope.map(|slope| format!("{slope:.2}"));
        for found in &self.methods {
            let cells = [
                Some(found.method.into()),
                found.nominal_order.map(|order| order.to_string()),
                slope(found.observed_order),
                slope(found.tolerance_slope),
                found.points.iter().map(|point| point.1).reduce(f64::min).map(|error| format!("{error:.1e}")),
                found.note.clone(),
            ];
            table.row(cells.map(Option::unwrap_or_default));
        }
        write!(
            formatter,
            "{}\n\n{}Reference: {}.",
            title(&self.case, &self.initial),
            table.without_empty_columns(),
            self.reference
        )
    }
}
