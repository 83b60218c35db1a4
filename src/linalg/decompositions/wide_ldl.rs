//! LDLᵀ in double-double arithmetic, row by row. The library has only a scalar kernel for such numbers. Here the entries
//! that end a column in consecutive rows, as those of dense data do, are updated as a vector.

use super::ldl::{MOST_ENTRIES, Pivots};
use crate::linalg::wide::{WIDE_COST, Wide, axpy, narrow, plus_product, wide};
use crate::linalg::{Csr, GoOn, TooLarge, vectorised};
use faer::Side;
use faer::sparse::SymbolicSparseColMatRef;
use faer::sparse::linalg::SupernodalThreshold;
use faer::sparse::linalg::cholesky::{self, CholeskySymbolicParams, SymbolicCholeskyRaw, SymmetricOrdering};

/// A factorisation asks whether to go on after every so many rows.
const ROWS_BETWEEN_CHECKS: usize = 16;

pub struct WideLdl {
    /// The pattern of the matrix.
    lower: (Vec<usize>, Vec<u32>),
    /// The row of the matrix that is eliminated in each place, and the place of each row.
    order: Vec<usize>,
    places: Vec<usize>,
    /// The columns of L under its diagonal: where each starts, where its consecutive rows begin, and its rows.
    starts: Vec<usize>,
    runs: Vec<usize>,
    rows: Vec<u32>,
    factor: Vec<Wide>,
    inverse_pivots: Vec<Wide>,
}

impl WideLdl {
    pub fn analyse(lower: &Csr) -> Result<WideLdl, TooLarge> {
        let (size, starts) = (lower.rows(), Vec::from_iter(lower.starts.iter().map(|&start| start as u32)));
        // The rows of a lower triangle are the columns of an upper one.
        let pattern = SymbolicSparseColMatRef::new_checked(size, size, &starts, None, &lower.indices);
        let threshold = SupernodalThreshold::FORCE_SIMPLICIAL;
        let choices = CholeskySymbolicParams { supernodal_flop_ratio_threshold: threshold, ..Default::default() };
        let symbolic = cholesky::factorize_symbolic_cholesky(pattern, Side::Upper, SymmetricOrdering::Amd, choices)
            .map_err(|_| TooLarge)?;
        let (SymbolicCholeskyRaw::Simplicial(columns), Some(permutation), true) =
            (symbolic.raw(), symbolic.perm(), 2 * symbolic.len_val() <= MOST_ENTRIES)
        else {
            return Err(TooLarge);
        };
        let (mut starts, mut runs, mut rows) = (vec![0], Vec::new(), Vec::<u32>::new());
        for (j, bounds) in columns.col_ptr().windows(2).enumerate() {
            let column = &columns.row_idx()[bounds[0] as usize..bounds[1] as usize];
            rows.extend(column.iter().filter(|&&row| row as usize > j));
            let last_run = rows[starts[j]..].chunk_by(|above, below| above + 1 == *below).last();
            runs.push(rows.len() - last_run.map_or(0, <[u32]>::len));
            starts.push(rows.len());
        }
        let (order, places) = permutation.arrays();
        let [order, places] = [order, places].map(|all| all.iter().map(|&i| i as usize).collect());
        let lower = (lower.starts.clone(), lower.indices.clone());
        Ok(WideLdl { lower, order, places, starts, runs, rows, factor: Vec::new(), inverse_pivots: Vec::new() })
    }

    pub fn has_pattern_of(&self, lower: &Csr) -> bool {
        self.lower.0 == lower.starts && self.lower.1 == lower.indices
    }

    pub fn entries(&self) -> usize {
        self.rows.len() + self.order.len()
    }

    /// The cost of one factorisation, in sparse multiply-adds. A wide one in a vector takes as long as one of those.
    pub fn work(&self) -> f64 {
        let of_column = |j: usize| {
            let [all, run] =
                [self.starts[j], self.runs[j]].map(|from| ((self.starts[j + 1] - from) as f64).powi(2) / 2.0);
            WIDE_COST * (all - run) + run
        };
        (0..self.order.len()).map(of_column).sum::<f64>() + 4.0 * WIDE_COST * self.entries() as f64
    }

    /// Factorises the matrix with these `values`. Returns false if the factor is not finite, or was given up.
    pub fn factorise(&mut self, values: &[Wide], pivots: Pivots, go_on: GoOn) -> bool {
        let size = self.order.len();
        let (mut of_matrix, mut of_factor) = (vec![Vec::new(); size], vec![Vec::new(); size]);
        for i in 0..size {
            for entry in self.lower.0[i]..self.lower.0[i + 1] {
                let [a, b] = [self.places[i], self.places[self.lower.1[entry] as usize]];
                of_matrix[a.max(b)].push((a.min(b) as u32, entry as u32));
            }
            for &row in &self.rows[self.starts[i]..self.starts[i + 1]] {
                of_factor[row as usize].push(i as u32);
            }
        }
        self.factor.resize(self.rows.len(), Wide::ZERO);
        self.inverse_pivots.clear();
        let (mut row, mut ends) = (vec![Wide::ZERO; size], self.starts.clone());
        for k in 0..size {
            for &(j, entry) in &of_matrix[k] {
                row[j as usize] = values[entry as usize];
            }
            let pivot = vectorised(
                #[inline(always)]
                || self.eliminate(k, &of_factor[k], &mut row, &mut ends),
            );
            let kept = pivots.regularised(self.order[k], narrow(pivot));
            self.inverse_pivots.push(wide(1.0) / if kept == narrow(pivot) { pivot } else { wide(kept) });
            if !kept.is_finite() || (k % ROWS_BETWEEN_CHECKS == 0 && !go_on()) {
                return false;
            }
        }
        true
    }

    /// Turns `row` k of the matrix into that of L, which has entries in these `columns`, and leaves it 0. Gives the pivot.
    /// `ends` has where the known entries of each column end.
    #[inline(always)]
    fn eliminate(&mut self, k: usize, columns: &[u32], row: &mut [Wide], ends: &mut [usize]) -> Wide {
        let mut pivot = std::mem::replace(&mut row[k], Wide::ZERO);
        for &j in columns {
            let j = j as usize;
            let entry = std::mem::replace(&mut row[j], Wide::ZERO);
            self.add_column(j, ends[j], -entry, row);
            self.factor[ends[j]] = plus_product(Wide::ZERO, entry, self.inverse_pivots[j]);
            pivot = plus_product(pivot, -entry, self.factor[ends[j]]);
            ends[j] += 1;
        }
        pivot
    }

    /// `out += scale L[:, j]`, with the entries before `end`.
    #[inline(always)]
    fn add_column(&self, j: usize, end: usize, scale: Wide, out: &mut [Wide]) {
        let run = self.runs[j].min(end);
        for entry in self.starts[j]..run {
            let i = self.rows[entry] as usize;
            out[i] = plus_product(out[i], scale, self.factor[entry]);
        }
        if run < end {
            axpy(&mut out[self.rows[run] as usize..], scale, &self.factor[run..end]);
        }
    }

    /// Replaces a right-hand side by the solution, once a factorisation has succeeded.
    pub fn solve(&self, rhs: &mut [Wide]) {
        if self.inverse_pivots.len() < self.order.len() {
            return;
        }
        let mut x: Vec<Wide> = self.order.iter().map(|&i| rhs[i]).collect();
        vectorised(
            #[inline(always)]
            || {
                for j in 0..x.len() {
                    self.add_column(j, self.starts[j + 1], -x[j], &mut x);
                }
                for j in (0..x.len()).rev() {
                    let mut sum = plus_product(Wide::ZERO, x[j], self.inverse_pivots[j]);
                    for entry in self.starts[j]..self.starts[j + 1] {
                        sum = plus_product(sum, -self.factor[entry], x[self.rows[entry] as usize]);
                    }
                    (x[j], rhs[self.order[j]]) = (sum, sum);
                }
            },
        );
    }
}
