//! Why a derivative may not be one.

use crate::linalg::vector::largest;

/// Derivatives that differ by this fraction are different ones.
const DIFFERENT: f64 = 1e-4;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Doubt {
    /// It differs from one side to the other.
    Kink,
    /// The model has no solution on one side.
    OneSided,
    /// The output differs from one solution to another.
    NotUnique,
    /// The derivative differs from one solution, or one set of multipliers, to another.
    Degenerate,
}

impl Doubt {
    /// What the JSON calls it.
    pub fn name(self) -> &'static str {
        match self {
            Doubt::Kink | Doubt::Degenerate => "not_differentiable",
            Doubt::OneSided => "one_sided",
            Doubt::NotUnique => "not_unique",
        }
    }

    pub fn in_words(self) -> &'static str {
        match self {
            Doubt::Kink => {
                "it is not differentiable here, since a constraint or a kink is just about to take hold or to let go; the numbers lie between the derivatives on its two sides"
            }
            Doubt::OneSided => {
                "the model has no solution on one side of this value; the numbers are the derivative on the other"
            }
            Doubt::NotUnique => {
                "the solution is not unique, so it has no derivative; a small `||x||^2` in the objective would pick one solution"
            }
            Doubt::Degenerate => {
                "it may not be differentiable here, since the solution or its duals are not unique; the numbers belong to one of them"
            }
        }
    }
}

pub fn differ(one: &[f64], other: &[f64], noise: f64) -> bool {
    let allowed = DIFFERENT * largest(one).max(largest(other)) + noise;
    one.iter().zip(other).any(|(one, other)| (one - other).abs() > allowed)
}

/// Whether the `effect` of a move along which the point stays a solution counts, beside that of an `arbitrary` move.
pub fn counts(effect: &[f64], arbitrary: &[f64]) -> bool {
    largest(effect) > DIFFERENT * largest(arbitrary)
}
