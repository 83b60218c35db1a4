//! How far a run is. Sizes cost some passes over the data, so the gauge renews them only now and then. Its readings
//! steer the run and tell when to ask the judge, which finds the sizes afresh.

use crate::solver::judge::{Assessment, Judge, Sizes};
use crate::solver::problem::{Evaluation, Problem};

/// A light model renews its sizes at each of the first this many readings, and then at ever longer intervals.
const OFTEN_SIZED: usize = 64;
/// Another does so at the first two, and at ever longer intervals from this one on.
const SELDOM_SIZED: usize = 8;

#[derive(Default)]
pub struct Gauge {
    pub sizes: Sizes,
    readings: usize,
}

impl Gauge {
    pub fn read(&mut self, judge: &mut Judge, problem: &mut dyn Problem, at: &Evaluation) -> Assessment {
        if !at.is_finite() {
            return Assessment::UNKNOWN;
        }
        self.readings += 1;
        let (count, is_light) = (self.readings, problem.structure().is_light());
        let is_due = match is_light {
            true => count < OFTEN_SIZED || count.is_power_of_two(),
            // The second reading is the first at which the multipliers have any size.
            false => count <= 2 || (count >= SELDOM_SIZED && count.is_power_of_two()),
        };
        if !is_due || self.sizes.hold_at(at) {
            let assessment = judge.assess(problem, &self.sizes, at);
            let is_near = is_light && assessment.residuals.error() <= self.sizes.tolerance.sqrt();
            if !is_near || self.sizes.hold_at(at) {
                return assessment;
            }
        }
        self.sizes = Sizes::default();
        self.sizes = judge.sizes(problem, at);
        judge.assess(problem, &self.sizes, at)
    }
}
