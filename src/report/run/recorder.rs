//! Writes a trajectory's files as it goes.

use std::path::Path;

use super::plots;
use super::tables::{self, Sample, Table};
use crate::case::brief;
use crate::report::state;
use crate::store::{Checkpoint, write_atomic, write_npy};
use crate::study::Problem;
use crate::study::run::{Crawl, Listener, Plan, Position, Progress, Step, Trajectory};
use crate::{Result, notice};

/// A state with more components than this is summed up by its norm.
const MOST_COMPONENTS: usize = 32;
/// More snapshots than this get no plots.
const MOST_PLOTTED_SNAPSHOTS: usize = 100;

pub(crate) struct Recorder<'a> {
    pub(super) folder: &'a Path,
    problem: &'a Problem,
    checkpoint: Checkpoint<'a>,
    plan: Plan,
    series: Table<Sample>,
    steps: Table<Step>,
    plot_snapshots: bool,
    show: &'a dyn Fn(f64),
}

impl<'a> Recorder<'a> {
    /// Starts the tables, with the rows that they held when the run had made this progress.
    pub fn new(
        folder: &'a Path,
        job: &Trajectory<'a>,
        checkpoint: Checkpoint<'a>,
        progress: Progress,
        show: &'a dyn Fn(f64),
    ) -> Result<Self> {
        let (problem, plot_snapshots) = (job.problem, job.settings.stops.len() <= MOST_PLOTTED_SNAPSHOTS);
        let components = (1..=components(problem)).map(|number| format!("y{number}"));
        let columns: Vec<String> = tables::SERIES_COLUMNS.map(String::from).into_iter().chain(components).collect();
        let columns: Vec<&str> = columns.iter().map(String::as_str).collect();
        let series = Table::open(&folder.join("series.csv"), &columns, progress.series_rows)?;
        let steps = Table::open(&folder.join("steps.csv"), &tables::STEP_COLUMNS, progress.step_rows)?;
        Ok(Self { folder, problem, checkpoint, plan: progress.plan, series, steps, plot_snapshots, show })
    }

    /// Writes the state at the end time, and what describes it.
    pub fn write_final(&self, y: &[f64]) -> Result<()> {
        match self.problem.device() {
            Some(system) => state::write(self.folder, &self.title_at(self.problem.t_end()), system, y),
            None => write_npy(&self.folder.join("final.npy"), &self.problem.shape(), y),
        }
    }

    /// Declares the tables complete, and plots them.
    pub fn finish(self) -> Result<()> {
        let title = format!("{}, {}, from {}", self.problem.name(), self.plan.method, self.plan.initial);
        let is_device = self.problem.device().is_some();
        let (series, steps) = (self.series.finish()?, self.steps.finish()?);
        write_atomic(&self.folder.join("steps.svg"), plots::steps(&title, &self.plan.method, &steps, is_device))?;
        if is_device {
            write_atomic(&self.folder.join("current.svg"), plots::current(&title, &series))
        } else {
            write_atomic(&self.folder.join("solution.svg"), plots::solution(&title, &series))
        }
    }

    fn title_at(&self, t: f64) -> String {
        format!("{} at {} fs", self.problem.name(), brief(t))
    }
}

fn components(problem: &Problem) -> usize {
    let dimension = problem.system().dimension();
    if problem.device().is_none() && dimension <= MOST_COMPONENTS { dimension } else { 0 }
}

impl Listener for Recorder<'_> {
    fn step(&mut self, step: Step) -> Result<()> {
        self.steps.add(step)
    }

    fn sample(&mut self, t: f64, y: &[f64]) -> Result<()> {
        (self.show)(t);
        let device = self.problem.device();
        self.series.add(Sample {
            t,
            electrons: device.map(|system| system.electrons(y)),
            current: device.map(|system| system.mean_current_a_cm2(y)),
            norm: device.is_none().then(|| self.problem.system().norm(y)),
            components: y[..components(self.problem)].to_vec(),
        })
    }

    fn snapshot(&mut self, t: f64, y: &[f64]) -> Result<()> {
        let device = self.problem.device();
        let time = format!("{t:?}");
        let name = format!("snapshot-{}{}", time.trim_end_matches(".0"), if device.is_some() { "fs" } else { "" });
        let exported = self.problem.export(y);
        write_npy(&self.folder.join(format!("{name}.npy")), &self.problem.shape(), &exported)?;
        device.filter(|_| self.plot_snapshots).map_or(Ok(()), |system| {
            let plot = state::distribution_plot(&self.title_at(t), system, &exported);
            write_atomic(&self.folder.join(format!("{name}.svg")), plot)
        })
    }

    fn crawls(&mut self, Crawl { steps_left, better }: Crawl) {
        notice::warn(format_args!(
            "the problem is stiff, and stability holds {} to about {steps_left:.0e} more steps; try --method {better}",
            self.plan.method
        ));
    }

    fn checkpoint(&mut self, position: Position, y: &[f64]) -> Result<()> {
        let (series_rows, step_rows) = (self.series.len(), self.steps.len());
        let progress = Progress { plan: self.plan.clone(), position, series_rows, step_rows };
        self.checkpoint.save(&progress, &self.problem.export(y))
    }
}
