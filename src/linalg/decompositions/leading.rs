//! The positive part of each matrix in a slowly changing sequence, from its few leading eigenvectors alone.
//!
//! They are found by Knyazev's LOBPCG, started from those of the matrix before. The result is always semidefinite.
//! It is inexact, but it goes on improving from call to call as the sequence settles.

use super::eigen::Decomposer;
use super::positive_part::{compose, eigenpairs};
use crate::linalg::packed;
use faer::{Mat, MatRef};

/// Below this order a full decomposition is as fast.
pub const LEAST_ORDER: usize = 100;
/// It is also as fast once the basis holds more than this share of the eigenvectors.
const LARGEST_SHARE: f64 = 0.12;
/// The basis has so many vectors beyond the positive ones, in which new ones appear, and at least that many.
const SPARE_VECTORS: usize = 6;
const FEWEST_SPARE_VECTORS: usize = 2;
/// The iteration ends when it leaves this fraction of its first residual.
const REDUCTION: f64 = 0.03;
/// A residual under this fraction of the largest eigenvalue is rounding.
const ROUNDING: f64 = 1e-14;
const MOST_ITERATIONS: usize = 8;
/// An eigenvector that is orthogonal to the basis would never be found, so every so many decompositions one is full.
const MOST_PARTIAL_IN_A_ROW: usize = 100;

#[derive(Clone, Default)]
pub struct LeadingSpace {
    /// Orthonormal, in the ascending order of their eigenvalues.
    basis: Option<Mat<f64>>,
    partial_in_a_row: usize,
}

/// Approximate eigenvalues, ascending, with their vectors and the matrix times those.
struct RitzPairs {
    values: Vec<f64>,
    vectors: Mat<f64>,
    images: Mat<f64>,
}

impl LeadingSpace {
    /// As [`keep_positive_part`](super::positive_part::keep_positive_part), but inexact.
    pub fn keep_positive_part(&mut self, order: usize, entries: &mut [f64]) {
        let mut matrix = Mat::zeros(order, order);
        packed::unpack_into(1.0, entries, &mut matrix);
        let basis = self.basis.take().filter(|_| self.partial_in_a_row < MOST_PARTIAL_IN_A_ROW);
        let partial = basis.and_then(|basis| leading_pairs(matrix.as_ref(), basis));
        self.partial_in_a_row = if partial.is_some() { self.partial_in_a_row + 1 } else { 0 };
        let Some((values, vectors)) = partial.or_else(|| eigenpairs(&matrix, &mut Decomposer::new(order))) else {
            return entries.fill(f64::NAN);
        };
        let kept = (count_positive(&values) + SPARE_VECTORS).min(values.len());
        if kept as f64 <= LARGEST_SHARE * order as f64 {
            self.basis = Some(vectors.subcols(values.len() - kept, kept).to_owned());
        }
        compose(&values, vectors, matrix, entries);
    }

    /// Whether the last decomposition was partial.
    #[cfg(test)]
    pub fn was_partial(&self) -> bool {
        self.partial_in_a_row > 0
    }
}

fn count_positive(ascending: &[f64]) -> usize {
    ascending.len() - ascending.partition_point(|&value| value <= 0.0)
}

/// Pairs that include all the positive ones, or nothing if the basis was too poor a start.
fn leading_pairs(matrix: MatRef<f64>, basis: Mat<f64>) -> Option<(Vec<f64>, Mat<f64>)> {
    let mut pairs = RitzPairs::within(&basis, &(matrix * &basis))?;
    let mut before: Option<Mat<f64>> = None;
    let mut enough = None;
    for _ in 0..MOST_ITERATIONS {
        let (residuals, positive) = (pairs.residuals(), count_positive(&pairs.values));
        // The first eigenvalue that is not positive must be accurate too, or its sign is in doubt.
        let watched = (positive + 1).min(residuals.ncols());
        let left = residuals.subcols(residuals.ncols() - watched, watched).norm_l2();
        let floor = ROUNDING * crate::linalg::vector::largest(&pairs.values) * (matrix.nrows() as f64).sqrt();
        if left <= *enough.get_or_insert((REDUCTION * left).max(floor)) {
            break;
        }
        let next = pairs.improved(matrix, &residuals, before.as_ref())?;
        before = Some(std::mem::replace(&mut pairs, next).vectors);
    }
    let has_spare_vectors = count_positive(&pairs.values) + FEWEST_SPARE_VECTORS <= pairs.values.len();
    has_spare_vectors.then_some((pairs.values, pairs.vectors))
}

impl RitzPairs {
    /// Rayleigh and Ritz's best pairs in the span of orthonormal columns.
    fn within(basis: &Mat<f64>, images: &Mat<f64>) -> Option<RitzPairs> {
        let small = basis.transpose() * images;
        let (values, rotation) = eigenpairs(&small, &mut Decomposer::new(small.nrows()))?;
        Some(RitzPairs { values, vectors: basis * &rotation, images: images * &rotation })
    }

    fn residuals(&self) -> Mat<f64> {
        let (rows, cols) = self.vectors.shape();
        Mat::from_fn(rows, cols, |i, j| self.images[(i, j)] - self.values[j] * self.vectors[(i, j)])
    }

    /// The best pairs in the span of the vectors, their residuals and the vectors before.
    fn improved(&self, matrix: MatRef<f64>, residuals: &Mat<f64>, before: Option<&Mat<f64>>) -> Option<RitzPairs> {
        let width = self.values.len();
        let parts: Vec<MatRef<f64>> = [&self.vectors, residuals].into_iter().chain(before).map(Mat::as_ref).collect();
        // Householder's reflections give orthonormal columns even where the parts all but repeat each other.
        let orthonormal = side_by_side(&parts).qr().compute_thin_Q();
        let fresh = orthonormal.subcols(width, orthonormal.ncols() - width);
        let basis = side_by_side(&[self.vectors.as_ref(), fresh]);
        let images = side_by_side(&[self.images.as_ref(), (matrix * fresh).as_ref()]);
        let all = RitzPairs::within(&basis, &images)?;
        let kept = width.max(count_positive(&all.values) + SPARE_VECTORS).min(all.values.len());
        let first = all.values.len() - kept;
        (kept as f64 <= LARGEST_SHARE * matrix.nrows() as f64).then(|| RitzPairs {
            values: all.values[first..].to_vec(),
            vectors: all.vectors.subcols(first, kept).to_owned(),
            images: all.images.subcols(first, kept).to_owned(),
        })
    }
}

fn side_by_side(parts: &[MatRef<f64>]) -> Mat<f64> {
    let mut joined = Mat::zeros(parts[0].nrows(), parts.iter().map(MatRef::ncols).sum());
    let mut first = 0;
    for part in parts {
        joined.subcols_mut(first, part.ncols()).copy_from(part);
        first += part.ncols();
    }
    joined
}
