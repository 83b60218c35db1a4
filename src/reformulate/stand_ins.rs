//! An affine term that a domain or a constraint keeps to one sign, or keeps semidefinite, gives its place to a variable.
//! The proofs and the rewrites then see that in the variable's set.

use super::Draft;
use crate::analysis::guards;
use crate::atoms::Interval;
use crate::graph::{NodeId, Op, Substitution, Term};
use crate::model::{Constraint, Limit, Model, VariableKind};
use crate::prox::Set;
use rustc_hash::FxHashSet;

fn roots(model: &Model) -> Vec<NodeId> {
    model
        .constraints
        .iter()
        .map(|constraint| &constraint.body)
        .chain([&model.objective])
        .filter_map(Term::node)
        .collect()
}

/// Returns whether it added any. Presolve then turns the domains and the constraints into the variables' bounds.
pub(super) fn for_signs(draft: &mut Draft) -> bool {
    let (mut ranges, model) = (draft.ranges(), &draft.model);
    let (graph, nodes) = (&model.graph, model.graph.under(roots(model)));
    let guarded =
        guards(graph, &mut ranges, roots(model)).into_iter().map(|guard| graph[guard.node].args[guard.position]);
    let limited = model
        .constraints
        .iter()
        .filter(|own| matches!(own.limit, Limit::Between { .. }))
        .filter_map(|own| own.body.node());
    let unscaled = |id: NodeId| graph.unscaled(&Term::Node(id)).1.node();
    let confined: FxHashSet<NodeId> = guarded.chain(limited).filter_map(unscaled).collect();
    let arguments = nodes.iter().filter(|&&id| !graph[id].op.is_linear()).flat_map(|&id| graph[id].inputs());
    let mut terms: Vec<NodeId> =
        arguments.filter_map(|&arg| unscaled(arg)).filter(|id| confined.contains(id)).collect();
    terms.retain(|&id| graph[id].affine && !matches!(graph[id].op, Op::Variable(..)));
    terms.sort_unstable();
    terms.dedup();
    let (mut naming, mut equations) = (Substitution::default(), Vec::new());
    for &id in &terms {
        let model = &mut draft.model;
        let Some(side) = model.graph.sole_side(id) else { continue };
        model.graph.span = model.graph[id].span;
        // Its own signs must not be lost. Bounds that only repeat them would blur the duals.
        let signs: Vec<Interval> = ranges.of(&model.graph, id).iter().map(|range| range.signs()).collect();
        if signs.iter().all(|&own| own != Interval::ALL) {
            continue;
        }
        let stand_in = model.add_variable(side, signs.len(), Set::intervals(&signs));
        let difference = model.graph.subtract(&stand_in, &Term::Node(id));
        equations.push(model.constraint(side, difference, Limit::within(Interval::ZERO)));
        naming.insert(&Term::Node(id), stand_in);
        draft.note(draft.model.graph.span, "a new variable, which has the bounds that the model puts on it");
    }
    draft.model.substitute(&mut naming);
    draft.model.constraints.extend(equations.iter().cloned());
    !equations.is_empty()
}

/// For the matrices of forms `e'Se` that a constraint keeps semidefinite. Returns whether there were any.
pub(super) fn for_matrices(draft: &mut Draft) -> bool {
    let model = &mut draft.model;
    let matrices = model.graph.under(model.roots()).into_iter().filter_map(|id| Some(model.graph.forms.get(&id)?.0));
    let parts = model.graph.under(matrices.collect::<Vec<_>>());
    let (mut naming, mut spans) = (Substitution::default(), Vec::new());
    let (mut constraints, mut problems) =
        (std::mem::take(&mut model.constraints), std::mem::take(&mut model.inner_problems));
    for constraint in &mut constraints {
        spans.extend(name_matrix(model, constraint, &parts, &mut naming).map(|_| constraint.span));
    }
    for problem in &mut problems {
        let has_one_copy = model.graph.len(&problem.objective) == 1;
        for constraint in problem.constraints.iter_mut().filter(|_| has_one_copy) {
            let Some(index) = name_matrix(model, constraint, &parts, &mut naming) else { continue };
            model.variables[index].kind = VariableKind::Inner { copies: vec![0; model.variables[index].len()] };
            problem.variables.push(index);
            spans.push(constraint.span);
        }
    }
    let graph = &mut model.graph;
    model.objective = naming.apply(graph, &model.objective);
    problems.iter_mut().for_each(|problem| problem.objective = naming.apply(graph, &problem.objective));
    for constraint in constraints.iter_mut().chain(problems.iter_mut().flat_map(|problem| &mut problem.constraints)) {
        if !graph.is_affine(&constraint.body) {
            constraint.substitute(graph, &mut naming);
        }
    }
    (model.constraints, model.inner_problems) = (constraints, problems);
    spans
        .iter()
        .for_each(|&span| draft.note(span, "an equation with a new semidefinite variable, which the forms then use"));
    !spans.is_empty()
}

/// If a constraint keeps one of these `parts` semidefinite, it becomes an equation with a new variable. Gives its index.
fn name_matrix(
    model: &mut Model,
    constraint: &mut Constraint,
    parts: &[NodeId],
    naming: &mut Substitution,
) -> Option<usize> {
    let Limit::Cone(Set::Psd(cone)) = &constraint.limit else { return None };
    model.graph.span = constraint.span;
    let (order, (factor, body)) = (cone.order, model.graph.unscaled(&constraint.body));
    let mut is_its_matrix = |id: NodeId| {
        model.graph[id].affine
            && model.graph[id].len == order * order
            && model.graph.pack(&Term::Node(id), order) == body
    };
    let matrix = parts.iter().copied().find(|&id| factor > 0.0 && is_its_matrix(id))?;
    let stand_in = model.add_variable(constraint.side, model.graph.len(&body), Set::psd(order));
    naming.insert(&Term::Node(matrix), model.graph.unpack(&stand_in, order));
    // The equation's multiplier is the cone's, negated.
    constraint.body = model.graph.sum(&[(factor, body), (-factor, stand_in)]);
    (constraint.limit, constraint.dual_sign) = (Limit::within(Interval::ZERO), -constraint.dual_sign);
    Some(model.variables.len() - 1)
}
