//! Symmetric matrices as vectors: the lower triangle row by row, times √2 off the diagonal, so that norms agree.

use super::Dense;
use std::f64::consts::SQRT_2;

pub fn len(order: usize) -> usize {
    order * (order + 1) / 2
}

pub fn index(i: usize, j: usize) -> usize {
    len(i.max(j)) + i.min(j)
}

/// Row and column of each entry.
pub fn places(order: usize) -> impl Iterator<Item = (usize, usize)> {
    (0..order).flat_map(|i| (0..=i).map(move |j| (i, j)))
}

/// What an entry of the matrix is multiplied by.
pub fn weight(i: usize, j: usize) -> f64 {
    if i == j { 1.0 } else { SQRT_2 }
}

pub fn identity(order: usize) -> Vec<f64> {
    places(order).map(|(i, j)| f64::from(i == j)).collect()
}

pub fn unpack(order: usize, packed: &[f64]) -> Dense {
    Dense::from_fn(order, order, |i, j| packed[index(i, j)] / weight(i, j))
}

/// The symmetric part of a square matrix.
pub fn pack(matrix: &Dense) -> Vec<f64> {
    places(matrix.rows).map(|(i, j)| 0.5 * weight(i, j) * (matrix.row(i)[j] + matrix.row(j)[i])).collect()
}
