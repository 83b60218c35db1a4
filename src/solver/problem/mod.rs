//! What the engine asks of `min x max y: f(x) + h(x) + Φ(x, y) - k(y) - H*(y)`.
//!
//! An *image* is x followed by affine functions of x that are costly to compute. Since they are affine, a weighted
//! mean of images is the image of that mean, and needs no pass over the data.

mod closed_form;
mod evaluation;
mod interface;
mod iterate;
mod rest;
pub mod scaling;
mod structure;
mod subproblem;

pub use closed_form::ClosedForm;
pub use evaluation::Evaluation;
pub use interface::{Audit, EntrywiseCoupling, Problem, SeparableTerms, Violation};
pub use iterate::{Gradients, Iterate};
pub use rest::{can_rest, entries_in_play, find_violations};
pub use structure::{PlayerId, Structure};
pub use subproblem::{Embedding, MOST_SHARE, Subproblem, share_of_data};
