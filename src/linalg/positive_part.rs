//! The nearest semidefinite matrix.

use super::eigen::Decomposer;
use super::packed;
use super::products::add_lower_product;
use super::vector::scale;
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
    let (mut values, mut vectors) = (vec![0.0; order], Mat::zeros(order, order));
    if !decomposer.eigen(matrix.as_ref(), &mut values, Some(vectors.as_mut())) {
        return entries.fill(f64::NAN);
    }
    let first = values.partition_point(|&value| value <= 0.0);
    (first..order).for_each(|j| scale(vectors.col_as_slice_mut(j), values[j].sqrt()));
    let factor = vectors.subcols(first, order - first);
    matrix.fill(0.0);
    add_lower_product(matrix.as_mut().transpose_mut(), 1.0, factor, factor.transpose());
    entries.fill(0.0);
    packed::add_upper(1.0, &matrix, entries);
}
