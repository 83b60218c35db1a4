//! Building a program again, with new values or with a name as a variable.

pub(super) mod kept;
pub(super) mod opened;
pub(super) mod symbolic;
