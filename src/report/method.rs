//! The files and the summary of `method`.

use std::fmt;

use super::plot::{Area, Axis, Figure, INK, MUTED, Marker, Panel, Series, Style};
use crate::race::method::MethodAnalysis;
use crate::store::{Cell, Files, Table};

const HEADER: [&str; 13] = [
    "name",
    "stages",
    "order",
    "embedded_order",
    "error_constant",
    "real_interval",
    "imaginary_interval",
    "family",
    "a_stable",
    "l_stable",
    "stiffly_accurate",
    "first_same_as_last",
    "dense_order",
];

pub(crate) fn files(method: &MethodAnalysis) -> Files {
    let MethodAnalysis { info, analysis: found, file, .. } = method;
    let row: [&dyn Cell; HEADER.len()] = [
        &info.name,
        &found.stages,
        &found.order,
        &found.embedded_order,
        &found.error_constant,
        &found.real_interval,
        &found.imaginary_interval,
        &info.family().name(),
        &found.a_stable,
        &found.l_stable,
        &found.stiffly_accurate,
        &found.first_same_as_last,
        &found.dense_order,
    ];
    let files = Files::default().table("method.csv", Table::new(&HEADER, [row]));
    files.text("method.toml", file.clone()).text("stability.svg", figure(info.name, method).svg())
}

pub(crate) fn figure(name: &str, MethodAnalysis { analysis, regions, .. }: &MethodAnalysis) -> Figure {
    let titles: &[&str] = if regions.len() == 2 { &["explicit half", "stiff half"] } else { &[""] };
    let panels = regions.iter().zip(titles).map(|(region, &title)| {
        let view = region.view;
        let across = Axis::linear("Re hλ").between(view.left, view.right);
        let mut panel = Panel::new(title, across, Axis::linear("Im hλ").between(-view.height, view.height));
        let colour = Style::of_method(name).colour;
        panel.areas = region.outlines.iter().map(|outline| Area::tinted(colour, outline.clone())).collect();
        (panel.with(Series::new("", Style::line(MUTED), [(view.left, 0.0), (view.right, 0.0)]))).with(Series::new(
            "",
            Style::line(MUTED),
            [(0.0, -view.height), (0.0, view.height)],
        ))
    });
    let mut figure = Figure::new(format!("{name}: stable where shaded"), panels.collect());
    let (real, imaginary) = (analysis.real_interval, analysis.imaginary_interval);
    if real.is_finite() || imaginary.is_finite() {
        let ends = [(-real, 0.0), (0.0, imaginary), (0.0, -imaginary)];
        let style = Style::line(INK).scattered().marked(Marker::Diamond);
        figure.panels[0].series.push(Series::new("ends of the intervals", style, ends));
    }
    // Both axes get the same scale.
    figure.square = true;
    figure
}

impl fmt::Display for MethodAnalysis {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let (found, is_pair) = (&self.analysis, self.regions.len() == 2);
        let (explicit, stiff) = if is_pair { (", of the explicit half", ", of the stiff half") } else { ("", "") };
        let interval = |length: f64| if length.is_finite() { format!("{length:.5}") } else { "unbounded".into() };
        let answer = |yes: bool| if yes { "yes" } else { "no" };
        let conditions = match (is_pair, found.linear_stiff) {
            (true, true) => ", with the coupling conditions for a linear stiff part",
            (true, false) => ", with the coupling conditions",
            _ => "",
        };
        let limit = found.first_failure.clone().unwrap_or("no higher order is looked for".into());
        let lines = [
            ("family", self.info.family().name().to_owned()),
            ("stages", found.stages.to_string()),
            ("order", format!("{}{conditions}; {limit}", found.order)),
            ("embedded order", found.embedded_order.map_or("none: fixed steps only".into(), |order| order.to_string())),
            (
                "interpolant order",
                found.dense_order.map_or("not given: one is derived".into(), |order| order.to_string()),
            ),
            ("error constant", format!("{:.5e}{explicit}", found.error_constant)),
            ("real interval", interval(found.real_interval) + explicit),
            ("imaginary interval", interval(found.imaginary_interval) + explicit),
            ("A-stable", format!("{}{stiff}", answer(found.a_stable))),
            ("L-stable", format!("{}{stiff}", answer(found.l_stable))),
            ("stiffly accurate", format!("{}{stiff}", answer(found.stiffly_accurate))),
            ("first same as last", answer(found.first_same_as_last).into()),
        ];
        write!(formatter, "{}: {}", self.info.name, self.info.summary)?;
        lines.iter().try_for_each(|(name, value)| write!(formatter, "\n  {name:<20}{value}"))
    }
}
