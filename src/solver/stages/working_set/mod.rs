//! Working sets. At a solution most entries often rest on a bound or a kink, and most rows have no multiplier. Their
//! data is left out, the smaller problem is solved, and a full pass then brings back those that want to move.

mod choice;
mod outliers;
mod resume;
mod smoothing;

pub use outliers::solve_without_outliers;
pub use resume::resume;
pub use smoothing::needs_no_iterate;

use crate::solver::judge::Residuals;
use crate::solver::problem::{Evaluation, MOST_SHARE, PlayerId, Structure, Subproblem, can_rest};
use crate::solver::run::{Ending, Goal, Nested, Run, StageKind};
use choice::{Choice, choose};

/// Below this work for an iteration, in sparse multiply-adds, making a smaller problem costs more than it saves.
const LEAST_WORK: f64 = 1.5e5;
/// Working sets begin once they leave at most this share of the data.
const SHARE_TO_BEGIN: f64 = 0.35;
/// The residuals under which the entries in use are trusted to hold a solution.
const SETTLED: f64 = 0.15;
/// Each smaller problem is solved to this fraction of the whole one's error,
const ROUND_GAIN: f64 = 0.03;
/// or in full once this share of its entries or less is new.
const NEARLY_COMPLETE: f64 = 0.02;
/// The attempt ends after so many rounds that have not brought the error under this fraction of its best, nor halved
/// the entries that want to enter.
const MOST_IDLE_ROUNDS: usize = 4;
const PROGRESS: f64 = 0.9;
/// A round may take as much work as so many full iterations, and at least this many of its own.
const ROUND_BUDGET: f64 = 1000.0;
const LEAST_ITERATIONS: usize = 500;
/// It leaves the other stages most of the iterations that the run may still take.
const SHARE_OF_ITERATIONS_LEFT: f64 = 0.05;
/// Choosing a set and making its problem cost about this many full iterations.
const ROUND_COST: f64 = 4.0;

/// Whether working sets may help a problem. Its points will tell.
pub fn suits(structure: &Structure) -> bool {
    structure.is_compiled
        && structure.iteration_work() >= LEAST_WORK
        && structure.players.iter().flat_map(|player| &player.blocks).any(can_rest)
}

/// How an attempt ended.
pub enum Outcome {
    /// Too many entries are in use.
    NotTried,
    /// The run goes on from the run's best point. If the last set seemed to have no solution, the model may have none.
    GivenUp {
        has_run_away: bool,
    },
    Ended(Ending),
}

/// Without some of its variables a problem may be infeasible, and without some of its rows unbounded. That is unlikely
/// once the residuals which those entries answer for are small.
fn may_lose_solution(structure: &Structure, choice: &Choice, residuals: Residuals) -> bool {
    let drops = |player: PlayerId| choice.moves[structure.entries(player)].contains(&false);
    (drops(PlayerId::X) && residuals.primal > SETTLED) || (drops(PlayerId::Y) && residuals.dual > SETTLED)
}

/// Begins at the point of the last check.
pub fn solve(run: &mut Run, units: &[f64], may_smooth: bool) -> Outcome {
    let structure = run.problem.structure().clone();
    // A minimisation only descends, but two players could go round in a circle if entries left the set again.
    let is_coupled = structure.sizes().1 > 0;
    let smoothed = may_smooth.then(|| smoothing::solve(run, units)).flatten();
    let mut choice = choose(&structure, smoothed.as_ref().unwrap_or(&run.latest.at), units, None, false);
    let is_informed = smoothed.is_some();
    smoothed.iter().for_each(|at| choice.keep_moving(&at.point));
    if choice.share > SHARE_TO_BEGIN
        || (is_coupled && !is_informed && may_lose_solution(&structure, &choice, run.latest.residuals))
    {
        return Outcome::NotTried;
    }
    drop(smoothed);
    let mut least_error = run.latest.residuals.error().min(1.0);
    let mut fewest_newcomers = usize::MAX;
    let mut has_run_away = false;
    let mut idle_rounds = 0;
    while idle_rounds < MOST_IDLE_ROUNDS {
        let size = choice.moves.iter().filter(|&&moves| moves).count();
        let is_nearly_complete = is_informed || choice.newcomers as f64 <= NEARLY_COMPLETE * size as f64;
        let enough = if is_nearly_complete { 0.0 } else { ROUND_GAIN * least_error };
        let enough = if enough > run.settings.tolerance { enough } else { 0.0 };
        let goal = Goal::WorkingSet { enough, is_smoothed: is_informed };
        let Some(Round { ending, point }) = solve_within(run, &choice, goal) else { break };
        let at = Evaluation::plain(run.problem, &point);
        if matches!(ending, Ending::Stalled | Ending::Diverged) {
            // The multipliers have grown along a proof that the set has no solution. The entries that break that
            // proof are the ones that it lacks.
            has_run_away = true;
            let wider = at.is_finite().then(|| choose(&structure, &at, units, Some(&choice.moves), true));
            let Some(wider) = wider.filter(|wider| wider.newcomers > 0) else { break };
            choice.moves = wider.moves;
            idle_rounds += 1;
            continue;
        }
        let next = choose(&structure, &at, units, Some(&choice.moves), is_coupled);
        let is_complete = ending.is_solved() && next.newcomers == 0;
        let ending = if is_complete { run.offer_solution(at) } else { run.offer_iterate(at) }.or_else(|| run.limit());
        run.record(StageKind::WorkingSets, 0);
        if let Some(ending) = ending {
            return Outcome::Ended(ending);
        }
        let has_gained = run.latest.residuals.error() < PROGRESS * least_error || 2 * next.newcomers < fewest_newcomers;
        idle_rounds = if has_gained { 0 } else { idle_rounds + 1 };
        fewest_newcomers = fewest_newcomers.min(next.newcomers);
        has_run_away = false;
        least_error = least_error.min(run.latest.residuals.error());
        if is_complete {
            break;
        }
        choice = next;
    }
    run.solved().map_or(Outcome::GivenUp { has_run_away }, Outcome::Ended)
}

struct Round {
    ending: Ending,
    /// Of the whole problem. If the subproblem seems to have no solution, it is where that run had got to.
    point: Vec<f64>,
}

/// Solves for the entries that move. Nothing, if their problem would be no smaller.
fn solve_within(run: &mut Run, choice: &Choice, goal: Goal) -> Option<Round> {
    let part = Subproblem::new(run.problem, &choice.moves, &choice.point)?;
    let share = part.problem.structure().iteration_work() / run.problem.structure().iteration_work();
    let budget = (ROUND_BUDGET / share).min(SHARE_OF_ITERATIONS_LEFT * run.settings.limits.iterations_left() as f64);
    (share <= MOST_SHARE).then(|| solve_on(run, part, &choice.point, goal, LEAST_ITERATIONS.max(budget as usize)))
}

/// From a point of the whole problem.
fn solve_on(run: &mut Run, part: Subproblem, from: &[f64], goal: Goal, most_iterations: usize) -> Round {
    let Subproblem { mut problem, embedding } = part;
    let mut start = embedding.part(from);
    problem.structure().both_players().project(&mut start, &vec![1.0; embedding.entries.len()]);
    let outcome =
        run.nest(Nested { problem: &mut *problem, start: &start, goal, most_iterations, embedding: Some(&embedding) });
    run.effort.work += ROUND_COST * run.problem.structure().iteration_work();
    let has_run_away = matches!(outcome.ending, Ending::Stalled | Ending::Diverged) && !outcome.latest.is_empty();
    Round {
        ending: outcome.ending,
        point: embedding.point(if has_run_away { &outcome.latest } else { &outcome.point }),
    }
}
