//! Sums over the rows of spread matrices, as one operation. Each rank computes the terms of its own rows, so that only
//! the short argument and the sums pass between them.

use crate::linalg::wide::Wide;
use crate::linalg::{Budget, TooLarge, Triplets, Weighting};
use serde::{Deserialize, Serialize};
use std::hash::{Hash, Hasher};
use std::sync::Arc;

/// What can be asked at a point. Second derivatives are those of the sums weighted by the seeds.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub enum Question {
    Values,
    /// Of the sums weighted by the seeds.
    Gradient,
    /// The Jacobian times a vector, and its transpose.
    Tangent(Weighting),
    Cotangent(Weighting),
    /// The Hessian times a vector.
    Bend(Weighting),
    /// What the second derivatives add to the sizes of the gradient's terms.
    BendTerms,
    /// The magnitudes of the Hessian's diagonal.
    Curvatures,
}

/// Where a question is asked: at an argument, and with a weight for each sum.
#[derive(Clone, Copy)]
pub struct At<'a> {
    pub argument: &'a [f64],
    pub seeds: &'a [f64],
}

/// What one pass over all the rows takes.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Cost {
    /// In sparse multiply-adds.
    pub work: f64,
    /// The entries of matrices that it reads.
    pub data: f64,
}

pub trait OnRanks: std::fmt::Debug + Send + Sync {
    /// Adds the answer to `out`. A question that takes no `vector` gets an empty one.
    fn add(&self, question: Question, at: At, vector: &[f64], out: &mut [f64]);

    /// The sums in wide arithmetic, or with `seeds` their gradient.
    fn precisely(&self, argument: &[Wide], seeds: Option<&[Wide]>) -> Vec<Wide>;

    /// The lower triangle of the Hessian. A place may come more than once.
    fn hessian(&self, at: At, budget: &mut Budget) -> Result<Triplets, TooLarge>;

    fn cost(&self) -> Cost;
}

/// Compared by identity.
#[derive(Clone, Debug)]
pub struct RowSums(pub Arc<dyn OnRanks>);

impl PartialEq for RowSums {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }
}

impl Eq for RowSums {}

impl Hash for RowSums {
    fn hash<H: Hasher>(&self, state: &mut H) {
        Arc::as_ptr(&self.0).addr().hash(state);
    }
}
