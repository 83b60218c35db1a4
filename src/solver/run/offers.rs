//! What a run does with a point that a stage offers: it reads the gauge, asks the judge if that is promising, polishes,
//! and keeps the best.

use super::best::Candidate;
use super::{Ending, Goal, Outcome, Run};
use crate::solver::judge::{Allowance, Assessment, MOST_NEWTON_STEPS, Obstacle, Proof, Verdict, looseness};
use crate::solver::limits::Limits;
use crate::solver::problem::{ClosedForm, Evaluation};

/// The judge may take as much work as the run has done, or this many multiply-adds, some hundredths of a second's. Each
/// time that this proves too little, it grows by that factor.
const LEAST_ALLOWANCE: f64 = 3e7;
const ALLOWANCE_GROWTH: f64 = 2.0;
/// While the Newton finish goes on, it may take only this share of the finish's work, a few of its steps.
const SHARE_OF_NEWTON_WORK: f64 = 0.15;
/// Polishing an answer may take only this, some milliseconds, and so may the estimate for a run that has none.
const SLIGHT_ALLOWANCE: f64 = 5e6;
/// After a refusal, the iterations grow by this factor before another of their points is judged.
const PAUSE_AFTER_REFUSAL: f64 = 1.5;
/// An answer is polished until a natural step from it is at most this many tolerances long.
const LOOSENESS: f64 = 30.0;

pub struct Answer {
    pub candidate: Candidate,
    pub proof: Proof,
    pub objective_error: f64,
    pub objective_size: f64,
    looseness: f64,
}

/// Why the last point with small residuals was no answer.
pub struct Doubt {
    /// Infinite if nothing limits it.
    pub objective_error: f64,
    /// A direction along which the model is flat, as far as the arithmetic can tell, and yet has a slope.
    pub flat: Option<Vec<f64>>,
    /// The iterations and the work at that time, with the work that the judge took.
    pub(super) iterations: usize,
    pub(super) work: f64,
    /// How often the judge has refused, and how often for want of work.
    pub(super) refusals: usize,
    pub(super) cut_short: i32,
}

impl Default for Doubt {
    fn default() -> Doubt {
        Doubt { objective_error: f64::INFINITY, flat: None, iterations: 0, work: 0.0, refusals: 0, cut_short: 0 }
    }
}

impl Run<'_> {
    /// The ending, if the run has an answer.
    pub fn solved(&self) -> Option<Ending> {
        if let Outcome::Answer(answer) = &self.outcome { Some(Ending::Solved(answer.proof)) } else { None }
    }

    fn doubt(&self) -> Option<&Doubt> {
        if let Outcome::Doubt(doubt) = &self.outcome { Some(doubt) } else { None }
    }

    /// The points with small residuals that have turned out to be no answer, unless one has been found since.
    pub fn refusals(&self) -> usize {
        self.doubt().map_or(0, |doubt| doubt.refusals)
    }

    /// Takes a point of a first-order method, and says whether the run is over.
    pub fn offer_iterate(&mut self, at: Evaluation) -> Option<Ending> {
        let assessment = self.gauge.read(&mut self.judge, self.problem, &at);
        self.take_iterate(at, assessment)
    }

    /// The same where x is the best answer to y in this closed `form`, which is cheaper to gauge.
    pub fn offer_best_response(&mut self, at: Evaluation, form: &ClosedForm) -> Option<Ending> {
        let is_plain = matches!(self.outcome, Outcome::Nothing) && self.goal == Goal::Answer;
        match is_plain.then(|| self.judge.assess_best_response(self.problem, form, &at)).flatten() {
            Some(assessment) => self.take_iterate(at, assessment),
            None => {
                // Its value was put together from terms that may cancel.
                let at = Evaluation::plain(self.problem, &at.point);
                self.offer_iterate(at)
            }
        }
    }

    fn take_iterate(&mut self, at: Evaluation, assessment: Assessment) -> Option<Ending> {
        let has_paused = self.doubt().is_none_or(|doubt| {
            self.effort.iterations as f64 >= PAUSE_AFTER_REFUSAL * doubt.iterations as f64
                && self.effort.work >= doubt.work
        });
        let has_enough = assessment.residuals.error() < self.goal.enough();
        if has_paused && !has_enough {
            self.judge_if_promising(&at, &assessment, self.full_allowance());
        }
        self.keep(at, assessment).or(has_enough.then_some(Ending::Stopped))
    }

    /// Takes a point of a Newton method, whose steps are too few and too different to pause between.
    pub fn offer_newton_point(&mut self, at: Evaluation) -> Option<Ending> {
        let assessment = self.gauge.read(&mut self.judge, self.problem, &at);
        // Its next step may settle the matter, and its best point gets the full allowance in the end.
        self.judge_if_promising(&at, &assessment, SLIGHT_ALLOWANCE.max(SHARE_OF_NEWTON_WORK * self.effort.newton_work));
        self.keep(at, assessment)
    }

    /// Takes a point that is expected to be an answer straight to the judge. Newton's steps from it put entries exactly on
    /// their bounds, which a barrier never does, and so may reach an answer from near one.
    pub fn offer_solution(&mut self, at: Evaluation) -> Option<Ending> {
        let assessment = self.polish(&at, self.full_allowance());
        self.keep(at, assessment).or(self.solved())
    }

    fn full_allowance(&self) -> f64 {
        let cut_short = self.doubt().map_or(0, |doubt| doubt.cut_short);
        LEAST_ALLOWANCE.max(self.effort.work + self.effort.newton_work) * ALLOWANCE_GROWTH.powi(cut_short)
    }

    fn judge_if_promising(&mut self, at: &Evaluation, assessment: &Assessment, work: f64) {
        if self.goal == Goal::Finding {
            self.examine(at);
        }
        let is_wanted = match &self.outcome {
            _ if assessment.residuals.error() > self.settings.tolerance => false,
            Outcome::Answer(answer) => {
                looseness(&self.problem.structure().both_players(), &self.gauge.sizes, at) < 0.5 * answer.looseness
            }
            Outcome::Finding(_) => false,
            _ => true,
        };
        if is_wanted {
            self.polish(at, work);
        }
    }

    fn examine(&mut self, at: &Evaluation) {
        let is_convex = self.settings.convex || self.problem.structure().bilinear;
        if let Some(finding) = self.judge.examine(self.problem, at, &self.gauge.sizes, is_convex) {
            self.outcome = Outcome::Finding(finding);
        }
    }

    /// Puts a point to the judge, and then the points that Newton's steps lead to, while they may improve on it. Gives
    /// the judge's assessment of the first.
    fn polish(&mut self, first: &Evaluation, work: f64) -> Assessment {
        let memory = self.memory.clone();
        let mut allowance =
            Allowance { work, bytes: self.settings.spare_bytes, limits: &self.settings.limits, memory: &memory };
        // Twice the digits cost a light model no time that a user would notice.
        let wants_all_digits = self.problem.structure().is_light() && !matches!(self.goal, Goal::WorkingSet { .. });
        let mut moved = wants_all_digits.then(|| Evaluation::precise(self.problem, &first.wide_point()));
        let mut first_verdict = None;
        for _ in 0..MOST_NEWTON_STEPS {
            let at = moved.as_ref().unwrap_or(first);
            let mut verdict = self.judge.judge(self.problem, at, &mut allowance);
            let (next, sizes, was_tried) = (verdict.next.take(), verdict.sizes.take(), verdict.obstacle.is_some());
            if first_verdict.is_none() {
                self.gauge.sizes = sizes.unwrap_or(std::mem::take(&mut self.gauge.sizes));
            }
            let has_improved = self.accept(at, &verdict);
            first_verdict.get_or_insert(verdict);
            if self.solved().is_some() {
                allowance.work = allowance.work.min(SLIGHT_ALLOWANCE.max(SHARE_OF_NEWTON_WORK * work));
            }
            let is_done = match &self.outcome {
                Outcome::Answer(answer) if wants_all_digits => answer.looseness == 0.0 || !has_improved,
                Outcome::Answer(_) => self.is_final() || !has_improved,
                outcome => matches!(outcome, Outcome::Finding(_)),
            };
            if is_done || !self.settings.newton || allowance.is_spent() || (was_tried && next.is_none()) {
                break;
            }
            let Some(next) = next.or_else(|| self.judge.newton_point(self.problem, at, &mut allowance)) else { break };
            moved = Some(next);
        }
        let Some(verdict) = first_verdict else { return Assessment::UNKNOWN };
        let assessment = verdict.assessment;
        if assessment.residuals.error() <= self.settings.tolerance {
            self.note_refusal(verdict, work - allowance.work);
        }
        assessment
    }

    /// Keeps a point as the answer, if it has a proof and its variables are more accurate than the last answer's.
    fn accept(&mut self, at: &Evaluation, verdict: &Verdict) -> bool {
        if self.goal == Goal::Finding {
            self.examine(at);
            return false;
        }
        let (Some(proof), Verdict { assessment, looseness, objective_error, .. }) = (verdict.proof, verdict) else {
            return false;
        };
        if let Outcome::Answer(old) = &self.outcome
            && old.looseness.max(old.candidate.residuals.gap) <= looseness.max(assessment.residuals.gap)
        {
            return false;
        }
        let mut candidate = Candidate::unchecked(at.point.clone());
        (candidate.at.remainders, candidate.at.value) = (at.remainders.clone(), at.value);
        candidate.residuals = assessment.residuals;
        let (looseness, objective_error, objective_size) = (*looseness, *objective_error, assessment.objective_size);
        self.outcome =
            Outcome::Answer(Box::new(Answer { candidate, proof, objective_error, objective_size, looseness }));
        true
    }

    fn note_refusal(&mut self, verdict: Verdict, work: f64) {
        if !matches!(self.outcome, Outcome::Nothing | Outcome::Doubt(_)) {
            return;
        }
        let (refusals, cut_short) = self.doubt().map_or((0, 0), |doubt| (doubt.refusals, doubt.cut_short));
        self.outcome = Outcome::Doubt(Doubt {
            objective_error: verdict.objective_error,
            iterations: self.effort.iterations,
            work: self.effort.work + work,
            refusals: refusals + 1,
            cut_short: cut_short + i32::from(verdict.obstacle == Some(Obstacle::CutShort)),
            flat: if let Some(Obstacle::Flat(direction)) = verdict.obstacle { Some(direction) } else { None },
        });
    }

    /// Whether the run has an answer whose variables are as accurate as its objective.
    fn is_final(&self) -> bool {
        matches!(&self.outcome, Outcome::Answer(answer) if answer.looseness <= LOOSENESS * self.settings.tolerance)
    }

    /// Makes a point the latest and perhaps the best, shows it, and says whether the run is over.
    fn keep(&mut self, at: Evaluation, Assessment { mut residuals, objective_size, .. }: Assessment) -> Option<Ending> {
        let near = self.settings.tolerance.sqrt();
        if let Some(doubt) = self.doubt().filter(|_| residuals.error() <= self.settings.tolerance) {
            // A point that was refused ranks below the tolerance, but above those whose residuals are plainly large.
            residuals.gap = residuals.gap.max((doubt.objective_error / objective_size).min(near));
        }
        self.latest = Candidate::new(self.problem.structure(), &self.units, at, residuals);
        if self.latest.is_better_than(&self.best, near * objective_size) {
            self.keep_latest();
        }
        self.show_latest().or_else(|| match self.outcome {
            Outcome::Finding(_) => Some(Ending::Stopped),
            _ => self.solved().filter(|_| self.is_final()),
        })
    }

    /// Makes the latest point the best. Its slopes can be found again, and would double the memory.
    pub fn keep_latest(&mut self) {
        let slope = std::mem::take(&mut self.latest.at.slope);
        self.best.clone_from(&self.latest);
        self.latest.at.slope = slope;
    }

    /// What is known of the error of the best point, when a run ends without an answer.
    pub(super) fn final_doubt(&mut self, ending: Ending) -> Doubt {
        let is_near = self.best.residuals.error() <= self.settings.tolerance.sqrt();
        if matches!(ending, Ending::Stopped | Ending::Diverged) || !(is_near || self.problem.structure().is_light()) {
            return Doubt::default();
        }
        let at = self.best.at.moved_to(self.problem, &self.best.at.wide_point());
        let mut allowance =
            Allowance { work: SLIGHT_ALLOWANCE, bytes: 0.0, limits: &Limits::none(), memory: &self.memory };
        let Verdict { objective_error, obstacle, .. } = self.judge.estimate(self.problem, &at, &mut allowance);
        let flat = if let Some(Obstacle::Flat(direction)) = obstacle { Some(direction) } else { None };
        Doubt { objective_error, flat: flat.or_else(|| self.doubt()?.flat.clone()), ..Doubt::default() }
    }
}
