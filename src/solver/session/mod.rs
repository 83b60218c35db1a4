//! What every stage of a run shares: the limits, the counts, the observer and the best point.

mod checks;
mod record;

pub use record::{Certificate, Solution, StageKind, StageRecord};

use super::memory::Memory;
use super::problem::Problem;
use super::settings::{Ending, Settings};
use super::verdict::{Assessor, Confirmed, Doubt, Evaluation, Residuals};
use checks::Refusal;
use std::time::{Duration, Instant};

/// A run's state, for an [`Observer`].
pub struct Snapshot<'a> {
    pub iterations: usize,
    pub newton_steps: usize,
    pub passes: f64,
    pub seconds: f64,
    /// x, then y.
    pub point: &'a [f64],
    /// The residuals and the saddle function's value, where they were computed.
    pub checked: Option<(Residuals, f64)>,
    /// The point of the last check, and what it was measured by.
    pub(in crate::solver) evaluation: &'a Evaluation,
    pub(in crate::solver) assessor: &'a Assessor,
}

/// Watches a run. Its time and its passes over the data are not counted.
pub trait Observer: Send {
    /// Whether to be shown the iterates between checks too.
    fn sees_every_iterate(&self) -> bool {
        false
    }

    /// Returns true to stop the run.
    fn observe(&mut self, problem: &mut dyn Problem, snapshot: &Snapshot) -> bool;

    /// Asked after each check: whether to be given the run as it would be if it were interrupted there.
    fn wants_interim(&self) -> bool {
        false
    }

    fn take_interim(&mut self, _run: Solution) {}
}

impl Observer for () {
    fn observe(&mut self, _: &mut dyn Problem, _: &Snapshot) -> bool {
        false
    }
}

/// What a run is for.
#[derive(Clone, Copy, PartialEq)]
pub enum Purpose {
    Answer,
    /// A search for a certificate has no use for answers: only its observer ends it.
    Certificate,
    /// The set may still change, so an iteration ends once its error is low `enough`. A finish goes on to an answer,
    /// which takes it only a few more steps.
    WorkingSet {
        enough: f64,
        /// The set comes from a smoothed linear program.
        is_smoothed: bool,
    },
}

impl Purpose {
    /// The error at which an iteration ends without an answer.
    pub fn enough(self) -> f64 {
        if let Purpose::WorkingSet { enough, .. } = self { enough } else { 0.0 }
    }
}

/// What a run has done so far.
#[derive(Clone, Copy)]
pub struct Effort {
    pub iterations: usize,
    pub newton_steps: usize,
    work: f64,
    passes: f64,
}

/// Runs the default stages on a problem within another, from a start.
pub type Solver = fn(&mut Session, &[f64]) -> Ending;

pub struct Session<'a> {
    pub problem: &'a mut dyn Problem,
    pub settings: &'a Settings,
    pub observer: &'a mut dyn Observer,
    pub assessor: Assessor,
    pub iterations: usize,
    pub newton_steps: usize,
    /// What the iterations have taken, in sparse multiply-adds.
    pub work: f64,
    /// The point with the least residuals, of those that are no answer.
    pub best: Evaluation,
    pub best_residuals: Residuals,
    answer: Option<Confirmed>,
    refusal: Option<Refusal>,
    /// The points with small residuals that have turned out to be no answer.
    pub refusals: usize,
    /// The point of the last check.
    pub checked: Evaluation,
    /// The residuals at the last check.
    pub last: Residuals,
    pub certificate: Option<Certificate>,
    pub purpose: Purpose,
    /// What the next run will be told.
    pub memory: Memory,
    stages: Vec<StageRecord>,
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
            refusal: None,
            refusals: 0,
            checked: Evaluation::default(),
            best_residuals: Residuals::UNKNOWN,
            last: Residuals::UNKNOWN,
            certificate: None,
            purpose: Purpose::Answer,
            memory: settings.memory.clone(),
            work: 0.0,
            stages: Vec::new(),
            began: Instant::now(),
        }
    }

    pub fn limit(&self) -> Option<Ending> {
        self.settings
            .cut_short()
            .or((self.iterations >= self.settings.max_iterations).then_some(Ending::IterationLimit))
    }

    pub fn error_to_reach(&self) -> f64 {
        self.settings.tolerance.max(self.purpose.enough())
    }

    pub fn count_iteration(&mut self, work: f64) {
        self.iterations += 1;
        self.work += work;
    }

    pub fn effort(&self) -> Effort {
        Effort { iterations: self.iterations, newton_steps: self.newton_steps, work: self.work, passes: self.spent().0 }
    }

    /// Counts what a run on this `share` of the data has done.
    pub fn absorb(&mut self, inner: Effort, share: f64) {
        self.iterations += inner.iterations;
        self.newton_steps += inner.newton_steps;
        self.work += inner.work;
        self.uncounted.1 -= share * inner.passes;
    }

    fn show_checked(&mut self, residuals: Residuals) -> Option<Ending> {
        if self.observer.wants_interim() {
            self.uncounted(|session| {
                let run = session.interim(residuals);
                session.observer.take_interim(run)
            });
        }
        self.show(&[], Some((residuals, self.checked.value)))
    }

    /// With the better of the best point and that of the last check, which has these `residuals`.
    fn interim(&self, residuals: Residuals) -> Solution {
        let (at, residuals) = match residuals.error() < self.best_residuals.error() {
            true => (&self.checked, residuals),
            false => (&self.best, self.best_residuals),
        };
        self.solution(Ending::Interrupted, at.clone(), residuals, Doubt::TOTAL)
    }

    /// Shows the observer an iterate, or with its residuals the point of the last check.
    pub fn show(&mut self, point: &[f64], checked: Option<(Residuals, f64)>) -> Option<Ending> {
        let (passes, seconds) = self.spent();
        let (iterations, newton_steps) = (self.iterations, self.newton_steps);
        self.uncounted(|session| {
            let (evaluation, assessor) = (&session.checked, &session.assessor);
            let point = if checked.is_some() { &evaluation.point } else { point };
            let snapshot = Snapshot { iterations, newton_steps, passes, seconds, point, checked, evaluation, assessor };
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

    pub fn record(&mut self, kind: StageKind, steps: usize) {
        let error = self.residuals().error().min(self.best_residuals.error());
        match self.stages.last_mut() {
            Some(last) if last.kind == kind => *last = StageRecord { kind, steps: last.steps + steps, error },
            _ if steps == 0 => (),
            _ => self.stages.push(StageRecord { kind, steps, error }),
        }
    }

    pub fn finish(mut self, ending: Ending) -> Solution {
        let (ending, at, residuals, doubt) = match self.answer.take() {
            // A limit that cuts the polishing short takes nothing from the answer.
            Some(Confirmed { at, residuals, objective_error, .. }) if ending != Ending::Stopped => {
                (Ending::Converged, at, residuals, Doubt { objective_error, flat: None })
            }
            _ => {
                let doubt = self.uncounted(|session| session.final_doubt(ending));
                (ending, std::mem::take(&mut self.best), self.best_residuals, doubt)
            }
        };
        self.memory.units = self.assessor.units.as_slice().into();
        self.solution(ending, at, residuals, doubt)
    }

    fn solution(&self, ending: Ending, at: Evaluation, residuals: Residuals, doubt: Doubt) -> Solution {
        let (passes, seconds) = self.spent();
        Solution {
            ending,
            memory: self.memory.clone(),
            objective_error: doubt.objective_error,
            objective_size: self.assessor.sizes.objective_size(at.value),
            flat: doubt.flat,
            units: self.assessor.units.clone(),
            point: at.point,
            remainders: at.remainders,
            residuals,
            certificate: self.certificate.clone(),
            iterations: self.iterations,
            newton_steps: self.newton_steps,
            passes,
            seconds,
            stages: self.stages.clone(),
        }
    }
}
