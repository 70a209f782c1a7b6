//! The standard problems of the integrators' crate.

use wigner_integrators::internal::document::names::shorten;
use wigner_integrators::internal::document::{Field, Node, Schema};
use wigner_integrators::problems::{self, StandardProblem};
use wigner_integrators::{System, Vector};

use super::definition::plain_footprint;
use super::run_table::{END, SNAPSHOTS};
use super::{Definition, ErrorMeasure, Known, Problem, Purpose, Start, overrides, run_table};
use crate::text::by_name;
use crate::{Error, Result};

/// The name of a problem's own start, where it has but one.
pub(crate) const STANDARD_START: &str = "standard";
/// About the states that building a problem holds.
const STATES_TO_BUILD: usize = 8;
/// The test set's error is relative down to this share of the scale.
const TEST_SET_FLOOR: f64 = 1e-6;

const SCHEMA: Schema = Schema {
    tables: &[("run", run_table::KEYS)],
    missing: |key| format!("the table [{key}] is missing; `wigner show hires` prints a whole file"),
};
/// A `run.toml` opens as a problem too.
const TABLES: &[&str] = &["problem", "run", "provenance"];

/// A standard problem as a file states it.
#[derive(Clone)]
pub(crate) struct StandardKeys {
    pub name: &'static str,
    /// `problem.n`, the size of a scalable problem, if it was set.
    size: Option<usize>,
    t_end: f64,
    snapshots: Vec<f64>,
}

struct Standard {
    problem: StandardProblem,
    keys: StandardKeys,
    /// Only if some components do not count in the error.
    floors: Option<Vec<f64>>,
}

impl Problem {
    /// A standard problem, such as `hires` or `brusselator`.
    pub fn standard(name: &str) -> Result<Self> {
        let mut problem = StandardKeys::published(name)?.problem()?;
        problem.starts.extend(problem.definition.start(STANDARD_START));
        Ok(problem)
    }
}

fn find(name: &str) -> Result<StandardProblem> {
    let (name, _) = by_name("problem", name, &problems::summaries(), |(name, _)| name)?;
    Ok(problems::find(name).expect("the catalogue lists it"))
}

impl StandardKeys {
    pub fn published(name: &str) -> Result<Self> {
        find(name).map(|problem| Self { name: problem.name, size: None, t_end: problem.t_end, snapshots: Vec::new() })
    }

    pub fn read(mut document: Node, overrides: &[&str]) -> Result<Self> {
        if let Some(key) =
            super::foreign::child(&document, "problem").and_then(|table| super::foreign::child(table, "unknowns"))
        {
            let cause =
                "problem.unknowns describes a problem that a program stated; run that program to repeat its study";
            return Err(key.origin.error(cause).into());
        }
        let names: Vec<_> = problems::summaries().into_iter().map(|(name, _)| (name, name)).collect();
        let table = Field::root(&document, &SCHEMA).table(TABLES)?.required("problem")?.table(&["name", "n"])?;
        let name = table.required("name")?.choice(&names)?;
        let scales = find(name)?.size.is_some();
        let allowed = |flag: &str| flag.starts_with("run") || scales && flag.starts_with("problem");
        if let Some(flag) = overrides.iter().find(|flag| !allowed(&flag.trim_start().to_lowercase())) {
            let (flag, size) = (shorten(flag), if scales { "problem.n, " } else { "" });
            return Err(Error::Input(format!("--set {flag}: {name} has only {size}run.{END} and run.{SNAPSHOTS}")));
        }
        overrides::apply(&mut document, overrides)?;
        let root = Field::root(&document, &SCHEMA).table(TABLES)?;
        let size = root.required("problem")?.table(&["name", "n"])?.optional("n");
        let size = size.map(|size| size.count(1..=u32::MAX as usize, false)).transpose()?;
        size.map(|size| problems::unknowns(name, size)).transpose()?;
        let (t_end, snapshots) = run_table::read(&root)?;
        Ok(Self { name, size, t_end, snapshots })
    }

    /// The text that [`read`](Self::read) reads back.
    pub fn to_toml(&self) -> String {
        let size = self.size.map(|size| format!("n = {size}\n")).unwrap_or_default();
        format!("[problem]\nname = \"{}\"\n{size}\n{}", self.name, run_table::write(self.t_end, &self.snapshots))
    }

    /// Without a start.
    pub fn problem(&self) -> Result<Problem> {
        let problem = match self.size {
            Some(size) => {
                plain_footprint(self.name, problems::unknowns(self.name, size)?, STATES_TO_BUILD).check()?;
                problems::sized(self.name, size)?
            }
            None => find(self.name)?,
        };
        let error = Some(if problem.by_component { ErrorMeasure::TestSet } else { ErrorMeasure::Norm });
        let floor =
            |i: usize| if i < problem.counted { TEST_SET_FLOOR * problem.system.scale() } else { f64::INFINITY };
        let floors = (problem.counted < problem.initial.len()).then(|| (0..problem.initial.len()).map(floor).collect());
        let (scale, snapshots) = (problem.scale_until(self.t_end), self.snapshots.clone());
        Ok(Problem {
            scale,
            error,
            snapshots,
            ..Problem::of(Standard { problem, keys: self.clone(), floors }, self.t_end)
        })
    }
}

impl Definition for Standard {
    fn name(&self) -> &str {
        self.problem.name
    }

    fn shape(&self) -> Vec<usize> {
        vec![self.problem.initial.len()]
    }

    fn system(&self) -> &dyn System {
        &*self.problem.system
    }

    fn start_names(&self, _: Purpose) -> Vec<&'static str> {
        vec![STANDARD_START]
    }

    fn start(&self, name: &str) -> Option<Start> {
        let answer = self.problem.reference.as_deref().filter(|_| self.keys.t_end == self.problem.t_end);
        Some(Start {
            answer: answer.map(Vector::from_slice),
            ..Start::new(name, Vector::from_slice(&self.problem.initial))
        })
    }

    /// The stored suite's safest choice for tight tolerances.
    fn default_method(&self) -> &'static str {
        match self.problem.name {
            "pleiades" | "forced" => "dp8",
            "brusselator" => "rock4",
            "kuramoto" | "schroedinger" => "ark4",
            "ringmod" | "transamp" => "radau5",
            _ => "bdf",
        }
    }

    fn error_floors(&self) -> Option<&[f64]> {
        self.floors.as_deref()
    }

    fn known(&self) -> Known {
        Known { smooth: true, ..Known::default() }
    }

    fn cache_key(&self) -> Option<String> {
        Some(format!("standard problem {} of size {:?}", self.problem.name, self.problem.size))
    }

    fn to_toml(&self) -> Option<String> {
        Some(self.keys.to_toml())
    }

    fn remarks(&self) -> Vec<String> {
        let StandardProblem { summary, system, reference, t_end, .. } = &self.problem;
        let parts =
            system.split().map(|split| split.parts().iter().map(|part| part.name).collect::<Vec<_>>().join(", "));
        let known = if reference.is_some() { "known" } else { "computed when it is needed" };
        let usual_size = find(self.keys.name).ok().and_then(|published| published.size);
        let remarks = [
            (*summary).to_owned(),
            format!("Scale: {:?}. Additive parts: {}.", system.scale(), parts.unwrap_or("none".into())),
            format!("The solution at t = {t_end:?} is {known}."),
            "The equations are built in, and the times of [run] are in their own unit.".into(),
        ];
        let sizing = usual_size.map(|size| format!("The key problem.n sets the size, which is {size} by default."));
        remarks.into_iter().chain(sizing).collect()
    }
}
