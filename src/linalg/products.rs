//! Products of dense matrices on all threads. The result is cut into bands whose size depends on its shape alone.

use faer::linalg::matmul::matmul;
use faer::linalg::matmul::triangular::{self, BlockStructure};
use faer::reborrow::ReborrowMut;
use faer::{Accum, MatMut, MatRef, Par};
use rayon::prelude::*;

/// A product of fewer multiply-adds is over before a second thread has woken.
const PARALLEL_PRODUCT: usize = 1_000_000;
/// Bands are about this many rows high: enough for the kernels to run at full speed.
const BAND: usize = 128;
/// A result of few rows is cut into no more bands than leave each this many.
const LEAST_BAND: usize = 32;

/// `out += left * right`, with `out` stored row by row.
pub fn add_product(out: &mut [f64], left: MatRef<f64>, right: MatRef<f64>) {
    let (rows, cols) = (left.nrows(), right.ncols());
    let band = |first: usize, out: &mut [f64]| {
        let height = out.len() / cols.max(1);
        let out = MatMut::from_row_major_slice_mut(out, height, cols);
        matmul(out, Accum::Add, left.subrows(first, height), right, 1.0, Par::Seq);
    };
    if rows * cols * left.ncols() < PARALLEL_PRODUCT {
        return band(0, out);
    }
    let height = rows.div_ceil(8).max(LEAST_BAND);
    out.par_chunks_mut(height * cols).enumerate().for_each(|(k, out)| band(k * height, out));
}

/// Adds `weight * left * right` to the lower triangle of a square matrix.
pub fn add_lower_product(out: MatMut<f64>, weight: f64, left: MatRef<f64>, right: MatRef<f64>) {
    let order = out.nrows();
    if order <= BAND || order * order * left.ncols() < 2 * PARALLEL_PRODUCT {
        let (lower, full) = (BlockStructure::TriangularLower, BlockStructure::Rectangular);
        return triangular::matmul(out, lower, Accum::Add, left, full, right, full, weight, Par::Seq);
    }
    let half = (order / 2).next_multiple_of(8);
    let (top, _, mut corner, bottom) = out.split_at_mut(half, half);
    let ((above, below), (before, after)) = (left.split_at_row(half), right.split_at_col(half));
    let triangles = || {
        rayon::join(
            || add_lower_product(top, weight, above, before),
            || add_lower_product(bottom, weight, below, after),
        )
    };
    rayon::join(triangles, || add_in_halves(corner.rb_mut(), weight, below, before));
}

/// `out += weight * left * right`, for a result that is stored column by column.
pub fn add_in_halves(out: MatMut<f64>, weight: f64, left: MatRef<f64>, right: MatRef<f64>) {
    if out.ncols() < BAND || out.nrows() * out.ncols() * left.ncols() < 2 * PARALLEL_PRODUCT {
        return matmul(out, Accum::Add, left, right, weight, Par::Seq);
    }
    let half = (out.ncols() / 2).next_multiple_of(8);
    let ((first, second), (before, after)) = (out.split_at_col_mut(half), right.split_at_col(half));
    rayon::join(|| add_in_halves(first, weight, left, before), || add_in_halves(second, weight, left, after));
}
