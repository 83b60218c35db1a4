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
