//! The default run. A first-order method iterates, and between its rounds the driver asks whether another stage would
//! do better: working sets, the Newton finish, or the search for a certificate.

use super::adaptive::{self, Adaptive};
use super::certificate::Diagnosis;
use super::descent::{Descent, Reduction};
use super::handover::Handover;
use super::problem::{PlayerId, Problem};
use super::progress::Progress;
use super::session::{Purpose, Session, StageKind};
use super::settings::{Ending, Plan};
use super::verdict::Evaluation;
use super::working_set::{self, Outcome};
use super::{active_set, newton, scaling, strategy};
use crate::linalg::vector::largest;
use std::ops::ControlFlow::{self, Break, Continue};

/// Without the finish, a run that makes no progress is first searched for a certificate after this many iterations.
const FIRST_SUSPICION: usize = 256;
/// It is searched again once the iterations have grown by this factor.
const GROWTH_BETWEEN_SUSPICIONS: usize = 4;
/// A run is not called stalled before this many iterations.
const PATIENCE: usize = 20_000;
/// A descent method that has made no progress after this many hands back to PDAce.
const DESCENT_PATIENCE: usize = 1000;
/// Polishing an answer may make a run this many times as long.
const POLISHING: f64 = 1.5;
/// The iteration goes on from another stage's point if that has this fraction of the error.
const CLEAR_GAIN: f64 = 0.5;
/// Working sets are considered again once the iterations have grown by this factor.
const GROWTH_BETWEEN_SCREENINGS: f64 = 1.4;
/// After an attempt that failed, they must grow by this one.
const GROWTH_AFTER_FAILED_SCREENING: f64 = 3.0;

#[derive(Clone, Copy)]
enum Stage {
    Iterate,
    WorkingSets,
    NewtonFinish,
    Diagnose { after_failed_finish: bool },
}

/// The first-order method.
enum Iteration {
    Pdace(Box<Adaptive>),
    Descent(Box<Descent>),
}

impl Iteration {
    fn point(&mut self, problem: &mut dyn Problem) -> Vec<f64> {
        match self {
            Iteration::Pdace(pdace) => pdace.point().to_vec(),
            Iteration::Descent(descent) => descent.point(problem),
        }
    }

    fn units(&self, problem: &dyn Problem) -> Vec<f64> {
        match self {
            Iteration::Pdace(pdace) => pdace.units.clone(),
            Iteration::Descent(descent) => descent.units(problem),
        }
    }

    fn jump_to_best(&mut self, session: &mut Session) {
        let best = session.best.point.clone();
        match self {
            Iteration::Pdace(pdace) => pdace.jump_to(session, &best),
            Iteration::Descent(descent) => descent.jump_to(session, &best),
        }
    }
}

struct Driver<'a> {
    start: &'a [f64],
    iteration: Iteration,
    progress: Progress,
    handover: Handover,
    diagnosis: Option<Diagnosis>,
    /// Why the iteration cannot go on, if it cannot.
    breakdown: Option<Ending>,
    /// The iterations from which these stages are next considered, if at all.
    screen_at: Option<usize>,
    suspect_at: usize,
    answered_at: Option<usize>,
    /// Smoothing is tried once: a later try would solve the same problem.
    may_smooth: bool,
}

pub fn run(session: &mut Session, start: &[f64]) -> Ending {
    if let Some(ending) = resume(session, start) {
        return ending;
    }
    let begins_with_smoothing = begins_with_smoothing(session);
    if begins_with_smoothing && let Some(ending) = try_smoothed_working_sets(session, start) {
        return ending;
    }
    let (mut driver, mut next) = Driver::begin(session, start);
    driver.may_smooth = !begins_with_smoothing;
    loop {
        next = match next {
            Continue(Stage::Iterate) => driver.iterate(session),
            Continue(Stage::WorkingSets) => driver.try_working_sets(session),
            Continue(Stage::NewtonFinish) => driver.try_finish(session),
            Continue(Stage::Diagnose { after_failed_finish }) => driver.diagnose(session, after_failed_finish),
            Break(ending) => return ending,
        };
    }
}

type Next = ControlFlow<Ending, Stage>;

impl<'a> Driver<'a> {
    fn begin(session: &mut Session, start: &'a [f64]) -> (Self, Next) {
        let is_auto = matches!(session.settings.plan, Plan::Auto);
        let reduction = is_auto.then(|| strategy::reduction(session.problem)).flatten();
        let screens = is_auto
            && session.purpose == Purpose::Answer
            && strategy::may_use_working_sets(session.problem, reduction.as_ref());
        // Without a coupling the slopes at the start are worth as much as any later ones.
        let first = if screens && reduction.is_some() { Stage::WorkingSets } else { Stage::Iterate };
        let (iteration, ending) = match reduction {
            Some(reduction) => {
                let (descent, ending) = begin_descent(session, reduction, start);
                (Iteration::Descent(Box::new(descent)), ending)
            }
            None => {
                let mut pdace = Adaptive::new(session, start);
                session.assessor.units.clone_from(&pdace.units);
                let ending = pdace.check_start(session);
                (Iteration::Pdace(Box::new(pdace)), ending)
            }
        };
        let driver = Driver {
            start,
            iteration,
            progress: Progress::default(),
            handover: Handover::new(session),
            diagnosis: None,
            breakdown: None,
            screen_at: screens.then_some(adaptive::ROUND),
            suspect_at: FIRST_SUSPICION,
            answered_at: None,
            may_smooth: true,
        };
        (driver, ending.map_or(Continue(first), Break))
    }

    fn iterate(&mut self, session: &mut Session) -> Next {
        let before = session.iterations;
        let (ending, kind, error) = match &mut self.iteration {
            Iteration::Pdace(pdace) if self.handover.is_eager() && self.progress.error().is_none() => {
                (pdace.open(session), pdace.stage(), 1.0)
            }
            Iteration::Pdace(pdace) => (pdace.round(session), pdace.stage(), Progress::steady_error(session.last)),
            Iteration::Descent(descent) => (descent.round(session), descent.stage(), descent.expected_error()),
        };
        session.record(kind, session.iterations - before);
        match ending {
            None | Some(Ending::Stalled | Ending::Diverged) => self.breakdown = ending,
            Some(ending) => return Break(ending),
        }
        if session.has_answer() {
            let answered_at = *self.answered_at.get_or_insert(session.iterations);
            let is_polished = session.iterations >= (POLISHING * answered_at as f64) as usize;
            return if is_polished || self.breakdown.is_some() {
                Break(Ending::Converged)
            } else {
                Continue(Stage::Iterate)
            };
        }
        self.progress.note(session.iterations - before, error);
        let is_stuck = self.progress.iterations() >= DESCENT_PATIENCE && self.progress.is_stuck();
        if matches!(self.iteration, Iteration::Descent(_)) && (self.breakdown.is_some() || is_stuck) {
            let best = session.best.point.clone();
            self.iteration = Iteration::Pdace(Box::new(Adaptive::new(session, &best)));
            return Continue(Stage::Iterate);
        }
        let is_screening_due = self.screen_at.is_some_and(|due| session.iterations >= due);
        Continue(if is_screening_due { Stage::WorkingSets } else { Stage::NewtonFinish })
    }

    fn try_working_sets(&mut self, session: &mut Session) -> Next {
        if matches!(self.iteration, Iteration::Descent(_)) {
            let point = self.iteration.point(session.problem);
            session.checked = Evaluation::plain(session.problem, &point);
        }
        let (units, error) = (self.iteration.units(session.problem), session.best_residuals.error());
        let outcome = working_set::run(session, &units, std::mem::take(&mut self.may_smooth), run);
        let growth = match outcome {
            Outcome::Ended(ending) => return Break(ending),
            Outcome::NotTried => GROWTH_BETWEEN_SCREENINGS,
            Outcome::GivenUp { .. } => {
                self.go_on_from_best_if_under(session, CLEAR_GAIN * error);
                GROWTH_AFTER_FAILED_SCREENING
            }
        };
        self.screen_at = Some(adaptive::ROUND.max((growth * session.iterations as f64) as usize));
        Continue(match outcome {
            _ if self.progress.error().is_none() => Stage::Iterate,
            Outcome::GivenUp { has_run_away: true } => Stage::Diagnose { after_failed_finish: true },
            _ => Stage::NewtonFinish,
        })
    }

    fn try_finish(&mut self, session: &mut Session) -> Next {
        let plan = self.handover.is_due(session, &self.progress, self.breakdown.is_some()).and_then(|offer| {
            let (latest, units) = (self.iteration.point(session.problem), self.iteration.units(session.problem));
            self.handover.plan(session, offer, [self.start, &latest], &units)
        });
        let Some(plan) = plan else { return Continue(Stage::Diagnose { after_failed_finish: false }) };
        let (steps, error) = (session.newton_steps, session.best_residuals.error());
        let outcome = newton::finish(session, plan);
        session.record(StageKind::Newton, session.newton_steps - steps);
        match outcome {
            newton::Outcome::Ended(ending) => return Break(ending),
            // The likely cause is that the set lacks an entry which it needs.
            newton::Outcome::Failed(_) if matches!(session.purpose, Purpose::WorkingSet { .. }) => {
                return Break(Ending::Stalled);
            }
            newton::Outcome::Failed(farthest) => self.handover.farthest = Some(farthest),
        }
        self.go_on_from_best_if_under(session, CLEAR_GAIN * error);
        Continue(Stage::Diagnose { after_failed_finish: true })
    }

    fn go_on_from_best_if_under(&mut self, session: &mut Session, error: f64) {
        if session.best_residuals.error() < error {
            self.iteration.jump_to_best(session);
            self.breakdown = None;
        }
    }

    fn diagnose(&mut self, session: &mut Session, after_failed_finish: bool) -> Next {
        let handover = &self.handover;
        let is_suspicious =
            session.iterations >= self.suspect_at && self.progress.is_crawling() && !handover.is_near(session);
        if session.purpose == Purpose::Answer && (self.breakdown.is_some() || is_suspicious || after_failed_finish) {
            self.suspect_at = self.suspect_at.max(GROWTH_BETWEEN_SUSPICIONS * session.iterations);
            let latest = self.iteration.point(session.problem);
            let diagnosis =
                self.diagnosis.get_or_insert_with(|| Diagnosis::new(self.start, &session.assessor.units, run));
            let far = handover.farthest.as_deref().into_iter().chain([&latest[..]]);
            diagnosis.search(session, far).map_or(Continue(()), Break)?;
        }
        match self.breakdown {
            Some(ending) if !after_failed_finish => return Break(ending),
            _ if self.progress.iterations() >= PATIENCE && self.progress.is_stuck() => return Break(Ending::Stalled),
            // While there are finishes to try, a breakdown ends nothing.
            Some(_) => self.iteration.jump_to_best(session),
            None => (),
        }
        Continue(Stage::Iterate)
    }
}

/// Where there is a coupling, PDAce opens the run, in the units that the reduction gives. An earlier solution is past
/// that, and may be an answer as it is.
fn begin_descent(session: &mut Session, reduction: Reduction, start: &[f64]) -> (Descent, Option<Ending>) {
    let mut descent = Descent::new(session.problem, reduction, start);
    session.assessor.units = descent.units(session.problem);
    session.note_start(start);
    if session.settings.is_warm && session.purpose == Purpose::Answer {
        let ending = descent.check(session);
        return (descent, ending);
    }
    if session.problem.structure().sizes().1 > 0 {
        let consistent = descent.point(session.problem);
        let opened = adaptive::open(session, consistent);
        descent.jump_to(session, &opened);
    }
    (descent, None)
}

/// The stages for a start that solves a nearby problem. They use the scaling of that problem's run.
fn resume(session: &mut Session, start: &[f64]) -> Option<Ending> {
    let settings = session.settings;
    let units =
        settings.memory.units_for(start.len()).filter(|_| settings.is_warm && matches!(settings.plan, Plan::Auto))?;
    session.assessor.units = units.to_vec();
    if session.purpose == Purpose::Answer
        && let Some(ending) = working_set::resume(session, start, units, run)
    {
        return Some(ending);
    }
    let may_factorise = settings.newton && session.purpose.enough() == 0.0 && session.memory.is_active_set_due();
    let ending = may_factorise.then(|| active_set::run(session, start, units))?;
    session.memory.note_active_set(ending.is_some());
    ending
}

fn begins_with_smoothing(session: &Session) -> bool {
    let structure = session.problem.structure();
    matches!(session.settings.plan, Plan::Auto)
        && session.purpose == Purpose::Answer
        && !session.settings.is_warm
        && working_set::suits(structure)
        && working_set::needs_no_iterate(structure)
        && session.problem.separable_terms(PlayerId::X).is_some_and(|terms| largest(&terms.curvatures) == 0.0)
}

/// A wide linear program is usually solved before PDAce has needed more than its opening, or most of its memory.
fn try_smoothed_working_sets(session: &mut Session, start: &[f64]) -> Option<Ending> {
    session.assessor.units = scaling::at(session.problem, start, 0.0).units;
    session.note_start(start);
    let opened = adaptive::open(session, start.to_vec());
    session.checked = Evaluation::plain(session.problem, &opened);
    drop(opened);
    let units = session.assessor.units.clone();
    match working_set::run(session, &units, true, run) {
        Outcome::Ended(ending) => Some(ending),
        // Smoothing meets any rows that can be met, so the likely cause is that these cannot.
        _ => Diagnosis::new(start, &units, run).search(session, [].into_iter()),
    }
}
