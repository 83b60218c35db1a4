//! How far to go along a Newton direction when the gradient is not affine.
//!
//! Along a line, the inner product of the residual with the direction only rises, for a saddle function as for a
//! convex one, and the step ends where it passes 0. That says little about a nonlinear coupling, whose error must
//! also stay below the residual that the step removes.

use super::Finish;
use super::direction::Solver;
use super::point::{Point, Targets};
use crate::linalg::vector::{dot, largest, norm, sum_by, update};
use crate::solver::session::Session;

/// The slope at which a full step is still taken.
const OVERSHOOT: f64 = 0.05;

/// A direction, with what its linear model promises.
struct Line {
    direction: Point,
    /// The curvature of the model along it.
    energy: f64,
    /// The squared size of the system's right side.
    promise: f64,
}

struct Trial {
    length: f64,
    point: Point,
    /// The residual along the direction, over the energy: -1 at the start, and 0 where the step should end.
    slope: f64,
    tame: bool,
}

impl Trial {
    fn is_short_of(&self, slope: f64) -> bool {
        self.tame && self.slope <= slope
    }
}

impl Finish {
    fn line(&self, solver: &Solver, targets: &Targets, direction: Point, softness: &[f64]) -> Line {
        let rhs = targets.rhs(&self.form, &solver.residual);
        let energy = sum_by(rhs.len(), |i| self.form.signs[i] * rhs[i] * direction.z[i]).abs();
        Line { energy, promise: sum_by(rhs.len(), |i| rhs[i] * rhs[i] * softness[i]), direction }
    }

    fn try_length(&self, session: &mut Session, solver: &Solver, line: &Line, softness: &[f64], length: f64) -> Trial {
        let (point, change) = (solver.point.moved(&self.form, &line.direction, [length; 2]), &line.direction.z);
        let gradient = self.gradient(session, &point.z, &point.remainders);
        let mut error = point.residual(&self.form, &gradient);
        update(&mut error, &solver.residual, |now, before| now - (1.0 - length) * before);
        let rounding = 1e-13 * sum_by(change.len(), |i| (change[i] * gradient[i]).abs());
        let slope = length - 1.0 + (dot(&error, change) - rounding) / line.energy.max(f64::MIN_POSITIVE);
        let size = sum_by(error.len(), |i| error[i] * error[i] * softness[i]);
        let allowed = length * length * line.promise
            + 1e-26 * sum_by(error.len(), |i| (point.z[i] * point.z[i] + gradient[i] * gradient[i]) * softness[i]);
        let tame = size.is_finite() && (session.problem.structure().bilinear || size <= allowed);
        Trial { length, point, slope, tame }
    }

    pub(super) fn search_line(
        &mut self,
        session: &mut Session,
        solver: &Solver,
        targets: &Targets,
        direction: Point,
        longest: f64,
    ) -> Option<Point> {
        let softness: Vec<f64> = self
            .system
            .stiffness()
            .zip(&solver.rows)
            .map(|(stiffness, row)| 1.0 / (stiffness + row.powi(-2)))
            .collect();
        let furthest = 1e3 * (1.0 + largest(&solver.point.z)) / largest(&direction.z);
        let line = self.line(solver, targets, direction, &softness);
        let mut trial = self.try_length(session, solver, &line, &softness, longest.min(furthest));
        let mut attempt = |length: f64| self.try_length(session, solver, &line, &softness, length);
        let mut too_long = None;
        if !trial.is_short_of(OVERSHOOT) {
            while !trial.is_short_of(0.0) {
                too_long = Some(trial.length).filter(|&length| length > 1e-30);
                trial = attempt(too_long? * if trial.length > 0.01 { 0.5 } else { 0.1 });
            }
        } else if self.form.degree() == 0 && self.form.signs.iter().all(|&sign| sign > 0.0) {
            // Newton's method creeps down an exponential, one unit a step.
            while trial.slope < -0.1 * (-trial.length).exp() && too_long.is_none() && 2.0 * trial.length < furthest {
                let longer = attempt(2.0 * trial.length);
                if longer.is_short_of(-f64::MIN_POSITIVE) { trial = longer } else { too_long = Some(longer.length) }
            }
        }
        for _ in 0..3 {
            let Some(length) = too_long.filter(|_| trial.slope < -0.1) else { break };
            let between = attempt(0.5 * (trial.length + length));
            if between.is_short_of(0.0) { trial = between } else { too_long = Some(between.length) }
        }
        self.caution = if trial.length < 0.4 * longest { 0.5 } else { 0.1 * self.caution };
        let stiff_enough = 0.01 * line.promise.sqrt() / (trial.length * norm(&line.direction.z));
        self.damping =
            if trial.length < 0.02 * longest { stiff_enough.min(1.0).max(self.damping) } else { 0.1 * self.damping }
                .max(self.arithmetic.least_damping());
        Some(trial.point)
    }
}
