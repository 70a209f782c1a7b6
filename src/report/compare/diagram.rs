//! Work-precision diagrams.

use crate::race::Measure;
use crate::race::record::{RaceStatus, Results, Timing};
use crate::report::plot::{Axis, Emphasis, Entrant, Figure, Level, MUTED, Owner, Panel, Roster, Series, Style};
use crate::report::start_heading;
use crate::report::table::seconds;
use crate::text::distinct;

/// The errors end at this share of the tightest accuracy, unless the race went down the whole ladder. One run far below
/// would squeeze the part that decides.
const DEPTH: f64 = 1e-3;
/// The runs that have no error to show lie above the others, each kind in a lane of this share of their height.
const LANE: f64 = 0.085;
const LANES: [&str; 2] = ["over budget", "diverged"];

/// A dearer run joins a method's curve only if its error is below this share of the last one's, or reaches an accuracy.
const GAIN: f64 = 0.8;

/// What lies along the horizontal axis.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Cost {
    Time,
    Evaluations,
}

impl Cost {
    pub const ALL: [Self; 2] = [Self::Time, Self::Evaluations];

    fn label(self) -> &'static str {
        match self {
            Self::Time => "wall time, s",
            Self::Evaluations => "right-hand sides and J·v",
        }
    }

    fn show(self, cost: f64) -> String {
        match self {
            Self::Time => seconds(cost),
            Self::Evaluations => format!("{cost} evaluations"),
        }
    }
}

/// The rows of a race, ready to be drawn.
pub(crate) struct Diagram<'a> {
    race: &'a Results,
    /// Those that are drawn.
    runs: Vec<&'a Timing>,
    /// Whether these are all the trials of the search, or only each method's best.
    trials: bool,
    cost: Cost,
    /// The best of many timings is lower than a single one, so a ladder that mixes them is drawn at their medians.
    by_median: bool,
    /// The least error that is drawn where it lies, if the reference resolves it.
    floor: f64,
}

impl<'a> Diagram<'a> {
    pub fn new(race: &'a Results, cost: Cost, trials: bool) -> Self {
        // A run that was stopped only because its method had a faster one says nothing.
        let runs: Vec<&Timing> = race.runs.iter().filter(|run| !run.outrun).collect();
        let repeats = distinct(runs.iter().filter(|run| run.error.is_some()).map(|run| run.repeats));
        let by_median = race.whole_ladder && repeats.len() > 1;
        let mut diagram = Self { race, runs, trials, cost, by_median, floor: f64::EPSILON };
        if !race.whole_ladder {
            diagram.floor = DEPTH * bounds(diagram.accuracies().into_iter()).0;
        }
        if !trials {
            let entries = distinct(diagram.runs.iter().map(|run| (&run.initial, &run.method)));
            diagram.runs = entries.into_iter().flat_map(|(initial, method)| diagram.front(initial, method)).collect();
        }
        diagram
    }

    /// A method's cheapest run at each error, the loosest first. If it has no error to show, the run that got furthest.
    fn front(&self, initial: &str, method: &str) -> Vec<&'a Timing> {
        let mut own: Vec<_> =
            self.runs.iter().copied().filter(|run| run.initial == initial && run.method == method).collect();
        let error = |run: &Timing| run.error.unwrap_or(f64::INFINITY);
        own.sort_by(|a, b| self.cost(a).total_cmp(&self.cost(b)).then(error(a).total_cmp(&error(b))));
        let (accuracies, mut front) = (self.accuracies(), Vec::<(&Timing, f64)>::new());
        for (run, (height, _)) in own.iter().filter_map(|&run| Some((run, self.height(run)?))) {
            let is_news = |&(last, above): &(&Timing, f64)| {
                height < GAIN * above || accuracies.iter().any(|&goal| run.hits(goal) && !last.hits(goal))
            };
            if front.last().is_none_or(is_news) {
                front.push((run, height));
            }
        }
        if front.is_empty() {
            return own.into_iter().max_by(|a, b| a.share_reached.total_cmp(&b.share_reached)).into_iter().collect();
        }
        front.into_iter().map(|point| point.0).collect()
    }

    /// The error against the cost, with one panel for each start.
    pub fn figure(&self, roster: &Roster) -> Figure {
        let frame = self.frame(roster);
        let title = format!("{}: {} against cost", self.race.case, error_name(self.race.measure));
        let panels = self.starts().into_iter().map(|initial| frame.panel(initial)).collect();
        let mut figure = Figure::new(title, panels).in_one_column();
        figure.shared_axes = true;
        let notes = [
            ("tolerances, beside fixed steps", Style::note().dashed()),
            ("another solver or preconditioner", Style::note().variant()),
            ("error at most this", Style::note().at_most().scattered()),
        ];
        for (label, style) in notes {
            let is_alike = |series: &Series| (series.style.line, series.style.remark) == (style.line, style.remark);
            if figure
                .panels
                .iter()
                .flat_map(|panel| &panel.series)
                .any(|series| is_alike(series) && !series.points.is_empty())
            {
                figure.explain(label, style);
            }
        }
        figure
    }

    pub fn caption(&self) -> String {
        let curves = match self.trials {
            true => {
                "Every trial of the search is drawn. A method with two ladders has its tolerances dashed, and a prime \
                 marks another linear solver."
            }
            false => "Each curve is a method's best time at each error; wigner report --trials draws every trial.",
        };
        match self.cost {
            Cost::Time => format!(
                "{curves} Lower left is better, and a point shows its setting when you point at it. Bold are the methods \
                 that win at some error, the paper's three and your own. The broad line is the accuracy, and the dotted \
                 one the limit of the reference. An arrow says that the error is at most this. A run that did not finish \
                 lies at the top, at the cost of its whole interval at the rate that it kept."
            ),
            Cost::Evaluations => "The same by evaluations, which leave out solves and vector work. A split that only \
                                  solves counts one for each step."
                .into(),
        }
    }

    /// The methods that lead from any start.
    pub fn all_leaders(&self) -> Vec<&'a str> {
        self.starts().into_iter().flat_map(|initial| self.leaders(initial)).collect()
    }

    fn starts(&self) -> Vec<&'a str> {
        distinct(self.race.heats.iter().map(|heat| heat.initial.as_str()))
    }

    fn accuracies(&self) -> Vec<f64> {
        self.race.accuracies().into_iter().filter(|&accuracy| accuracy > 0.0).collect()
    }

    fn cost(&self, run: &Timing) -> f64 {
        match self.cost {
            Cost::Time if self.by_median => run.wall_median_s,
            Cost::Time => run.wall_s,
            Cost::Evaluations => (run.rhs_evals + run.jac_vecs).max(run.steps).max(1) as f64,
        }
    }

    /// The cheapest run from a start that reached this error.
    fn cheapest(&self, initial: &str, error: f64) -> Option<&'a Timing> {
        let hits = self.runs.iter().copied().filter(|run| run.initial == initial && run.hits(error));
        hits.min_by(|a, b| self.cost(a).total_cmp(&self.cost(b)))
    }

    /// The methods that rank first at an accuracy, or are the cheapest at one or at any decade of the error.
    fn leaders(&self, initial: &str) -> Vec<&'a str> {
        let decades = (1..16).map(|power| 10f64.powi(-power)).filter(|&error| error >= self.floor);
        let cheapest = decades.chain(self.accuracies()).filter_map(|error| self.cheapest(initial, error));
        let firsts = self.race.heats.iter().filter(|heat| heat.initial == initial).flat_map(|heat| heat.firsts());
        distinct(firsts.chain(cheapest.map(|run| run.method.as_str())))
    }

    /// The height of a run that has an error to show, and whether the error is only known to be at most that.
    fn height(&self, run: &Timing) -> Option<(f64, bool)> {
        let (error, limit) =
            (run.error.filter(|&error| error <= 1.0)?, run.resolution().unwrap_or(0.0).max(self.floor));
        Some((error.max(limit), error < limit))
    }

    fn frame(&'a self, roster: &'a Roster) -> Frame<'a> {
        let shown = || self.runs.iter().filter_map(|run| Some((self.cost(run), self.height(run)?)));
        let (least, most) = bounds(shown().map(|point| point.1.0).chain(self.accuracies()));
        // An arrow needs room under its point.
        let room = (3.0 * most / least).powf(if shown().any(|point| point.1.1) { 0.09 } else { 0.03 }).max(2.0);
        let (bottom, top) = (least / room, 2.0 * most);
        let costs = match shown().next() {
            Some(_) => bounds(shown().map(|point| point.0)),
            None => bounds(self.runs.iter().map(|run| self.cost(run))),
        };
        let is_used = |lane: &&str| self.runs.iter().any(|run| lane_of(run) == Some(lane));
        let lanes = LANES.into_iter().filter(is_used).collect();
        Frame { diagram: self, roster, bottom, top, lanes, costs: (costs.0 / 1.3, costs.1 * 1.3) }
    }
}

/// What all panels share.
struct Frame<'a> {
    diagram: &'a Diagram<'a>,
    roster: &'a Roster,
    /// The range of errors, and the lanes above it from the bottom up.
    bottom: f64,
    top: f64,
    lanes: Vec<&'static str>,
    costs: (f64, f64),
}

impl Frame<'_> {
    /// The height of a place that lies so many lanes above the errors.
    fn above(&self, lanes: f64) -> f64 {
        self.top * (self.top / self.bottom).powf(LANE * lanes)
    }

    fn panel(&self, initial: &str) -> Panel {
        let Self { diagram, roster, .. } = *self;
        let ceiling = self.above(self.lanes.len() as f64);
        let lanes = (0..).zip(&self.lanes).map(|(place, &name)| (self.above(f64::from(place) + 0.5), name.into()));
        let errors =
            Axis::log("relative error").between(self.bottom, ceiling).ticked_to(self.top / 1.5).with_ticks(lanes);
        let mut panel = Panel::new(start_heading(initial), Axis::log(diagram.cost.label()), errors);

        let accuracies = diagram.accuracies();
        panel.levels.extend(accuracies.iter().map(|&accuracy| Level::target(accuracy, "accuracy to reach")));
        let own = || diagram.runs.iter().copied().filter(|run| run.initial == initial);
        let resolution = own().filter(|run| run.error.is_some()).filter_map(|run| run.resolution()).reduce(f64::min);
        panel.levels.extend(
            resolution.filter(|&limit| limit > self.bottom).map(|limit| Level::limit(limit, "limit of the reference")),
        );
        panel.levels.extend((!self.lanes.is_empty()).then(|| Level::border(self.top)));

        let leaders = diagram.leaders(initial);
        for entrant in roster.entrants() {
            let owner = roster.owner(entrant, leaders.contains(&entrant.name.as_str()));
            self.add_method(
                &mut panel,
                entrant,
                owner,
                &own().filter(|run| run.method == entrant.name).collect::<Vec<_>>(),
            );
        }
        let winner = |&accuracy: &f64| {
            let run = diagram.cheapest(initial, accuracy)?;
            let (entrant, cost) = (roster.find(&run.method)?, diagram.cost.show(diagram.cost(run)));
            let label = format!("{} reaches {accuracy:e} in {cost}", run.method);
            Some(Series::new(label, entrant.style, []).of(roster.owner(entrant, true)))
        };
        let nobody = |accuracy: &f64| Series::new(format!("no method reaches {accuracy:e}"), Style::line(MUTED), []);
        panel.key = accuracies.iter().map(|accuracy| winner(accuracy).unwrap_or_else(|| nobody(accuracy))).collect();
        panel
    }

    /// One curve. The trials get one for each ladder and each linear solver, so that a line joins only settings.
    fn add_method(&self, panel: &mut Panel, entrant: &Entrant, owner: Owner, runs: &[&Timing]) {
        let diagram = self.diagram;
        let mut add = |label: &str, style: Style, owner: Owner, placed: Vec<((f64, f64), &Timing)>| {
            let (points, tips): (Vec<_>, _) = placed.into_iter().map(|(point, run)| (point, self.tip(run))).unzip();
            panel.series.push(Series { tips, ..Series::new(label, style, points).of(owner) });
        };
        let (style, minor) = (entrant.style, Owner { emphasis: owner.emphasis.min(Emphasis::Thin), ..owner });
        if !runs.is_empty() {
            add(&entrant.name, style, owner, Vec::new());
        }
        let mut shown: Vec<_> = runs.iter().filter_map(|&run| Some((run, diagram.height(run)?))).collect();
        if diagram.trials {
            let setting = |run: &Timing| run.dt.or(run.tol).unwrap_or(0.0);
            shown.sort_by(|a, b| setting(b.0).total_cmp(&setting(a.0)));
        }
        let ladder = |run: &Timing| match diagram.trials {
            true => (run.dt.is_some(), (run.direct_solver(), run.preconditioner)),
            false => Default::default(),
        };
        let ladders = distinct(shown.iter().map(|(run, _)| ladder(run)));
        let length = |wanted: &&(bool, _)| shown.iter().filter(|(run, _)| ladder(run).1 == wanted.1).count();
        let main_solver = ladders.iter().max_by_key(length).map(|longest| &longest.1);
        let has_steps = ladders.iter().any(|ladder| ladder.0);
        for wanted @ (is_fixed, solver) in &ladders {
            let (style, owner) = match (main_solver == Some(solver), has_steps && !is_fixed) {
                (false, _) => (style.variant(), minor),
                (true, true) => (style.dashed(), owner),
                (true, false) => (style, owner),
            };
            let placed = |is_drawn: &dyn Fn(bool) -> bool| {
                let own = shown.iter().filter(|(run, height)| ladder(run) == *wanted && is_drawn(height.1));
                own.map(|&(run, height)| ((diagram.cost(run), height.0), run)).collect()
            };
            add("", style, owner, placed(&|is_bound| !(is_bound && diagram.trials)));
            add("", style.at_most().scattered(), minor, placed(&|is_bound| is_bound));
        }
        for (place, &lane) in (0..).zip(&self.lanes) {
            let point = |run: &Timing| {
                let whole = diagram.cost(run) / run.share_reached.max(f64::MIN_POSITIVE);
                (whole.clamp(self.costs.0, self.costs.1), self.above(f64::from(place) + 0.5))
            };
            let lost = runs.iter().filter(|run| lane_of(run) == Some(lane));
            add("", style.scattered(), minor, lost.map(|&run| (point(run), run)).collect());
        }
    }

    fn tip(&self, run: &Timing) -> String {
        let ending = match (run.error, run.resolution()) {
            (Some(error), Some(limit)) if error < limit => format!("error under the reference's {limit:.1e}"),
            (Some(error), _) => format!("error {error:.1e}"),
            (None, _) => run.status().into(),
        };
        let cost = self.diagram.cost.show(self.diagram.cost(run));
        format!("{} at {}: {ending}, {cost}", run.method, super::ranking::setting(run))
    }
}

/// The lane of a run that has no error to show. One that failed, or ended with no digit right, counts as diverged.
fn lane_of(run: &Timing) -> Option<&'static str> {
    run.error
        .is_none_or(|error| error > 1.0 || error.is_nan())
        .then(|| LANES[usize::from(run.status != RaceStatus::OverBudget)])
}

fn error_name(measure: Measure) -> &'static str {
    match measure {
        Measure::Trajectory => "worst error along the trajectory",
        Measure::Current => "error in the current",
        _ => "error at the end time",
    }
}

fn bounds(values: impl Iterator<Item = f64>) -> (f64, f64) {
    values.map(|value| (value, value)).reduce(|a, b| (a.0.min(b.0), a.1.max(b.1))).unwrap_or((1.0, 1.0))
}
