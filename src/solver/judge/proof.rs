//! What the judge makes of a point. Only this module's parent can build a [`Proof`].

use super::residuals::Assessment;
use super::sizes::Sizes;
use crate::solver::problem::Evaluation;

/// What a claim rests on.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Evidence {
    /// By convexity, no player can gain more than the tolerance anywhere in that player's set.
    Bound,
    /// A Newton step, solved in full, gains less than the tolerance.
    NewtonStep,
    /// The same from a point inside curved cones, which resist the step as a barrier would.
    BarrierStep,
    /// A weighted sum of the constraints cannot be met, or a ray gains at a constant rate.
    LinearCertificate,
    /// The objective's leading term along a ray falls without limit.
    Growth,
}

impl Evidence {
    /// The name that the command line prints, such as `newton-step`.
    pub fn name(self) -> &'static str {
        match self {
            Evidence::Bound => "bound",
            Evidence::NewtonStep => "newton-step",
            Evidence::BarrierStep => "barrier-step",
            Evidence::LinearCertificate => "linear-certificate",
            Evidence::Growth => "growth",
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Proof(pub(super) Evidence);

impl Proof {
    pub fn evidence(self) -> Evidence {
        self.0
    }
}

/// A direction in which one player gains without limit, whatever the other does.
#[derive(Clone, Debug)]
pub struct Ray {
    pub proof: Proof,
    pub direction: Vec<f64>,
    /// The gradient that it gives the other player.
    pub slope: Vec<f64>,
}

/// Why a Newton step has shown nothing.
#[derive(Clone, Debug, PartialEq)]
pub enum Obstacle {
    /// No step removes the residual along this direction, so the optimum may be far along it, or there is none.
    Flat(Vec<f64>),
    /// The allowance or a limit ended the solve.
    CutShort,
    /// The slopes did not change as the Hessian said, as near the cusp of `|t|^1.5`.
    Misleading,
}

pub struct Verdict {
    /// Absent if the point is refused.
    pub proof: Option<Proof>,
    pub assessment: Assessment,
    /// Infinite if nothing limits it.
    pub objective_error: f64,
    /// See [`super::residuals::looseness`].
    pub looseness: f64,
    pub obstacle: Option<Obstacle>,
    /// Where the Newton steps ended, if any were taken. It is often a better point.
    pub next: Option<Evaluation>,
    /// Those that the point was measured against, if they were found for the whole problem.
    pub sizes: Option<Sizes>,
}

impl Verdict {
    pub(super) fn refusal(assessment: Assessment) -> Verdict {
        Verdict {
            proof: None,
            assessment,
            objective_error: f64::INFINITY,
            looseness: 0.0,
            obstacle: None,
            next: None,
            sizes: None,
        }
    }
}
