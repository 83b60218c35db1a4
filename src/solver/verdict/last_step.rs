//! The last attempt to find a better point: one Newton step on the entries that are free to move.
//!
//! Small residuals do not show that the optimum is near: along a nearly flat direction it may be anywhere. Newton's
//! step does, and it is the same in any units and from any origin. With `P` the derivative of the proximal map, `K` the
//! Hessian and `r` the residual, all in the metric `t`, the step is `P v` where `(P - P² + P K P) v = -P r`. That
//! system is solved by products with `K`, which go through the Jacobians and never square their condition number.

use super::Evaluation;
use super::residuals::ProxStep;
use crate::linalg::ROUNDING;
use super::sizes::{Sizes};
use crate::linalg::krylov::conjugate_residuals;
use crate::linalg::vector::{axpy, dot, norm, scale, update};
use crate::linalg::wide::{Wide, clamped, narrow, wide};
use crate::prox::{Penalty, Player, ProxDerivative};
use crate::solver::Problem;

/// A residual that the system shrinks by this factor lies along a flat direction: in the metric, its norm is about 1.
const FLAT: f64 = 1e-7;
/// One that it shrinks by this factor lies in its null space, and dividing by that would only magnify rounding.
const NULL: f64 = 1e-13;
/// A solve is begun again from its true residual while that falls by this factor.
const WORTH_RESTARTING: f64 = 0.5;
/// A solve goes on until what it leaves is worth this fraction of the tolerance.
const AIM_BELOW: f64 = 0.01;
/// The first run of a solve has this many steps, and each later one [`RUN_GROWTH`] times as many. Between runs the
/// residual is examined: once only a flat direction is left, further steps would blur it with rounding.
const FIRST_RUN: usize = 16;
const RUN_GROWTH: usize = 4;
/// A run keeps all its directions if they have up to this many entries together.
const MOST_REMEMBERED: usize = 2_000_000;
/// A step must change the residual as promised, to within this fraction. On `exp(x)` and `1 / x` it is under a half.
const MOST_SURPRISE: f64 = 0.9;
/// Differences under this many times the rounding are no surprise.
const CLEAR_OF_NOISE: f64 = 1e3;
/// A step may take an entry under a logarithm or a root this far towards the edge of its domain.
const TOWARDS_EDGE: f64 = 0.99;
/// The fraction of a move that is left out where it would end on such an edge.
const JUST_SHORT: f64 = 1e-6;

#[derive(Clone, Debug, PartialEq)]
pub enum Solved {
    /// What the step leaves of the residual is rounding.
    Fully,
    /// The work allowed ran out first.
    Partly,
    /// No step removes the residual along this direction, so the optimum may be far along it, or there is none.
    Flat(Vec<f64>),
    /// The step did not change the residual as the Hessian said, as near the cusp of `|t|^1.5`, so it shows nothing.
    Misleading,
}

pub struct LastStep {
    pub solved: Solved,
    /// Where it ends.
    pub end: Evaluation,
    /// `|r_xᵀ Δx| + |r_yᵀ Δy|`: twice what the quadratic model says that the players gain by it.
    pub decrement: f64,
    /// What may be gained along the part of the residual that was taken for rounding.
    pub doubt: f64,
}

struct Solution {
    /// `v`.
    unknown: Vec<f64>,
    /// The part of the residual that was taken for rounding.
    dropped: Vec<f64>,
    solved: Solved,
}

/// The Newton system on the face of the sets that a point is nearest to.
struct FaceSystem<'a> {
    problem: &'a mut dyn Problem,
    derivative: ProxDerivative,
    /// `√t`.
    roots: Vec<f64>,
    /// The work that may still be done, in sparse multiply-adds.
    allowance: &'a mut f64,
}

/// Takes the step, and subtracts its cost from `allowance`.
pub fn take(problem: &mut dyn Problem, both: &Player, sizes: &Sizes, from: &Evaluation, tolerance: f64, allowance: &mut f64) -> LastStep {
    let mut prox = ProxStep::default();
    prox.take(both, sizes, from, 1.0);
    let derivative = ProxDerivative::new(both, &prox.pushed, &prox.landed, &sizes.steps);
    let on_face = onto_face(both, from, &prox.landed, &derivative);
    // A precise evaluation also makes its point the subject of the second derivatives.
    let moved = (from.is_precise() || on_face != from.wide_point()).then(|| towards(problem, from, &on_face));
    let base = moved.as_ref().unwrap_or(from);
    if !base.is_precise() {
        problem.expand_at(&base.point, false, &mut vec![0.0; on_face.len()]);
    }

    let (n, roots) = (problem.structure().sizes().0, sizes.steps.iter().map(|step| step.sqrt()).collect::<Vec<f64>>());
    let [mut residual, mut rounding, mut excused] = [(); 3].map(|()| vec![0.0; roots.len()]);
    for block in &both.blocks {
        for i in block.range.clone() {
            let sign = if i < n { 1.0 } else { -1.0 };
            residual[i] = sign * roots[i] * (base.slope[i] + prox.subgradient(block, sizes, i));
            rounding[i] = match block.set.is_box() {
                true => roots[i] * sizes.rounding[i] * derivative.diagonal[i],
                false => roots[i] * sizes.rounding[i] + ROUNDING * prox.pushed[i].abs() / roots[i],
            };
            excused[i] = if block.multiplier { roots[i] * sizes.disagreement[i] } else { 0.0 };
        }
    }
    // Where huge entries cancel, even rounding is worth much, and the solve has to go below it.
    let worth = sizes.doubt_from(both, |i| rounding[i] / roots[i]) / (tolerance * sizes.objective_size(from.value));
    let aim = (AIM_BELOW / worth).min(1.0);
    let mut system = FaceSystem { problem, derivative, roots, allowance };
    let Solution { unknown, dropped, mut solved } = system.solve(&residual, &rounding, aim, &excused);
    let step = system.on_face(&unknown);
    let decrement = dot(&residual[..n], &step[..n]).abs() + dot(&residual[n..], &step[n..]).abs();
    let doubt = sizes.doubt_from(both, |i| dropped[i] / system.roots[i]);

    let (mut end, promised) = (base.wide_point(), system.product(&unknown));
    let is_whole = advance(both, sizes, &mut end, &system.unscaled(step.clone()));
    let end = towards(system.problem, base, &end);
    let change = |i: usize| system.roots[i] * (end.slope[i] - base.slope[i]) + (unknown[i] - step[i]);
    let mut surprise = system.on_face(&(0..step.len()).map(|i| if i < n { change(i) } else { -change(i) }).collect::<Vec<f64>>());
    axpy(&mut surprise, -1.0, &promised);
    let noise = if base.is_precise() { norm(&rounding) } else { norm(&system.unscaled(sizes.noise.clone())) };
    if is_whole && norm(&surprise) > MOST_SURPRISE * norm(&promised) + CLEAR_OF_NOISE * noise && !matches!(solved, Solved::Flat(_)) {
        solved = Solved::Misleading;
    }
    LastStep { solved, decrement, doubt, end }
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

impl FaceSystem<'_> {
    fn unscaled(&self, mut direction: Vec<f64>) -> Vec<f64> {
        update(&mut direction, &self.roots, |value, root| value * root);
        direction
    }

    fn on_face(&self, v: &[f64]) -> Vec<f64> {
        let mut out = vec![0.0; v.len()];
        self.derivative.apply(v, &mut out);
        out
    }

    /// `P (K P v ± (v - P v))`, with the minus for y, which makes the system symmetric.
    fn product(&mut self, v: &[f64]) -> Vec<f64> {
        let (n, moved) = (self.problem.structure().sizes().0, self.on_face(v));
        let (direction, mut bent) = (self.unscaled(moved.clone()), vec![0.0; v.len()]);
        self.problem.add_hessian_product(&direction, &mut bent);
        for (i, bent) in bent.iter_mut().enumerate() {
            *bent = *bent * self.roots[i] + if i < n { v[i] - moved[i] } else { moved[i] - v[i] };
        }
        self.on_face(&bent)
    }

    /// The step `P v` that cancels a residual down to `aim` times its `rounding`, and what is left of it. What no step
    /// can cancel of each entry may be as large as its rounding and what is `excused`.
    fn solve(&mut self, residual: &[f64], rounding: &[f64], aim: f64, excused: &[f64]) -> Solution {
        let (len, n) = (residual.len(), self.problem.structure().sizes().0);
        let (mut solution, mut dropped, mut left) = (vec![0.0; len], vec![0.0; len], self.on_face(residual));
        scale(&mut left, -1.0);
        let players = [0..n, n..len].map(|entries| (norm(&rounding[entries.clone()]), entries));
        let target = aim * players.iter().filter(|(_, entries)| !entries.is_empty()).fold(f64::INFINITY, |least, player| least.min(player.0));
        let (dimension, mut run) = (self.derivative.rank_bound(), FIRST_RUN);
        let solved = loop {
            let has_fallen = self.improve(&mut solution, &mut left, target, run.min(dimension + 1));
            let is_flat = norm(&self.product(&left)) <= FLAT * norm(&left);
            let is_falling = has_fallen || (run < dimension && !is_flat);
            run = run.saturating_mul(RUN_GROWTH);
            let is_spent = *self.allowance <= 0.0;
            // A flat direction belongs to one player, so each player's residual is judged, and dropped, alone.
            let mut has_dropped = false;
            for (rounding, entries) in players.clone().into_iter().filter(|(_, entries)| norm(&left[entries.clone()]) > 0.0).collect::<Vec<_>>() {
                let beyond_excuse = entries.clone().map(|i| (left[i].abs() - excused[i]).max(0.0).powi(2)).sum::<f64>();
                let is_over = !is_falling || is_spent;
                if norm(&left[entries.clone()]) <= aim * rounding || (is_over && beyond_excuse.sqrt() <= rounding) {
                    entries.for_each(|i| dropped[i] += std::mem::take(&mut left[i]));
                    has_dropped = true;
                }
            }
            if norm(&left) == 0.0 {
                break Solved::Fully;
            }
            if is_spent && (!is_flat || has_dropped) {
                break Solved::Partly;
            }
            if is_spent || !norm(&left).is_finite() || !(is_falling || has_dropped) {
                break Solved::Flat(self.unscaled(left));
            }
        };
        Solution { unknown: solution, dropped, solved }
    }

    /// One run of conjugate residuals on what is `left` of the right side, down to the size `target`. Says whether
    /// that has fallen.
    fn improve(&mut self, solution: &mut [f64], left: &mut Vec<f64>, target: f64, most_steps: usize) -> bool {
        let size = norm(left);
        if size == 0.0 || norm(&self.product(left)) <= NULL * size {
            return false;
        }
        let tolerance = (WORTH_RESTARTING * target / size).clamp(NULL, WORTH_RESTARTING.powi(2));
        let (len, product_work, mut allowance) = (left.len(), self.problem.structure().iteration_work(), *self.allowance);
        let memory = if len * most_steps <= MOST_REMEMBERED { most_steps } else { 2 };
        let keep_going = |steps: usize| {
            allowance -= product_work + (steps.min(memory) * len) as f64;
            steps == 0 || (allowance > 0.0 && steps < most_steps)
        };
        let apply = |v: &[f64], out: &mut [f64]| out.copy_from_slice(&self.product(v));
        let (change, _) = conjugate_residuals(apply, &vec![1.0; len], left, tolerance, memory, keep_going);
        *self.allowance = allowance;
        let mut after = left.clone();
        axpy(&mut after, -1.0, &self.product(&change));
        if norm(&after) < size {
            axpy(solution, 1.0, &change);
            *left = after;
        }
        norm(left) < WORTH_RESTARTING * size
    }
}
