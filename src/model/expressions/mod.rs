//! From an expression to its value.

pub(super) mod arithmetic;
pub(super) mod evaluate;
pub(super) mod indexing;
pub(super) mod literals;
pub(super) mod product;
pub(super) mod scope;
pub(super) mod stop;
pub(super) mod value;
