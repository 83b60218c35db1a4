//! A kink whose argument stays on one of its pieces is that piece.
//!
//! The proofs take every kink to be convex and nothing else. So one that only the sets make linear is gone from the graph
//! before anything relies on it, and no one-sided slope is left to be wrong at a tie.

use super::Draft;
use crate::analysis::{Guard, Ranges, guards};
use crate::atoms::{Interval, Reduction, contenders};
use crate::diagnostic::Span;
use crate::graph::{Graph, NodeId, Op, Substitution, Term};
use crate::model::{Constraint, Limit, Model};
use crate::presolve::sets_without_domains;
use crate::prox::Set;
use rustc_hash::FxHashSet;

/// Which kinks are replaced.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Extent {
    /// Those with every entry on one piece.
    Whole,
    /// Those with any, and maxima with an argument that is never the largest. It breaks arrays up, which is slower.
    Entries,
}

/// Returns whether it replaced any.
pub(super) fn split(draft: &mut Draft) -> bool {
    let (mut ranges, before) = (draft.ranges(), draft.changes.len());
    for (span, became) in replace(&mut draft.model, &mut ranges, Extent::Entries) {
        draft.note(span, became);
    }
    draft.changes.len() > before
}

/// Says what became of each kink that it replaced.
pub(super) fn replace(model: &mut Model, ranges: &mut Ranges, extent: Extent) -> Vec<(Span, &'static str)> {
    let (roots, mut replacing, mut changes) = (model.roots(), Substitution::default(), Vec::new());
    for id in model.graph.under(roots.iter().copied()) {
        let graph = &mut model.graph;
        let node = graph[id].clone();
        if !node.op.is_kink() || !matches!(node.op, Op::Map(_) | Op::Reduce(Reduction::Max)) {
            continue;
        }
        let argument = graph.term(node.args[0]);
        let argument = if changes.is_empty() { argument } else { replacing.apply(graph, &argument) };
        let Some(own) = argument.node().map(|argument| ranges.of(graph, argument)) else { continue };
        graph.span = node.span;
        let (piece, became) = match node.op {
            Op::Map(atom) => {
                let slopes: Vec<Interval> = own.iter().map(|&range| atom.bounds(range)[1]).collect();
                (linear_pieces(graph, &node.op, &argument, &slopes, extent), "linear where its argument keeps one sign")
            }
            _ => {
                let piece = largest_pieces(graph, &argument, &own, own.len() / node.len, extent);
                (piece, "taken without the arguments that are never the largest")
            }
        };
        if let Some(piece) = piece {
            replacing.insert(&Term::Node(id), piece);
            changes.push((node.span, became));
        }
    }
    if !changes.is_empty() {
        let mut without_domains = Ranges::new(sets_without_domains(&model.with_inner_constraints()));
        model.substitute_in_problem(&mut replacing);
        keep_domains(model, &mut without_domains, &roots, &mut replacing);
    }
    changes
}

fn linear_pieces(graph: &mut Graph, op: &Op, argument: &Term, slopes: &[Interval], extent: Extent) -> Option<Term> {
    let is_linear = |slope: &Interval| slope.lo == slope.hi;
    let kinked: Vec<u32> = (0..slopes.len() as u32).filter(|&i| !is_linear(&slopes[i as usize])).collect();
    if kinked.len() == slopes.len() || (extent == Extent::Whole && !kinked.is_empty()) {
        return None;
    }
    let factors: Vec<f64> = slopes.iter().map(|slope| if is_linear(slope) { slope.lo } else { 0.0 }).collect();
    let linear = graph.multiply(argument, &factors.into());
    if kinked.is_empty() {
        return Some(linear);
    }
    let rest = graph.select(argument, kinked.clone());
    let values = graph.apply(op.clone(), &[rest], kinked.len());
    let placed = graph.scatter(&values, kinked, slopes.len());
    Some(graph.add(&linear, &placed))
}

/// The maxima of groups of `width` entries, each over its contenders alone.
fn largest_pieces(
    graph: &mut Graph,
    argument: &Term,
    ranges: &[Interval],
    width: usize,
    extent: Extent,
) -> Option<Term> {
    let has_choice = |group: &[Interval]| contenders(group).nth(1).is_some();
    let is_wanted = match extent {
        Extent::Whole => !ranges.chunks(width).any(has_choice),
        Extent::Entries => ranges.chunks(width).any(|group| contenders(group).count() < width),
    };
    if !is_wanted {
        return None;
    }
    // By the number of contenders: the groups, and their contenders.
    let mut by_count = std::collections::BTreeMap::<usize, (Vec<u32>, Vec<u32>)>::new();
    for (g, group) in ranges.chunks(width).enumerate() {
        let able: Vec<u32> = contenders(group).map(|i| (g * width + i) as u32).collect();
        let (groups, entries) = by_count.entry(able.len()).or_default();
        groups.push(g as u32);
        entries.extend(able);
    }
    let mut parts = Vec::new();
    for (count, (groups, entries)) in by_count {
        let able = graph.select_without_unread_parts(argument, entries);
        let largest = graph.reduce(Reduction::Max, &able, count);
        parts.push((1.0, graph.scatter(&largest, groups, ranges.len() / width)));
    }
    Some(graph.sum(&parts))
}

/// Makes a constraint of the domain of each function that was under the `old` roots, and has gone with a piece.
fn keep_domains(model: &mut Model, ranges: &mut Ranges, old: &[NodeId], replacing: &mut Substitution) {
    let left: FxHashSet<NodeId> = model.graph.under(model.roots()).into_iter().collect();
    let mut is_gone = |graph: &mut Graph, id: NodeId| {
        let now = replacing.apply(graph, &Term::Node(id));
        graph.unscaled(&now).1.node().is_some_and(|now| !left.contains(&now))
    };
    let mut domains = Vec::new();
    for Guard { node, position, domains: within, .. } in guards(&model.graph, ranges, old.iter().copied()) {
        if is_gone(&mut model.graph, node) {
            domains.push((node, model.graph.term(model.graph[node].args[position]), Limit::each_within(&within)));
        }
    }
    for id in model.graph.under(old.iter().copied()) {
        let (node, graph) = (model.graph[id].clone(), &mut model.graph);
        let order = match node.op {
            Op::Reduce(Reduction::LogDet | Reduction::MatrixEntropy) => (graph[node.args[0]].len / node.len).isqrt(),
            Op::Reduce(Reduction::MatrixFraction { order }) => order,
            _ => continue,
        };
        if !is_gone(graph, id) {
            continue;
        }
        let len = graph[node.args[0]].len;
        for first in (0..len as u32).step_by(len / node.len) {
            let matrix = graph.select(&Term::Node(node.args[0]), (first..).take(order * order).collect());
            domains.push((id, graph.pack(&matrix, order), Limit::Cone(Set::psd(order))));
        }
    }
    for (function, argument, limit) in domains {
        model.graph.span = model.graph[function].span;
        let body = replacing.apply(&mut model.graph, &argument);
        // An argument of both players cannot be confined.
        let Some(side) = body.node().and_then(|body| model.graph.sole_side(body)) else { continue };
        let read = model.variables_under([&body]);
        let constraint = Constraint { is_implied: true, ..model.constraint(side, body, limit) };
        match model.inner_problems.iter_mut().find(|problem| problem.variables.iter().any(|own| read.contains(own))) {
            Some(problem) => problem.constraints.push(constraint),
            None => model.constraints.push(constraint),
        }
    }
}
