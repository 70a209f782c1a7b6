//! The keys of a problem file.

use std::collections::BTreeMap;
use std::path::Path;
use std::sync::Arc;

use wigner_integrators::Bounds;
use wigner_integrators::internal::document::{Field, Node, Schema, Table};
use wigner_integrators::linear::Matrix;

use super::library::Library;
use super::statement::{Code, Exact, Function, Jac, Statement};
use super::storage::{MAX_VALUES, Storage};
use super::test_set;
use super::values::{Files, Input, at, is_from_flag};
use crate::problem::ErrorMeasure;
use crate::problem::limits::MAX_TIME;
use crate::problem::run_table;
use crate::problem::stiff::Stiff;
use crate::store::Numbers;
use crate::text::{brief, same_name};
use crate::{Error, Result};

pub(super) const PROBLEM: &[&str] = &[
    "name",
    "library",
    "rhs",
    "returns_status",
    "t_span",
    "initial",
    "complex",
    "scale",
    "error",
    "exact",
    "max_step",
    "discontinuities",
    "bounds",
    "jac",
    "jac_layout",
    "jac_sparsity",
    "jac_vec",
    "preconditioner",
    "preconditioner_setup",
    "mass",
    "stiff",
    "cache",
];

const SCHEMA: Schema = Schema {
    tables: &[("problem", PROBLEM), ("run", run_table::KEYS)],
    missing: |key| format!("the table [{key}] is missing"),
};

pub(super) const LEAST_SCALE: f64 = 1e-150;
/// The first call of a right-hand side may pass the end of the state by so many values, and harm nothing.
const MARGIN: usize = 1 << 20;

pub(super) struct Reading {
    pub statement: Statement,
    /// The library and the other files, by their keys.
    pub inputs: BTreeMap<String, Input>,
    pub is_cached: bool,
}

struct Reader<'a> {
    keys: Table<'a>,
    files: Files<'a>,
    library: &'static Library,
    /// The key `library`.
    named: Field<'a>,
    returns_status: bool,
}

/// Loads the library that the document names, and reads all else. `unchanged` is the document before any `--set`.
pub(super) fn read(document: &Node, unchanged: &Node, file: &Path) -> Result<Reading> {
    let root = Field::root(document, &SCHEMA).table(&["problem", "run"])?;
    let keys = root.required("problem")?.table(PROBLEM)?;
    let run = root.optional("run").map(|run| run.table(run_table::KEYS)).transpose()?;
    let (named, returns_status) = (keys.required("library")?, flag(&keys, "returns_status")?.unwrap_or(false));
    let mut files = Files { folder: file.parent().unwrap_or(Path::new("")), read: BTreeMap::new() };
    let path = if named.node.origin.source.is_empty() { file.to_owned() } else { files.path(&named)? };
    let library = Library::load(&path).map_err(|cause| of_library(&named, cause))?;
    files.keep(&named, &path, library.digest.clone());

    let mut reader = Reader { keys, files, library, named, returns_status };
    let mut statement = reader.equations(&file.file_stem().unwrap_or_default().to_string_lossy())?;
    reader.matrices(&mut statement)?;
    reader.sizes(&mut statement)?;
    reader.answer(&mut statement)?;
    reader.times(&mut statement, run.as_ref(), written_span(unchanged))?;
    reader.try_rhs(&statement)?;
    Ok(Reading { is_cached: flag(&reader.keys, "cache")?.unwrap_or(true), statement, inputs: reader.files.read })
}

/// A fault of the library, at the line of this key. A library that is CASE by itself has no line.
fn of_library(named: &Field, cause: String) -> Error {
    let cause = format!("the library {} {cause}", named.text().unwrap_or_default());
    if named.node.origin.source.is_empty() { Error::Input(cause) } else { named.node.origin.error(cause).into() }
}

fn flag(keys: &Table, key: &str) -> Result<Option<bool>> {
    Ok(keys.optional(key).map(|field| field.choice(&[("true", true), ("false", false)])).transpose()?)
}

fn span(field: &Field) -> Result<[f64; 2]> {
    match field.numbers(-MAX_TIME..=MAX_TIME)?[..] {
        [start, end] if start != end => Ok([start, end]),
        _ => Err(field.error("must be two different times, such as [0, 20]").into()),
    }
}

fn written_span(document: &Node) -> Option<[f64; 2]> {
    let root = Field::root(document, &SCHEMA).table(&["problem", "run"]).ok()?;
    span(&root.optional("problem")?.table(PROBLEM).ok()?.optional("t_span")?).ok()
}

impl Reader<'_> {
    fn function(&self, field: &Field, size: usize) -> Result<Function> {
        let name =
            field.text().filter(|name| !name.is_empty()).ok_or_else(|| field.must_be("the name of a function"))?;
        let library = self.named.text().unwrap_or_default();
        let compiled = self.library.function(name, self.returns_status, size);
        Ok(Function {
            name: name.into(),
            compiled: compiled.map_err(|cause| at(field, format_args!("{library} {cause}")))?,
        })
    }

    fn optional_function(&self, key: &str, size: usize) -> Result<Option<Function>> {
        self.keys.optional(key).map(|field| self.function(&field, size)).transpose()
    }

    /// The right-hand side with its start. Without the key `rhs`, they are those of the test set's subroutines.
    fn equations(&mut self, file_name: &str) -> Result<Statement> {
        let is_complex = flag(&self.keys, "complex")?;
        let is_plain = self.library.routine("prob").is_none() && self.keys.optional("initial").is_some();
        let mut statement = if self.keys.optional("rhs").is_some() || is_plain {
            let (rhs, initial) = (self.keys.required("rhs")?, self.keys.required("initial")?);
            let mut start = self.files.vector(&initial, &Numbers::FINITE)?;
            match is_complex {
                Some(false) if start.is_complex => return Err(self.files.about(&initial, "is complex")),
                Some(true) if start.values.len() % 2 == 1 => {
                    return Err(self
                        .files
                        .about(&initial, "must hold a real and an imaginary part for each component"));
                }
                _ => start.is_complex |= is_complex == Some(true),
            }
            let rhs = Code::Function(self.function(&rhs, start.values.len())?);
            Statement::new(file_name.into(), rhs, span(&self.keys.required("t_span")?)?, start)
        } else {
            let mut statement =
                test_set::read(self.library, file_name).map_err(|cause| of_library(&self.named, cause))?;
            if let Some(field) = self.keys.optional("complex").filter(|_| is_complex == Some(true)) {
                return Err(field.error("needs problem.rhs, since the test set's problems are real").into());
            }
            if let Some(field) = self.keys.optional("initial") {
                (statement.initial, statement.exact) = (self.files.state(&field, &statement)?, None);
            }
            statement
        };
        if let Some(field) = self.keys.optional("name") {
            statement.name =
                field.text().filter(|name| !name.is_empty()).ok_or_else(|| field.must_be("a name"))?.into();
        }
        Ok(statement)
    }

    /// The Jacobian, the mass matrix, the stiff part and the preconditioner.
    fn matrices(&mut self, statement: &mut Statement) -> Result<()> {
        let n = statement.size();
        let sparsity = self.keys.optional("jac_sparsity").map(|field| self.files.matrix(&field, statement, true));
        let sparsity = sparsity.transpose()?;
        match (self.keys.optional("jac"), self.keys.optional("jac_layout")) {
            (Some(field), layout) if self.files.names_function(&field) => {
                let function = self.function(&field, n)?;
                let storage = storage(&function, layout, sparsity.as_ref())?;
                if storage.len(n) > MAX_VALUES {
                    return Err(field
                        .error("would write over 1 GiB; give jac_sparsity, and jac_layout = \"sparse\"")
                        .into());
                }
                statement.jac = Some(Jac::Computed(Code::Function(function), storage));
            }
            (_, Some(layout)) => return Err(layout.error("goes with a function as problem.jac").into()),
            (Some(field), None) => statement.jac = Some(Jac::Constant(self.files.matrix(&field, statement, false)?)),
            (None, None) => {}
        }
        statement.sparsity = sparsity.map(|matrix| matrix.pattern().clone()).or(statement.sparsity.take());
        statement.jac_vec = self.optional_function("jac_vec", n)?;
        if let Some(field) = self.keys.optional("mass") {
            statement.mass = Some(self.files.matrix(&field, statement, false)?);
        }
        statement.stiff = self.keys.optional("stiff").map(|field| self.stiff(&field, statement)).transpose()?;
        statement.preconditioner_setup = self.optional_function("preconditioner_setup", n)?;
        if statement.preconditioner_setup.is_some() {
            self.keys.required("preconditioner")?;
        }
        statement.preconditioner = self.optional_function("preconditioner", n)?;
        Ok(())
    }

    fn stiff(&mut self, field: &Field, statement: &Statement) -> Result<Stiff<Function>> {
        let n = statement.size();
        match field.list().as_deref() {
            Ok([apply, solve]) if self.files.names_function(apply) => {
                Ok(Stiff::Functions(Box::new([self.function(apply, n)?, self.function(solve, n)?])))
            }
            _ if self.files.names_function(field) => {
                Err(field.must_be("a matrix, a diagonal or two functions, [\"apply\", \"solve\"]").into())
            }
            _ => {
                let matrix = self.files.matrix(field, statement, false)?;
                // A matrix that treats real and imaginary parts differently has no complex diagonal.
                let is_complex = statement.is_complex && is_complex_linear(&matrix);
                Stiff::of_matrix(matrix, statement.mass.as_ref(), is_complex).map_err(|error| at(field, error))
            }
        }
    }

    /// The scale, the bounds and the longest step.
    fn sizes(&mut self, statement: &mut Statement) -> Result<()> {
        if let Some(field) = self.keys.optional("scale") {
            let scales = self.files.one_or_each(&field, &(LEAST_SCALE..=LEAST_SCALE.recip()), statement)?;
            let for_each = scales.len() > 1 || field.list().is_ok();
            statement.stepping.set_scales(scales, for_each);
        }
        if let Some(field) = self.keys.optional("max_step") {
            let step = field.number(0.0..=f64::INFINITY).ok().filter(|&step| step > 0.0);
            statement.stepping.max_step = step.ok_or_else(|| field.must_be("a positive number"))?;
        }
        let Some(field) = self.keys.optional("bounds") else { return Ok(()) };
        let ends = field.list().ok().filter(|ends| ends.len() == 2 && !statement.is_complex);
        let ends = ends.ok_or_else(|| field.error("must be [least, greatest] of a real problem, such as [0, inf]"))?;
        let mut end = |field| self.files.one_or_each(field, &(f64::NEG_INFINITY..=f64::INFINITY), statement);
        let (least, greatest) = (end(&ends[0])?, end(&ends[1])?);
        let pair = |i: usize| (least[i % least.len()], greatest[i % greatest.len()]);
        if let Some((i, y)) = statement.initial.iter().enumerate().find(|&(i, y)| !(pair(i).0..=pair(i).1).contains(y))
        {
            return Err(field
                .error(format_args!("leave out the start, whose value {} is {}", i + 1, brief(*y)))
                .into());
        }
        statement.stepping.bounds = Some(Bounds::each((0..least.len().max(greatest.len())).map(pair)));
        Ok(())
    }

    /// The exact solution, and the measure of errors.
    fn answer(&mut self, statement: &mut Statement) -> Result<()> {
        let has_other_start = self.keys.optional("initial").is_some_and(|field| is_from_flag(&field));
        let exact = self.keys.optional("exact").filter(|field| is_from_flag(field) || !has_other_start);
        if exact.as_ref().is_some_and(|field| field.text() == Some("false")) {
            statement.exact = None;
        } else if let Some(field) = exact {
            statement.exact = Some(if self.files.names_function(&field) {
                let (function, mut values) = (self.function(&field, statement.size())?, statement.initial.clone());
                let called = function.compiled.call(&statement.t_span[1..], &[], &mut values);
                if called.is_err() || values.iter().any(|value| !value.is_finite()) {
                    return Err(at(&field, format_args!("{} gives no finite state at the end time", function.name)));
                }
                Exact::Function(function)
            } else {
                Exact::AtEnd(self.files.state(&field, statement)?)
            });
            statement.floors = None;
        }
        statement.error = match self.keys.optional("error") {
            None => {
                (statement.floors.is_some() && statement.stepping.scales.is_none()).then_some(ErrorMeasure::TestSet)
            }
            Some(field) if field.text().is_some_and(|name| same_name(name, "norm")) => Some(ErrorMeasure::Norm),
            Some(field) if field.text().is_some_and(|name| same_name(name, "components")) => {
                Some(ErrorMeasure::Components)
            }
            Some(field) => {
                let function = self.function(&field, statement.size());
                let function =
                    function.map_err(|error| Error::Input(format!("{error} (or write `norm` or `components`)")))?;
                Some(ErrorMeasure::Function(Arc::new(move |y, reference| function.compiled.measure(&[y, reference]))))
            }
        };
        Ok(())
    }

    /// The interval, the jumps and the snapshots. `written` is the interval of the file itself.
    fn times(&mut self, statement: &mut Statement, run: Option<&Table>, written: Option<[f64; 2]>) -> Result<()> {
        let exact = self.keys.optional("exact");
        let solved_span = written.filter(|_| exact.is_some()).unwrap_or(statement.t_span);
        let span_field = self.keys.optional("t_span");
        statement.t_span = span_field.as_ref().map_or(Ok(statement.t_span), span)?;
        // An interval from the command line replaces an end time from the file.
        let is_replaced = |end: &Field| !is_from_flag(end) && span_field.as_ref().is_some_and(is_from_flag);
        if let Some(field) = run.and_then(|run| run.optional(run_table::END)).filter(|end| !is_replaced(end)) {
            statement.t_span[1] = field.number(-MAX_TIME..=MAX_TIME)?;
        }
        let [t_start, t_end] = statement.t_span;
        let holds = t_start == solved_span[0]
            && (t_end == solved_span[1] || matches!(statement.exact, Some(Exact::Function(_))));
        if !holds && !exact.is_some_and(|field| is_from_flag(&field)) {
            statement.exact = None;
        }
        if let Some(field) =
            self.keys.optional("discontinuities").filter(|field| !field.list().is_ok_and(|list| list.is_empty()))
        {
            statement.stepping.discontinuities.extend(self.files.vector(&field, &Numbers::FINITE)?.values);
        }
        let range = if t_end < t_start { -MAX_TIME..=t_start } else { t_start..=MAX_TIME };
        statement.snapshots = run.map_or(Ok(Vec::new()), |run| run_table::snapshots(run, range))?;
        Ok(())
    }

    /// Calls the right-hand side once with room to spare. One that ignores `n` shows its size by what it writes.
    fn try_rhs(&self, statement: &Statement) -> Result<()> {
        let (Code::Function(function), Some(initial)) = (&statement.rhs, self.keys.optional("initial")) else {
            return Ok(());
        };
        let (name, n, t) = (&function.name, statement.size(), statement.t_span[0]);
        let mut y = statement.initial.clone();
        y.resize(n + MARGIN, 0.5);
        let mut out = vec![0.0; y.len()];
        if let Err(status) = function.compiled.call(&[t], &[&y], &mut out) {
            let cause = format_args!("{name} returned {status} at t = {}, for this start of {n} values", brief(t));
            return Err(at(&initial, cause));
        }
        let written = out.iter().rposition(|value| value.to_bits() != f64::NAN.to_bits()).map_or(0, |last| last + 1);
        match out[..n].iter().position(|value| !value.is_finite()) {
            _ if written != n && written > 0 => {
                Err(self.files.about(&initial, format_args!("has {n} values, but {name} writes {written}")))
            }
            Some(place) => Err(at(
                &self.keys.required("rhs")?,
                format_args!(
                    "{name} gives no finite value {} of {n} at the start; it must write all of `out`",
                    place + 1
                ),
            )),
            None => Ok(()),
        }
    }
}

/// How the function `jac` writes its matrix: by default densely, in the order of its own language.
fn storage(jac: &Function, layout: Option<Field>, sparsity: Option<&Matrix>) -> Result<Storage> {
    let Some(layout) = layout else {
        return Ok(if jac.compiled.is_by_reference() { Storage::Columns } else { Storage::Rows });
    };
    let choices = [Some(Storage::Rows), Some(Storage::Columns), sparsity.cloned().map(Storage::Entries)];
    let chosen = choices.into_iter().nth(layout.choice(&[("rows", 0), ("columns", 1), ("sparse", 2)])?).flatten();
    chosen.ok_or_else(|| layout.error("= \"sparse\" needs problem.jac_sparsity").into())
}

/// Whether it commutes with multiplication by i, as far as one product shows.
fn is_complex_linear(matrix: &Matrix) -> bool {
    let times_i = |x: &[f64]| x.as_chunks().0.iter().flat_map(|&[re, im]: &[f64; 2]| [-im, re]).collect::<Vec<_>>();
    let product = |x: &[f64]| {
        let mut out = vec![0.0; x.len()];
        matrix.apply(x, &mut out);
        out
    };
    let reals = [1.0, 0.0].repeat(matrix.dimension() / 2);
    product(&times_i(&reals)) == times_i(&product(&reals))
}
