//! The last attempt to find a better point: one Newton step on the entries that are free to move.
//!
//! Small residuals do not show that the optimum is near: along a nearly flat direction it may be anywhere. Newton's
//! step does, and it is the same in any units and from any origin.

use super::evaluation::Evaluation;
use super::face::{Allowance, FaceSystem, Residual, Solution, Solved};
use super::residuals::ProxStep;
use super::sizes::Sizes;
use crate::linalg::ROUNDING;
use crate::linalg::vector::{axpy, dot, norm, scale};
use crate::linalg::wide::{Wide, clamped, narrow, wide};
use crate::prox::{Penalty, Player, ProxDerivative};
use crate::solver::problem::Problem;

/// A solve goes on until what it leaves is worth this fraction of the tolerance.
const AIM_BELOW: f64 = 0.01;
/// A step must change the residual as promised, to within this fraction. On `exp(x)` and `1 / x` it is under a half.
const MOST_SURPRISE: f64 = 0.9;
/// Differences under this many times the rounding are no surprise.
const CLEAR_OF_NOISE: f64 = 1e3;
/// A step may take an entry under a logarithm or a root this far towards the edge of its domain.
const TOWARDS_EDGE: f64 = 0.99;
/// The fraction of a move that is left out where it would end on such an edge.
const JUST_SHORT: f64 = 1e-6;

pub struct LastStep {
    pub solved: Solved,
    /// Where it ends.
    pub end: Evaluation,
    /// `|r_xᵀ Δx| + |r_yᵀ Δy|`: twice what the quadratic model says that the players gain by it.
    pub decrement: f64,
    /// What may be gained along the part of the residual that was taken for rounding.
    pub unseen_gain: f64,
}

/// Takes the step, and subtracts its cost from `allowance`.
pub fn take(
    problem: &mut dyn Problem,
    both: &Player,
    sizes: &Sizes,
    from: &Evaluation,
    allowance: &mut Allowance,
) -> LastStep {
    let prox = ProxStep::take(both, sizes, from, 1.0);
    let derivative = both.prox_derivative(&prox.pushed, &prox.landed, &sizes.steps);
    let on_face = onto_face(both, from, &prox.landed, &derivative);
    // A precise evaluation also makes its point the subject of the second derivatives.
    let moved = (from.is_precise() || on_face != from.wide_point()).then(|| towards(problem, from, &on_face));
    let base = moved.as_ref().unwrap_or(from);
    if !base.is_precise() {
        problem.expand_at(&base.point, false, &mut vec![0.0; on_face.len()]);
    }

    let (n, roots) = (problem.structure().sizes().0, sizes.steps.iter().map(|step| step.sqrt()).collect());
    let tolerance = allowance.settings.tolerance;
    let mut system = FaceSystem { problem, derivative, roots, allowance };
    let residual = residual_on_face(&system, both, sizes, base, &prox, tolerance);
    let solution = system.solve(&residual);
    let step = system.on_face(&solution.unknown);
    let decrement = dot(&residual.values[..n], &step[..n]).abs() + dot(&residual.values[n..], &step[n..]).abs();
    let unseen_gain = sizes.unseen_gain(both, |i| solution.dropped[i] / system.roots[i]);

    let mut end = base.wide_point();
    let is_whole = advance(both, sizes, &mut end, &system.times_roots(step));
    let end = towards(system.problem, base, &end);
    let noise = norm(&if base.is_precise() { residual.rounding } else { system.times_roots(sizes.noise.clone()) });
    let is_misleading = is_whole
        && surprise(&system, &solution, [base, &end]) > MOST_SURPRISE * norm(&solution.change) + CLEAR_OF_NOISE * noise;
    let solved = match solution.solved {
        Solved::Fully | Solved::Partly if is_misleading => Solved::Misleading,
        solved => solved,
    };
    LastStep { solved, decrement, unseen_gain, end }
}

/// `r = g + w` in the metric, with the sign that the saddle function's gradient has.
fn residual_on_face(
    system: &FaceSystem,
    both: &Player,
    sizes: &Sizes,
    base: &Evaluation,
    prox: &ProxStep,
    tolerance: f64,
) -> Residual {
    let roots = &system.roots;
    let [mut values, mut rounding, mut excused] = [(); 3].map(|()| vec![0.0; roots.len()]);
    for block in &both.blocks {
        for (i, subgradient) in block.range.clone().zip(prox.subgradients(block, sizes)) {
            values[i] = roots[i] * (base.slope[i] + subgradient);
            rounding[i] = match block.set.is_box() {
                true => roots[i] * sizes.rounding[i] * system.derivative.diagonal[i],
                // Any other projection rounds the point.
                false => roots[i] * sizes.rounding[i] + ROUNDING * prox.pushed[i].abs() / roots[i],
            };
            excused[i] = if block.multiplier { roots[i] * sizes.disagreement[i] } else { 0.0 };
        }
    }
    scale(&mut values[system.problem.structure().sizes().0..], -1.0);
    // Where huge entries cancel, even rounding is worth much, and the solve has to go below it.
    let worth = sizes.unseen_gain(both, |i| rounding[i] / roots[i]) / (tolerance * sizes.objective_size(base.value));
    Residual { values, rounding, aim: (AIM_BELOW / worth).min(1.0), excused }
}

/// How far the residual's true change between two points is from the one that the system promised.
fn surprise(system: &FaceSystem, solution: &Solution, [base, end]: [&Evaluation; 2]) -> f64 {
    let (n, step) = (system.problem.structure().sizes().0, system.on_face(&solution.unknown));
    let of_slope = |i: usize| system.roots[i] * (end.slope[i] - base.slope[i]);
    let mut change: Vec<f64> = (0..step.len()).map(|i| of_slope(i) + (solution.unknown[i] - step[i])).collect();
    scale(&mut change[n..], -1.0);
    let mut difference = system.on_face(&change);
    axpy(&mut difference, -1.0, &solution.change);
    norm(&difference)
}

/// The evaluation at `target`, or just short of it if a slope is infinite there, as a root's is at 0.
fn towards(problem: &mut dyn Problem, from: &Evaluation, target: &[Wide]) -> Evaluation {
    let there = from.moved_to(problem, target);
    if there.is_finite() {
        return there;
    }
    let short = from.wide_point().into_iter().zip(target).map(|(start, &end)| end + wide(JUST_SHORT) * (start - end));
    from.moved_to(problem, &short.collect::<Vec<Wide>>())
}

/// The point with each entry that a bound, a kink or a set holds put exactly where that wants it.
fn onto_face(both: &Player, from: &Evaluation, landed: &[f64], derivative: &ProxDerivative) -> Vec<Wide> {
    let mut point = from.wide_point();
    for block in &both.blocks {
        let has_kink = matches!(block.penalty, Penalty::Kink { .. });
        for i in block.range.clone() {
            let crosses_kink = has_kink && landed[i] * from.point[i] <= 0.0;
            if !block.set.is_box() || derivative.diagonal[i] < 1.0 || crosses_kink {
                point[i] = wide(landed[i]);
            }
        }
    }
    point
}

/// Moves a point, and brings it back into the sets. Returns false if a bound cut the move short.
fn advance(both: &Player, sizes: &Sizes, point: &mut [Wide], step: &[f64]) -> bool {
    let mut is_whole = true;
    for block in &both.blocks {
        let (part, step) = (&mut point[block.range.clone()], &step[block.range.clone()]);
        if !block.set.is_box() {
            let mut moved: Vec<f64> = part.iter().zip(step).map(|(&value, change)| narrow(value) + change).collect();
            is_whole &= moved.iter().enumerate().all(|(k, &value)| block.set.range(k).contains(value));
            block.set.project(&mut moved, &sizes.steps[block.range.clone()]);
            part.iter_mut().zip(moved).for_each(|(value, moved)| *value = wide(moved));
            continue;
        }
        for (k, (value, &change)) in part.iter_mut().zip(step).enumerate() {
            let range = block.set.range(k);
            let least = if block.penalty.is_smooth() { TOWARDS_EDGE * (range.lo - narrow(*value)) } else { f64::MIN };
            let moved = *value + wide(change);
            *value = clamped(*value + wide(change.max(least)), range.lo, range.hi);
            is_whole &= *value == moved;
        }
    }
    is_whole
}
