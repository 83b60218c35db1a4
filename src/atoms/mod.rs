//! Each function's facts: value, derivatives, domain, and from these its range and curvature.

mod elementwise;
mod growth;
mod interval;
mod pair;
mod reduction;
mod scalar;
mod special;
mod spectral;

pub use elementwise::*;
pub use growth::Growth;
pub use interval::Interval;
pub use pair::Pair;
pub use reduction::{Bend, Reduction, contenders};
pub use scalar::{Atom, Domain, Function, Symbolic};

/// A number that can be part of a hashed key.
#[derive(Clone, Copy, Debug, serde::Serialize, serde::Deserialize)]
pub struct Exact(pub f64);

impl PartialEq for Exact {
    fn eq(&self, other: &Self) -> bool {
        self.0.to_bits() == other.0.to_bits()
    }
}

impl Eq for Exact {}

impl std::hash::Hash for Exact {
    fn hash<H: std::hash::Hasher>(&self, state: &mut H) {
        // Round numbers differ in their high bits alone, which a multiplicative hash does not spread.
        state.write_u64(self.0.to_bits() ^ (self.0.to_bits() >> 32));
    }
}
