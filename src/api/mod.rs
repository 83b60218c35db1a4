//! The public interface.

mod by_hand;
mod error;
mod model;
mod solution;

pub use by_hand::{Region, SaddleProblem, solve_problem};
pub use error::{Diagnostic, Error, Place};
pub use model::{Data, Model, Program};
pub use solution::Solution;

use crate::pipeline::{self, Failure};
use std::time::Duration;

/// How to solve. The defaults are those of the command line.
#[derive(Clone, Debug, Default)]
pub struct Options {
    inner: pipeline::Options,
    method: Option<String>,
    threads: Option<usize>,
}

impl Options {
    /// The relative residuals, and error in the objective, to reach.
    pub fn tolerance(mut self, tolerance: f64) -> Self {
        self.inner.tolerance = tolerance;
        self
    }

    /// The most iterations to take.
    pub fn max_iterations(mut self, count: usize) -> Self {
        self.inner.max_iterations = count;
        self
    }

    /// The most time to take.
    pub fn time_limit(mut self, limit: Duration) -> Self {
        self.inner.time_limit = Some(limit);
        self
    }

    /// Whether the Newton finish may run.
    pub fn newton(mut self, allowed: bool) -> Self {
        self.inner.newton = allowed;
        self
    }

    /// A method as `--method` names it, such as `pdace:tau=0.01,sigma=0.02`.
    pub fn method(mut self, method: &str) -> Self {
        self.method = Some(method.to_string());
        self
    }

    /// The number of threads to use.
    pub fn threads(mut self, count: usize) -> Self {
        self.threads = Some(count.max(1));
        self
    }

    fn checked(&self) -> Result<pipeline::Options, Failure> {
        self.inner.clone().with_method(self.method.as_deref().unwrap_or("auto"))
    }
}
