//! Dense matrices, stored row by row.

use crate::linalg::bands::{BANDS, sum_over_bands};
use crate::linalg::simd::vectorised;
use crate::linalg::vector::{dot, sum3, update};
use crate::linalg::{PARALLEL_WORK, Weighting};
use faer::MatRef;
use rayon::prelude::*;
use std::sync::Arc;

/// A transposed product with a matrix this many times taller than wide is a sum over bands of rows.
const TALL: usize = 8;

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
        crate::linalg::products::add_product(&mut values, a, b);
        Dense::new(rows, cols, values)
    }

    /// `A V Aᵀ`, or `Aᵀ V A` if `transposed`.
    pub fn congruence(&self, transposed: bool, v: &Dense) -> Dense {
        let a = if transposed { self.view().transpose() } else { self.view() };
        Dense::product(Dense::product(a, v.view()).view(), a.transpose())
    }

    /// The matrix whose ordinary products are this one's weighted ones.
    pub fn weighted(&self, weighting: Weighting) -> Dense {
        match weighting {
            Weighting::Signed => self.clone(),
            _ => Dense::new(self.rows, self.cols, self.values.iter().map(|&entry| weighting.of(entry)).collect()),
        }
    }

    /// The entries in these rows and columns.
    pub fn submatrix(&self, rows: &[u32], cols: &[u32]) -> Dense {
        let mut values = vec![0.0; rows.len() * cols.len()];
        let copy = |(out, &i): (&mut [f64], &u32)| {
            let row = self.row(i as usize);
            out.iter_mut().zip(cols).for_each(|(out, &j)| *out = row[j as usize]);
        };
        let rows_per_task = 1 + PARALLEL_WORK / (4 * cols.len() + 1);
        values.par_chunks_mut(cols.len().max(1)).zip(rows).with_min_len(rows_per_task).for_each(copy);
        Dense::new(rows.len(), cols.len(), values)
    }

    /// `out += A x`.
    pub fn apply(&self, weighting: Weighting, x: &[f64], out: &mut [f64]) {
        let of_row = |row: &[f64]| match weighting {
            Weighting::Signed => dot(row, x),
            Weighting::Absolute => sum3(row, x, x, |entry, x, _| entry.abs() * x),
            Weighting::Squared => sum3(row, x, x, |entry, x, _| entry * entry * x),
        };
        let band = |first: usize, out: &mut [f64]| {
            out.iter_mut().enumerate().for_each(|(i, out)| *out += of_row(self.row(first + i)));
        };
        if self.values.len() < PARALLEL_WORK {
            return band(0, out);
        }
        if x.iter().all(|&value| value == 0.0) {
            return;
        }
        let height = self.rows.div_ceil(4 * rayon::current_num_threads());
        out.par_chunks_mut(height).enumerate().for_each(|(k, out)| band(k * height, out));
    }

    /// `out += Aᵀ y`.
    pub fn apply_transposed(&self, weighting: Weighting, y: &[f64], out: &mut [f64]) {
        if self.values.len() < PARALLEL_WORK {
            return self.add_weighted_rows(weighting, 0, 0, y, out);
        }
        if self.rows >= TALL * self.cols {
            return sum_over_bands(self.rows, BANDS, out, |rows, sum| {
                self.add_weighted_rows(weighting, rows.start, 0, &y[rows], sum)
            });
        }
        let width = self.cols.div_ceil(rayon::current_num_threads()).next_multiple_of(8);
        let part = |(k, out): (usize, &mut [f64])| self.add_weighted_rows(weighting, 0, k * width, y, out);
        out.par_chunks_mut(width).enumerate().for_each(part);
    }

    /// `out += Aᵀ weights` for the block from this row and column. Takes rows four at a time, and skips those of weight zero: most multipliers are zero near a solution.
    pub fn add_weighted_rows(
        &self,
        weighting: Weighting,
        first_row: usize,
        first_column: usize,
        weights: &[f64],
        out: &mut [f64],
    ) {
        let width = out.len();
        let part = |i: usize| &self.row(first_row + i)[first_column..][..width];
        let (mut waiting, mut count) = ([0; 4], 0);
        for i in (0..weights.len()).filter(|&i| weights[i] != 0.0) {
            waiting[count] = i;
            count += 1;
            if count == 4 {
                count = 0;
                let (rows, weights) = (waiting.map(part), waiting.map(|i| weights[i]));
                match weighting {
                    Weighting::Signed => add_four(rows, weights, out, |entry| entry),
                    Weighting::Absolute => add_four(rows, weights, out, f64::abs),
                    Weighting::Squared => add_four(rows, weights, out, |entry| entry * entry),
                }
            }
        }
        for &i in &waiting[..count] {
            update(out, part(i), |sum, entry| sum + weights[i] * weighting.of(entry));
        }
    }
}

#[inline(always)]
fn add_four([a, b, c, d]: [&[f64]; 4], w: [f64; 4], out: &mut [f64], f: impl Fn(f64) -> f64) {
    vectorised(
        #[inline(always)]
        || {
            for ((((out, &a), &b), &c), &d) in out.iter_mut().zip(a).zip(b).zip(c).zip(d) {
                *out += (w[0] * f(a) + w[1] * f(b)) + (w[2] * f(c) + w[3] * f(d));
            }
        },
    );
}
