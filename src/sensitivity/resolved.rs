//! Derivatives along one direction of a name, from solutions on either side of it.

use super::outputs::{self, Output};
use super::tangents::{Tangents, combined};
use super::{Name, Solved};
use crate::analysis::Convexity;
use crate::linalg::vector::largest;
use crate::pipeline::{Options, Prepared};

/// The solves are this accurate at least, and the step is about the cube root of the accuracy that they usually reach.
const TOLERANCE: f64 = 1e-10;
const STEP: f64 = 1e-4;
/// The slopes on the two sides differ by a fraction of about the step's. This fraction is a kink.
const KINK: f64 = 0.01;
/// An output may be off by this many tolerances.
const NOISE: f64 = 100.0;

/// The outputs, with the name moved. Nothing, if the model is wrong or unsolved there.
fn solution(solved: &Solved, name: &Name, direction: &[f64], step: f64) -> Option<Vec<Output>> {
    let (built, model) = solved.moved(name, direction, step).build().ok()?;
    let prepared = Prepared::new(built, model, solved.prepared.convexity != Convexity::Proved, &solved.options).ok()?;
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

/// Nothing, if there is no solution on either side.
pub fn tangents(solved: &Solved, name: &Name, direction: &[f64]) -> Option<Tangents> {
    let length = STEP * name.unit_step(direction);
    let shapes = |outputs: &[Output]| outputs.iter().map(|own| own.shape).collect::<Vec<_>>();
    let here = solution(solved, name, direction, 0.0)?;
    let at = |step: f64| solution(solved, name, direction, step).filter(|there| shapes(there) == shapes(&here));
    let (step, far, opposite) = match (at(length), at(-length)) {
        (Some(above), below) => (length, above, below),
        (None, below) => (-length, below?, None),
    };
    let halfway = at(0.5 * step)?;
    let mean = match &opposite {
        Some(opposite) => combined([&far, opposite], |[far, opposite]| (far - opposite) / (2.0 * step)),
        None => combined([&far, &halfway, &here], |[far, halfway, here]| (4.0 * halfway - far - 3.0 * here) / step),
    };
    let noise = combined([&far, &here], |[far, here]| NOISE * TOLERANCE * far.abs().max(here.abs()) / length);
    let beyond_curvature = |mut gap: Vec<Output>| {
        for (k, own) in gap.iter_mut().enumerate() {
            let allowed = KINK * largest(&mean[k].entries) + largest(&noise[k].entries);
            own.entries.iter_mut().filter(|entry| entry.abs() <= allowed).for_each(|entry| *entry = 0.0);
        }
        gap
    };
    let gap = |opposite: &Vec<Output>| {
        combined([&far, &here, opposite], |[far, here, opposite]| (far - 2.0 * here + opposite) / step)
    };
    // An output that has jumped is already as far off halfway, and the solution that it has left was one of many.
    let jump = combined([&far, &halfway, &here], |[far, halfway, here]| (far - 2.0 * halfway + here) / step);
    Some(Tangents {
        gaps: opposite.iter().map(gap).map(beyond_curvature).collect(),
        freedoms: vec![[beyond_curvature(jump.clone()), mean.clone()]],
        is_one_sided: opposite.is_none(),
        truncation: jump,
        mean,
        noise,
    })
}
