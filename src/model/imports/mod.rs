//! Other solvers' files as models.

pub(super) mod conic;
pub(super) mod mps;
