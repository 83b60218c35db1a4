//! Files to arrays.

mod binary;
pub mod conic;
mod entries;
mod error;
mod format;
mod input;
mod json;
mod market;
mod matlab;
pub mod mps;
mod numpy;
mod parts;
mod size;
mod sparse;
pub mod split;
mod table;
#[cfg(test)]
mod tests;
mod text;

pub use error::{DataError, TextError};
pub use numpy::write_npz;
pub use parts::{files_of, would_match};
pub use table::write_csv;
pub use text::read_text;

use crate::linalg::{Dense, Matrix};
use error::Result;
use std::io;
use std::path::Path;
use std::sync::Arc;

/// A named value from a data file or from the caller.
#[derive(Clone, Debug)]
pub enum Array {
    Scalar(f64),
    Vector(std::sync::Arc<Vec<f64>>),
    Matrix(Matrix),
    /// A 3-D array cut along its first axis, or a cell array. Only cells may differ in shape.
    List(Vec<Matrix>),
}

impl Array {
    /// Whether the two share their entries, or are the same number or vector.
    pub fn is_same(&self, other: &Array) -> bool {
        match (self, other) {
            (Array::Scalar(own), Array::Scalar(other)) => own == other,
            (Array::Vector(own), Array::Vector(other)) => Arc::ptr_eq(own, other) || own == other,
            (Array::Matrix(own), Array::Matrix(other)) => own.identity() == other.identity(),
            (Array::List(own), Array::List(other)) => {
                own.iter().map(Matrix::identity).eq(other.iter().map(Matrix::identity))
            }
            _ => false,
        }
    }

    /// From no, one or two axes and the values row by row.
    fn shaped(shape: &[usize], values: Vec<f64>) -> Array {
        match *shape {
            [] => Array::Scalar(values[0]),
            [rows, cols] => Array::Matrix(Dense::new(rows, cols, values).into()),
            _ => Array::Vector(Arc::new(values)),
        }
    }

    /// For formats that have no vectors: one row or one column is a vector, and 1 by 1 is a scalar.
    fn squeezed(matrix: Matrix) -> Array {
        match matrix.shape() {
            (1, 1) => Array::Scalar(matrix.get(0, 0)),
            (1, _) | (_, 1) => Array::Vector(matrix.to_dense().values),
            _ => Array::Matrix(matrix),
        }
    }

    /// The shape, and the values row by row, as solution files hold them.
    fn flattened(&self) -> io::Result<(Vec<usize>, Arc<Vec<f64>>)> {
        match self {
            Array::Scalar(value) => Ok((vec![], Arc::new(vec![*value]))),
            Array::Vector(values) => Ok((vec![values.len()], values.clone())),
            Array::Matrix(matrix) => Ok((vec![matrix.shape().0, matrix.shape().1], matrix.to_dense().values)),
            Array::List(_) => Err(io::Error::new(io::ErrorKind::InvalidInput, "a list of matrices cannot be written")),
        }
    }
}

/// What [`load`] found.
#[derive(Clone, Debug)]
pub struct Loaded {
    /// One result for each name, in order.
    pub arrays: Vec<Result<Array>>,
    /// Whatever was dropped or assumed.
    pub notes: Vec<String>,
}

/// An open file of any format.
trait Source {
    fn names(&self) -> Vec<String>;

    /// Tells a table that other files hold its other rows. Gives its header, and nothing for any other format.
    fn become_part_of_table(&mut self) -> Option<Vec<String>> {
        None
    }

    /// The array that `name` stands for, if any. A `lone` name is the only one asked of this file.
    fn read(&mut self, name: &str, lone: bool, notes: &mut Vec<String>) -> Option<Result<Array>>;
}

/// A file of one array and no names, which is read only if a lone name asks for it.
struct Unnamed<F>(F);

impl<F: FnMut(&mut Vec<String>) -> Result<Array>> Source for Unnamed<F> {
    fn names(&self) -> Vec<String> {
        Vec::new()
    }

    fn read(&mut self, _: &str, lone: bool, notes: &mut Vec<String>) -> Option<Result<Array>> {
        lone.then(|| self.0(notes))
    }
}

/// What solution files put before the label of a constraint.
const DUAL_PREFIX: &str = "dual.";

/// Reads the named arrays of a file, or of a pattern of part files. A fault in one array does not spoil the others.
pub fn load(path: &Path, names: &[&str]) -> Result<Loaded> {
    load_some(path, names, names.len() == 1)
}

/// The same for some of the names that a statement asks for. A name `is_lone` if it is the only one of its statement,
/// and so may stand for a whole table or for an array without a name.
fn load_some(path: &Path, names: &[&str], is_lone: bool) -> Result<Loaded> {
    let loaded = match parts::is_pattern(path) {
        true => parts::load(path, names, is_lone)?,
        false => read_from(&mut *open(path)?, path, names, is_lone),
    };
    Ok(Loaded { notes: placed(path, &loaded.notes), ..loaded })
}

fn open(path: &Path) -> Result<Box<dyn Source>> {
    format::open(path).map_err(|error| error.within(path.display()))
}

fn placed(path: &Path, notes: &[String]) -> Vec<String> {
    let mut seen = rustc_hash::FxHashSet::default();
    notes.iter().filter(|note| seen.insert(*note)).map(|note| format!("{}: {note}", path.display())).collect()
}

/// The notes do not name the file yet.
fn read_from(source: &mut dyn Source, path: &Path, names: &[&str], is_lone: bool) -> Loaded {
    let mut notes = Vec::new();
    let read = |name: &&str| {
        source
            .read(name, is_lone, &mut notes)
            .or_else(|| source.read(&format!("{DUAL_PREFIX}{name}"), false, &mut notes))
            .unwrap_or_else(|| Err(DataError::missing(name, &source.names())))
            .map_err(|error| error.within(path.display()))
    };
    let arrays = names.iter().map(read).collect();
    Loaded { arrays, notes }
}

/// The names of the arrays in a file; none if it stores no names.
pub fn names(path: &Path) -> Result<Vec<String>> {
    open(path).map(|source| source.names())
}
