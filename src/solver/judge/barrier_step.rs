//! Newton's step from a point inside curved cones.
//!
//! A point of a barrier path lies on no face, and the nearest one is usually too degenerate to solve on. This step keeps to
//! the inside, and only removes the *excess*: the part of the slopes that the sets do not hold. As under a barrier, each set
//! resists a move by its slope over its distance from the boundary.

use super::bound::linear_gain;
use super::full_solve::{self, Allowance, Residual};
use super::sizes::{LEVEL_IN_CONES, Sizes};
use crate::linalg::vector::{axpy, dot, mapped, norm};
use crate::prox::{Block, Penalty, Player, ProxDerivative};
use crate::solver::face::{Face, signed};
use crate::solver::problem::{Evaluation, Problem};

/// The step does not see the shape of a cone. So the excess in a cone, and any excess whose step leaves one, must be within
/// this fraction of the tolerance. That is of the terms that move with the point: no step removes an excess in the data.
const MOST_EXCESS: f64 = 0.01;

/// What the step gains, and what the sets could gain besides. Nothing, unless its system is solved in full.
pub fn gain(
    problem: &mut dyn Problem,
    both: &Player,
    sizes: &Sizes,
    at: &Evaluation,
    allowance: &mut Allowance,
) -> Option<f64> {
    let (mut freedom, mut excess) = (vec![0.0; at.point.len()], vec![0.0; at.point.len()]);
    for block in &both.blocks {
        let (freedom, excess) = (&mut freedom[block.range.clone()], &mut excess[block.range.clone()]);
        match block.penalty {
            Penalty::None if block.set.is_box() => in_box(block, sizes, at, freedom, excess),
            Penalty::None if block.is_plain_cone() => in_cone(block, sizes, at, freedom, excess),
            _ if block.set.is_bounded() => (),
            _ => return None,
        }
    }
    let most_excess = |i: usize| sizes.noise[i] + MOST_EXCESS * sizes.tolerance * sizes.moving_terms[i];
    let cones = both.blocks.iter().filter(|block| block.is_plain_cone());
    if cones.flat_map(|block| block.range.clone()).any(|i| excess[i].abs() > most_excess(i)) {
        return None;
    }
    let is_slight = (0..excess.len()).all(|i| excess[i].abs() <= most_excess(i));
    let of_sets = linear_gain(&both.blocks, at, &|i| 2.0 * most_excess(i).max(excess[i].abs()), &|i| sizes.steps[i]);
    let face = Face::with(ProxDerivative::of_diagonal(freedom), &sizes.steps);
    let rounding = (0..at.point.len()).map(|i| sizes.level(i)).collect();
    let (values, rounding) = (signed(problem, face.times_roots(excess)), face.along(&face.times_roots(rounding)));
    let residual = Residual { values, excused: vec![0.0; rounding.len()], rounding, aim: 1.0 };
    problem.expand_at(&at.point, false, &mut vec![0.0; at.point.len()]);
    let solution = full_solve::solve(problem, &face, &at.point, &residual, allowance);
    let step = face.along(&solution.unknown);
    let (n, resisted) = (problem.structure().sizes().0, dot(&step, &solution.unknown) - dot(&step, &step));
    let decrement = dot(&residual.values[..n], &step[..n]).abs() + dot(&residual.values[n..], &step[n..]).abs();
    let is_evidence =
        solution.obstacle.is_none() && (is_slight || stays_inside(both, sizes, &at.point, face.times_roots(step)));
    is_evidence.then_some(decrement.max(resisted) + of_sets)
}

/// Whether bringing the end of a step back into the cones would change no slope by more than its level.
fn stays_inside(both: &Player, sizes: &Sizes, point: &[f64], mut end: Vec<f64>) -> bool {
    axpy(&mut end, 1.0, point);
    both.blocks.iter().filter(|block| block.is_plain_cone()).all(|Block { set, range, .. }| {
        let mut inside = end[range.clone()].to_vec();
        set.project(&mut inside, &sizes.steps[range.clone()]);
        range.clone().zip(inside).all(|(i, inside)| (inside - end[i]).abs() <= LEVEL_IN_CONES * sizes.reach[i])
    })
}

/// An entry is free unless its slope presses it towards a bound.
fn in_box(block: &Block, sizes: &Sizes, at: &Evaluation, freedom: &mut [f64], excess: &mut [f64]) {
    for (k, i) in block.range.clone().enumerate() {
        let (range, slope) = (block.set.range(k), at.slope[i]);
        let distance = if slope > 0.0 { at.point[i] - range.lo } else { range.hi - at.point[i] };
        (freedom[k], excess[k]) = match distance.is_finite() {
            true => (share(distance, sizes.steps[i] * slope.abs()), 0.0),
            false => (1.0, slope),
        };
    }
}

fn in_cone(block: &Block, sizes: &Sizes, at: &Evaluation, freedom: &mut [f64], excess: &mut [f64]) {
    let [point, slope, steps] = [&at.point, &at.slope, &sizes.steps].map(|all| &all[block.range.clone()]);
    let (roots, width) = (mapped(steps, f64::sqrt), block.set.group_width(point.len()));
    let mut downhill: Vec<f64> = slope.iter().zip(steps).map(|(slope, step)| -slope * step).collect();
    let length =
        |vector: &[f64], first: usize| norm(&Vec::from_iter((first..first + width).map(|i| vector[i] / roots[i])));
    for first in (0..point.len()).step_by(width) {
        freedom[first..first + width].fill(share(length(point, first), length(&downhill, first)));
    }
    block.set.project(&mut downhill, steps);
    for i in 0..point.len() {
        excess[i] = -downhill[i] / steps[i];
    }
}

/// How freely an entry moves, from 0 to 1, at this `distance` from a boundary and under this `push` towards it.
fn share(distance: f64, push: f64) -> f64 {
    if distance > 0.0 { distance / (distance + push) } else { 0.0 }
}
