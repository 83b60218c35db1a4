//! Matrices whose rows lie on the [ranks](crate::ranks). This is the seam at which a run is spread: the first rank
//! holds a [`Spread`] in the matrix's place, and each operation on it is a task for the ranks that hold its pieces.
//!
//! A large matrix has a piece on each rank. A matrix of a large list lies whole on one rank, and operations that take
//! many matrices at once keep all the ranks busy.

mod cuts;
mod definite;
mod derived;
mod moving;
mod products;
mod sums;
mod wire;

pub use cuts::balanced_cuts;
pub use definite::{has_factor, prove_each};
pub use products::{Accumulate, add_products, apply_each};
pub use sums::{add_diagonals, lower_sum};

use super::Matrix;
use super::matrix::Proofs;
use crate::ranks::{self, Handler, Key, Lease, Store, World};
use serde::{Deserialize, Serialize};
use std::ops::Range;
use std::sync::{Arc, OnceLock};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Storage {
    Dense,
    Sparse,
    Symmetric,
}

/// The rows that one rank holds, in its store.
pub struct Piece {
    pub first_row: usize,
    pub matrix: Matrix,
}

/// What the first rank knows of a piece.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Summary {
    pub rows: Range<usize>,
    pub stored: usize,
    cols: usize,
    storage: Storage,
    is_finite: bool,
}

/// The array of the model that a matrix comes from.
#[derive(Debug)]
pub struct Origin {
    /// What messages call it.
    pub name: String,
    pub is_list: bool,
    pub entries: usize,
}

#[derive(Debug)]
pub struct Spread {
    lease: Lease,
    pub shape: (usize, usize),
    /// With the rank of each, in the order of the rows. There is at least one, and none is empty.
    pub pieces: Vec<(usize, Summary)>,
    pub origin: Arc<Origin>,
    /// The matrix itself, where the first rank has computed it or has had to read all of it.
    pub(super) at_hand: Option<Matrix>,
    pub(super) semidefinite: Proofs,
    offset: OnceLock<Option<(usize, f64)>>,
}

/// Only a run on several ranks makes a [`Spread`].
fn world() -> &'static World {
    ranks::world().expect("there are ranks")
}

pub fn handlers() -> Vec<Handler> {
    [definite::handlers(), derived::handlers(), moving::handlers(), products::handlers(), sums::handlers()]
        .into_iter()
        .flatten()
        .collect()
}

impl Piece {
    pub fn rows(&self) -> Range<usize> {
        self.first_row..self.first_row + self.matrix.shape().0
    }

    /// Puts it in a rank's store.
    pub fn keep(self, key: Key, store: &mut Store) -> Summary {
        let (matrix, rows) = (&self.matrix, self.rows());
        let (storage, stored, cols) = (matrix.storage(), matrix.stored(), matrix.shape().1);
        let summary = Summary { rows, stored, cols, storage, is_finite: matrix.is_finite() };
        store.insert(key, self);
        summary
    }
}

/// The pieces that a rank holds of some matrices, each with its matrix's place among them.
fn held<'a>(store: &'a Store, keys: &[Key]) -> Vec<(usize, &'a Piece)> {
    keys.iter().enumerate().filter_map(|(place, &key)| Some((place, store.get(key)?))).collect()
}

fn keys_of(matrices: &[&Spread]) -> Vec<Key> {
    matrices.iter().map(|matrix| matrix.key()).collect()
}

/// By rank, what [`held`] gives there, with rows in place of the pieces.
fn rows_by_rank(matrices: &[&Spread]) -> Vec<Vec<(usize, Range<usize>)>> {
    let mut by_rank = vec![Vec::new(); world().count()];
    for (place, matrix) in matrices.iter().enumerate() {
        matrix.pieces.iter().for_each(|(rank, piece)| by_rank[*rank].push((place, piece.rows.clone())));
    }
    by_rank
}

impl Spread {
    /// From the pieces that the ranks have kept under a lease.
    pub fn new(lease: Lease, pieces: Vec<(usize, Summary)>, origin: Arc<Origin>) -> Spread {
        let last = &pieces[pieces.len() - 1].1;
        let shape = (last.rows.end, last.cols);
        Spread { lease, shape, pieces, origin, at_hand: None, semidefinite: Proofs::default(), offset: OnceLock::new() }
    }

    /// The same from each rank's report, in which one that holds no rows has nothing.
    pub fn of_reports(lease: Lease, reports: Vec<Option<Summary>>, origin: Arc<Origin>) -> Spread {
        let pieces = reports.into_iter().enumerate().filter_map(|(rank, summary)| Some((rank, summary?)));
        Spread::new(lease, pieces.collect(), origin)
    }

    pub fn key(&self) -> Key {
        self.lease.key()
    }

    pub fn stored(&self) -> usize {
        self.pieces.iter().map(|(_, piece)| piece.stored).sum()
    }

    pub fn storage(&self) -> Storage {
        self.pieces[0].1.storage
    }

    pub fn is_finite(&self) -> bool {
        self.pieces.iter().all(|(_, piece)| piece.is_finite)
    }

    pub fn lies_on_one_rank(&self) -> bool {
        self.pieces.len() == 1
    }

    /// By rank: the rows that it holds, which may be none.
    pub fn cuts(&self) -> Vec<Range<usize>> {
        let mut cuts = vec![0..0; world().count()];
        self.pieces.iter().for_each(|(rank, piece)| cuts[*rank] = piece.rows.clone());
        cuts
    }

    /// Whether the first rank may take all of it, and of the list that it belongs to.
    pub fn may_be_copied(&self) -> bool {
        let entries = if self.origin.is_list { self.origin.entries } else { self.stored() };
        self.at_hand.is_some() || entries <= world().most_copied()
    }
}

impl From<Spread> for Matrix {
    fn from(spread: Spread) -> Self {
        Matrix::Spread(Arc::new(spread))
    }
}

/// The matrices as spread ones, if they all are.
pub fn all_spread(matrices: &[Matrix]) -> Option<Vec<&Spread>> {
    matrices.iter().map(Matrix::as_spread).collect()
}
