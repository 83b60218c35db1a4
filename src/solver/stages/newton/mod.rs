//! The Newton finish: a proximal method of multipliers whose Newton steps follow a barrier path, jointly in x and y.
//!
//! Each step solves one quasi-definite [system] with the saddle function's Hessian. Bounds and cones add their barriers'
//! Hessians to its diagonal blocks, and the proximal term keeps it solvable when constraints repeat or curvature
//! vanishes. `docs/newton.md` has the system in formulas.

mod assembly;
mod cones;
mod direction;
mod finish;
mod form;
mod path;
mod plan;
mod point;
mod search;
mod start;
mod step;
mod system;
mod tactics;
#[cfg(test)]
mod tests;
mod wide_system;

pub use path::{Outcome, finish};
pub use plan::{FinishPlan, Means};
pub use tactics::{Arithmetic, Origin, TACTICS};
