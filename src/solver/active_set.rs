//! The first stage of a run that starts from the solution of a nearby problem: Newton's method on
//! `z = prox(z - t s(z))`, which for bounds is the primal-dual active set method of Hintermüller, Ito and Kunisch.
//!
//! Each step guesses the face from the last point and solves on it. On a quadratic problem the right guess ends the run.

use super::face::{Face, Preconditioner, signed};
use super::problem::Problem;
use super::session::{Session, StageKind};
use super::settings::Ending;
use super::verdict::{Evaluation, ratio};
use crate::linalg::vector::{axpy, mapped, norm, update2};

/// A run that has not settled after so many steps goes round in a circle, or began too far away.
const MOST_STEPS: usize = 20;
/// The steps together may take the work of so many iterations, or this much, about a millisecond's.
const MOST_ITERATIONS: f64 = 400.0;
const LEAST_WORK: f64 = 2e6;
/// It is begun only if so many steps are within that.
const LEAST_STEPS: f64 = 3.0;
/// A step whose system is left with this relative residual has met a face without a solution.
const UNSOLVED: f64 = 1e-6;
/// A move this small beside the point is rounding, and so is one of that size which a step has failed to halve.
pub const AT_REST: f64 = 1e-13;
const NEARLY_AT_REST: f64 = 1e-9;

/// A proximal step from a point.
pub struct Push {
    /// `z - t s(z)`.
    pub pushed: Vec<f64>,
    pub landed: Vec<f64>,
}

impl Push {
    /// Also makes the point the subject of the second derivatives.
    pub fn from(problem: &mut dyn Problem, point: &[f64], steps: &[f64]) -> Push {
        let mut gradient = vec![0.0; point.len()];
        problem.expand_at(point, false, &mut gradient);
        let mut pushed = signed(problem, gradient);
        update2(&mut pushed, point, steps, |slope, z, t| z - t * slope);
        Push::to(problem, pushed, steps)
    }

    pub fn to(problem: &dyn Problem, pushed: Vec<f64>, steps: &[f64]) -> Push {
        let mut landed = pushed.clone();
        problem.structure().both_players().prox(&mut landed, 1.0, steps);
        Push { pushed, landed }
    }

    /// `(landed - z) / √t`.
    pub fn residual(&self, point: &[f64], steps: &[f64]) -> Vec<f64> {
        let mut residual = self.landed.clone();
        update2(&mut residual, point, steps, |landed, z, t| (landed - z) / t.sqrt());
        residual
    }
}

pub fn run(session: &mut Session, start: &[f64], units: &[f64]) -> Option<Ending> {
    session.assessor.units = units.to_vec();
    let (point, steps) = settle(session, start, units);
    session.newton_steps += steps;
    let ending = point.and_then(|point| {
        let evaluation = Evaluation::plain(session.problem, &point);
        session.check_evaluation(evaluation, None).or_else(|| session.has_answer().then_some(Ending::Converged))
    });
    session.record(StageKind::ActiveSet, steps);
    ending
}

/// The point at which the steps come to rest, if they do, and how many were taken.
fn settle(session: &mut Session, start: &[f64], units: &[f64]) -> (Option<Vec<f64>>, usize) {
    let (problem, memory) = (&mut *session.problem, &session.memory);
    let (n, is_quadratic) = (problem.structure().sizes().0, problem.is_quadratic());
    let mut work_left = LEAST_WORK.max(MOST_ITERATIONS * problem.structure().iteration_work());
    let (steps, mut point) = (mapped(units, |unit| unit * unit), start.to_vec());
    let (mut preconditioner, mut outcome, mut taken): (Option<Preconditioner>, _, _) = (None, None, 0);
    let mut last_error = f64::INFINITY;
    loop {
        let push = Push::from(problem, &point, &steps);
        let (residual, face) = (push.residual(&point, &steps), Face::new(problem, &push.pushed, &push.landed, &steps));
        let error = ratio(norm(&residual), norm(&face.over_roots(push.pushed.clone())));
        let has_stopped_falling = 2.0 * error > std::mem::replace(&mut last_error, error);
        if error <= if has_stopped_falling { NEARLY_AT_REST } else { AT_REST } {
            outcome = Some(push.landed);
            break;
        }
        if taken == MOST_STEPS || work_left < 0.0 || !error.is_finite() || session.settings.cut_short().is_some() {
            break;
        }
        if !is_quadratic || preconditioner.is_none() {
            preconditioner.take().into_iter().for_each(|old| old.retire(memory));
            preconditioner = Preconditioner::of_whole(problem, units, work_left / LEAST_STEPS, memory);
        }
        let Some(own) = preconditioner.as_mut() else { break };
        (work_left, taken) = (work_left - own.work(), taken + 1);
        let solved = own.factorise(&face, n).then(|| face.solve(problem, Some(own), &residual));
        let Some((step, _)) = solved.filter(|(_, left)| *left <= UNSOLVED) else { break };
        axpy(&mut point, 1.0, &face.times_roots(step));
    }
    preconditioner.into_iter().for_each(|last| last.retire(memory));
    (outcome, taken)
}
