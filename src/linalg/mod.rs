//! Matrices and the kernels on them. Every sum has a fixed order, so results repeat bit for bit.

mod dense;
mod matrix;
mod simd;
mod sparse;
mod symmetric;
pub mod vector;

pub use dense::Dense;
pub use matrix::Matrix;
pub use simd::vectorised;
pub use sparse::Csr;
pub use symmetric::Symmetric;

/// The number of matrix entries from which a product is worth handing to a second thread.
pub const PARALLEL_WORK: usize = 200_000;
