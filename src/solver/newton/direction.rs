//! The direction of a Newton step.

use super::Finish;
use super::point::{Point, Targets};
use crate::linalg::vector::{largest, norm, sum_by};
use crate::solver::session::Session;

/// Solves for directions from one point.
pub(super) struct Solver<'a> {
    pub point: &'a Point,
    pub residual: Vec<f64>,
    /// The weight of each row of a residual.
    pub rows: Vec<f64>,
    /// The worst relative residual of its solves.
    pub error: f64,
}

impl Solver<'_> {
    pub fn solve(&mut self, finish: &mut Finish, session: &mut Session, targets: &Targets) -> Point {
        let (form, residual) = (&finish.form, &self.residual);
        let rhs = targets.rhs(form, residual);
        // What a solve leaves goes straight into the next residual, so it must be small beside this one.
        let enough = 0.03 * norm(residual).max(0.1 * self.point.mu(form) / (1.0 + largest(&self.point.z)));
        let (z, error) = finish.system.solve(session, form, &rhs, &self.rows, (enough / norm(&rhs)).clamp(1e-15, 1e-6));
        self.error = largest(&[self.error, error]);
        self.point.direction(form, targets, z)
    }
}

impl Finish {
    /// Mehrotra's predictor and corrector, then Gondzio's corrections while they lengthen the step.
    pub(super) fn predict_and_correct(&mut self, session: &mut Session, solver: &mut Solver) -> (Targets, Point) {
        let (point, mu) = (solver.point, solver.point.mu(&self.form));
        let apart = self.quadratic && self.system.is_linear_program();
        solver.error = 0.0;
        let mut targets = point.targets(&self.form, 0.0, None);
        let guess = solver.solve(self, session, &targets);
        if self.form.degree() == 0 || !solver.error.is_finite() {
            return (targets, guess);
        }
        let reach = point.lengths(&self.form, &guess, 1.0, apart);
        let mut aim = mu
            * (point.moved(&self.form, &guess, reach).mu(&self.form) / mu).powi(3).max(self.caution).clamp(1e-4, 1.0);
        if !self.quadratic {
            // The barrier must not fade while the residual is still worth more than it.
            let unsettled = sum_by(guess.z.len(), |i| (solver.residual[i] * guess.z[i]).abs()) * reach[0]
                / self.form.degree() as f64;
            aim = aim.max((0.1 * unsettled).min(mu));
        }
        // After a very short predictor, its second-order term would do more harm than good.
        let trusted = self.quadratic || (reach[0] > 0.1 && self.caution < 1.0);
        targets = point.targets(&self.form, aim, trusted.then_some(&guess));
        let mut direction = solver.solve(self, session, &targets);
        let mut lengths = point.lengths(&self.form, &direction, 1.0, apart);
        for _ in 0..self.corrections {
            if lengths[0].min(lengths[1]) > 0.9 {
                break;
            }
            point.even_out(
                &self.form,
                &direction,
                lengths.map(|length| (1.5 * length + 0.1).min(1.0)),
                aim,
                &mut targets,
            );
            let corrected = solver.solve(self, session, &targets);
            let longer = point.lengths(&self.form, &corrected, 1.0, apart);
            if longer[0] * longer[1] < 1.02 * lengths[0] * lengths[1] {
                break;
            }
            (direction, lengths) = (corrected, longer);
        }
        (targets, direction)
    }
}
