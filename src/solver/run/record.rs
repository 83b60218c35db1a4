//! What a run leaves behind.

use super::settings::Ending;
use crate::solver::face::Memory;
use crate::solver::judge::{Ray, Residuals};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum StageKind {
    Pdace,
    Apdace,
    AcceleratedGradient,
    QuasiNewton,
    WorkingSets,
    ActiveSet,
    Newton,
    Certificate,
    /// A method that runs as it was published.
    Published(&'static str),
}

impl StageKind {
    /// What the JSON calls it.
    pub fn name(self) -> &'static str {
        match self {
            StageKind::Pdace => "pdace",
            StageKind::Apdace => "apdace",
            StageKind::AcceleratedGradient => "accelerated-gradient",
            StageKind::QuasiNewton => "quasi-newton",
            StageKind::WorkingSets => "working-sets",
            StageKind::ActiveSet => "active-set",
            StageKind::Newton => "newton",
            StageKind::Certificate => "certificate",
            StageKind::Published(name) => name,
        }
    }
}

/// What one stage of a run did.
#[derive(Clone, Debug)]
pub struct StageRecord {
    pub kind: StageKind,
    pub steps: usize,
    /// The best residual so far, when it ended.
    pub error: f64,
}

#[derive(Clone, Debug)]
pub struct Certificate {
    /// Over x and y, and zero for the player who does not move along it.
    pub ray: Ray,
    pub units: Vec<f64>,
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
    pub memory: Memory,
    pub certificate: Option<Certificate>,
    pub iterations: usize,
    pub newton_steps: usize,
    /// Passes over the data.
    pub passes: f64,
    /// Without the time that observing took.
    pub seconds: f64,
    pub stages: Vec<StageRecord>,
}

impl Solution {
    /// Counts the work of a run that came before this one.
    pub fn add_earlier(&mut self, earlier: &Solution) {
        self.iterations += earlier.iterations;
        self.newton_steps += earlier.newton_steps;
        self.passes += earlier.passes;
        self.seconds += earlier.seconds;
        self.stages.splice(..0, earlier.stages.iter().cloned());
    }
}
