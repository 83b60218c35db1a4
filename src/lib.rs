//! A compiler and solver for convex-concave saddle point problems.

mod data;
mod diagnostic;
mod limits;
mod linalg;
mod syntax;
