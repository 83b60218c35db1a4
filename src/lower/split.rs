//! Sorts a saddle function's terms into h, g, k and the rest, however they were arranged.

use super::{Lagrangian, Lowered, Part};
use crate::atoms::Pair;
use crate::graph::{Graph, NodeId, Op, Side, Term};
use std::collections::BTreeMap;

/// `h(x) + <g(x), y> + general(x, y) - k(y)`.
#[derive(Clone, Debug)]
pub struct Split {
    /// The player that the engine calls y.
    pub dual: Side,
    pub h: Term,
    /// By unknown: the part of g that it multiplies, for those of y.
    pub g: Vec<Option<Term>>,
    /// The terms of both players that are not linear in y.
    pub general: Term,
    pub k: Term,
}

impl Split {
    /// Differentiates `root` symbolically in y, for as long as it is linear in y.
    pub fn new(lagrangian: &mut Lagrangian, root: &Term, dual: Side) -> Split {
        let Lagrangian { graph, unknowns, .. } = lagrangian;
        let zero = || vec![(1.0, Term::filled(1, 0.0))];
        let (mut h, mut general, mut k) = (zero(), zero(), zero());
        let mut g: Vec<Option<Term>> =
            unknowns.iter().map(|unknown| (unknown.side == dual).then(|| Term::filled(unknown.len, 0.0))).collect();
        let mut waiting: BTreeMap<NodeId, Vec<(f64, Term)>> =
            BTreeMap::from([(graph.id(root), vec![(1.0, Term::filled(1, 1.0))])]);
        while let Some((id, weights)) = waiting.pop_last() {
            let node = graph[id].clone();
            graph.span = node.span;
            let weight = graph.sum(&weights);
            let mut pass =
                |arg: NodeId, factor: f64, weight: Term| waiting.entry(arg).or_default().push((factor, weight));
            let whole = |graph: &mut Graph| graph.dot(&weight, &graph.term(id), node.len);
            let constant_factor =
                (0..2).find(|&k| node.op == Op::Pair(Pair::Product) && !graph[node.args[k]].involves(dual));
            match (&node.op, constant_factor) {
                _ if !node.involves(dual) => h.push((1.0, whole(graph))),
                (Op::Variable(index, _), _) => g[*index] = Some(weight),
                (Op::Sum(factors), _) => {
                    factors.0.iter().zip(&node.args).for_each(|(&factor, &arg)| pass(arg, factor, weight.clone()))
                }
                (Op::Concat, _) => {
                    let mut start = 0;
                    for &arg in &node.args {
                        let end = start + graph[arg].len as u32;
                        pass(arg, 1.0, graph.select(&weight, (start..end).collect()));
                        start = end;
                    }
                }
                (Op::Linear(linear), _) => pass(node.args[0], 1.0, graph.linear(linear.transpose(), &weight)),
                (_, Some(k)) => pass(node.args[1 - k], 1.0, graph.multiply(&weight, &graph.term(node.args[k]))),
                _ if node.involves(dual.other()) || weight.node().is_some() => general.push((1.0, whole(graph))),
                _ => k.push((-1.0, whole(graph))),
            }
        }
        Split { dual, h: graph.sum(&h), g, general: graph.sum(&general), k: graph.sum(&k) }
    }

    /// `<g(x), y>` over the unknowns for which `wanted` holds.
    pub fn linear_part(&self, lagrangian: &mut Lagrangian, wanted: impl Fn(usize) -> bool) -> Term {
        let mut terms = vec![(1.0, Term::filled(1, 0.0))];
        for (index, part) in self.g.iter().enumerate().filter(|(index, _)| wanted(*index)) {
            let unknown = &lagrangian.unknowns[index];
            terms.extend(part.as_ref().map(|part| (1.0, lagrangian.graph.dot(part, &unknown.node, unknown.len))));
        }
        lagrangian.graph.sum(&terms)
    }
}

impl Lowered {
    /// For each of the objective's first `count` terms as written, the parts that it went to.
    pub fn parts_of_terms(&self, count: usize) -> Vec<Vec<Part>> {
        let mut lagrangian = self.lagrangian.clone();
        let mut parts = |term: &Term| {
            let spans: Vec<_> =
                self.model.graph.under(term.node()).into_iter().map(|id| self.model.graph[id].span).collect();
            let mut parts: Vec<Part> = self
                .rewrites
                .iter()
                .filter(|rewrite| spans.contains(&rewrite.span))
                .filter_map(|rewrite| rewrite.part)
                .collect();
            let split = Split::new(&mut lagrangian, term, Side::Max);
            let counts = |term: &Term| term.constant().is_none_or(|values| values.iter().any(|&value| value != 0.0));
            let found = [
                (Part::H, counts(&split.h)),
                (Part::G, split.g.iter().flatten().any(counts)),
                (Part::General, counts(&split.general)),
                (Part::K, counts(&split.k)),
            ];
            let moved = !parts.is_empty();
            parts.extend(
                found
                    .into_iter()
                    .filter(|&(part, has)| has && !(moved && matches!(part, Part::H | Part::K)))
                    .map(|(part, _)| part),
            );
            parts
        };
        self.model.terms.iter().take(count).map(|(_, _, term)| parts(term)).collect()
    }
}
