//! What every stage of a run shares: the limits, the counts, the stopping test and the best point.

use super::residuals::Assessor;
use super::{Certificate, Ending, Gradients, Iterate, Problem, Residuals, Settings, Solution, Stage};
use std::time::{Duration, Instant};

/// A converged point is polished until a natural step from it is this many tolerances long at most.
const LOOSENESS: f64 = 30.0;

/// A run's state, for an [`Observer`].
pub struct Snapshot<'a> {
    pub iterations: usize,
    pub newton_steps: usize,
    pub passes: f64,
    pub seconds: f64,
    pub iterate: &'a Iterate,
    /// The residuals and the saddle function's value, where they were computed.
    pub checked: Option<(Residuals, f64)>,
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

pub struct Session<'a> {
    pub problem: &'a mut dyn Problem,
    pub settings: &'a Settings,
    pub observer: &'a mut dyn Observer,
    pub assessor: Assessor,
    pub iterations: usize,
    pub newton_steps: usize,
    pub best: Vec<f64>,
    pub best_residuals: Residuals,
    /// The residuals at the last check.
    pub last: Residuals,
    pub certificate: Option<Certificate>,
    pub accelerated: bool,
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
            assessor: Assessor::new(problem.structure()),
            uncounted: (Duration::ZERO, problem.passes()),
            problem,
            settings,
            observer,
            iterations: 0,
            newton_steps: 0,
            best: start.to_vec(),
            best_residuals: Residuals::UNKNOWN,
            last: Residuals::UNKNOWN,
            certificate: None,
            accelerated: false,
            stages: Vec::new(),
            began: Instant::now(),
        }
    }

    pub fn limit(&self) -> Option<Ending> {
        self.settings
            .cut_short()
            .or((self.iterations >= self.settings.max_iterations).then_some(Ending::IterationLimit))
    }

    /// Whether the best point meets the tolerance.
    pub fn has_answer(&self) -> bool {
        self.best_residuals.error() <= self.settings.tolerance
    }

    /// Tests a point, keeps it if it is the best, and says whether the run is over.
    pub fn check(&mut self, at: &Iterate, gradients: &Gradients) -> Option<Ending> {
        let tolerance = self.settings.tolerance;
        let residuals = self.assessor.assess(self.problem, at, gradients, tolerance);
        self.last = residuals;
        let done = residuals.error() <= tolerance && self.assessor.looseness(gradients) <= LOOSENESS * tolerance;
        if done || residuals.error() <= self.best_residuals.error() && residuals.error().is_finite() {
            self.keep(residuals);
        }
        let stopped = self.show(at, Some((residuals, self.assessor.value)));
        if done { Some(Ending::Converged) } else { stopped }
    }

    /// Makes the point that was last assessed the answer.
    pub fn keep(&mut self, residuals: Residuals) {
        self.best.copy_from_slice(&self.assessor.point);
        self.best_residuals = residuals;
    }

    pub fn show(&mut self, iterate: &Iterate, checked: Option<(Residuals, f64)>) -> Option<Ending> {
        let (passes, seconds) = self.spent();
        let (iterations, newton_steps) = (self.iterations, self.newton_steps);
        self.uncounted(|session| {
            let snapshot =
                Snapshot { iterations, newton_steps, passes, seconds, iterate, checked, assessor: &session.assessor };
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

    pub fn finish(self, ending: Ending) -> Solution {
        let (passes, seconds) = self.spent();
        let polishing = self.has_answer() && !matches!(ending, Ending::NoSolution | Ending::Stopped);
        Solution {
            ending: if polishing { Ending::Converged } else { ending },
            point: self.best,
            residuals: self.best_residuals,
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
