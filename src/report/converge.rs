//! A refinement of the grid: `converge.csv`, `converged.toml`, the plot and the verdict.

use super::plot::{Axis, Figure, INK, Level, Marker, Panel, Series, Style};
use super::table::{Table, seconds, significant};
use crate::diode::case::Case;
use crate::diode::model::{BiasAcross, Wall};
use crate::diode::study::converge::{Knob, Refinement, Row, Stop};
use crate::store::{self, Cell, Files};
use crate::text::brief;

const COLUMNS: [&str; 13] = [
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
];

pub(crate) fn knob_name(knob: Knob) -> &'static str {
    match knob {
        Knob::Cells => "cells",
        Knob::Spacing => "spacing",
        Knob::Reach => "reach",
        Knob::Absorber => "absorber",
    }
}

fn dz_nm(case: &Case) -> f64 {
    case.device.length_nm() / case.grid.nz as f64
}

/// Each row with its status, the answer last.
fn ordered(found: &Refinement) -> Vec<(&Row, &'static str)> {
    let Some(answer) = found.answer() else { return Vec::new() };
    let others = found.rows.iter().enumerate().filter(|(index, _)| *index != answer);
    let others = others.map(|(_, row)| (row, if row.current_a_cm2.is_some() { "ok" } else { "not-converged" }));
    others.chain([(&found.rows[answer], found.status())]).collect()
}

/// The files of what has been found so far.
pub(crate) fn files(found: &Refinement) -> Files {
    let rows = ordered(found);
    let cells = rows.iter().map(|&(row, status)| {
        let (grid, resolution) = (row.case.grid, row.case.resolution());
        let cells: [Box<dyn Cell>; 13] = [
            Box::new(grid.nz),
            Box::new(grid.nkz),
            Box::new(grid.stride),
            Box::new(resolution.absorber_per_fs),
            Box::new(resolution.reach_nm),
            Box::new(row.current_a_cm2),
            Box::new(found.uncertainty(row)),
            Box::new(found.exact_a_cm2),
            Box::new(status),
            Box::new(row.wall_s),
            Box::new(dz_nm(&row.case)),
            Box::new(resolution.spacing_nm),
            Box::new(knob_name(row.knob)),
        ];
        cells
    });
    let files = Files::default().table("converge.csv", store::Table::new(&COLUMNS, cells));
    let Some(&(answer, status)) = rows.last() else { return files };
    let standing = if status == "ok" { "converged" } else { "NOT converged" };
    let comment = format!("# On this grid the steady current is {standing}: {}\n\n", current_line(found, answer));
    files.text("converged.toml", comment + &answer.case.to_toml()).text("converge.svg", plot(found, answer))
}

fn percent(share: f64) -> String {
    match 100.0 * share {
        percent if !percent.is_finite() => "unknown".into(),
        ..0.01 => "0.01%".into(),
        percent => format!("{}%", significant(percent, 2)),
    }
}

fn current_line(found: &Refinement, row: &Row) -> String {
    let bias = brief(row.case.physics.bias_v);
    match (row.current_a_cm2, found.uncertainty(row)) {
        (Some(current), Some(share)) if share.is_finite() => {
            format!("{current:.4e} A/cm² ± {} at {bias} V", percent(share))
        }
        (Some(current), _) => format!("{current:.4e} A/cm² at {bias} V, with an unknown error"),
        _ => format!("none was found at {bias} V"),
    }
}

/// The table of grids, and the verdict.
pub(crate) fn summary(found: &Refinement) -> String {
    let rows = ordered(found);
    if rows.is_empty() {
        return String::new();
    }
    let mut table = Table::new([
        "refines",
        "nz",
        "nkz",
        "stride",
        "absorber /fs",
        "reach nm",
        "current A/cm²",
        "uncertainty",
        "time",
    ]);
    for (row, _) in &rows {
        let (grid, resolution) = (row.case.grid, row.case.resolution());
        table.row([
            knob_name(row.knob).into(),
            grid.nz.to_string(),
            grid.nkz.to_string(),
            grid.stride.to_string(),
            brief(resolution.absorber_per_fs),
            significant(resolution.reach_nm, 3),
            row.current_a_cm2.map_or("-".into(), |current| format!("{current:.4e}")),
            found.uncertainty(row).filter(|share| share.is_finite()).map_or("-".into(), percent),
            seconds(row.wall_s),
        ]);
    }
    format!("{table}\n{}", verdict(found))
}

/// The answer, with what it does not cover.
pub(crate) fn verdict(found: &Refinement) -> String {
    let Some(answer @ Row { case, errors, .. }) = found.answer().map(|row| &found.rows[row]) else {
        return String::new();
    };
    let mut lines = vec![format!("current   {}", current_line(found, answer))];
    if errors.total().is_finite() {
        let parts = [errors.cells, errors.spacing, errors.reach, errors.absorber];
        let [cells, spacing, reach, absorber] = parts.map(|error| percent(found.relative(answer, error)));
        lines.push(format!("errors    Δz {cells}, spacing {spacing}, reach {reach}, absorber {absorber}"));
    }
    if let (Some(exact), Some(current)) = (found.exact_a_cm2, answer.current_a_cm2) {
        let gap = if exact == 0.0 {
            String::new()
        } else {
            format!("; ours is {:+.1}% from it", 100.0 * (current / exact - 1.0))
        };
        lines.push(format!("exact     {exact:.4e} A/cm² by Tsu and Esaki's formula{gap}"));
        lines.extend(contact_gap(case).filter(|_| exact != 0.0));
    }
    if found.floor_a_cm2 > answer.current_a_cm2.unwrap_or(f64::INFINITY).abs() {
        lines.push(format!(
            "note      nothing drives a current, so the uncertainty is a share of {:.1e} A/cm², and the grid may not \
             serve under a bias; set physics.bias_v",
            found.floor_a_cm2
        ));
    }
    if case.device.wall == Wall::Slab {
        lines.push(
            "note      a slab's current also depends on grid.nr and grid.nkr, which the uncertainty does not cover"
                .into(),
        );
    }
    lines.join("\n")
}

/// Why the converged current need not be the exact one.
fn contact_gap(case: &Case) -> Option<String> {
    let (layers, reach) = (&case.device.layers, case.resolution().reach_nm);
    let shorter = layers[0].thickness_nm.min(layers[layers.len() - 1].thickness_nm);
    let sloping = (case.physics.bias_across == BiasAcross::Device)
        .then(|| "slope under the bias (physics.bias_across = \"inner-layers\" keeps them flat)".to_owned());
    let short = (shorter < reach)
        .then(|| format!("are short ({} nm, against a reach of {reach:.0} nm)", significant(shorter, 3)));
    let causes: Vec<_> = [short, sloping].into_iter().flatten().collect();
    (!causes.is_empty()).then(|| {
        format!(
            "note      the contacts {}, which can leave a gap to the exact current that no grid closes",
            causes.join(" and ")
        )
    })
}

/// Why the accuracy was not met.
pub(crate) fn shortfall(found: &Refinement, stop: &Stop) -> String {
    let cause = match stop {
        Stop::Budget => "the budget ran out, or would have on the next grid; raise --budget or --accuracy".to_owned(),
        Stop::Memory(refusal) => format!("the memory ran out: {}", refusal.split(';').next().unwrap_or_default()),
        Stop::Limit => "the next grid would be past the limits of a case".to_owned(),
        Stop::NoSteadyState => {
            "no steady state was found on one grid; the current may oscillate, which `wigner sweep --hold` shows"
                .to_owned()
        }
        Stop::Failed(error) => error.to_string(),
    };
    format!("the current is not known to {}%: {cause}", brief((1e14 * found.accuracy).round() / 1e12))
}

/// The current against each knob. A line joins grids that differ in that knob alone.
fn plot(found: &Refinement, answer: &Row) -> String {
    let place = |row: &Row| {
        let resolution = row.case.resolution();
        [dz_nm(&row.case), resolution.spacing_nm, resolution.reach_nm, resolution.absorber_per_fs]
    };
    let kilo = |row: &Row| row.current_a_cm2.map_or(f64::NAN, |current| current / 1e3);
    let labels = ["Δz, nm", "spacing of the offsets, nm", "reach, nm", "absorber, 1/fs"];
    let panel = |(knob, label): (usize, &str)| {
        let mut panel = Panel::new("", Axis::log(label), Axis::linear("current density, kA/cm²"));
        let alike = |a: &Row, b: &Row| (0..4).all(|k| k == knob || (place(a)[k] / place(b)[k] - 1.0).abs() < 1e-9);
        for (index, first) in found.rows.iter().enumerate() {
            let mut ladder: Vec<_> =
                found.rows.iter().filter(|row| alike(row, first)).map(|row| (place(row)[knob], kilo(row))).collect();
            ladder.sort_by(|a, b| a.0.total_cmp(&b.0));
            if ladder.len() > 1 && !found.rows[..index].iter().any(|earlier| alike(earlier, first)) {
                panel.series.push(Series::new(
                    "grids that differ in this alone",
                    Style::nth(0).marked(Marker::Circle),
                    ladder,
                ));
            }
        }
        let (x, y, half) = (place(answer)[knob], kilo(answer), answer.errors.total() / 1e3);
        panel.series.push(Series::new("", Style::line(INK), [(x, y - half), (x, y + half)]));
        panel.series.push(Series::new("the answer", Style::line(INK).scattered().marked(Marker::Diamond), [(x, y)]));
        panel.levels.extend(found.exact_a_cm2.map(|exact| Level::target(exact / 1e3, "Tsu and Esaki")));
        panel
    };
    let title = format!("{}: {}", answer.case.name, current_line(found, answer));
    Figure::new(title, labels.into_iter().enumerate().map(panel).collect()).svg()
}
