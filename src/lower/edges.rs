//! A solution on the edge of a domain may miss it by a hair. To evaluate the model there, arguments are clipped.

use crate::analysis::{Guard, Ranges, guards};
use crate::atoms::{Interval, POS, Pair};
use crate::graph::{Graph, NodeId, Op, Term};
use crate::linalg::ROUNDING;
use crate::linalg::vector::largest;
use crate::model::Model;
use crate::prox::Set;
use crate::tape::{Expansion, Layout, Tape, evaluate};
use rustc_hash::FxHashMap;

/// A report's argument is on its domain's edge if it misses it by less than this fraction of the argument's terms.
const HAIR: f64 = 1e-7;
/// Beyond this size, terms are more likely an offset than a unit, and only their rounding widens the edge.
const LARGEST_SCALE: f64 = 1e4;

/// A model with the sets that presolve has left its variables.
pub struct Edges<'a> {
    pub model: &'a Model,
    pub sets: &'a [Set],
}

impl Edges<'_> {
    /// The entries of some terms at a solution. With `remainders`, they are evaluated in wide arithmetic.
    pub fn values(&self, terms: &[&Term], layout: &Layout, point: &[f64], remainders: &[f64]) -> Vec<f64> {
        let mut guards = self.solved_guards();
        let unsolved: Vec<&Term> = terms.iter().copied().filter(|&term| *term != self.model.objective).collect();
        guards.extend(self.barely_missed(&unsolved, layout, point));
        let (graph, roots) = self.clipped(terms, &guards);
        Tape::over(&graph, &roots, layout, &[]).values_at(point, remainders)
    }

    /// The guards of the objective and the constraints, which the solver has kept to its tolerance.
    pub(super) fn solved_guards(&self) -> Vec<Guard> {
        self.guards_under(self.model.roots().into_iter())
    }

    /// The guards of some reports that a point misses, but only by a hair.
    fn barely_missed(&self, reports: &[&Term], layout: &Layout, point: &[f64]) -> Vec<Guard> {
        let graph = &self.model.graph;
        let mut found = self.guards_under(reports.iter().filter_map(|report| report.node()));
        found.retain(|guard| {
            let argument = graph[guard.node].args[guard.position];
            let values = evaluate(graph, &graph.term(argument), layout, point);
            let misses =
                values.iter().zip(&guard.domains).map(|(&value, domain)| (value - domain.nearest(value)).abs());
            // What is not a number here has missed an inner domain, which is judged by itself.
            let miss = misses.fold(0.0, f64::max);
            miss == 0.0 || {
                let terms = largest(&Expansion::new(graph, argument, layout).root_terms(point));
                miss <= HAIR * terms.min(LARGEST_SCALE) + ROUNDING * terms
            }
        });
        found
    }

    fn guards_under(&self, roots: impl Iterator<Item = NodeId>) -> Vec<Guard> {
        let (graph, written) = (&self.model.graph, self.model.variables.iter().map(|variable| variable.set.clone()));
        let mut found = guards(graph, &mut Ranges::new(written.collect()), roots);
        found.retain(|guard| !guard.chosen_side);
        // Which side of 0 a ratio is on may follow from bounds that only presolve knows.
        for guard in found.iter_mut().filter(|guard| graph[guard.node].op == Op::Pair(Pair::LogRatio)) {
            let mut ranges = Ranges::new(self.sets.to_vec());
            let [a, b] = [0, 1].map(|k| ranges.of(graph, graph[guard.node].args[k]));
            guard.domains = a.iter().zip(b.iter()).map(|(&a, &b)| Pair::LogRatio.domains(a, b)[0]).collect();
        }
        found
    }

    /// The model's graph with each guarded argument clipped to its domain, and what these terms became in it.
    pub(super) fn clipped(&self, terms: &[&Term], guards: &[Guard]) -> (Graph, Vec<NodeId>) {
        let mut graph = self.model.graph.clone();
        let roots: Vec<NodeId> = terms.iter().map(|term| graph.id(term)).collect();
        let domains: FxHashMap<_, _> =
            guards.iter().map(|guard| ((guard.node, guard.position), &guard.domains)).collect();
        let mut replaced = FxHashMap::<NodeId, Term>::default();
        for id in graph.under(roots.iter().copied()).into_iter().filter(|_| !guards.is_empty()) {
            let node = graph[id].clone();
            let mut args: Vec<Term> =
                node.args.iter().map(|arg| replaced.get(arg).cloned().unwrap_or_else(|| graph.term(*arg))).collect();
            for (position, arg) in args.iter_mut().enumerate() {
                if let Some(domains) = domains.get(&(id, position)) {
                    *arg = clip(&mut graph, arg, domains);
                }
            }
            if !args.is_empty() {
                replaced.insert(id, graph.apply(node.op, &args, node.len));
            }
        }
        let roots = roots.iter().map(|root| replaced.get(root).map_or(*root, |term| graph.id(term))).collect();
        (graph, roots)
    }
}

/// The nearest value of each entry in its domain, which is a half line.
fn clip(graph: &mut Graph, term: &Term, domains: &[Interval]) -> Term {
    let edge_and_way_in = |domain: &Interval| if domain.lo.is_finite() { (domain.lo, 1.0) } else { (domain.hi, -1.0) };
    let (edges, ways): (Vec<f64>, Vec<f64>) = domains.iter().map(edge_and_way_in).unzip();
    let (edges, ways) = (Term::from(edges), Term::from(ways));
    let offset = graph.subtract(term, &edges);
    let depth = graph.multiply(&ways, &offset);
    let inside = graph.map(&POS, &depth);
    let offset = graph.multiply(&ways, &inside);
    graph.add(&offset, &edges)
}
