//! Arrays on their way from NumPy and back.

use crate::data::Array;
use crate::linalg::{Csr, Dense, Matrix};
use crate::lower::Named;
use crate::model::Shape;
use numpy::{IntoPyArray, PyArray1, PyReadonlyArray1};
use pyo3::IntoPyObjectExt;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

/// A name, the lengths of its axes, and its entries row by row.
pub type Entries<T> = (String, Vec<usize>, T);
pub type Outgoing<'py> = Entries<Bound<'py, PyArray1<f64>>>;

#[derive(FromPyObject)]
pub enum Value<'py> {
    Dense(Vec<usize>, PyReadonlyArray1<'py, f64>),
    /// The shape, and the row, the column and the value of each entry.
    Sparse((usize, usize), PyReadonlyArray1<'py, u32>, PyReadonlyArray1<'py, u32>, PyReadonlyArray1<'py, f64>),
    List(Vec<Value<'py>>),
}

impl Value<'_> {
    fn array(&self) -> PyResult<Array> {
        let malformed = || PyValueError::new_err("an array's entries do not fit its shape");
        match self {
            Value::Dense(shape, values) => match (&shape[..], values.as_slice()?) {
                (_, values) if shape.iter().product::<usize>() != values.len() => Err(malformed()),
                ([], values) => Ok(Array::Scalar(values[0])),
                ([_], values) => Ok(Array::Vector(values.to_vec().into())),
                (&[rows, cols], values) => Ok(Array::Matrix(Dense::new(rows, cols, values.to_vec()).into())),
                _ => Err(malformed()),
            },
            Value::Sparse((rows, cols), down, across, values) => {
                let places = down.as_slice()?.iter().zip(across.as_slice()?);
                let triplets: Vec<_> = places.zip(values.as_slice()?).map(|((&i, &j), &value)| (i, j, value)).collect();
                let inside = *rows.max(cols) <= crate::limits::dimension()
                    && triplets.iter().all(|&(i, j, _)| (i as usize) < *rows && (j as usize) < *cols);
                inside.then(|| Array::Matrix(Csr::from_triplets(*rows, *cols, &triplets).into())).ok_or_else(malformed)
            }
            Value::List(items) => {
                let matrix = |item: &Value| match item.array()? {
                    Array::Matrix(Matrix::Dense(dense)) => {
                        Ok(Matrix::from_slice(dense.rows, dense.cols, &dense.values))
                    }
                    Array::Matrix(matrix) => Ok(matrix),
                    _ => Err(malformed()),
                };
                items.iter().map(matrix).collect::<PyResult<_>>().map(Array::List)
            }
        }
    }
}

pub fn incoming(values: &[(String, Value)]) -> PyResult<Vec<(String, Array)>> {
    values.iter().map(|(name, value)| Ok((name.clone(), value.array()?))).collect()
}

pub fn outgoing(py: Python<'_>, (name, shape, values): Named) -> Outgoing<'_> {
    let sides = match shape {
        Shape::Scalar => Vec::new(),
        Shape::Matrix(rows, cols) => vec![rows, cols],
        _ => vec![values.len()],
    };
    (name, sides, values.into_pyarray(py))
}

/// In the forms of a [`Value`].
pub fn to_python<'py>(py: Python<'py>, array: Array) -> PyResult<Bound<'py, PyAny>> {
    let dense = |sides: Vec<usize>, values: Vec<f64>| (sides, values.into_pyarray(py)).into_bound_py_any(py);
    match array {
        Array::Scalar(value) => dense(Vec::new(), vec![value]),
        Array::Vector(values) => dense(vec![values.len()], values.to_vec()),
        Array::Matrix(Matrix::Sparse(sparse)) => {
            let own = &sparse.by_rows;
            let rows: Vec<u32> = own.triplets().map(|(i, _, _)| i as u32).collect();
            let (cols, values) = (own.indices.clone().into_pyarray(py), own.values.clone().into_pyarray(py));
            ((own.rows(), own.cols), rows.into_pyarray(py), cols, values).into_bound_py_any(py)
        }
        Array::Matrix(matrix) => {
            let Dense { rows, cols, values } = matrix.to_dense();
            drop(matrix);
            dense(vec![rows, cols], std::sync::Arc::unwrap_or_clone(values))
        }
        Array::List(matrices) => {
            let items = matrices.into_iter().map(|matrix| to_python(py, Array::Matrix(matrix)));
            items.collect::<PyResult<Vec<_>>>()?.into_bound_py_any(py)
        }
    }
}
