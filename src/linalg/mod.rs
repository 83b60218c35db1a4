//! Matrices and the kernels on them. Every sum has a fixed order, so results repeat bit for bit.

mod algebra;
mod dense;
pub mod elementary;
pub mod krylov;
pub mod ldl;
mod matrix;
pub mod offsets;
pub mod packed;
pub mod random;
mod simd;
mod sparse;
pub mod spectrum;
mod symmetric;
#[cfg(test)]
mod tests;
pub mod vector;
pub mod wide;

pub use algebra::{Budget, TooLarge, Triplets};
pub use dense::Dense;
pub use matrix::Matrix;
pub use simd::vectorised;
pub use sparse::Csr;
pub use symmetric::Symmetric;

/// The number of matrix entries from which a product is worth handing to a second thread.
pub const PARALLEL_WORK: usize = 200_000;
/// The relative error that rounding the data, and adding it up, leaves in a sum of terms.
pub const ROUNDING: f64 = 8.0 * f64::EPSILON;
