//! Firm limits on input. Each is checked before the time or memory is spent; `docs/limits.md` lists them.

/// Brackets, norms and prefix or postfix operators inside one another.
pub const NESTING: usize = 200;
/// Entries of one dense array, and stored entries of one sparse matrix.
pub const ARRAY_ENTRIES: usize = 250_000_000;
/// Entries of all the variables of a model, and the longest side of a sparse matrix.
pub const DIMENSION: usize = 20_000_000;
/// Bytes that one compressed file or archive member may expand to.
pub const DECOMPRESSED_BYTES: u64 = 2_000_000_000;
/// Bytes of a model file.
pub const MODEL_BYTES: usize = 64_000_000;
/// Entries of one array that a model computes.
pub const COMPUTED_ENTRIES: usize = 100_000_000;
/// Entries of all the arrays that depend on the variables.
pub const GRAPH_ENTRIES: usize = 300_000_000;
/// Operations evaluated inside functions and inside loops that cannot be batched.
pub const EXPANSION_STEPS: usize = 2_000_000;
/// Entries that those operations compute.
pub const EXPANSION_ENTRIES: usize = 600_000_000;
/// Entries of the constant arrays that a model computes and that are in memory at one time.
pub const HELD_ENTRIES: usize = 250_000_000;
/// Operations inside one another, counted through names and functions.
pub const EXPANSION_DEPTH: usize = 4000;
/// Multiplications in one product of constant matrices, or in one `randorth`.
pub const PRODUCT_WORK: f64 = 2e11;
