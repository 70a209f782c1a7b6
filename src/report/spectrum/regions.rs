//! The spectrum over each method's stability region.

use serde::Deserialize;
use wigner_integrators::Method;
use wigner_integrators::analysis::Stability;

use crate::race::region::{Region, View};
use crate::report::plot::{Area, Axis, Figure, INK, MUTED, Marker, Panel, Series, Style};
use crate::report::table::significant;
use crate::store::Sheet;
use crate::{Result, notice};

/// Values are called eigenvalues if no residual is above this share of the spectral radius.
const CONVERGED: f64 = 1e-8;

/// A row of `spectrum.csv` or `ritz.csv`.
#[derive(Default, Deserialize)]
#[serde(default)]
struct Value {
    re: f64,
    im: f64,
    residual: f64,
}

/// A row of `stability.csv`.
#[derive(Default, Deserialize)]
#[serde(default)]
struct StepLimit {
    method: String,
    dt_limit: Option<f64>,
    rhs_per_fs: f64,
    limiting_re: f64,
    limiting_im: f64,
}

/// The plot of [the tables](super::TABLES) of this case and start: a panel for each method that has a longest stable
/// step, with its region divided by that step.
pub(crate) fn figure(
    [values, short_run, limits]: &[Sheet; 3],
    methods: &[&dyn Method],
    case_and_start: [&str; 2],
    unit: Option<&str>,
) -> Result<Figure> {
    let (values, short_run): (Vec<Value>, Vec<Value>) = (values.parse()?, short_run.parse()?);
    let radius = values.iter().chain(&short_run).map(|value| value.re.hypot(value.im)).fold(0.0, f64::max);
    let size = Some(radius).filter(|radius| radius.is_normal()).unwrap_or(1.0);
    // It reaches far to the left, where a region may stretch and the spectrum does not.
    let view = View { left: -2.6 * size, right: 0.5 * size, height: 1.35 * size };
    let per_unit = unit.map_or(String::new(), |unit| format!(", 1/{unit}"));
    let mut blank = Panel::new(
        "",
        Axis::linear(format!("Re λ{per_unit}")).between(view.left, view.right),
        Axis::linear(format!("Im λ{per_unit}")).between(-view.height, view.height),
    );
    let name =
        if values.iter().all(|value| value.residual <= CONVERGED * size) { "eigenvalues" } else { "Ritz values" };
    for (label, colour, cloud) in [("Ritz values of the short run", MUTED, &short_run), (name, INK, &values)] {
        let (style, points) = (Style::line(colour).scattered().marked(Marker::Dot), cloud.iter().map(|v| (v.re, v.im)));
        blank.series.extend((!cloud.is_empty()).then(|| Series::new(label, style, points)));
    }

    let mut panels = Vec::new();
    for limit in limits.parse::<StepLimit>()? {
        let (Some(step), name) = (limit.dt_limit, limit.method.as_str()) else { continue };
        let method = methods.iter().find(|method| method.info().name == name);
        let Some(stability) = method.and_then(|&method| Stability::of(method)) else {
            notice::warn(format_args!("{name} is left out: its region needs a built-in method or its file"));
            continue;
        };
        // The spectrum's radius comes along, since a method may choose its stages by it.
        let region = Region::trace(view, (125, 100), |z| stability.growth(step, &[z, (-radius, 0.0)])[0]);
        let (mut panel, colour) = (blank.clone(), Style::of_method(name).colour);
        let [step, rate] = [step, limit.rhs_per_fs].map(|value| significant(value, 3));
        panel.title = match unit {
            Some(unit) => format!("{name}: step {step} {unit}, {rate} rhs/{unit}"),
            None => format!("{name}: step {step}, {rate} rhs/time"),
        };
        panel.areas = region.outlines.into_iter().map(|outline| Area::tinted(colour, outline)).collect();
        let (re, im) = (limit.limiting_re, limit.limiting_im);
        let ring = Style::line(INK).scattered().marked(Marker::Diamond).hollow();
        panels.push(panel.with(Series::new("sets the limit", ring, [(re, im), (re, -im)])));
    }
    let title = super::title(case_and_start);
    Ok(match panels.is_empty() {
        true => Figure::new(title, vec![blank]),
        false => Figure::new(format!("{title}, over the stability regions"), panels),
    })
}
