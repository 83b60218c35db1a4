//! Dense matrices, stored row by row.

use super::PARALLEL_WORK;
use super::simd::vectorised;
use super::vector::{axpy, dot};
use faer::{Accum, MatMut, MatRef, Par};
use rayon::prelude::*;
use std::sync::Arc;

#[derive(Clone, Debug, PartialEq)]
pub struct Dense {
    pub rows: usize,
    pub cols: usize,
    pub values: Arc<Vec<f64>>,
}

impl Dense {
    pub fn new(rows: usize, cols: usize, values: Vec<f64>) -> Self {
        assert_eq!(rows * cols, values.len());
        Dense { rows, cols, values: Arc::new(values) }
    }

    pub fn from_fn(rows: usize, cols: usize, entry: impl Fn(usize, usize) -> f64) -> Self {
        let mut values = Vec::with_capacity(rows * cols);
        for i in 0..rows {
            values.extend((0..cols).map(|j| entry(i, j)));
        }
        Dense::new(rows, cols, values)
    }

    /// From values stored column by column.
    pub fn from_columns(rows: usize, cols: usize, values: &[f64]) -> Self {
        let mut out = vec![0.0; rows * cols];
        for first in (0..cols).step_by(16) {
            for i in 0..rows {
                for j in first..(first + 16).min(cols) {
                    out[i * cols + j] = values[j * rows + i];
                }
            }
        }
        Dense::new(rows, cols, out)
    }

    pub fn row(&self, i: usize) -> &[f64] {
        &self.values[i * self.cols..][..self.cols]
    }

    pub fn view(&self) -> MatRef<'_, f64> {
        MatRef::from_row_major_slice(&self.values, self.rows, self.cols)
    }

    pub fn transpose(&self) -> Dense {
        Dense::from_columns(self.cols, self.rows, &self.values)
    }

    /// The product of two views, which may be transposed.
    pub fn product(a: MatRef<f64>, b: MatRef<f64>) -> Dense {
        let (rows, cols) = (a.nrows(), b.ncols());
        let mut values = vec![0.0; rows * cols];
        let band = |first: usize, out: &mut [f64]| {
            let height = out.len() / cols.max(1);
            let out = MatMut::from_row_major_slice_mut(out, height, cols);
            faer::linalg::matmul::matmul(out, Accum::Replace, a.subrows(first, height), b, 1.0, Par::Seq);
        };
        if rows * cols * a.ncols() < 50 * PARALLEL_WORK {
            band(0, &mut values);
        } else {
            let height = rows.div_ceil(rayon::current_num_threads());
            values.par_chunks_mut(height * cols).enumerate().for_each(|(k, out)| band(k * height, out));
        }
        Dense::new(rows, cols, values)
    }

    /// `A V Aᵀ`, or `Aᵀ V A` if `transposed`.
    pub fn congruence(&self, transposed: bool, v: &Dense) -> Dense {
        let a = if transposed { self.view().transpose() } else { self.view() };
        Dense::product(Dense::product(a, v.view()).view(), a.transpose())
    }

    /// `out += A x`.
    pub fn apply(&self, x: &[f64], out: &mut [f64]) {
        let band = |first: usize, out: &mut [f64]| {
            out.iter_mut().enumerate().for_each(|(i, out)| *out += dot(self.row(first + i), x));
        };
        if self.values.len() < PARALLEL_WORK {
            return band(0, out);
        }
        let height = self.rows.div_ceil(4 * rayon::current_num_threads());
        out.par_chunks_mut(height).enumerate().for_each(|(k, out)| band(k * height, out));
    }

    /// `out += Aᵀ y`.
    pub fn apply_transposed(&self, y: &[f64], out: &mut [f64]) {
        if self.values.len() < PARALLEL_WORK || self.cols < 128 {
            return self.add_weighted_rows(0, y, out);
        }
        let width = self.cols.div_ceil(rayon::current_num_threads()).next_multiple_of(8);
        out.par_chunks_mut(width).enumerate().for_each(|(k, out)| self.add_weighted_rows(k * width, y, out));
    }

    /// Takes rows four at a time, and skips those of weight zero: most multipliers are zero near a solution.
    fn add_weighted_rows(&self, first_column: usize, weights: &[f64], out: &mut [f64]) {
        let width = out.len();
        let part = |i: usize| &self.row(i)[first_column..][..width];
        let (mut waiting, mut count) = ([0; 4], 0);
        for i in (0..self.rows).filter(|&i| weights[i] != 0.0) {
            waiting[count] = i;
            count += 1;
            if count == 4 {
                count = 0;
                let ([a, b, c, d], w) = (waiting.map(part), waiting.map(|i| weights[i]));
                vectorised(
                    #[inline(always)]
                    || {
                        for ((((out, a), b), c), d) in out.iter_mut().zip(a).zip(b).zip(c).zip(d) {
                            *out += (w[0] * a + w[1] * b) + (w[2] * c + w[3] * d);
                        }
                    },
                );
            }
        }
        waiting[..count].iter().for_each(|&i| axpy(out, weights[i], part(i)));
    }
}
