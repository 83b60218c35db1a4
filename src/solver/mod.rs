//! The engine: a [`Problem`] to a [`Solution`]. It knows nothing of the language, files or the terminal.

mod adaptive;
mod certificate;
mod driver;
mod handover;
pub mod methods;
mod newton;
mod problem;
mod scaling;
mod session;
mod verdict;

pub use certificate::Certificate;
pub use problem::{Audit, Gradients, Iterate, Problem, Structure, Violation};
pub use session::{Observer, Snapshot};
pub use verdict::Residuals;

use methods::Published;
use session::Session;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Instant;

#[derive(Clone, Debug)]
pub struct Settings {
    pub tolerance: f64,
    pub max_iterations: usize,
    pub deadline: Option<Instant>,
    pub interrupt: Option<Arc<AtomicBool>>,
    pub newton: bool,
    /// Convexity is proved, which certificates for nonlinear constraints rest on.
    pub convex: bool,
    pub plan: Plan,
}

impl Settings {
    /// Whether the user or the clock has ended the run.
    pub fn cut_short(&self) -> Option<Ending> {
        if self.interrupt.as_ref().is_some_and(|flag| flag.load(Ordering::Relaxed)) {
            return Some(Ending::Interrupted);
        }
        self.deadline.is_some_and(|deadline| Instant::now() >= deadline).then_some(Ending::TimeLimit)
    }
}

#[derive(Clone, Debug)]
pub enum Plan {
    /// PDAce with scaling, a line search and restarts. With a strong convexity `mu`, β grows as in aPDAce.
    Adaptive {
        mu: f64,
    },
    Published(Published),
}

/// How a run ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ending {
    Converged,
    /// The solution has a [`Certificate`].
    NoSolution,
    IterationLimit,
    TimeLimit,
    Diverged,
    Stalled,
    Interrupted,
    /// The observer asked for it.
    Stopped,
}

/// What one stage of a run did.
#[derive(Clone, Debug)]
pub struct Stage {
    pub name: &'static str,
    pub steps: usize,
    /// The best residual so far, when it ended.
    pub error: f64,
}

#[derive(Clone, Debug)]
pub struct Solution {
    pub ending: Ending,
    /// x, then y.
    pub point: Vec<f64>,
    /// What rounding left over of each entry, if the point was found in wide arithmetic.
    pub remainders: Vec<f64>,
    pub residuals: Residuals,
    /// An estimate of how far the objective is from the optimum. Infinite if there is none.
    pub objective_error: f64,
    /// What the tolerance on that error is relative to.
    pub objective_size: f64,
    /// A direction in which the model was too flat to solve.
    pub flat: Option<Vec<f64>>,
    /// The size of a move that counts alike in each entry.
    pub units: Vec<f64>,
    pub certificate: Option<Certificate>,
    pub iterations: usize,
    pub newton_steps: usize,
    /// Passes over the data.
    pub passes: f64,
    /// Without the time that observing took.
    pub seconds: f64,
    pub accelerated: bool,
    pub stages: Vec<Stage>,
}

/// Solves from `start`, which holds x and then y and lies in their sets.
pub fn solve(problem: &mut dyn Problem, start: &[f64], settings: &Settings, observer: &mut dyn Observer) -> Solution {
    let mut session = Session::new(problem, start, settings, observer);
    let ending = match &settings.plan {
        Plan::Adaptive { mu } => driver::run(&mut session, start, *mu),
        Plan::Published(method) => methods::run(&mut session, start, method),
    };
    session.finish(ending)
}
