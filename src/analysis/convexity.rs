//! The verdict on a model: proved, refuted with a witness, or unproved.

use super::blame::Fault;
use super::witness::{Search, Witness, excess};
use super::{Curvature, Curvatures, Ranges, guards};
use crate::diagnostic::{Diagnostic, Source, excerpt};
use crate::graph::{NodeId, Side, Term};
use crate::model::{Constraint, InnerProblem, Limit, Model, VariableKind};
use crate::number::{listed, rounded};
use crate::prox::{Penalty, Player};
use std::rc::Rc;

/// How many entries of one constraint a witness is sought for.
const ENTRIES_SEARCHED: usize = 8;
const MOST_FINDINGS: usize = 5;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Convexity {
    Proved,
    Unproved,
    Refuted,
}

impl Convexity {
    pub fn name(self) -> &'static str {
        match self {
            Convexity::Proved => "proved",
            Convexity::Unproved => "unproved",
            Convexity::Refuted => "refuted",
        }
    }
}

/// A part of a model that has to bend the right way.
#[derive(Clone, Copy)]
enum Subject<'a> {
    Objective,
    Constraint(&'a Constraint),
    /// A worst case, whose value stands for the player that it works against.
    Inner(&'a InnerProblem),
}

fn curvatures<'a>(model: &'a Model, ranges: &'a mut Ranges, side: Side) -> Curvatures<'a> {
    let variables: Vec<(Side, usize)> =
        model.variables.iter().map(|variable| (variable.side, variable.len())).collect();
    Curvatures::new(&model.graph, ranges, &variables, side)
}

fn subjects(model: &Model, side: Side) -> impl Iterator<Item = Subject<'_>> {
    let constraints =
        model.constraints.iter().filter(move |constraint| constraint.side == side).map(Subject::Constraint);
    std::iter::once(Subject::Objective).chain(constraints).chain(model.inner_problems.iter().map(Subject::Inner))
}

/// The entries of a subject that are not proved to bend as they must.
fn faults(curvatures: &mut Curvatures, subject: Subject, model: &Model) -> Vec<Fault> {
    let (body, side) = (subject.body(model), curvatures.side);
    let Some(node) = body.node().filter(|&node| !curvatures.is_plain(node)) else { return Vec::new() };
    let needs = |entry: usize, sign: f64| match subject {
        Subject::Objective => sign == side.sign(),
        Subject::Constraint(Constraint { limit: Limit::Between { lower, upper }, .. }) => {
            if sign > 0.0 { upper.at(entry) } else { lower.at(entry) }.is_finite()
        }
        Subject::Constraint(Constraint { limit: Limit::Cone(_), .. }) => true,
        Subject::Inner(problem) => (sign == problem.sense.sign()) != (side == model.variables[problem.value].side),
    };
    let found = curvatures.of(node);
    let duties = (0..found.len()).flat_map(|entry| [1.0, -1.0].map(|sign| Fault { node, entry, sign }));
    duties.filter(|duty| needs(duty.entry, duty.sign) && !found[duty.entry].suits(duty.sign)).collect()
}

impl<'a> Subject<'a> {
    fn body(self, model: &'a Model) -> &'a Term {
        match self {
            Subject::Objective => &model.objective,
            Subject::Constraint(constraint) => &constraint.body,
            Subject::Inner(problem) => &problem.objective,
        }
    }
}

/// The curvature of each entry of a term in one player's variables.
pub fn curvature_of(model: &Model, ranges: &mut Ranges, side: Side, term: &Term) -> Rc<[Curvature]> {
    match term.node() {
        Some(node) => curvatures(model, ranges, side).of(node),
        None => vec![Curvature::AFFINE; model.graph.len(term)].into(),
    }
}

pub fn holds_convex_set(model: &Model, ranges: &mut Ranges, constraint: &Constraint) -> bool {
    model.graph.is_affine(&constraint.body)
        || faults(&mut curvatures(model, ranges, constraint.side), Subject::Constraint(constraint), model).is_empty()
}

/// Whether [`check_convexity`] would find nothing. It seeks no witness.
pub fn is_proved(model: &Model, ranges: &mut Ranges) -> bool {
    [Side::Min, Side::Max].into_iter().all(|side| {
        let mut curvatures = curvatures(model, ranges, side);
        subjects(model, side).all(|subject| faults(&mut curvatures, subject, model).is_empty())
    })
}

/// The verdict, with an error for each refutation and a warning for each failed proof.
pub fn check_convexity(model: &Model, ranges: &mut Ranges, sources: &[Source]) -> (Convexity, Vec<Diagnostic>) {
    let mut findings: Vec<Diagnostic> = Vec::new();
    for side in [Side::Min, Side::Max] {
        let mut curvatures = curvatures(model, ranges, side);
        for subject in subjects(model, side) {
            // The rows of one `for all` are many problems with one fault.
            let is_said = matches!(subject, Subject::Inner(problem) if findings.iter().any(|earlier| earlier.span.is_some_and(|span| problem.span.range().contains(&span.range().start))));
            let faults = if findings.len() < MOST_FINDINGS && !is_said {
                faults(&mut curvatures, subject, model)
            } else {
                Vec::new()
            };
            if !faults.is_empty() {
                findings.push(judge(&mut curvatures, &faults, subject, model, sources));
            }
        }
    }
    let verdict =
        findings.iter().map(|finding| if finding.is_error() { Convexity::Refuted } else { Convexity::Unproved }).max();
    (verdict.unwrap_or(Convexity::Proved), findings)
}

fn judge(
    curvatures: &mut Curvatures,
    faults: &[Fault],
    part: Subject,
    model: &Model,
    sources: &[Source],
) -> Diagnostic {
    let constraint = if let Subject::Constraint(constraint) = part { Some(constraint) } else { None };
    let (graph, side, layout) = (&model.graph, curvatures.side, model.layout());
    let mut sets = Player::default();
    model
        .variables
        .iter()
        .zip(&curvatures.ranges.sets)
        .for_each(|(variable, set)| _ = sets.push(variable.len(), set.clone(), Penalty::None, false));
    let sides: Vec<Side> = model.variables.iter().map(|variable| variable.side).collect();
    let search = Search {
        graph,
        layout: &layout,
        sets: &sets,
        sides: &sides,
        guards: &guards(graph, curvatures.ranges, [faults[0].node]),
    };
    // A matrix can be concave in the semidefinite order although its entries are not, so they refute nothing.
    let searched = if constraint.is_some_and(|constraint| matches!(constraint.limit, Limit::Cone(_))) {
        0
    } else {
        ENTRIES_SEARCHED
    };
    let refuted = faults
        .iter()
        .take(searched)
        .find_map(|&fault| Some((fault, search.find(fault.node, fault.entry, fault.sign, side)?)));
    let (whole, witness) = refuted.map_or((faults[0], None), |(fault, witness)| (fault, Some(witness)));
    let fault = curvatures.smallest_fault(whole, model, witness.as_ref());

    let own = graph
        .variables_of(whole.node)
        .into_iter()
        .map(|index| &model.variables[index])
        .filter(|variable| variable.side == side);
    let names = own.take(4).map(|variable| variable.name.as_str()).collect::<Vec<_>>().join("`, `");
    let written = if matches!(part, Subject::Objective) && model.negated { -1.0 } else { 1.0 };
    let (subject, claim) = match constraint {
        None => (
            if matches!(part, Subject::Objective) { "the objective" } else { "this worst case" }.to_string(),
            format!("{} in `{names}`", if whole.sign * written > 0.0 { "convex" } else { "concave" }),
        ),
        Some(constraint) => (
            constraint
                .row_names
                .get(whole.entry)
                .map_or("this constraint".to_string(), |(name, _)| format!("row {name}")),
            "convex as written".to_string(),
        ),
    };
    let span = Some(graph[fault.node].span).filter(|span| span.start < span.end);
    let two_sided = constraint.is_some_and(|constraint| {
        matches!(&constraint.limit, Limit::Between { lower, upper } if (upper.at(whole.entry) - lower.at(whole.entry)).is_finite())
    });
    let is_outer = |&index: &usize| {
        model.variables[index].side == side && !matches!(model.variables[index].kind, VariableKind::Inner { .. })
    };
    let is_in_inner_variables = constraint.is_none() && !graph.variables_of(whole.node).iter().any(is_outer);
    let fix = match two_sided {
        true => {
            "an equality or a two-sided constraint is convex only if it is affine; keep one side, with `<=` or `>=`"
                .to_string()
        }
        false if is_in_inner_variables && curvatures.of(fault.node)[fault.entry].suits(-fault.sign) => format!(
            "the worst case of a function that bends this way lies at a corner of the set of `{names}`; if the corners are few, list them, as in `for u in [lo; hi]` or `max(... for u in [lo; hi])`"
        ),
        false => curvatures.likely_fix(fault, model, sources),
    };
    let Some(witness) = witness else {
        let term = span.map_or(String::new(), |span| format!(", because of `{}`", excerpt(sources, span)));
        return Diagnostic::warning(span, format!("{subject} could not be proved {claim}{term}"))
            .help(format!("{fix}\nno counterexample was found, so the model is solved, and a converged run is `stationary`, not `optimal`"));
    };
    let help = format!(
        "{fix}\n{}\n`--allow-nonconvex` looks for a stationary point anyway",
        describe(&witness, written, whole.node, model)
    );
    let error = Diagnostic::error(span, format!("{subject} is not {claim}")).help(help);
    span.into_iter().fold(error, |error, span| error.label(span, "this bends the wrong way"))
}

fn describe(witness: &Witness, written: f64, root: NodeId, model: &Model) -> String {
    let (layout, [_, middle, end]) = (model.layout(), &witness.points);
    let (mut point, mut direction) = (Vec::new(), Vec::new());
    for index in model.graph.variables_of(root) {
        let variable = &model.variables[index];
        let [middle, end] =
            [middle, end].map(|point| variable.entries(&point[layout.offsets[index]..][..variable.len()]));
        let step: Vec<f64> = end.iter().zip(&middle).map(|(end, middle)| end - middle).collect();
        point.push(format!("{} = {}", variable.name, listed(&middle, 3, 6)));
        direction.extend(
            (crate::linalg::vector::largest(&step) > 0.0)
                .then(|| format!("{} ± {}", variable.name, listed(&step, 3, 6))),
        );
    }
    let values = witness.values.map(|value| written * value);
    let (point, direction) = (point[..point.len().min(6)].join(", "), direction[..direction.len().min(6)].join(", "));
    let relation = if excess(values) > 0.0 { "above" } else { "below" };
    format!(
        "witness: at {point} the value is {}, which is {} {relation} its mean at {direction}",
        rounded(values[1], 4),
        rounded(excess(values).abs(), 3)
    )
}
