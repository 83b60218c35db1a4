//! The first test: each entry's residual against its own terms, and the gap.
//!
//! A proximal step from the point `z` ends at `p`, where it gives a subgradient `w` of f or H*. What `w` leaves of the
//! slope `g` is the residual `r = g + w`, and `C = f(z) - f(p) - <w, z - p>` is the complementarity.

use super::Evaluation;
use super::sizes::{Sizes, ratio};
use crate::linalg::ROUNDING;
use crate::linalg::vector::{largest, update3};
use crate::prox::{Block, Player};
use crate::solver::Audit;

/// The step is this many times each entry's own, so that a bound nearby counts in `C` and not in `r`.
pub const LONG_STEP: f64 = 1e5;

/// Relative residuals.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Residuals {
    /// The worst violation of a constraint, against the size of its own terms.
    pub primal: f64,
    /// The worst entry of what is left of the gradient, against the size of its own terms.
    pub dual: f64,
    /// Complementarity and the objective's error, against the size of the objective.
    pub gap: f64,
}

impl Residuals {
    pub(crate) const UNKNOWN: Residuals = Residuals { primal: f64::INFINITY, dual: f64::INFINITY, gap: f64::INFINITY };

    /// The largest of the three.
    pub fn error(&self) -> f64 {
        Some(largest(&[self.primal, self.dual, self.gap])).filter(|error| !error.is_nan()).unwrap_or(f64::INFINITY)
    }
}

/// What the test finds at one point.
#[derive(Clone, Copy, Debug)]
pub struct Assessment {
    pub residuals: Residuals,
    /// The part of the objective's error that shows at the point itself: complementarity, violations at their
    /// prices, and what a rewrite has lost.
    pub visible_error: f64,
    /// `Σ (|r| - N₀) d`: what the residuals are worth over the distances that the point has come.
    pub weighted_residual: f64,
    pub objective_size: f64,
}

/// A proximal step from a point, with the step sizes `length * t`.
#[derive(Default)]
pub struct ProxStep {
    /// `z - length t g`.
    pub pushed: Vec<f64>,
    /// `p`.
    pub landed: Vec<f64>,
    length: f64,
}

impl ProxStep {
    pub fn take(&mut self, both: &Player, sizes: &Sizes, at: &Evaluation, length: f64) {
        self.length = length;
        self.pushed.resize(at.point.len(), 0.0);
        update3(&mut self.pushed, &at.point, &sizes.steps, &at.slope, |_, z, t, g| z - length * t * g);
        self.landed.clone_from(&self.pushed);
        both.prox(&mut self.landed, length, &sizes.steps);
    }

    /// `w`. Taken from the map's own input, it is a subgradient even if rounding swallowed the step. The penalty's
    /// own slope is more accurate, where the two agree to that rounding.
    pub fn subgradient(&self, block: &Block, sizes: &Sizes, i: usize) -> f64 {
        let step = self.length * sizes.steps[i];
        let quotient = (self.pushed[i] - self.landed[i]) / step;
        let agrees = |slope: &f64| (slope - quotient).abs() <= ROUNDING * self.pushed[i].abs() / step;
        block.penalty.slope(i - block.range.start, self.landed[i]).filter(agrees).unwrap_or(quotient)
    }

    /// `C` for a block, and how much of that may be rounding.
    fn complementarity(&self, block: &Block, sizes: &Sizes, at: &Evaluation) -> (f64, f64) {
        let [before, after] = [&at.point, &self.landed].map(|point| block.penalty.value(&point[block.range.clone()]));
        let (mut slack, mut terms) = (before - after, before.abs() + after.abs());
        for i in block.range.clone().filter(|&i| at.above(i, self.landed[i]) != 0.0) {
            let subgradient = self.subgradient(block, sizes, i);
            slack -= subgradient * at.above(i, self.landed[i]);
            terms += (subgradient * at.point[i]).abs();
        }
        (slack.abs(), ROUNDING * terms)
    }
}

pub fn assess(both: &Player, sizes: &Sizes, at: &Evaluation, step: &mut ProxStep) -> Assessment {
    step.take(both, sizes, at, LONG_STEP);
    let (mut primal, mut dual, mut gap, mut visible_error) = (0.0f64, 0.0f64, 0.0, 0.0);
    let mut weighted_residual = 0.0;
    for block in &both.blocks {
        let worst = if block.multiplier { &mut primal } else { &mut dual };
        for i in block.range.clone() {
            let residual = (at.slope[i] + step.subgradient(block, sizes, i)).abs();
            let beyond_noise = (residual - sizes.disagreement[i]).max(0.0);
            *worst = worst.max(ratio(beyond_noise, sizes.terms[i].max(at.slope[i].abs())));
            gap += beyond_noise * sizes.spans[i];
            visible_error += if block.multiplier { residual * sizes.spans[i] } else { 0.0 };
            weighted_residual += (residual - sizes.rounding[i]).max(0.0) * sizes.spans[i];
        }
        let (slack, rounding) = step.complementarity(block, sizes, at);
        gap += (slack - rounding).max(0.0);
        visible_error += slack;
    }
    let objective_size = sizes.objective_size(at.value);
    let gap = if visible_error.is_nan() { f64::INFINITY } else { sizes.relative_error(gap, at.value) };
    Assessment { residuals: Residuals { primal, dual, gap }, visible_error, weighted_residual, objective_size }
}

impl Assessment {
    pub const UNKNOWN: Assessment = Assessment {
        residuals: Residuals::UNKNOWN,
        visible_error: f64::INFINITY,
        weighted_residual: f64::INFINITY,
        objective_size: 0.0,
    };

    /// Holds the model as it was written to the same tests.
    pub fn include(&mut self, audit: &Audit, sizes: &Sizes, at: &Evaluation) {
        for violation in &audit.violations {
            let (row, residuals) = (violation.multiplier, &mut self.residuals);
            let relative = ratio(violation.amount - sizes.disagreement[row], sizes.terms[row] + violation.size);
            residuals.primal = largest(&[residuals.primal, relative]);
        }
        let lost = (audit.objective - at.value).abs();
        let noise = crate::linalg::vector::dot(&sizes.noise, &sizes.spans);
        self.residuals.gap = largest(&[self.residuals.gap, ratio(lost - noise, self.objective_size)]);
        self.visible_error += lost;
    }
}

/// The largest move of a proximal step of each entry's own size, against that entry's reach. Where a set is curved or
/// a bound is barely active, it shows an error in the variables that the gap only shows squared.
pub fn looseness(both: &Player, sizes: &Sizes, at: &Evaluation, step: &mut ProxStep) -> f64 {
    step.take(both, sizes, at, 1.0);
    let moved = |i: usize| ratio((at.point[i] - step.landed[i]).abs() - ROUNDING * at.point[i].abs(), sizes.reach[i]);
    both.blocks
        .iter()
        .filter(|block| !block.is_added)
        .flat_map(|block| block.range.clone())
        .map(moved)
        .fold(0.0, f64::max)
}
