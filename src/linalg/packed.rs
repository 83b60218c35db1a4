//! Symmetric matrices as vectors: the lower triangle row by row, times √2 off the diagonal, so that norms agree.

use super::Dense;
use faer::{Mat, MatMut};
use std::f64::consts::{FRAC_1_SQRT_2, SQRT_2};

pub fn len(order: usize) -> usize {
    order * (order + 1) / 2
}

pub fn index(i: usize, j: usize) -> usize {
    len(i.max(j)) + i.min(j)
}

/// The row and the column of an entry.
pub fn place(index: usize) -> (usize, usize) {
    let row = ((8 * index + 1).isqrt() - 1) / 2;
    (row, index - len(row))
}

/// Row and column of each entry.
pub fn places(order: usize) -> impl Iterator<Item = (usize, usize)> {
    (0..order).flat_map(|i| (0..=i).map(move |j| (i, j)))
}

/// Row, column and value of each entry that is not zero, as it is stored.
pub fn nonzeros(order: usize, packed: Vec<f64>) -> impl Iterator<Item = (u32, u32, f64)> {
    places(order).zip(packed).filter(|(_, value)| *value != 0.0).map(|((i, j), value)| (i as u32, j as u32, value))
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

/// Writes a `multiple` of the matrix.
pub fn unpack_into(multiple: f64, packed: &[f64], out: &mut Mat<f64>) {
    for i in 0..out.nrows() {
        let row = &packed[len(i)..][..=i];
        out.col_as_slice_mut(i).iter_mut().zip(row).for_each(|(out, value)| *out = multiple * FRAC_1_SQRT_2 * value);
        out[(i, i)] = multiple * row[i];
    }
    mirror_lower(out.as_mut().transpose_mut());
}

/// Copies the lower triangle onto the upper one, in tiles that stay in the cache.
pub fn mirror_lower(mut matrix: MatMut<f64>) {
    const TILE: usize = 16;
    let order = matrix.nrows();
    for first in (0..order).step_by(TILE) {
        for j in first + 1..order {
            (first..j.min(first + TILE)).for_each(|i| matrix[(i, j)] = matrix[(j, i)]);
        }
    }
}

/// Adds a `multiple` of the symmetric matrix that has this upper triangle.
pub fn add_upper(multiple: f64, matrix: &Mat<f64>, out: &mut [f64]) {
    for i in 0..matrix.nrows() {
        let (row, column) = (&mut out[len(i)..][..=i], matrix.col_as_slice(i));
        row[..i].iter_mut().zip(column).for_each(|(out, value)| *out += multiple * SQRT_2 * value);
        row[i] += multiple * column[i];
    }
}

/// The symmetric part of a square matrix.
pub fn pack(matrix: &Dense) -> Vec<f64> {
    places(matrix.rows).map(|(i, j)| 0.5 * weight(i, j) * (matrix.row(i)[j] + matrix.row(j)[i])).collect()
}

/// Raises each entry `(i, j)` of `sizes` to `e[i] e[j]`, with the `e` as small as a few of Ruiz's passes make them.
pub fn cover_by_products(order: usize, sizes: &mut [f64]) {
    /// Each pass halves the logarithm of the slack, so these leave a factor of about 1.2 out of 1e300.
    const PASSES: usize = 12;
    let (mut factors, mut fullest) = (vec![1.0; order], vec![0.0f64; order]);
    for _ in 0..PASSES {
        fullest.fill(0.0);
        for ((i, j), size) in places(order).zip(&*sizes) {
            let share = size / (factors[i] * factors[j]);
            (fullest[i], fullest[j]) = (fullest[i].max(share), fullest[j].max(share));
        }
        factors.iter_mut().zip(&fullest).filter(|(_, most)| **most > 0.0).for_each(|(e, most)| *e *= most.sqrt());
        if fullest.iter().all(|&most| most == 0.0 || (most - 1.0).abs() < 0.01) {
            break;
        }
    }
    // A row of zeros has no size of its own.
    let widest = (0..order).filter(|&i| fullest[i] > 0.0).map(|i| factors[i]).fold(0.0, f64::max);
    (0..order).filter(|&i| fullest[i] == 0.0).for_each(|i| factors[i] = widest);
    places(order).zip(sizes).for_each(|((i, j), size)| *size = factors[i] * factors[j]);
}

/// The places below the diagonal where a square matrix, stored row by row, differs from its transpose by more than
/// `tolerance` times the size of that row and column.
pub fn unsymmetric_places(matrix: &[f64], order: usize, tolerance: f64) -> impl Iterator<Item = (usize, usize)> + '_ {
    let roots: Vec<f64> = matrix.chunks(order).map(|row| super::vector::largest(row).sqrt()).collect();
    places(order)
        .filter(move |&(i, j)| (matrix[i * order + j] - matrix[j * order + i]).abs() > tolerance * roots[i] * roots[j])
}
