//! The constants that a node holds, in forms that can be compared and hashed, so that equal nodes are one node.

use crate::atoms::Exact;
use crate::linalg::Matrix;
use std::hash::{Hash, Hasher};
use std::sync::Arc;

/// Numbers compared by their bits.
#[derive(Clone, Debug)]
pub struct Numbers(pub Arc<Vec<f64>>);

impl PartialEq for Numbers {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0) || self.0.iter().map(|&v| Exact(v)).eq(other.0.iter().map(|&v| Exact(v)))
    }
}

impl Eq for Numbers {}

impl Hash for Numbers {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.0.iter().for_each(|&value| Exact(value).hash(state));
    }
}

/// Matrices of one shape, compared by identity.
#[derive(Clone, Debug)]
pub struct Matrices(pub Arc<[Matrix]>);

impl PartialEq for Matrices {
    fn eq(&self, other: &Self) -> bool {
        self.0.iter().map(Matrix::identity).eq(other.0.iter().map(Matrix::identity))
    }
}

impl Eq for Matrices {}

impl Hash for Matrices {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.0.iter().for_each(|matrix| matrix.identity().hash(state));
    }
}
