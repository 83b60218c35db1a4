//! A worst case `max f(x, u) <= t` as part of a saddle problem.
//!
//! Its multiplier `λ` gives the term `λ f(x, u) - λ t`, which is not concave in `λ` and `u` together. In `λ` and
//! `v = λ u` it is, and the constraints on `u`, multiplied by `λ`, are convex in them too.

use crate::analysis::Ranges;
use crate::graph::{Substitution, Term};
use crate::model::{InnerProblem, Model, VariableKind};
use crate::prox::Set;
use crate::reformulate::Draft;
use crate::reformulate::homogenise::Homogeniser;

/// Prices the inner problems that are left, and adds their prices to the reports.
pub(crate) fn price(draft: &mut Draft) {
    if draft.model.inner_problems.is_empty() {
        return;
    }
    let (mut ranges, model) = (draft.ranges(), &mut draft.model);
    let (mut terms, mut unscaling) = (vec![(1.0, model.objective.clone())], Substitution::default());
    for problem in std::mem::take(&mut model.inner_problems) {
        let term = priced_term(model, &mut ranges, &problem, &mut unscaling);
        let sign = -model.variables[problem.value].side.sign() * problem.sense.sign();
        model.terms.push((if model.negated { -sign } else { sign }, problem.span, term.clone()));
        terms.push((sign, term));
    }
    model.graph.span = model.objective_span;
    model.objective = model.graph.sum(&terms);
    for report in &mut model.reports {
        report.value = unscaling.apply(&mut model.graph, &report.value);
    }
}

/// The sum of `λ f(x, v / λ) - λ t` over the copies. `unscaling` learns to put `v / λ` for `u`.
fn priced_term(model: &mut Model, ranges: &mut Ranges, problem: &InnerProblem, unscaling: &mut Substitution) -> Term {
    let (value, copies) = (model.variables[problem.value].clone(), model.graph.len(&problem.objective));
    model.graph.span = problem.span;
    let prices = model.add_variable(value.side.other(), copies, Set::NON_NEGATIVE);
    model.variables.last_mut().into_iter().for_each(|variable| variable.start = Some(vec![1.0; copies]));
    model.track(&prices);
    let mut homogeniser = Homogeniser::new(model, ranges, value.side.other(), prices.clone());
    let mut constraints = problem.constraints.clone();
    for &index in &problem.variables {
        let variable = homogeniser.model.variables[index].clone();
        let VariableKind::Inner { copies: owners } = variable.kind else { continue };
        constraints.extend(homogeniser.scale_variable(index, &owners));
        let graph = &mut homogeniser.model.graph;
        let own_prices = graph.select(&prices, owners);
        let inverses = graph.power(&own_prices, -1.0);
        unscaling.insert(&variable.node, graph.multiply(&variable.node, &inverses));
    }
    const INDEPENDENT: &str = "the copies of an inner problem share no entry";
    for constraint in constraints {
        let scaled = homogeniser.constraint(&constraint).expect(INDEPENDENT);
        homogeniser.model.constraints.extend(scaled);
    }
    homogeniser.model.graph.span = problem.span;
    let scaled = homogeniser.whole(&problem.objective, &Vec::from_iter(0..copies as u32)).expect(INDEPENDENT);
    let bounds = model.graph.multiply(&prices, &value.node);
    let excess = model.graph.subtract(&scaled, &bounds);
    model.graph.total(&excess)
}
