//! The files of `order`.

use std::fmt;

use super::plot::{Axis, Figure, Panel, Roster, Series};
use super::table::{TextTable, listed};
use crate::race::order::{Convergence, Orders};
use crate::store::{self, Cell, Files};

const HEADER: [&str; 7] = ["case", "method", "nominal_order", "observed_order", "tolerance_slope", "initial", "note"];
const POINTS_HEADER: [&str; 5] = ["case", "method", "dt_fs", "tol", "error"];

/// The orders, the runs behind them and the plot.
pub(crate) fn files(orders: &Orders) -> Files {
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
    files.table("convergence.csv", store::Table::new(&POINTS_HEADER, rows)).text("order.svg", figure(orders).svg())
}

/// Each observed order, in a sentence.
pub(crate) fn verdict(orders: &Orders) -> String {
    let shown = |found: &Convergence| match (found.observed_order, found.tolerance_slope) {
        (Some(order), _) => format!("{} shows the order {order:.2}", found.method),
        (_, Some(slope)) => format!("the error of {} falls as the tolerance to the power {slope:.2}", found.method),
        _ => format!("{} shows no order", found.method),
    };
    format!("From the start {}, {}.", orders.initial, listed(orders.methods.iter().map(shown)))
}

fn title(orders: &Orders) -> String {
    format!("{}: convergence from the start {}", orders.case, orders.initial).replace(char::is_control, " ")
}

fn figure(orders: &Orders) -> Figure {
    let step = orders.unit.map_or("step".into(), |unit| format!("step, {unit}"));
    let panel = |title: &str, x: &str| Panel::new(title, Axis::log(x), Axis::log("relative error"));
    // A whole field would hide itself in one panel.
    let crowded = orders.methods.len() > 12;
    let mut panels = vec![panel("variable order", "tolerance")];
    let roster = Roster::of(orders.methods.iter().map(|found| (found.method, Some(found.family))), &[]);
    for found in &orders.methods {
        let Some(entrant) = roster.find(found.method) else { continue };
        let Some(slope) = found.observed_order.or(found.tolerance_slope) else { continue };
        let title = match found.tolerance_slope {
            Some(_) => "variable order".into(),
            None if crowded => format!("fixed steps, {}", found.family.name()),
            None => "fixed steps".into(),
        };
        let place = panels.iter().position(|panel| panel.title == title).unwrap_or_else(|| {
            panels.insert(panels.len() - 1, panel(&title, &step));
            panels.len() - 2
        });
        let label = format!("{} (slope {slope:.2})", found.method);
        panels[place].series.push(Series::new(label, entrant.style, found.points.iter().copied()));
    }
    panels.retain(|panel| !panel.series.is_empty());
    Figure::new(title(orders), panels)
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
        write!(formatter, "{}\n\n{}Reference: {}.", title(self), table.without_empty_columns(), self.reference)
    }
}
