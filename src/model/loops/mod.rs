//! Loops, their filters, and the limits on how far they may expand.

pub(super) mod batch;
pub(super) mod conditions;
pub(super) mod expansion;
pub(super) mod generators;
pub(super) mod spent;
pub(super) mod two_passes;
