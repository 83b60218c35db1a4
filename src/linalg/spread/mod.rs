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

pub use super::storage::facts::{Origin, Storage, Summary};
pub use super::storage::matrix::Spread;
pub use cuts::balanced_cuts;
pub use definite::{has_factor, prove_each};
pub use products::{Accumulate, add_products, apply_each};
pub use sums::{add_diagonals, lower_sum};

use super::Matrix;
use crate::ranks::{self, Handler, Key, Store, World};
use std::ops::Range;

/// The rows that one rank holds, in its store.
pub struct Piece {
    pub first_row: usize,
    pub matrix: Matrix,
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

/// The matrices as spread ones, if they all are.
pub fn all_spread(matrices: &[Matrix]) -> Option<Vec<&Spread>> {
    matrices.iter().map(Matrix::as_spread).collect()
}
