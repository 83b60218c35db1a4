//! What becomes of inner problems.

pub(super) mod placing;
pub(super) mod pricing;
pub(super) mod support;
