//! States on their way to a Python function and back. This is most of what a call of a small one costs us.

use numpy::npyffi::{NPY_ARRAY_ALIGNED, NPY_ARRAY_C_CONTIGUOUS, NPY_ARRAY_WRITEABLE, PyArrayObject_fields};
use numpy::{Complex64, PyArrayDescr, PyArrayDyn, PyArrayMethods, PyUntypedArray, PyUntypedArrayMethods, dtype};
use pyo3::prelude::*;
use pyo3::types::{PyFloat, PyInt, PyList, PyTuple};

/// The Python half's `Space`: the shape and the type of a state.
pub struct Space {
    shape: Vec<usize>,
    is_complex: bool,
    dtype: Py<PyArrayDescr>,
}

impl<'py> FromPyObject<'_, 'py> for Space {
    type Error = PyErr;

    fn extract(space: Borrowed<'_, 'py, PyAny>) -> PyResult<Self> {
        let py = space.py();
        let is_complex = space.getattr(pyo3::intern!(py, "is_complex"))?.extract()?;
        let dtype = if is_complex { dtype::<Complex64>(py) } else { dtype::<f64>(py) }.unbind();
        Ok(Self { shape: space.getattr(pyo3::intern!(py, "shape"))?.extract()?, is_complex, dtype })
    }
}

fn fields<'a>(array: &'a Bound<PyUntypedArray>) -> &'a PyArrayObject_fields {
    // SAFETY: it is a live array, and no Python code runs while the fields are borrowed.
    unsafe { &(*array.as_array_ptr()).fields }
}

impl Space {
    /// The real numbers of a state.
    pub fn size(&self) -> usize {
        self.shape.iter().product::<usize>() * (1 + usize::from(self.is_complex))
    }

    /// A copy of the state. It reuses the `last` one if Python has neither kept that nor changed its form.
    pub fn array<'py>(
        &self,
        py: Python<'py>,
        state: &[f64],
        last: Option<Py<PyUntypedArray>>,
    ) -> Bound<'py, PyUntypedArray> {
        assert_eq!(state.len(), self.size(), "a state of another problem");
        let is_free = |array: &Bound<PyUntypedArray>| {
            // SAFETY: the object is live.
            let references = unsafe { pyo3::ffi::Py_REFCNT(array.as_ptr()) };
            let is_unshared = references == 1 && fields(array).weakreflist.is_null() && fields(array).base.is_null();
            is_unshared
                && fields(array).flags & NPY_ARRAY_WRITEABLE != 0
                && self.is_plain(array)
                && array.shape() == self.shape
        };
        let new = || match self.is_complex {
            true => PyArrayDyn::<Complex64>::zeros(py, &self.shape[..], false).as_untyped().clone(),
            false => PyArrayDyn::<f64>::zeros(py, &self.shape[..], false).as_untyped().clone(),
        };
        let array = last.map(|last| last.into_bound(py)).filter(is_free).unwrap_or_else(new);
        // SAFETY: the array is contiguous, has the state's size, and is ours alone.
        unsafe { std::ptr::copy_nonoverlapping(state.as_ptr(), fields(&array).data.cast(), state.len()) };
        array
    }

    fn is_plain(&self, array: &Bound<PyUntypedArray>) -> bool {
        let (fields, layout) = (fields(array), NPY_ARRAY_C_CONTIGUOUS | NPY_ARRAY_ALIGNED);
        fields.descr.cast() == self.dtype.as_ptr() && fields.flags & layout == layout
    }

    /// Copies a state that needs no conversion. False for anything else.
    pub fn read(&self, value: &Bound<PyAny>, out: &mut [f64]) -> bool {
        if let ([slot], Some(number)) = (&mut *out, plain_number(value)) {
            *slot = number;
            return true;
        }
        self.read_shaped(value, &self.shape, out)
    }

    /// The same for the dense matrix of a real problem, row after row.
    pub fn read_matrix(&self, value: &Bound<PyAny>) -> Option<Vec<f64>> {
        let n = self.size();
        // The memory is taken only once the result is seen to be dense.
        let is_dense = value
            .cast::<PyUntypedArray>()
            .map_or(value.is_exact_instance_of::<PyList>(), |array| array.shape() == [n, n]);
        let mut values = (is_dense && !self.is_complex && value.len().ok()? == n).then(|| vec![0.0; n * n])?;
        self.read_shaped(value, &[n, n], &mut values).then_some(values)
    }

    fn read_shaped(&self, value: &Bound<PyAny>, shape: &[usize], out: &mut [f64]) -> bool {
        let (&length, inner) = shape.split_first().expect("a state has an axis");
        let width = out.len() / length;
        let read_item = |(item, out): (Bound<PyAny>, &mut [f64])| match (inner, out) {
            ([], [slot]) => plain_number(&item).map(|number| *slot = number).is_some(),
            ([], _) => false,
            (_, out) => self.read_shaped(&item, inner, out),
        };
        if let Ok(list) = value.cast_exact::<PyList>() {
            return list.len() == length && list.iter().zip(out.chunks_exact_mut(width)).all(read_item);
        }
        if let Ok(tuple) = value.cast_exact::<PyTuple>() {
            return tuple.len() == length && tuple.iter().zip(out.chunks_exact_mut(width)).all(read_item);
        }
        let Ok(array) = value.cast_exact::<PyUntypedArray>() else { return false };
        let fits = self.is_plain(array) && array.shape() == shape;
        if fits {
            // SAFETY: the array is contiguous and aligned, and holds as many reals as `out`.
            unsafe { std::ptr::copy_nonoverlapping(fields(array).data.cast(), out.as_mut_ptr(), out.len()) };
        }
        fits
    }
}

/// The value of a `float`, of NumPy's `float64` or of an `int`.
pub fn plain_number(value: &Bound<PyAny>) -> Option<f64> {
    match value.cast::<PyFloat>() {
        Ok(float) => Some(float.value()),
        Err(_) => value.cast_exact::<PyInt>().ok()?.extract().ok(),
    }
}
