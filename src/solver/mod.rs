//! The engine: a [`Problem`] to a [`Solution`]. It knows nothing of the language, files or the terminal.
//!
//! The [`stages`] propose points, in the order that the [`policy`] chooses. A [`run`] counts their work against the
//! user's [`limits`], keeps the best point, and puts the promising ones to the [`judge`], which alone can make a claim.

mod face;
mod judge;
mod limits;
mod linearised;
mod policy;
mod problem;
mod run;
mod stages;

pub use face::Memory;
pub use judge::{Evidence, Residuals};
pub use limits::{Limit, Limits, ProgressDisplay};
pub use linearised::{Change, Linearised};
pub use policy::{LEAST_BYTES_PER_UNKNOWN, Plan, Shortcut, Strategy, bytes_needed};
pub use problem::{
    Audit, EntrywiseCoupling, Gradients, Iterate, PlayerId, Problem, SeparableTerms, Structure, Violation,
};
pub use run::{Ending, Observer, Settings, Snapshot, Solution, StageKind, StageRecord};
pub use stages::published;

use run::Run;

/// Solves from `start`, which holds x and then y and lies in their sets.
pub fn solve(
    problem: &mut dyn Problem,
    start: &[f64],
    plan: &Plan,
    settings: &Settings,
    observer: &mut dyn Observer,
) -> Solution {
    // The answer of a published method is one of its own iterates.
    let settings = &Settings { newton: settings.newton && !matches!(plan, Plan::Published(_)), ..settings.clone() };
    let mut run = Run::new(problem, start, settings, observer, policy::solve);
    let ending = match plan {
        Plan::Auto => policy::solve(&mut run, start),
        Plan::Adaptive { mu } => policy::solve_by_pdace(&mut run, start, *mu),
        Plan::Published(method) => published::solve(&mut run, start, method),
    };
    run.finish(ending)
}
