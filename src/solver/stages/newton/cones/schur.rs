//! The Schur complement of a semidefinite block: `M[i, j] = <Bᵢ, W Bⱼ W>` for symmetric matrices `Bᵢ`.
//!
//! Each `Bⱼ` is written as `C + Cᵀ`, with the entries of `C` in as few rows as can be found. Then `W Bⱼ W` is
//! `L Uᵀ + U Lᵀ`, where `L` and `U` have a column for each of those rows. A matrix of rank one needs one column, however
//! full it is. As in the method of Fujisawa, Kojima and Nakata, each matrix meets only the sparser ones, and the product
//! is formed in full only if they read enough of it.

use crate::linalg::vector::{axpy, dot};
use crate::linalg::{Csr, DENSE_RATE, PARALLEL_WORK, PASS_RATE, packed};
use faer::linalg::matmul::matmul;
use faer::{Accum, Mat, Par};
use rayon::prelude::*;
use std::ops::Range;

/// A matrix with fewer entries gains nothing from being of rank one.
const FEWEST_FOR_RANK_ONE: usize = 6;
/// How closely its entries must be those of an outer product. Refinement makes up for the difference.
const RANK_ONE_ERROR: f64 = 1e-14;
/// Reading one entry of a product costs this much for each column, in sparse multiply-adds.
const READING_WORK: f64 = 1.5;

/// An entry of `C`.
#[derive(Clone, Copy)]
struct Entry {
    row: u32,
    column: u32,
    value: f64,
}

enum Shape {
    /// Its entries, row by row, and the number of those rows.
    Sparse { entries: Range<usize>, rows: usize },
    /// `sign a aᵀ`.
    RankOne { sign: f64, factor: Vec<f64> },
}

#[derive(Default)]
pub struct Schur {
    order: usize,
    /// From the sparsest matrix to the fullest, and then those of rank one.
    shapes: Vec<Shape>,
    /// Which row of the map each of them is.
    sources: Vec<u32>,
    entries: Vec<Entry>,
}

/// `W = G Gᵀ`.
#[derive(Clone, Copy)]
pub struct Scaling<'a> {
    pub g: &'a Mat<f64>,
    pub w: &'a Mat<f64>,
}

/// Room for `L`, `U` and `L Uᵀ`.
struct Factors {
    left: Mat<f64>,
    right: Mat<f64>,
    product: Mat<f64>,
}

impl Schur {
    /// Each row of the `map` is a packed matrix.
    pub fn new(order: usize, map: &Csr) -> Self {
        let matrices = (0..map.rows()).map(|k| entries_of(map, k)).map(|entries| (rank_one(order, &entries), entries));
        let mut matrices: Vec<_> = matrices.zip(0..).collect();
        matrices.sort_by_key(|((rank_one, entries), _)| (rank_one.is_some(), entries.len()));
        let (mut schur, mut degrees) = (Schur { order, ..Schur::default() }, vec![0; order]);
        for ((rank_one, mut entries), source) in matrices {
            schur.sources.push(source);
            schur.shapes.push(rank_one.unwrap_or_else(|| {
                gather_in_few_rows(&mut entries, &mut degrees);
                let (first, rows) = (schur.entries.len(), entries.chunk_by(|a, b| a.row == b.row).count());
                schur.entries.extend(entries);
                Shape::Sparse { entries: first..schur.entries.len(), rows }
            }));
        }
        schur
    }

    /// The rows of the map that each entry of the result joins.
    pub fn places(&self) -> Vec<(u32, u32)> {
        packed::places(self.sources.len()).map(|(i, j)| (self.sources[i], self.sources[j])).collect()
    }

    /// Whether it has matrices of rank one, and few enough to take them one by one.
    pub fn has_few_of_rank_one(&self) -> bool {
        let count = self.shapes.iter().rev().take_while(|shape| matches!(shape, Shape::RankOne { .. })).count();
        (1..=self.order).contains(&count)
    }

    /// The factor of each of those, with its weight in a sum of the matrices.
    pub fn of_rank_one<'a>(&'a self, weights: &'a [f64]) -> impl Iterator<Item = (f64, &'a [f64])> {
        self.shapes.iter().zip(&self.sources).filter_map(|(shape, &source)| match shape {
            Shape::RankOne { sign, factor } => Some((sign * weights[source as usize], &factor[..])),
            Shape::Sparse { .. } => None,
        })
    }

    /// Writes the rest of that sum.
    pub fn write_sparse_sum(&self, weights: &[f64], out: &mut Mat<f64>) {
        out.fill(0.0);
        for (shape, &source) in self.shapes.iter().zip(&self.sources) {
            let Shape::Sparse { entries, .. } = shape else { continue };
            for &Entry { row, column, value } in &self.entries[entries.clone()] {
                out[(row as usize, column as usize)] += weights[source as usize] * value;
                out[(column as usize, row as usize)] += weights[source as usize] * value;
            }
        }
    }

    /// The costs of reading so many entries of a product with so many columns: one by one, and from the whole.
    fn reading_works(&self, columns: usize, entries: usize) -> [f64; 2] {
        let (columns, entries, area) = (columns as f64, entries as f64, (self.order * self.order) as f64);
        [READING_WORK * columns * entries, (DENSE_RATE * columns + PASS_RATE) * area + READING_WORK * entries]
    }

    /// In sparse multiply-adds.
    pub fn work(&self) -> f64 {
        let order = self.order as f64;
        let of_shape = |(k, shape): (usize, &Shape)| match shape {
            Shape::Sparse { entries, rows } => {
                let [singly, in_full] = self.reading_works(*rows, entries.end);
                PASS_RATE * order * entries.len() as f64 + singly.min(in_full) + k as f64
            }
            Shape::RankOne { .. } => {
                2.0 * PASS_RATE * order * (order + k as f64) + READING_WORK * self.entries.len() as f64
            }
        };
        self.shapes.iter().enumerate().map(of_shape).sum()
    }

    /// Writes the lower triangle, row by row.
    pub fn form(&self, scaling: Scaling, mut out: &mut [f64]) {
        let rows = (0..self.shapes.len()).map(|k| out.split_off_mut(..=k).unwrap_or_default());
        let widest =
            self.shapes.iter().map(|shape| if let Shape::Sparse { rows, .. } = shape { *rows } else { 1 }).max();
        let room = || {
            let [left, right] = [(); 2].map(|()| Mat::zeros(self.order, widest.unwrap_or(0)));
            Factors { left, right, product: Mat::new() }
        };
        if self.work() < 4.0 * PARALLEL_WORK as f64 {
            let mut factors = room();
            return rows.for_each(|row| self.form_row(scaling, &mut factors, row));
        }
        rows.collect::<Vec<_>>()
            .into_par_iter()
            .for_each_init(room, |factors, row| self.form_row(scaling, factors, row));
    }

    /// The row of the last of the matrices that `out` has entries for.
    fn form_row(&self, scaling: Scaling, factors: &mut Factors, out: &mut [f64]) {
        let Factors { left, right, product } = factors;
        let (columns, read) = self.factorise(&self.shapes[out.len() - 1], scaling, left, right);
        let [singly, in_full] = self.reading_works(columns, read);
        if in_full < singly {
            product.resize_with(self.order, self.order, |_, _| 0.0);
            matmul(
                product.as_mut(),
                Accum::Replace,
                left.subcols(0, columns),
                right.subcols(0, columns).transpose(),
                1.0,
                Par::Seq,
            );
            for (out, shape) in out.iter_mut().zip(&self.shapes) {
                let Shape::Sparse { entries, .. } = shape else { continue };
                let term = |&Entry { row, column, value }: &Entry| {
                    value * (product[(row as usize, column as usize)] + product[(column as usize, row as usize)])
                };
                *out = 2.0 * self.entries[entries.clone()].iter().map(term).sum::<f64>();
            }
            return;
        }
        out.fill(0.0);
        for (l, u) in (0..columns).map(|t| (left.col_as_slice(t), right.col_as_slice(t))) {
            let term = |&Entry { row, column, value }: &Entry| {
                value * (l[row as usize] * u[column as usize] + u[row as usize] * l[column as usize])
            };
            for (out, shape) in out.iter_mut().zip(&self.shapes) {
                *out += match shape {
                    Shape::Sparse { entries, .. } => 2.0 * self.entries[entries.clone()].iter().map(term).sum::<f64>(),
                    Shape::RankOne { sign, factor } => 2.0 * sign * dot(factor, l) * dot(factor, u),
                };
            }
        }
    }

    /// Writes `L` and `U`. Gives their columns, and the entries of the matrices that will read their product.
    fn factorise(&self, shape: &Shape, scaling: Scaling, left: &mut Mat<f64>, right: &mut Mat<f64>) -> (usize, usize) {
        let Scaling { g, w } = scaling;
        match shape {
            Shape::Sparse { entries, rows } => {
                for (t, row) in self.entries[entries.clone()].chunk_by(|a, b| a.row == b.row).enumerate() {
                    left.col_as_slice_mut(t).copy_from_slice(w.col_as_slice(row[0].row as usize));
                    let sum = right.col_as_slice_mut(t);
                    sum.fill(0.0);
                    row.iter().for_each(|entry| axpy(sum, entry.value, w.col_as_slice(entry.column as usize)));
                }
                (*rows, entries.end)
            }
            Shape::RankOne { sign, factor } => {
                // Where no point is inside the cone, `W a` tends to 0, and only `G` still has its digits.
                let sum = left.col_as_slice_mut(0);
                sum.fill(0.0);
                (0..self.order).map(|j| g.col_as_slice(j)).for_each(|column| axpy(sum, dot(column, factor), column));
                right.col_as_slice_mut(0).iter_mut().zip(sum).for_each(|(out, entry)| *out = 0.5 * sign * *entry);
                // One column is never worth multiplying out.
                (1, 0)
            }
        }
    }
}

/// The lower triangle of one matrix as `C`, which has half of the diagonal.
fn entries_of(map: &Csr, k: usize) -> Vec<Entry> {
    let entry = |(index, value): (usize, f64)| {
        let (i, j) = packed::place(index);
        Entry { row: i as u32, column: j as u32, value: value / if i == j { 2.0 } else { packed::weight(i, j) } }
    };
    map.entries(k).filter(|(_, value)| *value != 0.0).map(entry).collect()
}

/// Moves each entry to whichever of its two rows has more entries, and sorts them by rows. `degrees` begins and ends at 0.
fn gather_in_few_rows(entries: &mut [Entry], degrees: &mut [u32]) {
    entries.iter().flat_map(|entry| [entry.row, entry.column]).for_each(|end| degrees[end as usize] += 1);
    for entry in entries.iter_mut().filter(|entry| degrees[entry.column as usize] > degrees[entry.row as usize]) {
        std::mem::swap(&mut entry.row, &mut entry.column);
    }
    entries.iter().flat_map(|entry| [entry.row, entry.column]).for_each(|end| degrees[end as usize] = 0);
    entries.sort_by_key(|entry| entry.row);
}

/// The matrix as an outer product, if it is one. The row of its largest diagonal entry then gives the factor.
fn rank_one(order: usize, entries: &[Entry]) -> Option<Shape> {
    let diagonal = || entries.iter().filter(|entry| entry.row == entry.column);
    if entries.len() < FEWEST_FOR_RANK_ONE || packed::len(diagonal().count()) != entries.len() {
        return None;
    }
    let whole = |entry: &Entry| if entry.row == entry.column { 2.0 * entry.value } else { entry.value };
    let pivot = diagonal().max_by(|a, b| a.value.abs().total_cmp(&b.value.abs()))?;
    let (sign, root, mut factor) = (pivot.value.signum(), whole(pivot).abs().sqrt(), vec![0.0; order]);
    for entry in entries.iter().filter(|entry| entry.row == pivot.row || entry.column == pivot.row) {
        factor[(entry.row + entry.column - pivot.row) as usize] = sign * whole(entry) / root;
    }
    let fits = |entry: &Entry| {
        let product = sign * factor[entry.row as usize] * factor[entry.column as usize];
        (whole(entry) - product).abs() <= RANK_ONE_ERROR * product.abs()
    };
    entries.iter().all(fits).then_some(Shape::RankOne { sign, factor })
}
