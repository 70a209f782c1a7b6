//! The spectrum over each method's stability region.

use rayon::prelude::*;
use wigner_integrators::Method;
use wigner_integrators::analysis::{Complex, Limit, RitzValue, Stability};

use crate::report::plot::{Area, Axis, Figure, INK, MUTED, Marker, Panel, Series, Style};
use crate::report::table::significant;
use crate::study::spectrum::Spectrum;
use crate::{Result, interrupt};

/// The view, in spectral radii. It reaches far to the left, where a region may stretch and the spectrum does not.
const LEFT: f64 = -2.6;
const RIGHT: f64 = 0.5;
const HEIGHT: f64 = 1.35;
/// The samples of the upper half of the view. The lower half is its mirror image.
const COLUMNS: usize = 125;
const ROWS: usize = 100;

/// One panel for each method, with its region divided by its longest stable step.
pub(super) fn figure(spectrum: &Spectrum, methods: &[Box<dyn Method>]) -> Result<Figure> {
    let radius = Some(spectrum.radius()).filter(|radius| radius.is_normal()).unwrap_or(1.0);
    let unit = spectrum.unit.map_or(String::new(), |unit| format!(", 1/{unit}"));
    let blank = Panel::new(
        "",
        Axis::linear(format!("Re λ{unit}")).between(LEFT * radius, RIGHT * radius),
        Axis::linear(format!("Im λ{unit}")).between(-HEIGHT * radius, HEIGHT * radius),
    );
    let mut panels = Vec::new();
    for prediction in &spectrum.predictions {
        interrupt::check()?;
        let method = methods.iter().find(|method| method.info().name == prediction.method);
        let stability = method.and_then(|method| Stability::of(&**method));
        let (Some(stability), Some(limit)) = (stability, prediction.limit) else { continue };
        let mut panel = with_values(blank.clone(), spectrum);
        let (step, rate) = (significant(limit.step, 3), significant(super::rhs_rate(limit), 3));
        panel.title = match spectrum.unit {
            Some(unit) => format!("{}: step {step} {unit}, {rate} rhs/{unit}", prediction.method),
            None => format!("{}: step {step}, {rate} rhs/time", prediction.method),
        };
        let colour = Style::of_method(prediction.method).colour;
        panel.areas =
            region(stability, limit, radius).into_iter().map(|outline| Area::tinted(colour, outline)).collect();
        let (re, im) = limit.eigenvalue;
        let ring = Style::line(INK).scattered().marked(Marker::Diamond).hollow();
        panels.push(panel.with(Series::new("sets the limit", ring, [(re, im), (re, -im)])));
    }
    if panels.is_empty() {
        return Ok(Figure::new(super::title(spectrum), vec![with_values(blank, spectrum)]));
    }
    Ok(Figure::new(format!("{}, over the stability regions", super::title(spectrum)), panels))
}

fn with_values(mut panel: Panel, spectrum: &Spectrum) -> Panel {
    let mut add = |label: &str, colour, values: &[RitzValue]| {
        let style = Style::line(colour).scattered().marked(Marker::Dot);
        panel.series.push(Series::new(label, style, values.iter().map(|ritz| ritz.value)));
    };
    if spectrum.has_long_run() {
        add("Ritz values of the short run", MUTED, &spectrum.ritz);
    }
    add(if spectrum.eigenvalues.is_some() { "eigenvalues" } else { "Ritz values" }, INK, spectrum.best());
    panel
}

/// The outlines of where one more eigenvalue could lie with the step still stable.
fn region(stability: Stability, limit: Limit, radius: f64) -> Vec<Vec<Complex>> {
    let rise = HEIGHT * radius / (ROWS - 1) as f64;
    let re = |column: f64| radius * (LEFT + (RIGHT - LEFT) * column / (COLUMNS - 1) as f64);
    let stable_stretches = |row: usize| -> Vec<(f64, f64)> {
        // The spectrum's radius comes along, since a method may choose its stages by it.
        let growth =
            |column| stability.growth(limit.step, &[(re(column as f64), row as f64 * rise), (-radius, 0.0)])[0];
        let excess: Vec<f64> = (0..COLUMNS).map(|column| growth(column).min(1e3) - 1.0).collect();
        let crossings = excess.windows(2).enumerate().filter(|(_, pair)| (pair[0] <= 0.0) != (pair[1] <= 0.0));
        let mut ends: Vec<f64> = (excess[0] <= 0.0).then_some(re(0.0)).into_iter().collect();
        ends.extend(crossings.map(|(column, pair)| re(column as f64 + pair[0] / (pair[0] - pair[1]))));
        ends.push(RIGHT * radius);
        ends.as_chunks().0.iter().map(|&[from, to]| (from, to)).collect()
    };
    let upper = stack((0..ROWS).into_par_iter().map(stable_stretches).collect(), rise);
    let lower = upper.iter().map(|outline| outline.iter().map(|&(re, im)| (re, -im)).collect());
    upper.iter().cloned().chain(lower).collect()
}

/// Joins the stretches of successive rows into polygons. Where a stretch forks, each branch starts from its parent row.
fn stack(rows: Vec<Vec<(f64, f64)>>, rise: f64) -> Vec<Vec<Complex>> {
    // A pile holds (row, from, to) for each of its rows.
    let mut piles: Vec<Vec<(f64, f64, f64)>> = Vec::new();
    for (row, stretches) in rows.iter().enumerate().map(|(row, stretches)| (row as f64, stretches)) {
        for &(from, to) in stretches {
            let overlaps = |other: (f64, f64)| other.0 <= to && from <= other.1;
            let under = piles.iter_mut().find_map(|pile| {
                let &(top, left, right) = pile.last()?;
                let branches = stretches.iter().filter(|other| other.0 <= right && left <= other.1).count();
                (top + 1.0 == row && overlaps((left, right)) && branches == 1).then_some(pile)
            });
            match under {
                Some(pile) => pile.push((row, from, to)),
                None => piles.push(vec![(row - if row > 0.0 { 1.2 } else { 0.3 }, from, to), (row, from, to)]),
            }
        }
    }
    let outline = |pile: &Vec<(f64, f64, f64)>| {
        let left = pile.iter().map(|&(row, from, _)| (from, row * rise));
        left.chain(pile.iter().rev().map(|&(row, _, to)| (to, row * rise))).collect()
    };
    piles.iter().map(outline).collect()
}
