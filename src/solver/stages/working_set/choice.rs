//! Which entries a working set holds.

use crate::solver::problem::{Evaluation, PlayerId, Structure, can_rest, find_violations, share_of_data};

/// The entries that want to move may enter up to this many at once, or this share of the player's, or as many as are
/// in use already. So the set reaches any size in a few rounds, and never far exceeds what is needed.
const LEAST_INTAKE: usize = 10;
const LEAST_INTAKE_SHARE: f64 = 0.02;
/// Beside them, as many of those nearest to moving enter as this share of the entries in use.
const RESERVE: f64 = 0.25;

pub struct Choice {
    pub moves: Vec<bool>,
    /// The point, with each entry that does not move exactly at rest.
    pub point: Vec<f64>,
    /// The entries that want to move and were not in the last set.
    pub newcomers: usize,
    /// The product of the players' shares of entries that move, which is about the share of the data that is left.
    pub share: f64,
}

impl Choice {
    /// Lets every entry move that is not at rest in this `point` already.
    pub fn keep_moving(&mut self, point: &[f64]) {
        (0..point.len()).for_each(|i| self.moves[i] |= self.point[i] != point[i]);
        self.point.copy_from_slice(point);
    }
}

/// From a proximal step at a point. The entries of `last` that `stay` are kept whatever that step does.
pub fn choose(structure: &Structure, at: &Evaluation, units: &[f64], last: Option<&[bool]>, stay: bool) -> Choice {
    let mut choice = Choice { moves: vec![true; units.len()], point: at.point.clone(), newcomers: 0, share: 1.0 };
    for player in [PlayerId::X, PlayerId::Y] {
        let entries = structure.entries(player);
        let mut violations = vec![f64::INFINITY; entries.len()];
        for block in structure.player(player).blocks.iter().filter(|block| can_rest(block)) {
            let place = entries.start + block.range.start..entries.start + block.range.end;
            let (point, slope) = (&mut choice.point[place.clone()], &at.slope[place.clone()]);
            find_violations(block, point, slope, &units[place], &mut violations[block.range.clone()]);
        }
        let in_use = violations.iter().filter(|&&violation| violation == f64::INFINITY).count();
        let was_in = |i: usize| last.is_some_and(|last| last[entries.start + i]);
        choice.newcomers += (0..violations.len()).filter(|&i| violations[i] > 0.0 && !was_in(i)).count();
        (0..violations.len()).filter(|&i| stay && was_in(i)).for_each(|i| violations[i] = f64::INFINITY);
        let threshold = threshold(&violations, in_use);
        for (i, &violation) in entries.clone().zip(&violations) {
            choice.moves[i] = violation >= threshold;
            choice.point[i] = if choice.moves[i] { at.point[i] } else { choice.point[i] };
        }
    }
    choice.share = share_of_data(&choice.moves, structure.sizes().0);
    choice
}

/// The least violation that gets an entry in.
fn threshold(violations: &[f64], in_use: usize) -> f64 {
    let mut waiting: Vec<f64> = violations.iter().copied().filter(|violation| violation.is_finite()).collect();
    let wanting = waiting.iter().filter(|&&violation| violation > 0.0).count();
    let most = in_use.max(LEAST_INTAKE).max((LEAST_INTAKE_SHARE * violations.len() as f64) as usize);
    match (wanting.min(most) + (RESERVE * in_use as f64) as usize).min(waiting.len()) {
        0 => f64::INFINITY,
        intake => *waiting.select_nth_unstable_by(intake - 1, |a, b| b.total_cmp(a)).1,
    }
}
