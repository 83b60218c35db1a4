//! What can be known of a graph without solving: ranges, curvature and Lipschitz constants.

mod blame;
mod convexity;
mod curvature;
mod domains;
mod known;
pub mod lipschitz;
mod psd_valued;
mod ranges;
mod together;
mod univariate;
mod witness;

pub use convexity::{Convexity, check_convexity, curvature_of, holds_convex_set, is_proved};
pub use curvature::{Curvature, Curvatures};
pub use domains::{Guard, guards, guards_of};
pub use ranges::Ranges;
