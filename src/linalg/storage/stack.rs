//! Operations on many matrices of one shape at once. Threads share those that are here, and ranks those that are spread.

use crate::linalg::decompositions::definite;
use crate::linalg::spread;
use crate::linalg::spread::all_spread;
use crate::linalg::vector::axpy;
use crate::linalg::{Budget, Matrix, PARALLEL_WORK, TooLarge, Triplets, Weighting};
use rayon::prelude::*;

/// A proof for a matrix of fewer entries is over before a second thread has woken.
const PARALLEL_PROOF: usize = 20_000;

/// How many matrices a thread takes at a time, if each is to have this much `work`. An exchange with the ranks must not
/// begin inside a parallel loop, so one thread takes all if any is spread.
fn per_thread(matrices: &[Matrix], work: usize) -> usize {
    let has_spread = matrices.iter().any(|matrix| matrix.as_spread().is_some());
    if has_spread { usize::MAX } else { matrices[0].per_thread(work) }
}

/// Adds each matrix, or its transpose, times `input` to its own run of `out`.
pub fn apply_each(matrices: &[Matrix], weighting: Weighting, transposed: bool, input: &[f64], out: &mut [f64]) {
    if let Some(spread) = all_spread(matrices) {
        return spread::apply_each(&spread, weighting, transposed, input, out);
    }
    let (height, per_thread) = (out.len() / matrices.len(), per_thread(matrices, PARALLEL_WORK / 2));
    let one = |(out, matrix): (&mut [f64], &Matrix)| matrix.apply(weighting, transposed, input, out);
    if per_thread < matrices.len() {
        out.par_chunks_mut(height).zip(matrices).with_min_len(per_thread).for_each(one);
    } else {
        out.chunks_mut(height).zip(matrices).for_each(one);
    }
}

/// Adds each matrix, or its transpose, times its own run of `inputs` to `out`.
pub fn add_products(matrices: &[Matrix], weighting: Weighting, transposed: bool, inputs: &[f64], out: &mut [f64]) {
    if let Some(spread) = all_spread(matrices) {
        return spread::add_products(&spread, weighting, transposed, inputs, out);
    }
    let parts = matrices.iter().zip(inputs.chunks(inputs.len() / matrices.len()));
    parts.for_each(|(matrix, part)| matrix.apply(weighting, transposed, part, out));
}

fn with_weight(matrices: &[Matrix], weights: &[f64]) -> (Vec<Matrix>, Vec<f64>) {
    matrices.iter().cloned().zip(weights.iter().copied()).filter(|(_, weight)| *weight != 0.0).unzip()
}

/// Adds a weighted sum of square matrices times `input` to `out`.
pub fn apply_sum(matrices: &[Matrix], weights: &[f64], weighting: Weighting, input: &[f64], out: &mut [f64]) {
    let (matrices, weights) = with_weight(matrices, weights);
    if matrices.is_empty() {
        return;
    }
    let mut images = vec![0.0; matrices.len() * out.len()];
    apply_each(&matrices, weighting, false, input, &mut images);
    images.chunks(out.len()).zip(weights).for_each(|(image, weight)| axpy(out, weighting.of(weight), image));
}

/// Adds the diagonal of a weighted sum of square matrices to `out`.
pub fn add_diagonal_of_sum(matrices: &[Matrix], weights: &[f64], out: &mut [f64]) {
    if let Some(spread) = all_spread(matrices) {
        return spread::add_diagonals(&spread, weights, out);
    }
    matrices.iter().zip(weights).for_each(|(matrix, &weight)| axpy(out, weight, &matrix.diagonal()));
}

/// The lower triangle of a weighted sum of symmetric matrices. A place may come more than once.
pub fn lower_of_sum(matrices: &[Matrix], weights: &[f64], budget: &mut Budget) -> Result<Triplets, TooLarge> {
    let (order, (matrices, weights), mut has_square) = (matrices[0].shape().0, with_weight(matrices, weights), false);
    for matrix in &matrices {
        budget.spend(matrix.stored() as f64, if has_square { 0.0 } else { matrix.stored() as f64 })?;
        has_square |= matrix.storage() == spread::Storage::Symmetric;
    }
    if let Some(spread) = all_spread(&matrices).filter(|spread| !spread.is_empty()) {
        return Ok(spread::lower_sum(&spread, &weights));
    }
    let (mut packed, mut entries) = (Vec::new(), Triplets::new());
    for (matrix, weight) in matrices.iter().zip(weights) {
        match matrix {
            Matrix::Symmetric(tiles) => {
                packed.resize(crate::linalg::packed::len(order), 0.0);
                tiles.add_packed_lower_to(weight, &mut packed);
            }
            Matrix::Spread(spread) => entries.extend(spread::lower_sum(&[spread], &[weight])),
            _ => matrix.append_lower(0, weight, &mut entries),
        }
    }
    entries.extend(crate::linalg::packed::nonzeros(order, packed));
    Ok(entries)
}

/// Whether each of some symmetric matrices is positive semidefinite, and whether it is negative semidefinite.
pub fn definiteness(matrices: &[Matrix]) -> Vec<[bool; 2]> {
    spread::prove_each(&Vec::from_iter(matrices.iter().filter_map(Matrix::as_spread)));
    let decide = |matrix: &Matrix| [1.0, -1.0].map(|sign| definite::is_semidefinite(matrix, sign));
    matrices.par_iter().with_min_len(per_thread(matrices, PARALLEL_PROOF)).map(decide).collect()
}
