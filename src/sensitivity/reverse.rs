//! The derivative of one number, the optimal value or a weighted sum of the outputs, in every entry of a name.

use super::doubt::{Doubt, counts, differ};
use super::nearby::{Nearby, OUTPUT_NOISE};
use super::outputs::{self, Weights};
use super::symbolic::Envelope;
use super::{Derivative, Name, Solved, resolved};
use crate::data::Array;
use crate::linalg::random::Random;
use crate::linalg::vector::{axpy, dot, largest, mapped, norm, update};
use crate::pipeline::Failure;
use crate::solver::{Adjoint, Linearised};

/// Each entry that is taken by itself costs two compilations, so there may be so many.
const MOST_ENTRIES: usize = 50_000;
/// The symbolic derivative stands if it agrees to this fraction with a difference along a random direction.
const AGREEMENT: f64 = 2e-5;

/// One number whose derivative is found.
pub enum Quantity<'a> {
    /// The engine's optimal value.
    Value,
    /// A weighted sum of the outputs, whose gradient in the engine's point is `tilt`.
    Weighted { adjoint: Adjoint, tilt: &'a [f64], weights: &'a Weights },
    /// How the optimal value's derivative changes along a move of the point.
    Effect(Adjoint),
}

/// The quantities that one derivative and its doubt come from: one for each side, then pairs of effects.
struct Question<'a> {
    quantities: Vec<Quantity<'a>>,
    sides: usize,
    /// The weighted sum is not the same at all solutions.
    is_ambiguous: bool,
}

impl<'a> Question<'a> {
    fn new(linearised: &mut Linearised, weighted: Option<(&'a Weights, &'a [f64])>) -> Question<'a> {
        let sides = 0..linearised.side_count();
        let mut quantities: Vec<Quantity> = match weighted {
            None => vec![Quantity::Value],
            Some((weights, tilt)) => (sides.clone())
                .filter_map(|side| Some(Quantity::Weighted { adjoint: linearised.adjoint(side, tilt)?, tilt, weights }))
                .collect(),
        };
        let (count, is_ambiguous) = (quantities.len(), weighted.is_some() && quantities.len() < sides.len());
        quantities.extend(sides.filter_map(|side| linearised.freedom(side)).flatten().map(Quantity::Effect));
        Question { quantities, sides: count, is_ambiguous }
    }

    fn along(&self, linearised: &Linearised, nearby: &Nearby) -> Vec<f64> {
        let of = |quantity: &Quantity| match quantity {
            Quantity::Value => nearby.change.value,
            Quantity::Effect(adjoint) => linearised.apply(adjoint, &nearby.change),
            Quantity::Weighted { adjoint, weights, .. } => {
                linearised.apply(adjoint, &nearby.change) + weights.sum(&nearby.direct_effect(&linearised.point, false))
            }
        };
        self.quantities.iter().map(of).collect()
    }

    /// From each quantity's derivatives. `noise` is what those of the sides may differ by.
    fn answer(&self, found: &[Vec<f64>], noise: f64) -> (Vec<f64>, Option<Doubt>) {
        let (one, other) = (&found[0], &found[self.sides - 1]);
        let is_degenerate = found[self.sides..].chunks(2).any(|pair| counts(&pair[0], &pair[1]));
        let has_kink = self.is_ambiguous || differ(one, other, noise);
        let doubt = has_kink.then_some(Doubt::Kink).or(is_degenerate.then_some(Doubt::Degenerate));
        let mut mean = mapped(one, |value| 0.5 * value);
        axpy(&mut mean, 0.5, other);
        (mean, doubt)
    }
}

/// One call's work.
struct Reverse<'a> {
    solved: &'a Solved,
    name: &'a Name,
    /// Those of the objective, for a gradient.
    weights: &'a Weights,
    /// Absent if only solving again can tell.
    linear: Option<(&'a Linearised, Question<'a>)>,
    /// What the engine's value is multiplied by to give the model's.
    sign: f64,
    doubt: Option<Doubt>,
}

/// Without `weights`, it is the optimal value's.
pub fn derivative(
    solved: &Solved,
    linearised: Option<&mut Linearised>,
    name: &Name,
    weights: Option<&Weights>,
) -> Result<Derivative<Array>, Failure> {
    let (prepared, of_objective) = (&*solved.prepared, Weights::of_objective(solved.prepared.written()));
    let is_value = weights.is_none() && outputs::is_value_of_engine(prepared);
    let (is_gradient, weights) = (weights.is_none(), weights.unwrap_or(&of_objective));
    let tilt =
        linearised.as_ref().filter(|_| !is_value).map(|linearised| weights.gradient(prepared, &linearised.point));
    let linear = linearised.map(|linearised| {
        let question = Question::new(linearised, tilt.as_deref().map(|tilt| (weights, tilt)));
        (&*linearised, question)
    });
    if linear.as_ref().is_some_and(|(_, question)| question.sides == 0) && !is_gradient {
        let value = name.value.with_numbers(vec![f64::NAN; name.numbers.len()]);
        return Ok(Derivative { value, doubt: Some(Doubt::NotUnique) });
    }
    let sign = if is_value { outputs::sign_of_value(prepared.written()) } else { 1.0 };
    let mut reverse =
        Reverse { solved, name, weights, linear: linear.filter(|own| own.1.sides > 0), sign, doubt: None };
    let found = match reverse.all_at_once() {
        Some(found) => found,
        None => reverse.entry_by_entry()?,
    };
    let (mut numbers, doubt) = match &reverse.linear {
        Some((linearised, question)) => {
            let size = tilt.as_ref().map_or(0.0, |tilt| dot(&mapped(tilt, f64::abs), &linearised.scales));
            question.answer(&found, OUTPUT_NOISE * size / largest(&name.sizes()))
        }
        None => (found.concat(), None),
    };
    numbers.iter_mut().for_each(|number| *number = sign * *number + 0.0);
    Ok(Derivative { value: name.value.with_numbers(numbers), doubt: reverse.doubt.or(doubt) })
}

impl Reverse<'_> {
    /// Each quantity's derivative along a direction.
    fn along(&mut self, direction: &[f64]) -> Result<Vec<f64>, Failure> {
        let (solved, name) = (self.solved, self.name);
        // A matrix that has to stay symmetric can only move that way.
        let symmetric = std::cell::LazyCell::new(|| name.value.symmetric_part_of(direction));
        if let Some((linearised, question)) = &self.linear {
            let nearby = Nearby::along(solved, linearised, name, direction)
                .or_else(|| Nearby::along(solved, linearised, name, symmetric.as_ref()?));
            if let Some(nearby) = nearby {
                return Ok(question.along(linearised, &nearby));
            }
        }
        let tangents = resolved::tangents(solved, name, direction).or_else(|failure| {
            symmetric.as_ref().map_or(Err(failure), |symmetric| resolved::tangents(solved, name, symmetric))
        })?;
        let weighed =
            self.weights.all().zip(&tangents).filter(|(weights, _)| weights.iter().any(|&weight| weight != 0.0));
        self.doubt = self.doubt.or(weighed.into_iter().find_map(|(_, tangent)| tangent.doubt));
        let total = self.sign * self.weights.sum(tangents.iter().map(|tangent| &tangent.value));
        let (sides, count) = self.linear.as_ref().map_or((1, 1), |(_, own)| (own.sides, own.quantities.len()));
        Ok((0..count).map(|k| if k < sides { total } else { 0.0 }).collect())
    }

    /// Each quantity's derivatives from the symbolic model, if there is one and a difference bears it out.
    fn all_at_once(&mut self) -> Option<Vec<Vec<f64>>> {
        let (linearised, question) = self.linear.as_ref().filter(|_| self.name.numbers.len() > 1)?;
        let mut envelope = Envelope::new(self.solved, self.name, linearised)?;
        let found: Vec<Vec<f64>> = question.quantities.iter().map(|quantity| envelope.derivative(quantity)).collect();
        let (mut direction, mut random) = (self.name.sizes(), Random::new(17));
        direction.iter_mut().for_each(|size| *size *= random.sign() * (0.5 + 0.5 * random.uniform()));
        let measured = self.along(&direction).ok()?[0];
        update(&mut direction, &found[0], |own, derivative| own * derivative);
        let miss = (direction.iter().sum::<f64>() - measured).abs();
        // At a kink the two need not agree, and the doubt has been noted.
        (miss <= AGREEMENT * norm(&direction) + OUTPUT_NOISE * self.size() || self.doubt.is_some() && miss.is_finite())
            .then_some(found)
    }

    /// Of the number whose derivative is found.
    fn size(&self) -> f64 {
        match self.linear.as_ref().map(|(linearised, question)| (linearised, &question.quantities[0])) {
            Some((linearised, Quantity::Weighted { tilt, .. })) => {
                norm(&Vec::from_iter(tilt.iter().zip(&linearised.scales).map(|(a, b)| a * b)))
            }
            _ => self.solved.run.objective_size,
        }
    }

    fn entry_by_entry(&mut self) -> Result<Vec<Vec<f64>>, Failure> {
        let (count, text) = (self.name.numbers.len(), &self.name.text);
        if count > MOST_ENTRIES {
            return Err(Failure::plain(
                format!(
                    "the derivative in `{text}` has to be found entry by entry, and it has {count} of them, of which {MOST_ENTRIES} are allowed"
                ),
                "ask for single directions with `jvp`, or give the model the array that it computes from this one",
            ));
        }
        let (mut direction, mut found) = (vec![0.0; count], Vec::new());
        for entry in 0..count {
            self.solved.check_interrupt()?;
            direction[entry] = 1.0;
            let own = self.along(&direction)?;
            found.resize(own.len(), Vec::new());
            found.iter_mut().zip(own).for_each(|(all, own)| all.push(own));
            direction[entry] = 0.0;
        }
        Ok(found)
    }
}
