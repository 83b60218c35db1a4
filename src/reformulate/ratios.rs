//! An objective that is a ratio, or the worst of several. It is taken as a minimum, so a ratio that is maximised has its
//! numerator negated.

use super::homogenise::Homogeniser;
use super::{Disguise, Draft};
use crate::analysis::{Curvature, Ranges, curvature_of};
use crate::atoms::{self, Interval, Pair, Reduction};
use crate::graph::{Graph, Linear, Op, Operator, Side, Substitution, Term};
use crate::model::Model;
use crate::prox::Set;

/// A ratio is read through so many operations inside one another.
const MOST_DEPTH: usize = 8;

/// Entry by entry, with a denominator that is positive wherever the model has a value.
pub(super) struct Ratio {
    pub numerator: Term,
    pub denominator: Term,
    /// The divisors that the sets alone do not keep from being negative.
    pub domains: Vec<Term>,
}

impl Ratio {
    pub fn of(graph: &mut Graph, ranges: &mut Ranges, term: &Term) -> Option<Ratio> {
        let mut domains = Vec::new();
        let (numerator, denominator) = split(graph, ranges, term, MOST_DEPTH, &mut domains);
        denominator.node().map(|_| Ratio { numerator, denominator, domains })
    }
}

/// A numerator and a denominator, which is 1 if the term is no ratio.
fn split(graph: &mut Graph, ranges: &mut Ranges, term: &Term, depth: usize, domains: &mut Vec<Term>) -> (Term, Term) {
    let ones = Term::filled(graph.len(term), 1.0);
    let Some((op, args)) = graph.parts(term).filter(|_| depth > 0 && !graph.is_affine(term)) else {
        return (term.clone(), ones);
    };
    if let (Op::Map(atom), Some(divisor)) = (&op, args[0].node())
        && let Some(power) = [(atom.is(&atoms::RECIPROCAL), 1.0), (atom.is(&atoms::POWER), -atom.parameter.0)]
            .iter()
            .find(|own| own.0 && own.1 > 0.0)
    {
        let own = ranges.of(graph, divisor);
        let signs: Vec<f64> =
            own.iter().map(|&range| if atom.domain().for_range(range).hi > 0.0 { 1.0 } else { -1.0 }).collect();
        let size = graph.multiply(&args[0], &signs.clone().into());
        domains.extend(own.iter().zip(&signs).any(|(&range, &sign)| (range * sign).lo < 0.0).then(|| size.clone()));
        return (signs.iter().map(|&sign| atom.jet(sign)[0]).collect::<Vec<_>>().into(), graph.power(&size, power.1));
    }
    let picks = |operator: &Operator| {
        matches!(operator, Operator::Select { .. } | Operator::Slice { .. } | Operator::Repeat { .. })
    };
    let is_open = match &op {
        Op::Linear(Linear { operator, transposed }) => {
            matches!(operator, Operator::Diagonal(_)) || (picks(operator) && !transposed)
        }
        other => matches!(other, Op::Sum(_) | Op::Concat | Op::Pair(Pair::Product)),
    };
    let Some(id) = term.node().filter(|_| is_open) else { return (term.clone(), ones) };
    let (mut above, below): (Vec<Term>, Vec<Term>) =
        args.iter().map(|arg| split(graph, ranges, arg, depth - 1, domains)).unzip();
    let mut divisors = below.iter().filter(|divisor| divisor.node().is_some());
    let Some(first) = divisors.next() else { return (term.clone(), ones) };
    let denominator = match op {
        Op::Sum(_) if divisors.any(|other| other != first) => return (term.clone(), ones),
        Op::Sum(_) => {
            for (own, _) in above.iter_mut().zip(&below).filter(|(_, divisor)| divisor.node().is_none()) {
                *own = graph.multiply(own, first);
            }
            first.clone()
        }
        Op::Linear(Linear { operator: Operator::Diagonal(_), .. }) => first.clone(),
        _ => graph.rebuilt(id, &below),
    };
    (graph.rebuilt(id, &above), denominator)
}

/// The worst of several ratios, which Dinkelbach's method finds by a sequence of convex problems.
pub struct LeastRatio {
    /// Its reports end with the numerators and the denominators.
    model: Model,
    numerators: Term,
    denominators: Term,
    /// The levels at which a step is convex.
    pub levels: Interval,
}

impl LeastRatio {
    /// The least `level + max((N - level D) / weights)`, but no more than `reach` under the level, which keeps it finite.
    pub fn step(&self, level: f64, weights: &[f64], reach: f64) -> Model {
        let mut model = self.model.clone();
        let excess = model.graph.sum(&[(1.0, self.numerators.clone()), (-level, self.denominators.clone())]);
        let weighted =
            model.graph.multiply(&excess, &weights.iter().map(|weight| weight.recip()).collect::<Vec<_>>().into());
        let worst = largest_above(&mut model.graph, &weighted, -reach);
        Model { objective: model.graph.add(&worst, &Term::filled(1, level)), ..model }
    }
}

fn largest_above(graph: &mut Graph, entries: &Term, floor: f64) -> Term {
    let all = graph.concat(&[entries.clone(), Term::filled(1, floor)]);
    graph.reduce(Reduction::Max, &all, graph.len(&all))
}

/// The objective as a positive multiple of the largest of some entries, plus a constant: those entries times the multiple.
fn entries_of_objective(graph: &mut Graph, objective: &Term) -> Term {
    let (factor, core) = match graph.parts(objective) {
        Some((Op::Sum(weights), args)) if matches!(args[..], [_] | [_, Term::Constant(_)]) => {
            (weights.0[0], args[0].clone())
        }
        _ => (1.0, objective.clone()),
    };
    match graph.parts(&core) {
        Some((Op::Reduce(Reduction::Max), args)) if factor > 0.0 => graph.scale(factor, &args[0]),
        _ => graph.scale(factor, &core),
    }
}

/// A convex model for an objective that is a convex function over a suitable denominator, or the largest of several.
pub(super) fn linearise(written: &Draft) -> Option<(Draft, Disguise)> {
    let (mut draft, mut ranges) = (written.clone(), written.ranges());
    let model = &mut draft.model;
    model.graph.span = model.objective_span;
    let entries = entries_of_objective(&mut model.graph, &model.objective);
    let Ratio { numerator, denominator, domains } =
        Ratio::of(&mut model.graph, &mut written.ranges_without_domains(), &entries)?;
    let mut overall = |term: &Term| {
        curvature_of(model, &mut ranges, Side::Min, term).iter().copied().fold(Curvature::AFFINE, Curvature::and)
    };
    let (above, below) = (overall(&numerator), overall(&denominator));
    // `N - level D` is convex at these levels, and the ratio has to be able to reach them.
    let levels = (below != Curvature::UNKNOWN).then(|| {
        Interval::new(if below.convex { f64::NAN } else { 0.0 }, if below.concave { f64::NAN } else { 0.0 })
    })?;
    let top = model.graph.id(&numerator);
    let values = ranges.hull(&model.graph, top);
    (above.convex && values.hi > levels.lo && values.lo < levels.hi).then_some(())?;
    domains.into_iter().for_each(|divisor| model.require(Side::Min, divisor, Interval::NON_NEGATIVE));
    (model.objective, model.terms) = (Term::filled(1, 0.0), Vec::new());
    draft.is_proved().then_some(())?;
    match draft.model.graph.len(&entries) {
        1 => scaled_by_denominator(draft, &mut ranges, [numerator, denominator], levels),
        _ => Some(by_sequence(draft, [numerator, denominator], levels)),
    }
}

/// Charnes and Cooper's change, as Schaible extended it: in `λ = 1 / D(x)` and `v = λ x`, the ratio is `λ N(v / λ)`.
fn scaled_by_denominator(
    mut draft: Draft,
    ranges: &mut Ranges,
    [numerator, denominator]: [Term; 2],
    levels: Interval,
) -> Option<(Draft, Disguise)> {
    draft.model.track(&numerator);
    draft.model.track(&denominator);
    let (as_written, model) = (draft.model.clone(), &mut draft.model);
    let scale = model.add_variable(Side::Min, 1, Set::NON_NEGATIVE);
    model.variables.last_mut()?.start = Some(vec![1.0]);
    let (mut constraints, mut unscaling) = (std::mem::take(&mut model.constraints), Substitution::default());
    let inverse = model.graph.power(&scale, -1.0);
    let mut homogeniser = Homogeniser::new(model, ranges, Side::Min, scale);
    for (index, variable) in as_written.variables.iter().enumerate() {
        constraints.extend(homogeniser.scale_variable(index, &vec![0; variable.len()]));
        let inverses = homogeniser.model.graph.repeat(&inverse, variable.len(), 1);
        unscaling.insert(&variable.node, homogeniser.model.graph.multiply(&variable.node, &inverses));
    }
    for constraint in constraints {
        let scaled = homogeniser.constraint(&constraint)?;
        homogeniser.model.constraints.extend(scaled);
    }
    homogeniser.model.graph.span = as_written.objective_span;
    let (numerator, denominator) = (homogeniser.whole(&numerator, &[0])?, homogeniser.whole(&denominator, &[0])?);
    // A ratio of the right sign presses the denominator against 1 from its convex side.
    let at_one =
        Interval::new(if levels.hi > 0.0 { 1.0 } else { f64::NAN }, if levels.lo < 0.0 { 1.0 } else { f64::NAN });
    model.objective = numerator;
    model.require(Side::Min, denominator, at_one);
    for report in &mut model.reports {
        report.value = unscaling.apply(&mut model.graph, &report.value);
    }
    draft.note(as_written.objective_span, "its numerator, in variables that are divided by its denominator");
    Some((draft, Disguise::Ratio { as_written }))
}

/// The model that it gives finds a first point: one with positive denominators, and if need be negative numerators.
fn by_sequence(mut draft: Draft, [numerators, denominators]: [Term; 2], levels: Interval) -> (Draft, Disguise) {
    let model = &mut draft.model;
    model.track(&numerators);
    model.track(&denominators);
    let sequence =
        LeastRatio { model: model.clone(), numerators: numerators.clone(), denominators: denominators.clone(), levels };
    let to_lower = if levels.hi > 0.0 { model.graph.scale(-1.0, &denominators) } else { numerators };
    model.objective = largest_above(&mut model.graph, &to_lower, -1.0);
    draft.note(
        draft.model.objective_span,
        "found by a sequence of convex problems (Dinkelbach's method); the one shown gives the first point",
    );
    (draft, Disguise::LeastRatio(sequence))
}
