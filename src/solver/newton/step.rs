//! One Newton step: the matrix, a direction that its factor solves for accurately, and a length.

use super::direction::DirectionFinder;
use super::finish::Finish;
use super::point::{Point, Targets};
use crate::linalg::Budget;
use crate::linalg::factored::Factored;
use crate::solver::problem::Problem;
use crate::solver::session::Session;

/// A direction is good enough if its solves leave this fraction of their right sides.
const ACCURATE: f64 = 1e-4;
/// If not, the regularisation grows by this factor, up to so many times or to that size. After a step it shrinks again.
const REGULARISATION_GROWTH: f64 = 30.0;
const MOST_FACTORISATIONS: usize = 6;
const MOST_REGULARISATION: f64 = 1e-6;
const REGULARISATION_DECAY: f64 = 3.0;
/// A step goes this fraction of the way to the boundary: nearly all if that is flat and the gradient is affine.
const TO_FLAT_BOUNDARY: f64 = 0.995;
const TO_CURVED_BOUNDARY: f64 = 0.98;

impl Finish {
    /// `gradient` must be the last one that was computed.
    pub fn step(&mut self, session: &mut Session, point: &Point, gradient: &[f64]) -> Option<Point> {
        for (k, cone) in self.form.cones.iter_mut().enumerate() {
            if !cone.scale(&point.cone_slacks[k], &point.cone_duals[k]) {
                return None;
            }
        }
        if !self.is_quadratic && !self.system.is_matrix_free() {
            self.renew_hessian(session.problem)?;
        }
        let weights = self.balance(&point.z);
        let mut diagonal: Vec<f64> = weights.iter().map(|weight| self.proximal_weight * weight).collect();
        self.form.fixed.iter().for_each(|&i| diagonal[i] = 1.0);
        point.add_barrier_diagonal(&self.form, &mut diagonal);
        self.system.assemble(&self.form, diagonal).ok()?;
        let row_weights = weights.iter().map(|weight| weight.sqrt().recip()).collect();
        let mut finder =
            DirectionFinder { point, residual: point.residual(&self.form, gradient), row_weights, error: 0.0 };
        let (targets, direction) = self.accurate_direction(session, &mut finder, &weights)?;
        let fraction =
            if self.form.cones.is_empty() && self.is_quadratic { TO_FLAT_BOUNDARY } else { TO_CURVED_BOUNDARY };
        let lengths = point.lengths(&self.form, &direction, fraction, self.has_two_step_lengths());
        match self.is_quadratic {
            true => Some(point.moved(&self.form, &direction, lengths)),
            false => self.search_line(session.problem, &finder, &targets, direction, lengths[0]),
        }
    }

    fn renew_hessian(&mut self, problem: &mut dyn Problem) -> Option<()> {
        let hessian = match self.system.is_factored() {
            true => problem.factored_hessian(&mut Budget::ample()),
            false => problem.hessian(&mut Budget::ample()).map(Factored::from),
        };
        self.system.set_hessian(&self.form, hessian.ok()?);
        if let Some(wide) = &mut self.system.wide {
            wide.set_hessian(&self.form, &problem.precise_hessian(&mut Budget::ample()).ok()?);
        }
        Some(())
    }

    fn accurate_direction(
        &mut self,
        session: &mut Session,
        finder: &mut DirectionFinder,
        weights: &[f64],
    ) -> Option<(Targets, Point)> {
        for _ in 0..MOST_FACTORISATIONS {
            let added: Vec<f64> = weights.iter().map(|weight| self.regularisation * weight).collect();
            let found = self
                .system
                .factorise(&self.form, &added, session.settings)
                .then(|| self.predict_and_correct(session, finder));
            let cannot_improve = self.regularisation >= MOST_REGULARISATION || self.system.is_matrix_free();
            if found.is_some() && (finder.error < ACCURATE || (finder.error.is_finite() && cannot_improve)) {
                self.regularisation =
                    (self.regularisation / REGULARISATION_DECAY).max(self.arithmetic.least_regularisation());
                return found;
            }
            self.regularisation *= REGULARISATION_GROWTH;
        }
        None
    }
}
