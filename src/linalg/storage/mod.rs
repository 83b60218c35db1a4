//! Constant matrices, in each way that they are stored.

pub(super) mod dense;
pub(super) mod facts;
pub(super) mod matrix;
pub mod offsets;
pub(super) mod operations;
pub(super) mod sparse;
pub mod stack;
pub(super) mod symmetric;
