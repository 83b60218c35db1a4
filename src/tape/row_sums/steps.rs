//! Some sums over rows as a short program, which each rank gets with the constants of its own rows.

use super::rows::{Role, Rows};
use crate::atoms::{Atom, Pair, Reduction};
use crate::graph::{Graph, Linear, NodeId, Numbers, Op, Operator, Side, Term};
use crate::linalg::spread::Piece;
use crate::linalg::{Budget, Csr, Matrix};
use crate::ranks::raw::Raw;
use crate::ranks::{Key, Store};
use rustc_hash::{FxHashMap, FxHashSet};
use serde::{Deserialize, Serialize};
use std::ops::Range;
use std::sync::Arc;

/// An operation of the graph, in a form that can be sent.
#[derive(Serialize, Deserialize)]
enum Action {
    /// Consecutive entries of the argument, from this one.
    Input(usize),
    Constant(Raw<f64>),
    Sum(Vec<f64>),
    Map(Atom),
    Pair(Pair),
    Reduce(Reduction),
    Diagonal(Raw<f64>),
    Repeat {
        groups: usize,
        copies: usize,
        inner: usize,
        transposed: bool,
    },
    /// A product with the rank's own piece of a spread matrix.
    Piece {
        key: Key,
        inner: usize,
        transposed: bool,
    },
    /// Any other linear operator.
    Matrix(Csr),
}

#[derive(Serialize, Deserialize)]
struct Step {
    action: Action,
    /// Earlier steps.
    args: Vec<usize>,
    len: usize,
}

/// One rank's program.
#[derive(Serialize, Deserialize)]
pub(super) struct Steps {
    steps: Vec<Step>,
    outputs: Vec<usize>,
}

impl Steps {
    /// The outputs, one after another, in a graph whose one variable is the argument.
    pub fn build(self, argument_len: usize, store: &Store) -> Option<(Graph, NodeId)> {
        let (mut graph, mut terms) = (Graph::default(), Vec::<Term>::new());
        let argument = graph.variable(0, Side::Min, argument_len);
        let numbers = |values: Vec<f64>| Numbers(Arc::new(values));
        for Step { action, args, len } in self.steps {
            let op = match action {
                Action::Input(start) => {
                    terms.push(graph.select(&argument, (start as u32..(start + len) as u32).collect()));
                    continue;
                }
                Action::Constant(Raw(values)) => {
                    terms.push(values.into());
                    continue;
                }
                Action::Sum(weights) => Op::Sum(numbers(weights)),
                Action::Map(atom) => Op::Map(atom),
                Action::Pair(pair) => Op::Pair(pair),
                Action::Reduce(reduction) => Op::Reduce(reduction),
                Action::Diagonal(Raw(weights)) => Op::Linear(Operator::Diagonal(numbers(weights)).into()),
                Action::Repeat { groups, copies, inner, transposed } => {
                    Op::Linear(Linear { operator: Operator::Repeat { groups, copies, inner }, transposed })
                }
                Action::Piece { key, inner, transposed } => {
                    Op::Linear(Linear::matrix(store.get::<Piece>(key)?.matrix.clone(), transposed, 1, inner))
                }
                Action::Matrix(matrix) => Op::Linear(Linear::matrix(Matrix::from(matrix), false, 1, 1)),
            };
            let args: Vec<Term> = args.into_iter().map(|arg| terms[arg].clone()).collect();
            terms.push(graph.apply(op, &args, len));
        }
        let outputs = graph.concat(&self.outputs.into_iter().map(|step| terms[step].clone()).collect::<Vec<_>>());
        let root = graph.id(&outputs);
        Some((graph, root))
    }
}

/// What the first rank makes each rank's [`Steps`] from.
pub(super) struct Program<'a> {
    graph: &'a Graph,
    rows: &'a Rows,
    sums: &'a [NodeId],
    /// The nodes that have rows, in order, and then the sums.
    nodes: Vec<NodeId>,
    /// The operators that are sent entry by entry, each with the node that it is applied to.
    listed: FxHashMap<NodeId, (Csr, NodeId)>,
    /// The nodes that make up the argument.
    pub inputs: Vec<NodeId>,
    /// For each sum. That of a `logsumexp` has an entry for each rank with rows.
    pub output_lens: Vec<usize>,
}

impl<'a> Program<'a> {
    /// Nothing, if an operator has too many entries to list.
    pub fn of(graph: &'a Graph, rows: &'a Rows, sums: &'a [NodeId]) -> Option<Self> {
        let mut nodes = Vec::new();
        let (mut waiting, mut seen) =
            (Vec::from_iter(sums.iter().map(|&sum| graph[sum].args[0])), FxHashSet::default());
        while let Some(id) = waiting.pop() {
            if seen.insert(id) {
                nodes.extend((rows.role(id) != Some(Role::Picked)).then_some(id));
                waiting.extend(graph[id].args.iter().filter(|_| rows.role(id) != Some(Role::Source)));
            }
        }
        nodes.sort_unstable();
        let sources = nodes.iter().filter(|&&id| rows.role(id) == Some(Role::Source));
        let mut inputs: Vec<NodeId> = sources.map(|&id| graph[id].args[0]).collect();
        inputs.sort_unstable();
        inputs.dedup();
        nodes.extend(sums);
        let ranks_with_rows = rows.cuts.iter().filter(|cut| !cut.is_empty()).count();
        let len = |&sum: &NodeId| if matches!(graph[sum].op, Op::Reduce(_)) { ranks_with_rows } else { graph[sum].len };
        let output_lens = sums.iter().map(len).collect();
        let mut program = Program { graph, rows, sums, nodes, listed: FxHashMap::default(), inputs, output_lens };
        for &id in &program.nodes {
            if let Op::Linear(linear) = &graph[id].op
                && program.as_it_is(id, linear, &(0..0)).is_none()
            {
                program.listed.insert(id, program.list(id)?);
            }
        }
        Some(program)
    }

    pub fn argument_len(&self) -> usize {
        self.inputs.iter().map(|&input| self.graph[input].len).sum()
    }

    /// A node's operator, times those of the nodes that pick its entries.
    fn list(&self, mut id: NodeId) -> Option<(Csr, NodeId)> {
        let (mut budget, mut matrix, is_sum) = (Budget::ample(), None::<Csr>, self.rows.role(id) == Some(Role::Sum));
        loop {
            let Op::Linear(linear) = &self.graph[id].op else { return None };
            let own = linear.to_csr(&mut budget).ok()?;
            let product = if let Some(later) = matrix { later.product(&own, &mut budget).ok()? } else { own };
            id = self.graph[id].args[0];
            if !is_sum || self.rows.role(id) != Some(Role::Picked) {
                return Some((product, id));
            }
            matrix = Some(product);
        }
    }

    /// The entries that some rows have of an array of this length.
    fn entries(&self, len: usize, own: &Range<usize>) -> Range<usize> {
        let width = len / self.rows.count;
        own.start * width..own.end * width
    }

    /// An operator for some rows, if it needs no list of entries.
    fn as_it_is(&self, id: NodeId, Linear { operator, transposed }: &Linear, own: &Range<usize>) -> Option<Action> {
        let (role, transposed, share) = (self.rows.role(id)?, *transposed, |len: usize| self.entries(len, own).len());
        let is_after_picking = role == Role::Sum && self.rows.role(self.graph[id].args[0]) == Some(Role::Picked);
        Some(match *operator {
            _ if is_after_picking => return None,
            Operator::Diagonal(ref weights) => {
                Action::Diagonal(Raw(weights.0[self.entries(weights.0.len(), own)].to_vec()))
            }
            Operator::Repeat { groups, copies, inner } if role == Role::RowWise => {
                Action::Repeat { groups: share(groups), copies, inner, transposed }
            }
            Operator::Repeat { groups: 1, copies, inner } if copies.is_multiple_of(self.rows.count) => {
                Action::Repeat { groups: 1, copies: share(copies), inner, transposed }
            }
            Operator::Matrix { ref matrix, inner, .. } => {
                Action::Piece { key: matrix.0[0].as_spread()?.key(), inner, transposed }
            }
            _ => return None,
        })
    }

    /// A node for some rows, with the nodes that it reads.
    fn action(&self, id: NodeId, own: &Range<usize>) -> Option<(Action, Vec<NodeId>)> {
        let (node, role) = (&self.graph[id], self.rows.role(id)?);
        if let Some((matrix, arg)) = self.listed.get(&id) {
            let kept = |len: usize, is_whole: bool| {
                Vec::from_iter(if is_whole { 0..len } else { self.entries(len, own) }.map(|entry| entry as u32))
            };
            let part =
                matrix.submatrix(&kept(matrix.rows(), role == Role::Sum), &kept(matrix.cols, role == Role::Source));
            return Some((Action::Matrix(part), vec![*arg]));
        }
        let action = match &node.op {
            Op::Constant(values) => Action::Constant(Raw(values.0[self.entries(node.len, own)].to_vec())),
            Op::Sum(weights) => Action::Sum(weights.0.to_vec()),
            Op::Map(atom) => Action::Map(*atom),
            Op::Pair(pair) => Action::Pair(*pair),
            Op::Reduce(reduction) => Action::Reduce(*reduction),
            Op::Linear(linear) => self.as_it_is(id, linear, own)?,
            Op::Variable(..) | Op::Concat | Op::Quadratic(_) | Op::RowSums(_) => return None,
        };
        Some((action, node.args.clone()))
    }

    /// Nothing for a rank without rows.
    pub fn steps(&self, rank: usize) -> Option<Steps> {
        let own = Some(&self.rows.cuts[rank]).filter(|own| !own.is_empty())?;
        let (mut steps, mut start, mut places) = (Vec::new(), 0, FxHashMap::default());
        for len in self.inputs.iter().map(|&input| self.graph[input].len) {
            steps.push(Step { action: Action::Input(start), args: Vec::new(), len });
            start += len;
        }
        for &id in &self.nodes {
            let ((action, args), role, len) = (self.action(id, own)?, self.rows.role(id)?, self.graph[id].len);
            let place = |arg: &NodeId| {
                if role == Role::Source { self.inputs.partition_point(|own| own < arg) } else { places[arg] }
            };
            let len = if role == Role::Sum { len } else { self.entries(len, own).len() };
            steps.push(Step { action, args: args.iter().map(place).collect(), len });
            if role == Role::Sum && matches!(self.graph[id].op, Op::Reduce(_)) {
                steps.push(self.in_own_entry(rank, steps.len() - 1));
            }
            places.insert(id, steps.len() - 1);
        }
        Some(Steps { steps, outputs: self.sums.iter().map(|sum| places[sum]).collect() })
    }

    /// Puts a scalar in this rank's entry of a vector of zeros, so that the sum over the ranks holds each one's scalar.
    fn in_own_entry(&self, rank: usize, scalar: usize) -> Step {
        let with_rows = |cuts: &[Range<usize>]| cuts.iter().filter(|cut| !cut.is_empty()).count();
        let (entry, len) = (with_rows(&self.rows.cuts[..rank]), with_rows(&self.rows.cuts));
        Step { action: Action::Matrix(Csr::from_triplets(len, 1, &[(entry as u32, 0, 1.0)])), args: vec![scalar], len }
    }
}
