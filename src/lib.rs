//! A compiler and solver for convex-concave saddle point problems.

mod data;
mod diagnostic;
mod limits;
mod linalg;
mod syntax;
mod atoms;
mod graph;
mod model;
mod prox;
mod tape;
mod analysis;
mod lower;
mod number;
mod presolve;
mod solver;
#[doc(hidden)]
pub mod cli;
mod pipeline;
mod report;
