//! PDAce's first iteration alone, for a problem that a descent method will take over.

use super::step::Stepper;
use crate::linalg::vector::mapped;
use crate::solver::problem::{Gradients, Iterate};
use crate::solver::run::{Run, StageKind};

/// The iterations that give both players a start before a descent method takes over.
const OPENING: usize = 1;
/// Their first step in units: short enough not to be taken again.
const OPENING_STEP: f64 = 0.25;

/// Some plain iterations in the units of the run, with no check. Gives the point that they reach.
pub fn open(run: &mut Run, point: Vec<f64>) -> Vec<f64> {
    let (structure, at) = (run.problem.structure().clone(), Iterate::at(run.problem, &point));
    drop(point);
    let mut gradients = Gradients::zeros(&structure);
    gradients.compute(run.problem, &at);
    let mut stepper = Stepper::starting(run.problem, at, gradients, mapped(&run.units, |unit| unit * unit));
    stepper.tau = OPENING_STEP;
    let mut steps = 0;
    while steps < OPENING && run.limit().is_none() && stepper.step(run.problem) {
        run.count_iteration(structure.iteration_work());
        steps += 1;
    }
    run.record(StageKind::Pdace, steps);
    run.problem.release();
    let Iterate { mut image, y } = stepper.into_iterate();
    image.truncate(structure.sizes().0);
    [image, y].concat()
}
