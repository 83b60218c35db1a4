//! What a product makes of a matrix's entries.

#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub enum Weighting {
    /// The ordinary product.
    Signed,
    /// Nothing cancels, which gives the size of a sum's terms.
    Absolute,
    /// Gives the diagonal of `Aᵀ D A` without forming that matrix.
    Squared,
}

impl Weighting {
    #[inline(always)]
    pub fn of(self, entry: f64) -> f64 {
        match self {
            Weighting::Signed => entry,
            Weighting::Absolute => entry.abs(),
            Weighting::Squared => entry * entry,
        }
    }
}
