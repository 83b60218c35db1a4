//! Whether a point is an answer. Its [`residuals`] must be small, each beside its own entry's [`sizes`]. Then it
//! needs either a [`bound`] on the objective's error, or a [`last_step`] that fails to find a better point;
//! [`confirm`] puts the two together.
//! `docs/verdicts.md` gives these tests as formulas.

mod answer;
mod bound;
mod confirm;
pub mod duality;
mod evaluation;
mod face;
mod floors;
mod last_step;
mod residuals;
mod sizes;
mod twins;

#[cfg(test)]
mod tests;

pub use answer::{Confirmed, Doubt, Evidence, Support, better};
pub use bound::linear_gain;
pub use evaluation::Evaluation;
pub use face::Allowance;
pub use residuals::{Assessment, Residuals};
pub use sizes::{Sizes, UNSEEN_MOVE, ratio};
pub use twins::has_twins;

use super::problem::{Problem, Structure};
use crate::prox::Player;

/// Below this much work for an iteration a model is light, and its candidates are always evaluated in wide arithmetic.
const LIGHT_WORK: f64 = 1e5;
/// The first this many checks of such a model find the sizes, and later ones at ever longer intervals.
const OFTEN_SIZED: usize = 64;
/// Other models find them at the first two checks, and from this one on at ever longer intervals.
const SELDOM_SIZED: usize = 8;
/// Sizes are found again only once an entry has moved by this fraction of its reach, or the value by all its size.
const MOVED: f64 = 0.05;

/// Keeps the sizes up to date as a run goes, and puts its points to the tests.
pub struct Assessor {
    both: Player,
    /// A light model is tested more often and more precisely, since that takes no time that a user would notice.
    pub is_light: bool,
    tolerance: f64,
    /// The units of the first scaling.
    pub units: Vec<f64>,
    pub sizes: Sizes,
    calls: usize,
}

impl Assessor {
    pub fn new(structure: &Structure, tolerance: f64) -> Self {
        let both = structure.both_players();
        Assessor {
            units: vec![1.0; both.len()],
            both,
            is_light: structure.work < LIGHT_WORK && !structure.has_costly_cones(),
            tolerance,
            sizes: Sizes::default(),
            calls: 0,
        }
    }

    fn passes(&self, assessment: &Assessment) -> bool {
        assessment.residuals.error() <= self.tolerance
    }

    /// The residuals at a point of a run. Sizes cost some passes over the data, so they follow the run only loosely,
    /// but no point passes on the sizes of a distant one.
    pub fn assess(&mut self, problem: &mut dyn Problem, at: &Evaluation) -> Assessment {
        if !at.is_finite() {
            return Assessment::UNKNOWN;
        }
        self.calls += 1;
        let is_due = match self.is_light {
            true => self.calls < OFTEN_SIZED || self.calls.is_power_of_two(),
            // The second check is the first at which the multipliers have any size.
            false => self.calls <= 2 || (self.calls >= SELDOM_SIZED && self.calls.is_power_of_two()),
        };
        if !(is_due && self.has_moved(at)) {
            let assessment = self.measure(problem, at);
            let near = if self.is_light { self.tolerance.sqrt() } else { self.tolerance };
            if !(assessment.residuals.error() <= near && self.has_moved(at)) {
                return assessment;
            }
        }
        self.sizes.update(problem, &self.both, &self.units, at, self.tolerance);
        self.measure(problem, at)
    }

    fn has_moved(&self, at: &Evaluation) -> bool {
        let Sizes { point, value, reach, terms, .. } = &self.sizes;
        point.len() != at.point.len()
            || (at.value - value).abs() > self.sizes.objective_size(at.value)
            || (0..point.len())
                .any(|i| (at.point[i] - point[i]).abs() > MOVED * reach[i] || at.slope[i].abs() > 2.0 * terms[i])
    }

    fn measure(&mut self, problem: &mut dyn Problem, at: &Evaluation) -> Assessment {
        let mut assessment = residuals::assess(&self.both, &self.sizes, at, !self.is_light);
        if self.passes(&assessment)
            && let Some(audit) = problem.audit(&at.point, &at.remainders)
        {
            assessment.include(&audit, &self.sizes, at);
        }
        assessment
    }
}
