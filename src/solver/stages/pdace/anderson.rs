//! Anderson's extrapolation: the combination of recent checkpoints whose moves most nearly cancel.

use crate::linalg::vector::{axpy, dot, update3};
use nalgebra::{DMatrix, DVector};
use std::collections::VecDeque;
use std::ops::Range;

/// The most windows that are combined, and the fewest that say more than the last one does.
const DEPTH: usize = 10;
const LEAST_DEPTH: usize = 3;
/// Keeps the inner products definite when the moves are nearly parallel.
const RIDGE: f64 = 1e-10;

/// Where some iterations ended, and their move in units.
struct Window {
    end: Vec<f64>,
    moved: Vec<f64>,
}

#[derive(Default)]
pub struct Anderson {
    windows: VecDeque<Window>,
    /// The inner products of the moves.
    gram: [[f64; DEPTH]; DEPTH],
}

impl Anderson {
    pub fn clear(&mut self) {
        self.windows.clear();
    }

    /// `weights` has each player's entries and their weight.
    pub fn record(&mut self, begin: &[f64], end: &[f64], units: &[f64], weights: [(Range<usize>, f64); 2]) {
        let spare = (self.windows.len() == DEPTH).then(|| self.windows.pop_front()).flatten();
        if spare.is_some() {
            self.gram.rotate_left(1);
            self.gram.iter_mut().for_each(|row| row.rotate_left(1));
        }
        let mut window = spare.unwrap_or_else(|| Window { end: vec![0.0; end.len()], moved: vec![0.0; end.len()] });
        window.end.copy_from_slice(end);
        for (part, weight) in weights {
            update3(
                &mut window.moved[part.clone()],
                &begin[part.clone()],
                &end[part.clone()],
                &units[part],
                |_, begin, end, unit| weight * (end - begin) / unit,
            );
        }
        self.windows.push_back(window);
        let last = self.windows.len() - 1;
        for k in 0..=last {
            self.gram[k][last] = dot(&self.windows[k].moved, &self.windows[last].moved);
            self.gram[last][k] = self.gram[k][last];
        }
    }

    /// Writes the extrapolated point, if there is one.
    pub fn extrapolate(&self, out: &mut [f64]) -> bool {
        let count = self.windows.len();
        let gram = DMatrix::from_fn(count, count, |i, j| self.gram[i][j] * if i == j { 1.0 + RIDGE } else { 1.0 });
        let Some(factor) = gram.cholesky().filter(|_| count >= LEAST_DEPTH) else { return false };
        let weights = factor.solve(&DVector::repeat(count, 1.0));
        let total = weights.sum();
        out.fill(0.0);
        self.windows.iter().zip(&weights).for_each(|(window, weight)| axpy(out, weight / total, &window.end));
        total.is_finite() && total > 0.0
    }
}
