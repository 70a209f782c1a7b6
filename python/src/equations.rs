//! Fills the crate's builder with what the Python half's `Problem` states.

use std::sync::Arc;

use numpy::PyReadonlyArray1;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use wigner_testbed::api::ErrorMeasure;
use wigner_testbed::integrators::linear::Matrix;
use wigner_testbed::internal::real_form;
use wigner_testbed::{Error, Problem, Result};

use crate::callback::Callback;
use crate::job::{Job, exception};
use crate::subject::Start;

type Array<'py> = PyReadonlyArray1<'py, f64>;

/// The Python half's `Entries`: a square matrix as the rows, the columns and the values of its entries.
#[derive(FromPyObject)]
struct Entries<'py> {
    size: usize,
    rows: PyReadonlyArray1<'py, usize>,
    columns: PyReadonlyArray1<'py, usize>,
    /// Each is a pair if the matrix is complex.
    values: Array<'py>,
    is_complex: bool,
}

pub fn matrix(entries: &Bound<PyAny>) -> PyResult<Matrix> {
    let Entries { size, rows, columns, values, is_complex } = entries.extract()?;
    let (places, values) = (rows.as_slice()?.iter().zip(columns.as_slice()?), values.as_slice()?);
    let matrix = match is_complex {
        true => real_form(size, places.zip(values.as_chunks().0).map(|((&row, &column), &value)| (row, column, value))),
        false => Matrix::from_triplets(size, places.zip(values).map(|((&row, &column), &value)| (row, column, value)))
            .map_err(Error::from),
    };
    matrix.map_err(exception)
}

/// A user's equations.
#[pyclass(frozen, module = "wigner_testbed._native")]
pub struct Equations {
    stated: Arc<wigner_testbed::Equations>,
    has_interpreted_slope: bool,
    /// Whether a run calls into Python at all.
    pub is_interpreted: bool,
}

#[pymethods]
impl Equations {
    /// `keywords` holds each name with its value, in the order in which the builder must take them.
    #[new]
    fn new(
        name: &str,
        rhs: Callback,
        t_span: [f64; 2],
        y0: Array,
        keywords: Vec<(String, Bound<PyAny>)>,
    ) -> PyResult<Self> {
        let has_interpreted_slope = rhs.is_interpreted();
        let stated =
            wigner_testbed::Equations::new(name, t_span, y0.as_slice()?, move |t, y, out| rhs.state(&[t], &[y], out));
        let (mut stated, mut is_interpreted) = (stated.map_err(exception)?, has_interpreted_slope);
        for (keyword, value) in keywords {
            stated = with(stated, &keyword, &value, &mut is_interpreted)?;
        }
        Ok(Self { stated: Arc::new(stated), has_interpreted_slope, is_interpreted })
    }

    /// The same under this name and over this span.
    fn changed(&self, name: &str, t_span: [f64; 2]) -> PyResult<Self> {
        let stated = (*self.stated).clone().named(name).t_span(t_span).map_err(exception)?;
        Ok(Self { stated: Arc::new(stated), ..*self })
    }
}

fn with(
    stated: wigner_testbed::Equations,
    keyword: &str,
    value: &Bound<PyAny>,
    is_interpreted: &mut bool,
) -> PyResult<wigner_testbed::Equations> {
    let mut of_run = |value: &Bound<PyAny>| {
        value.extract().inspect(|function: &Callback| *is_interpreted |= function.is_interpreted())
    };
    let stated = match keyword {
        "complex" => stated.complex(),
        "constant_jac" => stated.constant_jac(matrix(value)?),
        "jac_sparsity" => stated.jac_sparsity(matrix(value)?.pattern().clone()),
        "mass" => stated.mass(matrix(value)?),
        "stiff" => stated.stiff(matrix(value)?),
        "scale" => stated.scale(value.extract()?),
        "scales" => stated.scales(value.extract::<Array>()?.as_slice()?),
        "max_step" => stated.max_step(value.extract()?),
        "discontinuities" => stated.discontinuities(value.extract::<Array>()?.as_slice()?),
        "exact_end" => stated.exact_end(value.extract::<Array>()?.as_slice()?),
        "bounds" => {
            let (least, greatest): (Array, Array) = value.extract()?;
            stated.bounds(least.as_slice()?, greatest.as_slice()?)
        }
        "jac" => {
            let jac = of_run(value)?;
            Ok(stated.jac(move |t, y| jac.matrix(t, y)))
        }
        "jac_vec" => {
            let product = of_run(value)?;
            Ok(stated.jac_vec(move |t, y, v, out| product.state(&[t], &[y, v], out)))
        }
        "preconditioner" => {
            let set_up = of_run(value)?;
            Ok(stated.preconditioner(move |t, y, gamma| {
                let inverse = set_up.callback(&[t, gamma], &[y])?;
                Ok(Box::new(move |x, out| inverse.state(&[], &[x], out)))
            }))
        }
        "stiff_functions" => {
            let (apply, solve) = (of_run(&value.get_item(0)?)?, of_run(&value.get_item(1)?)?);
            Ok(stated.stiff_functions(
                move |x, out| apply.state(&[], &[x], out),
                move |a, x, out| solve.state(&[a], &[x], out),
            ))
        }
        "nonlinear_stiff" => {
            let part = of_run(value)?;
            Ok(stated.nonlinear_stiff(move |t, y, out| part.state(&[t], &[y], out)))
        }
        "events" => {
            let events: Vec<(Callback, f64, u64, Option<Callback>)> = value.extract()?;
            *is_interpreted |= !events.is_empty();
            events.into_iter().try_fold(stated, |stated, (function, direction, terminal, reset)| {
                let stated = stated.event(move |t, y| function.number(&[t], &[y]), direction, terminal)?;
                let Some(reset) = reset else { return Ok(stated) };
                stated.reset(move |t, y, out| reset.state(&[t], &[y], out))
            })
        }
        "exact" => {
            let solution: Callback = value.extract()?;
            stated.exact(move |t, out| solution.state(&[t], &[], out))
        }
        "error_function" => {
            let error: Callback = value.extract()?;
            Ok(stated.error_function(move |y, reference| error.number(&[], &[y, reference])))
        }
        "error" => match value.extract::<String>().ok().as_deref().and_then(ErrorMeasure::from_name) {
            Some(measure) => Ok(stated.error(measure)),
            None => Err(Error::Input(format!(
                r#"error must be "norm", "components" or a function (y, reference), not {value:?}"#
            ))),
        },
        _ => return Err(PyValueError::new_err(format!("a problem has no {keyword}"))),
    };
    stated.map_err(exception)
}

impl Equations {
    /// An exception in one of its functions ends this job.
    pub fn problem(&self, job: &Arc<Job>, starts: Vec<Start>) -> Result<Problem> {
        let job = job.clone();
        let problem = self.stated.problem(Some(Box::new(move |error, ends_job| match error.into_cause().downcast() {
            Ok(raised) if ends_job => job.fail(*raised),
            Ok(raised) => job.note_rejection(*raised),
            Err(_) => {}
        })));
        let problem = if self.has_interpreted_slope { problem.interpreted() } else { problem };
        starts.into_iter().try_fold(problem, |problem, start| match start {
            Start::State(name, values) => problem.with_start(&name, &values),
            Start::Word(word) => Err(Error::Input(format!("a start of your own problem is an array, not `{word}`"))),
        })
    }
}
