//! The verdict on a model: proved, refuted with a witness, or unproved.

use super::blame::Fault;
use super::witness::{Search, Witness, excess};
use super::{Curvatures, Ranges, guards};
use crate::diagnostic::{Diagnostic, Source, excerpt};
use crate::graph::{NodeId, Side};
use crate::model::{Constraint, Limit, Model};
use crate::number::{listed, rounded};
use crate::prox::{Penalty, Player};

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

/// The verdict, with an error for each refutation and a warning for each failed proof.
pub fn check_convexity(model: &Model, ranges: &mut Ranges, sources: &[Source]) -> (Convexity, Vec<Diagnostic>) {
    let variables: Vec<(Side, usize)> =
        model.variables.iter().map(|variable| (variable.side, variable.len())).collect();
    let mut findings = Vec::new();
    for side in [Side::Min, Side::Max] {
        let mut curvatures = Curvatures::new(&model.graph, ranges, &variables, side);
        let constraints = model.constraints.iter().filter(|constraint| constraint.side == side).map(Some);
        for constraint in std::iter::once(None).chain(constraints) {
            let body = constraint.map_or(&model.objective, |constraint| &constraint.body);
            let Some(node) = body.node().filter(|&node| !curvatures.is_plain(node) && findings.len() < MOST_FINDINGS)
            else {
                continue;
            };
            let needs = |entry: usize, sign: f64| match constraint.map(|constraint| &constraint.limit) {
                None => sign == side.sign(),
                Some(Limit::Between { lower, upper }) => {
                    if sign > 0.0 { upper.at(entry) } else { lower.at(entry) }.is_finite()
                }
                Some(Limit::Cone(_)) => true,
            };
            let found = curvatures.of(node);
            let duties = (0..found.len()).flat_map(|entry| [1.0, -1.0].map(|sign| Fault { node, entry, sign }));
            let faults: Vec<Fault> =
                duties.filter(|duty| needs(duty.entry, duty.sign) && !found[duty.entry].suits(duty.sign)).collect();
            if !faults.is_empty() {
                findings.push(judge(&mut curvatures, &faults, constraint, model, sources));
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
    constraint: Option<&Constraint>,
    model: &Model,
    sources: &[Source],
) -> Diagnostic {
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
    let written = if constraint.is_none() && model.negated { -1.0 } else { 1.0 };
    let (subject, claim) = match constraint {
        None => (
            "the objective".to_string(),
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
    let fix = match two_sided {
        true => {
            "an equality or a two-sided constraint is convex only if it is affine; keep one side, with `<=` or `>=`"
                .to_string()
        }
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
