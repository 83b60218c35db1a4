//! Whether a point is an answer. Its [`residuals`] must be small, each beside its own entry's [`sizes`]. Then it
//! needs either a [`bound`] on the objective's error, or a [`last_step`] that fails to find a better point.
//! `docs/verdicts.md` gives these tests as formulas.

mod bound;
mod evaluation;
mod face;
mod floors;
mod last_step;
mod residuals;
mod sizes;

#[cfg(test)]
mod tests;

pub use bound::linear_gain;
pub use evaluation::Evaluation;
pub use face::Allowance;
pub use residuals::{Assessment, Residuals};
pub use sizes::{Sizes, UNSEEN_MOVE};

use super::{Problem, Structure};
use crate::linalg::ROUNDING;
use crate::linalg::vector::sum_by;
use crate::prox::Player;
use face::Solved;
use last_step::LastStep;
use residuals::ProxStep;
use sizes::ratio;

/// Below this much work for an iteration a model is light, and its candidates are always evaluated in wide arithmetic.
const LIGHT_WORK: f64 = 1e5;
/// The first this many checks of such a model find the sizes, and later ones at ever longer intervals.
const OFTEN_SIZED: usize = 64;
/// Other models find them at the first two checks, and from this one on at ever longer intervals.
const SELDOM_SIZED: usize = 8;
/// Sizes are found again only once an entry has moved by this fraction of its reach, or the value by all its size.
const MOVED: f64 = 0.05;
/// A model that is not light is evaluated in wide arithmetic where rounding could fill this fraction of the tolerance.
const NOTICEABLE: f64 = 0.1;
/// Newton's steps converge quadratically near a regular solution, so a few reach the limit of the arithmetic.
const MOST_LAST_STEPS: usize = 5;
/// Where they converge only linearly, as on `x^4` or `exp(x)`, what remains is up to this many times one step's gain.
const STEPS_TO_COME: f64 = 2.0;
/// The evaluations and sizes of one last step cost about this many iterations.
const EVALUATION_COST: f64 = 30.0;
/// An answer is polished until a natural step from it is at most this many tolerances long.
const LOOSENESS: f64 = 30.0;
/// A relative error that leaves six digits to a part a billion times smaller than the whole.
const EXHAUSTED: f64 = 1e-15;
/// Estimates of the error are rough, so only one that is this fraction of another is the better.
const CLEARLY_LESS: f64 = 0.1;
/// If rounding the data could move the objective by this fraction, the answer rests on digits that the data lacks.
const MOST_SENSITIVITY: f64 = 0.02;
/// A step that ends with residuals above this says little about the distance to the optimum.
const NEAR_OPTIMUM: f64 = 1e-4;
/// An error that rounding the data could cause is excused, up to this many tolerances. Where two discs touch, it is
/// the square root of the rounding.
const MOST_EXCUSED: f64 = 30.0;

/// What an estimate of the objective's error rests on, from the weakest to the strongest.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Evidence {
    /// A Newton step that was cut short found nothing better.
    PartialStep,
    /// A full Newton step found nothing better.
    FullStep,
    /// The linearisation bounds it.
    Bound,
}

/// A point that has passed all the tests.
#[derive(Clone, Debug)]
pub struct Confirmed {
    pub at: Evaluation,
    pub residuals: Residuals,
    pub objective_error: f64,
    pub evidence: Evidence,
    /// Whether further steps could do nothing for a part of the model that is far smaller than the rest.
    pub is_exhausted: bool,
    looseness: f64,
}

/// Why a point is no answer.
#[derive(Clone, Debug)]
pub struct Doubt {
    /// Infinite if nothing limits it.
    pub objective_error: f64,
    /// A direction along which the model is flat, as far as the arithmetic can tell, and yet has a slope.
    pub flat: Option<Vec<f64>>,
}

impl Doubt {
    pub const TOTAL: Doubt = Doubt { objective_error: f64::INFINITY, flat: None };
}

pub struct Assessor {
    both: Player,
    is_light: bool,
    tolerance: f64,
    /// The units of the first scaling.
    pub units: Vec<f64>,
    pub sizes: Sizes,
    step: ProxStep,
    calls: usize,
}

impl Assessor {
    pub fn new(structure: &Structure, tolerance: f64) -> Self {
        let both = structure.both_players();
        Assessor {
            units: vec![1.0; both.len()],
            both,
            is_light: structure.work < LIGHT_WORK,
            tolerance,
            sizes: Sizes::default(),
            step: ProxStep::default(),
            calls: 0,
        }
    }

    fn passes(&self, assessment: &Assessment) -> bool {
        assessment.residuals.error() <= self.tolerance
    }

    /// The residuals at a point of a run. Sizes cost some passes over the data, so they follow the run only loosely,
    /// but no point passes on the sizes of a distant one.
    pub fn assess(&mut self, problem: &mut dyn Problem, at: &Evaluation) -> Assessment {
        if !at.is_finite() {
            return Assessment::UNKNOWN;
        }
        self.calls += 1;
        let is_due = match self.is_light {
            true => self.calls < OFTEN_SIZED || self.calls.is_power_of_two(),
            // The second check is the first at which the multipliers have any size.
            false => self.calls <= 2 || (self.calls >= SELDOM_SIZED && self.calls.is_power_of_two()),
        };
        if !(is_due && self.has_moved(at)) {
            let assessment = self.measure(problem, at);
            let near = if self.is_light { self.tolerance.sqrt() } else { self.tolerance };
            if !(assessment.residuals.error() <= near && self.has_moved(at)) {
                return assessment;
            }
        }
        self.sizes.update(problem, &self.both, &self.units, at, self.tolerance);
        self.measure(problem, at)
    }

    fn has_moved(&self, at: &Evaluation) -> bool {
        let Sizes { point, value, reach, terms, .. } = &self.sizes;
        point.len() != at.point.len()
            || (at.value - value).abs() > self.sizes.objective_size(at.value)
            || (0..point.len())
                .any(|i| (at.point[i] - point[i]).abs() > MOVED * reach[i] || at.slope[i].abs() > 2.0 * terms[i])
    }

    fn measure(&mut self, problem: &mut dyn Problem, at: &Evaluation) -> Assessment {
        let mut assessment = residuals::assess(&self.both, &self.sizes, at, &mut self.step);
        if self.passes(&assessment)
            && let Some(audit) = problem.audit(&at.point, &at.remainders)
        {
            assessment.include(&audit, &self.sizes, at);
        }
        assessment
    }

    /// Decides on the point that was last assessed, within the `allowance`. With `may_move`, the answer may
    /// be a better point that the Newton steps have found. Without, such a point only vouches for the candidate.
    pub fn confirm(
        &mut self,
        problem: &mut dyn Problem,
        candidate: &Evaluation,
        allowance: Allowance,
        may_move: bool,
    ) -> Result<Confirmed, Doubt> {
        let candidate = self.in_enough_precision(problem, candidate);
        let answer = self.take_last_steps(problem, candidate.clone(), allowance, may_move)?;
        if may_move || answer.at.point == candidate.point {
            return Ok(answer);
        }
        let assessment = self.assess(problem, &candidate);
        let objective_error = carried_error(&answer, &candidate, &assessment);
        self.accept(&candidate, &assessment, objective_error, answer.evidence)
            .ok_or(Doubt { objective_error, flat: None })
    }

    /// Takes Newton steps until one of their points is an answer, and with `polishes` while they improve it.
    fn take_last_steps(
        &mut self,
        problem: &mut dyn Problem,
        mut at: Evaluation,
        mut allowance: Allowance,
        polishes: bool,
    ) -> Result<Confirmed, Doubt> {
        let (mut assessment, first_value) = (self.assess(problem, &at), at.value);
        let (mut best, mut doubt): (Option<Confirmed>, Option<Doubt>) = (None, None);
        for _ in 0..MOST_LAST_STEPS {
            if !at.is_finite() {
                break;
            }
            let bound = self.bound(&at, &assessment);
            best = better(best, self.accept(&at, &assessment, bound, Evidence::Bound));
            let step = last_step::take(problem, &self.both, &self.sizes, &at, &mut allowance);
            if allowance.settings.cut_short().is_some() {
                break;
            }
            let after = self.assess(problem, &step.end);
            let (estimate, evidence) = self.estimate(&at, &assessment, &step, &after);
            // After a step that failed, only a full one can clear the doubt.
            if doubt.is_none() || evidence == Evidence::FullStep {
                best = better(best, self.accept(&at, &assessment, estimate, evidence));
            }
            if polishes && let Some(answer) = &best {
                let moved = self.carry_over(answer, &step.end, &after);
                best = better(best, moved);
            }
            allowance.work -= EVALUATION_COST * problem.structure().iteration_work();
            let is_settled = best.as_ref().is_some_and(|best| {
                !polishes || (best.looseness == 0.0 && step.decrement <= ROUNDING * assessment.objective_size)
            });
            let can_go_on = step.solved == Solved::Fully && !is_settled && !allowance.is_spent();
            let is_telling = after.residuals.error() <= self.tolerance.max(NEAR_OPTIMUM);
            let objective_error =
                if is_telling { bound.min(estimate) } else { bound }.max(self.excess_sensitivity(&assessment));
            let flat = if let Solved::Flat(direction) = step.solved { Some(direction) } else { None };
            let doubt = doubt.get_or_insert(Doubt { objective_error, flat });
            if self.passes(&assessment) {
                doubt.objective_error = doubt.objective_error.max((at.value - first_value).abs());
            }
            (at, assessment) = (step.end, after);
            if !can_go_on {
                break;
            }
        }
        best.ok_or(doubt.unwrap_or(Doubt::TOTAL))
    }

    /// The objective's error at a point, from a step that begins there and ends where the residuals are `after`.
    fn estimate(&self, at: &Evaluation, before: &Assessment, step: &LastStep, after: &Assessment) -> (f64, Evidence) {
        let gain = STEPS_TO_COME * (step.end.value - at.value).abs().max(step.decrement);
        // A step that ends with larger residuals has left the face, so the optimum is not on it.
        let stays_on_face = after.residuals.error() <= before.residuals.error().max(self.tolerance);
        let (error, evidence) = match step.solved {
            Solved::Fully if stays_on_face => (before.visible_error + gain + step.doubt, Evidence::FullStep),
            Solved::Partly if self.passes(before) => (before.visible_error + step.decrement, Evidence::PartialStep),
            _ => (f64::INFINITY, Evidence::PartialStep),
        };
        // The Hessian may hold only nearby, as in a `logsumexp` of huge numbers, so the slopes must be small too.
        (if gain.is_finite() { error.max(before.weighted_residual) } else { f64::INFINITY }, evidence)
    }

    fn in_enough_precision(&self, problem: &mut dyn Problem, at: &Evaluation) -> Evaluation {
        let noise = sum_by(at.point.len(), |i| self.sizes.noise[i] * at.point[i].abs());
        let is_noisy = noise > NOTICEABLE * self.tolerance * self.sizes.objective_size(at.value);
        if !at.is_precise() && (self.is_light || is_noisy) {
            Evaluation::precise(problem, &at.wide_point())
        } else {
            at.clone()
        }
    }

    fn bound(&self, at: &Evaluation, assessment: &Assessment) -> f64 {
        let Sizes { rounding, steps, .. } = &self.sizes;
        let ignored = self.sizes.doubt_from(&self.both, |i| at.slope[i].abs().min(rounding[i]));
        assessment.visible_error + linear_gain(&self.both, at, rounding, steps) + ignored
    }

    /// What rounding the data could move the objective by, if that is too much for any claim. Otherwise 0.
    fn excess_sensitivity(&self, assessment: &Assessment) -> f64 {
        let sensitivity = self.sizes.sensitivity();
        if sensitivity <= MOST_SENSITIVITY * assessment.objective_size { 0.0 } else { sensitivity }
    }

    /// The point as an answer, if its residuals and its objective's error are within the tolerance.
    fn accept(
        &mut self,
        at: &Evaluation,
        assessment: &Assessment,
        error: f64,
        evidence: Evidence,
    ) -> Option<Confirmed> {
        let excused = self.sizes.sensitivity().min(MOST_EXCUSED * self.tolerance * assessment.objective_size);
        let relative = ratio(error - excused, assessment.objective_size);
        (self.passes(assessment) && relative <= self.tolerance && self.excess_sensitivity(assessment) == 0.0).then(
            || Confirmed {
                at: at.clone(),
                residuals: Residuals { gap: assessment.residuals.gap.max(relative), ..assessment.residuals },
                objective_error: error,
                evidence,
                is_exhausted: assessment.residuals.gap <= EXHAUSTED
                    || !(self.is_light || self.sizes.floors.has_several_parts()),
                looseness: residuals::looseness(&self.both, &self.sizes, at, &mut self.step),
            },
        )
    }

    /// Another point as an answer, on the evidence of one whose value is close to its own.
    pub fn carry_over(&mut self, answer: &Confirmed, to: &Evaluation, assessment: &Assessment) -> Option<Confirmed> {
        self.accept(to, assessment, carried_error(answer, to, assessment), answer.evidence)
    }
}

fn carried_error(answer: &Confirmed, to: &Evaluation, assessment: &Assessment) -> f64 {
    answer.objective_error + (to.value - answer.at.value).abs() + assessment.visible_error
}

impl Confirmed {
    /// Whether the variables are as accurate as the objective, so that polishing would gain nothing.
    pub fn is_tight(&self, tolerance: f64) -> bool {
        self.looseness <= LOOSENESS * tolerance
    }
}

/// Of two answers, the one whose variables are more accurate. The stronger evidence then holds for both.
pub fn better(old: Option<Confirmed>, new: Option<Confirmed>) -> Option<Confirmed> {
    match (old, new) {
        (Some(old), Some(new)) => {
            let evidence = old.evidence.max(new.evidence);
            let is_newer_better = new.looseness.max(new.residuals.gap) <= old.looseness.max(old.residuals.gap)
                || new.objective_error <= CLEARLY_LESS * old.objective_error;
            Some(Confirmed { evidence, ..if is_newer_better { new } else { old } })
        }
        (old, new) => old.or(new),
    }
}
