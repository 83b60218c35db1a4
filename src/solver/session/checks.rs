//! Putting the points of a run to the tests, and keeping the best of them.

use super::{Purpose, Session};
use crate::solver::problem::{Gradients, Iterate};
use crate::solver::settings::{Ending, Plan, Settings};
use crate::solver::verdict::duality::{self, DualityGap, Response};
use crate::solver::verdict::{
    Allowance, Assessment, Confirmed, Doubt, Evaluation, Evidence, Residuals, Support, better, has_twins,
};

/// The last steps before a claim may take this many multiply-adds,
const LEAST_ALLOWANCE: f64 = 5e6;
/// or this share of the work that the iterations have taken, if that is more.
const SHARE_FOR_LAST_STEPS: f64 = 0.08;
/// They may take this many times as much where the data makes a flat direction likely.
const UNDER_SUSPICION: f64 = 20.0;
/// Far from the origin, only a point that they find in wide arithmetic may pass, so after a refusal they get at least
/// the work of this many iterations.
const ITERATIONS_FOR_WIDE_STEPS: f64 = 400.0;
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
#[derive(Clone, Copy)]
enum Source {
    Iteration(Option<Support>),
    /// Its further steps gain digits quickly, so more is asked before it may stop.
    Finish,
}

impl Session<'_> {
    pub fn has_answer(&self) -> bool {
        self.answer.is_some()
    }

    /// The answer, or else the best point, with what speaks for it.
    pub fn outcome(&self) -> (&[f64], Option<Support>) {
        match &self.answer {
            Some(Confirmed { at, objective_error, evidence, .. }) => {
                (&at.point, Some(Support { objective_error: *objective_error, evidence: *evidence, is_regular: false }))
            }
            None => (&self.best.point, None),
        }
    }

    /// Those of the answer, or else of the best point.
    pub fn residuals(&self) -> Residuals {
        self.answer.as_ref().map_or(self.best_residuals, |answer| answer.residuals)
    }

    /// Takes a point as the answer on the verdict of a smaller problem, outside which every entry is exactly at rest.
    pub fn adopt_answer(&mut self, at: Evaluation, residuals: Residuals, support: Support) -> Ending {
        (self.checked, self.last) = (at, residuals);
        self.show_checked(residuals);
        self.answer = Some(Confirmed::exact(std::mem::take(&mut self.checked), residuals, support));
        Ending::Converged
    }

    /// Whether a point with small residuals has turned out to be no answer.
    pub fn is_in_doubt(&self) -> bool {
        self.refusal.is_some() && !self.has_answer()
    }

    /// Whether that was for a direction too flat for the arithmetic.
    pub fn has_met_flat_direction(&self) -> bool {
        self.refusal.as_ref().is_some_and(|refusal| refusal.doubt.flat.is_some())
    }

    /// Stands in for a check of the start, where that would cost as much as many iterations.
    pub fn note_start(&mut self, start: &[f64]) {
        let (at, f) = (Iterate::at(self.problem, start), self.problem.structure().players[0].clone());
        let [h, coupling, k] = self.problem.values(&at.image, &at.y);
        let value = (h + coupling - k + f.penalty(&at.image[..f.len()])).abs();
        self.assessor.sizes.floors.first_value = if value.is_finite() { value } else { 0.0 };
    }

    /// Tests a point of an iteration, keeps it if it is the best, and says whether the run is over.
    pub fn check(&mut self, at: &Iterate, gradients: &Gradients) -> Option<Ending> {
        self.checked.assign(self.problem, at, gradients);
        self.judge(Source::Iteration(None))
    }

    /// The same for a point that has been evaluated.
    pub fn check_evaluation(&mut self, evaluation: Evaluation, support: Option<Support>) -> Option<Ending> {
        self.checked = evaluation;
        self.judge(Source::Iteration(support))
    }

    /// The same for a point at which x is its own best response, where the duality gap can decide.
    pub fn check_response(&mut self, evaluation: Evaluation, response: Response) -> Option<Ending> {
        let (tolerance, is_undecided) =
            (self.settings.tolerance, self.purpose == Purpose::Answer && self.refusal.is_none());
        let gap = (is_undecided && !self.has_answer())
            .then(|| duality::assess(self.problem, &evaluation, response, tolerance));
        let Some(DualityGap { residuals, support }) = gap.flatten() else {
            // Its value was put together from terms that may cancel.
            let evaluation = Evaluation::plain(self.problem, &evaluation.point);
            return self.check_evaluation(evaluation, None);
        };
        (self.checked, self.last) = (evaluation, residuals);
        let stopped = self.show_checked(residuals);
        let at = std::mem::take(&mut self.checked);
        if residuals.error() <= tolerance {
            self.answer = Some(Confirmed::exact(at, residuals, support));
            return Some(Ending::Converged);
        }
        if residuals.error() <= self.best_residuals.error() {
            // Its slopes can be found again, and would double the memory.
            (self.best, self.best_residuals) = (Evaluation { slope: Vec::new(), ..at }, residuals);
        }
        stopped
    }

    /// The same for a point of the Newton finish.
    pub fn check_finish(&mut self, evaluation: Evaluation) -> Option<Ending> {
        self.checked = evaluation;
        self.assessor.sizes.floors.is_late = true;
        self.judge(Source::Finish)
    }

    fn judge(&mut self, source: Source) -> Option<Ending> {
        let (assessment, tolerance) = (self.assessor.assess(self.problem, &self.checked), self.settings.tolerance);
        self.last = assessment.residuals;
        if matches!(source, Source::Iteration(_)) && self.last.error() < self.purpose.enough() {
            self.keep_last();
            return Some(Ending::Converged);
        }
        if self.last.error() <= tolerance {
            self.revise_answer(&assessment);
            self.confirm_if_due(source, &assessment);
            if let (None, Some(Refusal { doubt, .. })) = (&self.answer, &self.refusal) {
                // A point that was refused ranks below the tolerance, but above those whose residuals are plainly large.
                let relative_error = (doubt.objective_error / assessment.objective_size).min(tolerance.sqrt());
                self.last.gap = self.last.gap.max(relative_error);
            }
        }
        if self.is_last_best(assessment.objective_size) {
            self.keep_last();
        }
        let stopped = self.show_checked(self.last);
        if self.purpose == Purpose::Certificate {
            return self.give_answer_away().or(stopped);
        }
        let is_final = |answer: &Confirmed| {
            let can_be_surer = answer.evidence == Evidence::PartialStep && self.can_afford_full_step();
            let suits_finish = !can_be_surer && answer.is_exhausted;
            answer.is_tight(tolerance) && (matches!(source, Source::Iteration(_)) || suits_finish)
        };
        if self.answer.as_ref().is_some_and(is_final) { Some(Ending::Converged) } else { stopped }
    }

    /// Residuals rank the points. Where they are small and there is only one player, the values are the surer guide.
    fn is_last_best(&self, objective_size: f64) -> bool {
        let (error, best_error, tolerance) = (self.last.error(), self.best_residuals.error(), self.settings.tolerance);
        let gain = self.best.value - self.checked.value;
        let are_both_near = self.problem.structure().sizes().1 == 0 && error.max(best_error) <= tolerance.sqrt();
        match are_both_near && gain.abs() > tolerance.sqrt() * objective_size {
            true => gain > 0.0,
            false => error <= best_error && error.is_finite(),
        }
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

    fn confirm_if_due(&mut self, source: Source, assessment: &Assessment) {
        let has_paused = |refusal: &Refusal| self.iterations as f64 >= PAUSE_AFTER_REFUSAL * refusal.iterations as f64;
        if let Source::Iteration(support) = source {
            if self.has_answer() || !self.refusal.as_ref().is_none_or(has_paused) {
                return;
            }
            self.answer =
                support.and_then(|support| self.assessor.confirm_by_support(&self.checked, assessment, support));
            if self.has_answer() {
                return;
            }
        }
        if self.has_answer() && !self.can_afford_full_step() {
            // Another step that is cut short would show no more than the last one.
            return;
        }
        // The answer of a published method, or of a run without the finish, is one of its own points.
        let may_move = self.settings.newton && !matches!(self.settings.plan, Plan::Published(_));
        let allowance = Allowance { work: self.work_for_last_steps(), settings: self.settings };
        match self.assessor.confirm(self.problem, &self.checked, allowance, may_move) {
            Ok(confirmed) => self.answer = better(self.answer.take(), Some(confirmed)),
            Err(doubt) => {
                self.refusal = Some(Refusal { doubt, iterations: self.iterations });
                self.refusals += 1;
            }
        }
    }

    fn full_step_work(&self) -> f64 {
        let (unknowns, product) = (self.assessor.units.len() as f64, self.problem.structure().iteration_work());
        PRODUCTS_PER_UNKNOWN * unknowns * (product + 0.5 * unknowns * unknowns)
    }

    fn can_afford_full_step(&self) -> bool {
        self.assessor.is_light || self.full_step_work() <= AFFORDABLE
    }

    fn work_for_last_steps(&mut self) -> f64 {
        let (usual, in_full) = (LEAST_ALLOWANCE.max(SHARE_FOR_LAST_STEPS * self.work), self.full_step_work());
        // A working set stands for a problem that is too large for a solve in full.
        let is_affordable = in_full <= AFFORDABLE && !matches!(self.purpose, Purpose::WorkingSet { .. });
        let is_suspect =
            self.problem.structure().has_offsets || (!is_affordable && has_twins(self.problem, &self.assessor.units));
        let mut allowed = usual * if is_suspect { UNDER_SUSPICION } else { 1.0 };
        if self.refusal.is_some() && self.assessor.is_near_rounding(&self.checked) {
            allowed = allowed.max(ITERATIONS_FOR_WIDE_STEPS * self.problem.structure().iteration_work());
        }
        if is_affordable { allowed.max(in_full) } else { allowed }
    }

    /// Takes last steps from a point that has fallen short. They put entries exactly on their bounds, which a barrier
    /// never does, and so may reach an answer from near one.
    pub fn polish(&mut self, point: &Evaluation) -> Option<Ending> {
        self.assessor.assess(self.problem, point);
        let allowance = Allowance { work: self.work_for_last_steps(), settings: self.settings };
        self.answer = self.assessor.confirm(self.problem, point, allowance, true).ok();
        if self.purpose != Purpose::Certificate {
            self.has_answer().then_some(Ending::Converged)
        } else {
            self.give_answer_away()
        }
    }

    /// Shows the answer to the observer, and goes on as if it had been refused.
    fn give_answer_away(&mut self) -> Option<Ending> {
        let answer = self.answer.take()?;
        let doubt = Doubt { objective_error: answer.objective_error, flat: None };
        self.refusal = Some(Refusal { doubt, iterations: self.iterations });
        self.checked = answer.at;
        self.show_checked(answer.residuals)
    }

    /// Makes the point of the last check the best one.
    pub fn keep_last(&mut self) {
        self.best.clone_from(&self.checked);
        self.best_residuals = self.last;
    }

    /// What is known of the error of the best point, when a run ends without an answer.
    pub(super) fn final_doubt(&mut self, ending: Ending) -> Doubt {
        if matches!(ending, Ending::NoSolution | Ending::Stopped | Ending::Diverged) {
            return Doubt::TOTAL;
        }
        if self.best.slope.is_empty() {
            self.best = Evaluation::plain(self.problem, &self.best.point);
        }
        self.assessor.assess(self.problem, &self.best);
        let settings = &Settings { deadline: None, interrupt: None, ..self.settings.clone() };
        match self.assessor.confirm(self.problem, &self.best, Allowance { work: LEAST_ALLOWANCE, settings }, false) {
            Ok(confirmed) => Doubt { objective_error: confirmed.objective_error, flat: None },
            Err(doubt) => Doubt { flat: doubt.flat.or(self.refusal.take().and_then(|last| last.doubt.flat)), ..doubt },
        }
    }
}
