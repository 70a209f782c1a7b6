//! The keys of a problem file.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;
use std::path::Path;

use wigner_integrators::internal::document::{Field, Node, Schema, Section};
use wigner_integrators::linear::Matrix;

use super::compiled::{Compiled, UNWRITTEN, check_written, is_unwritten};
use super::library::Library;
use super::storage::{MAX_VALUES, Storage};
use super::test_set;
use super::values::{InputFile, InputFiles, at, is_from_flag};
use crate::problem::ErrorMeasure;
use crate::problem::limits::MAX_TIME;
use crate::problem::run_table;
use crate::store::{Array, Numbers, check_room};
use crate::text::brief;
use crate::{Equations, Error, Result};

pub(super) const PROBLEM: &[&str] = &[
    "name",
    "library",
    "rhs",
    "returns_status",
    "t_span",
    "size",
    "initial",
    "complex",
    "scale",
    "error",
    "exact",
    "max_step",
    "discontinuities",
    "bounds",
    "events",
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

const EVENT: &[&str] = &["function", "direction", "terminal", "reset"];

const SCHEMA: Schema = Schema {
    tables: &[("problem", PROBLEM), ("run", run_table::KEYS)],
    missing: |key| format!("the table [{key}] is missing"),
};

const SLOPE: &str = "double t, double *y, double *out";
const ANY: RangeInclusive<f64> = f64::NEG_INFINITY..=f64::INFINITY;
/// The first call of a right-hand side may pass the end of the state by so many values, and harm nothing.
const MARGIN: usize = 1 << 20;

pub(super) struct Reading {
    pub equations: Equations,
    /// The library and the other files, by their keys.
    pub inputs: BTreeMap<String, InputFile>,
    pub is_cached: bool,
}

struct Reader<'a> {
    keys: Section<'a>,
    files: InputFiles<'a>,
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
    let mut files = InputFiles { folder: file.parent().unwrap_or(Path::new("")), read: BTreeMap::new() };
    let path = if named.node.origin.source.is_empty() { file.to_owned() } else { files.path(&named)? };
    let library = Library::load(&path).map_err(|cause| of_library(&named, cause))?;
    files.keep(&named, &path, library.digest.clone());

    let mut reader = Reader { keys, files, library, named, returns_status };
    let equations =
        reader.equations(&file.file_stem().unwrap_or_default().to_string_lossy(), written_span(unchanged))?;
    let equations = reader.jacobian(equations)?;
    let equations = reader.linear_algebra(equations)?;
    let equations = reader.sizes(equations)?;
    // A solution from the file holds for the file's own start and span, and one from a flag for those of the flags.
    let exact = reader.keys.optional("exact");
    let has_other_start = reader.keys.optional("initial").is_some_and(|field| is_from_flag(&field));
    let equations = reader.exact(equations, exact.as_ref().filter(|field| !is_from_flag(field) && !has_other_start))?;
    let equations = reader.times(equations, run.as_ref())?;
    let equations = reader.exact(equations, exact.as_ref().filter(|field| is_from_flag(field)))?;
    let equations = reader.error(equations)?;
    let equations = reader.events(equations)?;
    reader.try_rhs(&equations)?;
    Ok(Reading { is_cached: flag(&reader.keys, "cache")?.unwrap_or(false), equations, inputs: reader.files.read })
}

/// A fault of the library, at the line of this key. A library that is CASE by itself has no line.
fn of_library(named: &Field, cause: String) -> Error {
    let cause = format!("the library {} {cause}", named.text().unwrap_or_default());
    if named.node.origin.source.is_empty() { Error::Input(cause) } else { named.node.origin.error(cause).into() }
}

fn flag(keys: &Section, key: &str) -> Result<Option<bool>> {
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
    /// `arguments` are those before `n`, as in C.
    fn function(&self, field: &Field, arguments: &str, size: usize) -> Result<Compiled> {
        self.function_of(field, [if self.returns_status { "int" } else { "void" }, arguments], size)
    }

    fn function_of(&self, field: &Field, signature: [&str; 2], size: usize) -> Result<Compiled> {
        let name =
            field.text().filter(|name| !name.is_empty()).ok_or_else(|| field.must_be("the name of a function"))?;
        let library = self.named.text().unwrap_or_default();
        self.library.function(name, signature, size).map_err(|cause| at(field, format_args!("{library} {cause}")))
    }

    /// The right-hand side with its start. Without the key `rhs`, they are those of the test set's subroutines.
    ///
    /// `written_span` is that of the file itself, before any flag.
    fn equations(&mut self, file_name: &str, written_span: Option<[f64; 2]>) -> Result<Equations> {
        let size = self.keys.optional("size").map(|field| field.count(1..=Numbers::MAX_LENGTH, false)).transpose()?;
        let is_plain = self.library.routine("prob", "").is_none() && self.keys.optional("initial").is_some();
        let mut equations = if self.keys.optional("rhs").is_some() || is_plain {
            self.plain_equations(file_name, written_span, size)?
        } else {
            self.test_set_equations(file_name, written_span)?
        };
        if let Some(size) = size.filter(|size| !equations.counts().contains(size)) {
            let (field, count) = (self.keys.required("size")?, equations.size());
            return Err(field.error(format_args!("is {size}, but the start has {count} values")).into());
        }
        if let Some(field) = self.keys.optional("name") {
            equations.name =
                field.text().filter(|name| !name.is_empty()).ok_or_else(|| field.must_be("a name"))?.into();
        }
        Ok(equations)
    }

    fn plain_equations(
        &mut self,
        name: &str,
        written_span: Option<[f64; 2]>,
        size: Option<usize>,
    ) -> Result<Equations> {
        let (rhs, initial, is_complex) =
            (self.keys.required("rhs")?, self.keys.required("initial")?, flag(&self.keys, "complex")?);
        let counts: Vec<_> =
            size.into_iter().chain(size.filter(|_| is_complex == Some(true)).map(|size| 2 * size)).collect();
        let advice = if size.is_none() { ", or state the number of unknowns as problem.size" } else { "" };
        let start = self.files.numbers(&initial, &Numbers::FINITE)?.into_vector(&counts, advice);
        let mut start = start.map_err(|error| at(&initial, error))?;
        if start.is_complex && is_complex == Some(false) {
            return Err(self.files.about(&initial, "is complex"));
        }
        if let Some(size) = size.filter(|_| start.shape.is_empty() && !start.is_complex) {
            check_room(size).map_err(|cause| at(&initial, cause))?;
            start.values = start.values.repeat(size);
        }
        let rhs = self.function(&rhs, SLOPE, start.values.len())?;
        let t_span = written_span.map_or_else(|| span(&self.keys.required("t_span")?), Ok)?;
        let mut equations =
            Equations::new(name, t_span, &start.values, move |t, y, out| Ok(rhs.call(&[t], &[y], out)?))?;
        if start.is_complex || is_complex == Some(true) {
            return equations.complex().map_err(|error| self.files.stated(&initial, error));
        }
        if !start.shape.is_empty() {
            equations.shape = start.shape;
        }
        Ok(equations)
    }

    fn test_set_equations(&mut self, name: &str, written_span: Option<[f64; 2]>) -> Result<Equations> {
        let mut equations = test_set::read(self.library, name).map_err(|cause| of_library(&self.named, cause))?;
        if flag(&self.keys, "complex")? == Some(true) {
            return Err(self
                .keys
                .required("complex")?
                .error("needs problem.rhs, since the test set's problems are real")
                .into());
        }
        if let Some(field) = self.keys.optional("initial") {
            (equations.y0, equations.exact) = (self.files.state(&field, &equations)?.into(), None);
        }
        // The file's own solution belongs to the file's own span.
        match written_span.filter(|_| self.keys.optional("exact").is_some()) {
            Some(t_span) => equations.t_span(t_span),
            None => Ok(equations),
        }
    }

    fn jacobian(&mut self, mut equations: Equations) -> Result<Equations> {
        let n = equations.size();
        let sparsity = self.keys.optional("jac_sparsity").map(|field| self.files.matrix(&field, &equations, true));
        let sparsity = sparsity.transpose()?;
        match (self.keys.optional("jac"), self.keys.optional("jac_layout")) {
            (Some(field), layout) if self.files.names_function(&field) => {
                let jac = self.function(&field, SLOPE, n)?;
                let storage = storage(&jac, layout, sparsity.as_ref())?;
                if storage.len(n) > MAX_VALUES {
                    return Err(field
                        .error("would write over 1 GiB; give jac_sparsity, and jac_layout = \"sparse\"")
                        .into());
                }
                equations = equations.jac(storage.jacobian(move |t, y, out| Ok(jac.call_over(&[t], &[y], out)?)));
            }
            (_, Some(layout)) => return Err(layout.error("goes with a function as problem.jac").into()),
            (Some(field), None) => equations = self.with_matrix(equations, &field, Equations::constant_jac)?,
            (None, None) => {}
        }
        if let Some(matrix) = sparsity {
            equations = equations.jac_sparsity(matrix.pattern().clone())?;
        }
        let Some(field) = self.keys.optional("jac_vec") else { return Ok(equations) };
        let product = self.function(&field, "double t, double *y, double *v, double *out", n)?;
        Ok(equations.jac_vec(move |t, y, v, out| Ok(product.call(&[t], &[y, v], out)?)))
    }

    fn with_matrix(
        &mut self,
        equations: Equations,
        field: &Field,
        set: fn(Equations, Matrix) -> Result<Equations>,
    ) -> Result<Equations> {
        let matrix = self.files.matrix(field, &equations, false)?;
        set(equations, matrix).map_err(|error| self.files.stated(field, error))
    }

    /// The mass matrix, the stiff part and the preconditioner.
    fn linear_algebra(&mut self, mut equations: Equations) -> Result<Equations> {
        let n = equations.size();
        if let Some(field) = self.keys.optional("mass") {
            equations = self.with_matrix(equations, &field, Equations::mass)?;
        }
        if let Some(field) = self.keys.optional("stiff") {
            equations = self.stiff(equations, &field)?;
        }
        let set_up = self.keys.optional("preconditioner_setup");
        if set_up.is_none() && self.keys.optional("preconditioner").is_none() {
            return Ok(equations);
        }
        let set_up = set_up.map(|field| self.function(&field, "double t, double gamma, double *y", n)).transpose()?;
        let arguments = "double t, double gamma, double *y, double *x, double *out";
        let solve = self.function(&self.keys.required("preconditioner")?, arguments, n)?;
        Ok(equations.preconditioner(move |t, y, gamma| {
            set_up.iter().try_for_each(|set_up| set_up.call(&[t, gamma], &[y], &mut []))?;
            let (solve, y) = (solve.clone(), y.to_vec());
            Ok(Box::new(move |x, out| Ok(solve.call(&[t, gamma], &[&y, x], out)?)))
        }))
    }

    fn stiff(&mut self, equations: Equations, field: &Field) -> Result<Equations> {
        match field.list().as_deref() {
            Ok([apply, solve]) if self.files.names_function(apply) => {
                let apply = self.function(apply, "double *x, double *out", equations.size())?;
                let solve = self.function(solve, "double a, double *x, double *out", equations.size())?;
                Ok(equations.stiff_functions(
                    move |x, out| Ok(apply.call(&[], &[x], out)?),
                    move |a, x, out| Ok(solve.call(&[a], &[x], out)?),
                ))
            }
            _ if self.files.names_function(field) => {
                let part = self.function(field, SLOPE, equations.size())?;
                Ok(equations.nonlinear_stiff(move |t, y, out| Ok(part.call(&[t], &[y], out)?)))
            }
            _ => self.with_matrix(equations, field, Equations::stiff),
        }
    }

    /// The scale, the bounds and the longest step.
    fn sizes(&mut self, mut equations: Equations) -> Result<Equations> {
        if let Some(field) = self.keys.optional("scale") {
            let Array { values, .. } = self.files.reals(&field, &Numbers::FINITE, &equations)?;
            let is_common = values.len() == 1 && field.list().is_err();
            let scaled = if is_common { equations.scale(values[0]) } else { equations.scales(&values) };
            equations = scaled.map_err(|error| self.files.stated(&field, error))?;
        }
        if let Some(field) = self.keys.optional("max_step") {
            equations = equations.max_step(field.number(ANY)?).map_err(|error| self.files.stated(&field, error))?;
        }
        let Some(field) = self.keys.optional("bounds") else { return Ok(equations) };
        let ends = field.list().ok().filter(|ends| ends.len() == 2);
        let ends = ends.ok_or_else(|| field.error("must be [least, greatest], such as [0, inf]"))?;
        let (least, greatest) =
            (self.files.reals(&ends[0], &ANY, &equations)?, self.files.reals(&ends[1], &ANY, &equations)?);
        equations.bounds(&least.values, &greatest.values).map_err(|error| self.files.stated(&field, error))
    }

    fn exact(&mut self, mut equations: Equations, field: Option<&Field>) -> Result<Equations> {
        let Some(field) = field else { return Ok(equations) };
        if field.text() == Some("false") {
            equations.exact = None;
            return Ok(equations);
        }
        let solved = if self.files.names_function(field) {
            let solution = self.function(field, "double t, double *out", equations.size())?;
            equations.exact(move |t, out| Ok(solution.call(&[t], &[], out)?))
        } else {
            let state = self.files.state(field, &equations)?;
            equations.exact_end(&state)
        };
        solved.map_err(|error| self.files.stated(field, error))
    }

    fn error(&self, equations: Equations) -> Result<Equations> {
        let Some(field) = self.keys.optional("error") else { return Ok(equations) };
        if let Some(measure) = field.text().and_then(ErrorMeasure::from_name) {
            return Ok(equations.error(measure));
        }
        let error = self.function_of(&field, ["double", "double *y, double *reference"], equations.size());
        let error = error.map_err(|error| Error::Input(format!("{error} (or write `norm` or `components`)")))?;
        Ok(equations.error_function(move |y, reference| Ok(error.value(&[], &[y, reference]))))
    }

    /// One event or a list of them. Each is a table, or just the name of its function.
    fn events(&self, equations: Equations) -> Result<Equations> {
        let Some(field) = self.keys.optional("events") else { return Ok(equations) };
        field.list().unwrap_or_else(|_| vec![field]).into_iter().try_fold(equations, |equations, event| {
            let (function, [direction, terminal, reset]) = if event.text().is_some() {
                (event, [None, None, None])
            } else {
                let keys = event.table(EVENT)?;
                (keys.required("function")?, ["direction", "terminal", "reset"].map(|key| keys.optional(key)))
            };
            let function = self.function_of(&function, ["double", "double t, double *y"], equations.size())?;
            let direction = direction.map_or(Ok(0.0), |field| field.number(-1.0..=1.0))?;
            let terminal = terminal.map_or(Ok(0), |field| {
                let count =
                    field.choice(&[("false", 0), ("true", 1)]).or_else(|_| field.count(0..=u32::MAX as usize, false));
                count.map_err(|_| field.must_be("true, false or a count"))
            })?;
            let equations = equations.event(move |t, y| Ok(function.value(&[t], &[y])), direction, terminal as u64)?;
            let Some(reset) = reset else { return Ok(equations) };
            let reset = self.function(&reset, SLOPE, equations.size())?;
            equations.reset(move |t, y, out| Ok(reset.call_over(&[t], &[y], out)?))
        })
    }

    /// The span, the jumps and the snapshots.
    fn times(&mut self, mut equations: Equations, run: Option<&Section>) -> Result<Equations> {
        let span_field = self.keys.optional("t_span");
        let [t_start, mut t_end] = span_field.as_ref().map_or(Ok(equations.t_span), span)?;
        // A span from the command line replaces an end time from the file.
        let is_replaced = |end: &Field| !is_from_flag(end) && span_field.as_ref().is_some_and(is_from_flag);
        if let Some(field) = run.and_then(|run| run.optional(run_table::END)).filter(|end| !is_replaced(end)) {
            t_end = field.number(-MAX_TIME..=MAX_TIME)?;
        }
        // A run that ends at once writes the start.
        if t_end == t_start {
            (equations.t_span, equations.exact) = ([t_start, t_end], None);
        } else {
            equations = equations.t_span([t_start, t_end])?;
        }
        let range = if t_end < t_start { -MAX_TIME..=t_start } else { t_start..=MAX_TIME };
        equations.snapshots = run.map_or(Ok(Vec::new()), |run| run_table::snapshots(run, range))?;
        match self.keys.optional("discontinuities").filter(|field| !field.list().is_ok_and(|list| list.is_empty())) {
            Some(field) => equations.discontinuities(&self.files.vector(&field, &Numbers::FINITE, &[])?.values),
            None => Ok(equations),
        }
    }

    /// Calls the right-hand side once with room to spare. One that ignores `n` shows its size by what it writes.
    fn try_rhs(&self, equations: &Equations) -> Result<()> {
        let (Some(rhs), Some(initial)) = (self.keys.optional("rhs"), self.keys.optional("initial")) else {
            return Ok(());
        };
        let (n, t, mut y) = (equations.size(), equations.t_span[0], equations.y0.to_vec());
        y.resize(n + MARGIN, 0.5);
        let (function, mut out) = (self.function(&rhs, SLOPE, n)?, vec![UNWRITTEN; y.len()]);
        if let Err(status) = function.call_over(&[t], &[&y], &mut out) {
            return Err(at(&initial, format_args!("{status} at t = {}, for this start of {n} values", brief(t))));
        }
        let (name, written) =
            (function.name, out.iter().rposition(|&value| !is_unwritten(value)).map_or(0, |last| last + 1));
        if written != n && written > 0 {
            return Err(self.files.about(&initial, format_args!("has {n} values, but {name} writes {written}")));
        }
        let cause = match (check_written(name, &out[..n]), out[..n].iter().position(|value| !value.is_finite())) {
            (Err(unwritten), _) => unwritten.to_string(),
            (Ok(()), Some(place)) => format!("{name} gives {} as the slope of y{}", out[place], place + 1),
            (Ok(()), None) => return Ok(()),
        };
        Err(at(&rhs, format_args!("{cause} at the start, t = {}", brief(t))))
    }
}

/// How the function `jac` writes its matrix: by default densely, in the order of its own language.
fn storage(jac: &Compiled, layout: Option<Field>, sparsity: Option<&Matrix>) -> Result<Storage> {
    let Some(layout) = layout else { return Ok(if jac.by_reference { Storage::Columns } else { Storage::Rows }) };
    let choices = [Some(Storage::Rows), Some(Storage::Columns), sparsity.cloned().map(Storage::Entries)];
    let chosen = choices.into_iter().nth(layout.choice(&[("rows", 0), ("columns", 1), ("sparse", 2)])?).flatten();
    chosen.ok_or_else(|| layout.error("= \"sparse\" needs problem.jac_sparsity").into())
}
