//! Sparse matrices in compressed rows, with 32-bit column indices.

use crate::linalg::bands::{BANDS, sum_over_bands};
use crate::linalg::{Dense, PARALLEL_WORK, Weighting};
use crate::ranks::raw;
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

/// Columns ascend within a row and none repeats. Stored zeros are kept, so a pattern does not depend on values.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Csr {
    pub cols: usize,
    /// Where each row begins in `indices` and `values`, and where the last one ends.
    #[serde(with = "raw")]
    pub starts: Vec<usize>,
    #[serde(with = "raw")]
    pub indices: Vec<u32>,
    #[serde(with = "raw")]
    pub values: Vec<f64>,
}

impl Csr {
    /// No rows yet: add them with [`push`](Self::push) and [`end_row`](Self::end_row).
    pub fn new(cols: usize) -> Self {
        Csr { cols, starts: vec![0], indices: Vec::new(), values: Vec::new() }
    }

    pub fn zeros(rows: usize, cols: usize) -> Self {
        Csr { starts: vec![0; rows + 1], ..Csr::new(cols) }
    }

    /// One entry a row, given as its column and value.
    pub fn one_per_row(cols: usize, entries: impl Iterator<Item = (usize, f64)>) -> Self {
        let (indices, values): (Vec<u32>, Vec<f64>) = entries.map(|(j, value)| (j as u32, value)).unzip();
        Csr { cols, starts: (0..=values.len()).collect(), indices, values }
    }

    pub fn diagonal(values: &[f64]) -> Self {
        Csr::one_per_row(values.len(), values.iter().copied().enumerate())
    }

    /// From `(row, column, value)` in any order and within the shape. Repeated places add up.
    pub fn from_triplets(rows: usize, cols: usize, triplets: &[(u32, u32, f64)]) -> Self {
        let mut starts = vec![0; rows + 1];
        triplets.iter().for_each(|&(i, _, _)| starts[i as usize + 1] += 1);
        (0..rows).for_each(|i| starts[i + 1] += starts[i]);
        let mut next = starts.clone();
        let (mut indices, mut values) = (vec![0; triplets.len()], vec![0.0; triplets.len()]);
        for &(i, j, value) in triplets {
            let place = &mut next[i as usize];
            (indices[*place], values[*place]) = (j, value);
            *place += 1;
        }
        Csr::from_unsorted(cols, starts, indices, values)
    }

    /// From valid compressed rows whose columns may be out of order or repeated. Repeated places add up.
    pub fn from_unsorted(cols: usize, starts: Vec<usize>, indices: Vec<u32>, values: Vec<f64>) -> Self {
        let raw = Csr { cols, starts, indices, values };
        if (0..raw.rows()).all(|i| raw.row(i).0.is_sorted_by(|a, b| a < b)) {
            return raw;
        }
        let (mut out, mut entries) = (Csr::new(cols), Vec::new());
        for i in 0..raw.rows() {
            entries.extend(raw.entries(i));
            out.push_unsorted_row(&mut entries);
        }
        out
    }

    /// The entries that are not zero.
    pub fn from_dense(dense: &Dense) -> Self {
        let mut out = Csr::new(dense.cols);
        for i in 0..dense.rows {
            dense.row(i).iter().enumerate().filter(|(_, value)| **value != 0.0).for_each(|(j, &v)| out.push(j, v));
            out.end_row();
        }
        out
    }

    #[inline]
    pub fn push(&mut self, column: usize, value: f64) {
        self.indices.push(column as u32);
        self.values.push(value);
    }

    #[inline]
    pub fn end_row(&mut self) {
        self.starts.push(self.values.len());
    }

    /// Adds a whole row from entries in any order, and empties `entries`.
    pub fn push_unsorted_row(&mut self, entries: &mut Vec<(usize, f64)>) {
        entries.sort_by_key(|entry| entry.0);
        for same in entries.chunk_by(|a, b| a.0 == b.0) {
            self.push(same[0].0, same.iter().map(|entry| entry.1).sum());
        }
        self.end_row();
        entries.clear();
    }

    /// Becomes a copy of another, in the memory that it has.
    pub fn copy_from(&mut self, other: &Csr) {
        self.cols = other.cols;
        self.starts.clone_from(&other.starts);
        self.indices.clone_from(&other.indices);
        self.values.clone_from(&other.values);
    }

    /// Keeps the first `rows`, which must have no entry beyond the first `cols`.
    pub fn truncate(&mut self, rows: usize, cols: usize) {
        self.starts.truncate(rows + 1);
        self.indices.truncate(self.starts[rows]);
        self.values.truncate(self.starts[rows]);
        self.cols = cols;
    }

    pub fn has_pattern_of(&self, other: &Csr) -> bool {
        self.starts == other.starts && self.indices == other.indices
    }

    pub fn rows(&self) -> usize {
        self.starts.len() - 1
    }

    #[inline]
    pub fn row(&self, i: usize) -> (&[u32], &[f64]) {
        let range = self.starts[i]..self.starts[i + 1];
        (&self.indices[range.clone()], &self.values[range])
    }

    #[inline]
    pub fn entries(&self, i: usize) -> impl ExactSizeIterator<Item = (usize, f64)> + Clone + '_ {
        let (indices, values) = self.row(i);
        indices.iter().zip(values).map(|(&j, &value)| (j as usize, value))
    }

    pub fn triplets(&self) -> impl Iterator<Item = (usize, usize, f64)> + '_ {
        (0..self.rows()).flat_map(move |i| self.entries(i).map(move |(j, value)| (i, j, value)))
    }

    pub fn to_dense(&self) -> Dense {
        let mut values = vec![0.0; self.rows() * self.cols];
        self.triplets().for_each(|(i, j, value)| values[i * self.cols + j] = value);
        Dense::new(self.rows(), self.cols, values)
    }

    pub fn transpose(&self) -> Csr {
        let mut starts = vec![0; self.cols + 1];
        self.indices.iter().for_each(|&j| starts[j as usize + 1] += 1);
        (0..self.cols).for_each(|j| starts[j + 1] += starts[j]);
        let mut next = starts.clone();
        let (mut indices, mut values) = (vec![0; self.values.len()], vec![0.0; self.values.len()]);
        self.triplets().for_each(|(i, j, value)| {
            (indices[next[j]], values[next[j]]) = (i as u32, value);
            next[j] += 1;
        });
        Csr { cols: self.rows(), starts, indices, values }
    }

    /// The entries in these rows and in these ascending columns.
    pub fn submatrix(&self, rows: &[u32], cols: &[u32]) -> Csr {
        const DROPPED: u32 = u32::MAX;
        let (mut places, mut out) = (vec![DROPPED; self.cols], Csr::new(cols.len()));
        let most = rows.iter().map(|&i| self.row(i as usize).0.len()).sum();
        if 2 * cols.len() > self.cols {
            out.indices.reserve(most);
            out.values.reserve(most);
        }
        cols.iter().zip(0..).for_each(|(&j, place)| places[j as usize] = place);
        for &i in rows {
            let kept = self.entries(i as usize).filter(|&(j, _)| places[j] != DROPPED);
            kept.for_each(|(j, value)| out.push(places[j] as usize, value));
            out.end_row();
        }
        out
    }

    /// `out += A x`.
    pub fn apply(&self, x: &[f64], out: &mut [f64]) {
        self.apply_with(x, out, |entry| entry);
    }

    /// `out += Aᵀ y`.
    pub fn apply_transposed(&self, y: &[f64], out: &mut [f64]) {
        self.apply_transposed_with(y, out, |entry| entry);
    }

    /// `out += A x`, or `out += Aᵀ x` if `transposed`.
    pub fn apply_weighted(&self, weighting: Weighting, transposed: bool, x: &[f64], out: &mut [f64]) {
        match (weighting, transposed) {
            (Weighting::Signed, false) => self.apply(x, out),
            (Weighting::Signed, true) => self.apply_transposed(x, out),
            (Weighting::Absolute, false) => self.apply_with(x, out, f64::abs),
            (Weighting::Squared, false) => self.apply_with(x, out, |entry| entry * entry),
            (_, true) => self.apply_transposed_with(x, out, |entry| weighting.of(entry)),
        }
    }

    #[inline(always)]
    fn apply_with(&self, x: &[f64], out: &mut [f64], f: impl Fn(f64) -> f64 + Sync) {
        let band = |first: usize, out: &mut [f64]| {
            out.iter_mut().enumerate().for_each(|(i, out)| *out += self.row_dot(first + i, x, &f));
        };
        if self.values.len() < PARALLEL_WORK / 2 {
            return band(0, out);
        }
        let height = self.rows().div_ceil(8 * rayon::current_num_threads());
        out.par_chunks_mut(height).enumerate().for_each(|(k, out)| band(k * height, out));
    }

    #[inline(always)]
    fn row_dot(&self, i: usize, x: &[f64], f: impl Fn(f64) -> f64) -> f64 {
        let (indices, values) = self.row(i);
        let ((index_fours, index_rest), (value_fours, value_rest)) =
            (indices.as_chunks::<4>(), values.as_chunks::<4>());
        let mut sums = [0.0; 4];
        for (indices, values) in index_fours.iter().zip(value_fours) {
            for lane in 0..4 {
                sums[lane] += f(values[lane]) * x[indices[lane] as usize];
            }
        }
        let head = (sums[0] + sums[1]) + (sums[2] + sums[3]);
        index_rest.iter().zip(value_rest).fold(head, |sum, (&j, &value)| sum + f(value) * x[j as usize])
    }

    /// The bands of rows that a transposed product is a sum over.
    pub fn bands(&self) -> usize {
        /// Adding up the bands' sums takes at most one part in this many of the product's work.
        const ENTRIES_PER_SUM: usize = 8;
        if self.values.len() < PARALLEL_WORK {
            return 1;
        }
        1 << (self.values.len() / (ENTRIES_PER_SUM * self.cols.max(1))).clamp(1, BANDS).ilog2()
    }

    #[inline(always)]
    fn apply_transposed_with(&self, y: &[f64], out: &mut [f64], f: impl Fn(f64) -> f64 + Sync) {
        sum_over_bands(self.rows(), self.bands(), out, |rows, sum| {
            for (i, &weight) in rows.clone().zip(&y[rows]).filter(|(_, weight)| **weight != 0.0) {
                self.entries(i).for_each(|(j, value)| sum[j] += weight * f(value));
            }
        });
    }
}
