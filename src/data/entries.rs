//! An array as one list of numbers: row by row, matrix by matrix, and for a sparse matrix those that it stores.

use super::Array;
use crate::linalg::{Csr, Dense, Matrix};

impl Array {
    pub fn matrices(&self) -> &[Matrix] {
        match self {
            Array::Matrix(matrix) => std::slice::from_ref(matrix),
            Array::List(matrices) => matrices,
            Array::Scalar(_) | Array::Vector(_) => &[],
        }
    }

    pub fn numbers(&self) -> Vec<f64> {
        let mut numbers = match self {
            Array::Scalar(value) => vec![*value],
            Array::Vector(values) => values.to_vec(),
            _ => Vec::new(),
        };
        for matrix in self.matrices() {
            match matrix {
                Matrix::Sparse(sparse) => numbers.extend(&sparse.by_rows.values),
                _ => numbers.extend(matrix.to_dense().values.iter()),
            }
        }
        numbers
    }

    /// An array of the same form with other [`numbers`](Self::numbers).
    pub fn with_numbers(&self, numbers: Vec<f64>) -> Array {
        let mut rest = &numbers[..];
        let mut next = |matrix: &Matrix| -> Matrix {
            let (rows, cols) = matrix.shape();
            let mut take = |count: usize| rest.split_off(..count).unwrap_or_default().to_vec();
            match matrix {
                Matrix::Sparse(sparse) => Csr { values: take(matrix.stored()), ..sparse.by_rows.clone() }.into(),
                _ => Dense::new(rows, cols, take(rows * cols)).into(),
            }
        };
        match self {
            Array::Scalar(_) => Array::Scalar(numbers[0]),
            Array::Vector(_) => Array::Vector(numbers.into()),
            Array::Matrix(matrix) => Array::Matrix(next(matrix)),
            Array::List(matrices) => Array::List(matrices.iter().map(next).collect()),
        }
    }

    /// The entries of `other` at the places of this one's numbers. Nothing, if its shape differs or if it has an entry
    /// where this one stores none.
    pub fn numbers_of(&self, other: &Array) -> Option<Vec<f64>> {
        match (self, other) {
            (Array::Scalar(_), Array::Scalar(_)) => return Some(other.numbers()),
            (Array::Vector(own), Array::Vector(values)) => return (own.len() == values.len()).then(|| other.numbers()),
            (Array::Matrix(_), Array::Matrix(_)) => (),
            (Array::List(own), Array::List(others)) if own.len() == others.len() => (),
            _ => return None,
        }
        let mut numbers = Vec::new();
        for (own, other) in self.matrices().iter().zip(other.matrices()) {
            (own.shape() == other.shape()).then_some(())?;
            let Matrix::Sparse(sparse) = own else {
                numbers.extend(other.to_dense().values.iter());
                continue;
            };
            let (first, mut count) = (numbers.len(), 0);
            numbers.extend(sparse.by_rows.triplets().map(|(i, j, _)| other.get(i, j)));
            other.entries(|_, _, _| count += 1);
            (numbers[first..].iter().filter(|value| **value != 0.0).count() == count).then_some(())?;
        }
        Some(numbers)
    }

    /// The symmetric part of a `direction` for its numbers, if all its matrices are symmetric.
    pub fn symmetric_part_of(&self, direction: &[f64]) -> Option<Vec<f64>> {
        let is_symmetric = |matrix: &Matrix| {
            let mut is_so = matrix.shape().0 == matrix.shape().1;
            matrix.entries(|i, j, value| is_so = is_so && (value - matrix.get(j, i)).abs() <= 1e-12 * value.abs());
            is_so
        };
        (!self.matrices().is_empty() && self.matrices().iter().all(is_symmetric)).then_some(())?;
        let parts = self.with_numbers(direction.to_vec()).matrices().iter().map(Matrix::symmetric_part).collect();
        Array::List(self.matrices().to_vec()).numbers_of(&Array::List(parts))
    }

    /// Its shape in words.
    pub fn describe(&self) -> String {
        match self {
            Array::Scalar(_) => "a scalar".to_string(),
            Array::Vector(values) => format!("a vector of {}", values.len()),
            Array::Matrix(matrix) => {
                let kind = if matrix.is_sparse() { "sparse " } else { "" };
                format!("a {kind}{} by {} matrix", matrix.shape().0, matrix.shape().1)
            }
            Array::List(matrices) => format!("a list of {} matrices", matrices.len()),
        }
    }
}
