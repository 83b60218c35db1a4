//! Firm limits on input. Each is checked before the time or memory is spent; `docs/limits.md` lists them.

/// Brackets, norms and prefix or postfix operators inside one another.
pub const NESTING: usize = 200;
/// Bytes that one compressed file or archive member may expand to.
pub const DECOMPRESSED_BYTES: u64 = 2_000_000_000;
/// Bytes of a model in the language.
pub const MODEL_BYTES: usize = 64_000_000;
/// Bytes of an MPS, SDPA or CBF file. Places in a text are numbered in 32 bits.
pub const SOLVER_FILE_BYTES: usize = 2_000_000_000;
/// Operations evaluated inside functions and inside loops that cannot be batched.
pub const EXPANSION_STEPS: usize = 2_000_000;
/// Entries that those operations compute.
pub const EXPANSION_ENTRIES: usize = 600_000_000;
/// Operations inside one another, counted through names and functions.
pub const EXPANSION_DEPTH: usize = 4000;
/// Multiplications in one product of constant matrices, or in one `randorth`.
pub const PRODUCT_WORK: f64 = 2e11;

/// Entries are numbered in 32 bits, and the engine joins two arrays in one vector.
const LONGEST_ARRAY: usize = 2_000_000_000;

/// The limits on size grow with the ranks of a run under MPI.
fn for_each_rank(limit: usize) -> usize {
    limit.saturating_mul(crate::ranks::world().map_or(1, |world| world.count()))
}

/// Entries of one dense array, and stored entries of one sparse matrix.
pub fn array_entries() -> usize {
    for_each_rank(250_000_000).min(LONGEST_ARRAY)
}

/// Entries of all the variables of a model, and the longest side of a sparse matrix.
pub fn dimension() -> usize {
    for_each_rank(20_000_000).min(LONGEST_ARRAY)
}

/// Entries of one array that a model computes.
pub fn computed_entries() -> usize {
    for_each_rank(100_000_000).min(LONGEST_ARRAY)
}

/// Entries of all the arrays that depend on the variables.
pub fn graph_entries() -> usize {
    for_each_rank(300_000_000)
}

/// Entries of the constant arrays that a model computes and that are in memory at one time.
pub fn held_entries() -> usize {
    for_each_rank(250_000_000)
}
