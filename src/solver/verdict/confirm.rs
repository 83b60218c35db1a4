//! The second and third tests: an estimate of the objective's error, and what rounding the data could do to it.

use super::Assessor;
use super::answer::{Confirmed, Doubt, Evidence, Support, better};
use super::bound::linear_gain;
use super::evaluation::Evaluation;
use super::face::{Allowance, Solved};
use super::last_step::{self, LastStep};
use super::residuals::{self, Assessment, Residuals};
use super::sizes::Sizes;
use crate::linalg::ROUNDING;
use crate::linalg::vector::{largest, mapped, sums};
use crate::prox::Block;
use crate::solver::problem::Problem;

/// Rounding that could fill this fraction of the tolerance calls for wide arithmetic, even if the model is not light.
pub(super) const NOTICEABLE: f64 = 0.1;
/// Newton's steps converge quadratically near a regular solution, so a few reach the limit of the arithmetic.
const MOST_LAST_STEPS: usize = 5;
/// Where they converge only linearly, as on `x^4` or `exp(x)`, what remains is up to this many times one step's gain.
pub(super) const STEPS_TO_COME: f64 = 2.0;
/// The evaluations and sizes of one last step cost about this many iterations.
const EVALUATION_COST: f64 = 30.0;
/// A relative error that leaves six digits to a part a billion times smaller than the whole.
const EXHAUSTED: f64 = 1e-15;
/// If rounding the data could move the objective by this fraction, the answer rests on digits that the data lacks.
const MOST_SENSITIVITY: f64 = 0.02;
/// The points of a curved cone are found in `f64` alone, which leaves slopes of up to this many times `N₀`.
const BEYOND_ROUNDING_IN_CONES: f64 = 100.0;
/// An entry this many times the objective is beyond the reach of any row whose terms have not vanished.
const RUNAWAY: f64 = 1e20;
/// A step that ends with residuals above this says little about the distance to the optimum.
const NEAR_OPTIMUM: f64 = 1e-4;

impl Assessor {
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

    /// The point as an answer, by the `support` that it has on a working set outside which no entry wants to move. A
    /// last step on the whole problem would be the same step.
    pub fn confirm_by_support(
        &mut self,
        at: &Evaluation,
        assessment: &Assessment,
        support: Support,
    ) -> Option<Confirmed> {
        let error = support.objective_error.max(assessment.visible_error).max(assessment.weighted_residual);
        // Wide arithmetic is there to find flat directions, and a regular face has none.
        let is_in_doubt = if support.is_regular { self.is_near_rounding(at) } else { self.needs_wide_arithmetic(at) };
        (!is_in_doubt).then(|| self.accept(at, assessment, error, support.evidence))?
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
            if best.is_some() && problem.structure().has_costly_cones() {
                break;
            }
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
            // A point of a barrier path lies off a curved face by more than rounding, which can look like a slope along it.
            let has_reached_face =
                matches!(step.solved, Solved::Flat(_)) && self.has_curved_cone() && self.passes(&after);
            let can_go_on = (step.solved == Solved::Fully || has_reached_face) && !is_settled && !allowance.is_spent();
            let is_telling = after.residuals.error() <= self.tolerance.max(NEAR_OPTIMUM);
            let error = if is_telling { bound.min(estimate) } else { bound };
            let first_doubt = doubt.get_or_insert_with(|| self.doubt(&assessment, error, step.solved));
            // A later point with small residuals shows how far off the first one was.
            if self.passes(&assessment) {
                first_doubt.objective_error = first_doubt.objective_error.max((at.value - first_value).abs());
            }
            (at, assessment) = (step.end, after);
            if !can_go_on {
                break;
            }
        }
        best.ok_or(doubt.unwrap_or(Doubt::TOTAL))
    }

    /// Why a point with this estimate of its `error` would be no answer.
    fn doubt(&self, assessment: &Assessment, error: f64, solved: Solved) -> Doubt {
        let flat = if let Solved::Flat(direction) = solved { Some(direction) } else { None };
        Doubt { objective_error: error.max(self.excess_sensitivity(assessment)), flat }
    }

    /// The objective's error at a point, from a step that begins there and ends where the residuals are `after`.
    fn estimate(&self, at: &Evaluation, before: &Assessment, step: &LastStep, after: &Assessment) -> (f64, Evidence) {
        let gain = STEPS_TO_COME * (step.end.value - at.value).abs().max(step.decrement);
        // A step that ends with larger residuals has left the face, so the optimum is not on it.
        let stays_on_face = after.residuals.error() <= before.residuals.error().max(self.tolerance);
        let (error, evidence) = match step.solved {
            Solved::Fully if stays_on_face => (before.visible_error + gain + step.unseen_gain, Evidence::FullStep),
            Solved::Partly if self.passes(before) => (before.visible_error + step.decrement, Evidence::PartialStep),
            _ => (f64::INFINITY, Evidence::PartialStep),
        };
        // The Hessian may hold only nearby, as in a `logsumexp` of huge numbers, so the slopes must be small too.
        (if gain.is_finite() { error.max(before.weighted_residual) } else { f64::INFINITY }, evidence)
    }

    /// Whether rounding the point could fill a noticeable part of the tolerance.
    pub fn is_near_rounding(&self, at: &Evaluation) -> bool {
        let [noise] = sums([&self.sizes.noise, &at.point], |[noise, z]| [noise * z.abs()]);
        noise > NOTICEABLE * self.tolerance * self.sizes.objective_size(at.value)
    }

    fn needs_wide_arithmetic(&self, at: &Evaluation) -> bool {
        self.is_light || self.is_near_rounding(at)
    }

    fn in_enough_precision(&self, problem: &mut dyn Problem, at: &Evaluation) -> Evaluation {
        if !at.is_precise() && self.needs_wide_arithmetic(at) {
            Evaluation::precise(problem, &at.wide_point())
        } else {
            at.clone()
        }
    }

    pub(super) fn bound(&self, at: &Evaluation, assessment: &Assessment) -> f64 {
        let Sizes { rounding, steps, .. } = &self.sizes;
        let margin = if self.has_curved_cone() { BEYOND_ROUNDING_IN_CONES } else { 1.0 };
        let level = mapped(rounding, |rounding| margin * rounding);
        let ignored = self.sizes.unseen_gain(&self.both, |i| at.slope[i].abs().min(level[i]));
        assessment.visible_error + linear_gain(&self.both.blocks, at, &level, steps) + ignored
    }

    fn has_curved_cone(&self) -> bool {
        self.both.blocks.iter().any(Block::is_plain_cone)
    }

    /// Where no point lies inside a cone, a huge entry can make up for a row that is missed by next to nothing, and the
    /// value need not be the optimum.
    fn has_run_away_in_cone(&self, at: &Evaluation, assessment: &Assessment) -> bool {
        self.has_curved_cone() && largest(&at.point) > RUNAWAY * assessment.objective_size.max(1.0)
    }

    /// What rounding the data could move the objective by, if that is too much for any claim. Otherwise 0.
    fn excess_sensitivity(&self, assessment: &Assessment) -> f64 {
        let sensitivity = self.sizes.sensitivity;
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
        let relative = self.sizes.relative_error(error, at.value);
        let is_sound = self.excess_sensitivity(assessment) == 0.0 && !self.has_run_away_in_cone(at, assessment);
        (self.passes(assessment) && relative <= self.tolerance && is_sound).then(|| Confirmed {
            at: at.clone(),
            residuals: Residuals { gap: assessment.residuals.gap.max(relative), ..assessment.residuals },
            objective_error: error,
            evidence,
            is_exhausted: assessment.residuals.gap <= EXHAUSTED
                || !(self.is_light || self.sizes.floors.has_several_parts()),
            looseness: residuals::looseness(&self.both, &self.sizes, at),
        })
    }

    /// Another point as an answer, on the evidence of one whose value is close to its own.
    pub fn carry_over(&mut self, answer: &Confirmed, to: &Evaluation, assessment: &Assessment) -> Option<Confirmed> {
        self.accept(to, assessment, carried_error(answer, to, assessment), answer.evidence)
    }
}

fn carried_error(answer: &Confirmed, to: &Evaluation, assessment: &Assessment) -> f64 {
    answer.objective_error + (to.value - answer.at.value).abs() + assessment.visible_error
}
