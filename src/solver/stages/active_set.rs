//! The first stage of a run that starts from the solution of a nearby problem: Newton's method on
//! `z = prox(z - t s(z))`, which for bounds is the primal-dual active set method of Hintermüller, Ito and Kunisch.
//!
//! Each step guesses the face from the last point and solves on it. On a quadratic problem the right guess ends the run.

use crate::linalg::vector::{axpy, mapped, norm};
use crate::solver::face::{AT_REST, Face, Means, Preconditioner, Push, UNSOLVED};
use crate::solver::judge::ratio;
use crate::solver::problem::Evaluation;
use crate::solver::run::{Ending, Run, StageKind};

/// A run that has not settled after so many steps goes round in a circle, or began too far away.
const MOST_STEPS: usize = 20;
/// The steps together may take the work of so many iterations, or this much, about a millisecond's. A descent method
/// needs far fewer iterations from a good start than PDAce does.
const MOST_ITERATIONS: f64 = 400.0;
const MOST_DESCENT_ITERATIONS: f64 = 30.0;
const LEAST_WORK: f64 = 3e6;
/// It is begun only if so many steps are within that.
const LEAST_STEPS: f64 = 3.0;
/// A move this small beside the point is rounding, if a step has failed to halve it.
const NEARLY_AT_REST: f64 = 1e-9;

pub fn solve(run: &mut Run, start: &[f64], units: &[f64]) -> Option<Ending> {
    let structure = run.problem.structure();
    let iterations = if structure.sizes().1 == 0 { MOST_DESCENT_ITERATIONS } else { MOST_ITERATIONS };
    let mut method = Method {
        units,
        steps: mapped(units, |unit| unit * unit),
        point: start.to_vec(),
        work_left: LEAST_WORK.max(iterations * structure.iteration_work()),
        taken: 0,
        factorised: None,
    };
    let found = method.settle(run);
    if let Some(preconditioner) = method.factorised {
        preconditioner.retire(&run.memory);
    }
    let ending = found.and_then(|point| {
        let at = Evaluation::plain(run.problem, &point);
        run.offer_solution(at)
    });
    run.record(StageKind::ActiveSet, method.taken);
    ending
}

struct Method<'a> {
    units: &'a [f64],
    steps: Vec<f64>,
    point: Vec<f64>,
    work_left: f64,
    taken: usize,
    factorised: Option<Preconditioner>,
}

impl Method<'_> {
    /// The point at which the steps come to rest, if they do.
    fn settle(&mut self, run: &mut Run) -> Option<Vec<f64>> {
        let (mut last_error, mut met) = (f64::INFINITY, Vec::new());
        let is_quadratic = run.problem.is_quadratic();
        loop {
            let push = Push::from(run.problem, &self.point, &self.steps);
            let residual = push.residual(&self.point, &self.steps);
            let face = Face::new(run.problem, &push.pushed, &push.landed, &self.steps);
            let error = ratio(norm(&residual), norm(&face.over_roots(push.pushed)));
            let has_stopped_falling = 2.0 * error > last_error;
            if error <= if has_stopped_falling { NEARLY_AT_REST } else { AT_REST } && self.factorised.is_some() {
                return Some(push.landed);
            }
            // On a quadratic problem, a residual that comes again means that the faces do.
            let is_circling =
                is_quadratic && met.iter().any(|&earlier: &f64| (earlier - error).abs() <= AT_REST * error);
            if is_circling || self.taken == MOST_STEPS || !error.is_finite() || run.cut_short().is_some() {
                return None;
            }
            met.push(error);
            last_error = error;
            self.step(run, &face, &residual)?;
        }
    }

    fn step(&mut self, run: &mut Run, face: &Face, residual: &[f64]) -> Option<()> {
        if let Some(outdated) = self.factorised.take_if(|_| !run.problem.is_quadratic()) {
            outdated.retire(&run.memory);
        }
        if self.factorised.is_none() {
            let means = Means { work: self.work_left / LEAST_STEPS, bytes: run.settings.spare_bytes };
            self.factorised = Preconditioner::of_whole(run.problem, self.units, means, &run.memory);
        }
        let (preconditioner, n) = (self.factorised.as_mut()?, run.problem.structure().sizes().0);
        (self.work_left, self.taken) = (self.work_left - preconditioner.work(), self.taken + 1);
        run.count_newton_step(preconditioner.work());
        if self.work_left < 0.0 || !preconditioner.factorise(&face.diagonal, &face.roots, n, &run.settings.limits) {
            return None;
        }
        let (step, left) = face.solve(run.problem, Some(preconditioner), residual);
        axpy(&mut self.point, 1.0, &face.times_roots(step));
        (left <= UNSOLVED).then_some(())
    }
}
