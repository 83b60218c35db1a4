//! Working sets. At a solution most entries often rest on a bound or a kink, and most rows have no multiplier. Their
//! data is left out, the smaller problem is solved, and a full pass then brings back those that want to move.

mod choice;
mod resume;
mod smoothing;

pub use resume::resume;
pub use smoothing::needs_no_iterate;

use super::problem::{PlayerId, Problem, Structure};
use super::session::{Observer, Purpose, Session, Snapshot, Solution, Solver, StageKind};
use super::settings::{Ending, Settings};
use super::verdict::{Evaluation, Residuals, Support};
use choice::{Choice, can_rest, choose};

/// Below this work for an iteration, in sparse multiply-adds, making a smaller problem costs more than it saves.
const LEAST_WORK: f64 = 1.5e5;
/// Working sets begin once they leave at most this share of the data.
const SHARE_TO_BEGIN: f64 = 0.35;
/// They are given up beyond this one.
const SHARE_TO_GIVE_UP: f64 = 0.55;
/// The residuals under which the entries in use are trusted to hold a solution.
const SETTLED: f64 = 0.15;
/// Each smaller problem is solved to this fraction of the whole one's error,
const ROUND_GAIN: f64 = 0.03;
/// or in full once this share of its entries or less is new.
const NEARLY_COMPLETE: f64 = 0.02;
/// If a complete set gives no final answer, it is solved again this much more accurately, so many times.
const TIGHTENING: f64 = 0.03;
const MOST_TIGHTENINGS: i32 = 2;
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
    /// The run goes on from the session's best point. If the last set seemed to have no solution, the model may have none.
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
pub fn run(session: &mut Session, units: &[f64], may_smooth: bool, solver: Solver) -> Outcome {
    let structure = session.problem.structure().clone();
    // A minimisation only descends, but two players could go round in a circle if entries left the set again.
    let is_coupled = structure.sizes().1 > 0;
    let smoothed = may_smooth.then(|| smoothing::solve(session, units)).flatten();
    let mut choice = choose(&structure, smoothed.as_ref().unwrap_or(&session.checked), units, None, false);
    let is_informed = smoothed.is_some();
    smoothed.iter().for_each(|at| choice.keep_moving(&at.point));
    if choice.share > SHARE_TO_BEGIN
        || (is_coupled && !is_informed && may_lose_solution(&structure, &choice, session.last))
    {
        return Outcome::NotTried;
    }
    drop(smoothed);
    let mut least_error = session.last.error().min(1.0);
    let mut tolerance = session.settings.tolerance;
    let mut fewest_newcomers = usize::MAX;
    let mut has_run_away = false;
    let (mut idle_rounds, mut tightenings) = (0, 0);
    while idle_rounds < MOST_IDLE_ROUNDS && tightenings <= MOST_TIGHTENINGS {
        let size = choice.moves.iter().filter(|&&moves| moves).count();
        let is_nearly_complete = is_informed || choice.newcomers as f64 <= NEARLY_COMPLETE * size as f64;
        let enough = if is_nearly_complete { 0.0 } else { ROUND_GAIN * least_error };
        let enough = if enough > session.settings.tolerance { enough } else { 0.0 };
        let purpose = Purpose::WorkingSet { enough, is_smoothed: is_informed };
        let (point, support) = match solve_within(session, &choice, tolerance, purpose, solver) {
            None => break,
            Some(Round::Solved(point, support, _)) => (point, support),
            Some(Round::RanAway(point)) => {
                // The multipliers have grown along a proof that the set has no solution. The entries that break that
                // proof are the ones that it lacks.
                has_run_away = true;
                let far = Evaluation::plain(session.problem, &point);
                let wider = far.is_finite().then(|| choose(&structure, &far, units, Some(&choice.moves), true));
                let Some(wider) = wider.filter(|wider| wider.newcomers > 0) else { break };
                choice.moves = wider.moves;
                idle_rounds += 1;
                continue;
            }
        };
        let at = Evaluation::plain(session.problem, &point);
        let next = choose(&structure, &at, units, Some(&choice.moves), is_coupled);
        let support = support.filter(|_| next.newcomers == 0);
        let ending = session.check_evaluation(at, support).or_else(|| session.limit());
        session.record(StageKind::WorkingSets, 0);
        if let Some(ending) = ending {
            return Outcome::Ended(ending);
        }
        let has_gained = session.last.error() < PROGRESS * least_error || 2 * next.newcomers < fewest_newcomers;
        idle_rounds = if has_gained { 0 } else { idle_rounds + 1 };
        fewest_newcomers = fewest_newcomers.min(next.newcomers);
        has_run_away = false;
        least_error = least_error.min(session.last.error());
        if support.is_some() {
            (tolerance, tightenings) = (TIGHTENING * tolerance, tightenings + 1);
        }
        choice = next;
    }
    if session.has_answer() { Outcome::Ended(Ending::Converged) } else { Outcome::GivenUp { has_run_away } }
}

/// The whole point after a round.
enum Round {
    Solved(Vec<f64>, Option<Support>, Residuals),
    /// The smaller problem seems to have no solution.
    RanAway(Vec<f64>),
}

/// Solves for the entries that move. Nothing, if their problem would be no smaller.
fn solve_within(
    session: &mut Session,
    choice: &Choice,
    tolerance: f64,
    purpose: Purpose,
    solver: Solver,
) -> Option<Round> {
    let mut problem = session.problem.restricted(&choice.moves, &choice.point)?;
    let moving = || (0..choice.moves.len()).filter(|&i| choice.moves[i]);
    let mut start: Vec<f64> = moving().map(|i| choice.point[i]).collect();
    if problem.structure().sizes().0 == 0 {
        return None;
    }
    let ones = vec![1.0; start.len()];
    problem.structure().both_players().project(&mut start, &ones);
    let full_work = session.problem.structure().iteration_work();
    let share = problem.structure().iteration_work() / full_work;
    if share > SHARE_TO_GIVE_UP {
        return None;
    }
    let left = session.settings.max_iterations.saturating_sub(session.iterations);
    let budget = (ROUND_BUDGET / share).min(SHARE_OF_ITERATIONS_LEFT * left as f64);
    let max_iterations = LEAST_ITERATIONS.max(budget as usize).min(left);
    let settings = Settings {
        tolerance,
        max_iterations,
        memory: session.memory.within(&choice.moves),
        ..session.settings.clone()
    };
    let whole = |found: &[f64]| {
        let mut point = choice.point.clone();
        moving().zip(found).for_each(|(i, &value)| point[i] = value);
        point
    };
    let mut observer = Within { outer: session.observer, whole: &whole, iterations: session.iterations };
    let mut inner = Session::new(&mut *problem, &start, &settings, &mut observer);
    inner.purpose = purpose;
    inner.assessor.is_light = false;
    let ending = solver(&mut inner, &start);
    let (found, support) = inner.outcome();
    let round = match ending {
        Ending::Stalled | Ending::Diverged => Round::RanAway(whole(&inner.checked.point)),
        _ => Round::Solved(whole(found), support, inner.residuals()),
    };
    let effort = inner.effort();
    session.absorb(effort, share);
    session.work += ROUND_COST * full_work;
    session.record(StageKind::WorkingSets, effort.iterations + effort.newton_steps);
    Some(round)
}

/// A round may be long, so its points are saved too. Its residuals are not those of the whole problem, and are not shown.
struct Within<'a> {
    outer: &'a mut dyn Observer,
    whole: &'a (dyn Fn(&[f64]) -> Vec<f64> + Sync),
    /// Before the round.
    iterations: usize,
}

impl Observer for Within<'_> {
    fn observe(&mut self, _: &mut dyn Problem, _: &Snapshot) -> bool {
        false
    }

    fn wants_interim(&self) -> bool {
        self.outer.wants_interim()
    }

    fn take_interim(&mut self, run: Solution) {
        let (point, iterations) = ((self.whole)(&run.point), self.iterations + run.iterations);
        let (units, residuals) = (vec![1.0; point.len()], Residuals::UNKNOWN);
        self.outer.take_interim(Solution { point, remainders: Vec::new(), units, residuals, iterations, ..run });
    }
}
