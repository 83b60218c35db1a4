//! A model as written to one that the later stages can take: without inner problems, and convex by the rules if any
//! exact change makes it so.

mod comparisons;
mod editing;
mod faces;
mod geometric;
mod homogenise;
mod null_space;
mod perspectives;
mod pieces;
mod poles;
mod ratios;
mod signomials;
mod stand_ins;
mod worst_cases;
mod zeros;

pub use editing::inner_problems_alone;
pub use geometric::logarithm_of_start;
pub use ratios::LeastRatio;
pub use worst_cases::support::best_point;

use crate::analysis::{Convexity, Ranges, check_convexity, is_proved};
use crate::diagnostic::{Diagnostic, Source, Span};
use crate::graph::{Substitution, Term};
use crate::model::Model;
use crate::presolve::{Presolved, presolve, sets_with_domains, sets_without_domains};
use crate::prox::Set;
use worst_cases::{placing, pricing};

pub struct Reformulated {
    pub model: Model,
    pub presolved: Presolved,
    pub convexity: Convexity,
    pub notes: Vec<Diagnostic>,
    /// An error for each refutation and a warning for each failed proof.
    pub findings: Vec<Diagnostic>,
    /// Absent if the model is as it was written.
    pub origin: Option<Box<Origin>>,
}

/// The way back from a reformulated model, whose reports are the stored entries of the written model's variables.
pub struct Origin {
    pub written: Model,
    /// For each inner problem.
    pub treatments: Vec<Treatment>,
    pub disguise: Disguise,
    /// The constraints that were multiplied by a divisor. Their new forms also hold where the ratio is `0 / 0`.
    pub multiplied_out: Vec<Span>,
    /// What became of what, for `explain`.
    pub changes: Vec<(Span, String)>,
}

/// What became of an inner problem.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Treatment {
    /// Only reports need it, or it has been solved already.
    Aside,
    ClosedForm,
    /// Its variables have joined a player.
    Merged,
    /// A variable bounds its value, and the other player prices that bound. The reports end with those prices.
    Priced,
}

/// A change of the variables or of the objective.
pub enum Disguise {
    None,
    /// The variables are logarithms, and the objective is `sign` times the logarithm of its size, or with 0 as it was.
    Logarithms {
        sign: f64,
        /// Whether the constraints may hold where a variable is 0, even if they hold at no positive point.
        may_hold_at_zero: bool,
    },
    /// The variables are multiplied by a new one, which turns a ratio into its numerator. The reports end with the
    /// numerator and the denominator.
    Ratio {
        as_written: Model,
    },
    LeastRatio(LeastRatio),
}

/// A model that is being changed.
#[derive(Clone)]
struct Draft {
    model: Model,
    changes: Vec<(Span, String)>,
    /// Perspectives, each with a form of it that also has a value where the scale is 0.
    closures: Vec<(Term, Term)>,
    multiplied_out: Vec<Span>,
}

impl Draft {
    fn note(&mut self, span: Span, became: &str) {
        self.changes.push((span, became.to_string()));
    }

    /// Over the sets that the rows with one variable leave.
    fn ranges(&self) -> Ranges {
        Ranges::new(sets_with_domains(&self.model.with_inner_constraints()))
    }

    /// Those that still hold once a function is gone, and its domain with it.
    fn ranges_without_domains(&self) -> Ranges {
        Ranges::new(sets_without_domains(&self.model.with_inner_constraints()))
    }

    fn is_proved(&self) -> bool {
        is_proved(&self.model.with_inner_constraints(), &mut self.ranges())
    }
}

/// `solved` has the optimal values of the inner problems that depend on no outer variable, by their places in the list.
pub fn reformulate(
    mut written: Model,
    solved: &[(usize, Vec<f64>)],
    sources: &[Source],
) -> Result<Reformulated, Diagnostic> {
    poles::turn_negative_divisors(&mut written);
    let mut tidied = None;
    if written.inner_problems.is_empty() {
        let (presolved, notes, mut ranges) = tidy(&mut written, sources);
        if !faces::has_any(&written) && (is_known_quadratic_program(&written) || is_proved(&written, &mut ranges)) {
            let (convexity, findings) = (Convexity::Proved, Vec::new());
            return Ok(Reformulated { model: written, presolved, convexity, notes, findings, origin: None });
        }
        tidied = Some((presolved, notes, ranges));
    }
    let mut draft = Draft {
        model: tracking_variables(&written),
        changes: Vec::new(),
        closures: Vec::new(),
        multiplied_out: Vec::new(),
    };
    let treatments = placing::place(&mut draft, solved)?;
    let (first, notes, _) = tidied.unwrap_or_else(|| tidy(&mut draft.model, sources));
    for span in faces::reduce(&mut draft.model) {
        draft.note(span, "joined by the equations that it forces, since it leaves a semidefinite matrix singular");
    }
    let (mut draft, disguise) = convex_form(draft);
    let (convexity, findings) = match disguise {
        Some(_) => (Convexity::Proved, Vec::new()),
        None => check_convexity(&draft.model.with_inner_constraints(), &mut draft.ranges(), sources),
    };
    if draft.changes.is_empty() && written.inner_problems.is_empty() {
        return Ok(Reformulated { model: written, presolved: first, convexity, notes, findings, origin: None });
    }
    pricing::price(&mut draft);
    let (Draft { model, changes, closures, multiplied_out }, disguise) = (draft, disguise.unwrap_or(Disguise::None));
    // Without inner problems no variable has been renumbered, so the new graph only extends the old one.
    if written.inner_problems.is_empty() && !closures.is_empty() {
        let mut closing = Substitution::default();
        closures.into_iter().for_each(|(old, new)| closing.insert(&old, new));
        written.graph = model.graph.clone();
        written.substitute(&mut closing);
    }
    let origin = Some(Box::new(Origin { written, treatments, disguise, multiplied_out, changes }));
    let mut presolved = presolve(&model, sources).0;
    // A change may have multiplied a divisor out.
    (presolved.chosen_sides, presolved.pieces) = (first.chosen_sides, first.pieces);
    presolved.was_proved = convexity == Convexity::Proved;
    Ok(Reformulated { presolved, model, convexity, notes, findings, origin })
}

/// What [`reformulate`] does to a model that needs no way back, without the proof.
pub fn without_proof(model: &mut Model, sources: &[Source]) -> Presolved {
    poles::turn_negative_divisors(model);
    tidy(model, sources).0
}

/// The changes that keep the variables, the duals and every value at a feasible point, and so need no way back. Gives
/// what presolve then finds, and the ranges over its sets.
fn tidy(model: &mut Model, sources: &[Source]) -> (Presolved, Vec<Diagnostic>, Ranges) {
    let (first, notes) = presolve(&model.with_inner_constraints(), sources);
    let mut ranges = Ranges::new(first.sets.clone());
    let pieces = pieces::replace(model, &mut ranges, pieces::Extent::Whole);
    if !poles::leave_edges(model, &mut ranges) && pieces.is_empty() {
        return (first, notes, ranges);
    }
    let mut again = presolve(&model.with_inner_constraints(), sources).0;
    let ranges = Ranges::new(again.sets.clone());
    (again.chosen_sides, again.pieces) = (first.chosen_sides, pieces);
    (again, notes, ranges)
}

/// A proof that needs no bounds holds for any constants, and so for the next build too.
fn is_known_quadratic_program(model: &Model) -> bool {
    let (graph, everywhere) = (&model.graph, || Ranges::new(vec![Set::FREE; model.variables.len()]));
    graph.recall.is_some()
        && graph.is_quadratic(&model.objective)
        && model.constraints.iter().all(|constraint| graph.is_affine(&constraint.body))
        && model.objective.node().is_some_and(|id| graph.recalled_proof(id, || is_proved(model, &mut everywhere())))
}

/// The model with its variables in place of its reports, so that every substitution keeps track of them.
fn tracking_variables(written: &Model) -> Model {
    let mut model =
        Model { reports: Vec::new(), queries: Vec::new(), symmetric_arguments: Vec::new(), ..written.clone() };
    written.variables.iter().for_each(|variable| model.track(&variable.node));
    model
}

/// The first form of the model that is proved convex, with its disguise. If there is none, the model with only those
/// changes that mend a constraint for good.
fn convex_form(mut written: Draft) -> (Draft, Option<Disguise>) {
    let is_proved = written.is_proved() || (pieces::split(&mut written) && written.is_proved());
    if is_proved {
        return (written, Some(Disguise::None));
    }
    let mut compared = written.clone();
    let has_compared = comparisons::simplify(&mut compared);
    if has_compared && compared.is_proved() {
        return (compared, Some(Disguise::None));
    }
    let mut draft = compared.clone();
    let steps: [fn(&mut Draft) -> bool; 6] = [
        pieces::split,
        perspectives::recognise,
        stand_ins::for_signs,
        pieces::split,
        stand_ins::for_matrices,
        null_space::augment,
    ];
    for step in steps {
        if step(&mut draft) && draft.is_proved() {
            return (draft, Some(Disguise::None));
        }
    }
    // A change of variables needs one player, and no worst case that is still to be priced.
    let first = written.model.variables[0].side;
    let is_one_player = written.model.variables.iter().all(|variable| variable.side == first);
    let disguised = is_one_player.then(|| {
        ratios::linearise(&compared)
            .or_else(|| geometric::in_logarithms(&written))
            .or_else(|| ratios::linearise(&draft))
    });
    disguised.flatten().map_or((compared, None), |(draft, disguise)| (draft, Some(disguise)))
}
