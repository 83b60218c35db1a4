//! Files to arrays.

use crate::linalg::Matrix;

/// A named value from a data file or from the caller.
#[derive(Clone, Debug)]
pub enum Array {
    Scalar(f64),
    Vector(std::sync::Arc<Vec<f64>>),
    Matrix(Matrix),
    /// A 3-D array cut along its first axis, or a cell array. Only cells may differ in shape.
    List(Vec<Matrix>),
}
