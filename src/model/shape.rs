//! The shapes of values.

use std::fmt;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Shape {
    Scalar,
    Vector(usize),
    /// A transposed vector.
    Row(usize),
    Matrix(usize, usize),
}

impl Shape {
    /// Rows and columns.
    pub fn sides(self) -> (usize, usize) {
        match self {
            Shape::Scalar => (1, 1),
            Shape::Vector(len) => (len, 1),
            Shape::Row(len) => (1, len),
            Shape::Matrix(rows, cols) => (rows, cols),
        }
    }

    pub fn len(self) -> usize {
        self.sides().0.saturating_mul(self.sides().1)
    }

    /// Whether it has a single row or a single column.
    pub fn is_line(self) -> bool {
        self.sides().0 == 1 || self.sides().1 == 1
    }

    pub fn transposed(self) -> Shape {
        match self {
            Shape::Scalar => Shape::Scalar,
            Shape::Vector(len) => Shape::Row(len),
            Shape::Row(len) => Shape::Vector(len),
            Shape::Matrix(rows, 1) if rows > 1 => Shape::Row(rows),
            Shape::Matrix(rows, cols) => Shape::Matrix(cols, rows),
        }
    }

    /// The shape of an elementwise result, if the two go together.
    pub fn paired(self, other: Shape) -> Option<Shape> {
        match (self, other) {
            (Shape::Scalar, shape) | (shape, Shape::Scalar) => Some(shape),
            _ if self.sides() != other.sides() => None,
            (Shape::Matrix(..), shape) | (shape, _) => Some(shape),
        }
    }

    /// The size as it is written after a variable: `[3]` or `[2, 3]`.
    pub fn brackets(self) -> String {
        match self {
            Shape::Scalar => String::new(),
            Shape::Vector(len) => format!("[{len}]"),
            _ => format!("[{}, {}]", self.sides().0, self.sides().1),
        }
    }

    /// One entry of an array called `name`, as it is written.
    pub fn entry(self, name: &str, index: usize) -> String {
        match self {
            Shape::Scalar => name.to_string(),
            Shape::Matrix(_, cols) => format!("{name}[{}, {}]", index / cols + 1, index % cols + 1),
            _ => format!("{name}[{}]", index + 1),
        }
    }
}

impl fmt::Display for Shape {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Shape::Scalar => write!(out, "a scalar"),
            Shape::Vector(len) => write!(out, "a vector of {len}"),
            Shape::Row(len) => write!(out, "a row of {len}"),
            Shape::Matrix(rows, cols) => write!(out, "a {rows} by {cols} matrix"),
        }
    }
}
