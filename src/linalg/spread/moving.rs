//! Entries that go from the ranks to the first one, or the other way.

use super::{Origin, Piece, Spread, Summary, balanced_cuts, world};
use crate::linalg::Matrix;
use crate::ranks::{Handler, Key, Store, Task};
use serde::{Deserialize, Serialize};
use std::ops::Range;
use std::sync::Arc;

/// A matrix passes through the first rank in bands of about this many entries, 1 MB.
const BAND_ENTRIES: usize = 1 << 17;

pub(super) fn handlers() -> Vec<Handler> {
    vec![Handler::of::<Fetch>(), Handler::of::<Deal>()]
}

#[derive(Serialize, Deserialize)]
struct Fetch {
    key: Key,
    rows: Range<usize>,
}

impl Task for Fetch {
    type Share = ();
    type Report = Option<Matrix>;

    fn run(&self, (): (), store: &mut Store, _: &mut [f64]) -> Option<Matrix> {
        let piece: &Piece = store.get(self.key)?;
        let (start, end) = (self.rows.start.max(piece.first_row), self.rows.end.min(piece.rows().end));
        (start < end).then(|| piece.matrix.band(start - piece.first_row..end - piece.first_row))
    }
}

#[derive(Serialize, Deserialize)]
struct Deal {
    key: Key,
}

impl Task for Deal {
    /// The first row, and the rows.
    type Share = Option<(usize, Matrix)>;
    type Report = Option<Summary>;

    fn run(&self, share: Self::Share, store: &mut Store, _: &mut [f64]) -> Option<Summary> {
        share.map(|(first_row, matrix)| Piece { first_row, matrix }.keep(self.key, store))
    }
}

impl Spread {
    /// Gives each rank its `cuts` of a matrix that the first rank has, and keeps.
    pub fn deal(matrix: &Matrix, cuts: &[Range<usize>], origin: Arc<Origin>) -> Spread {
        let lease = world().lease();
        let band = |rank: usize| (!cuts[rank].is_empty()).then(|| (cuts[rank].start, matrix.band(cuts[rank].clone())));
        let reports = world().ask_each(&Deal { key: lease.key() }, band).reports;
        Spread { at_hand: Some(matrix.clone()), ..Spread::of_reports(lease, reports, origin) }
    }

    /// Cuts for [`deal`](Self::deal).
    pub fn cuts_for(matrix: &Matrix) -> Vec<Range<usize>> {
        balanced_cuts(matrix.shape().0, world().count(), |row| match matrix {
            Matrix::Sparse(sparse) => (sparse.by_rows.starts[row] + row) as u64,
            _ => row as u64,
        })
    }

    /// Some rows, of which there must be one, on the first rank.
    pub fn band(&self, rows: Range<usize>) -> Matrix {
        if let Some(matrix) = &self.at_hand {
            return matrix.band(rows);
        }
        Matrix::stacked(world().ask(&Fetch { key: self.key(), rows }).reports.into_iter().flatten().collect())
    }

    /// All of it, on the first rank.
    pub fn whole(&self) -> Matrix {
        self.band(0..self.shape.0)
    }

    /// Its rows a few at a time, each band with its first row, so that the first rank never holds them all.
    pub fn bands(&self) -> impl Iterator<Item = (usize, Matrix)> {
        self.pieces.iter().flat_map(move |(_, Summary { rows, stored, .. })| {
            let height = rows.len().div_ceil(stored.div_ceil(BAND_ENTRIES).max(1));
            rows.clone().step_by(height).map(move |first| (first, self.band(first..rows.end.min(first + height))))
        })
    }
}
