//! How the optimality conditions change along one direction of a name, from the model compiled on either side of it.
//!
//! The point stays where it is, so no solver's tolerance enters. The central difference is exact where the conditions are
//! at most quadratic in the name, and has about ten digits elsewhere.

use super::doubt::{Doubt, counts, differ};
use super::outputs::{self, Output};
use super::{Derivative, Name, Solved};
use crate::linalg::vector::{axpy, largest, update};
use crate::pipeline::Prepared;
use crate::solver::{Change, Linearised};

/// About the cube root of the rounding, which balances it against a central difference's own error.
const STEP: f64 = 6e-6;
/// A step is changed if its effect is over the first multiple of [`STEP`], or under the second, so many times at most.
const TOO_LARGE: f64 = 30.0;
const TOO_SMALL: f64 = 1e-3;
const MOST_TRIES: usize = 4;
/// A step that has too little effect is lengthened up to this share of the number that it moves.
const LONGEST_STEP: f64 = 1e-3;
/// One that has too much is shortened down to this share, which the number's own rounding leaves seven digits of.
const SHORTEST_STEP: f64 = 1e-9;
/// One that has carried an entry across a bound or a kink is shortened by this factor, down to that effect.
const SHORTENING: f64 = 0.02;
const LEAST_EFFECT: f64 = 1e-10;
/// Readings lie on a line if their second difference is under this fraction of the first, or under that rounding.
const STRAIGHT: f64 = 0.01;
const READING_NOISE: f64 = 1e-14;
/// An output's derivatives may differ by this fraction of the output, for a move as large as the name.
pub const OUTPUT_NOISE: f64 = 1e-7;

/// The models on either side, and what they do to the conditions.
pub struct Nearby {
    models: [Prepared; 2],
    step: f64,
    pub change: Change,
}

impl Nearby {
    /// Nothing, if the compiled model has another form on either side, or does not change smoothly.
    pub fn along(solved: &Solved, linearised: &Linearised, name: &Name, direction: &[f64]) -> Option<Nearby> {
        let unit = Some(name.unit_step(direction)).filter(|unit| unit.is_finite()).unwrap_or(1.0);
        // Numbers that are all 0 have no size of their own, and only their effect tells what is small.
        let longest = if largest(&name.numbers) == 0.0 { f64::INFINITY } else { LONGEST_STEP * unit };
        let mut step = STEP * unit;
        for attempt in 0..MOST_TRIES {
            let nearby = Nearby::at(solved, linearised, name, direction, step)?;
            let Change { size, bend, value, .. } = nearby.change;
            step *= if size > TOO_LARGE * STEP && step > 2.0 * SHORTEST_STEP * unit {
                (STEP / size).max(SHORTEST_STEP * unit / step)
            } else if bend > STRAIGHT * size + READING_NOISE {
                Some(SHORTENING).filter(|factor| factor * size >= LEAST_EFFECT)?
            } else if attempt == 0 && size > 0.0 && size < TOO_SMALL * STEP {
                (STEP / size).min(longest / step)
            } else {
                return (value.is_finite() && size < 1.0).then_some(nearby);
            };
        }
        None
    }

    fn at(solved: &Solved, linearised: &Linearised, name: &Name, direction: &[f64], step: f64) -> Option<Nearby> {
        let compile = |step: f64| {
            let (built, model) = solved.moved(name, direction, step).build().ok()?;
            // A matrix that is moved may lose its proof by a hair, and only a reformulation needs one.
            let prepared = match solved.prepared.origin {
                None => Prepared::of_convex_model(model, &built.sources),
                Some(_) => Prepared::new(built, model, true).ok().filter(|prepared| prepared.origin.is_some())?,
            };
            prepared.lowered.has_unknowns_of(&solved.prepared.lowered).then_some(prepared)
        };
        let models = [compile(step)?, compile(-step)?];
        let readings = models.each_ref().map(|model| linearised.read(&mut model.lowered.compile()));
        Some(Nearby { change: linearised.change(readings, step), models, step })
    }

    /// The outputs' derivatives if the point stood still.
    pub fn direct_effect(&self, point: &[f64], with_duals: bool) -> Vec<Output> {
        difference(self.models.each_ref().map(|model| outputs::at(model, point, with_duals)), self.step)
    }
}

fn difference([mut above, below]: [Vec<Output>; 2], step: f64) -> Vec<Output> {
    for (above, below) in above.iter_mut().zip(&below) {
        update(&mut above.entries, &below.entries, |above, below| (above - below) / (2.0 * step));
    }
    above
}

/// The multiple of a move of the engine's point, and of a `tilt` of its slopes, that suits a central difference. Also the
/// points on either side.
pub fn points_beside(linearised: &Linearised, direction: &[f64], tilt: &[f64]) -> (f64, [Vec<f64>; 2]) {
    let size = linearised.size_of(direction, tilt);
    let step = if size > 0.0 { STEP / size } else { STEP };
    let moved = |step: f64| {
        let mut point = linearised.point.clone();
        axpy(&mut point, step, direction);
        point
    };
    (step, [moved(step), moved(-step)])
}

/// The outputs' derivatives along a move of the engine's point.
fn effect_of_move(prepared: &Prepared, linearised: &Linearised, direction: &[f64]) -> Vec<Output> {
    let (step, points) = points_beside(linearised, direction, &[]);
    let mut effect = difference(points.map(|point| outputs::at(prepared, &point, true)), step);
    if outputs::is_value_of_engine(prepared) {
        // The variables are entries of the point, and need no difference.
        let exact = outputs::variables_at(prepared, direction).into_iter().map(|named| named.2);
        effect[1..].iter_mut().zip(exact).for_each(|(output, entries)| output.entries = entries);
    }
    effect
}

/// The derivative of each output along a direction of a name.
pub fn tangents(
    solved: &Solved,
    linearised: &mut Linearised,
    name: &Name,
    direction: &[f64],
) -> Option<Vec<Derivative<Output>>> {
    let (nearby, prepared) = (Nearby::along(solved, linearised, name, direction)?, &*solved.prepared);
    let (mut direct, values) =
        (nearby.direct_effect(&linearised.point, true), outputs::at(prepared, &linearised.point, true));
    let is_value_direct = outputs::is_value_of_engine(prepared);
    if is_value_direct {
        direct[0].entries[0] = outputs::sign_of_value(prepared.written()) * nearby.change.value;
    }
    let (mut sides, mut doubts) = (Vec::new(), vec![None; direct.len()]);
    for side in 0..linearised.side_count() {
        // Where no move keeps the point a solution, only solving again can tell what happens.
        let tangent = linearised.tangent(side, &nearby.change)?;
        sides.push(effect_of_move(prepared, linearised, &tangent));
        let Some(moves) = linearised.freedom(side) else { continue };
        let [free, arbitrary] = moves.map(|own| effect_of_move(prepared, linearised, &own.direction));
        for (doubt, (free, arbitrary)) in doubts.iter_mut().zip(free.iter().zip(&arbitrary)).skip(1) {
            *doubt = doubt.or(counts(&free.entries, &arbitrary.entries).then_some(Doubt::NotUnique));
        }
    }
    let unit = name.unit_step(direction);
    let total = |(k, (mut value, doubt)): (usize, (Output, Option<Doubt>))| {
        let (one, other) = (&sides[0][k].entries, &sides[sides.len() - 1][k].entries);
        [one, other].iter().for_each(|side| axpy(&mut value.entries, 0.5, side));
        let has_kink = differ(one, other, OUTPUT_NOISE * largest(&values[k].entries) / unit);
        Derivative { value, doubt: doubt.or(has_kink.then_some(Doubt::Kink)) }
    };
    Some(direct.drain(..).zip(doubts).enumerate().map(total).collect())
}
