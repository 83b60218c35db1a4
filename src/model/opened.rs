//! The name that a build treats as a variable, and the bounds that move with it.

use super::value::Value;
use crate::graph::Term;

/// The name that is a variable, while such a model is built.
pub struct Opened {
    pub(super) declaration: usize,
    pub(super) value: Value,
    pub bounds: Vec<MovingBound>,
}

/// A bound in a variable's set that depends on the name.
pub struct MovingBound {
    pub variable: usize,
    pub is_upper: bool,
    /// For each entry.
    pub term: Term,
}
