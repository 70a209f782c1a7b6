//! A refinement of the grid: `converge.csv`, `converged.toml`, the plot and the verdict.

use super::plot::{Axis, Figure, INK, Level, Marker, Panel, Series, Style};
use super::table::{TextTable, seconds, significant};
use crate::diode::case::Case;
use crate::diode::model::{Grid, Wall};
use crate::diode::study::converge::{Knob, Refinement, SolvedGrid, Stop};
use crate::store::{self, Cell, Files};
use crate::text::brief;

pub(crate) const CASE_FILE: &str = "converged.toml";
pub(crate) const FILES: [&str; 3] = ["converge.csv", CASE_FILE, "converge.svg"];

const COLUMNS: [&str; 16] = [
    "nz",
    "nkz",
    "stride",
    "absorber_per_fs",
    "reach_nm",
    "current_a_cm2",
    "uncertainty",
    "exact_a_cm2",
    "status",
    "wall_s",
    "dz_nm",
    "spacing_nm",
    "refines",
    "length_nm",
    "nr",
    "nkr",
];

fn purpose(grid: &SolvedGrid) -> &'static str {
    grid.rung_of.first().map_or("all", |knob| knob.name())
}

/// What a knob sets on this grid, and its name.
fn setting(knob: Knob, case: &Case) -> (f64, &'static str) {
    match knob {
        Knob::Cells => (case.device.length_nm() / case.grid.nz as f64, "Δz, nm"),
        Knob::Spacing => (case.resolution().spacing_nm, "spacing of the offsets, nm"),
        Knob::Reach => (case.resolution().reach_nm, "reach, nm"),
        Knob::Contacts => (case.device.length_nm(), "length with the contacts, nm"),
        Knob::Shells => (case.grid.nr as f64, "shells"),
        Knob::Kr => (case.grid.nkr as f64, "radial wave numbers"),
    }
}

/// Each grid with its status, the answer last.
fn ordered(found: &Refinement) -> Vec<(&SolvedGrid, &'static str)> {
    let Some(answer) = found.answer() else { return Vec::new() };
    let others = found.grids.iter().enumerate().filter(|(index, _)| *index != answer);
    let others = others.map(|(_, grid)| (grid, if grid.current_a_cm2.is_some() { "ok" } else { "not-converged" }));
    others.chain([(&found.grids[answer], found.status())]).collect()
}

/// The case of a grid. A mesa, whose current is the same on any shells, gets those of `radial`.
pub(crate) fn with_shells(grid: &SolvedGrid, radial: &Grid) -> Case {
    let mut case = grid.case.clone();
    case.physics.bias_v = grid.applied_bias_v;
    if case.device.wall == Wall::Mesa {
        (case.grid.nr, case.grid.nkr) = (radial.nr, radial.nkr);
    }
    case
}

/// The files of what has been found so far, with a mesa on the shells of `radial`.
pub(crate) fn files(found: &Refinement, radial: &Grid) -> Files {
    let rows = ordered(found);
    let cells = rows.iter().map(|&(solved @ SolvedGrid { case, .. }, status)| {
        let (grid, resolution) = (case.grid, case.resolution());
        let cells: [&dyn Cell; COLUMNS.len()] = [
            &grid.nz,
            &grid.nkz,
            &grid.stride,
            &resolution.absorber_per_fs,
            &resolution.reach_nm,
            &solved.current_a_cm2,
            &found.uncertainty(solved),
            &found.exact_a_cm2,
            &status,
            &solved.wall_s,
            &setting(Knob::Cells, case).0,
            &resolution.spacing_nm,
            &purpose(solved),
            &case.device.length_nm(),
            &grid.nr,
            &grid.nkr,
        ];
        cells.map(Cell::value)
    });
    let files = Files::default().table(FILES[0], store::Table::new(&COLUMNS, cells));
    let Some(&(answer, status)) = rows.last() else { return files };
    let standing = if status == "ok" { "converged" } else { "NOT converged" };
    let comment = format!("# On this grid the steady current is {standing}: {}\n\n", current_line(found, answer));
    files.text(CASE_FILE, comment + &with_shells(answer, radial).to_toml()).text(FILES[2], plot(found, answer))
}

pub(super) fn percent(share: f64) -> String {
    match 100.0 * share {
        percent if !percent.is_finite() => "unknown".into(),
        ..0.01 => "0.01%".into(),
        percent => format!("{}%", significant(percent, 2)),
    }
}

/// A current with its uncertainty and its bias.
pub(super) fn stated(current_a_cm2: Option<f64>, uncertainty: Option<f64>, bias_v: f64) -> String {
    let bias = brief(bias_v);
    match (current_a_cm2, uncertainty) {
        (Some(current), Some(share)) if share.is_finite() => {
            format!("{current:.4e} A/cm² ± {} at {bias} V", percent(share))
        }
        (Some(current), Some(_)) => format!("{current:.4e} A/cm² at {bias} V, with an unknown error"),
        (Some(current), None) => format!("{current:.6e} A/cm² at {bias} V"),
        (None, _) => format!("none was found at {bias} V"),
    }
}

fn current_line(found: &Refinement, grid: &SolvedGrid) -> String {
    stated(grid.current_a_cm2, found.uncertainty(grid), grid.case.physics.bias_v)
}

/// The table of grids, and the verdict.
pub(crate) fn summary(found: &Refinement) -> String {
    let rows = ordered(found);
    if rows.is_empty() {
        return String::new();
    }
    let mut table = TextTable::new([
        "refines",
        "nz × nkz × nr × nkr",
        "stride",
        "reach nm",
        "length nm",
        "current A/cm²",
        "uncertainty",
        "time",
    ]);
    for (solved @ SolvedGrid { case, .. }, _) in rows {
        table.row([
            purpose(solved).into(),
            case.grid.to_string(),
            case.grid.stride.to_string(),
            significant(case.resolution().reach_nm, 3),
            significant(case.device.length_nm(), 3),
            solved.current_a_cm2.map_or("-".into(), |current| format!("{current:.4e}")),
            found.uncertainty(solved).filter(|share| share.is_finite()).map_or("-".into(), percent),
            seconds(solved.wall_s),
        ]);
    }
    format!("{table}\n{}", verdict(found))
}

/// The answer, with what it does not cover.
pub(crate) fn verdict(found: &Refinement) -> String {
    let answer = found.answer().map(|index| format!("current   {}", current_line(found, &found.grids[index])));
    answer.into_iter().chain(caveats(found)).collect::<Vec<_>>().join("\n")
}

/// The lines that follow the answer's current.
pub(crate) fn caveats(found: &Refinement) -> Vec<String> {
    let (Some(answer), mut lines) = (found.answer().map(|index| &found.grids[index]), Vec::new()) else {
        return Vec::new();
    };
    if let Some(errors) = &answer.errors {
        let part = |(knob, share): (Knob, f64)| format!("{} {:+.1}%", knob.name(), 100.0 * share);
        let parts: Vec<_> = errors.largest_corrections().map(part).collect();
        lines.push(format!("refining  may move it by {}", parts.join(", ")));
    }
    if let (Some(exact), Some(current)) = (found.exact_a_cm2, answer.current_a_cm2) {
        let gap = (exact != 0.0).then(|| format!("; ours is {:+.1}% from it", 100.0 * (current / exact - 1.0)));
        lines.push(format!("exact     {exact:.4e} A/cm² by Tsu and Esaki's formula{}", gap.unwrap_or_default()));
    }
    if found.floor_a_cm2 > answer.current_a_cm2.unwrap_or(f64::INFINITY).abs() {
        lines.push(format!(
            "note      nothing drives a current, so the uncertainty is a share of {:.1e} A/cm², and the grid may not \
             serve under a bias; set physics.bias_v",
            found.floor_a_cm2
        ));
    }
    lines
}

/// Why the accuracy was not met, if it was not.
pub(crate) fn shortfall(found: &Refinement) -> Option<String> {
    let cause = match found.stop.as_ref()? {
        Stop::Budget => "the budget ran out, or would have on the next grid; raise --budget or --accuracy".to_owned(),
        Stop::Memory(refusal) => format!("the memory ran out: {}", refusal.split(';').next().unwrap_or_default()),
        Stop::Limit => "refining further would go past the limits of a grid or of its contacts".to_owned(),
        Stop::NoSteadyState => {
            "no steady state was found on one grid; the current may oscillate, which `wigner sweep --hold` shows"
                .to_owned()
        }
        Stop::NoEquilibrium => "Newton's method found no equilibrium f0 on one grid".to_owned(),
        Stop::Failed(error) => error.to_string(),
    };
    Some(format!("the current is not known to {}%: {cause}", brief((1e14 * found.accuracy).round() / 1e12)))
}

/// The current against each knob, on the grids that were solved for its sake.
fn plot(found: &Refinement, answer: &SolvedGrid) -> String {
    let kilo = |grid: &SolvedGrid| grid.current_a_cm2.map_or(f64::NAN, |current| current / 1e3);
    let panel = |knob: Knob| {
        let (x, label) = setting(knob, &answer.case);
        let rungs = found.grids.iter().filter(|grid| grid.rung_of.contains(&knob));
        let mut ladder: Vec<_> = rungs.map(|grid| (setting(knob, &grid.case).0, kilo(grid))).collect();
        ladder.sort_by(|a, b| a.0.total_cmp(&b.0));
        let (y, half) = (kilo(answer), answer.own_uncertainty() * found.size_a_cm2(answer) / 1e3);
        let mut panel = Panel::new("", Axis::log(label), Axis::linear("current density, kA/cm²"))
            .with(Series::new("cheap grids that differ in this alone", Style::nth(0).marked(Marker::Circle), ladder))
            .with(Series::new("", Style::line(INK), [(x, y - half), (x, y + half)]))
            .with(Series::new("the answer", Style::line(INK).scattered().marked(Marker::Diamond), [(x, y)]));
        panel.levels.extend(found.exact_a_cm2.map(|exact| Level::target(exact / 1e3, "Tsu and Esaki")));
        panel
    };
    let turned = Knob::ALL.into_iter().filter(|knob| found.grids.iter().any(|grid| grid.rung_of.contains(knob)));
    Figure::new(format!("{}: {}", answer.case.name, current_line(found, answer)), turned.map(panel).collect()).svg()
}
