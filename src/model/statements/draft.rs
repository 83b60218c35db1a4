//! What a pass over the program has gathered of the model.

use crate::diagnostic::Span;
use crate::graph::Term;
use crate::model::{Constraint, InnerProblem, SymmetricArgument, Variable};

#[derive(Default)]
pub struct Draft {
    /// Those of the innermost problem that is being built.
    pub constraints: Vec<Constraint>,
    /// The objective's terms as they were written, each with its sign.
    pub terms: Vec<(f64, Span, Term)>,
    pub symmetric_arguments: Vec<SymmetricArgument>,
    /// The variables that follow the players' own.
    pub inner_variables: Vec<Variable>,
    pub inner_problems: Vec<InnerProblem>,
    /// The number of inner problems that are being built, one within another.
    pub depth: usize,
    /// Whether what is being built is only evaluated, as a report is, and so must not constrain the model.
    pub is_reporting: bool,
    /// How many random points have been drawn to test symmetry.
    pub samples: u64,
}
