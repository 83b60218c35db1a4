//! The derivative of a proximal map: which moves keep a point on its face of the set, and how that face bends.

use crate::linalg::decompositions::spectrum::Spectrum;
use crate::linalg::vector::update2;
use crate::linalg::{Csr, Dense, packed};
use std::ops::Range;

/// Eigenvalues that differ by less than this, relatively, are too close for a difference quotient.
const COINCIDENT: f64 = 1e-8;

/// A symmetric matrix with eigenvalues in `[0, 1]`, in the variables divided by the root of the metric.
pub struct ProxDerivative {
    /// For an entry of a box, 0 if a bound or a kink holds it.
    pub diagonal: Vec<f64>,
    /// The derivative has the outer product of each row with itself, times its weight.
    rows: Csr,
    weights: Vec<f64>,
    matrices: Vec<MatrixMap>,
}

/// The derivative of a function of the eigenvalues, by Daleckii and Krein's formula.
struct MatrixMap {
    range: Range<usize>,
    /// For a matrix that is not packed: its rows. It is the corner of the symmetric one that is decomposed.
    corner_rows: Option<usize>,
    vectors: Dense,
    /// The function's difference quotients between the eigenvalues.
    quotients: Dense,
}

impl ProxDerivative {
    pub(super) fn zero(len: usize) -> Self {
        ProxDerivative::of_diagonal(vec![0.0; len])
    }

    /// One that only scales each entry.
    pub fn of_diagonal(diagonal: Vec<f64>) -> Self {
        ProxDerivative { rows: Csr::new(diagonal.len()), diagonal, weights: Vec::new(), matrices: Vec::new() }
    }

    pub(super) fn on(&mut self, group: Range<usize>) -> Face<'_> {
        Face { whole: self, group }
    }

    /// At least its rank: the dimension of the face.
    pub fn rank_bound(&self) -> usize {
        let in_matrices: usize = self.matrices.iter().map(|map| map.range.len()).sum();
        self.diagonal.iter().filter(|&&entry| entry > 0.0).count() + self.weights.len() + in_matrices
    }

    /// Its diagonal, which is positive for every entry that can move. For a matrix's entries it is a guess.
    pub fn whole_diagonal(&self) -> Vec<f64> {
        /// What the diagonal and a projection leave of one another is rounding, if it is less.
        const LEAST: f64 = 1e-14;
        let mut diagonal = self.diagonal.clone();
        self.rows.triplets().for_each(|(row, i, value)| diagonal[i] += self.weights[row] * value * value);
        self.rows.indices.iter().for_each(|&i| diagonal[i as usize] = diagonal[i as usize].max(LEAST));
        self.matrices.iter().for_each(|map| diagonal[map.range.clone()].fill(0.5));
        diagonal
    }

    /// Whether it only scales each entry.
    pub fn is_diagonal(&self) -> bool {
        self.weights.is_empty() && self.matrices.is_empty()
    }

    /// Writes the product with `v`.
    pub fn apply(&self, v: &[f64], out: &mut [f64]) {
        update2(out, &self.diagonal, v, |_, diagonal, v| diagonal * v);
        let mut along = vec![0.0; self.weights.len()];
        self.rows.apply(v, &mut along);
        along.iter_mut().zip(&self.weights).for_each(|(along, weight)| *along *= weight);
        self.rows.apply_transposed(&along, out);
        for map in &self.matrices {
            out[map.range.clone()].copy_from_slice(&map.apply(&v[map.range.clone()]));
        }
    }
}

/// The part of a derivative on one group of entries, which are counted from its first.
pub struct Face<'a> {
    whole: &'a mut ProxDerivative,
    group: Range<usize>,
}

impl Face<'_> {
    pub fn diagonal(&mut self) -> &mut [f64] {
        &mut self.whole.diagonal[self.group.clone()]
    }

    /// Adds `weight` times the projection on a direction.
    pub fn add_projection(&mut self, weight: f64, direction: impl Iterator<Item = (usize, f64)> + Clone) {
        let squared: f64 = direction.clone().map(|(_, value)| value * value).sum();
        if squared > 0.0 {
            direction.for_each(|(i, value)| self.whole.rows.push(self.group.start + i, value));
            self.whole.rows.end_row();
            self.whole.weights.push(weight / squared);
        }
    }

    /// The derivative of `f` on the eigenvalues of a packed matrix.
    pub fn add_map_of_eigenvalues(&mut self, order: usize, entries: &[f64], f: impl Fn(f64) -> f64) {
        self.whole.matrices.push(MatrixMap::new(self.group.clone(), None, &packed::unpack(order, entries), f));
    }

    /// The derivative of an odd function `f` on the singular values of a matrix.
    pub fn add_map_of_singular_values(&mut self, rows: usize, entries: &[f64], f: impl Fn(f64) -> f64) {
        self.whole.matrices.push(MatrixMap::new(self.group.clone(), Some(rows), &dilation(rows, entries), f));
    }
}

/// `[0, M; Mᵀ, 0]`, whose eigenvalues are the singular values of `M` with both signs.
fn dilation(rows: usize, entries: &[f64]) -> Dense {
    let cols = entries.len() / rows;
    let entry = |i: usize, j: usize| if i < rows && j >= rows { entries[i * cols + j - rows] } else { 0.0 };
    Dense::from_fn(rows + cols, rows + cols, |i, j| entry(i, j) + entry(j, i))
}

impl MatrixMap {
    fn new(range: Range<usize>, corner_rows: Option<usize>, matrix: &Dense, f: impl Fn(f64) -> f64) -> Self {
        let Spectrum { left: vectors, values, .. } = Spectrum::eigen(matrix);
        let quotient = |i: usize, j: usize| {
            let (a, b) = (values[i].min(values[j]), values[i].max(values[j]));
            let b = b.max(a + COINCIDENT * a.abs() + f64::MIN_POSITIVE);
            (f(b) - f(a)) / (b - a)
        };
        MatrixMap { range, corner_rows, vectors, quotients: Dense::from_fn(values.len(), values.len(), quotient) }
    }

    fn apply(&self, v: &[f64]) -> Vec<f64> {
        let order = self.vectors.rows;
        let change = self.corner_rows.map_or_else(|| packed::unpack(order, v), |rows| dilation(rows, v));
        let turned = self.vectors.congruence(true, &change);
        let weighted = Dense::from_fn(order, order, |i, j| turned.row(i)[j] * self.quotients.row(i)[j]);
        let result = self.vectors.congruence(false, &weighted);
        match self.corner_rows {
            Some(rows) => (0..rows).flat_map(|i| result.row(i)[rows..].iter().copied()).collect(),
            None => packed::pack(&result),
        }
    }
}
