//! Matrices and the kernels on them. Every sum has a fixed order, so results repeat bit for bit.

mod algebra;
pub mod bands;
pub mod condensed;
pub mod decompositions;
pub mod elementary;
pub mod factored;
pub mod krylov;
mod outer_products;
pub mod packed;
pub mod products;
pub mod random;
mod simd;
pub mod spread;
pub mod storage;
#[cfg(test)]
mod tests;
pub mod vector;
mod weighting;
pub mod wide;

pub use algebra::{Budget, TooLarge, Triplets};
pub use simd::vectorised;
pub use storage::dense::Dense;
pub use storage::matrix::Matrix;
pub use storage::sparse::Csr;
pub use storage::symmetric::Symmetric;
pub use weighting::Weighting;

/// The number of matrix entries from which a product is worth handing to a second thread.
pub const PARALLEL_WORK: usize = 200_000;
/// Work is counted in multiply-adds of a pass over a sparse matrix. One in a pass over a dense matrix costs this much.
pub const PASS_RATE: f64 = 0.25;
/// A multiply-add in a product of dense matrices costs this much.
pub const DENSE_RATE: f64 = 0.04;
/// The relative error that rounding the data, and adding it up, leaves in a sum of terms.
pub const ROUNDING: f64 = 8.0 * f64::EPSILON;

/// Asked between the blocks of a long computation, which is given up once it says no.
pub type GoOn<'a> = &'a (dyn Fn() -> bool + Sync);
