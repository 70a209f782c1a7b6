//! Writes a trajectory's files as it goes.

use super::plots;
use super::tables::{self, GrowingTable, Sample};
use crate::Result;
use crate::problem::Problem;
use crate::race::run::{Listener, Plan, Position, Progress, Step, Trajectory};
use crate::report::{from_start, state};
use crate::store::{Checkpoint, Files, OutDir, Table, Value, write_npy};
use crate::text::brief;

/// A state with more components than this is summed up by its norm.
const MOST_COMPONENTS: usize = 32;
/// More snapshots than this get no plots.
const MOST_PLOTTED_SNAPSHOTS: usize = 100;

pub(crate) struct Recorder<'a> {
    out: &'a OutDir,
    problem: &'a Problem,
    checkpoint: Checkpoint<'a>,
    plan: Plan,
    series: GrowingTable<Sample>,
    steps: GrowingTable<Step>,
    /// The trigger, the time and the shown components of each event.
    events: Vec<Vec<Value>>,
    plot_snapshots: bool,
}

impl<'a> Recorder<'a> {
    /// Starts the tables, with the rows that they held when the run had made this progress.
    pub fn new(out: &'a OutDir, job: &Trajectory<'a>, checkpoint: Checkpoint<'a>, progress: Progress) -> Result<Self> {
        let (problem, plot_snapshots) =
            (job.problem, job.settings.stops.len() + job.times.len() <= MOST_PLOTTED_SNAPSHOTS);
        let (series, steps) = open_tables(out, problem, progress.series_rows, progress.step_rows)?;
        Ok(Self { out, problem, checkpoint, plan: progress.plan, series, steps, events: Vec::new(), plot_snapshots })
    }

    /// Writes the state at which the run ended, and gives the files that describe it.
    pub fn write_final(&self, t: f64, y: &[f64]) -> Result<Files> {
        let exported = self.export_at(t, y);
        write_npy(&self.out.result("final.npy"), &self.problem.shape(), &exported)?;
        let describe = |device| state::files(&self.title_at(t), device, y, &exported);
        Ok(self.problem.definition().phase_space().map(describe).unwrap_or_default())
    }

    /// Declares the tables complete, and gives their plots.
    pub fn finish(self) -> Result<Files> {
        let title = format!("{}, {}{}", self.problem.name(), self.plan.method, from_start(&self.plan.initial));
        let columns = ["event", "t"].map(String::from).into_iter().chain(component_columns(self.problem)).collect();
        let events = Table { columns, rows: self.events };
        let (series, steps, definition) = (self.series.finish()?, self.steps.finish()?, self.problem.definition());
        let files =
            Files::default().text("steps.svg", plots::steps(&title, &self.plan.method, &steps, definition.time_unit()));
        let files = if self.problem.system().triggers().is_empty() { files } else { files.table("events.csv", events) };
        Ok(match definition.current() {
            Some(_) => files.text("current.svg", plots::current(&title, &series)),
            None => files.text("solution.svg", plots::solution(&title, &series, &components(self.problem))),
        })
    }

    /// A named start is written as it is defined, so that a run from that file has the same bits.
    fn export_at(&self, t: f64, y: &[f64]) -> Vec<f64> {
        let start = Some(&self.plan.initial).filter(|_| t == self.problem.t_start());
        start.and_then(|name| self.problem.definition().start_values(name)).unwrap_or_else(|| self.problem.export(y))
    }

    fn title_at(&self, t: f64) -> String {
        format!("{} at {} fs", self.problem.name(), brief(t))
    }
}

/// Every file that a run may write.
pub(crate) fn file_names(problem: &Problem) -> Vec<String> {
    let is_device = problem.definition().current().is_some();
    let plots = if is_device { [&["current.svg"][..], &state::FILES].concat() } else { vec!["solution.svg"] };
    let fixed =
        ["series.csv", "final.npy", "steps.csv", "timings.csv", "steps.svg"].into_iter().chain(Checkpoint::FILES);
    let extensions = ["npy", "svg"].into_iter().take(1 + usize::from(is_device));
    let snapshots = extensions
        .flat_map(|end| problem.snapshots().iter().map(move |&t| format!("{}.{end}", snapshot_stem(problem, t))));
    let events =
        problem.definition().built_system().filter(|system| !system.triggers().is_empty()).map(|_| "events.csv");
    fixed.chain(plots).chain(events).map(String::from).chain(snapshots).collect()
}

fn snapshot_stem(problem: &Problem, t: f64) -> String {
    let (time, unit) = (format!("{t:?}"), problem.definition().time_unit().unwrap_or_default());
    format!("snapshot-{}{unit}", time.trim_end_matches(".0"))
}

fn open_tables(
    out: &OutDir,
    problem: &Problem,
    samples: usize,
    steps: usize,
) -> Result<(GrowingTable<Sample>, GrowingTable<Step>)> {
    let columns: Vec<String> =
        tables::SERIES_COLUMNS.map(String::from).into_iter().chain(component_columns(problem)).collect();
    let columns: Vec<&str> = columns.iter().map(String::as_str).collect();
    let series = GrowingTable::open(&out.result("series.csv"), &columns, samples)?;
    Ok((series, GrowingTable::open(&out.result("steps.csv"), &tables::STEP_COLUMNS, steps)?))
}

fn component_columns(problem: &Problem) -> impl Iterator<Item = String> {
    components(problem).into_iter().map(|index| format!("y{}", index + 1))
}

/// The components that get a column each, counted from 0.
fn components(problem: &Problem) -> Vec<usize> {
    let all = || if let [count @ ..=MOST_COMPONENTS] = problem.shape()[..] { (0..count).collect() } else { Vec::new() };
    problem.definition().shown_components().map_or_else(all, <[usize]>::to_vec)
}

impl Listener for Recorder<'_> {
    fn snapshot(&mut self, _: Option<usize>, t: f64, y: &[f64]) -> Result<()> {
        let (name, exported) = (snapshot_stem(self.problem, t), self.export_at(t, y));
        write_npy(&self.out.result(&format!("{name}.npy")), &self.problem.shape(), &exported)?;
        self.problem.definition().phase_space().filter(|_| self.plot_snapshots).map_or(Ok(()), |device| {
            self.out.write(&format!("{name}.svg"), state::distribution_plot(&self.title_at(t), device, &exported))
        })
    }

    fn event(&mut self, trigger: usize, t: f64, y: &[f64]) {
        let shown = components(self.problem).into_iter().map(|index| Value::Number(y[index]));
        self.events.push([Value::Count(trigger as u64 + 1), Value::Number(t)].into_iter().chain(shown).collect());
    }

    fn step(&mut self, step: Step) -> Result<()> {
        self.steps.add(step)
    }

    fn sample(&mut self, t: f64, y: &[f64]) -> Result<()> {
        let observables = self.problem.definition().observables(y);
        let [_, electrons, current, norm] = tables::SERIES_COLUMNS
            .map(|column| observables.iter().find(|found| found.column == column).map(|found| found.value));
        let components = components(self.problem).into_iter().map(|index| y[index]).collect();
        self.series.add(Sample { t, electrons, current, norm, components })
    }

    fn checkpoint(&mut self, position: Position, y: &[f64]) -> Result<()> {
        // A run that went on from here would count its events anew.
        if !self.problem.system().triggers().is_empty() {
            return Ok(());
        }
        let (series_rows, step_rows) = (self.series.len(), self.steps.len());
        let progress = Progress { plan: self.plan.clone(), position, series_rows, step_rows };
        // No step follows the end, so a finished run keeps no second copy of its state.
        let coefficients =
            if position.t == self.problem.t_end() { None } else { self.problem.definition().coefficients(y) };
        self.checkpoint.save_exactly(&progress, coefficients, || self.problem.export(y))
    }

    fn restart(&mut self, scale: f64) -> Result<()> {
        self.plan.scale = Some(scale);
        self.events.clear();
        (self.series, self.steps) = open_tables(self.out, self.problem, 0, 0)?;
        Ok(())
    }
}
