//! The engine: a [`Problem`] to a [`Solution`]. It knows nothing of the language, files or the terminal.

mod acceptance;
mod active_set;
mod adaptive;
mod certificate;
mod descent;
mod driver;
mod face;
mod handover;
mod linearised;
mod memory;
pub mod methods;
mod newton;
mod problem;
mod progress;
mod scaling;
mod session;
mod settings;
mod strategy;
mod verdict;
mod working_set;

pub use linearised::{Change, Linearised};
pub use memory::Memory;
pub use problem::{
    Audit, EntrywiseCoupling, Gradients, Iterate, PlayerId, Problem, SeparableTerms, Structure, Violation,
};
pub use session::{Observer, Snapshot, Solution, StageKind, StageRecord};
pub use settings::{Ending, Plan, Settings};
pub use strategy::{LEAST_BYTES_PER_UNKNOWN, Shortcut, Strategy, bytes_needed};
pub use verdict::Residuals;

use session::Session;

/// Solves from `start`, which holds x and then y and lies in their sets.
pub fn solve(problem: &mut dyn Problem, start: &[f64], settings: &Settings, observer: &mut dyn Observer) -> Solution {
    let mut session = Session::new(problem, start, settings, observer);
    let ending = match &settings.plan {
        Plan::Auto | Plan::Adaptive { .. } => driver::run(&mut session, start),
        Plan::Published(method) => methods::run(&mut session, start, method),
    };
    session.finish(ending)
}
