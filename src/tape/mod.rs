//! Automatic differentiation: a part of the graph as a program with its own buffers.

mod expansion;
mod hessian;
mod jacobian;
mod layout;
mod lifted;
mod local;
mod magnitudes;
mod parts;
mod precise;
mod program;
mod row_pass;
pub mod row_sums;

pub use expansion::Expansion;
pub use hessian::add_forms;
pub use jacobian::AffineJacobians;
pub use layout::{Given, Layout};
pub use precise::evaluate_precisely;
pub use program::{Tape, evaluate};
pub use row_pass::RowPass;
