//! What the tests make of a point, and which of two answers is the better.

use super::evaluation::Evaluation;
use super::residuals::Residuals;

/// An answer is polished until a natural step from it is at most this many tolerances long.
const LOOSENESS: f64 = 30.0;
/// Estimates of the error are rough, so only one that is this fraction of another is the better.
const CLEARLY_LESS: f64 = 0.1;

/// What an estimate of the objective's error rests on, from the weakest to the strongest.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Evidence {
    /// A Newton step that was cut short found nothing better.
    PartialStep,
    /// A full Newton step found nothing better.
    FullStep,
    /// The linearisation bounds it.
    Bound,
}

/// An estimate of the objective's error, and what it rests on.
#[derive(Clone, Copy, Debug)]
pub struct Support {
    pub objective_error: f64,
    pub evidence: Evidence,
    /// A factorisation has shown that the face has no nearly flat direction.
    pub is_regular: bool,
}

/// A point that has passed all the tests.
#[derive(Clone, Debug)]
pub struct Confirmed {
    pub at: Evaluation,
    pub residuals: Residuals,
    pub objective_error: f64,
    pub evidence: Evidence,
    /// Whether further steps could do nothing for a part of the model that is far smaller than the rest.
    pub is_exhausted: bool,
    /// See [`super::residuals::looseness`].
    pub(super) looseness: f64,
}

/// Why a point is no answer.
#[derive(Clone, Debug)]
pub struct Doubt {
    /// Infinite if nothing limits it.
    pub objective_error: f64,
    /// A direction along which the model is flat, as far as the arithmetic can tell, and yet has a slope.
    pub flat: Option<Vec<f64>>,
}

impl Doubt {
    pub const TOTAL: Doubt = Doubt { objective_error: f64::INFINITY, flat: None };
}

impl Confirmed {
    /// A point at which one player's answer is exact, so that polishing would gain nothing.
    pub fn exact(at: Evaluation, residuals: Residuals, Support { objective_error, evidence, .. }: Support) -> Self {
        Confirmed { at, residuals, objective_error, evidence, is_exhausted: true, looseness: 0.0 }
    }

    /// Whether the variables are as accurate as the objective, so that polishing would gain nothing.
    pub fn is_tight(&self, tolerance: f64) -> bool {
        self.looseness <= LOOSENESS * tolerance
    }
}

/// Of two answers, the one whose variables are more accurate. The stronger evidence then holds for both.
pub fn better(old: Option<Confirmed>, new: Option<Confirmed>) -> Option<Confirmed> {
    match (old, new) {
        (Some(old), Some(new)) => {
            let evidence = old.evidence.max(new.evidence);
            let is_newer_better = new.looseness.max(new.residuals.gap) <= old.looseness.max(old.residuals.gap)
                || new.objective_error <= CLEARLY_LESS * old.objective_error;
            Some(Confirmed { evidence, ..if is_newer_better { new } else { old } })
        }
        (old, new) => old.or(new),
    }
}
