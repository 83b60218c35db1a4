//! A working set without the entries that a huge cost holds on a bound, such as the forbidden routes of a transport
//! problem. Their costs would otherwise set the scale of all the others, and leave those no digits.

use super::solve_on;
use crate::solver::problem::{Evaluation, Subproblem, entries_in_play};
use crate::solver::run::{Ending, Goal, Run};

/// A slope is an outlier if it is this many times all the smaller ones of its array.
const GAP: f64 = 1e6;
/// The subproblem may take this many iterations, by which the Newton finish has had its turns.
const MOST_ITERATIONS: usize = 2000;

pub fn solve_without_outliers(run: &mut Run, start: &[f64]) -> Option<Ending> {
    let at = Some(Evaluation::plain(run.problem, start)).filter(Evaluation::is_finite)?;
    let mut moves = entries_in_play(run.problem.structure(), &at);
    for block in run.problem.structure().both_players().blocks {
        let least_outlier = least_outlier(&at.slope[block.range.clone()]);
        for i in block.range {
            moves[i] |= at.slope[i].abs() < least_outlier;
        }
    }
    if !moves.contains(&false) {
        return None;
    }
    let part = Subproblem::new(run.problem, &moves, start)?;
    let round = solve_on(run, part, start, Goal::WorkingSet { enough: 0.0, is_smoothed: false }, MOST_ITERATIONS);
    if !round.ending.is_solved() {
        return run.limit();
    }
    let at = Evaluation::plain(run.problem, &round.point);
    run.offer_solution(at)
}

/// The size above the widest gap between the slopes' sizes, if that is wide enough, or else infinity.
fn least_outlier(slopes: &[f64]) -> f64 {
    let mut sizes: Vec<f64> = slopes.iter().map(|slope| slope.abs()).filter(|&size| size > 0.0).collect();
    sizes.sort_unstable_by(f64::total_cmp);
    let widest = sizes.windows(2).max_by(|a, b| (a[1] / a[0]).total_cmp(&(b[1] / b[0])));
    widest.filter(|pair| pair[1] > GAP * pair[0]).map_or(f64::INFINITY, |pair| pair[1])
}
