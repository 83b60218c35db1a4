//! The side of its pole that each divisor is on, where the variables' sets do not say.

use super::implied::implied_ranges;
use super::{Guard, Ranges, guards};
use crate::atoms::{Interval, Pair};
use crate::graph::{NodeId, Op};
use crate::model::{Limit, Model};

/// A reciprocal, a negative power or an `a log(a / b)`, with an argument that the sets let take both signs.
pub struct Divisor {
    pub node: NodeId,
    /// The entries that the sets leave open, and that the constraints or the other functions' domains make negative.
    pub negative: Vec<usize>,
    /// Whether nothing says the side of some entry.
    pub is_open: bool,
}

pub fn divisors(model: &Model, ranges: &mut Ranges) -> Vec<Divisor> {
    let graph = &model.graph;
    let has_two_sides = |guard: &Guard| guard.chosen_side || graph[guard.node].op == Op::Pair(Pair::LogRatio);
    let (open, domains): (Vec<_>, Vec<_>) = guards(graph, ranges, model.roots()).into_iter().partition(has_two_sides);
    if open.is_empty() {
        return Vec::new();
    }
    let mut limited: Vec<(NodeId, Vec<Interval>)> =
        domains.into_iter().map(|guard| (graph[guard.node].args[guard.position], guard.domains)).collect();
    for constraint in &model.constraints {
        if let (Limit::Between { lower, upper }, Some(body)) = (&constraint.limit, constraint.body.node()) {
            limited.push((body, (0..graph[body].len).map(|i| Interval::new(lower.at(i), upper.at(i))).collect()));
        }
    }
    let arguments: Vec<NodeId> = open.iter().map(|guard| graph[guard.node].args[guard.position]).collect();
    let implied: Vec<_> = open.iter().zip(implied_ranges(graph, ranges, &limited, &arguments)).collect();
    // The arguments of one function are all on one side, so any of them can tell which.
    let divisor = |guarded: &[(&Guard, Vec<Interval>)]| {
        let (node, len) = (guarded[0].0.node, guarded[0].1.len());
        let at = |i: usize| guarded.iter().map(move |(_, ranges)| ranges[i]);
        let is_negative =
            |&i: &usize| guarded[0].0.domains[i].hi > 0.0 && at(i).any(|range| range.lo < 0.0 && range.hi <= 0.0);
        let is_open =
            |i: usize| at(i).filter(|range| range.lo < 0.0 && range.hi > 0.0).count() == graph[node].args.len();
        Divisor { node, negative: (0..len).filter(is_negative).collect(), is_open: (0..len).any(is_open) }
    };
    implied.chunk_by(|a, b| a.0.node == b.0.node).map(divisor).collect()
}
