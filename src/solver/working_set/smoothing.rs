//! The first working set of a linear program in which one player has far more entries than the other.
//!
//! A first-order iterate misses its rows, so the entries that it uses may be unable to meet them. A small square on the
//! long player gives that player a closed form. The smoothed problem is then solved in a few passes, and its solution
//! meets the rows with few entries, which tend to include those of the true one.

use super::choice::can_rest;
use crate::linalg::vector::{mapped, sums};
use crate::solver::descent::{Descent, Reduction};
use crate::solver::problem::{PlayerId, Structure};
use crate::solver::session::{Session, StageKind};
use crate::solver::verdict::Evaluation;

/// The long player has at least this many times the entries of the short one.
const LEAST_RATIO: usize = 8;
/// A vertex uses as many entries as there are rows. The square is this fraction of the weight at which it would
/// balance a typical slope at entries of that size.
const WEIGHT: f64 = 0.25;
/// The smoothed problem is solved until its residual has fallen by this factor, within so many iterations.
const GAIN: f64 = 1e-5;
const MOST_ITERATIONS: usize = 150;
/// A solution that has not gained this much says nothing about the rows.
const LEAST_GAIN: f64 = 1e-2;
/// The slopes and sizes of an early iterate may be far off. So the weight is found again from each solution, up to so
/// many times, until it changes by less than this factor.
const MOST_WEIGHTS: usize = 4;
const SETTLED_WEIGHT: f64 = 3.0;

pub fn long_player(structure: &Structure) -> Option<PlayerId> {
    let len = |player: PlayerId| structure.player(player).len();
    [PlayerId::X, PlayerId::Y].into_iter().find(|&player| {
        structure.bilinear
            && len(player.other()) > 0
            && len(player) >= LEAST_RATIO * len(player.other())
            && structure.player(player).blocks.iter().all(can_rest)
    })
}

/// The smoothed problem's solution, from the point of the last check.
pub fn solve(session: &mut Session, units: &[f64]) -> Option<Evaluation> {
    let long = long_player(session.problem.structure())?;
    let entries = session.problem.structure().entries(long);
    let mut weight = weight_at(session.problem.structure(), long, &session.checked, units).unwrap_or(1.0);
    let mut solution: Option<Evaluation> = None;
    for _ in 0..MOST_WEIGHTS {
        let curvatures = mapped(&units[entries.clone()], |unit| weight / (unit * unit));
        let reduction = Reduction::smoothed(session.problem, long, &curvatures)?;
        let from = solution.as_ref().unwrap_or(&session.checked);
        let mut descent = Descent::new(session.problem, reduction, &from.point);
        let before = session.iterations;
        descent.reduce_residual(session, GAIN, MOST_ITERATIONS);
        session.record(StageKind::WorkingSets, session.iterations - before);
        let point = descent.point(session.problem);
        let at = solution.insert(Evaluation::plain(session.problem, &point));
        let next = weight_at(session.problem.structure(), long, at, units)?;
        if (next / weight).ln().abs() < SETTLED_WEIGHT.ln() {
            return solution.filter(|at| at.is_finite() && descent.expected_error() <= LEAST_GAIN);
        }
        weight = next;
    }
    None
}

/// The square's weight in units, by the slopes and the sizes at a point.
fn weight_at(structure: &Structure, long: PlayerId, at: &Evaluation, units: &[f64]) -> Option<f64> {
    let entries = structure.entries(long);
    let [slopes, sizes] = sums([&at.slope, &at.point, units].map(|all| &all[entries.clone()]), |[slope, z, unit]| {
        [(slope * unit).abs(), (z / unit).abs()]
    });
    let share = structure.entries(long.other()).len() as f64 / entries.len() as f64;
    Some(WEIGHT * share * slopes / sizes).filter(|weight| weight.is_normal())
}
