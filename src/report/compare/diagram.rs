//! Work-precision diagrams.

use wigner_integrators::Status;

use crate::report::plot::{Axis, Figure, MUTED, Marker, Panel, Series, Style};
use crate::study::Timing;
use crate::study::compare::{Heat, Results};

/// What lies along the horizontal axis.
#[derive(Clone, Copy)]
pub(super) enum Cost {
    Time,
    Evaluations,
}

impl Cost {
    fn of(self, run: &Timing) -> f64 {
        match self {
            Self::Time => run.wall_s(),
            Self::Evaluations => {
                (run.outcome.work.rhs_evals + run.outcome.work.jac_vecs).max(run.outcome.steps).max(1) as f64
            }
        }
    }

    fn label(self) -> &'static str {
        match self {
            Self::Time => "wall time, s",
            Self::Evaluations => "right-hand sides and Jacobian products",
        }
    }

    pub fn caption(self) -> &'static str {
        match self {
            Self::Time => {
                "Lower left is better. Above the top line are the runs with no usable result, each at the cost of its \
                 whole interval at the pace that it kept. A method with two ladders has its tolerances dashed."
            }
            Self::Evaluations => {
                "The same runs by their evaluations, which leave out solves and vector work. A split that only solves \
                 counts one for each step."
            }
        }
    }
}

/// The error against the cost, with one panel for each start.
pub(super) fn figure(results: &Results, cost: Cost) -> Figure {
    let usable: Vec<_> = results.runs.iter().filter_map(|run| Some((cost.of(run), usable_error(run)?))).collect();
    let (least, most) = bounds(usable.iter().map(|point| point.1).chain([results.accuracy]));
    let floor = bounds(results.heats.iter().map(|heat| heat.reference_error)).0;
    let (bottom, top) = (least.max(floor / 10.0) / 3.0, 3.0 * most);
    let decades = (top / bottom).log10();
    let costs = if usable.is_empty() {
        bounds(results.runs.iter().map(|run| cost.of(run)))
    } else {
        bounds(usable.iter().map(|point| point.0))
    };
    let frame = Frame { cost, bottom, top, lane: 10f64.powf(0.045 * decades), costs: (costs.0 / 1.3, costs.1 * 1.3) };
    let mut panels: Vec<_> = results.heats.iter().map(|heat| frame.panel(results, heat)).collect();
    let occurs = |over: bool| results.runs.iter().any(|run| usable_error(run).is_none() && is_over(run) == over);
    for (over, label) in [(false, "diverged, failed or error over 1"), (true, "over budget")] {
        if let Some(panel) = panels.last_mut().filter(|_| occurs(over)) {
            panel.series.push(Series::new(label, lost(Style::line(MUTED), over), []));
        }
    }
    let mut figure = Figure::new(format!("{}: error at the end time against cost", results.case), panels);
    figure.shared_axes = true;
    figure.panel_size.1 = 440.0;
    figure
}

/// What all panels share.
struct Frame {
    cost: Cost,
    /// The range of errors. Lost runs lie above it, in two lanes that are each this factor high.
    bottom: f64,
    top: f64,
    lane: f64,
    costs: (f64, f64),
}

impl Frame {
    fn panel(&self, results: &Results, heat: &Heat) -> Panel {
        let errors = Axis::log("relative error").between(self.bottom, self.top * self.lane.powi(2)).ticked_to(self.top);
        let mut panel = Panel::new(&heat.initial, Axis::log(self.cost.label()), errors);
        panel.levels = vec![
            (results.accuracy, "accuracy".into()),
            (heat.reference_error, "reference".into()),
            (self.top, String::new()),
        ];
        let runs: Vec<_> = results.runs.iter().filter(|run| run.initial == heat.initial).collect();
        for runs in runs.chunk_by(|a, b| a.method == b.method) {
            self.add_method(&mut panel, runs);
        }
        panel
    }

    fn add_method(&self, panel: &mut Panel, runs: &[&Timing]) {
        let (name, style) = (runs[0].method, Style::of_method(runs[0].method));
        for (index, ladder) in runs.chunk_by(|a, b| a.dt().is_some() == b.dt().is_some()).enumerate() {
            let setting = |run: &Timing| run.dt().or(run.tol()).unwrap_or(0.0);
            let mut ladder = ladder.to_vec();
            ladder.sort_by(|a, b| setting(b).total_cmp(&setting(a)));
            let point = |run: &&Timing| Some((self.cost.of(run), usable_error(run)?.max(self.bottom * 1.5)));
            let style = if index == 0 { style } else { style.dashed().hollow() };
            panel.series.push(Series::new(name, style, ladder.iter().filter_map(point)));
        }
        for (over, lane) in [(false, 1.45), (true, 0.55)] {
            let lost_runs = runs.iter().filter(|run| usable_error(run).is_none() && is_over(run) == over);
            let place = |run: &&Timing| {
                let whole = self.cost.of(run) * run.t_end / run.outcome.t.max(f64::MIN_POSITIVE);
                (whole.clamp(self.costs.0, self.costs.1), self.top * self.lane.powf(lane))
            };
            panel.series.push(Series::new("", lost(style, over), lost_runs.map(place)));
        }
    }
}

fn usable_error(run: &Timing) -> Option<f64> {
    run.error.filter(|&error| error <= 1.0)
}

fn is_over(run: &Timing) -> bool {
    run.outcome.status == Status::OverBudget
}

fn lost(style: Style, over_budget: bool) -> Style {
    style.scattered().marked(if over_budget { Marker::Onward } else { Marker::Cross })
}

fn bounds(values: impl Iterator<Item = f64>) -> (f64, f64) {
    values.map(|value| (value, value)).reduce(|a, b| (a.0.min(b.0), a.1.max(b.1))).unwrap_or((1.0, 1.0))
}
