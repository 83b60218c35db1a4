//! Eigenvalues, singular values and tests of definiteness.

use super::random::Random;
use super::vector::{all_finite, axpy, dot, largest, norm, scale};
use super::{Csr, Dense, Matrix, ldl};
use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::llt::factor::{cholesky_in_place, cholesky_in_place_scratch};
use faer::{MatMut, MatRef, Par, Side};

/// With a unit diagonal, negative eigenvalues smaller than this times the order are rounding.
const ROUNDING: f64 = 2e-14;

fn owned(view: MatRef<f64>) -> Dense {
    Dense::from_fn(view.nrows(), view.ncols(), |i, j| view[(i, j)])
}

/// A matrix as `left * diag(values) * rightᵀ`. All is NaN if the matrix was not finite.
pub struct Spectrum {
    pub left: Dense,
    pub values: Vec<f64>,
    pub right: Dense,
}

impl Spectrum {
    fn undefined(matrix: &Dense) -> Self {
        let rank = matrix.rows.min(matrix.cols);
        let nan = |rows: usize| Dense::from_fn(rows, rank, |_, _| f64::NAN);
        Spectrum { left: nan(matrix.rows), values: vec![f64::NAN; rank], right: nan(matrix.cols) }
    }

    /// Eigenvalues, ascending, of a symmetric matrix.
    pub fn eigen(matrix: &Dense) -> Self {
        match all_finite(&matrix.values).then(|| matrix.view().self_adjoint_eigen(Side::Lower)) {
            Some(Ok(parts)) => {
                let vectors = owned(parts.U());
                let values = parts.S().column_vector().iter().copied().collect();
                Spectrum { left: vectors.clone(), values, right: vectors }
            }
            _ => Spectrum::undefined(matrix),
        }
    }

    /// Singular values, descending.
    pub fn singular(matrix: &Dense) -> Self {
        match all_finite(&matrix.values).then(|| matrix.view().thin_svd()) {
            Some(Ok(parts)) => {
                let values = parts.S().column_vector().iter().copied().collect();
                Spectrum { left: owned(parts.U()), values, right: owned(parts.V()) }
            }
            _ => Spectrum::undefined(matrix),
        }
    }

    /// The matrix with each value replaced by a function of it.
    pub fn map(&self, f: impl Fn(f64) -> f64) -> Dense {
        let values: Vec<f64> = self.values.iter().map(|&value| f(value)).collect();
        let scaled = Dense::from_fn(self.left.rows, values.len(), |i, j| self.left.row(i)[j] * values[j]);
        Dense::product(scaled.view(), self.right.view().transpose())
    }

    pub fn vector(&self, k: usize) -> Vec<f64> {
        (0..self.left.rows).map(|i| self.left.row(i)[k]).collect()
    }
}

/// The eigenvalues, ascending, of a symmetric matrix.
pub fn eigenvalues(matrix: &Dense) -> Vec<f64> {
    let found = all_finite(&matrix.values).then(|| matrix.view().self_adjoint_eigenvalues(Side::Lower).ok());
    found.flatten().unwrap_or_else(|| vec![f64::NAN; matrix.rows])
}

/// Whether `sign` times a symmetric matrix is positive semidefinite, whatever the units of its rows.
pub fn is_semidefinite(matrix: &Matrix, sign: f64) -> bool {
    let order = matrix.shape().0;
    let diagonal: Vec<f64> = (0..order).map(|i| sign * matrix.get(i, i)).collect();
    let negligible = 4.0 * f64::EPSILON * largest(&diagonal);
    if diagonal.iter().any(|&value| value.is_nan() || value < -negligible) {
        return false;
    }
    let lift = |value: f64| {
        let margin = if value > 0.0 { ROUNDING * (order as f64 + 50.0) * value } else { 2.0 * negligible };
        margin + f64::MIN_POSITIVE.sqrt()
    };
    if let Matrix::Sparse(sparse) = matrix {
        let mut lower = Csr::new(order);
        for (i, &value) in diagonal.iter().enumerate() {
            sparse.by_rows.entries(i).filter(|&(j, _)| j < i).for_each(|(j, value)| lower.push(j, sign * value));
            lower.push(i, value + lift(value));
            lower.end_row();
        }
        return is_dominant(&sparse.by_rows, &diagonal) || ldl::is_definite(&lower);
    }
    let mut square = vec![0.0; order * order];
    match matrix {
        Matrix::Symmetric(tiles) => tiles.add_lower_to(sign, &mut square),
        _ => axpy(&mut square, sign, &matrix.to_dense().values),
    }
    diagonal.iter().enumerate().for_each(|(i, &value)| square[i * order + i] += lift(value));
    let mut view = MatMut::from_column_major_slice_mut(&mut square, order, order);
    // The factorisation is fastest on columns, whose lower triangle is the rows' upper one.
    for first in (0..order).step_by(16) {
        for j in first..order {
            (first..(first + 16).min(j)).for_each(|i| view[(j, i)] = view[(i, j)]);
        }
    }
    let mut scratch = MemBuffer::new(cholesky_in_place_scratch::<f64>(order, Par::Seq, Default::default()));
    cholesky_in_place(view, Default::default(), Par::Seq, MemStack::new(&mut scratch), Default::default()).is_ok()
}

/// Gershgorin's test, which needs no factorisation.
fn is_dominant(matrix: &Csr, diagonal: &[f64]) -> bool {
    let off_diagonal = |i: usize| matrix.entries(i).filter(|&(j, _)| j != i).map(|(_, v)| v.abs()).sum::<f64>();
    diagonal.iter().enumerate().all(|(i, &value)| off_diagonal(i) <= value)
}

/// Estimates of the lowest and highest eigenvalues of a symmetric operator, from inside its spectrum.
pub struct Extremes {
    pub lowest: f64,
    pub highest: f64,
    pub lowest_vector: Vec<f64>,
}

impl Extremes {
    /// By Lanczos' method. `apply` adds the product to its second argument.
    pub fn of(size: usize, steps: usize, mut apply: impl FnMut(&[f64], &mut [f64])) -> Self {
        let (mut basis, mut diagonal, mut beside): (Vec<Vec<f64>>, _, _) = (Vec::new(), Vec::new(), Vec::new());
        let mut next = Random::new(1).normals(size);
        while basis.len() < steps.min(size) {
            let length = norm(&next);
            if length <= 1e-12 * largest(&diagonal) || !length.is_finite() {
                break;
            }
            scale(&mut next, 1.0 / length);
            let mut product = vec![0.0; size];
            apply(&next, &mut product);
            diagonal.push(dot(&next, &product));
            beside.push(length);
            basis.push(std::mem::replace(&mut next, product));
            for earlier in basis.iter().rev().chain(&basis) {
                let along = dot(earlier, &next);
                axpy(&mut next, -along, earlier);
            }
        }
        let entry = |i: usize, j: usize| match i.abs_diff(j) {
            0 => diagonal[i],
            1 => beside[i.max(j)],
            _ => 0.0,
        };
        let mut lowest_vector = vec![0.0; size];
        if basis.is_empty() {
            return Extremes { lowest: 0.0, highest: 0.0, lowest_vector };
        }
        let small = Spectrum::eigen(&Dense::from_fn(basis.len(), basis.len(), entry));
        small.vector(0).iter().zip(&basis).for_each(|(&weight, vector)| axpy(&mut lowest_vector, weight, vector));
        Extremes { lowest: small.values[0], highest: small.values[basis.len() - 1], lowest_vector }
    }

    pub fn magnitude(&self) -> f64 {
        self.lowest.abs().max(self.highest.abs())
    }
}

/// An upper bound on the largest singular value, exact up to rounding unless both sides are long.
pub fn norm_bound(matrix: &Matrix) -> f64 {
    let (rows, cols) = matrix.shape();
    if rows.min(cols) <= 1600 && rows * cols <= 4_000_000 {
        let dense = matrix.to_dense();
        let tall = if rows >= cols { dense.view() } else { dense.view().transpose() };
        return largest(&eigenvalues(&Dense::product(tall.transpose(), tall))).sqrt() * (1.0 + 1e-12);
    }
    let sparse = matrix.to_csr();
    let (mut row_sums, mut column_sums) = (vec![0.0; rows], vec![0.0; cols]);
    sparse.triplets().for_each(|(i, j, value)| {
        row_sums[i] += value.abs();
        column_sums[j] += value.abs();
    });
    norm(&sparse.values).min((largest(&row_sums) * largest(&column_sums)).sqrt())
}
