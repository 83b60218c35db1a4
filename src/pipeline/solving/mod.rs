//! From a compiled model to an answer that the model as written bears out.

pub(super) mod answer;
pub(super) mod cause;
pub(super) mod claim;
pub(super) mod inner;
pub(super) mod least_ratio;
pub(super) mod plan;
pub(super) mod reduced;
pub(super) mod restore;
