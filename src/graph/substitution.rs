//! Terms with some of their nodes replaced.

use super::{Graph, Linear, NodeId, Op, Operator, Term};
use crate::atoms::Pair;
use rustc_hash::FxHashMap;

/// Replacements that are all made at once, so it must not be applied to its own results.
#[derive(Default)]
pub struct Substitution {
    /// What each node that has been met became.
    replaced: FxHashMap<NodeId, Term>,
}

impl Substitution {
    /// `old` must not have been met yet.
    pub fn insert(&mut self, old: &Term, new: Term) {
        self.replaced.extend(old.node().map(|id| (id, new)));
    }

    pub fn apply(&mut self, graph: &mut Graph, term: &Term) -> Term {
        let Some(root) = term.node() else { return term.clone() };
        let span = graph.span;
        for id in graph.needed([root], |id| self.replaced.contains_key(&id)) {
            let args: Vec<Term> = graph[id].args.iter().map(|arg| self.replaced[arg].clone()).collect();
            let is_same = |(new, &old): (&Term, &NodeId)| {
                new.node().map_or(matches!(graph[old].op, Op::Constant(_)), |new| new == old)
            };
            let new =
                if args.iter().zip(&graph[id].args).all(is_same) { graph.term(id) } else { graph.rebuilt(id, &args) };
            self.carry_form(graph, id, &new);
            self.replaced.insert(id, new);
        }
        graph.span = span;
        self.replaced[&root].clone()
    }

    /// What was `e'Se` still is.
    fn carry_form(&self, graph: &mut Graph, old: NodeId, new: &Term) {
        let now = |id: &NodeId| self.replaced.get(id).and_then(Term::node);
        let parts = graph.forms.get(&old).and_then(|(matrix, vector)| now(matrix).zip(now(vector)));
        graph.forms.extend(new.node().zip(parts));
    }
}

impl Graph {
    /// A node's operation on other arguments, put down to the same text.
    pub fn rebuilt(&mut self, id: NodeId, args: &[Term]) -> Term {
        let node = self[id].clone();
        self.span = node.span;
        match node.op {
            Op::Sum(weights) => self.sum(&weights.0.iter().copied().zip(args.iter().cloned()).collect::<Vec<_>>()),
            Op::Linear(Linear { operator: Operator::Repeat { copies, inner: 1, .. }, transposed: true }) => {
                self.sums_of_groups(&args[0], copies)
            }
            Op::Linear(linear) => self.linear(linear, &args[0]),
            Op::Pair(Pair::Product) => self.multiply(&args[0], &args[1]),
            Op::Pair(pair) => self.pair(pair, &args[0], &args[1]),
            Op::Quadratic(matrices) => self.forms_of_symmetric(matrices, &args[0]),
            op @ (Op::Variable(..) | Op::Constant(_) | Op::Concat | Op::Map(_) | Op::Reduce(_) | Op::RowSums(_)) => {
                self.apply(op, args, node.len)
            }
        }
    }
}
