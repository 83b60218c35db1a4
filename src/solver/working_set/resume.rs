//! Working sets from the solution of a nearby problem, whose entries in use are nearly the right ones.

use super::choice::{can_rest, choose};
use super::{Round, SHARE_TO_GIVE_UP, solve_within};
use crate::solver::session::{Purpose, Session, Solver, StageKind};
use crate::solver::settings::Ending;
use crate::solver::verdict::Evaluation;

/// With fewer entries of data, a pass over them costs less than making a smaller problem.
const LEAST_DATA: f64 = 3e4;
/// A set that is not complete after so many rounds belongs to a problem that was not near.
const MOST_ROUNDS: usize = 6;

/// For one player. If no entry outside the set wants to move, the smaller problem's verdict is the whole one's, which
/// saves the passes over all the data that a test would take. Data with offsets needs those, for their wide arithmetic.
pub fn resume(session: &mut Session, start: &[f64], units: &[f64], solver: Solver) -> Option<Ending> {
    let structure = session.problem.structure().clone();
    let is_plain =
        structure.sizes().1 == 0 && !structure.has_offsets && structure.players[0].blocks.iter().any(can_rest);
    (is_plain && structure.dense_entries + structure.sparse_entries >= LEAST_DATA).then_some(())?;
    let at = Some(Evaluation::plain(session.problem, start)).filter(Evaluation::is_finite)?;
    let mut choice = Some(choose(&structure, &at, units, None, false)).filter(|own| own.share <= SHARE_TO_GIVE_UP)?;
    let (purpose, tolerance) = (Purpose::WorkingSet { enough: 0.0, is_smoothed: false }, session.settings.tolerance);
    for _ in 0..MOST_ROUNDS {
        let Round::Solved(point, Some(support), residuals) =
            solve_within(session, &choice, tolerance, purpose, solver)?
        else {
            return None;
        };
        let at = Some(Evaluation::plain(session.problem, &point)).filter(Evaluation::is_finite)?;
        choice = choose(&structure, &at, units, Some(&choice.moves), false);
        if choice.newcomers == 0 {
            let ending = session.adopt_answer(at, residuals, support);
            session.record(StageKind::WorkingSets, 0);
            return Some(ending);
        }
    }
    None
}
