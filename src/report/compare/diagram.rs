//! Work-precision diagrams.

use wigner_integrators::Status;

use crate::race::Timing;
use crate::race::compare::{Heat, Results};
use crate::report::plot::{Axis, Figure, MUTED, Marker, Owner, Panel, Series, Style};
use crate::report::table::seconds;

/// So many methods stand out in each panel.
const LEADERS: usize = 3;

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
                "Lower left is better. The fastest three are bold, and a point shows its setting when you point at it. A \
                 method with two ladders has its tolerances dashed. Above the top line are the runs that diverged (×) \
                 or ran out of budget (>), each at the cost of its whole interval at the rate that it kept."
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
    let usable: Vec<_> = results
        .runs
        .iter()
        .filter(|run| run.outrun_by.is_none())
        .filter_map(|run| Some((cost.of(run), usable_error(run)?)))
        .collect();
    let (least, most) = bounds(usable.iter().map(|point| point.1).chain([results.accuracy]));
    let floor = bounds(results.heats.iter().map(|heat| heat.reference_error)).0;
    // One run far below the accuracy would squeeze the part that decides.
    let deepest = if results.whole_ladder { floor / 10.0 } else { 1e-3 * results.accuracy };
    let (bottom, top) = (least.max(deepest) / 3.0, 3.0 * most);
    let decades = (top / bottom).log10();
    let costs = if usable.is_empty() {
        bounds(results.runs.iter().map(|run| cost.of(run)))
    } else {
        bounds(usable.iter().map(|point| point.0))
    };
    let frame = Frame { cost, bottom, top, lane: 10f64.powf(0.045 * decades), costs: (costs.0 / 1.3, costs.1 * 1.3) };
    let mut panels: Vec<_> = results.heats.iter().map(|heat| frame.panel(results, heat)).collect();
    let occurs = |over: bool| results.runs.iter().any(|run| is_lost(run, over));
    for (over, label) in [(false, "diverged, failed or error over 1"), (true, "over budget")] {
        if let Some(panel) = panels.last_mut().filter(|_| occurs(over)) {
            panel.series.push(Series::new(label, lost(Style::line(MUTED), over), []));
        }
    }
    let mut figure =
        Figure::new(format!("{}: {} against cost", results.case, super::ranking::error_name(results.measure)), panels);
    figure.shared_axes = true;
    // One width suits a phone, and three fit a desktop.
    figure.panel_size = (if figure.panels.len() == 1 { 520.0 } else { 380.0 }, 440.0);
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
        panel.levels.retain(|level| level.0 >= self.bottom && (results.whole_ladder || level.1 != "reference"));
        let leaders =
            &heat.standings[..heat.standings.iter().take(LEADERS).filter(|standing| standing.rank.is_some()).count()];
        let owner = |name: &str| {
            let index = results.families.iter().position(|method| method.0 == name).unwrap_or(0);
            let leads = leaders.is_empty() || leaders.iter().any(|leader| leader.method == name);
            Owner { index, family: results.families[index].1, leads }
        };
        for &(name, _) in &results.families {
            let own = |run: &&Timing| run.initial == heat.initial && run.method == name && run.outrun_by.is_none();
            self.add_method(&mut panel, name, owner(name), &results.runs.iter().filter(own).collect::<Vec<_>>());
        }
        for (leader, run) in leaders.iter().filter_map(|leader| Some((leader, leader.run.as_ref()?))) {
            let label = format!("{}, {}", leader.method, seconds(run.wall_s()));
            panel.key.push(Series::new(label, Style::of_method(leader.method), []).of(owner(leader.method)));
        }
        panel
    }

    fn add_method(&self, panel: &mut Panel, name: &str, owner: Owner, runs: &[&Timing]) {
        let style = Style::of_method(name);
        let mut add = |label: &str, style: Style, owner: Owner, placed: Vec<((f64, f64), &Timing)>| {
            let tips = placed.iter().map(|(_, run)| tip(run)).collect();
            panel
                .series
                .push(Series { tips, ..Series::new(label, style, placed.iter().map(|placed| placed.0)).of(owner) });
        };
        let has_steps = runs.iter().any(|run| run.dt().is_some());
        for fixed in [true, false].into_iter().filter(|&fixed| has_steps || !fixed) {
            let setting = |run: &Timing| run.dt().or(run.tol()).unwrap_or(0.0);
            let mut ladder: Vec<&Timing> = runs.iter().copied().filter(|run| run.dt().is_some() == fixed).collect();
            ladder.sort_by(|a, b| setting(b).total_cmp(&setting(a)));
            let point = |run| Some(((self.cost.of(run), usable_error(run)?.max(self.bottom * 1.5)), run));
            let style = if fixed || !has_steps { style } else { style.dashed().hollow() };
            add(name, style, owner, ladder.into_iter().filter_map(point).collect());
        }
        for (over, lane) in [(false, 1.45), (true, 0.55)] {
            let place = |run: &Timing| {
                let whole = self.cost.of(run) / run.reached.max(f64::MIN_POSITIVE);
                (whole.clamp(self.costs.0, self.costs.1), self.top * self.lane.powf(lane))
            };
            let placed = runs.iter().filter(|run| is_lost(run, over)).map(|&run| (place(run), run));
            add("", lost(style, over), Owner { leads: false, ..owner }, placed.collect());
        }
    }
}

fn tip(run: &Timing) -> String {
    let ending = run.error.map_or(run.status().into(), |error| format!("error {error:.1e}"));
    format!("{} at {}: {ending}, {}", run.method, super::ranking::setting(run), seconds(run.wall_s()))
}

fn usable_error(run: &Timing) -> Option<f64> {
    run.error.filter(|&error| error <= 1.0)
}

fn is_lost(run: &Timing, over_budget: bool) -> bool {
    usable_error(run).is_none() && run.outrun_by.is_none() && (run.outcome.status == Status::OverBudget) == over_budget
}

fn lost(style: Style, over_budget: bool) -> Style {
    style.scattered().marked(if over_budget { Marker::Onward } else { Marker::Cross })
}

fn bounds(values: impl Iterator<Item = f64>) -> (f64, f64) {
    values.map(|value| (value, value)).reduce(|a, b| (a.0.min(b.0), a.1.max(b.1))).unwrap_or((1.0, 1.0))
}
