//! A run against time.

use super::tables::Sample;
use crate::race::run::Step;
use crate::report::plot::{Axis, Figure, INK, Marker, Panel, Series, Style};

/// Time is drawn logarithmically when half of the points lie within this first part of the run.
const CROWDED: f64 = 0.01;
/// Up to this many components get a panel each.
const MOST_PANELS: usize = 9;

fn time_axis(label: &str, times: &[f64]) -> Axis {
    let crowded = times.last().is_some_and(|end| (0.0..CROWDED * end).contains(&times[times.len() / 2]));
    if crowded { Axis::log(label) } else { Axis::linear(label) }
}

pub(super) fn current(title: &str, series: &[Sample]) -> String {
    let panel = |name: &str, unit: &str, value: fn(&Sample) -> Option<f64>| {
        let points = series.iter().filter_map(|sample| Some((sample.t, value(sample)?)));
        Panel::new(name, Axis::linear("t, fs"), Axis::linear(unit)).with(Series::new("", Style::nth(0), points))
    };
    let panels = vec![
        panel("Current, averaged over the device", "current, A/cm²", |sample| sample.current),
        panel("Electrons in the device", "electrons", |sample| sample.electrons),
    ];
    Figure::new(title, panels).svg()
}

/// The components that are `shown`, or the norm if there are none.
pub(super) fn solution(title: &str, series: &[Sample], shown: &[usize]) -> String {
    let time = time_axis("t", &series.iter().map(|sample| sample.t).collect::<Vec<_>>());
    let panel = |label: &str| Panel::new("", time.clone(), Axis::linear(label));
    let component = |index: usize| {
        let points = series.iter().filter_map(|sample| Some((sample.t, *sample.components.get(index)?)));
        Series::new("", Style::nth(index), points)
    };
    let panels = match shown.len() {
        0 => {
            let points = series.iter().filter_map(|sample| Some((sample.t, sample.norm?)));
            vec![panel("norm of y").with(Series::new("", Style::nth(0), points))]
        }
        count @ ..=MOST_PANELS => {
            (0..count).map(|index| panel(&format!("y{}", shown[index] + 1)).with(component(index))).collect()
        }
        count => vec![(0..count).map(component).fold(panel("each component of y"), Panel::with)],
    };
    Figure::new(title, panels).svg()
}

pub(super) fn steps(title: &str, method: &str, steps: &[Step], unit: Option<&str>) -> String {
    let (mut accepted, mut rejected, mut last_length) = (Vec::new(), Vec::new(), f64::NAN);
    for step in steps {
        // A rejected step of unknown length is marked at the length of the step before it.
        last_length = step.h.unwrap_or(last_length);
        if step.rejected { &mut rejected } else { &mut accepted }.push((step.t, last_length));
    }
    let [t, h] = ["t", "step"].map(|name| unit.map_or(name.into(), |unit| format!("{name}, {unit}")));
    let times: Vec<f64> = accepted.iter().map(|point| point.0).collect();
    let mut panel = Panel::new("", time_axis(&t, &times), Axis::log(&h));
    panel.series.push(Series::new("accepted", Style::line(Style::of_method(method).colour), accepted));
    if !rejected.is_empty() {
        panel.series.push(Series::new("rejected", Style::line(INK).marked(Marker::Cross).scattered(), rejected));
    }
    Figure::new(format!("{title}: the step size"), vec![panel]).svg()
}
