//! Proofs that spread matrices are semidefinite. A rank proves those that it holds whole. One that is split by rows is
//! factorised by all the ranks together, a panel of columns at a time.

use super::{Piece, Spread, held, keys_of, world};
use crate::linalg::Dense;
use crate::linalg::products::add_product;
use crate::linalg::spectrum::is_semidefinite;
use crate::ranks::raw::{self, Raw};
use crate::ranks::{Handler, Key, Store, Task};
use faer::linalg::triangular_solve::solve_lower_triangular_in_place;
use faer::{MatMut, MatRef, Par, Side};
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

/// The columns of a panel. The first rank factorises the panels alone, which is this share of the order in work.
const PANEL: usize = 128;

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
        let prove =
            |(place, piece): (usize, &Piece)| (place, [1.0, -1.0].map(|sign| is_semidefinite(&piece.matrix, sign)));
        held(store, &self.0).into_par_iter().map(prove).collect()
    }
}

/// Decides all those that lie on one rank at once, so that [`is_semidefinite`] has only to look its answers up.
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

/// A rank's rows of the columns that are not factorised yet, panel by panel, with the next one last. Panels that lie
/// above the diagonal are left out.
struct Remainder(Vec<Vec<f64>>);

/// Takes the last panel's part out of the remainder, and asks for the next panel.
#[derive(Serialize, Deserialize)]
struct NextPanel {
    matrix: Key,
    remainder: Key,
    sign: f64,
    first_column: usize,
    /// The factor's last panel, from the row `first_column` down. It is empty at first.
    #[serde(with = "raw")]
    factor: Vec<f64>,
}

impl NextPanel {
    fn copy_of(&self, piece: &Piece) -> Remainder {
        let dense = piece.matrix.to_dense();
        let panel = |first: usize| {
            let rows = (first.saturating_sub(piece.first_row)..dense.rows).map(|i| dense.row(i));
            rows.flat_map(|row| &row[first..dense.cols.min(first + PANEL)]).map(|value| self.sign * value).collect()
        };
        Remainder((0..piece.rows().end).step_by(PANEL).rev().map(panel).collect())
    }
}

impl Task for NextPanel {
    type Share = ();
    /// A rank's rows of the panel, from the diagonal down.
    type Report = Raw<f64>;

    fn run(&self, (): (), store: &mut Store, _: &mut [f64]) -> Raw<f64> {
        let Some(piece) = store.get::<Piece>(self.matrix) else { return Raw::default() };
        let (rows, order) = (piece.rows(), piece.matrix.shape().1);
        if self.first_column == 0 {
            store.insert(self.remainder, self.copy_of(piece));
        }
        let Some(Remainder(panels)) = store.get_mut(self.remainder) else { return Raw::default() };
        if self.first_column > 0 {
            let factor = MatRef::from_row_major_slice(&self.factor, order - self.first_column, PANEL);
            for (panel, first) in panels.iter_mut().rev().zip((self.first_column..).step_by(PANEL)) {
                let top = first.max(rows.start);
                let left = -factor.subrows(top - self.first_column, rows.end - top);
                let right = factor.subrows(first - self.first_column, PANEL.min(order - first));
                add_product(panel, left.as_ref(), right.transpose());
            }
        }
        Raw(panels.pop().unwrap_or_default())
    }
}

/// Whether `sign` times a dense symmetric matrix, with this `diagonal` in place of its own, has a Cholesky factor.
pub fn has_factor(matrix: &Spread, sign: f64, diagonal: &[f64]) -> bool {
    let (order, remainder, mut factor) = (matrix.shape.0, world().lease(), Vec::new());
    let old_diagonal = matrix.diagonal();
    for first_column in (0..order).step_by(PANEL) {
        let task = NextPanel { matrix: matrix.key(), remainder: remainder.key(), sign, first_column, factor };
        let mut panel: Vec<f64> = world().ask(&task).reports.into_iter().flat_map(|Raw(rows)| rows).collect();
        let width = PANEL.min(order - first_column);
        for (k, i) in (first_column..first_column + width).enumerate() {
            panel[k * width + k] += diagonal[i] - sign * old_diagonal[i];
        }
        factor = panel.split_off(width * width);
        let Ok(corner) = Dense::new(width, width, panel).view().llt(Side::Lower) else { return false };
        let below = MatMut::from_column_major_slice_mut(&mut factor, width, order - first_column - width);
        solve_lower_triangular_in_place(corner.L(), below, Par::Seq);
    }
    true
}
