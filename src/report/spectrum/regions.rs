//! The spectrum over each method's stability region.

use wigner_integrators::analysis::RitzValue;

use crate::race::spectrum::Spectrum;
use crate::report::plot::{Area, Axis, Figure, INK, MUTED, Marker, Panel, Series, Style};
use crate::report::table::significant;

/// One panel for each method, with its region divided by its longest stable step.
pub(super) fn figure(spectrum: &Spectrum) -> Figure {
    let view = spectrum.view();
    let unit = spectrum.unit.map_or(String::new(), |unit| format!(", 1/{unit}"));
    let blank = Panel::new(
        "",
        Axis::linear(format!("Re λ{unit}")).between(view.left, view.right),
        Axis::linear(format!("Im λ{unit}")).between(-view.height, view.height),
    );
    let mut panels = Vec::new();
    for prediction in &spectrum.predictions {
        let (Some(region), Some(limit)) = (&prediction.region, prediction.limit) else { continue };
        let mut panel = with_values(blank.clone(), spectrum);
        let (step, rate) = (significant(limit.step, 3), significant(super::rhs_rate(limit), 3));
        panel.title = match spectrum.unit {
            Some(unit) => format!("{}: step {step} {unit}, {rate} rhs/{unit}", prediction.method),
            None => format!("{}: step {step}, {rate} rhs/time", prediction.method),
        };
        let colour = Style::of_method(prediction.method).colour;
        panel.areas = region.outlines.iter().map(|outline| Area::tinted(colour, outline.clone())).collect();
        let (re, im) = limit.eigenvalue;
        let ring = Style::line(INK).scattered().marked(Marker::Diamond).hollow();
        panels.push(panel.with(Series::new("sets the limit", ring, [(re, im), (re, -im)])));
    }
    if panels.is_empty() {
        return Figure::new(super::title(spectrum), vec![with_values(blank, spectrum)]);
    }
    Figure::new(format!("{}, over the stability regions", super::title(spectrum)), panels)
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
