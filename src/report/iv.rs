//! Currents against bias: `iv.csv`, `steady.csv`, the table and the plot.

use std::path::Path;

use super::plot::{Axis, Figure, INK, MUTED, Marker, Panel, Series, Style};
use super::table::{Table, seconds, significant};
use crate::Result;
use crate::diode::study::steady::Steady;
use crate::diode::study::sweep::{Direction, Point};
use crate::store::{self, Cell, CsvWriter, Files, OutDir, read_columns};

const COLUMNS: [&str; 13] = [
    "direction",
    "bias_v",
    "current_a_cm2",
    "swing_a_cm2",
    "frequency_thz",
    "status",
    "wall_s",
    "residual_per_fs",
    "newton_steps",
    "linear_iters",
    "stepped_fs",
    "note",
    "final_current_a_cm2",
];

/// Starts `iv.csv` with the points so far.
pub(crate) fn create_csv(out: &OutDir, points: &[Point]) -> Result<CsvWriter> {
    CsvWriter::with_rows(&out.result("iv.csv"), &COLUMNS, points.iter().map(cells))
}

pub(crate) fn add_row(csv: &mut CsvWriter, point: &Point) -> Result<()> {
    csv.row(&cells(point).each_ref().map(|cell| cell as &dyn Cell))
}

/// A whole table like `iv.csv`.
pub(crate) fn curve_file(name: &str, points: &[Point]) -> Files {
    Files::default().table(name, store::Table::new(&COLUMNS, points.iter().map(cells)))
}

fn cells(point: &Point) -> [store::Value; COLUMNS.len()] {
    let cells: [&dyn Cell; COLUMNS.len()] = [
        &point.direction.name(),
        &point.bias_v,
        &point.current_a_cm2,
        &point.swing_a_cm2,
        &point.frequency_thz,
        &point.status,
        &point.wall_s,
        &point.residual_per_fs,
        &point.newton_steps,
        &point.linear_iters,
        &point.stepped_fs,
        &point.note,
        &point.final_current_a_cm2,
    ];
    cells.map(Cell::value)
}

/// The one row of `steady.csv`.
pub(crate) fn steady_files(bias_v: f64, current_a_cm2: f64, steady: &Steady, wall_s: f64) -> Files {
    let (effort, stepped_fs) = (steady.effort, Some(steady.stepped_fs).filter(|&fs| fs > 0.0));
    let cells: [(&str, &dyn Cell); 8] = [
        ("bias_v", &bias_v),
        ("current_a_cm2", &current_a_cm2),
        ("status", &steady.status()),
        ("wall_s", &wall_s),
        ("residual_per_fs", &steady.residual),
        ("newton_steps", &effort.newton_steps),
        ("linear_iters", &effort.linear_iters),
        ("stepped_fs", &stepped_fs),
    ];
    Files::default().table("steady.csv", store::Table::new(&cells.map(|cell| cell.0), [cells.map(|cell| cell.1)]))
}

/// The residual and the work of a search for a steady state, in two lines.
pub(crate) fn steady_effort(steady: &Steady, wall_s: f64) -> String {
    format!(
        "residual  {:.1e} per fs\nwork      {} Newton steps, {} GMRES iterations and {} fs of time stepping, in {}",
        steady.residual,
        steady.effort.newton_steps,
        steady.effort.linear_iters,
        steady.stepped_fs,
        seconds(wall_s)
    )
}

pub(crate) fn table(points: &[Point]) -> Table {
    let mut table =
        Table::new(["direction", "bias V", "current A/cm²", "swing A/cm²", "THz", "status", "time", "note"]);
    for point in points {
        let cell = |value: Option<f64>, format: fn(f64) -> String| value.map(format).unwrap_or_default();
        table.row([
            point.direction.name().into(),
            point.bias_v.to_string(),
            cell(point.current_a_cm2, |current| format!("{current:.5e}")),
            cell(point.swing_a_cm2, |swing| format!("{swing:.2e}")),
            cell(point.frequency_thz, |frequency| significant(frequency, 3)),
            point.status.clone(),
            seconds(point.wall_s),
            point.note.clone(),
        ]);
    }
    table.without_empty_columns()
}

/// The curve of another sweep.
pub(crate) struct Overlay {
    name: String,
    /// Bias, current and swing.
    points: Vec<[f64; 3]>,
}

impl Overlay {
    /// From its `iv.csv`. It is named after its folder, or after the file if that was renamed.
    pub fn read(path: &Path) -> Result<Self> {
        let folder = path.parent().and_then(Path::file_name).filter(|_| path.ends_with("iv.csv"));
        let name = folder.or(path.file_stem()).unwrap_or_default().to_string_lossy().into_owned();
        Ok(Self { name, points: read_columns(path, ["bias_v", "current_a_cm2", "swing_a_cm2"], 2)? })
    }

    fn series(&self) -> Series {
        let line = self.points.iter().map(|&[bias, current, _]| (bias, current / 1e3));
        let bars = swing_bars(self.points.iter().map(|&[bias, current, swing]| ((bias, current / 1e3), swing)));
        Series::new(&self.name, Style::line(MUTED), line.chain(bars))
    }
}

fn swing_bars(swings: impl Iterator<Item = ((f64, f64), f64)>) -> impl Iterator<Item = (f64, f64)> {
    swings.flat_map(|((x, y), swing)| [(f64::NAN, f64::NAN), (x, y - swing / 2e3), (x, y + swing / 2e3)])
}

/// Both directions, with a bar for the swing of each oscillation and a cross on each point that did not converge.
pub(crate) fn plot(title: &str, points: &[Point], overlay: Option<&Overlay>) -> String {
    let place = |point: &Point| (point.bias_v, point.current_a_cm2.map_or(f64::NAN, |current| current / 1e3));
    let mut panel = Panel::new("", Axis::linear("bias, V"), Axis::linear("current density, kA/cm²"));
    panel.series.extend(overlay.map(Overlay::series));
    let styles = [
        (Direction::Forward, Style::nth(0).marked(Marker::Circle)),
        (Direction::Reverse, Style::nth(1).marked(Marker::Square).hollow().dashed()),
    ];
    for (direction, style) in styles {
        let own = || points.iter().filter(move |point| point.direction == direction);
        let bars = swing_bars(own().filter_map(|point| Some((place(point), point.swing_a_cm2?))));
        panel.series.push(Series::new(direction.name(), style, own().map(place)));
        panel.series.push(Series::new(format!("swing, {}", direction.name()), Style::line(style.colour), bars));
    }
    let unconverged = points.iter().filter(|point| !point.is_ok()).map(place);
    panel.series.push(Series::new("not converged", Style::line(INK).scattered().marked(Marker::Cross), unconverged));
    panel.series.retain(|series| series.points.iter().any(|(_, y)| y.is_finite()));
    Figure::new(title, vec![panel]).svg()
}
