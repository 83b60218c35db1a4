//! How a solve is run, whatever asks for it.

use super::{Failure, MethodSpec};
use crate::solver::{Memory, Plan, Settings};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::{Duration, Instant};

#[derive(Clone, Debug)]
pub struct Options {
    pub tolerance: f64,
    pub max_iterations: usize,
    pub time_limit: Option<Duration>,
    /// When the clock of the time limit started, if several runs share it.
    pub began: Option<Instant>,
    pub newton: bool,
    pub method: MethodSpec,
    /// Set from another thread to end the run at its best point.
    pub interrupt: Option<Arc<AtomicBool>>,
}

impl Default for Options {
    fn default() -> Self {
        Options {
            tolerance: 1e-8,
            max_iterations: 200_000,
            time_limit: None,
            began: None,
            newton: true,
            method: MethodSpec::default(),
            interrupt: None,
        }
    }
}

impl Options {
    /// Checks options that came from a program, and gives them the method that a text names.
    pub fn with_method(self, method: &str) -> Result<Options, Failure> {
        if !(self.tolerance > 0.0 && self.tolerance.is_finite()) {
            return Err(Failure::plain(
                format!("the tolerance must be positive, not {}", self.tolerance),
                "the default is 1e-8",
            ));
        }
        let method = method.parse().and_then(|spec: MethodSpec| spec.validate().map(|()| spec));
        Ok(Options {
            method: method
                .map_err(|message| Failure::plain(message, "a method is written as in `pdace:tau=0.01,sigma=0.02`"))?,
            ..self
        })
    }

    pub(super) fn with_clock_started(&self) -> Options {
        Options { began: self.began.or(Some(Instant::now())), ..self.clone() }
    }

    /// The clock of the time limit starts now, unless it has started.
    pub fn settings(&self, plan: Plan, convex: bool) -> Settings {
        let (deadline, interrupt) = (
            self.time_limit.and_then(|limit| self.began.unwrap_or_else(Instant::now).checked_add(limit)),
            self.interrupt.clone(),
        );
        Settings {
            tolerance: self.tolerance,
            max_iterations: self.max_iterations,
            deadline,
            interrupt,
            newton: self.newton,
            convex,
            is_warm: false,
            memory: Memory::default(),
            spare_bytes: f64::INFINITY,
            plan,
        }
    }
}
