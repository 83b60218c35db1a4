//! The outputs' derivatives along one direction of a name, with the evidence against them.

use super::doubt::Doubt;
use super::outputs::Output;
use super::{Derivative, Name, Solved, nearby, resolved};
use crate::linalg::vector::largest;
use crate::pipeline::Failure;
use crate::solver::Linearised;

/// A gap between the two sides, or an effect of a free move, counts from this fraction.
const NOTICEABLE: f64 = 1e-4;

/// Which outputs are needed. Each includes those before it.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Wanted {
    Value,
    Solution,
    Duals,
}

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
    /// A matrix that has to stay symmetric moves along the symmetric part of the direction.
    pub fn along(
        solved: &Solved,
        mut linearised: Option<&mut Linearised>,
        name: &Name,
        direction: &[f64],
        wanted: Wanted,
    ) -> Result<Tangents, Failure> {
        solved.check_interrupt()?;
        let mut quick =
            |direction: &[f64]| nearby::tangents(solved, linearised.as_deref_mut()?, name, direction, wanted);
        let found = quick(direction).or_else(|| match name.value.symmetric_part_of(direction) {
            Some(part) if needs_symmetry(solved, name, direction) => {
                quick(&part).or_else(|| resolved::tangents(solved, name, &part))
            }
            _ => resolved::tangents(solved, name, direction),
        });
        found.ok_or_else(|| {
            solved.check_interrupt().err().unwrap_or_else(|| {
                Failure::plain(
                    format!(
                        "the model has no solution for values of `{}` near this one, so there is no derivative",
                        name.text
                    ),
                    "a size, an index or a loop's range has none",
                )
            })
        })
    }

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

/// Whether the model refuses a matrix that has moved along this direction, or constrains it to be symmetric again.
fn needs_symmetry(solved: &Solved, name: &Name, direction: &[f64]) -> bool {
    /// Far beyond the rounding that a symmetric matrix is allowed.
    const STEP: f64 = 1e-4;
    let built = solved.moved(name, direction, STEP * name.unit_step(direction)).build();
    built.map_or(true, |(_, model)| model.constraints.len() > solved.prepared.written().constraints.len())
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
