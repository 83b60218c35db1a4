//! Working sets from the solution of a nearby problem, whose entries in use are nearly the right ones.

use super::choice::choose;
use super::solve_within;
use crate::solver::problem::{Evaluation, MOST_SHARE, Subproblem, can_rest};
use crate::solver::run::{Ending, Goal, Run, StageKind};

/// A set that is not complete after so many rounds belongs to a problem that was not near.
const MOST_ROUNDS: usize = 6;

/// For one player. It reads no gauge on the whole problem, which would take more passes than all the rest.
pub fn resume(run: &mut Run, start: &[f64], units: &[f64]) -> Option<Ending> {
    let structure = run.problem.structure().clone();
    if structure.sizes().1 > 0
        || !structure.players[0].blocks.iter().any(can_rest)
        || !Subproblem::may_repay(run.problem)
    {
        return None;
    }
    let at = Some(Evaluation::plain(run.problem, start)).filter(Evaluation::is_finite)?;
    let mut choice = Some(choose(&structure, &at, units, None, false)).filter(|own| own.share <= MOST_SHARE)?;
    for _ in 0..MOST_ROUNDS {
        let round = solve_within(run, &choice, Goal::WorkingSet { enough: 0.0, is_smoothed: false })?;
        let at = Evaluation::plain(run.problem, &round.point);
        if !(round.ending.is_solved() && at.is_finite()) {
            return None;
        }
        choice = choose(&structure, &at, units, Some(&choice.moves), false);
        if choice.newcomers == 0 {
            let ending = run.offer_solution(at);
            run.record(StageKind::WorkingSets, 0);
            return ending;
        }
    }
    None
}
