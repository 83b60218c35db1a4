//! What stands for a value while the size of a variable in it is not known.

use crate::model::Shape;

/// A value that depends on variables of unknown size.
#[derive(Clone, Debug, Default)]
pub struct Open {
    /// The variables that it is an elementwise function of.
    pub(crate) ties: Vec<usize>,
    /// Something else of unknown shape is part of it too.
    pub(crate) opaque: bool,
    pub(crate) transposed: bool,
    pub(crate) through: Through,
    /// Its shape, if an array that it was paired with settles that.
    pub known: Option<Shape>,
}

/// A function between a variable and a value that changes the shape in a known way.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Through {
    #[default]
    Nothing,
    Diag,
    Diff,
}

impl Open {
    /// The variable whose shape is this value's.
    pub(crate) fn sole(&self) -> Option<usize> {
        (self.ties.len() == 1 && !self.opaque && self.known.is_none()).then(|| self.ties[0])
    }

    /// The shape that the variable has if this value has `shape`.
    pub(crate) fn upright(&self, shape: Shape) -> Shape {
        match (self.through, if self.transposed { shape.transposed() } else { shape }) {
            (Through::Diag, Shape::Matrix(order, _)) => Shape::Vector(order),
            (Through::Diag, Shape::Vector(order)) => Shape::Matrix(order, order),
            (Through::Diff, Shape::Vector(len)) => Shape::Vector(len + 1),
            (_, shape) => shape,
        }
    }
}
