//! Cholesky's test of whether a matrix is semidefinite, as one process does it on entries that it holds.

use super::ldl;
use super::panels;
use super::panels::Remainder;
use crate::linalg::vector::{axpy, mapped};
use crate::linalg::{Csr, Matrix};
use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::llt::factor::{cholesky_in_place, cholesky_in_place_scratch};
use faer::{MatMut, Par};

/// With a unit diagonal, how far below 0 rounding can take an eigenvalue of a matrix of data. Each entry may have been
/// written with 15 digits, and the errors of a row add up.
pub fn data_rounding(order: usize) -> f64 {
    1e-14 * order as f64
}

/// What `test` says with the slack that data needs on its diagonal. The matrix keeps the answer if it can.
pub fn prove_once(matrix: &Matrix, sign: f64, test: fn(&Matrix, f64, &[f64]) -> bool) -> bool {
    let decide = || {
        let slack = mapped(&matrix.diagonal(), |entry| data_rounding(matrix.shape().0) * entry.abs());
        test(matrix, sign, &slack)
    };
    matrix.proofs().map_or_else(decide, |proofs| *proofs[usize::from(sign < 0.0)].get_or_init(decide))
}

/// The diagonal of `sign` times a matrix, with `slack` added. Nothing, if that alone shows it not to be semidefinite.
pub fn diagonal_to_factor(matrix: &Matrix, sign: f64, slack: &[f64]) -> Option<Vec<f64>> {
    let mut diagonal: Vec<f64> =
        matrix.diagonal().iter().zip(slack).map(|(entry, slack)| sign * entry + slack).collect();
    if diagonal.iter().any(|&value| value.is_nan() || value < 0.0) {
        return None;
    }
    // A zero on the diagonal needs a row of zeros, which then has no say.
    if diagonal.contains(&0.0) {
        let mut empty = true;
        matrix.entries(|i, j, _| empty &= i == j || diagonal[i] > 0.0);
        if !empty {
            return None;
        }
        diagonal.iter_mut().filter(|value| **value == 0.0).for_each(|value| *value = 1.0);
    }
    Some(diagonal)
}

/// What must be added to `sign` times a matrix to give it this `diagonal`.
pub fn shifts(matrix: &Matrix, sign: f64, diagonal: &[f64]) -> Vec<f64> {
    diagonal.iter().zip(matrix.diagonal()).map(|(new, old)| new - sign * old).collect()
}

/// Whether `sign` times a symmetric matrix that is not spread, with `slack` added to its diagonal, is positive
/// semidefinite.
pub fn has_factor(matrix: &Matrix, sign: f64, slack: &[f64]) -> bool {
    /// From this order a matrix is factorised by panels, which takes half the memory.
    const LEAST_BY_PANELS: usize = 1200;
    let order = matrix.shape().0;
    let Some(diagonal) = diagonal_to_factor(matrix, sign, slack) else { return false };
    if let Matrix::Sparse(sparse) = matrix {
        let mut lower = Csr::new(order);
        for (i, &value) in diagonal.iter().enumerate() {
            sparse.by_rows.entries(i).filter(|&(j, _)| j < i).for_each(|(j, value)| lower.push(j, sign * value));
            lower.push(i, value);
            lower.end_row();
        }
        return is_dominant(&sparse.by_rows, &diagonal) || ldl::is_definite(&lower);
    }
    if let (Matrix::Symmetric(tiles), LEAST_BY_PANELS..) = (matrix, order) {
        let mut remainder =
            Remainder::new(0..order, order, |row, first, out| tiles.add_part_of_row(row, first, sign, out));
        // One thread does it all. One that waited for help would begin other proofs, and hold the memory of each.
        return panels::has_factor(&shifts(matrix, sign, &diagonal), |first_column, factor| {
            remainder.next_panel(first_column, &factor, usize::MAX)
        });
    }
    let mut square = vec![0.0; order * order];
    match matrix {
        Matrix::Symmetric(tiles) => tiles.add_lower_to(sign, &mut square),
        _ => axpy(&mut square, sign, &matrix.to_dense().values),
    }
    diagonal.iter().enumerate().for_each(|(i, &value)| square[i * order + i] = value);
    // The factorisation is fastest on columns. Numbering the rows backwards puts the filled triangle where it looks.
    square.reverse();
    let view = MatMut::from_column_major_slice_mut(&mut square, order, order);
    let mut scratch = MemBuffer::new(cholesky_in_place_scratch::<f64>(order, Par::Seq, Default::default()));
    cholesky_in_place(view, Default::default(), Par::Seq, MemStack::new(&mut scratch), Default::default()).is_ok()
}

/// Gershgorin's test, which needs no factorisation.
fn is_dominant(matrix: &Csr, diagonal: &[f64]) -> bool {
    let off_diagonal = |i: usize| matrix.entries(i).filter(|&(j, _)| j != i).map(|(_, v)| v.abs()).sum::<f64>();
    diagonal.iter().enumerate().all(|(i, &value)| off_diagonal(i) <= value)
}
