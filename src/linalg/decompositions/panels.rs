//! Whether a dense symmetric matrix has a Cholesky factor, found a panel of columns at a time. Only the lower triangle
//! is held, and its rows may lie on several ranks.

use crate::linalg::Dense;
use faer::linalg::matmul::matmul;
use faer::linalg::triangular_solve::solve_lower_triangular_in_place;
use faer::{Accum, MatMut, MatRef, Par, Side};
use rayon::prelude::*;
use std::ops::Range;

/// The columns of a panel. A panel is factorised in one place, which is about this share of the order in work.
const WIDTH: usize = 128;

/// Some rows of the columns that are not factorised yet.
pub struct Remainder {
    rows: Range<usize>,
    order: usize,
    /// The next one is last. Each is stored row by row, from the top of its square on the diagonal.
    panels: Vec<Vec<f64>>,
}

impl Remainder {
    /// These `rows` of a matrix. `fill(row, first_column, out)` writes some entries of one of them.
    pub fn new(rows: Range<usize>, order: usize, fill: impl Fn(usize, usize, &mut [f64])) -> Self {
        let panel = |first: usize| {
            let (below, width) = (first.max(rows.start)..rows.end, WIDTH.min(order - first));
            let mut panel = vec![0.0; below.len() * width];
            panel.chunks_mut(width).zip(below).for_each(|(out, row)| fill(row, first, out));
            panel
        };
        Remainder { panels: (0..rows.end).step_by(WIDTH).rev().map(panel).collect(), rows, order }
    }

    /// Takes out the part of the `factor`'s last panel, which is given from the row `first_column` down. Then gives its
    /// rows of the panel that begins at that column. Each thread updates at least `per_thread` panels.
    pub fn next_panel(&mut self, first_column: usize, factor: &[f64], per_thread: usize) -> Vec<f64> {
        if first_column > 0 {
            let (Remainder { rows, order, panels }, height) = (&mut *self, factor.len() / WIDTH);
            let factor = MatRef::from_row_major_slice(factor, height, WIDTH);
            let update = |(place, panel): (usize, &mut Vec<f64>)| {
                let first = first_column + place * WIDTH;
                let (top, width) = (first.max(rows.start), WIDTH.min(*order - first));
                let (left, right) =
                    (factor.subrows(top - first_column, rows.end - top), factor.subrows(place * WIDTH, width));
                let out = MatMut::from_row_major_slice_mut(panel, rows.end - top, width);
                matmul(out, Accum::Add, left, right.transpose(), -1.0, Par::Seq);
            };
            panels.par_iter_mut().rev().enumerate().with_min_len(per_thread).for_each(update);
        }
        self.panels.pop().unwrap_or_default()
    }
}

/// For the matrix with `shifts` added to its diagonal. `next_panel` joins what [`Remainder::next_panel`] gives for all
/// the rows.
pub fn has_factor(shifts: &[f64], mut next_panel: impl FnMut(usize, Vec<f64>) -> Vec<f64>) -> bool {
    let (order, mut factor) = (shifts.len(), Vec::new());
    for first_column in (0..order).step_by(WIDTH) {
        let (mut panel, width) = (next_panel(first_column, factor), WIDTH.min(order - first_column));
        (0..width).for_each(|k| panel[k * width + k] += shifts[first_column + k]);
        factor = panel.split_off(width * width);
        let Ok(corner) = Dense::new(width, width, panel).view().llt(Side::Lower) else { return false };
        let below = MatMut::from_column_major_slice_mut(&mut factor, width, order - first_column - width);
        solve_lower_triangular_in_place(corner.L(), below, Par::Seq);
    }
    true
}
