//! When to hand over to the Newton finish. Work is counted in multiply-adds and the clock is never read, so that runs
//! repeat exactly.

use super::adaptive::ROUND;
use super::newton::{Arithmetic, Origin, Plan, TACTICS};
use super::session::Session;

/// PDAce runs this long first, whatever the finish would cost.
const FIRST_CHANCE: usize = 3 * ROUND;
const EXPECTED_STEPS: f64 = 25.0;
/// The work left is never forecast at more than this many times the work done.
const FORESIGHT: f64 = 8.0;
/// Planning costs about this many iterations' work, so it waits until more than these are forecast.
const WORTH_PLANNING: f64 = 150.0;
/// This much work takes about a second, and is worth spending on a model that one finish has failed on.
const CHEAP: f64 = 1e9;
/// A finish that costs less than this, some milliseconds, is tried again at once if it fails.
const TRIFLING: f64 = 1e7;
/// The worst of many entries falls by fits and starts, so it counts this much beside the gap, which falls steadily.
const WORST_ENTRY_WEIGHT: f64 = 0.1;

pub struct Handover {
    /// The iterations and the least residual so far, after each round.
    errors: Vec<(usize, f64)>,
    iteration_work: f64,
    /// The work of a finish, as far as it is known: at least this.
    finish_work: f64,
    not_before: usize,
    attempts: usize,
    start: Vec<f64>,
    /// Where the last finish gave up.
    pub farthest: Option<Vec<f64>>,
}

impl Handover {
    pub fn new(session: &Session, start: &[f64]) -> Self {
        let iteration_work = session.problem.structure().iteration_work();
        let not_before = if session.settings.newton { FIRST_CHANCE } else { usize::MAX };
        Handover {
            errors: Vec::new(),
            iteration_work,
            finish_work: WORTH_PLANNING * iteration_work,
            not_before,
            attempts: 0,
            start: start.to_vec(),
            farthest: None,
        }
    }

    pub fn note(&mut self, session: &Session) {
        let (last, so_far) = (session.last, self.errors.last().map_or(1e300, |last| last.1));
        self.errors.push((session.iterations, last.gap.max(WORST_ENTRY_WEIGHT * last.error()).clamp(1e-300, so_far)));
    }

    /// The factor by which the residual fell over the last `part` of the iterations.
    fn progress(&self, part: f64) -> f64 {
        let (iterations, error) = self.errors[self.errors.len() - 1];
        self.errors[self.errors.partition_point(|earlier| (earlier.0 as f64) < (1.0 - part) * iterations as f64)].1
            / error
    }

    pub fn is_crawling(&self) -> bool {
        self.progress(0.5) < 1.5
    }

    /// Whether a first finish will begin before the work done has grown much.
    pub fn is_near(&self, session: &Session) -> bool {
        session.settings.newton
            && self.attempts == 0
            && self.finish_work <= 4.0 * FORESIGHT * session.iterations as f64 * self.iteration_work
    }

    pub fn is_stuck(&self) -> bool {
        self.progress(0.75) < 1.1
    }

    /// A plan for the finish, if it should begin now.
    pub fn plan(&mut self, session: &mut Session, point: &[f64], units: &[f64], stuck: bool) -> Option<Plan> {
        let done = session.iterations as f64 * self.iteration_work;
        let error = self.errors.last().map_or(f64::INFINITY, |last| last.1);
        let to_go = (error / session.settings.tolerance).ln() / self.progress(0.5).ln().max(1e-9);
        let is_trifling = self.attempts > 0 && self.finish_work <= TRIFLING;
        let is_needed = stuck || session.is_in_doubt() || is_trifling;
        let forced = is_needed && session.settings.newton && self.attempts < TACTICS.len();
        let worth = if forced { 1e11 } else { done * (0.5 * to_go).clamp(0.5, FORESIGHT) };
        if !forced && (session.iterations < self.not_before || worth < self.finish_work) {
            return None;
        }
        let mut tactic = TACTICS[self.attempts % TACTICS.len()];
        if session.has_met_flat_direction() && self.attempts == 1 {
            tactic.arithmetic = Arithmetic::Wide;
        }
        let from = match (tactic.origin, &self.farthest) {
            (Origin::Start, _) => &self.start,
            (Origin::Farthest, Some(farthest)) => farthest,
            _ if stuck || session.best_residuals.error() < 1e-2 => &session.best.point,
            _ => point,
        }
        .to_vec();
        let plan = Plan::new(session, &from, units, worth / EXPECTED_STEPS, tactic);
        self.finish_work = plan.as_ref().map_or(3.0 * worth, |plan| EXPECTED_STEPS * plan.step_work);
        let mut plan = plan.filter(|_| self.finish_work <= worth)?;
        if tactic.arithmetic == Arithmetic::Wide {
            plan.widen(session, worth.max(CHEAP) / EXPECTED_STEPS);
        }
        self.attempts += 1;
        self.not_before =
            (self.attempts + 1) * session.iterations + (self.finish_work / self.iteration_work / 4.0) as usize;
        Some(plan)
    }
}
