//! When to hand over to the Newton finish. Work is counted in multiply-adds and the clock is never read, so that runs
//! repeat exactly.

use super::adaptive::ROUND;
use super::newton::{Arithmetic, Origin, Plan, TACTICS};
use super::problem::PlayerId;
use super::session::{Purpose, Session};
use super::verdict::Residuals;

/// The iteration runs this long first, whatever the finish would cost.
const FIRST_CHANCE: usize = 3 * ROUND;
/// The steps that a finish is expected to take: along a barrier path, and where there is no bound or cone.
const EXPECTED_STEPS: f64 = 25.0;
const EXPECTED_FREE_STEPS: f64 = 6.0;
/// The work left is forecast at between these multiples of the work done.
const FORESIGHT: [f64; 2] = [0.5, 8.0];
/// Planning costs about this many iterations' work for each expected step, so it waits until more is forecast.
const WORTH_PLANNING: f64 = 6.0;
/// Beyond the cache, ordering a sparse matrix costs about this for each of its entries.
const ORDERING_WORK: f64 = 2000.0;
const CACHED_ENTRIES: f64 = 1e5;
/// The least memory that a finish takes for each unknown.
const FINISH_BYTES: f64 = 1000.0;
/// A plan that was costly to make is followed even if its forecast is this many times the offer.
const SUNK_COST: f64 = 1.5;
/// A plan that proves too costly to make is not made again before the forecast has grown by this factor.
const GROWTH_BETWEEN_PLANS: f64 = 3.0;
/// This much work takes about a second, and is worth spending on a model that one finish has failed on.
const CHEAP: f64 = 1e9;
/// Where nothing else can help, a finish may take this much.
const LAST_RESORT: f64 = 1e11;
/// A finish that costs less than this, some milliseconds, is tried again at once if it fails.
const TRIFLING: f64 = 1e7;
/// A finish is left once it has taken this many times its forecast, and more than the iteration would have.
const OVERRUN: f64 = 2.0;
/// After a failure, the iteration does this share of that finish's work before the next one.
const PAUSE: f64 = 0.25;
/// The worst of many entries falls by fits and starts, so it counts this much beside the gap, which falls steadily.
const WORST_ENTRY_WEIGHT: f64 = 0.1;
/// A run crawls if the last half of its iterations have gained less than this factor, and is stuck if the last three
/// quarters have gained less than that.
const CRAWLING: f64 = 1.5;
const STUCK: f64 = 1.1;
/// A finish counts as near if it is due before the work has grown by this factor.
const NEAR: f64 = 4.0;
/// A best point with an error under this is a better start than the latest one.
const TRUSTED_ERROR: f64 = 1e-2;

/// What a finish may cost now.
#[derive(Clone, Copy)]
pub struct Offer {
    /// The most that it may be forecast to take.
    worth: f64,
    /// What the iteration would need at its present rate.
    work_left: f64,
    after_breakdown: bool,
}

pub struct Handover {
    /// The iterations and the least error so far, after each round.
    errors: Vec<(usize, f64)>,
    iteration_work: f64,
    expected_steps: f64,
    /// The work of a finish, as far as it is known: at least this.
    finish_work: f64,
    /// What making a plan will cost, which the iteration must have done itself first.
    planning_work: f64,
    /// A plan that cost too much when it was made, and that holds at any point.
    shelved: Option<Plan>,
    not_before: usize,
    attempts: usize,
    /// Where the last finish gave up.
    pub farthest: Option<Vec<f64>>,
}

impl Handover {
    pub fn new(session: &Session) -> Self {
        let structure = session.problem.structure();
        let is_free = structure.sizes().1 == 0 && structure.players[0].blocks.iter().all(|block| block.is_free());
        let expected_steps = if is_free { EXPECTED_FREE_STEPS } else { EXPECTED_STEPS };
        let of_unknowns = Plan::uncached_work(structure.entries(PlayerId::Y).end);
        Handover {
            errors: Vec::new(),
            iteration_work: structure.iteration_work(),
            expected_steps,
            finish_work: expected_steps * (WORTH_PLANNING * structure.iteration_work()).max(of_unknowns),
            planning_work: ORDERING_WORK * (structure.sparse_entries - CACHED_ENTRIES),
            shelved: None,
            not_before: FIRST_CHANCE,
            attempts: 0,
            farthest: None,
        }
    }

    /// The error that progress is measured by.
    pub fn steady_error(residuals: Residuals) -> f64 {
        residuals.gap.max(WORST_ENTRY_WEIGHT * residuals.error())
    }

    pub fn note(&mut self, session: &Session, error: f64) {
        let so_far = self.errors.last().map_or(f64::MAX.sqrt(), |last| last.1);
        self.errors.push((session.iterations, error.max(f64::MIN_POSITIVE.sqrt()).min(so_far)));
    }

    pub fn has_history(&self) -> bool {
        !self.errors.is_empty()
    }

    /// The factor by which the error fell over the last `part` of the iterations.
    fn progress(&self, part: f64) -> f64 {
        let (iterations, error) = self.errors[self.errors.len() - 1];
        let earlier = self.errors.partition_point(|earlier| (earlier.0 as f64) < (1.0 - part) * iterations as f64);
        self.errors[earlier].1 / error
    }

    pub fn is_crawling(&self) -> bool {
        self.progress(0.5) < CRAWLING
    }

    pub fn is_stuck(&self) -> bool {
        self.progress(0.75) < STUCK
    }

    /// Whether a first finish will begin before the work done has grown much.
    pub fn is_near(&self, session: &Session) -> bool {
        session.settings.newton && self.attempts == 0 && self.finish_work <= NEAR * FORESIGHT[1] * session.work
    }

    /// An offer, if a finish might be worth beginning now.
    pub fn is_due(&self, session: &Session, after_breakdown: bool) -> Option<Offer> {
        let bytes = FINISH_BYTES * session.problem.structure().entries(PlayerId::Y).end as f64;
        (session.settings.newton && bytes <= session.settings.spare_bytes).then_some(())?;
        (after_breakdown || session.work >= self.planning_work).then_some(())?;
        let is_trifling = self.attempts > 0 && self.finish_work <= TRIFLING;
        if (after_breakdown || session.is_in_doubt() || is_trifling) && self.attempts < TACTICS.len() {
            return Some(Offer { worth: LAST_RESORT, work_left: f64::INFINITY, after_breakdown });
        }
        let digits_to_go = (self.errors.last()?.1 / session.settings.tolerance).ln();
        let multiple = 0.5 * digits_to_go / self.progress(0.5).ln().max(f64::EPSILON);
        let worth = session.work * multiple.clamp(FORESIGHT[0], FORESIGHT[1]);
        let offer = Offer { worth, work_left: session.work * multiple, after_breakdown };
        (session.iterations >= self.not_before && worth >= self.finish_work).then_some(offer)
    }

    /// A plan for the finish, if it is within the offer.
    pub fn plan(
        &mut self,
        session: &mut Session,
        offer: Offer,
        [start, latest]: [&[f64]; 2],
        units: &[f64],
    ) -> Option<Plan> {
        let mut tactic = TACTICS[self.attempts % TACTICS.len()];
        if session.has_met_flat_direction() && self.attempts == 1 {
            tactic.arithmetic = Arithmetic::Wide;
        }
        let from = match (tactic.origin, &self.farthest) {
            (Origin::Start, _) => start,
            (Origin::Farthest, Some(farthest)) => farthest,
            _ if offer.after_breakdown || session.best_residuals.error() < TRUSTED_ERROR => &session.best.point,
            _ => latest,
        }
        .to_vec();
        let plan = match self.shelved.take() {
            Some(plan) => Some(plan.starting_at(from)),
            None => Plan::new(session.problem, &from, units, offer.worth / self.expected_steps, tactic),
        };
        self.finish_work =
            plan.as_ref().map_or(GROWTH_BETWEEN_PLANS * offer.worth, |plan| self.expected_steps * plan.step_work);
        if self.finish_work > offer.worth * if offer.worth > TRIFLING { SUNK_COST } else { 1.0 } {
            let is_near = self.attempts == 0 && self.finish_work <= NEAR * NEAR * offer.worth;
            self.shelved = plan.filter(|plan| is_near && plan.holds_anywhere());
            return None;
        }
        let mut plan = plan?;
        if tactic.arithmetic == Arithmetic::Wide {
            plan.widen(session.problem, offer.worth.max(CHEAP) / self.expected_steps);
        }
        plan.most_work = match session.purpose {
            // A finish that takes long on a working set is usually short of an entry.
            Purpose::WorkingSet { .. } => OVERRUN * self.finish_work,
            _ => (OVERRUN * self.finish_work).max(offer.work_left).max(CHEAP),
        };
        self.attempts += 1;
        self.not_before =
            (self.attempts + 1) * session.iterations + (PAUSE * self.finish_work / self.iteration_work) as usize;
        Some(plan)
    }
}
