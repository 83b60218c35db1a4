//! How the optimality conditions change along one direction of a name, from the model compiled on either side of it.
//!
//! The point stays where it is, so no solver's tolerance enters. The central difference is exact where the conditions are
//! at most quadratic in the name, and has about ten digits elsewhere.

use super::outputs::{self, Output, Wanted};
use super::tangents::{Tangents, combined};
use super::{Name, Solved};
use crate::linalg::vector::{axpy, largest};
use crate::pipeline::Prepared;
use crate::solver::{Change, Linearised};

/// The effect that a step should have, in the entries' scales. It is about the cube root of the rounding, which balances
/// that against a central difference's own error.
const EFFECT: f64 = 6e-6;
/// An effect is left as it is between these multiples of that.
const TOLERATED: std::ops::Range<f64> = 1e-3..30.0;
/// A step is at least this share of the number that it moves, whose own rounding then leaves seven digits of it.
const SHORTEST_STEP: f64 = 1e-9;
/// It is at most this share of the name's usual size.
const LONGEST_STEP: f64 = 1e-3;
/// Readings lie on a line if their second difference is under this fraction of the first, or under that rounding.
const STRAIGHT: f64 = 1e-3;
const READING_NOISE: f64 = 1e-14;
/// A step that has carried an entry across a bound or a kink is shortened by this factor, so many times.
const SHORTENING: f64 = 0.02;
const MOST_SHORTENINGS: usize = 2;
/// The solution's own move may be this large before the step is shortened for the outputs' sake.
const LARGEST_MOVE: f64 = 1e-3;
/// An output is rounded to this fraction of its size, with room for its terms.
const OUTPUT_ROUNDING: f64 = 1e-13;

/// The models on either side, and what they do to the conditions.
struct Nearby {
    models: [Prepared; 2],
    step: f64,
    change: Change,
}

/// One direction of one name.
#[derive(Clone, Copy)]
struct Path<'a> {
    solved: &'a Solved,
    name: &'a Name,
    direction: &'a [f64],
    wanted: Wanted,
}

impl Nearby {
    fn is_straight(&self) -> bool {
        self.change.bend <= STRAIGHT * self.change.size + READING_NOISE && self.change.size < 1.0
    }
}

impl Path<'_> {
    /// Begins with a step in proportion to the numbers, and fits it to its effect: a number with a large offset needs a
    /// shorter one, and a small number that is added to a large one needs a longer. Nothing, if the compiled model has
    /// another form on either side, or does not change smoothly.
    fn with_fitting_step(self, linearised: &Linearised) -> Option<Nearby> {
        let unit = self.name.unit_step(self.direction);
        let first = self.at(linearised, EFFECT * unit)?;
        let (effect, fitted) = (first.change.size / EFFECT, first.step * EFFECT / first.change.size);
        if effect < TOLERATED.start {
            let longest = LONGEST_STEP * unit.max(self.name.usual_size() / largest(self.direction));
            let longer = self.at(linearised, fitted.min(longest));
            let is_fit = |own: &Nearby| own.is_straight() && own.change.size <= TOLERATED.end * EFFECT;
            let longer = match longer {
                // The first effect was lost in rounding, and this one tells the step.
                Some(own) if own.is_straight() && !is_fit(&own) => {
                    self.at(linearised, own.step * EFFECT / own.change.size)
                }
                other => other,
            };
            return longer.filter(is_fit).or(Some(first).filter(Nearby::is_straight));
        }
        let shortest = SHORTEST_STEP * unit;
        let mut nearby = if effect > TOLERATED.end { self.at(linearised, fitted.max(shortest))? } else { first };
        for _ in 0..MOST_SHORTENINGS {
            if nearby.is_straight() || SHORTENING * nearby.step < shortest {
                break;
            }
            nearby = self.at(linearised, SHORTENING * nearby.step)?;
        }
        Some(nearby).filter(Nearby::is_straight)
    }

    fn at(self, linearised: &Linearised, step: f64) -> Option<Nearby> {
        let models = self.models(step)?;
        let readings = models.each_ref().map(|model| linearised.read(&mut model.lowered.compile()));
        Some(Nearby { change: linearised.change(readings, step), models, step })
    }

    fn models(self, step: f64) -> Option<[Prepared; 2]> {
        let compile = |step: f64| {
            let (built, model) = self.solved.moved(self.name, self.direction, step).build().ok()?;
            // A matrix that is moved may lose its proof by a hair, and only a reformulation needs one.
            let prepared = match self.solved.prepared.origin {
                None => Prepared::of_nearby_model(model, &built.sources),
                Some(_) => Prepared::new(built, model, true, &self.solved.options)
                    .ok()
                    .filter(|prepared| prepared.origin.is_some())?,
            };
            prepared.lowered.has_unknowns_of(&self.solved.prepared.lowered).then_some(prepared)
        };
        step.is_finite().then_some(())?;
        Some([compile(step)?, compile(-step)?])
    }

    /// The outputs above the name's value, at it and below it, with the point moved along its `tangent`.
    fn outputs(self, nearby: &Nearby, point: &[f64], tangent: &[f64]) -> [Vec<Output>; 3] {
        let [above, below] = &nearby.models;
        let mut values = nearby.change.values.into_iter();
        [(above, nearby.step), (&*self.solved.prepared, 0.0), (below, -nearby.step)].map(|(model, step)| {
            outputs::at(model, &moved(point, step, tangent), values.next().unwrap_or(f64::NAN), self.wanted)
        })
    }

    /// The outputs' derivatives along a move of the engine's point alone. The value's is the change in its derivative.
    fn effect_of_move(
        self,
        linearised: &mut Linearised,
        branch: usize,
        direction: &[f64],
        change: &Change,
    ) -> Vec<Output> {
        let (step, points) = points_beside(linearised, direction, &[]);
        let [above, below] = points.map(|point| outputs::at(&self.solved.prepared, &point, 0.0, self.wanted));
        let mut effect = combined([&above, &below], |[above, below]| (above - below) / (2.0 * step));
        effect[0].entries[0] = linearised.effect_on_value(branch, direction, change);
        effect
    }
}

fn moved(point: &[f64], step: f64, direction: &[f64]) -> Vec<f64> {
    let mut point = point.to_vec();
    axpy(&mut point, step, direction);
    point
}

/// The multiple of a move of the engine's point, and of a `tilt` of its slopes, that suits a central difference. Also the
/// points on either side.
pub fn points_beside(linearised: &Linearised, direction: &[f64], tilt: &[f64]) -> (f64, [Vec<f64>; 2]) {
    let size = linearised.size_of(direction, tilt);
    let step = if size > 0.0 { EFFECT / size } else { EFFECT };
    (step, [step, -step].map(|step| moved(&linearised.point, step, direction)))
}

/// Nothing, if only solving again can tell what happens.
pub fn tangents(
    solved: &Solved,
    linearised: &mut Linearised,
    name: &Name,
    direction: &[f64],
    wanted: Wanted,
) -> Option<Tangents> {
    let (path, prepared) = (Path { solved, name, direction, wanted }, &*solved.prepared);
    let mut nearby = path.with_fitting_step(linearised)?;
    let (is_plain, branches) = (outputs::is_value_of_engine(prepared), 0..linearised.branch_count());
    let moves: Vec<Vec<f64>> = match wanted {
        Wanted::Value if is_plain => vec![vec![0.0; linearised.point.len()]],
        _ => branches.clone().map(|branch| linearised.tangent(branch, &nearby.change)).collect::<Option<_>>()?,
    };
    let mut freedoms = Vec::new();
    for branch in branches {
        let Some(freedom) = linearised.freedom(branch) else { continue };
        freedoms.push(
            [freedom.free, freedom.arbitrary].map(|own| path.effect_of_move(linearised, branch, &own, &nearby.change)),
        );
    }
    let size = moves.iter().map(|own| nearby.step * linearised.size_of(own, &[])).fold(0.0, f64::max);
    if size > LARGEST_MOVE {
        nearby = path.at(linearised, nearby.step * LARGEST_MOVE / size)?;
    }
    let (step, sides) =
        (nearby.step, moves.iter().map(|own| path.outputs(&nearby, &linearised.point, own)).collect::<Vec<_>>());
    let slope = |(sides, tangent): (&[Vec<Output>; 3], &Vec<f64>)| {
        let mut slopes = combined([&sides[0], &sides[2]], |[above, below]| (above - below) / (2.0 * step));
        if is_plain && wanted > Wanted::Value {
            // The variables are entries of the point, and need no difference.
            slopes[1..]
                .iter_mut()
                .zip(outputs::variables_at(prepared, tangent))
                .for_each(|(own, exact)| own.entries = exact.2);
        }
        slopes
    };
    let slopes: Vec<Vec<Output>> = sides.iter().zip(&moves).map(slope).collect();
    let (one, other) = (&slopes[0][..], &slopes[slopes.len() - 1][..]);
    let noise =
        combined([&sides[0][0], &sides[0][1]], |[above, here]| OUTPUT_ROUNDING * above.abs().max(here.abs()) / step);
    let (mut gaps, bend) = (vec![combined([one, other], |[one, other]| one - other)], bend_of(&sides[0], step));
    let is_bent =
        |k: usize| largest(&bend[k].entries) > STRAIGHT * largest(&one[k].entries) + largest(&noise[k].entries);
    if (0..bend.len()).any(is_bent) {
        // The gap at a kink stays as the step shrinks, and that of a smooth curve shrinks with it.
        let closer = path.at(linearised, SHORTENING * step)?;
        let later = bend_of(&path.outputs(&closer, &linearised.point, &moves[0]), closer.step);
        let stays = |[bend, later, noise]: [f64; 3]| {
            (later - bend).abs() < 0.5 * bend.abs() && later.abs() > noise / SHORTENING
        };
        gaps.push(combined([&bend, &later, &noise], |own| if stays(own) { own[0] } else { 0.0 }));
    }
    let mean = combined([one, other], |[one, other]| 0.5 * (one + other));
    Some(Tangents { mean, noise, truncation: bend, gaps, freedoms, is_one_sided: false })
}

/// The slope above less the slope below.
fn bend_of([above, here, below]: &[Vec<Output>; 3], step: f64) -> Vec<Output> {
    combined([above, here, below], |[above, here, below]| ((above - here) + (below - here)) / step)
}
