//! The sizes that a model leaves out, found by passing over it until all are known.

pub(super) mod inference;
pub(super) mod open;
pub(super) mod passes;
pub(super) mod sizes;
