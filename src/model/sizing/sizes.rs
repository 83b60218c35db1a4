//! Sizes that a model leaves out: inferred from use, and never guessed.

use super::open::{Open, Through};
use crate::diagnostic::Span;
use crate::model::Shape;
use crate::model::expressions::value::Value;

/// How long to hold off calling a variable a scalar, since sizes settled sooner may say otherwise.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Patience {
    #[default]
    None,
    BesideVariables,
    BesideUnknown,
    InInnerProduct,
}

/// What one pass learnt about a variable short of its size.
#[derive(Clone, Debug, Default)]
pub(crate) struct Evidence {
    pub(crate) used_as_array: bool,
    pub(crate) paired: Option<(Shape, Span)>,
    pub(crate) patience: Patience,
    /// The sets of open variables, this one first, that met entry by entry.
    pub(crate) met: Vec<Vec<usize>>,
}

/// What is known of each variable's size, by its number.
pub struct Sizes {
    pub shapes: Vec<Option<Shape>>,
    pub(crate) evidence: Vec<Evidence>,
    /// Whether this pass has met a variable of unknown size.
    pub saw_open: bool,
}

impl Sizes {
    pub fn new(variables: usize) -> Sizes {
        Sizes { shapes: vec![None; variables], evidence: Vec::new(), saw_open: false }
    }

    pub fn begin_pass(&mut self) {
        (self.evidence, self.saw_open) = (vec![Evidence::default(); self.shapes.len()], false);
    }

    pub fn open_count(&self) -> usize {
        self.shapes.iter().filter(|shape| shape.is_none()).count()
    }

    pub fn fix(&mut self, variable: usize, shape: Shape) {
        let shape = match shape {
            Shape::Row(len) => Shape::Matrix(1, len),
            _ if shape.len() == 0 => return,
            _ => shape,
        };
        self.shapes[variable].get_or_insert(shape);
    }

    pub fn mark_array(&mut self, variable: usize) {
        self.evidence[variable].used_as_array = true;
    }

    /// The result of a function that takes only arrays.
    pub fn used_as_array(&mut self, value: &Value) -> Value {
        if let Value::Open(open) = value {
            open.sole().into_iter().for_each(|variable| self.mark_array(variable));
        }
        Value::opaque()
    }

    /// The result of a function that changes the shape of one array in a known way.
    pub fn open_through(&mut self, through: Through, value: &Value) -> Value {
        let opaque = self.used_as_array(value);
        match value {
            Value::Open(open) if open.sole().is_some() && open.through == Through::Nothing => {
                Value::Open(Open { through, ..open.clone() })
            }
            _ => opaque,
        }
    }

    pub fn must_be_scalar(&mut self, open: &Open) {
        for &variable in open.ties.iter().filter(|_| open.known.is_none()) {
            if !self.evidence[variable].used_as_array {
                self.fix(variable, Shape::Scalar);
            }
        }
    }

    pub(crate) fn wait(&mut self, open: &Open, patience: Patience) {
        open.ties
            .iter()
            .for_each(|&variable| self.evidence[variable].patience = patience.max(self.evidence[variable].patience));
    }
}
