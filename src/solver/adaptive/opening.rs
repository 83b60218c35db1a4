//! PDAce's first iteration alone, for a problem that a descent method will take over.

use super::step::Stepper;
use crate::linalg::vector::mapped;
use crate::solver::problem::{Gradients, Iterate};
use crate::solver::session::{Session, StageKind};

/// The iterations that give both players a start before a descent method takes over.
const OPENING: usize = 1;
/// Their first step in units: short enough not to be taken again.
const OPENING_STEP: f64 = 0.25;

/// Some plain iterations in the units of the session, with no check. Gives the point that they reach.
pub fn open(session: &mut Session, point: Vec<f64>) -> Vec<f64> {
    let (structure, at) = (session.problem.structure().clone(), Iterate::at(session.problem, &point));
    drop(point);
    let mut gradients = Gradients::zeros(&structure);
    gradients.compute(session.problem, &at);
    let mut stepper =
        Stepper::starting(session.problem, at, gradients, mapped(&session.assessor.units, |unit| unit * unit));
    stepper.tau = OPENING_STEP;
    let mut steps = 0;
    while steps < OPENING && session.limit().is_none() && stepper.step(session.problem) {
        session.count_iteration(structure.iteration_work());
        steps += 1;
    }
    session.record(StageKind::Pdace, steps);
    session.problem.release();
    let Iterate { mut image, y } = stepper.into_iterate();
    image.truncate(structure.sizes().0);
    [image, y].concat()
}
