//! Factorisations, eigenvalues, and the tests of definiteness that rest on them.

pub mod cholesky;
pub mod definite;
pub mod eigen;
pub mod ldl;
pub mod leading;
pub(super) mod panels;
pub mod positive_part;
pub mod spectrum;
pub mod wide_ldl;
