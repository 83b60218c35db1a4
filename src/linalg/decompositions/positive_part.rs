//! The nearest semidefinite matrix.

use super::eigen::Decomposer;
use crate::linalg::packed;
use crate::linalg::products::add_lower_product;
use crate::linalg::vector::scale;
use faer::Mat;

/// Replaces a [packed] matrix by the part with its positive eigenvalues. All is NaN if it was not finite.
pub fn keep_positive_part(order: usize, entries: &mut [f64]) {
    let (mut matrix, mut decomposer) = (Mat::zeros(order, order), Decomposer::new(order));
    // The points of a barrier path are definite, which a factorisation shows in a twentieth of the time.
    for sign in [1.0, -1.0] {
        if (0..order).all(|i| sign * entries[packed::index(i, i)] > 0.0) {
            packed::unpack_into(sign, entries, &mut matrix);
            if decomposer.cholesky(matrix.as_mut()) {
                return if sign < 0.0 {
                    entries.fill(0.0)
                };
            }
        }
    }
    packed::unpack_into(1.0, entries, &mut matrix);
    match eigenpairs(&matrix, &mut decomposer) {
        Some((values, vectors)) => compose(&values, vectors, matrix, entries),
        None => entries.fill(f64::NAN),
    }
}

/// The eigenvalues, ascending, and their vectors, if the matrix is finite.
pub(crate) fn eigenpairs(matrix: &Mat<f64>, decomposer: &mut Decomposer) -> Option<(Vec<f64>, Mat<f64>)> {
    let order = matrix.nrows();
    let (mut values, mut vectors) = (vec![0.0; order], Mat::zeros(order, order));
    decomposer.eigen(matrix.as_ref(), &mut values, Some(vectors.as_mut())).then_some((values, vectors))
}

/// Packs the sum of `λ v v'` over the pairs whose λ is positive.
pub(crate) fn compose(ascending: &[f64], mut vectors: Mat<f64>, mut scratch: Mat<f64>, entries: &mut [f64]) {
    let first = ascending.partition_point(|&value| value <= 0.0);
    (first..ascending.len()).for_each(|j| scale(vectors.col_as_slice_mut(j), ascending[j].sqrt()));
    let factor = vectors.subcols(first, ascending.len() - first);
    scratch.fill(0.0);
    add_lower_product(scratch.as_mut().transpose_mut(), 1.0, factor, factor.transpose());
    entries.fill(0.0);
    packed::add_upper(1.0, &scratch, entries);
}
