//! A compiler and solver for convex-concave saddle point problems.
//!
//! Write the problem as it stands on paper, and solve it with nothing to tune:
//!
//! ```
//! use pdace::nalgebra::dmatrix;
//! use pdace::{Model, Options, Status};
//!
//! let payoff = dmatrix![1.0, 2.0; 3.0, 1.0];
//! let model = Model::from_text("data C \n min x in simplex max y in simplex: x'Cy").bind("C", &payoff);
//! let solution = model.compile()?.solve(&Options::default())?;
//!
//! assert_eq!(solution.status, Status::Optimal);
//! assert!((solution.objective - 5.0 / 3.0).abs() < 1e-7);
//! # Ok::<(), pdace::Error>(())
//! ```
//!
//! To give the engine derivatives of your own, implement [`SaddleProblem`] and call [`solve_problem`].

#![deny(unsafe_code)]
#![warn(missing_docs)]

mod analysis;
mod api;
mod atoms;
mod cli;
mod data;
mod diagnostic;
mod graph;
mod limits;
mod linalg;
mod lower;
mod lsp;
mod model;
mod number;
mod opinion;
mod pipeline;
mod presolve;
mod prox;
#[cfg(feature = "python")]
mod python;
mod ranks;
mod reformulate;
mod report;
mod sensitivity;
mod solver;
mod study;
mod syntax;
mod tape;
#[cfg(test)]
mod tests;

pub use api::{
    Data, Diagnostic, Error, Model, Options, Place, Program, Region, SaddleProblem, Solution, solve_problem,
};
pub use diagnostic::Severity;
/// The version of nalgebra that the interface uses.
pub use nalgebra;
pub use pipeline::Status;
pub use solver::{Evidence, Residuals};

/// The `pdace` command, for the binary alone.
#[doc(hidden)]
pub use cli::main;
