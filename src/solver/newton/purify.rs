//! Ye's finite termination. Near the end of the path it is plain which bounds hold. With those entries put on them, the
//! rest solve a linear system, and do so to the last digits, which the barrier's own steps are too ill-conditioned for.

use super::finish::Finish;
use super::point::Point;
use crate::linalg::vector::{all_finite, axpy};
use crate::solver::session::Session;

/// The diagonal entry that holds an entry still.
const HELD: f64 = 1e30;
/// The face is often degenerate. Proximal steps of this weight, so many of them, reach its nearest solution.
const PROXIMAL_WEIGHT: f64 = 1e-9;
const STEPS: usize = 8;
/// The next step corrects what a solve leaves, so each may be rough.
const ACCURACY: f64 = 1e-2;

impl Finish {
    /// Only its `z` is meaningful. Nothing, unless the problem is a linear or quadratic program with a matrix.
    pub fn purified(&mut self, session: &mut Session, point: &Point) -> Option<Point> {
        let has_flat_faces = self.is_quadratic && self.form.cones.is_empty();
        if !has_flat_faces || self.system.is_matrix_free() || !point.remainders.is_empty() {
            return None;
        }
        let (weights, mut z) = (self.balance(&point.z), point.z.clone());
        let mut diagonal: Vec<f64> = weights.iter().map(|weight| PROXIMAL_WEIGHT * weight).collect();
        self.form.fixed.iter().for_each(|&i| diagonal[i] = HELD);
        for (k, bound) in self.form.bounds.iter().enumerate() {
            if point.slacks[k] * weights[bound.index] < point.duals[k] {
                (z[bound.index], diagonal[bound.index]) = (bound.limit, HELD);
            }
        }
        let moves: Vec<f64> = diagonal.iter().map(|&entry| f64::from(entry < HELD)).collect();
        let regularisation: Vec<f64> =
            weights.iter().map(|weight| self.arithmetic.least_regularisation() * weight).collect();
        self.system.assemble(&mut self.form, diagonal).ok()?;
        if !self.system.factorise(&self.form, &regularisation, session.settings) {
            return None;
        }
        for _ in 0..STEPS {
            let gradient = self.gradient_anywhere(session.problem, &z);
            let rhs: Vec<f64> = gradient.iter().zip(&moves).map(|(slope, moves)| -slope * moves).collect();
            let (change, _) = self.system.solve(session, &mut self.form, &rhs, &vec![1.0; rhs.len()], ACCURACY);
            axpy(&mut z, 1.0, &change.iter().zip(&moves).map(|(change, moves)| change * moves).collect::<Vec<f64>>());
        }
        all_finite(&z).then(|| Point { z, ..point.clone() })
    }
}
