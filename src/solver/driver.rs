//! The default run: PDAce, the Newton finish when that is cheaper, and the search for a certificate when neither
//! converges.

use super::adaptive::Adaptive;
use super::certificate::Diagnosis;
use super::handover::Handover;
use super::session::Session;
use super::{Ending, newton};

/// Without the finish, a run that makes no progress is first searched for a certificate after this many iterations.
const FIRST_SUSPICION: usize = 256;
/// A run is not called stalled before this many iterations.
const PATIENCE: usize = 20_000;

pub fn run(session: &mut Session, start: &[f64], mu: f64) -> Ending {
    run_stages(session, start, mu, true)
}

fn run_stages(session: &mut Session, start: &[f64], mu: f64, diagnose: bool) -> Ending {
    let mut adaptive = Adaptive::new(session, start, mu);
    let mut handover = Handover::new(session, start);
    let mut diagnosis = Diagnosis::new(start, &adaptive.units, |session, start| run_stages(session, start, 0.0, false));
    let (mut ending, mut suspect_at, mut answered_at) = (adaptive.check_start(session), FIRST_SUSPICION, None);
    loop {
        let before = session.iterations;
        ending = ending.or_else(|| adaptive.round(session));
        session.record(if session.accelerated { "apdace" } else { "pdace" }, session.iterations - before);
        let stuck = matches!(ending, Some(Ending::Stalled | Ending::Diverged));
        if let Some(ending) = ending.filter(|_| !stuck) {
            return ending;
        }
        if session.has_answer() {
            // Polishing may take half as long again.
            if stuck || session.iterations >= *answered_at.get_or_insert(session.iterations) * 3 / 2 {
                return Ending::Converged;
            }
            continue;
        }
        handover.note(session);
        let mut has_failed = false;
        if let Some(plan) = handover.plan(session, adaptive.point(), &adaptive.units, stuck) {
            let (steps, error) = (session.newton_steps, session.best_residuals.error());
            let outcome = newton::finish(session, plan);
            session.record("newton", session.newton_steps - steps);
            match outcome {
                Ok(ending) => return ending,
                Err(last) => (handover.farthest, has_failed) = (Some(last), true),
            }
            if session.best_residuals.error() < 0.5 * error {
                adaptive.jump_to(session, &session.best.point.clone());
                ending = None;
            }
        }
        let suspicious = session.iterations >= suspect_at && handover.is_crawling() && !handover.is_near(session);
        if diagnose && (stuck || suspicious || has_failed) {
            suspect_at = suspect_at.max(4 * session.iterations);
            if let Some(ending) =
                diagnosis.search(session, handover.farthest.as_deref().into_iter().chain([adaptive.point()]))
            {
                return ending;
            }
        }
        let hopeless = session.iterations >= PATIENCE && handover.is_stuck();
        if let Some(ending) = ending.filter(|_| !has_failed).or(hopeless.then_some(Ending::Stalled)) {
            return ending;
        }
        // While there are finishes to try, being stuck ends nothing.
        if ending.take().is_some() {
            adaptive.jump_to(session, &session.best.point.clone());
        }
    }
}
