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

/// The long player has at least this many times the entries of the short one.
const LEAST_RATIO: usize = 8;
/// A vertex uses as many entries as there are rows. The square is this fraction of the weight at which it would
/// balance a typical slope at entries of that size.
const WEIGHT: f64 = 0.25;
/// The smoothed problem is solved until its residual has fallen by this factor, within so many iterations.
const GAIN: f64 = 1e-3;
const MOST_ITERATIONS: usize = 150;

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
pub fn solve(session: &mut Session, units: &[f64]) -> Option<Vec<f64>> {
    let (structure, at) = (session.problem.structure(), &session.checked);
    let long = long_player(structure)?;
    let entries = structure.entries(long);
    let [slopes, sizes] = sums([&at.slope, &at.point, units].map(|all| &all[entries.clone()]), |[slope, z, unit]| {
        [(slope * unit).abs(), (z / unit).abs()]
    });
    let share = structure.entries(long.other()).len() as f64 / entries.len() as f64;
    let weight = Some(WEIGHT * share * slopes / sizes).filter(|weight| weight.is_normal())?;
    let reduction =
        Reduction::smoothed(session.problem, long, &mapped(&units[entries], |unit| weight / (unit * unit)))?;
    let (before, mut descent) = (session.iterations, Descent::new(session.problem, reduction, &session.checked.point));
    descent.reduce_residual(session, GAIN, MOST_ITERATIONS);
    session.record(StageKind::WorkingSets, session.iterations - before);
    Some(descent.point(session.problem))
}
