//! The steps of a finish, and when to stop taking them.

use super::plan::Plan;
use crate::linalg::vector::{largest, norm};
use crate::solver::session::{Purpose, Session};
use crate::solver::settings::Ending;
use crate::solver::verdict::Evaluation;

const MOST_STEPS: usize = 300;
/// Steps that follow the first answer, to polish it and to see whether it holds: as many as [`POLISHING_WORK`] pays
/// for, within these limits.
const POLISHING_STEPS: [f64; 2] = [2.0, 8.0];
const POLISHING_WORK: f64 = 3e7;
/// A finish that fails with residuals under this has probably found which bounds hold.
const WORTH_POLISHING: f64 = 1e-3;
/// Under this it surely has, and if it makes no progress, its point is purified every so many steps.
const WORTH_PURIFYING: f64 = 1e-5;
const STEPS_BETWEEN_PURIFYING: usize = 3;
/// A measure makes progress when it falls to this fraction of its record, unless it is already negligible.
const PROGRESS: f64 = 0.7;
const NEGLIGIBLE: f64 = 1e-22;
/// The residual is unsettled if the gap is under this fraction of it, and it has not fallen to that of its record.
const GAP_AHEAD: f64 = 1e-2;
const RESIDUAL_FALLING: f64 = 0.5;
/// A point this many times larger than the first has no digit in common with it.
const RUNAWAY: f64 = 1e16;

/// The least of each measure so far, and the steps since one last fell.
struct Records {
    error: f64,
    residual: f64,
    mu: f64,
    idle_steps: usize,
}

impl Records {
    fn note(&mut self, error: f64, residual: f64, mu: f64) {
        self.idle_steps += 1;
        for (record, measure) in [(&mut self.error, error), (&mut self.residual, residual), (&mut self.mu, mu)] {
            if NEGLIGIBLE < measure && measure < PROGRESS * *record {
                (*record, self.idle_steps) = (measure, 0);
            }
        }
    }
}

/// Runs the finish. If it fails, gives the point that it had reached.
pub fn finish(session: &mut Session, plan: Plan) -> Result<Ending, Vec<f64>> {
    let Plan { mut finish, from: mut reached, step_work, product_work, most_work } = plan;
    let most_polished = (POLISHING_WORK / step_work).clamp(POLISHING_STEPS[0], POLISHING_STEPS[1]) as usize;
    let Some((mut point, mut gradient)) = finish.first_point(session, &reached) else { return Err(reached) };
    let (first_size, first_mu) = (1.0 + largest(&point.z), point.mu(&finish.form));
    let mut records = Records { error: f64::INFINITY, residual: f64::INFINITY, mu: f64::INFINITY, idle_steps: 0 };
    let (mut polished, mut purify_at, mut ending) = (0, 0, None);
    let mut nearest: Option<(f64, Evaluation)> = None;
    for steps in 1..=MOST_STEPS {
        ending = session.settings.cut_short();
        let Some(next) = ending.is_none().then(|| finish.step(session, &point, &gradient)).flatten() else { break };
        point = next;
        session.newton_steps += 1;
        let evaluation = finish.evaluate(session.problem, &point);
        ending = session.check_finish(evaluation);
        gradient = finish.gradient(session.problem, &point.z, &point.remainders);
        if !largest(&gradient).is_finite() {
            break;
        }
        reached.clone_from(&session.checked.point);
        let (error, residual) = (session.last.error(), norm(&point.residual(&finish.form, &gradient)));
        if error < WORTH_POLISHING && nearest.as_ref().is_none_or(|(least, _)| error <= *least) {
            nearest = Some((error, session.checked.clone()));
        }
        // Where a gradient has no limit, as at the tip of a cone, only steps that stay on the path settle it.
        let is_unsettled =
            session.last.gap < GAP_AHEAD * session.last.dual && residual > RESIDUAL_FALLING * records.residual;
        if is_unsettled && !finish.is_quadratic {
            finish.least_centring = 1.0;
        }
        records.note(error, residual, point.mu(&finish.form));
        let is_due = session.purpose == Purpose::Certificate || records.idle_steps > 0;
        if is_due && ending.is_none() && !session.has_answer() && error < WORTH_PURIFYING && steps >= purify_at {
            purify_at = steps + STEPS_BETWEEN_PURIFYING;
            if let Some(pure) = finish.purified(session, &point) {
                let evaluation = finish.evaluate(session.problem, &pure);
                ending = session.check_finish(evaluation);
            }
        }
        polished += usize::from(session.has_answer());
        let work = match finish.system.products {
            0 => steps as f64 * step_work,
            products => products as f64 * product_work,
        };
        let has_failed = records.idle_steps > finish.tactic.patience || largest(&point.z) > RUNAWAY * first_size;
        let has_failed = has_failed || point.mu(&finish.form) > finish.tactic.most_growth * first_mu;
        if ending.is_some() || has_failed || work > most_work || polished > most_polished {
            break;
        }
    }
    if session.has_answer() && ending != Some(Ending::Stopped) {
        return Ok(Ending::Converged);
    }
    ending.or_else(|| session.polish(&nearest?.1)).ok_or(reached)
}
