//! The name that a build treats as a variable, and the bounds that move with it.

use crate::graph::Term;
use crate::model::expressions::value::Value;

/// The name that is a variable, while such a model is built.
pub struct Opened {
    pub(crate) declaration: usize,
    pub(crate) value: Value,
    pub bounds: Vec<MovingBound>,
}

/// A bound in a variable's set that depends on the name.
pub struct MovingBound {
    pub variable: usize,
    pub is_upper: bool,
    /// For each entry.
    pub term: Term,
}
