//! What one build of a program leaves for the next, in which some names have new values.

use crate::data;
use crate::graph::{Recall, SymmetricParts, Term};
use crate::linalg::{Dense, Matrix};
use crate::model::expressions::value::{Array, Data, Value};
use crate::syntax::ast::Program;
use rustc_hash::FxHashMap;

/// Matrices by their identity, which lasts as long as they do.
pub(crate) type MatrixSet = FxHashMap<(usize, usize), Matrix>;

#[derive(Clone, Default)]
pub struct Kept {
    /// By declaration.
    pub(crate) constants: Vec<Option<Value>>,
    /// Each carries the proof that it is semidefinite.
    pub(crate) symmetric_parts: SymmetricParts,
    pub(crate) finite_matrices: MatrixSet,
    /// Absent before the first build.
    pub(crate) recall: Option<Recall>,
}

impl Kept {
    /// Drops the constants that are computed from the `changed` declarations.
    pub fn forget(&mut self, program: &Program, changed: &[usize]) {
        for (constant, is_stale) in self.constants.iter_mut().zip(program.depending_on(changed)) {
            constant.take_if(|_| is_stale);
        }
    }

    /// The numbers that the constants hold.
    #[cfg(feature = "python")]
    pub fn entries(&self) -> usize {
        let stored = |array: &Array| array.as_sparse().map_or(array.shape.len(), |sparse| sparse.values.len());
        let of_value = |value: &Value| match value {
            Value::Array(array) => stored(array),
            Value::List(items) => items.iter().map(stored).sum(),
            Value::Inverse(_) | Value::Open(_) => 0,
        };
        self.constants.iter().flatten().map(of_value).sum()
    }

    /// Whether the entries of a declaration lie on the ranks.
    pub fn is_spread(&self, index: usize) -> bool {
        match self.constants.get(index) {
            Some(Some(Value::Array(array))) => array.is_spread(),
            Some(Some(Value::List(items))) => items.iter().any(Array::is_spread),
            _ => false,
        }
    }

    /// The value of a declaration, if it is a constant.
    pub fn value(&self, index: usize) -> Option<data::Array> {
        Some(match self.constants[index].as_ref()? {
            Value::List(items) => data::Array::List(items.iter().map(upright).collect::<Option<_>>()?),
            Value::Array(array) => match array.shape {
                crate::model::Shape::Scalar => data::Array::Scalar(upright(array)?.get(0, 0)),
                crate::model::Shape::Vector(_) | crate::model::Shape::Row(_) => {
                    data::Array::Vector(upright(array)?.to_dense().values)
                }
                _ => data::Array::Matrix(upright(array)?),
            },
            Value::Inverse(_) | Value::Open(_) => return None,
        })
    }

    /// Gives a constant other numbers, in the form of its [`value`](Self::value). A row stays a row.
    pub fn replace(&mut self, program: &Program, index: usize, numbers: &data::Array) {
        let new = match (&self.constants[index], Value::from(numbers)) {
            (Some(Value::Array(old)), Value::Array(new)) => Array { shape: old.shape, ..new }.into(),
            (_, new) => new,
        };
        self.forget(program, &[index]);
        self.constants[index] = Some(new);
    }
}

fn upright(array: &Array) -> Option<Matrix> {
    let (rows, cols) = array.shape.sides();
    Some(match (&array.data, array.as_sparse()) {
        (Data::Flat(Term::Constant(values)), _) => Dense { rows, cols, values: values.clone() }.into(),
        (Data::Matrices { items, transposed: false }, _) => items[0].clone(),
        (_, Some(sparse)) => sparse.clone().into(),
        (Data::Matrices { items, .. }, _) => items[0].to_dense().transpose().into(),
        _ => return None,
    })
}
