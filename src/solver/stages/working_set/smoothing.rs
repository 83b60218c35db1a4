//! The first working set of a linear program in which one player has far more entries than the other.
//!
//! A first-order iterate misses its rows, so the entries that it uses may be unable to meet them. A small square on the
//! long player gives that player a closed form. The smoothed problem is then solved in a few passes, and its solution
//! meets the rows with few entries, which tend to include those of the true one.

use crate::linalg::vector::{mapped, sums};
use crate::prox::Penalty;
use crate::solver::problem::Evaluation;
use crate::solver::problem::can_rest;
use crate::solver::problem::{PlayerId, Structure};
use crate::solver::run::{Run, StageKind};
use crate::solver::stages::descent::{Descent, Reduction};

/// The long player has at least this many times the entries of the short one.
const LEAST_RATIO: usize = 8;
/// A vertex uses as many entries as there are rows. The square is this fraction of the weight at which it would
/// balance a typical slope at entries of that size.
const WEIGHT: f64 = 0.15;
/// The multipliers will leave about this fraction of the first slopes.
const LEFT_BY_MULTIPLIERS: f64 = 0.5;
/// The smoothed problem is solved until its residual has fallen by this factor, within so many iterations.
const GAIN: f64 = 1e-3;
const MOST_ITERATIONS: usize = 150;
/// If that was quick, it goes on to this factor, which serves the rows of least size too.
const FURTHER_GAIN: f64 = 1e-5;
const CHEAP_ITERATIONS: usize = 50;
/// A solution that has not gained this much says nothing about the rows.
const LEAST_GAIN: f64 = 3e-2;
/// The slopes and sizes of an early iterate may be far off. So the weight is found again from each solution, up to so
/// many times, until it changes by less than this factor.
const MOST_WEIGHTS: usize = 4;
const SETTLED_WEIGHT: f64 = 3.0;

/// From a start at 0, a square this heavy spreads the entries evenly, and so many iterations show their size.
const HEAVY: f64 = 1e12;
const SIZING_ITERATIONS: usize = 6;

/// Whether the long player only has rows to meet, which then give its size without any iterate.
pub fn needs_no_iterate(structure: &Structure) -> bool {
    long_player(structure) == Some(PlayerId::X)
        && structure.player(PlayerId::Y).blocks.iter().all(|block| block.multiplier)
        && structure.player(PlayerId::X).blocks.iter().all(|block| matches!(block.penalty, Penalty::None))
}

fn long_player(structure: &Structure) -> Option<PlayerId> {
    let len = |player: PlayerId| structure.player(player).len();
    [PlayerId::X, PlayerId::Y].into_iter().find(|&player| {
        structure.bilinear
            && len(player.other()) > 0
            && len(player) >= LEAST_RATIO * len(player.other())
            && structure.player(player).blocks.iter().all(can_rest)
    })
}

/// The smoothed problem's solution, from the point of the last check.
pub fn solve(run: &mut Run, units: &[f64]) -> Option<Evaluation> {
    let long = long_player(run.problem.structure())?;
    let start = std::mem::take(&mut run.latest.at);
    let solution = continue_from(run, long, &start, units);
    run.latest.at = start;
    solution
}

fn continue_from(run: &mut Run, long: PlayerId, start: &Evaluation, units: &[f64]) -> Option<Evaluation> {
    let structure = run.problem.structure().clone();
    let spread =
        needs_no_iterate(&structure).then(|| minimise(run, long, HEAVY, &start.point, units, SIZING_ITERATIONS));
    let sized = spread.flatten().map(|(point, _)| point);
    let mut weight = weight_at(&structure, long, &start.slope, sized.as_ref().unwrap_or(&start.point), units)?;
    drop(sized);
    weight *= LEFT_BY_MULTIPLIERS;
    let mut solution: Option<Evaluation> = None;
    for _ in 0..MOST_WEIGHTS {
        let from = &solution.as_ref().unwrap_or(start).point;
        let (point, gain) = minimise(run, long, weight, from, units, MOST_ITERATIONS)?;
        let at = solution.insert(Evaluation::plain(run.problem, &point));
        let next = weight_at(&structure, long, &at.slope, &at.point, units)?;
        if (next / weight).ln().abs() < SETTLED_WEIGHT.ln() {
            return solution.filter(|at| at.is_finite() && gain <= LEAST_GAIN);
        }
        weight = next;
    }
    None
}

/// The point that a descent method reaches with a square of this `weight`, and the factor by which its residual fell.
fn minimise(
    run: &mut Run,
    long: PlayerId,
    weight: f64,
    from: &[f64],
    units: &[f64],
    most_iterations: usize,
) -> Option<(Vec<f64>, f64)> {
    let curvatures = mapped(&units[run.problem.structure().entries(long)], |unit| weight / (unit * unit));
    let reduction = Reduction::smoothed(run.problem, long, &curvatures)?;
    drop(curvatures);
    let mut descent = Descent::new(run.problem, reduction, from);
    let before = run.effort.iterations;
    descent.reduce_residual(run, GAIN, most_iterations);
    descent.reduce_residual(run, FURTHER_GAIN, CHEAP_ITERATIONS.min(most_iterations));
    run.record(StageKind::WorkingSets, run.effort.iterations - before);
    Some((descent.point(run.problem), descent.expected_error()))
}

/// The square's weight in units, by these slopes and the sizes at a point.
fn weight_at(structure: &Structure, long: PlayerId, slopes: &[f64], point: &[f64], units: &[f64]) -> Option<f64> {
    let entries = structure.entries(long);
    let [slopes, sizes] = sums([slopes, point, units].map(|all| &all[entries.clone()]), |[slope, z, unit]| {
        [(slope * unit).abs(), (z / unit).abs()]
    });
    let share = structure.entries(long.other()).len() as f64 / entries.len() as f64;
    Some(WEIGHT * share * slopes / sizes).filter(|weight| weight.is_normal())
}
