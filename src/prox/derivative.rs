//! The derivative of a proximal map: which moves keep a point on its face of the set, and how that face bends.

use super::penalty::logarithm_prox;
use super::{Block, Penalty, Player, Set};
use crate::linalg::spectrum::Spectrum;
use crate::linalg::vector::{norm, update2};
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
    /// At the point `from`, which the map with steps `metric` takes `to` another.
    pub fn new(player: &Player, from: &[f64], to: &[f64], metric: &[f64]) -> Self {
        let (diagonal, rows) = (vec![0.0; from.len()], Csr::new(from.len()));
        let mut derivative = ProxDerivative { diagonal, rows, weights: Vec::new(), matrices: Vec::new() };
        for block in &player.blocks {
            if block.set.is_box() {
                derivative.add_box(block, [from, to, metric].map(|all| &all[block.range.clone()]));
            } else {
                block
                    .groups()
                    .enumerate()
                    .for_each(|(g, group)| derivative.add_group(block, g, group, [from, to, metric]));
            }
        }
        derivative
    }

    /// At least its rank: the dimension of the face.
    pub fn rank_bound(&self) -> usize {
        let in_matrices: usize = self.matrices.iter().map(|map| map.range.len()).sum();
        self.diagonal.iter().filter(|&&entry| entry > 0.0).count() + self.weights.len() + in_matrices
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

    /// Adds `weight` times the projection on a direction.
    fn add_projection(&mut self, weight: f64, direction: impl Iterator<Item = (usize, f64)> + Clone) {
        let squared: f64 = direction.clone().map(|(_, value)| value * value).sum();
        if squared > 0.0 {
            direction.for_each(|(i, value)| self.rows.push(i, value));
            self.rows.end_row();
            self.weights.push(weight / squared);
        }
    }

    fn add_box(&mut self, block: &Block, [from, to, metric]: [&[f64]; 3]) {
        let diagonal = &mut self.diagonal[block.range.clone()];
        match &block.penalty {
            Penalty::Kink { below, above } => {
                (0..to.len()).for_each(|i| diagonal[i] = f64::from(to[i] != 0.0 || below.at(i) == above.at(i)))
            }
            Penalty::Smooth { atom, weights } => {
                diagonal.copy_from_slice(&atom.bends(to));
                weights.update(diagonal, metric, |bend, step, weight| (1.0 / (1.0 + step * weight * bend)).max(0.0));
            }
            Penalty::None | Penalty::LogDet { .. } => diagonal.fill(1.0),
        }
        for (i, entry) in diagonal.iter_mut().enumerate() {
            let range = block.set.range(i);
            // A push that rounding has swallowed holds nothing.
            let is_inside = (range.lo < to[i] && to[i] < range.hi) || (from[i] == to[i] && range.lo < range.hi);
            *entry = if is_inside { *entry } else { 0.0 };
        }
    }

    fn add_group(&mut self, block: &Block, g: usize, group: Range<usize>, [from, to, metric]: [&[f64]; 3]) {
        let (first, entries) = (group.start, group.clone());
        let scaled = || entries.clone().map(|i| from[i] / metric[i].sqrt()).collect::<Vec<f64>>();
        match (&block.set, &block.penalty) {
            (Set::Psd { order }, penalty) => {
                let matrix = packed::unpack(*order, &scaled());
                self.matrices.push(match penalty {
                    Penalty::LogDet { weight, .. } => {
                        MatrixMap::new(group, None, &matrix, |t| logarithm_prox(*weight, t))
                    }
                    _ => MatrixMap::new(group, None, &matrix, |t| t.max(0.0)),
                });
            }
            (Set::Spectral { rows, radius }, _) => {
                let (matrix, radius) = (dilation(*rows, &scaled()), radius / metric[first].sqrt());
                self.matrices.push(MatrixMap::new(group, Some(*rows), &matrix, |t| t.max(-radius).min(radius)));
            }
            (Set::Simplex { cap, .. }, _) => {
                let free = entries.filter(|&i| 0.0 < to[i] && to[i] < cap.at(g));
                free.clone().for_each(|i| self.diagonal[i] = 1.0);
                self.add_projection(-1.0, free.map(|i| (i, metric[i].sqrt())));
            }
            _ if from[group.clone()] == to[group.clone()] => self.diagonal[group].fill(1.0),
            (Set::Ball1 { .. }, _) => {
                let free = entries.filter(|&i| to[i] != 0.0);
                free.clone().for_each(|i| self.diagonal[i] = 1.0);
                self.add_projection(-1.0, free.map(|i| (i, to[i].signum())));
            }
            (Set::Ball { centre, radius, .. }, _) => {
                let outward: Vec<f64> = entries.clone().map(|i| from[i] - centre.at(i - block.range.start)).collect();
                let shrink = radius.at(g) / norm(&outward);
                self.diagonal[group].fill(shrink);
                self.add_projection(-shrink, entries.zip(outward.iter().copied()));
            }
            (Set::Cone { .. }, _) if to[first] > 0.0 => {
                let tail = first + 1..group.end;
                let shrink = to[first] / norm(&from[tail.clone()]);
                self.diagonal[tail.clone()].fill(shrink);
                self.add_projection(-shrink, tail.map(|i| (i, to[i] / to[first])));
                self.add_projection(1.0, entries.map(|i| (i, to[i] / to[first])));
            }
            (Set::Cone { .. } | Set::Box { .. }, _) => (),
        }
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
