//! Linear operators, kept in the form that is cheapest to apply.

use super::indices::{Indices, UNREAD};
use super::{Matrices, Numbers};
use crate::linalg::bands::{BANDS, sum_over_bands};
use crate::linalg::decompositions::spectrum;
use crate::linalg::products::add_product;
use crate::linalg::spread::{Accumulate, Storage, all_spread};
use crate::linalg::storage::stack;
use crate::linalg::vector::{axpy, in_parts, largest, sum3, update2};
use crate::linalg::{Budget, Csr, DENSE_RATE, Dense, Matrix, PARALLEL_WORK, PASS_RATE, TooLarge, Weighting};
use faer::MatRef;
use rayon::prelude::*;
use std::iter::repeat_n;
use std::sync::Arc;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Operator {
    /// Each matrix, or its transpose, times the one argument.
    Stack {
        matrices: Matrices,
        flipped: bool,
    },
    /// One matrix along the middle axis of an `outer` by any by `inner` array.
    Matrix {
        matrix: Matrices,
        outer: usize,
        inner: usize,
    },
    /// Entries by position, out of `from`.
    Select {
        indices: Indices,
        from: usize,
    },
    /// Consecutive entries, out of `from`.
    Slice {
        start: usize,
        len: usize,
        from: usize,
    },
    /// Each of `groups` runs of `inner` entries, repeated `copies` times in place.
    Repeat {
        groups: usize,
        copies: usize,
        inner: usize,
    },
    Diagonal(Numbers),
    /// Each entry less the one before, along the middle axis of an `outer` by `along` by `inner` array.
    Difference {
        outer: usize,
        along: usize,
        inner: usize,
    },
    /// Running sums along the middle axis of an `outer` by `along` by `inner` array.
    Cumulative {
        outer: usize,
        along: usize,
        inner: usize,
    },
    /// The full convolution of a kernel with each of `outer` runs of `len` entries.
    Convolution {
        kernel: Numbers,
        outer: usize,
        len: usize,
    },
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Linear {
    pub operator: Operator,
    pub transposed: bool,
}

impl From<Operator> for Linear {
    fn from(operator: Operator) -> Self {
        Linear { operator, transposed: false }
    }
}

impl Linear {
    pub fn matrix(matrix: Matrix, transposed: bool, outer: usize, inner: usize) -> Self {
        let transposed = transposed && matrix.storage() != Storage::Symmetric;
        Linear { operator: Operator::Matrix { matrix: Matrices(Arc::new([matrix])), outer, inner }, transposed }
    }

    pub fn transpose(&self) -> Self {
        let same = matches!(self.operator, Operator::Diagonal(_));
        Linear { operator: self.operator.clone(), transposed: !same && !self.transposed }
    }

    /// A product of a matrix variable with a vector of equal entries, as a multiple of its sums or of its copies.
    pub fn as_repeat(&self) -> Option<(f64, Linear)> {
        let Operator::Matrix { matrix, outer, inner } = &self.operator else { return None };
        let Matrix::Dense(Dense { rows, cols, values }) = &matrix.0[0] else { return None };
        let is_uniform = || values[0].is_normal() && values.iter().all(|&value| value == values[0]);
        (outer * inner > 1 && *rows.min(cols) == 1 && values.len() > 1 && is_uniform()).then(|| {
            let operator = Operator::Repeat { groups: *outer, copies: values.len(), inner: *inner };
            (values[0], Linear { operator, transposed: (*rows == 1) != self.transposed })
        })
    }

    /// The lengths of the result and of the argument.
    pub fn shape(&self) -> (usize, usize) {
        let (rows, cols) = match &self.operator {
            Operator::Stack { matrices, flipped } => {
                let (rows, cols) = matrices.0[0].shape();
                if *flipped { (matrices.0.len() * cols, rows) } else { (matrices.0.len() * rows, cols) }
            }
            Operator::Matrix { matrix, outer, inner } => {
                let (rows, cols) = matrix.0[0].shape();
                (outer * rows * inner, outer * cols * inner)
            }
            Operator::Select { indices, from } => (indices.len(), *from),
            Operator::Slice { len, from, .. } => (*len, *from),
            Operator::Repeat { groups, copies, inner } => (groups * copies * inner, groups * inner),
            Operator::Diagonal(weights) => (weights.0.len(), weights.0.len()),
            Operator::Difference { outer, along, inner } => (outer * (along - 1) * inner, outer * along * inner),
            Operator::Cumulative { outer, along, inner } => (outer * along * inner, outer * along * inner),
            Operator::Convolution { kernel, outer, len } => (outer * (len + kernel.0.len() - 1), outer * len),
        };
        if self.transposed { (cols, rows) } else { (rows, cols) }
    }

    /// The constant matrices that it multiplies by.
    pub fn matrices(&self) -> &[Matrix] {
        match &self.operator {
            Operator::Stack { matrices, .. } | Operator::Matrix { matrix: matrices, .. } => &matrices.0,
            _ => &[],
        }
    }

    /// The entries of its matrices.
    pub fn stored(&self) -> f64 {
        self.matrices().iter().map(Matrix::stored).sum::<usize>() as f64
    }

    pub fn is_sparse(&self) -> bool {
        self.matrices().first().is_some_and(Matrix::is_sparse)
    }

    /// Whether its entries lie on the ranks, and are too many to be brought together.
    pub fn must_stay_spread(&self) -> bool {
        self.matrices().iter().any(Matrix::must_stay_spread)
    }

    /// The cost of one application, in sparse multiply-adds.
    pub fn work(&self) -> f64 {
        let one = |matrix: &Matrix| matrix.stored() as f64 * if matrix.is_sparse() { 1.0 } else { PASS_RATE };
        match &self.operator {
            Operator::Stack { matrices, .. } => matrices.0.iter().map(one).sum(),
            // A dense matrix is read once, however many columns it multiplies.
            Operator::Matrix { matrix, outer, inner } if matrix.0[0].storage() == Storage::Dense => {
                one(&matrix.0[0]) + DENSE_RATE * self.stored() * (outer * inner - 1) as f64
            }
            Operator::Matrix { matrix, outer, inner } => one(&matrix.0[0]) * (outer * inner) as f64,
            Operator::Select { indices, .. } => indices.len() as f64,
            Operator::Convolution { .. } => PASS_RATE * self.entry_count(),
            Operator::Slice { len, .. } => 0.5 * *len as f64,
            _ => 0.5 * self.shape().0.max(self.shape().1) as f64,
        }
    }

    /// Adds the operator, or its transpose, applied to `input` to `out`.
    pub fn apply(&self, weighting: Weighting, adjoint: bool, input: &[f64], out: &mut [f64]) {
        let back = adjoint != self.transposed;
        // The weight of the earlier entry in a difference.
        let minus = weighting.of(-1.0);
        match &self.operator {
            Operator::Stack { matrices, flipped } if back => {
                stack::add_products(&matrices.0, weighting, !flipped, input, out)
            }
            Operator::Stack { matrices, flipped } => stack::apply_each(&matrices.0, weighting, *flipped, input, out),
            Operator::Matrix { matrix, outer, inner } => match &matrix.0[0] {
                // Each row of the argument is multiplied, which is one product from the right.
                Matrix::Dense(dense) if *outer > 1 && *inner == 1 => {
                    let dense = dense.weighted(weighting);
                    let right = if back { dense.view() } else { dense.view().transpose() };
                    add_product(out, MatRef::from_row_major_slice(input, *outer, right.nrows()), right);
                }
                // One exchange serves all the rows, as the columns of their transpose.
                Matrix::Spread(spread) if *outer > 1 && *inner == 1 => {
                    let columns = Dense::from_columns(input.len() / outer, *outer, input);
                    let mut product = vec![0.0; out.len()];
                    spread.apply(weighting, back, *outer, &columns.values, &mut product);
                    axpy(out, 1.0, &Dense::from_columns(*outer, out.len() / outer, &product).values);
                }
                matrix => {
                    for (input, out) in input.chunks(input.len() / outer).zip(out.chunks_mut(out.len() / outer)) {
                        matrix.apply_to_columns(weighting, back, *inner, input, out);
                    }
                }
            },
            Operator::Select { indices, from } if back => match indices.inverse(*from) {
                Some(places) => in_parts(out, 8, &|from, out| {
                    let read = out.iter_mut().zip(&places[from..]).filter(|(_, place)| **place != UNREAD);
                    read.for_each(|(out, &place)| *out += input[place as usize])
                }),
                None => indices.iter().zip(input).for_each(|(&i, v)| out[i as usize] += v),
            },
            Operator::Select { indices, .. } => in_parts(out, 8, &|from, out| {
                out.iter_mut().zip(&indices[from..]).for_each(|(out, &i)| *out += input[i as usize])
            }),
            Operator::Slice { start, len, .. } if back => axpy(&mut out[*start..][..*len], 1.0, input),
            Operator::Slice { start, len, .. } => axpy(out, 1.0, &input[*start..][..*len]),
            Operator::Repeat { copies, inner: 1, .. } if back => {
                let total = |run: &[f64]| {
                    if run.len() < 16 { run.iter().sum() } else { sum3(run, run, run, |value, _, _| value) }
                };
                if input.len() < PARALLEL_WORK {
                    return out.iter_mut().zip(input.chunks(*copies)).for_each(|(out, run)| *out += total(run));
                }
                let runs_per_task = 1 + PARALLEL_WORK / 4 / copies;
                let runs = out.par_iter_mut().zip(input.par_chunks(*copies)).with_min_len(runs_per_task);
                runs.for_each(|(out, run)| *out += total(run));
            }
            Operator::Repeat { groups: 1, inner: 1, .. } => in_parts(out, 8, &|_, part| add_to_each(part, input[0])),
            Operator::Repeat { copies, inner: 1, .. } => in_parts(out, *copies, &|from, out| {
                let runs = out.chunks_mut(*copies).zip(&input[from / copies..]);
                runs.for_each(|(run, &value)| add_to_each(run, value));
            }),
            Operator::Repeat { copies, inner, .. } if back => {
                for (out, runs) in out.chunks_mut(*inner).zip(input.chunks(copies * inner)) {
                    let bands = if runs.len() < PARALLEL_WORK || *copies < BANDS * BANDS { 1 } else { BANDS };
                    sum_over_bands(*copies, bands, out, |band, sum| {
                        runs[band.start * inner..band.end * inner].chunks(*inner).for_each(|run| axpy(sum, 1.0, run))
                    });
                }
            }
            Operator::Repeat { copies, inner, .. } => {
                for (runs, input) in out.chunks_mut(copies * inner).zip(input.chunks(*inner)) {
                    in_parts(runs, *inner, &|_, runs| runs.chunks_mut(*inner).for_each(|run| axpy(run, 1.0, input)));
                }
            }
            Operator::Diagonal(weights) => {
                update2(out, &weights.0, input, |sum, weight, value| sum + weighting.of(weight) * value)
            }
            Operator::Difference { along, inner, .. } if back => in_parts(out, along * inner, &|from, out| {
                let inputs = input[from / along * (along - 1)..].chunks((along - 1) * inner);
                for (out, input) in out.chunks_mut(along * inner).zip(inputs) {
                    let (len, inner) = (input.len(), *inner);
                    axpy(&mut out[..inner], minus, &input[..inner]);
                    update2(&mut out[inner..len], &input[..len - inner], &input[inner..], |sum, earlier, later| {
                        sum + (earlier + minus * later)
                    });
                    axpy(&mut out[len..], 1.0, &input[len - inner..]);
                }
            }),
            Operator::Difference { along, inner, .. } => in_parts(out, (along - 1) * inner, &|from, out| {
                for (out, input) in
                    out.chunks_mut((along - 1) * inner).zip(input[from / (along - 1) * along..].chunks(along * inner))
                {
                    let earlier = &input[..out.len()];
                    update2(out, &input[*inner..], earlier, |sum, later, earlier| sum + (later + minus * earlier));
                }
            }),
            Operator::Cumulative { .. } => {
                self.propagate(adjoint, input, out, 0.0, |sum, weight, value| *sum += weight * value)
            }
            Operator::Convolution { kernel, outer, len } => {
                for (input, out) in input.chunks(input.len() / outer).zip(out.chunks_mut(out.len() / outer)) {
                    for (shift, &weight) in kernel.0.iter().enumerate() {
                        let (to, from) = if back { (0, shift) } else { (shift, 0) };
                        axpy(&mut out[to..][..*len], weighting.of(weight), &input[from..][..*len]);
                    }
                }
            }
        }
    }

    /// Calls `visit(row, column, value)` for each stored entry.
    pub fn entries(&self, mut visit: impl FnMut(usize, usize, f64)) {
        let mut visit =
            |i: usize, j: usize, value: f64| if self.transposed { visit(j, i, value) } else { visit(i, j, value) };
        match &self.operator {
            Operator::Stack { matrices, flipped } => {
                let (rows, cols) = matrices.0[0].shape();
                for (k, matrix) in matrices.0.iter().enumerate() {
                    matrix.entries(
                        |i, j, v| if *flipped { visit(k * cols + j, i, v) } else { visit(k * rows + i, j, v) },
                    );
                }
            }
            Operator::Matrix { matrix, outer, inner } => {
                let (rows, cols) = matrix.0[0].shape();
                for o in 0..*outer {
                    matrix.0[0].entries(|i, j, value| {
                        (0..*inner).for_each(|k| visit((o * rows + i) * inner + k, (o * cols + j) * inner + k, value));
                    });
                }
            }
            Operator::Select { indices, .. } => {
                indices.iter().enumerate().for_each(|(i, &j)| visit(i, j as usize, 1.0))
            }
            Operator::Slice { start, len, .. } => (0..*len).for_each(|i| visit(i, start + i, 1.0)),
            Operator::Repeat { groups, copies, inner } => {
                for (run, group) in (0..*groups).flat_map(|group| repeat_n(group, *copies)).enumerate() {
                    (0..*inner).for_each(|k| visit(run * inner + k, group * inner + k, 1.0));
                }
            }
            Operator::Diagonal(weights) => weights.0.iter().enumerate().for_each(|(i, &weight)| visit(i, i, weight)),
            Operator::Difference { outer, along, inner } => {
                let height = (along - 1) * inner;
                for (line, i) in
                    (0..*outer).flat_map(|line| (line * height..(line + 1) * height).map(move |i| (line, i)))
                {
                    visit(i, i + line * inner, -1.0);
                    visit(i, i + line * inner + inner, 1.0);
                }
            }
            Operator::Cumulative { outer, along, inner } => {
                for i in 0..outer * along * inner {
                    (0..=i / inner % along).rev().for_each(|back| visit(i, i - back * inner, 1.0));
                }
            }
            Operator::Convolution { kernel, outer, len } => {
                for j in 0..outer * len {
                    let first = j + j / len * (kernel.0.len() - 1);
                    kernel.0.iter().enumerate().for_each(|(shift, &weight)| visit(first + shift, j, weight));
                }
            }
        }
    }

    /// [`apply`](Self::apply) in another arithmetic, where `add(sum, weight, value)` adds to a sum that began at `zero`.
    pub fn propagate<T: Copy>(&self, adjoint: bool, input: &[T], out: &mut [T], zero: T, add: impl Fn(&mut T, f64, T)) {
        let Operator::Cumulative { outer, along, inner } = self.operator else {
            return self.entries(|i, j, value| {
                if adjoint { add(&mut out[j], value, input[i]) } else { add(&mut out[i], value, input[j]) }
            });
        };
        for line in 0..outer * inner {
            let mut running = zero;
            for step in 0..along {
                let step = if adjoint != self.transposed { along - 1 - step } else { step };
                let i = (line / inner * along + step) * inner + line % inner;
                add(&mut running, 1.0, input[i]);
                add(&mut out[i], 1.0, running);
            }
        }
    }

    /// The same in an arithmetic that the ranks know, so that the entries of spread matrices stay where they are.
    pub fn accumulate<T: Accumulate>(&self, adjoint: bool, input: &[T], out: &mut [T]) {
        let back = adjoint != self.transposed;
        match (&self.operator, all_spread(self.matrices())) {
            (Operator::Stack { flipped, .. }, Some(spread)) => {
                T::add_products(&spread, back != *flipped, 1, input, out)
            }
            (Operator::Matrix { outer, inner, .. }, Some(spread)) => {
                T::add_products(&spread.repeat(*outer), back, *inner, input, out)
            }
            _ => self.propagate(adjoint, input, out, T::NOTHING, T::add_weighted),
        }
    }

    /// About the number of entries that it has as one matrix.
    pub fn entry_count(&self) -> f64 {
        let count = |matrix: &Matrix| {
            if matrix.storage() == Storage::Symmetric { 2 * matrix.stored() } else { matrix.stored() }
        };
        match &self.operator {
            Operator::Stack { matrices, .. } => matrices.0.iter().map(count).sum::<usize>() as f64,
            Operator::Matrix { matrix, outer, inner } => count(&matrix.0[0]) as f64 * (outer * inner) as f64,
            Operator::Cumulative { along, .. } => self.shape().0 as f64 * *along as f64 / 2.0,
            Operator::Convolution { kernel, outer, len } => kernel.0.len() as f64 * (outer * len) as f64,
            _ => 2.0 * self.work(),
        }
    }

    pub fn to_csr(&self, budget: &mut Budget) -> Result<Csr, TooLarge> {
        if self.must_stay_spread() {
            return Err(TooLarge);
        }
        let (rows, cols) = self.shape();
        budget.spend(0.0, self.entry_count())?;
        if let Operator::Matrix { matrix, outer: 1, inner: 1 } = &self.operator {
            let sparse = matrix.0[0].to_csr();
            return Ok(if self.transposed { sparse.transpose() } else { sparse.into_owned() });
        }
        let mut triplets = Vec::new();
        self.entries(|i, j, value| triplets.push((i as u32, j as u32, value)));
        Ok(Csr::from_triplets(rows, cols, &triplets))
    }

    /// An upper bound on the operator norm.
    pub fn norm_bound(&self) -> f64 {
        match &self.operator {
            Operator::Stack { matrices, .. } => {
                matrices.0.iter().map(|m| spectrum::norm_bound(m).powi(2)).sum::<f64>().sqrt()
            }
            Operator::Matrix { matrix, .. } => spectrum::norm_bound(&matrix.0[0]),
            Operator::Select { indices, .. } => {
                let mut sorted = indices.to_vec();
                sorted.sort_unstable();
                (sorted.chunk_by(|a, b| a == b).map(<[u32]>::len).max().unwrap_or(0) as f64).sqrt()
            }
            Operator::Slice { .. } => 1.0,
            Operator::Difference { .. } => 2.0,
            Operator::Convolution { kernel, .. } => kernel.0.iter().map(|weight| weight.abs()).sum(),
            Operator::Repeat { copies, .. } => (*copies as f64).sqrt(),
            Operator::Diagonal(weights) => largest(&weights.0),
            Operator::Cumulative { along, .. } => 0.5 / (std::f64::consts::FRAC_PI_2 / (2 * along + 1) as f64).sin(),
        }
    }
}

fn add_to_each(out: &mut [f64], value: f64) {
    out.iter_mut().for_each(|out| *out += value);
}
