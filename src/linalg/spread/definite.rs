//! Proofs that spread matrices are semidefinite. A rank proves those that it holds whole. One that is split by rows is
//! factorised by all the ranks together, a panel of columns at a time.

use super::{Piece, Spread, held, keys_of, world};
use crate::linalg::decompositions::cholesky;
use crate::linalg::decompositions::panels;
use crate::linalg::decompositions::panels::Remainder;
use crate::linalg::vector::axpy;
use crate::ranks::raw::{self, Raw};
use crate::ranks::{Handler, Key, Store, Task};
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

pub(super) fn handlers() -> Vec<Handler> {
    vec![Handler::of::<Prove>(), Handler::of::<NextPanel>()]
}

#[derive(Serialize, Deserialize)]
struct Prove(Vec<Key>);

impl Task for Prove {
    type Share = ();
    /// For each of a rank's matrices: its place, and whether it is positive and negative semidefinite.
    type Report = Vec<(usize, [bool; 2])>;

    fn run(&self, (): (), store: &mut Store, _: &mut [f64]) -> Self::Report {
        let prove = |(place, piece): (usize, &Piece)| {
            (place, [1.0, -1.0].map(|sign| cholesky::prove_once(&piece.matrix, sign, cholesky::has_factor)))
        };
        held(store, &self.0).into_par_iter().map(prove).collect()
    }
}

/// Decides all those that lie on one rank at once, so that a later test has only to look its answers up.
pub fn prove_each(matrices: &[&Spread]) {
    let is_open = |matrix: &&Spread| matrix.lies_on_one_rank() && matrix.semidefinite[0].get().is_none();
    let open: Vec<&Spread> = matrices.iter().copied().filter(is_open).collect();
    if open.is_empty() {
        return;
    }
    for (place, answers) in world().ask(&Prove(keys_of(&open))).reports.into_iter().flatten() {
        open[place].semidefinite.iter().zip(answers).for_each(|(proof, answer)| _ = proof.set(answer));
    }
}

/// See [`Remainder::next_panel`]. The first such task makes the remainder, of `sign` times the matrix.
#[derive(Serialize, Deserialize)]
struct NextPanel {
    matrix: Key,
    remainder: Key,
    sign: f64,
    first_column: usize,
    #[serde(with = "raw")]
    factor: Vec<f64>,
}

impl Task for NextPanel {
    type Share = ();
    type Report = Raw<f64>;

    fn run(&self, (): (), store: &mut Store, _: &mut [f64]) -> Raw<f64> {
        if let Some(piece) = store.get::<Piece>(self.matrix).filter(|_| self.first_column == 0) {
            let dense = piece.matrix.to_dense();
            let fill = |row: usize, first: usize, out: &mut [f64]| {
                axpy(out, self.sign, &dense.row(row - piece.first_row)[first..][..out.len()])
            };
            let remainder = Remainder::new(piece.rows(), dense.cols, fill);
            store.insert(self.remainder, remainder);
        }
        let remainder = store.get_mut::<Remainder>(self.remainder);
        Raw(remainder.map_or(Vec::new(), |remainder| remainder.next_panel(self.first_column, &self.factor, 1)))
    }
}

/// Whether `sign` times a dense symmetric matrix, with `shifts` added to its diagonal, has a Cholesky factor.
pub fn has_factor(matrix: &Spread, sign: f64, shifts: &[f64]) -> bool {
    let remainder = world().lease();
    panels::has_factor(shifts, |first_column, factor| {
        let task = NextPanel { matrix: matrix.key(), remainder: remainder.key(), sign, first_column, factor };
        world().ask(&task).reports.into_iter().flat_map(|Raw(rows)| rows).collect()
    })
}
