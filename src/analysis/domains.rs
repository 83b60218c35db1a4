//! The arguments that must stay inside a function's domain.

use super::Ranges;
use crate::atoms::{Domain, Interval, Pair, Reduction};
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
    let guarded = match op {
        Op::Map(atom) if atom.domain() != Domain::All => 0..1,
        Op::Pair(Pair::RelativeEntropy | Pair::LogRatio | Pair::Perspective(_)) => 0..2,
        Op::Pair(Pair::PowerOver(_)) => 1..2,
        Op::Reduce(Reduction::GeoMean) => 0..1,
        _ => return Vec::new(),
    };
    let entries: Vec<_> = args.iter().map(|&arg| ranges.of(graph, arg)).collect();
    let of_function = if let Op::Map(atom) = op { atom.domain() } else { Domain::All };
    let domain = |position: usize, i: usize| match op {
        Op::Map(_) => of_function.for_range(entries[0][i]),
        Op::Pair(pair) => pair.domains(entries[0][i], entries[1][i])[position],
        _ => Interval::NON_NEGATIVE,
    };
    let chosen_side = matches!(op, Op::Map(atom) if atom.domain() == Domain::OneSide);
    let unmet = |position: usize| {
        let domains = || (0..entries[position].len()).map(|i| domain(position, i));
        let is_inside =
            entries[position].iter().zip(domains()).all(|(range, domain)| range.clamped_to(domain) == *range);
        (!is_inside).then(|| Guard { node, position, domains: domains().collect(), chosen_side })
    };
    guarded.filter_map(unmet).collect()
}

/// The guards that everything under the roots needs.
pub fn guards(graph: &Graph, ranges: &mut Ranges, roots: impl IntoIterator<Item = NodeId>) -> Vec<Guard> {
    graph.under(roots).into_iter().flat_map(|id| guards_of(graph, ranges, id, &graph[id].op, &graph[id].args)).collect()
}
