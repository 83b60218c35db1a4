//! The outputs' derivatives along one direction of a name, with the evidence against them.

use super::Derivative;
use super::doubt::Doubt;
use super::outputs::Output;
use crate::linalg::vector::largest;

/// A gap between the two sides, or an effect of a free move, counts from this fraction.
const NOTICEABLE: f64 = 1e-4;

/// Each list has the same outputs, in the same order.
pub struct Tangents {
    pub mean: Vec<Output>,
    /// How far the derivatives may be off through rounding, or through the solver's tolerance.
    pub noise: Vec<Output>,
    /// How far they may be off through the length of the step.
    pub truncation: Vec<Output>,
    /// Differences between the derivatives on two sides of a kink.
    pub gaps: Vec<Vec<Output>>,
    /// The effect of a move along which the point stays a solution, and that of an arbitrary move.
    pub freedoms: Vec<[Vec<Output>; 2]>,
    pub is_one_sided: bool,
}

impl Tangents {
    /// The derivative of what a linear function `picks` from the outputs, given the `noise` in that.
    pub fn of(&self, picks: impl Fn(&[Output]) -> Vec<f64>, noise: f64, is_value: bool) -> Derivative<Vec<f64>> {
        let (value, size) = (picks(&self.mean), |outputs: &[Output]| largest(&picks(outputs)));
        let is_free = self.freedoms.iter().any(|[free, arbitrary]| size(free) > NOTICEABLE * size(arbitrary));
        let has_kink = self.gaps.iter().any(|gap| size(gap) > NOTICEABLE * largest(&value) + noise);
        let doubts = [
            (is_free, if is_value { Doubt::Degenerate } else { Doubt::NotUnique }),
            (has_kink, Doubt::Kink),
            (self.is_one_sided, Doubt::OneSided),
        ];
        Derivative { value, doubt: doubts.into_iter().find_map(|(holds, doubt)| holds.then_some(doubt)) }
    }

    pub fn of_output(&self, k: usize) -> Derivative<Output> {
        let Derivative { value, doubt } =
            self.of(|outputs| outputs[k].entries.clone(), largest(&self.noise[k].entries), k == 0);
        Derivative { value: Output { entries: value, ..self.mean[k].clone() }, doubt }
    }
}

/// Applies a function to the entries that some lists of outputs have at one place.
pub fn combined<const N: usize>(lists: [&[Output]; N], combine: impl Fn([f64; N]) -> f64) -> Vec<Output> {
    let of_output = |(k, output): (usize, &Output)| Output {
        entries: (0..output.entries.len()).map(|i| combine(lists.map(|list| list[k].entries[i]))).collect(),
        name: output.name.clone(),
        ..*output
    };
    lists[0].iter().enumerate().map(of_output).collect()
}
