//! The derivative of one number, the optimal value or a weighted sum of the outputs, in every entry of a name.

use super::outputs::{Wanted, Weights};
use super::symbolic::Envelope;
use super::{Derivative, Doubt, Name, Solved, forward};
use crate::linalg::random::Random;
use crate::linalg::vector::{all_finite, norm, update};
use crate::pipeline::Failure;
use crate::solver::Linearised;

/// Each entry that is taken by itself costs two compilations, so there may be so many.
const MOST_ENTRIES: usize = 50_000;
/// The symbolic derivative stands if it agrees to this fraction with a difference along a random direction.
const AGREEMENT: f64 = 2e-5;

/// One call's work.
struct Reverse<'a> {
    solved: &'a Solved,
    /// Absent if only solving again can tell.
    linearised: Option<&'a mut Linearised>,
    name: &'a Name,
    weights: &'a Weights,
}

/// A derivative along one direction, and how far off it may be.
struct Measured {
    found: Derivative<f64>,
    error: f64,
}

pub fn derivative(
    solved: &Solved,
    linearised: Option<&mut Linearised>,
    name: &Name,
    weights: &Weights,
) -> Result<Derivative<Vec<f64>>, Failure> {
    let mut reverse = Reverse { solved, linearised, name, weights };
    reverse.all_at_once().map_or_else(|| reverse.entry_by_entry(), Ok)
}

/// The optimal value's gradient from the symbolic model alone.
pub fn exact_gradient(solved: &Solved, linearised: Option<&mut Linearised>, name: &Name) -> Option<Vec<f64>> {
    let weights = &Weights::of_objective(solved.prepared.written());
    Reverse { solved, linearised, name, weights }.all_at_once().map(|found| found.value)
}

impl Reverse<'_> {
    fn along(&mut self, direction: &[f64]) -> Result<Measured, Failure> {
        let (weights, is_value) = (self.weights, self.weights.is_of_objective());
        let wanted = if is_value { Wanted::Value } else { Wanted::Solution };
        let tangents = forward::tangents(self.solved, self.linearised.as_deref_mut(), self.name, direction, wanted)?;
        let noise = weights.sum_of_sizes(&tangents.noise);
        let Derivative { value, doubt } = tangents.of(|outputs| vec![weights.sum(outputs)], noise, is_value);
        Ok(Measured {
            found: Derivative { value: value[0], doubt },
            error: noise + weights.sum_of_sizes(&tangents.truncation),
        })
    }

    /// From the symbolic model, if there is one and a difference bears it out. That difference also gives the doubt,
    /// since a random direction meets any kink.
    fn all_at_once(&mut self) -> Option<Derivative<Vec<f64>>> {
        let linearised = self.linearised.as_deref_mut()?;
        let found = Envelope::new(self.solved, self.name)?.derivative(linearised, self.weights);
        let (mut direction, mut random) = (self.name.sizes(), Random::new(17));
        direction.iter_mut().for_each(|size| *size *= random.sign() * (0.5 + 0.5 * random.uniform()));
        let Measured { found: Derivative { value: measured, doubt }, error } = self.along(&direction).ok()?;
        let Some(value) = found else {
            let value = vec![f64::NAN; direction.len()];
            return (doubt == Some(Doubt::NotUnique)).then_some(Derivative { value, doubt });
        };
        update(&mut direction, &value, |own, derivative| own * derivative);
        let agrees = (direction.iter().sum::<f64>() - measured).abs() <= AGREEMENT * norm(&direction) + error;
        // Where there is no derivative the two need not agree.
        let has_none = doubt.is_some_and(|doubt| doubt != Doubt::OneSided);
        (all_finite(&value) && (agrees || has_none)).then_some(Derivative { value, doubt })
    }

    fn entry_by_entry(&mut self) -> Result<Derivative<Vec<f64>>, Failure> {
        let (count, text) = (self.name.numbers.len(), &self.name.text);
        if count > MOST_ENTRIES {
            return Err(Failure::plain(
                format!(
                    "the derivative in `{text}` has to be found entry by entry, and it has {count} of them, of which {MOST_ENTRIES} are allowed"
                ),
                "ask for single directions with `jvp`, or give the model the array that it computes from this one",
            ));
        }
        let (mut direction, mut all) = (vec![0.0; count], Derivative { value: Vec::new(), doubt: None });
        for entry in 0..count {
            direction[entry] = 1.0;
            let Derivative { value, doubt } = self.along(&direction)?.found;
            all.value.push(value);
            (all.doubt, direction[entry]) = (all.doubt.or(doubt), 0.0);
        }
        Ok(all)
    }
}
