//! The user's limits on one solve. Every run within that solve holds a clone, and so draws on the same budget.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::time::{Duration, Instant};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Limit {
    Iterations,
    Time,
    Interrupt,
}

/// Shows how far a solve is. The text is made only if it will be shown.
#[derive(Clone)]
pub struct ProgressDisplay(pub Arc<ShowText>);
type ShowText = dyn Fn(&dyn Fn() -> String) + Send + Sync;

impl std::fmt::Debug for ProgressDisplay {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        out.write_str("ProgressDisplay")
    }
}

#[derive(Clone, Debug)]
pub struct Limits {
    began: Instant,
    time_limit: Option<Duration>,
    max_iterations: usize,
    interrupt: Option<Arc<AtomicBool>>,
    display: Option<ProgressDisplay>,
    spent: Arc<Spent>,
}

#[derive(Debug, Default)]
struct Spent {
    iterations: AtomicUsize,
    newton_steps: AtomicUsize,
}

impl Limits {
    /// The clock starts now.
    pub fn start(
        max_iterations: usize,
        time_limit: Option<Duration>,
        interrupt: Option<Arc<AtomicBool>>,
        display: Option<ProgressDisplay>,
    ) -> Limits {
        Limits { began: Instant::now(), time_limit, max_iterations, interrupt, display, spent: Arc::default() }
    }

    pub fn none() -> Limits {
        Limits::start(usize::MAX, None, None, None)
    }

    /// The same clock and interrupt, with a count of iterations of its own.
    pub fn with_own_iterations(&self, max_iterations: usize) -> Limits {
        Limits { max_iterations, spent: Arc::default(), ..self.clone() }
    }

    /// Whether the user or the clock has ended the solve. A long step asks this as it goes.
    pub fn cut_short(&self) -> Option<Limit> {
        if self.interrupt.as_ref().is_some_and(|flag| flag.load(Relaxed)) {
            return Some(Limit::Interrupt);
        }
        self.time_limit.is_some_and(|limit| self.began.elapsed() >= limit).then_some(Limit::Time)
    }

    /// The limit that forbids another iteration, if any.
    pub fn reached(&self) -> Option<Limit> {
        self.cut_short().or((self.iterations_left() == 0).then_some(Limit::Iterations))
    }

    pub fn iterations(&self) -> usize {
        self.spent.iterations.load(Relaxed)
    }

    pub fn iterations_left(&self) -> usize {
        self.max_iterations.saturating_sub(self.iterations())
    }

    pub(super) fn count_iteration(&self) {
        self.spent.iterations.fetch_add(1, Relaxed);
    }

    pub(super) fn count_newton_step(&self) {
        self.spent.newton_steps.fetch_add(1, Relaxed);
    }

    /// Tells the user how far the solve is, and what it is `doing`.
    pub(super) fn show(&self, doing: &dyn Fn() -> String) {
        let Some(ProgressDisplay(display)) = &self.display else { return };
        display(&|| {
            let newton = match self.spent.newton_steps.load(Relaxed) {
                0 => String::new(),
                steps => format!(", Newton step {steps}"),
            };
            format!("iteration {}{newton}, {}, {:.1} s", self.iterations(), doing(), self.began.elapsed().as_secs_f64())
        });
    }
}
