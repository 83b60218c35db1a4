//! The result of a solve.

use crate::lower::Named;
use crate::pipeline::Status;
use crate::solver::{self, Evidence, Residuals};
use nalgebra::DMatrix;

/// The best point of a solve. A scalar comes as a 1 by 1 matrix, and a vector as one column.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Solution {
    /// How the solve ended.
    pub status: Status,
    /// The objective at the point, or NaN for a model that is infeasible or unbounded.
    pub objective: f64,
    /// An estimate of how far the objective is from the optimum. It is infinite where there is none.
    pub objective_error: f64,
    /// What the claim rests on, for a solve that is optimal, stationary, infeasible or unbounded.
    pub evidence: Option<Evidence>,
    /// Why a solve that stalled or diverged probably did so, in the model's names.
    pub cause: Option<String>,
    /// How far the point is from a saddle point.
    pub residuals: Residuals,
    /// The number of first-order iterations.
    pub iterations: usize,
    /// The number of steps of the Newton finish.
    pub newton_steps: usize,
    /// The variables, the duals, the reports and the inner variables.
    values: [Vec<Named>; 4],
}

impl Solution {
    pub(super) fn new(status: Status, objective: f64, run: &solver::Solution, values: [Vec<Named>; 4]) -> Self {
        Solution {
            status,
            objective,
            objective_error: run.objective_error,
            evidence: run.ending.proof().map(|proof| proof.evidence()),
            cause: None,
            residuals: run.residuals,
            iterations: run.iterations,
            newton_steps: run.newton_steps,
            values,
        }
    }

    fn find(&self, group: usize, name: &str) -> Option<DMatrix<f64>> {
        let (_, shape, entries) = self.values[group].iter().find(|named| named.0 == name)?;
        Some(DMatrix::from_row_slice(shape.sides().0, shape.sides().1, entries))
    }

    /// The value of a variable.
    pub fn variable(&self, name: &str) -> Option<DMatrix<f64>> {
        self.find(0, name)
    }

    /// The multiplier of a labelled constraint.
    pub fn dual(&self, label: &str) -> Option<DMatrix<f64>> {
        self.find(1, label)
    }

    /// The value of a `report`.
    pub fn report(&self, name: &str) -> Option<DMatrix<f64>> {
        self.find(2, name)
    }

    /// The best choice of a variable of an inner problem or of a `for all`, with a row for each copy of it.
    pub fn inner(&self, name: &str) -> Option<DMatrix<f64>> {
        self.find(3, name)
    }
}
