//! Tests of definiteness, and the square roots that they allow, wherever a matrix's entries lie.

use super::{cholesky, spectrum};
use crate::linalg::vector::mapped;
use crate::linalg::{Matrix, Weighting, spread};

/// Whether `sign` times a symmetric matrix of data is positive semidefinite, whatever the units of its rows.
pub fn is_semidefinite(matrix: &Matrix, sign: f64) -> bool {
    spread::prove_each(matrix.as_spread().as_slice());
    cholesky::prove_once(matrix, sign, is_semidefinite_within)
}

/// Whether `sign` times a symmetric matrix, with `slack` added to its diagonal, is positive semidefinite. Cholesky's
/// method decides, whose rounding errors scale with the rows.
pub fn is_semidefinite_within(matrix: &Matrix, sign: f64, slack: &[f64]) -> bool {
    let Matrix::Spread(spread) = matrix else { return cholesky::has_factor(matrix, sign, slack) };
    let Some(diagonal) = cholesky::diagonal_to_factor(matrix, sign, slack) else { return false };
    match matrix.is_sparse() {
        false => spread::has_factor(spread, sign, &cholesky::shifts(matrix, sign, &diagonal)),
        // A sparse factor cannot be spread.
        true if matrix.must_stay_spread() => is_dominant_by_products(matrix, &diagonal),
        true => cholesky::has_factor(&spread.whole(), sign, slack),
    }
}

/// Gershgorin's test from one product, in which the diagonal's own terms cancel to within its slack.
fn is_dominant_by_products(matrix: &Matrix, diagonal: &[f64]) -> bool {
    let mut off_diagonal = mapped(&matrix.diagonal(), |entry| -entry.abs());
    matrix.apply(Weighting::Absolute, false, &vec![1.0; diagonal.len()], &mut off_diagonal);
    off_diagonal.iter().zip(diagonal).all(|(others, own)| others <= own)
}

/// `R` with `RᵀR` equal to a positive semidefinite matrix.
pub fn square_root(matrix: &Matrix) -> Option<Matrix> {
    /// The eigenvectors of a larger matrix take minutes.
    const LARGEST_FACTORED: usize = 3000;
    (matrix.shape().0 <= LARGEST_FACTORED && is_semidefinite(matrix, 1.0)).then_some(())?;
    if let Some(spread) = matrix.as_spread().filter(|spread| spread.lies_on_one_rank() && !spread.may_be_copied()) {
        return spread.square_root();
    }
    Some(spectrum::root_of_semidefinite(matrix))
}
