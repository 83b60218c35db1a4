//! Small results that are sums over the pieces: the parts of a Newton system, and facts about the columns.

use super::{Piece, Spread, Storage, held, keys_of, world};
use crate::linalg::outer_products::{Outer, sum_of_outer_products};
use crate::linalg::products::add_product;
use crate::linalg::storage::offsets::small_spread;
use crate::linalg::vector::axpy;
use crate::linalg::{Csr, Matrix, Triplets, Weighting, packed};
use crate::ranks::raw::{self, Raw};
use crate::ranks::{Handler, Key, Store, Task};
use faer::Mat;
use serde::{Deserialize, Serialize};

pub(super) fn handlers() -> Vec<Handler> {
    vec![
        Handler::of::<Diagonals>(),
        Handler::of::<LowerSum>(),
        Handler::of::<Gram>(),
        Handler::of::<MeetRows>(),
        Handler::of::<CombineRows>(),
        Handler::of::<ColumnEnds>(),
    ]
}

/// Square matrices of one order, each with a weight.
#[derive(Serialize, Deserialize)]
struct Weighted {
    order: usize,
    keys: Vec<Key>,
    #[serde(with = "raw")]
    weights: Vec<f64>,
}

impl Weighted {
    fn new(matrices: &[&Spread], weights: &[f64]) -> Self {
        Weighted { order: matrices[0].shape.0, keys: keys_of(matrices), weights: weights.to_vec() }
    }

    fn pieces<'a>(&self, store: &'a Store) -> impl Iterator<Item = (f64, &'a Piece)> {
        let weighted = held(store, &self.keys).into_iter().map(|(place, piece)| (self.weights[place], piece));
        weighted.filter(|(weight, _)| *weight != 0.0)
    }
}

#[derive(Serialize, Deserialize)]
struct Diagonals(Weighted);

impl Task for Diagonals {
    type Share = ();
    type Report = ();

    fn sum_len(&self) -> usize {
        self.0.order
    }

    fn run(&self, (): (), store: &mut Store, sum: &mut [f64]) {
        for (weight, piece) in self.0.pieces(store) {
            piece.rows().for_each(|i| sum[i] += weight * piece.matrix.get(i - piece.first_row, i));
        }
    }
}

/// Adds the diagonal of a weighted sum of square matrices to `out`.
pub fn add_diagonals(matrices: &[&Spread], weights: &[f64], out: &mut [f64]) {
    axpy(out, 1.0, &world().ask(&Diagonals(Weighted::new(matrices, weights))).sum);
}

/// The sum is the lower triangle of the matrices that are not sparse, row by row.
#[derive(Serialize, Deserialize)]
struct LowerSum {
    matrices: Weighted,
    has_dense: bool,
}

impl Task for LowerSum {
    type Share = ();
    /// The entries of the sparse ones.
    type Report = Triplets;

    fn sum_len(&self) -> usize {
        if self.has_dense { packed::len(self.matrices.order) } else { 0 }
    }

    fn run(&self, (): (), store: &mut Store, sum: &mut [f64]) -> Triplets {
        let mut entries = Triplets::new();
        for (weight, Piece { first_row, matrix }) in self.matrices.pieces(store) {
            match matrix {
                Matrix::Symmetric(tiles) => tiles.add_packed_lower_to(weight, sum),
                Matrix::Dense(dense) => (0..dense.rows).zip(*first_row..).for_each(|(own, i)| {
                    axpy(&mut sum[packed::len(i)..][..=i], weight, &dense.row(own)[..=i]);
                }),
                _ => matrix.append_lower(*first_row, weight, &mut entries),
            }
        }
        entries
    }
}

/// The lower triangle of a weighted sum of symmetric matrices. A place may come more than once.
pub fn lower_sum(matrices: &[&Spread], weights: &[f64]) -> Triplets {
    let has_dense = matrices.iter().any(|matrix| matrix.storage() != Storage::Sparse);
    let replies = world().ask(&LowerSum { matrices: Weighted::new(matrices, weights), has_dense });
    packed::nonzeros(matrices[0].shape.0, replies.sum).chain(replies.reports.into_iter().flatten()).collect()
}

/// The sum is the lower triangle of `Aᵀ diag(weights) A`, row by row.
#[derive(Serialize, Deserialize)]
struct Gram {
    key: Key,
    cols: usize,
}

impl Task for Gram {
    /// The weights of a rank's rows.
    type Share = Raw<f64>;
    type Report = ();

    fn sum_len(&self) -> usize {
        packed::len(self.cols)
    }

    fn run(&self, Raw(weights): Raw<f64>, store: &mut Store, sum: &mut [f64]) {
        let Some(Piece { matrix, .. }) = store.get(self.key) else { return };
        let rows = weights.into_iter().zip(0..).filter(|(weight, _)| *weight != 0.0);
        if let Matrix::Sparse(sparse) = matrix {
            for (weight, row) in rows {
                let entries = sparse.by_rows.entries(row as usize);
                for (k, (i, left)) in entries.clone().enumerate() {
                    entries
                        .clone()
                        .take(k + 1)
                        .for_each(|(j, right)| sum[packed::index(i, j)] += weight * left * right);
                }
            }
            return;
        }
        let terms: Vec<Outer> = rows.map(|(weight, row)| Outer { left: row, right: row, weight }).collect();
        let dense = matrix.to_dense();
        let lower = sum_of_outer_products(&dense, &dense, &terms, true, &|| true);
        sum.iter_mut().zip(packed::places(self.cols)).for_each(|(sum, place)| *sum = lower[place]);
    }
}

/// Shows all the ranks a band of rows, for its inner products with their own.
#[derive(Serialize, Deserialize)]
struct MeetRows {
    key: Key,
    band: Matrix,
}

impl Task for MeetRows {
    type Share = ();
    /// A row for each of a rank's rows, with an entry for each of the band's.
    type Report = Raw<f64>;

    fn run(&self, (): (), store: &mut Store, _: &mut [f64]) -> Raw<f64> {
        let Some(Piece { matrix, .. }) = store.get(self.key) else { return Raw::default() };
        let height = self.band.shape().0;
        let mut products = vec![0.0; matrix.shape().0 * height];
        if matrix.is_sparse() {
            let columns = self.band.to_csr().transpose();
            matrix
                .entries(|i, j, own| columns.entries(j).for_each(|(k, other)| products[i * height + k] += own * other));
        } else {
            add_product(&mut products, matrix.to_dense().view(), self.band.to_dense().view().transpose());
        }
        Raw(products)
    }
}

#[derive(Serialize, Deserialize)]
struct CombineRows {
    key: Key,
    /// Of the result.
    shape: (usize, usize),
}

impl Task for CombineRows {
    /// For each row of the result, the weights of a rank's rows.
    type Share = Csr;
    type Report = ();

    fn sum_len(&self) -> usize {
        self.shape.0 * self.shape.1
    }

    fn run(&self, weights: Csr, store: &mut Store, sum: &mut [f64]) {
        let Some(Piece { matrix, .. }) = store.get(self.key) else { return };
        for (combination, row, weight) in weights.triplets() {
            let out = &mut sum[combination * self.shape.1..][..self.shape.1];
            match matrix {
                Matrix::Dense(dense) => axpy(out, weight, dense.row(row)),
                _ => matrix.band(row..row + 1).entries(|_, j, value| out[j] += weight * value),
            }
        }
    }
}

#[derive(Serialize, Deserialize)]
struct ColumnEnds(Key);

impl Task for ColumnEnds {
    type Share = ();
    /// For each column of a dense piece: its first entry, its least and its largest.
    type Report = Raw<[f64; 3]>;

    fn run(&self, (): (), store: &mut Store, _: &mut [f64]) -> Self::Report {
        let Some(Piece { matrix: Matrix::Dense(dense), .. }) = store.get(self.0) else { return Raw(Vec::new()) };
        let mut ends: Vec<[f64; 3]> = dense.row(0).iter().map(|&first| [first; 3]).collect();
        for row in dense.values.chunks(dense.cols) {
            for ([_, least, largest], &value) in ends.iter_mut().zip(row) {
                (*least, *largest) = (least.min(value), largest.max(value));
            }
        }
        Raw(ends)
    }
}

impl Spread {
    /// Of a square matrix.
    pub fn diagonal(&self) -> Vec<f64> {
        world().ask(&Diagonals(Weighted::new(&[self], &[1.0]))).sum
    }

    /// `Aᵀ diag(weights) A`, for the matrix or for its transpose.
    pub fn gram(&self, transposed: bool, weights: &[f64]) -> Mat<f64> {
        if transposed {
            return self.gram_of_rows(weights);
        }
        let (cols, cuts) = (self.shape.1, self.cuts());
        let share = |rank: usize| Raw(weights[cuts[rank].clone()].to_vec());
        let lower = world().ask_each(&Gram { key: self.key(), cols }, share).sum;
        Mat::from_fn(cols, cols, |i, j| lower[packed::index(i, j)])
    }

    /// Rows of different ranks must meet, so the matrix passes by all of them once.
    fn gram_of_rows(&self, weights: &[f64]) -> Mat<f64> {
        let mut gram = Mat::zeros(self.shape.0, self.shape.0);
        for (first, band) in self.bands() {
            let height = band.shape().0;
            let reports =
                world().ask(&MeetRows { key: self.key(), band: band.scaled(&vec![1.0; height], weights) }).reports;
            for (i, row) in reports.iter().flat_map(|Raw(products)| products.chunks(height)).enumerate() {
                row.iter().enumerate().for_each(|(k, &product)| gram[(i, first + k)] = product);
            }
        }
        gram
    }

    /// `weights` times the matrix or its transpose, row by row.
    pub fn combine_rows(&self, transposed: bool, weights: &Csr) -> Vec<f64> {
        if transposed {
            let mut combined = vec![0.0; weights.rows() * self.shape.0];
            for (k, out) in combined.chunks_mut(self.shape.0).enumerate() {
                self.apply(Weighting::Signed, false, 1, &weights.select_rows(k..k + 1).to_dense().values, out);
            }
            return combined;
        }
        let (all, cuts) = (Vec::from_iter(0..weights.rows() as u32), self.cuts());
        let share = |rank: usize| weights.submatrix(&all, &Vec::from_iter(cuts[rank].clone().map(|row| row as u32)));
        world().ask_each(&CombineRows { key: self.key(), shape: (weights.rows(), self.shape.1) }, share).sum
    }

    /// See [`column_with_offset`](crate::linalg::storage::offsets::column_with_offset).
    pub fn column_with_offset(&self) -> Option<(usize, f64)> {
        *self.offset.get_or_init(|| {
            (self.storage() == Storage::Dense).then_some(())?;
            let reports = world().ask(&ColumnEnds(self.key())).reports;
            let ends = |j: usize| reports.iter().filter_map(move |Raw(ends)| ends.get(j)).flatten().copied();
            let spreads = (0..self.shape.1).filter_map(|j| Some((j, small_spread(ends(j))?)));
            spreads.min_by(|a, b| a.1.total_cmp(&b.1))
        })
    }
}
