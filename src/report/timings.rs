//! `timings.csv`.

use wigner_integrators::Status;

use crate::Result;
use crate::race::{OUTRUN_NOTE, Timing};
use crate::store::{self, Cell, CsvWriter, Files, OutDir, Value};

pub(crate) const FILE_NAME: &str = "timings.csv";

const HEADER: [&str; 35] = [
    "case",
    "initial",
    "method",
    "threads",
    "tol",
    "dt_fs",
    "t_end_fs",
    "unknowns",
    "status",
    "error",
    "reference_error",
    "wall_s",
    "wall_median_s",
    "system_s",
    "repeats",
    "steps",
    "rejected",
    "rhs_evals",
    "jac_vecs",
    "part_solves",
    "linear_iters",
    "correct_digits",
    "preconditioner",
    "t_reached_fs",
    "note",
    "measure",
    "ranks",
    "linear_solver",
    "jacobians",
    "factorisations",
    "matrix_solves",
    "jacobian_s",
    "factorisation_s",
    "work",
    "share_reached",
];

fn cells(row: &Timing) -> [Box<dyn Cell + '_>; HEADER.len()] {
    let (outcome, work) = (&row.outcome, &row.outcome.work);
    let if_used = |count: u64| Box::new((count > 0).then_some(count));
    let note = match (&outcome.status, row.outrun_by) {
        (Status::Failed(cause), _) => cause.clone(),
        (Status::Interrupted, _) => "interrupted".into(),
        (_, Some(faster)) => format!("{OUTRUN_NOTE} {faster}"),
        _ => outcome.remark.clone().unwrap_or_default(),
    };
    [
        Box::new(&row.case),
        Box::new(&row.initial),
        Box::new(row.method),
        Box::new(row.threads),
        Box::new(row.tol()),
        Box::new(row.dt()),
        Box::new(row.t_end),
        Box::new(row.unknowns),
        Box::new(row.status()),
        Box::new(row.error),
        Box::new(row.reference_error),
        Box::new(row.wall_s()),
        Box::new(row.median_s()),
        Box::new(work.system_time.as_secs_f64()),
        Box::new(row.walls_s.len()),
        Box::new(outcome.steps),
        Box::new(row.tol().map(|_| outcome.rejected)),
        if_used(work.rhs_evals),
        if_used(work.jac_vecs),
        if_used(work.part_solves),
        if_used(work.linear_iters),
        Box::new(row.correct_digits),
        Box::new(row.preconditioning.map(|choice| choice.name())),
        Box::new(outcome.t),
        Box::new(note),
        Box::new(row.reference_error.map(|_| row.measure.name())),
        Box::new(row.ranks),
        Box::new(outcome.linear_solver.map(|choice| choice.name())),
        if_used(work.jacobians),
        if_used(work.factorisations),
        if_used(work.matrix_solves),
        Box::new((work.jacobians > 0).then_some(work.jacobian_time.as_secs_f64())),
        Box::new((work.factorisations > 0).then_some(work.factorisation_time.as_secs_f64())),
        Box::new(row.work as u64),
        Box::new(row.reached),
    ]
}

pub(crate) fn files(rows: &[Timing]) -> Files {
    Files::default().table(FILE_NAME, table(rows))
}

pub(super) fn table(rows: &[Timing]) -> store::Table {
    store::Table::new(&HEADER, rows.iter().map(cells))
}

/// A run of a scaling, after the value of its size, as text that a checkpoint can hold.
pub(crate) fn row_of_size(value: &str, run: &Timing) -> Vec<String> {
    [super::scale::value_cell(value)]
        .into_iter()
        .chain(cells(run).map(|cell| cell.value()))
        .map(|cell| cell.text())
        .collect()
}

/// The file of such rows. Those of an earlier release lack the last columns.
pub(crate) fn files_of_sizes(rows: &[Vec<String>]) -> Files {
    let header = [&["value"], &HEADER[..]].concat();
    let typed = |row: &Vec<String>| -> Vec<Value> {
        (0..header.len()).map(|column| row.get(column).map_or(Value::Empty, |text| Value::parse(text))).collect()
    };
    Files::default().table(FILE_NAME, store::Table::new(&header, rows.iter().map(typed)))
}

/// The file while its rows still arrive.
pub(crate) struct Growing {
    writer: CsvWriter,
}

impl Growing {
    pub fn create(out: &OutDir) -> Result<Self> {
        Ok(Self { writer: CsvWriter::create(&out.result(FILE_NAME), &HEADER)? })
    }

    pub fn add(&mut self, row: &Timing) -> Result<()> {
        self.writer.row(&cells(row).each_ref().map(|cell| &**cell))
    }

    /// Replaces the rows with their final form, which holds the repeats. The file stays marked unless it is `complete`.
    pub fn close(self, rows: &[Timing], complete: bool) -> Result<()> {
        self.writer.replace(&HEADER, rows.iter().map(cells), complete)
    }
}
