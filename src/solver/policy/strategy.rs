//! Which of the engine's stages a problem's structure allows.

use super::plan::Plan;
use crate::solver::problem::{PlayerId, Problem};
use crate::solver::run::StageKind;
use crate::solver::stages::descent::Reduction;
use crate::solver::stages::working_set;

/// Below this work for an iteration, in sparse multiply-adds, PDAce and the finish take some milliseconds in all, and
/// no shortcut repays its preparation.
const SMALL_WORK: f64 = 2e4;

/// The bytes for each unknown at the peak of a run, as measured: where the duality gap decides, and where the general
/// tests do.
pub const LEAST_BYTES_PER_UNKNOWN: f64 = 130.0;
const USUAL_BYTES_PER_UNKNOWN: f64 = 650.0;
/// With fewer unknowns than these, the memory is not worth finding out which applies.
const MANY_UNKNOWNS: f64 = 5e5;

/// Why a descent method can take over from PDAce, or why not.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Shortcut {
    NotNeeded,
    NotFound,
    Uncoupled,
    Folded,
    ClosedForm(PlayerId),
}

/// What the default engine will do, for `explain`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Strategy {
    pub shortcut: Shortcut,
    /// The first-order method that does most of the work.
    pub method: StageKind,
    pub may_use_working_sets: bool,
}

fn is_small(problem: &dyn Problem) -> bool {
    problem.structure().iteration_work() < SMALL_WORK
}

/// The way to a minimisation over one player, if there is one and it is worth taking.
pub(super) fn reduction(problem: &dyn Problem) -> Option<Reduction> {
    (problem.structure().is_compiled && !is_small(problem)).then(|| Reduction::find(problem)).flatten()
}

impl Strategy {
    pub fn of(problem: &dyn Problem) -> Strategy {
        let reduction = reduction(problem);
        let shortcut = match &reduction {
            None if is_small(problem) => Shortcut::NotNeeded,
            None => Shortcut::NotFound,
            Some(Reduction::Uncoupled) => Shortcut::Uncoupled,
            Some(Reduction::Folded(_)) => Shortcut::Folded,
            Some(Reduction::ClosedForm(form)) => Shortcut::ClosedForm(form.player),
        };
        Strategy {
            shortcut,
            method: reduction.as_ref().map_or(StageKind::Pdace, |reduction| reduction.stage(problem)),
            may_use_working_sets: may_use_working_sets(problem, reduction.as_ref()),
        }
    }
}

/// A player in closed form has to be answered in full, so then no data could be left out.
pub(super) fn may_use_working_sets(problem: &dyn Problem, reduction: Option<&Reduction>) -> bool {
    working_set::suits(problem.structure()) && matches!(reduction, None | Some(Reduction::Uncoupled))
}

/// About the memory that a run's vectors take, without a Newton finish.
pub fn bytes_needed(problem: &dyn Problem, plan: &Plan) -> f64 {
    let unknowns = problem.structure().entries(PlayerId::Y).end as f64;
    let has_duality_gap = matches!(plan, Plan::Auto)
        && unknowns >= MANY_UNKNOWNS
        && reduction(problem).is_some_and(|reduction| reduction.has_duality_gap(problem));
    unknowns * if has_duality_gap { LEAST_BYTES_PER_UNKNOWN } else { USUAL_BYTES_PER_UNKNOWN }
}
