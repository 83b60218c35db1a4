//! What a run is asked to do, and the ways in which it can end.

use super::memory::Memory;
use super::methods::catalogue::Published;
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
    /// The start is an earlier solution.
    pub is_warm: bool,
    pub memory: Memory,
    /// The memory that is left for a Newton finish.
    pub spare_bytes: f64,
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
    /// Whichever stages suit the problem.
    Auto,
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
    /// The solution has a certificate.
    NoSolution,
    IterationLimit,
    TimeLimit,
    Diverged,
    Stalled,
    Interrupted,
    /// The observer asked for it.
    Stopped,
}
