//! What the user has chosen.

use crate::solver::stages::published::Published;

/// Which stages a solve uses.
#[derive(Clone, Debug)]
pub enum Plan {
    /// Whichever suit the problem.
    Auto,
    /// PDAce with scaling, a line search and restarts. With a strong convexity `mu`, β grows as in aPDAce.
    Adaptive {
        mu: f64,
    },
    Published(Published),
}
