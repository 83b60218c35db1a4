//! Why a derivative may not be one.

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
                "it is not differentiable here, since a constraint or a kink is just about to take hold or to let go; the numbers are those of one side, or lie between the two"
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
