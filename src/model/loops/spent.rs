//! How far a model has expanded so far.

/// Work counted against the limits.
#[derive(Default)]
pub struct Spent {
    pub depth: usize,
    /// The number of function calls and unrolled loops that are under way.
    pub expanding: usize,
    pub steps: usize,
    pub entries: usize,
    /// The large constant arrays that were made, with their lengths.
    pub held: Vec<(std::sync::Weak<Vec<f64>>, usize)>,
    /// By the address of a spread array's origin: the entries that have been brought to the first rank.
    pub copied: rustc_hash::FxHashMap<usize, usize>,
    pub exhausted: bool,
}
