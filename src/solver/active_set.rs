//! The first stage of a run that starts from the solution of a nearby problem: Newton's method on
//! `z = prox(z - t s(z))`, which for bounds is the primal-dual active set method of Hintermüller, Ito and Kunisch.
//!
//! Each step guesses the face from the last point and solves on it. On a quadratic problem the right guess ends the run.

use super::face::{Face, Preconditioner, UNSOLVED, signed};
use super::problem::Problem;
use super::session::{Session, StageKind};
use super::settings::Ending;
use super::verdict::{Evaluation, Evidence, Support, ratio};
use crate::linalg::random::Random;
use crate::linalg::vector::{axpy, dot, mapped, norm, update2};

/// A run that has not settled after so many steps goes round in a circle, or began too far away.
const MOST_STEPS: usize = 20;
/// The steps together may take the work of so many iterations, or this much, about a millisecond's. A descent method
/// needs far fewer iterations from a good start than PDAce does.
const MOST_ITERATIONS: f64 = 400.0;
const MOST_DESCENT_ITERATIONS: f64 = 30.0;
const LEAST_WORK: f64 = 3e6;
/// It is begun only if so many steps are within that.
const LEAST_STEPS: f64 = 3.0;
/// A move this small beside the point is rounding, and so is one of that size which a step has failed to halve.
pub const AT_REST: f64 = 1e-13;
const NEARLY_AT_REST: f64 = 1e-9;

/// A face is regular if its system magnifies a random right side by no more than this.
const MOST_MAGNIFICATION: f64 = 1e5;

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
    let structure = session.problem.structure();
    let iterations = if structure.sizes().1 == 0 { MOST_DESCENT_ITERATIONS } else { MOST_ITERATIONS };
    let mut method = Method {
        units,
        steps: mapped(units, |unit| unit * unit),
        point: start.to_vec(),
        work_left: LEAST_WORK.max(iterations * structure.iteration_work()),
        taken: 0,
        factorised: None,
    };
    let found = method.settle(session);
    method.factorised.into_iter().for_each(|(_, last)| last.retire(&session.memory));
    session.newton_steps += method.taken;
    let ending = found.and_then(|(point, support)| {
        let evaluation = Evaluation::plain(session.problem, &point);
        session.check_evaluation(evaluation, support).or_else(|| session.has_answer().then_some(Ending::Converged))
    });
    session.record(StageKind::ActiveSet, method.taken);
    ending
}

struct Method<'a> {
    units: &'a [f64],
    steps: Vec<f64>,
    point: Vec<f64>,
    work_left: f64,
    taken: usize,
    /// The last step's face.
    factorised: Option<(Face, Preconditioner)>,
}

impl Method<'_> {
    /// The point at which the steps come to rest, if they do, and what speaks for it.
    fn settle(&mut self, session: &mut Session) -> Option<(Vec<f64>, Option<Support>)> {
        let (mut last_error, mut met) = (f64::INFINITY, Vec::new());
        let is_quadratic = session.problem.is_quadratic();
        loop {
            let push = Push::from(session.problem, &self.point, &self.steps);
            let residual = push.residual(&self.point, &self.steps);
            let face = Face::new(session.problem, &push.pushed, &push.landed, &self.steps);
            let error = ratio(norm(&residual), norm(&face.over_roots(push.pushed)));
            let has_stopped_falling = 2.0 * error > last_error;
            if error <= if has_stopped_falling { NEARLY_AT_REST } else { AT_REST } && self.factorised.is_some() {
                let support = is_quadratic.then(|| self.support(session.problem, &face, &residual)).flatten();
                return Some((push.landed, support));
            }
            // On a quadratic problem, a residual that comes again means that the faces do.
            let is_circling =
                is_quadratic && met.iter().any(|&earlier: &f64| (earlier - error).abs() <= AT_REST * error);
            if is_circling || self.taken == MOST_STEPS || !error.is_finite() || session.settings.cut_short().is_some() {
                return None;
            }
            met.push(error);
            last_error = error;
            self.step(session, face, &residual, is_quadratic)?;
        }
    }

    fn step(&mut self, session: &mut Session, face: Face, residual: &[f64], is_quadratic: bool) -> Option<()> {
        let (problem, memory) = (&mut *session.problem, &session.memory);
        let preconditioner = match self.factorised.take() {
            Some((_, same)) if is_quadratic => same,
            outdated => {
                outdated.into_iter().for_each(|(_, old)| old.retire(memory));
                Preconditioner::of_whole(problem, self.units, self.work_left / LEAST_STEPS, memory)?
            }
        };
        let (face, preconditioner) = self.factorised.insert((face, preconditioner));
        (self.work_left, self.taken) = (self.work_left - preconditioner.work(), self.taken + 1);
        (self.work_left >= 0.0 && preconditioner.factorise(face, problem.structure().sizes().0)).then_some(())?;
        let (step, left) = face.solve(problem, Some(preconditioner), residual);
        axpy(&mut self.point, 1.0, &face.times_roots(step));
        (left <= UNSOLVED).then_some(())
    }

    /// If a quadratic problem's point rests on the face that was factorised, and that face is regular, one more step
    /// would gain no more than the residual's square times the magnification. That is the verdict's last step.
    fn support(&mut self, problem: &mut dyn Problem, face: &Face, residual: &[f64]) -> Option<Support> {
        let (last, preconditioner) = self.factorised.as_mut()?;
        (face.derivative.is_diagonal() && face.derivative.diagonal == last.derivative.diagonal).then_some(())?;
        let mut random = Random::new(19);
        let probe = face.along(&Vec::from_iter(residual.iter().map(|_| random.sign() * (0.5 + random.uniform()))));
        let (image, left) = face.solve(problem, Some(preconditioner), &probe);
        // A random vector has about one unit along the flattest direction.
        let magnification = norm(&image);
        let objective_error = magnification * dot(residual, residual);
        (left <= NEARLY_AT_REST && magnification <= MOST_MAGNIFICATION).then_some(Support {
            objective_error,
            evidence: Evidence::FullStep,
            is_regular: true,
        })
    }
}
