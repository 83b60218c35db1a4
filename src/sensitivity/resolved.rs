//! Derivatives along one direction of a name, from solutions on either side of it.

use super::doubt::Doubt;
use super::outputs::{self, Output};
use super::{Derivative, Name, Solved};
use crate::linalg::vector::largest;
use crate::pipeline::{Failure, Options, Prepared};

/// The solves are this accurate at least, and the step is about the cube root of the accuracy that they usually reach.
const TOLERANCE: f64 = 1e-10;
const STEP: f64 = 1e-4;
/// The slopes on the two sides differ by a fraction of about the step's. This fraction is a kink.
const KINK: f64 = 0.01;
/// They may also differ by this many tolerances of the output, over the step.
const NOISE: f64 = 100.0;

/// The outputs, with the name moved. Nothing, if the model is wrong or unsolved there.
fn solution(solved: &Solved, name: &Name, direction: &[f64], step: f64) -> Option<Vec<Output>> {
    let (built, model) = solved.moved(name, direction, step).build().ok()?;
    let prepared = Prepared::new(built, model, solved.prepared.convexity != crate::analysis::Convexity::Proved).ok()?;
    let mut warm = solved.warm.clone();
    if !prepared.lowered.has_unknowns_of(&solved.prepared.lowered) {
        (warm.helpers, warm.memory) = Default::default();
    }
    let at = |tolerance: f64| {
        let answer = prepared.solve(&Options { tolerance, ..solved.options.clone() }, &warm, &mut ()).ok()?;
        answer.status.is_solved().then(|| outputs::of_answer(answer.values))
    };
    at(solved.options.tolerance.min(TOLERANCE)).or_else(|| at(solved.options.tolerance))
}

pub fn tangents(solved: &Solved, name: &Name, direction: &[f64]) -> Result<Vec<Derivative<Output>>, Failure> {
    let step = STEP * Some(name.unit_step(direction)).filter(|unit| unit.is_finite()).unwrap_or(1.0);
    let shapes = |outputs: &[Output]| outputs.iter().map(|own| own.shape).collect::<Vec<_>>();
    let here = solution(solved, name, direction, 0.0).ok_or_else(|| no_solution_nearby(solved, name))?;
    let at = |step: f64| solution(solved, name, direction, step).filter(|there| shapes(there) == shapes(&here));
    // Three outputs, their weights in the derivative, and their weights in the second difference.
    let (others, weights, doubt) = match (at(step), at(-step)) {
        (Some(above), Some(below)) => ([above, below], [0.0, 0.5, -0.5].map(|weight| weight / step), None),
        (above, below) => {
            let way = if above.is_some() { step } else { -step };
            let others = above.or(below).zip(at(2.0 * way)).ok_or_else(|| no_solution_nearby(solved, name))?;
            (others.into(), [-1.5, 2.0, -0.5].map(|weight| weight / way), Some(Doubt::OneSided))
        }
    };
    let derivative = |(k, output): (usize, &Output)| {
        let combined = |[a, b, c]: [f64; 3]| -> Vec<f64> {
            let entries = output.entries.iter().zip(&others[0][k].entries).zip(&others[1][k].entries);
            entries.map(|((here, one), other)| a * here + b * one + c * other).collect()
        };
        let (entries, second) = (combined(weights), combined([-2.0, 1.0, 1.0]));
        let noise = NOISE * TOLERANCE * largest(&output.entries).max(step * largest(&entries));
        let has_kink = largest(&second) > KINK * step * largest(&entries) + noise;
        Derivative { value: Output { entries, ..output.clone() }, doubt: doubt.or(has_kink.then_some(Doubt::Kink)) }
    };
    Ok(here.iter().enumerate().map(derivative).collect())
}

fn no_solution_nearby(solved: &Solved, name: &Name) -> Failure {
    solved.check_interrupt().err().unwrap_or_else(|| {
        Failure::plain(
            format!("the model has no solution for values of `{}` near this one, so there is no derivative", name.text),
            "a size, an index or a loop's range has none; a matrix that must be symmetric needs a symmetric direction",
        )
    })
}
