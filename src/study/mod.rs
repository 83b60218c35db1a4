//! Experiments on a model: the course of one run, methods side by side, and sweeps over steps or a parameter.

mod compare;
mod sweep;
mod trace;

pub use compare::{Comparison, Run, compare, quantiles};
pub use sweep::{ParameterRun, StepMap, sweep_parameter, sweep_steps};
pub use trace::{Rule, Sample, Tracer};

/// Told what a long experiment is doing. The text is made only if it is to be shown.
pub type Reporter<'a> = &'a (dyn Fn(&dyn Fn() -> String) + Sync);
