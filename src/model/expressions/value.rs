//! What an expression evaluates to while the graph is built.

use crate::data;
use crate::diagnostic::Span;
use crate::graph::Term;
use crate::linalg::{Dense, Matrix};
use crate::model::Shape;
use crate::model::sizing::open::Open;

#[derive(Clone, Debug)]
pub enum Value {
    Array(Array),
    List(Vec<Array>),
    Inverse(Box<Inverse>),
    /// It depends on a variable whose size is not known yet.
    Open(Open),
}

/// One array, or one for each pass of the loops that are being evaluated all at once.
#[derive(Clone, Debug)]
pub struct Array {
    /// Of each array.
    pub shape: Shape,
    /// How many of the open loops it varies with.
    pub level: usize,
    pub data: Data,
}

#[derive(Clone, Debug)]
pub enum Data {
    /// One array after another, each row by row.
    Flat(Term),
    /// Constant matrices in their own storage, one for each pass.
    Matrices { items: Vec<Matrix>, transposed: bool },
    /// A vector for each pass, as the rows of a sparse matrix.
    Rows(Matrix),
    /// A diagonal matrix of variables, outside any loop.
    Diagonal(Term),
    /// A sparse matrix whose stored entries are variables, outside any loop.
    Sparse { pattern: Matrix, entries: Term },
}

/// An array and the text that gave it.
pub type Operand = (Array, Span);

/// An inverse, with the factors that have been put on either side of it.
#[derive(Clone, Debug)]
pub struct Inverse {
    pub matrix: Operand,
    pub left: Option<Operand>,
    pub right: Option<Operand>,
}

impl Array {
    pub fn new(shape: Shape, level: usize, term: Term) -> Self {
        Array { shape, level, data: Data::Flat(term) }
    }

    pub fn number(value: f64) -> Self {
        Array::new(Shape::Scalar, 0, vec![value].into())
    }

    pub fn vector(values: Vec<f64>) -> Self {
        Array::new(Shape::Vector(values.len()), 0, values.into())
    }

    pub fn matrix(matrix: impl Into<Matrix>) -> Self {
        let matrix = matrix.into();
        let (rows, cols) = matrix.shape();
        Array {
            shape: Shape::Matrix(rows, cols),
            level: 0,
            data: Data::Matrices { items: vec![matrix], transposed: false },
        }
    }

    pub fn is_constant(&self) -> bool {
        !matches!(self.data, Data::Flat(Term::Node(_)) | Data::Diagonal(_) | Data::Sparse { .. })
    }

    /// The entries, if they are constant and flat.
    pub fn numbers(&self) -> Option<&[f64]> {
        if let Data::Flat(Term::Constant(values)) = &self.data { Some(values) } else { None }
    }

    /// A single constant array as a matrix, and whether that is to be transposed.
    pub fn as_matrix(&self) -> Option<(Matrix, bool)> {
        let (rows, cols) = self.shape.sides();
        match &self.data {
            _ if self.level > 0 => None,
            Data::Matrices { items, transposed } => Some((items[0].clone(), *transposed)),
            Data::Flat(Term::Constant(values)) => Some((Dense { rows, cols, values: values.clone() }.into(), false)),
            _ => None,
        }
    }

    /// The constant matrices that it holds in their own storage.
    pub fn matrices(&self) -> &[Matrix] {
        match &self.data {
            Data::Matrices { items, .. } => items,
            Data::Rows(matrix) => std::slice::from_ref(matrix),
            Data::Flat(_) | Data::Diagonal(_) | Data::Sparse { .. } => &[],
        }
    }

    pub fn is_spread(&self) -> bool {
        self.matrices().iter().any(|matrix| matrix.as_spread().is_some())
    }

    /// The same array with each of its matrices changed.
    pub fn with_matrices(&self, mut change: impl FnMut(&Matrix) -> Matrix) -> Array {
        let data = match &self.data {
            Data::Matrices { items, transposed } => {
                Data::Matrices { items: items.iter().map(change).collect(), transposed: *transposed }
            }
            Data::Rows(matrix) => Data::Rows(change(matrix)),
            data => data.clone(),
        };
        Array { data, ..*self }
    }

    /// Whether it holds sparse or spread matrices, which a scalar factor must not make flat.
    pub fn keeps_storage(&self) -> bool {
        self.is_spread() || (!self.matrices().is_empty() && self.matrices().iter().all(Matrix::is_sparse))
    }

    /// For one that [keeps its storage](Self::keeps_storage).
    pub fn times(&self, factor: f64) -> Array {
        self.with_matrices(|matrix| matrix.times(factor))
    }

    /// The entries of a single sparse matrix, the right way round.
    pub fn as_sparse(&self) -> Option<&crate::linalg::Csr> {
        match &self.data {
            Data::Matrices { items, transposed } if self.level == 0 => match &items[0] {
                Matrix::Sparse(sparse) => Some(if *transposed { sparse.by_columns() } else { &sparse.by_rows }),
                _ => None,
            },
            _ => None,
        }
    }
}

impl From<Array> for Value {
    fn from(array: Array) -> Self {
        Value::Array(array)
    }
}

impl From<&data::Array> for Value {
    fn from(array: &data::Array) -> Self {
        match array {
            data::Array::Scalar(value) => Array::number(*value).into(),
            data::Array::Vector(values) => {
                Array::new(Shape::Vector(values.len()), 0, Term::Constant(values.clone())).into()
            }
            data::Array::Matrix(matrix) => Array::matrix(matrix.clone()).into(),
            data::Array::List(matrices) => Value::List(matrices.iter().cloned().map(Array::matrix).collect()),
        }
    }
}

impl Value {
    /// One of unknown size, which says nothing about any variable's.
    pub fn opaque() -> Value {
        Value::Open(Open { opaque: true, ..Open::default() })
    }

    pub fn open_variable(index: usize) -> Value {
        Value::Open(Open { ties: vec![index], ..Open::default() })
    }

    pub fn is_constant(&self) -> bool {
        match self {
            Value::Array(array) => array.is_constant(),
            Value::List(items) => items.iter().all(Array::is_constant),
            Value::Open(_) | Value::Inverse(_) => false,
        }
    }

    pub fn is_open(&self) -> bool {
        matches!(self, Value::Open(_))
    }

    pub fn shape(&self) -> Option<Shape> {
        match self {
            Value::Array(array) => Some(array.shape),
            Value::Open(open) => open.known,
            Value::List(_) | Value::Inverse(_) => None,
        }
    }

    /// Its shape in words.
    pub fn describe(&self) -> String {
        match self {
            Value::Array(array) if array.as_matrix().is_some_and(|(matrix, _)| matrix.is_sparse()) => {
                format!("{}, sparse", array.shape)
            }
            Value::List(items) if items.iter().all(|item| item.shape == items[0].shape) && !items.is_empty() => {
                format!("a list of {}, each {}", items.len(), items[0].shape)
            }
            Value::List(items) => format!("a list of {} matrices", items.len()),
            Value::Inverse(_) => "an inverse".to_string(),
            _ => self.shape().map_or("of unknown size".to_string(), |shape| shape.to_string()),
        }
    }
}
