//! Sums of outer products of the rows of dense matrices, such as `Aᵀ D A`, by dense products.

use super::products::add_lower_product;
use super::vector::update;
use super::{Dense, GoOn};
use faer::linalg::matmul::matmul;
use faer::{Accum, Mat, MatRef, Par};
use rayon::prelude::*;

/// Rows are gathered this many at a time, which stay in the cache while they are multiplied.
const BATCH: usize = 256;
/// Up to this order, threads share the rows and each keeps its own sum. Beyond it they share the one sum.
const LARGEST_COPIED: usize = 256;
/// The number of such sums. It does not depend on the threads, so neither does the rounding.
pub const SUMS: usize = 8;

/// `weight` times the outer product of a row of the left matrix with a row of the right one.
#[derive(Clone, Copy)]
pub struct Outer {
    pub left: u32,
    pub right: u32,
    pub weight: f64,
}

/// The sum of the `terms`. If it `is_symmetric`, only its lower triangle is formed.
pub fn sum_of_outer_products(
    left: &Dense,
    right: &Dense,
    terms: &[Outer],
    is_symmetric: bool,
    go_on: GoOn,
) -> Mat<f64> {
    let sum = |terms: &[Outer]| {
        let mut sum = Mat::zeros(left.cols, right.cols);
        let height = BATCH.min(terms.len());
        let (mut lefts, mut rights) = (vec![0.0; height * left.cols], vec![0.0; height * right.cols]);
        for batch in terms.chunks(BATCH).take_while(|_| go_on()) {
            for ((term, a), b) in batch.iter().zip(lefts.chunks_mut(left.cols)).zip(rights.chunks_mut(right.cols)) {
                a.copy_from_slice(left.row(term.left as usize));
                update(b, right.row(term.right as usize), |_, entry| term.weight * entry);
            }
            let a = MatRef::from_column_major_slice(&lefts[..batch.len() * left.cols], left.cols, batch.len());
            let b = MatRef::from_row_major_slice(&rights[..batch.len() * right.cols], batch.len(), right.cols);
            match is_symmetric {
                true => add_lower_product(sum.as_mut(), 1.0, a, b),
                false => matmul(sum.as_mut(), Accum::Add, a, b, 1.0, Par::Seq),
            }
        }
        sum
    };
    if is_symmetric && left.cols > LARGEST_COPIED {
        return sum(terms);
    }
    let sums: Vec<Mat<f64>> = terms.par_chunks(terms.len().div_ceil(SUMS).max(2 * BATCH)).map(sum).collect();
    sums.into_iter().reduce(|total, part| total + part).unwrap_or_else(|| Mat::zeros(left.cols, right.cols))
}
