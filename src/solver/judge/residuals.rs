//! The first test: each entry's residual against its own terms, and the gap.
//!
//! A proximal step from the point `z` ends at `p`, where it gives a subgradient `w` of f or H*. What `w` leaves of the
//! slope `g` is the residual `r = g + w`, and `C = f(z) - f(p) - <w, z - p>` is the complementarity.

use super::sizes::{LONG_STEP, Sizes, ratio};
use crate::linalg::ROUNDING;
use crate::linalg::vector::{dot, largest, sums, update, update3};
use crate::prox::{Block, Player};
use crate::solver::problem::Audit;
use crate::solver::problem::Evaluation;
use std::borrow::Cow;

/// A kink's shortfall is measured against at most this many times its own terms. The rest of the objective, such as a
/// constant or an unrelated term, says nothing about how well the kink is solved.
pub const MOST_UNRELATED: f64 = 30.0;

/// An argument within this fraction of its terms is at its kink, and those terms count even if its multiplier vanishes.
const AT_KINK: f64 = 1e-3;

/// An entry whose reach is under this fraction of the largest entry of its array, as a probability of 1e-40 is, need not be
/// as accurate as the others. Its residual is discounted in proportion, down to that fraction.
const NEGLIGIBLE_REACH: f64 = 1e-6;
const MOST_DISCOUNT: f64 = 1e-3;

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
pub struct ProxStep {
    /// `z - length t g`.
    pub pushed: Vec<f64>,
    /// `p`.
    pub landed: Vec<f64>,
    length: f64,
}

impl ProxStep {
    pub fn take(both: &Player, sizes: &Sizes, at: &Evaluation, length: f64) -> Self {
        ProxStep::from_point(both, sizes, &at.point, &at.slope, length)
    }

    fn from_point(both: &Player, sizes: &Sizes, point: &[f64], slope: &[f64], length: f64) -> Self {
        let mut pushed = vec![0.0; point.len()];
        update3(&mut pushed, point, &sizes.steps, slope, |_, z, t, g| z - length * t * g);
        let mut landed = pushed.clone();
        both.prox(&mut landed, length, &sizes.steps);
        ProxStep { pushed, landed, length }
    }

    /// The step that residuals come from. In a cone it begins at the tip, as if it were endless: `w` is then the part
    /// of the slope that the cone can hold. A shorter one would find only the square root of a barrier's accuracy.
    fn long(both: &Player, sizes: &Sizes, at: &Evaluation) -> Self {
        let mut from = Cow::from(&at.point);
        for block in both.blocks.iter().filter(|block| block.is_plain_cone()) {
            from.to_mut()[block.range.clone()].fill(0.0);
        }
        ProxStep::from_point(both, sizes, &from, &at.slope, LONG_STEP)
    }

    /// `w` for a block. Taken from the map's own input, it is a subgradient even if rounding swallowed the step. The
    /// penalty's own slope is more accurate, where the two agree to that rounding.
    pub fn subgradients(&self, block: &Block, sizes: &Sizes) -> Vec<f64> {
        let [pushed, landed, steps] = [&self.pushed, &self.landed, &sizes.steps].map(|all| &all[block.range.clone()]);
        let mut slopes = block.penalty.slopes(landed).unwrap_or_else(|| vec![f64::NAN; landed.len()]);
        update3(&mut slopes, pushed, landed, steps, |slope, pushed, landed, t| {
            let quotient = (pushed - landed) / (self.length * t);
            if (slope - quotient).abs() * (self.length * t) <= ROUNDING * pushed.abs() { slope } else { quotient }
        });
        slopes
    }

    /// `C` for a block with these subgradients, and how much of that may be rounding.
    fn complementarity(&self, block: &Block, subgradients: &[f64], at: &Evaluation) -> (f64, f64) {
        let [point, landed] = [&at.point, &self.landed].map(|all| &all[block.range.clone()]);
        let [before, after] = [point, landed].map(|point| block.penalty.value(point));
        let (remainders, share) = at.remainders.get(block.range.clone()).map_or((point, 0.0), |own| (own, 1.0));
        let [linear, terms] = sums([point, landed, remainders, subgradients], |[z, p, remainder, w]| {
            let moved = (z - p) + share * remainder;
            if moved == 0.0 { [0.0; 2] } else { [w * moved, (w * z).abs()] }
        });
        ((before - after - linear).abs(), ROUNDING * (before.abs() + after.abs() + terms))
    }
}

pub fn assess(both: &Player, sizes: &Sizes, at: &Evaluation) -> Assessment {
    let step = ProxStep::long(both, sizes, at);
    let (mut primal, mut dual, mut gap, mut visible_error) = (0.0f64, 0.0f64, 0.0, 0.0);
    let mut weighted_residual = 0.0;
    for block in &both.blocks {
        let [slope, terms, disagreement, rounding, spans] =
            [&at.slope, &sizes.terms, &sizes.disagreement, &sizes.rounding, &sizes.spans]
                .map(|all| &all[block.range.clone()]);
        let mut residuals = step.subgradients(block, sizes);
        let (mut slack, mut slack_rounding) = step.complementarity(block, &residuals, at);
        if block.is_plain_cone() {
            slack_rounding += dot(&sizes.noise[block.range.clone()], spans);
        }
        update(&mut residuals, slope, |w, g| (g + w).abs());
        // Such a block's slope is the argument of a kink, which the model as written does not ask to be 0.
        if block.stands_for_kink() {
            let point = &at.point[block.range.clone()];
            slack = block.set.lowest(slope, point).abs();
            let [worth] = sums([terms, point, slope], |[terms, y, argument]| {
                [terms * if argument.abs() <= AT_KINK * terms { y.abs().max(AT_KINK) } else { y.abs() }]
            });
            dual = largest(&[dual, ratio(slack - slack_rounding, slack + MOST_UNRELATED * worth)]);
            residuals.fill(0.0);
        }
        let [whole, beyond_disagreement, beyond_rounding] =
            sums([&residuals, disagreement, rounding, spans], |[r, disagreement, rounding, d]| {
                [r * d, (r - disagreement).max(0.0) * d, (r - rounding).max(0.0) * d]
            });
        update3(&mut residuals, disagreement, terms, slope, |r, disagreement, terms, g| {
            ratio((r - disagreement).max(0.0), terms.max(g.abs()))
        });
        if !block.multiplier {
            let negligible = (NEGLIGIBLE_REACH * largest(spans)).max(f64::MIN_POSITIVE);
            let reach = &sizes.reach[block.range.clone()];
            update(&mut residuals, reach, |ratio, reach| ratio * (reach / negligible).clamp(MOST_DISCOUNT, 1.0));
        }
        let worst = if block.multiplier { &mut primal } else { &mut dual };
        *worst = largest(&[*worst, largest(&residuals)]);
        gap += beyond_disagreement + (slack - slack_rounding).max(0.0);
        visible_error += slack + if block.multiplier { whole } else { 0.0 };
        weighted_residual += beyond_rounding;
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
        let noise = dot(&sizes.noise, &sizes.spans);
        self.residuals.gap = largest(&[self.residuals.gap, ratio(lost - noise, self.objective_size)]);
        self.visible_error += lost;
    }
}

/// The largest move of a proximal step of each entry's own size, against that entry's reach. Where a set is curved or
/// a bound is barely active, it shows an error in the variables that the gap only shows squared.
pub fn looseness(both: &Player, sizes: &Sizes, at: &Evaluation) -> f64 {
    let step = ProxStep::take(both, sizes, at, 1.0);
    let moved = |i: usize| ratio((at.point[i] - step.landed[i]).abs() - ROUNDING * at.point[i].abs(), sizes.reach[i]);
    both.blocks
        .iter()
        .filter(|block| !block.is_added)
        .flat_map(|block| block.range.clone())
        .map(moved)
        .fold(0.0, f64::max)
}
