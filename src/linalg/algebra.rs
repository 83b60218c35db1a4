//! Sums and products of sparse matrices, which switch to dense kernels where the operands are full.

use super::{Csr, DENSE_RATE, Dense};

pub type Triplets = Vec<(u32, u32, f64)>;

/// Storing and sorting one entry costs about this many sparse multiply-adds.
const ENTRY_COST: f64 = 6.0;
const MOST_ENTRIES: f64 = 4e7;

/// The matrix would take more work or memory than it is allowed.
#[derive(Clone, Copy, Debug)]
pub struct TooLarge;

/// Counts work in sparse multiply-adds, so that a matrix too large to form is given up before it is formed.
#[derive(Clone, Copy, Debug, serde::Serialize, serde::Deserialize)]
pub struct Budget {
    pub spent: f64,
    allowed: f64,
}

impl Budget {
    pub fn new(allowed: f64) -> Self {
        Budget { spent: 0.0, allowed }
    }

    /// Only memory limits it.
    pub fn ample() -> Self {
        Budget::new(2e10)
    }

    pub fn spend(&mut self, work: f64, entries: f64) -> Result<(), TooLarge> {
        self.spent += work + ENTRY_COST * entries;
        if self.spent > self.allowed || entries > MOST_ENTRIES { Err(TooLarge) } else { Ok(()) }
    }
}

impl Csr {
    pub fn select_rows(&self, rows: impl Iterator<Item = usize>) -> Csr {
        let mut out = Csr::new(self.cols);
        rows.for_each(|i| out.copy_row(self, i));
        out
    }

    pub fn copy_row(&mut self, from: &Csr, i: usize) {
        let (indices, values) = from.row(i);
        self.indices.extend_from_slice(indices);
        self.values.extend_from_slice(values);
        self.end_row();
    }

    pub fn scale_rows(mut self, weights: &[f64]) -> Csr {
        for (bounds, weight) in self.starts.windows(2).zip(weights) {
            self.values[bounds[0]..bounds[1]].iter_mut().for_each(|value| *value *= weight);
        }
        self
    }

    /// A weighted sum of matrices of one shape.
    pub fn combine(terms: &[(f64, &Csr)]) -> Csr {
        let (mut out, mut entries) = (Csr::new(terms[0].1.cols), Vec::new());
        for i in 0..terms[0].1.rows() {
            for (weight, term) in terms {
                entries.extend(term.entries(i).map(|(j, value)| (j, weight * value)));
            }
            out.push_unsorted_row(&mut entries);
        }
        out
    }

    /// The columns that hold an entry, and the matrix of those alone.
    pub fn compact(&self) -> (Vec<u32>, Csr) {
        let mut used: Vec<u32>;
        let indices = if self.indices.len() < self.cols / 8 {
            used = self.indices.clone();
            used.sort_unstable();
            used.dedup();
            self.indices.iter().map(|j| used.partition_point(|k| k < j) as u32).collect()
        } else {
            let mut place = vec![u32::MAX; self.cols];
            self.indices.iter().for_each(|&j| place[j as usize] = 0);
            used = (0..self.cols as u32).filter(|&j| place[j as usize] == 0).collect();
            used.iter().enumerate().for_each(|(k, &j)| place[j as usize] = k as u32);
            self.indices.iter().map(|&j| place[j as usize]).collect()
        };
        let compacted = Csr { cols: used.len(), starts: self.starts.clone(), indices, values: self.values.clone() };
        (used, compacted)
    }

    /// `self * other`. The pattern depends on the operands' patterns alone.
    pub fn product(&self, other: &Csr, budget: &mut Budget) -> Result<Csr, TooLarge> {
        let work: f64 = self.indices.iter().map(|&k| other.row(k as usize).0.len() as f64).sum();
        if self.starts.windows(2).all(|bounds| bounds[1] == bounds[0] + 1) {
            budget.spend(0.0, work)?;
            return Ok(other.select_rows(self.indices.iter().map(|&k| k as usize)).scale_rows(&self.values));
        }
        let (columns, right) = other.compact();
        let full = self.rows() as f64 * columns.len() as f64;
        let dense_work = DENSE_RATE * full * self.cols as f64;
        let mut out = Csr::new(other.cols);
        if work > 1e4 && 2.0 * dense_work < work && work > 4.0 * full {
            budget.spend(dense_work, full)?;
            let product = Dense::product(self.to_dense().view(), right.to_dense().view());
            for i in 0..self.rows() {
                if !self.row(i).0.is_empty() {
                    out.indices.extend_from_slice(&columns);
                    out.values.extend_from_slice(product.row(i));
                }
                out.end_row();
            }
            return Ok(out);
        }
        budget.spend(work, work.min(full))?;
        let (mut sums, mut seen, mut touched) = (vec![0.0; right.cols], vec![false; right.cols], Vec::new());
        for i in 0..self.rows() {
            for (k, weight) in self.entries(i) {
                for (j, value) in right.entries(k) {
                    if !std::mem::replace(&mut seen[j], true) {
                        touched.push(j);
                    }
                    sums[j] += weight * value;
                }
            }
            touched.sort_unstable();
            for j in touched.drain(..) {
                seen[j] = false;
                out.push(columns[j] as usize, std::mem::take(&mut sums[j]));
            }
            out.end_row();
        }
        Ok(out)
    }

    /// Adds the lower triangle of `weight * (selfᵀ other + otherᵀ self)` to `lower`.
    pub fn add_cross(
        &self,
        other: &Csr,
        weight: f64,
        lower: &mut Triplets,
        budget: &mut Budget,
    ) -> Result<(), TooLarge> {
        let (columns, left) = self.compact();
        let product = left.transpose().product(other, budget)?;
        lower.extend(product.triplets().map(|(i, j, value)| {
            let (i, j) = (columns[i], j as u32);
            (i.max(j), i.min(j), if i == j { 2.0 * weight * value } else { weight * value })
        }));
        Ok(())
    }

    /// Adds the lower triangle of `selfᵀ other`, which is known to be symmetric, to `lower`.
    pub fn add_gram(&self, other: &Csr, lower: &mut Triplets, budget: &mut Budget) -> Result<(), TooLarge> {
        let (columns, left) = self.compact();
        let product = left.transpose().product(other, budget)?;
        lower.extend(product.triplets().map(|(i, j, value)| (columns[i], j as u32, value)).filter(|(i, j, _)| i >= j));
        Ok(())
    }

    /// `out += A x`, where `self` is the lower triangle of the symmetric `A`.
    pub fn apply_mirrored(&self, x: &[f64], out: &mut [f64]) {
        for i in 0..self.rows() {
            let mut sum = 0.0;
            for (j, value) in self.entries(i) {
                sum += value * x[j];
                if j != i {
                    out[j] += value * x[i];
                }
            }
            out[i] += sum;
        }
    }

    /// The symmetric matrix whose lower triangle this is.
    pub fn mirrored(&self) -> Csr {
        let upper = self.transpose();
        let mut out = Csr::new(self.cols);
        for i in 0..self.rows() {
            self.entries(i).chain(upper.entries(i).filter(|&(j, _)| j > i)).for_each(|(j, value)| out.push(j, value));
            out.end_row();
        }
        out
    }
}
