//! Binders, constraints and inner problems.

pub(super) mod constraints;
pub(super) mod draft;
pub(super) mod for_all;
pub(super) mod inner;
pub(super) mod sets;
