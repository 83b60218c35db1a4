//! The [bound](super::bound) for a loss plus penalties that are kinks, as in the lasso or with a nuclear norm.
//!
//! Their variables are free, but no better point has penalties above the objective less the least loss. So slopes that
//! are a fraction `δ` of the penalties' own gain at most `2 δ` times that room. This is the classical duality gap.

use super::bound::linear_gain;
use super::residuals::Assessment;
use super::sizes::Sizes;
use crate::linalg::vector::{largest, mapped};
use crate::prox::{Block, Penalty, Player};
use crate::solver::problem::{EntrywiseCoupling, Evaluation, Problem};

/// Whether a slope is within `δ` of a norm's is found by trial, for these shares of the error that is allowed.
const SHARES: [f64; 2] = [0.25, 0.0025];

pub fn objective_error(
    problem: &dyn Problem,
    both: &Player,
    sizes: &Sizes,
    at: &Evaluation,
    assessment: &Assessment,
) -> Option<f64> {
    let structure = problem.structure();
    let [f, kinks] = &structure.players;
    let has_penalty = !kinks.blocks.is_empty() || f.blocks.iter().any(|block| !matches!(block.penalty, Penalty::None));
    if !has_penalty || !structure.bilinear || structure.has_k || !kinks.blocks.iter().all(is_never_negative) {
        return None;
    }
    let (mut level, mut fraction) = (vec![0.0; at.point.len()], 0.0f64);
    for block in &f.blocks {
        fraction = fraction.max(excess_over_own_kink(block, at, &mut level)?);
    }
    let room = Some(at.value + assessment.visible_error - problem.least_h()).filter(|room| room.is_finite())?;
    if let Some(coupling) = (!kinks.blocks.is_empty()).then(|| problem.entrywise_coupling()).flatten() {
        let fractions = SHARES.map(|share| share * sizes.tolerance * assessment.objective_size / room);
        let held = fractions.into_iter().take_while(|&fraction| is_within_kinks(kinks, &coupling, at, fraction)).last();
        if let Some(held) = held {
            fraction += held;
            coupling.columns.iter().for_each(|&column| level[column as usize] = at.slope[column as usize].abs());
        }
    }
    let gain = linear_gain(&both.blocks, at, &|i| level[i], &|i| sizes.steps[i]);
    Some(assessment.visible_error + gain + 2.0 * fraction * room.abs())
}

/// A kink is the maximum over its block's set, so it is if that holds 0.
fn is_never_negative(block: &Block) -> bool {
    let holds_zero = || {
        let mut zero = vec![0.0; block.range.len()];
        block.set.project(&mut zero, &vec![1.0; block.range.len()]);
        largest(&zero) == 0.0
    };
    block.stands_for_kink() && matches!(block.penalty, Penalty::None) && holds_zero()
}

/// The largest fraction by which a slope exceeds its entry's kink. Each excess becomes that entry's `level`. Nothing, if
/// the block's penalty can be negative.
fn excess_over_own_kink(block: &Block, at: &Evaluation, level: &mut [f64]) -> Option<f64> {
    let Penalty::Kink { below, above } = &block.penalty else {
        return matches!(block.penalty, Penalty::None).then_some(0.0);
    };
    let mut fraction = 0.0f64;
    for (k, i) in block.range.clone().enumerate() {
        let weight = Some(above.at(k).min(-below.at(k))).filter(|&weight| weight >= 0.0)?;
        if weight > 0.0 {
            level[i] = (-(at.slope[i] + above.at(k))).max(at.slope[i] + below.at(k)).max(0.0);
            fraction = fraction.max((level[i] + f64::EPSILON * weight) / weight);
        }
    }
    Some(fraction)
}

/// Whether the slopes of the coupled entries, of either sign, lie in this `fraction` of the sets of the kinks.
fn is_within_kinks(kinks: &Player, coupling: &EntrywiseCoupling, at: &Evaluation, fraction: f64) -> bool {
    let entries = coupling.columns.iter().zip(&coupling.factors);
    let slopes: Vec<f64> = entries.map(|(&column, factor)| at.slope[column as usize] / (factor * fraction)).collect();
    [1.0, -1.0].into_iter().all(|sign| {
        let mut nearest = mapped(&slopes, |slope| sign * slope);
        kinks.project(&mut nearest, &vec![1.0; slopes.len()]);
        let rounding = f64::EPSILON.sqrt() * largest(&slopes);
        nearest.iter().zip(&slopes).all(|(nearest, slope)| (nearest - sign * slope).abs() <= rounding)
    })
}
