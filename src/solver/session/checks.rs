//! Putting the points of a run to the tests, and keeping the best of them.

use super::Session;
use crate::solver::verdict::{Allowance, Assessment, Confirmed, Doubt, Evaluation, Evidence, better, has_twins};
use crate::solver::{Ending, Gradients, Iterate, Plan, Settings};

/// The last steps before a claim may take this many multiply-adds,
const LEAST_ALLOWANCE: f64 = 5e6;
/// or this share of the work that the iterations have taken, if that is more.
const SHARE_FOR_LAST_STEPS: f64 = 0.08;
/// They may take this many times as much where the data makes a flat direction likely.
const UNDER_SUSPICION: f64 = 20.0;
/// They are also allowed a solve in full if that takes no more than this, some hundredths of a second.
const AFFORDABLE: f64 = 1e8;
/// A solve in full takes up to this many products for each unknown.
const PRODUCTS_PER_UNKNOWN: f64 = 3.0;
/// After a refusal, the iterations grow by this factor before another of their points is put to the last steps.
const PAUSE_AFTER_REFUSAL: f64 = 1.5;

/// Why the last point with small residuals was no answer, and when that was.
pub struct Refusal {
    doubt: Doubt,
    iterations: usize,
}

/// The stage that a point comes from.
#[derive(Clone, Copy, PartialEq)]
enum Source {
    Iteration,
    /// Its further steps gain digits quickly, so more is asked before it may stop.
    Finish,
}

impl Session<'_> {
    pub fn has_answer(&self) -> bool {
        self.answer.is_some()
    }

    /// Whether a point with small residuals has turned out to be no answer.
    pub fn is_in_doubt(&self) -> bool {
        self.refusal.is_some() && !self.has_answer()
    }

    /// Whether that was for a direction too flat for the arithmetic.
    pub fn has_met_flat_direction(&self) -> bool {
        self.refusal.as_ref().is_some_and(|refusal| refusal.doubt.flat.is_some())
    }

    /// Tests a point of an iteration, keeps it if it is the best, and says whether the run is over.
    pub fn check(&mut self, at: &Iterate, gradients: &Gradients) -> Option<Ending> {
        self.checked.assign(self.problem, at, gradients);
        self.judge(at, Source::Iteration)
    }

    /// The same for a point of the Newton finish.
    pub fn check_finish(&mut self, evaluation: Evaluation) -> Option<Ending> {
        let at = Iterate::at(self.problem, &evaluation.point);
        self.checked = evaluation;
        self.assessor.sizes.floors.is_late = true;
        self.judge(&at, Source::Finish)
    }

    fn judge(&mut self, at: &Iterate, source: Source) -> Option<Ending> {
        let (assessment, tolerance) = (self.assessor.assess(self.problem, &self.checked), self.settings.tolerance);
        self.last = assessment.residuals;
        if self.last.error() <= tolerance {
            self.revise_answer(&assessment);
            self.confirm_if_due(source);
            if let (None, Some(Refusal { doubt, .. })) = (&self.answer, &self.refusal) {
                // A point that was refused ranks below the tolerance, but above those whose residuals are plainly large.
                let relative_error = (doubt.objective_error / assessment.objective_size).min(tolerance.sqrt());
                self.last.gap = self.last.gap.max(relative_error);
            }
        }
        if self.last.error() <= self.best_residuals.error() && self.last.error().is_finite() {
            self.keep_last();
        }
        let stopped = self.show(at, Some((self.last, self.checked.value)));
        if !self.keeps_answers {
            return self.give_answer_away().or(stopped);
        }
        let is_final = |answer: &Confirmed| {
            let suits_finish = answer.evidence > Evidence::PartialStep && answer.is_exhausted;
            answer.is_tight(tolerance) && (source == Source::Iteration || suits_finish)
        };
        if self.answer.as_ref().is_some_and(is_final) { Some(Ending::Converged) } else { stopped }
    }

    /// A later point with small residuals improves on the answer, or by a different value refutes it.
    fn revise_answer(&mut self, assessment: &Assessment) {
        let Some(answer) = self.answer.take() else { return };
        let drift = (self.checked.value - answer.at.value).abs() - assessment.visible_error;
        if answer.evidence == Evidence::Bound || drift <= self.settings.tolerance * assessment.objective_size {
            let moved = self.assessor.carry_over(&answer, &self.checked, assessment);
            self.answer = better(Some(answer), moved);
        }
    }

    fn confirm_if_due(&mut self, source: Source) {
        let has_paused = |refusal: &Refusal| self.iterations as f64 >= PAUSE_AFTER_REFUSAL * refusal.iterations as f64;
        if source == Source::Iteration && (self.has_answer() || !self.refusal.as_ref().is_none_or(has_paused)) {
            return;
        }
        // The answer of a published method, or of a run without the finish, is one of its own points.
        let may_move = self.settings.newton && matches!(self.settings.plan, Plan::Adaptive { .. });
        let allowance = Allowance { work: self.work_for_last_steps(), settings: self.settings };
        match self.assessor.confirm(self.problem, &self.checked, allowance, may_move) {
            Ok(confirmed) => self.answer = better(self.answer.take(), Some(confirmed)),
            Err(doubt) => self.refusal = Some(Refusal { doubt, iterations: self.iterations }),
        }
    }

    fn work_for_last_steps(&mut self) -> f64 {
        let structure = self.problem.structure();
        let (unknowns, product) = (self.assessor.units.len() as f64, structure.iteration_work());
        let usual = LEAST_ALLOWANCE.max(SHARE_FOR_LAST_STEPS * self.iterations as f64 * product);
        let in_full = PRODUCTS_PER_UNKNOWN * unknowns * (product + 0.5 * unknowns * unknowns);
        let is_suspect =
            structure.has_offsets || (in_full > AFFORDABLE && has_twins(self.problem, &self.assessor.units));
        let allowed = usual * if is_suspect { UNDER_SUSPICION } else { 1.0 };
        if in_full <= AFFORDABLE { allowed.max(in_full) } else { allowed }
    }

    /// Takes last steps from a point that has fallen short. They put entries exactly on their bounds, which a barrier
    /// never does, and so may reach an answer from near one.
    pub fn polish(&mut self, point: &Evaluation) -> Option<Ending> {
        self.assessor.assess(self.problem, point);
        let allowance = Allowance { work: self.work_for_last_steps(), settings: self.settings };
        self.answer = self.assessor.confirm(self.problem, point, allowance, true).ok();
        if self.keeps_answers { self.has_answer().then_some(Ending::Converged) } else { self.give_answer_away() }
    }

    /// Shows the answer to the observer, and goes on as if it had been refused.
    fn give_answer_away(&mut self) -> Option<Ending> {
        let answer = self.answer.take()?;
        let doubt = Doubt { objective_error: answer.objective_error, flat: None };
        self.refusal = Some(Refusal { doubt, iterations: self.iterations });
        let iterate = Iterate::at(self.problem, &answer.at.point);
        self.checked = answer.at;
        self.show(&iterate, Some((answer.residuals, self.checked.value)))
    }

    /// Makes the point of the last check the best one.
    pub fn keep_last(&mut self) {
        self.best.clone_from(&self.checked);
        self.best_residuals = self.last;
    }

    /// What is known of the error of the best point, when a run ends without an answer.
    pub(super) fn final_doubt(&mut self, ending: Ending) -> Doubt {
        if matches!(ending, Ending::NoSolution | Ending::Stopped | Ending::Diverged) || self.best.slope.is_empty() {
            return Doubt::TOTAL;
        }
        self.assessor.assess(self.problem, &self.best);
        let settings = &Settings { deadline: None, interrupt: None, ..self.settings.clone() };
        match self.assessor.confirm(self.problem, &self.best, Allowance { work: LEAST_ALLOWANCE, settings }, false) {
            Ok(confirmed) => Doubt { objective_error: confirmed.objective_error, flat: None },
            Err(doubt) => Doubt { flat: doubt.flat.or(self.refusal.take().and_then(|last| last.doubt.flat)), ..doubt },
        }
    }
}
