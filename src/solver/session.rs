//! What every stage of a run shares: the limits, the counts, the stopping test and the best point.

use super::verdict::{Assessment, Assessor, Confirmed, Doubt, Evaluation, Evidence, better};
use super::{Certificate, Ending, Gradients, Iterate, Plan, Problem, Residuals, Settings, Solution, Stage};
use std::time::{Duration, Instant};

/// The last step before a claim may take this many multiply-adds, which solve some 150 unknowns in full,
const LEAST_ALLOWANCE: f64 = 5e6;
/// or this share of the work that the iterations have taken, if that is more.
const SHARE_FOR_LAST_STEP: f64 = 0.15;
/// It may take this many times as much where the data makes a flat direction likely.
const UNDER_SUSPICION: f64 = 20.0;
/// After a doubt, the iterations grow by this factor before another point is put to the last step.
const PAUSE_AFTER_DOUBT: f64 = 1.5;

/// A run's state, for an [`Observer`].
pub struct Snapshot<'a> {
    pub iterations: usize,
    pub newton_steps: usize,
    pub passes: f64,
    pub seconds: f64,
    pub iterate: &'a Iterate,
    /// The residuals and the saddle function's value, where they were computed.
    pub checked: Option<(Residuals, f64)>,
    /// The point of the last check, and what it was measured by.
    pub(super) evaluation: &'a Evaluation,
    pub(super) assessor: &'a Assessor,
}

/// Watches a run. Its time and its passes over the data are not counted.
pub trait Observer: Send {
    /// Whether to be shown the iterates between checks too.
    fn sees_every_iterate(&self) -> bool {
        false
    }

    /// Returns true to stop the run.
    fn observe(&mut self, problem: &mut dyn Problem, snapshot: &Snapshot) -> bool;
}

impl Observer for () {
    fn observe(&mut self, _: &mut dyn Problem, _: &Snapshot) -> bool {
        false
    }
}

/// The counts from which something may be done again.
#[derive(Clone, Copy)]
struct Due {
    iterations: f64,
    newton_steps: usize,
}

pub struct Session<'a> {
    pub problem: &'a mut dyn Problem,
    pub settings: &'a Settings,
    pub observer: &'a mut dyn Observer,
    pub assessor: Assessor,
    pub iterations: usize,
    pub newton_steps: usize,
    /// The point with the least residuals, of those that are no answer.
    pub best: Evaluation,
    pub best_residuals: Residuals,
    pub answer: Option<Confirmed>,
    /// Why the last point with small residuals was no answer, and the steps until another may be tried.
    doubt: Option<(Doubt, Due)>,
    /// The point of the last check.
    pub checked: Evaluation,
    /// The residuals at the last check.
    pub last: Residuals,
    pub certificate: Option<Certificate>,
    pub accelerated: bool,
    keeps_answers: bool,
    stages: Vec<Stage>,
    began: Instant,
    /// Time and passes that are not the method's.
    uncounted: (Duration, f64),
}

impl<'a> Session<'a> {
    pub fn new(
        problem: &'a mut dyn Problem,
        start: &[f64],
        settings: &'a Settings,
        observer: &'a mut dyn Observer,
    ) -> Self {
        Session {
            assessor: Assessor::new(problem.structure(), settings.tolerance),
            uncounted: (Duration::ZERO, problem.passes()),
            problem,
            settings,
            observer,
            iterations: 0,
            newton_steps: 0,
            best: Evaluation { point: start.to_vec(), ..Evaluation::default() },
            answer: None,
            doubt: None,
            checked: Evaluation::default(),
            best_residuals: Residuals::UNKNOWN,
            last: Residuals::UNKNOWN,
            certificate: None,
            accelerated: false,
            keeps_answers: true,
            stages: Vec::new(),
            began: Instant::now(),
        }
    }

    pub fn limit(&self) -> Option<Ending> {
        self.settings
            .cut_short()
            .or((self.iterations >= self.settings.max_iterations).then_some(Ending::IterationLimit))
    }

    pub fn has_answer(&self) -> bool {
        self.answer.is_some()
    }

    /// Whether a point with small residuals has turned out to be no answer.
    pub fn is_in_doubt(&self) -> bool {
        self.doubt.is_some() && !self.has_answer()
    }

    /// Whether that was for a direction too flat for the arithmetic.
    pub fn has_met_flat_direction(&self) -> bool {
        self.doubt.as_ref().is_some_and(|(doubt, _)| doubt.flat.is_some())
    }

    /// Tests a point, keeps it if it is the best, and says whether the run is over.
    pub fn check(&mut self, at: &Iterate, gradients: &Gradients) -> Option<Ending> {
        self.checked.assign(self.problem, at, gradients);
        self.judge(at, Evidence::PartialStep)
    }

    /// The same for a point of the Newton finish, whose next steps are cheap evidence beside a partial last step.
    pub fn check_newton(&mut self, evaluation: Evaluation) -> Option<Ending> {
        let at = Iterate::at(self.problem, &evaluation.point);
        self.checked = evaluation;
        self.assessor.sizes.floors.is_late = true;
        self.judge(&at, Evidence::FullStep)
    }

    fn judge(&mut self, at: &Iterate, enough: Evidence) -> Option<Ending> {
        let (assessment, tolerance) = (self.assessor.assess(self.problem, &self.checked), self.settings.tolerance);
        self.last = assessment.residuals;
        if self.last.error() <= tolerance {
            self.consider(&assessment, enough);
        }
        if std::env::var("DBG").is_ok() {
            eprintln!(
                "{} {} {:?} v {:e} S {:.1e} {}",
                self.iterations,
                self.newton_steps,
                assessment.residuals,
                self.checked.value,
                assessment.objective_size,
                self.checked.is_precise()
            );
        }
        if self.last.error() <= self.best_residuals.error() && self.last.error().is_finite() {
            self.keep_last();
        }
        let stopped = self.show(at, Some((self.last, self.checked.value)));
        if !self.keeps_answers {
            return self.give_answer_away().or(stopped);
        }
        let is_done = |answer: &Confirmed| {
            answer.evidence >= enough
                && answer.is_tight(tolerance)
                && (answer.is_exhausted || enough == Evidence::PartialStep)
        };
        if self.answer.as_ref().is_some_and(is_done) { Some(Ending::Converged) } else { stopped }
    }

    /// Puts a point whose residuals pass to the other tests.
    fn consider(&mut self, assessment: &Assessment, enough: Evidence) {
        if let Some(answer) = self.answer.take() {
            let moved = self.assessor.carry_over(&answer, &self.checked, assessment);
            let drift = (self.checked.value - answer.at.value).abs() - assessment.visible_error;
            // A run that goes on to a different value refutes whatever no bound has proved.
            if answer.evidence == Evidence::Bound || drift <= self.settings.tolerance * assessment.objective_size {
                self.answer = better(Some(answer), moved);
            }
        }
        let is_due = |due: &Due| self.iterations as f64 >= due.iterations || self.newton_steps >= due.newton_steps;
        let is_known = self.answer.is_some() && enough == Evidence::PartialStep;
        if !is_known && self.doubt.as_ref().is_none_or(|(_, due)| is_due(due)) {
            let may_move = self.settings.newton && matches!(self.settings.plan, Plan::Adaptive { .. });
            let allowance = self.allowance();
            match self.assessor.confirm(self.problem, &self.checked, allowance, may_move) {
                Ok(confirmed) => self.answer = better(self.answer.take(), Some(confirmed)),
                Err(doubt) => {
                    let iterations = PAUSE_AFTER_DOUBT * self.iterations as f64;
                    self.doubt = Some((doubt, Due { iterations, newton_steps: self.newton_steps + 1 }));
                }
            }
        }
        if let (None, Some((doubt, _))) = (&self.answer, &self.doubt) {
            self.last.gap = self.last.gap.max((doubt.objective_error / assessment.objective_size).min(1.0));
        }
    }

    fn allowance(&self) -> f64 {
        let structure = self.problem.structure();
        let usual = LEAST_ALLOWANCE.max(SHARE_FOR_LAST_STEP * self.iterations as f64 * structure.iteration_work());
        usual * if structure.has_offsets { UNDER_SUSPICION } else { 1.0 }
    }

    /// Takes last steps from a point that has fallen short. They put entries exactly on their bounds, which a barrier
    /// never does, and so may reach an answer from near one.
    pub fn polish(&mut self, point: &Evaluation) -> Option<Ending> {
        self.assessor.assess(self.problem, point);
        let allowance = self.allowance();
        self.answer = self.assessor.confirm(self.problem, point, allowance, true).ok();
        if self.keeps_answers { self.has_answer().then_some(Ending::Converged) } else { self.give_answer_away() }
    }

    /// Makes the point of the last check the best one.
    pub fn keep_last(&mut self) {
        self.best.clone_from(&self.checked);
        self.best_residuals = self.last;
    }

    /// Ends with a point that was never checked.
    pub fn report_point(&mut self, point: Vec<f64>) {
        self.best = Evaluation { point, ..Evaluation::default() };
    }

    /// Makes the run go on past every answer, which is shown to the observer and forgotten.
    pub fn stop_for_observer_alone(&mut self) {
        self.keeps_answers = false;
    }

    fn give_answer_away(&mut self) -> Option<Ending> {
        let answer = self.answer.take()?;
        let iterations = PAUSE_AFTER_DOUBT * self.iterations as f64;
        let doubt = Doubt { objective_error: answer.objective_error, flat: None };
        self.doubt = Some((doubt, Due { iterations, newton_steps: self.newton_steps + 1 }));
        let iterate = Iterate::at(self.problem, &answer.at.point);
        self.checked = answer.at;
        self.show(&iterate, Some((answer.residuals, self.checked.value)))
    }

    pub fn show(&mut self, iterate: &Iterate, checked: Option<(Residuals, f64)>) -> Option<Ending> {
        let (passes, seconds) = self.spent();
        let (iterations, newton_steps) = (self.iterations, self.newton_steps);
        self.uncounted(|session| {
            let (evaluation, assessor) = (&session.checked, &session.assessor);
            let snapshot =
                Snapshot { iterations, newton_steps, passes, seconds, iterate, checked, evaluation, assessor };
            session.observer.observe(session.problem, &snapshot).then_some(Ending::Stopped)
        })
    }

    /// Does something that a comparison of methods should not charge for.
    pub fn uncounted<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> T {
        let (began, passes, before) = (Instant::now(), self.problem.passes(), self.uncounted);
        let result = work(self);
        self.uncounted = (before.0 + began.elapsed(), before.1 + self.problem.passes() - passes);
        result
    }

    fn spent(&self) -> (f64, f64) {
        (self.problem.passes() - self.uncounted.1, self.began.elapsed().saturating_sub(self.uncounted.0).as_secs_f64())
    }

    pub fn record(&mut self, name: &'static str, steps: usize) {
        let error = self.best_residuals.error();
        match self.stages.last_mut() {
            Some(last) if last.name == name => *last = Stage { name, steps: last.steps + steps, error },
            _ if steps == 0 => (),
            _ => self.stages.push(Stage { name, steps, error }),
        }
    }

    /// What is known of the error of the best point, which is no answer.
    fn final_doubt(&mut self, ending: Ending) -> Doubt {
        if matches!(ending, Ending::NoSolution | Ending::Stopped | Ending::Diverged) || self.best.slope.is_empty() {
            return Doubt::TOTAL;
        }
        self.assessor.assess(self.problem, &self.best);
        match self.assessor.confirm(self.problem, &self.best, LEAST_ALLOWANCE, false) {
            Ok(confirmed) => Doubt { objective_error: confirmed.objective_error, flat: None },
            Err(doubt) => Doubt { flat: doubt.flat.or(self.doubt.take().and_then(|(last, _)| last.flat)), ..doubt },
        }
    }

    pub fn finish(mut self, ending: Ending) -> Solution {
        let (passes, seconds) = self.spent();
        let (ending, at, residuals, doubt) = match self.answer.take() {
            // A limit that cuts the polishing short takes nothing from the answer.
            Some(Confirmed { at, residuals, objective_error, .. }) if ending != Ending::Stopped => {
                (Ending::Converged, at, residuals, Doubt { objective_error, flat: None })
            }
            _ => {
                let doubt = self.final_doubt(ending);
                (ending, self.best, self.best_residuals, doubt)
            }
        };
        Solution {
            ending,
            objective_error: doubt.objective_error,
            objective_size: self.assessor.sizes.objective_size(at.value),
            flat: doubt.flat,
            units: self.assessor.units,
            point: at.point,
            remainders: at.remainders,
            residuals,
            certificate: self.certificate,
            iterations: self.iterations,
            newton_steps: self.newton_steps,
            passes,
            seconds,
            accelerated: self.accelerated,
            stages: self.stages,
        }
    }
}
