//! What can be known of a graph without solving: ranges, curvature and Lipschitz constants.

mod blame;
mod convexity;
mod curvature;
mod divisors;
mod domains;
mod growth;
mod implied;
mod known;
pub mod lipschitz;
mod pinned;
mod psd_valued;
mod ranges;
mod together;
mod univariate;
mod witness;

pub use convexity::{Convexity, check_convexity, curvature_of, holds_convex_set, is_proved};
pub use curvature::{Curvature, Curvatures};
pub use divisors::divisors;
pub use domains::{Guard, guards, guards_of};
pub use growth::growth_along;
pub use pinned::{Condition, pinned_rows};
pub use ranges::Ranges;
