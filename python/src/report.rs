//! A report of the API, as the dictionary from which the Python half makes its result.

use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;
use pyo3::types::PyDict;
use wigner_testbed::api::{Report, Table, Value};

/// What every report has. Each table is a dictionary of columns, and `plot` names the picture that a notebook shows.
pub fn fields<'py, T>(py: Python<'py>, report: &Report<T>, plot: &str) -> PyResult<Bound<'py, PyDict>> {
    let (fields, tables) = (PyDict::new(py), PyDict::new(py));
    report.tables().try_for_each(|(name, table)| tables.set_item(name, columns(py, table)?))?;
    fields.set_item("tables", tables)?;
    fields.set_item("verdict", &report.verdict)?;
    fields.set_item("text", &report.text)?;
    fields.set_item("svg", report.file(plot).unwrap_or_default())?;
    fields.set_item("out", &report.folder)?;
    fields.set_item("shortfall", &report.shortfall)?;
    Ok(fields)
}

fn columns<'py>(py: Python<'py>, table: &Table) -> PyResult<Bound<'py, PyDict>> {
    let cell = |value: &Value| match value {
        Value::Bool(yes) => yes.into_py_any(py),
        Value::Count(count) => count.into_py_any(py),
        Value::Number(number) => number.into_py_any(py),
        Value::Text(text) if !text.is_empty() => text.into_py_any(py),
        _ => Ok(py.None()),
    };
    let columns = PyDict::new(py);
    for (index, name) in table.columns.iter().enumerate() {
        columns.set_item(name, table.rows.iter().map(|row| cell(&row[index])).collect::<PyResult<Vec<_>>>()?)?;
    }
    Ok(columns)
}
