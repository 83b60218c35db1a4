//! The arguments that must stay inside a function's domain.

use super::Ranges;
use crate::atoms::{Domain, Interval, Reduction};
use crate::graph::{Graph, NodeId, Op};

/// An argument whose range is not known to lie in the domain.
#[derive(Clone, Debug)]
pub struct Guard {
    pub node: NodeId,
    /// Which of the node's arguments.
    pub position: usize,
    /// For each entry.
    pub domains: Vec<Interval>,
    /// The function has values outside this domain too, on the other side of a pole.
    pub chosen_side: bool,
}

/// The guards that an operation needs on these arguments. `node` is only passed on.
pub fn guards_of(graph: &Graph, ranges: &mut Ranges, node: NodeId, op: &Op, args: &[NodeId]) -> Vec<Guard> {
    let domains: Vec<(usize, Domain)> = match op {
        Op::Map(atom) if atom.domain() != Domain::All => vec![(0, atom.domain())],
        Op::Pair(pair) => (0..2).filter(|&k| pair.needs_non_negative()[k]).map(|k| (k, Domain::From(0.0))).collect(),
        Op::Reduce(Reduction::GeoMean) => vec![(0, Domain::From(0.0))],
        _ => Vec::new(),
    };
    let unmet = |(position, domain): (usize, Domain)| {
        let inside = |range: &Interval| range.clamped_to(domain.for_range(*range)) == *range;
        let chosen_side = domain == Domain::OneSide;
        let entries = ranges.of(graph, args[position]);
        let domains = || entries.iter().map(|&range| domain.for_range(range)).collect();
        (!entries.iter().all(inside)).then(|| Guard { node, position, domains: domains(), chosen_side })
    };
    domains.into_iter().filter_map(unmet).collect()
}

/// The guards that everything under the roots needs.
pub fn guards(graph: &Graph, ranges: &mut Ranges, roots: impl IntoIterator<Item = NodeId>) -> Vec<Guard> {
    graph.under(roots).into_iter().flat_map(|id| guards_of(graph, ranges, id, &graph[id].op, &graph[id].args)).collect()
}
