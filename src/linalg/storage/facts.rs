//! What is known of a matrix without reading its entries.

use serde::{Deserialize, Serialize};
use std::ops::Range;
use std::sync::OnceLock;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Storage {
    Dense,
    Sparse,
    Symmetric,
}

/// Whether a matrix is positive semidefinite, and whether it is negative semidefinite, once that has been asked.
pub(crate) type Proofs = [OnceLock<bool>; 2];

/// What the first rank knows of a piece.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Summary {
    pub rows: Range<usize>,
    pub stored: usize,
    pub(crate) cols: usize,
    pub(crate) storage: Storage,
    pub(crate) is_finite: bool,
}

/// The array of the model that a matrix comes from.
#[derive(Debug)]
pub struct Origin {
    /// What messages call it.
    pub name: String,
    pub is_list: bool,
    pub entries: usize,
}
