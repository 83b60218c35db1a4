//! Watching a run.

use super::record::Solution;
use crate::solver::judge::Residuals;
use crate::solver::problem::Problem;

/// A run's state, for an [`Observer`].
pub struct Snapshot<'a> {
    pub iterations: usize,
    pub newton_steps: usize,
    pub passes: f64,
    pub seconds: f64,
    /// x, then y.
    pub point: &'a [f64],
    /// The residuals and the saddle function's value, where they were computed.
    pub checked: Option<(Residuals, f64)>,
}

/// Its time and its passes over the data are not counted.
pub trait Observer: Send {
    /// Whether to be shown the iterates between checks too.
    fn sees_every_iterate(&self) -> bool {
        false
    }

    /// Returns true to stop the run.
    fn observe(&mut self, _problem: &mut dyn Problem, _snapshot: &Snapshot) -> bool {
        false
    }

    /// Asked after each check: whether to be given the run as it would be if it were interrupted there.
    fn wants_interim(&self) -> bool {
        false
    }

    fn take_interim(&mut self, _run: Solution) {}
}

impl Observer for () {}
