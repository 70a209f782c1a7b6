//! Currents against bias: `iv.csv`, `steady.csv`, the table and the plot.

use std::path::Path;

use super::converge::{percent, stated};
use super::plot::{Axis, Figure, INK, MUTED, Marker, Panel, Series, Style};
use super::table::{TextTable, seconds, significant};
use crate::Result;
use crate::diode::case::Case;
use crate::diode::study::sweep::{Direction, Point};
use crate::store::{self, Cell, CsvWriter, Files, OutDir, read_columns};

const COLUMNS: [&str; 20] = [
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
    "uncertainty",
    "growth_per_fs",
    "steady_current_a_cm2",
    "emitter_current_a_cm2",
    "collector_current_a_cm2",
    "wall_current_a_cm2",
    "grid",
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
    let terminals = [0, 1, 2].map(|terminal| point.terminal_currents_a_cm2.map(|currents| currents[terminal]));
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
        &point.uncertainty,
        &point.growth_per_fs,
        &point.steady_current_a_cm2,
        &terminals[0],
        &terminals[1],
        &terminals[2],
        &point.grid,
    ];
    cells.map(Cell::value)
}

/// `steady.csv`, whose one row has no direction.
pub(crate) fn steady_file(point: &Point) -> Files {
    let [_, row @ ..] = cells(point);
    Files::default().table("steady.csv", store::Table::new(&COLUMNS[1..], [row]))
}

pub(crate) fn current_at_bias(point: &Point) -> String {
    stated(point.current_a_cm2, point.uncertainty, point.bias_v)
}

/// What `steady` prints of its point, which was solved on the grid of this case.
pub(crate) fn steady_lines(point: &Point, case: &Case) -> Vec<String> {
    let mut lines = vec![format!("current   {}", current_at_bias(point))];
    lines.extend(point.swing_a_cm2.zip(point.frequency_thz).map(|(swing, frequency)| {
        format!("swing     {swing:.2e} A/cm² about that mean, at {} THz", significant(frequency, 3))
    }));
    lines.extend(point.terminal_currents_a_cm2.map(|[emitter, collector, wall]| {
        format!(
            "inflow    {emitter:.4e} A/cm² at the emitter, {collector:.4e} at the collector and {wall:.4e} at the wall"
        )
    }));
    lines.extend(point.growth_per_fs.zip(point.steady_current_a_cm2).map(|(growth, steady)| {
        let rate = significant(1e3 * growth.abs(), 2);
        if point.is_unstable() {
            format!("unstable  the steady state carries {steady:.5e} A/cm², but a mode grows at {rate} per ps")
        } else if growth > 0.0 {
            "neutral   the slowest mode that was found neither grows nor decays measurably".into()
        } else {
            format!("stable    the slowest mode that was found decays at {rate} per ps")
        }
    }));
    lines.extend((!point.note.is_empty()).then(|| format!("note      {}", point.note)));
    lines.push(match point.uncertainty {
        Some(_) => {
            let length = significant(case.device.length_nm(), 3);
            format!("grid      {} at stride {}, over {length} nm with the contacts", case.grid, case.grid.stride)
        }
        None => format!("grid      the case's own, {}; the current is that grid's", case.grid),
    });
    lines.push(format!("residual  {:.1e} per fs", point.residual_per_fs.unwrap_or(f64::NAN)));
    let (steps, iterations) = (point.newton_steps.unwrap_or(0), point.linear_iters.unwrap_or(0));
    let (stepped, time) = (point.stepped_fs.unwrap_or(0.0), seconds(point.wall_s));
    lines.push(match point.uncertainty {
        Some(_) => format!("work      {time}, with the search for the grid"),
        None => format!(
            "work      {steps} Newton steps, {iterations} GMRES iterations and {stepped} fs of time stepping, in {time}"
        ),
    });
    lines
}

/// The name of a case and of what is shown, with the grid if these points are on the case's own.
pub(crate) fn title(name: &str, what: &str, points: &[Point]) -> String {
    match points.iter().find_map(|point| point.grid.strip_prefix("case ")) {
        Some(size) => format!("{name}: {what} on the case's grid, {size}"),
        // Version 0.1 names no grid, and knew only the case's.
        None if points.iter().any(|point| point.grid.is_empty() && point.is_ok()) => {
            format!("{name}: {what} on the case's grid")
        }
        None => format!("{name}: {what}"),
    }
}

pub(crate) fn table(points: &[Point]) -> TextTable {
    let mut table = TextTable::new([
        "direction",
        "bias V",
        "current A/cm²",
        "±",
        "swing A/cm²",
        "THz",
        "growth /ps",
        "status",
        "time",
        "note",
    ]);
    for point in points {
        let cell = |value: Option<f64>, format: fn(f64) -> String| value.map(format).unwrap_or_default();
        table.row([
            point.direction.name().into(),
            point.bias_v.to_string(),
            cell(point.current_a_cm2, |current| format!("{current:.5e}")),
            cell(point.uncertainty, percent),
            cell(point.swing_a_cm2, |swing| format!("{swing:.2e}")),
            cell(point.frequency_thz, |frequency| significant(frequency, 3)),
            cell(point.growth_per_fs, |growth| format!("{:.2}", 1e3 * growth)),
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

pub(crate) fn plot(title: &str, points: &[Point], overlay: Option<&Overlay>) -> String {
    figure(title, points, overlay).svg()
}

/// Both directions, with a bar for the swing of each oscillation and a cross on each point that did not converge.
pub(crate) fn figure(title: &str, points: &[Point], overlay: Option<&Overlay>) -> Figure {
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
    let steady = |point: &Point| Some((point.bias_v, point.steady_current_a_cm2? / 1e3));
    let unstable = points.iter().filter(|point| point.is_unstable()).filter_map(steady);
    let style = Style::line(INK).scattered().marked(Marker::Diamond).hollow();
    panel.series.push(Series::new("unstable steady state", style, unstable));
    let unconverged = points.iter().filter(|point| !point.is_ok()).map(place);
    panel.series.push(Series::new("not converged", Style::line(INK).scattered().marked(Marker::Cross), unconverged));
    panel.series.retain(|series| series.points.iter().any(|(_, y)| y.is_finite()));
    Figure::new(title, vec![panel])
}
