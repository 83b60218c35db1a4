//! Interval bounds on every entry of a node, and on the derivative of a root in it.

use super::psd_valued::is_psd_valued;
use crate::atoms::Interval;
use crate::graph::{Graph, NodeId, Op};
use crate::linalg::Matrix;
use crate::linalg::spread::Accumulate;
use crate::linalg::storage::stack::definiteness;
use crate::prox::Set;
use crate::prox::sets::Simplex;
use rustc_hash::FxHashMap;
use std::rc::Rc;

/// Ranges over the variables' sets, worked out when first asked for.
pub struct Ranges {
    /// By variable.
    pub sets: Vec<Set>,
    known: FxHashMap<NodeId, Rc<[Interval]>>,
    definite: FxHashMap<NodeId, Rc<[Interval]>>,
}

impl Ranges {
    pub fn new(sets: Vec<Set>) -> Self {
        Ranges { sets, known: FxHashMap::default(), definite: FxHashMap::default() }
    }

    /// The signs that each form of a quadratic node can take, from the definiteness of its matrix.
    pub fn form_signs(&mut self, id: NodeId, matrices: &[Matrix]) -> Rc<[Interval]> {
        let signs = |[is_positive, is_negative]: [bool; 2]| {
            Interval::new(
                if is_positive { 0.0 } else { f64::NEG_INFINITY },
                if is_negative { 0.0 } else { f64::INFINITY },
            )
        };
        let all = || definiteness(matrices).into_iter().map(signs).collect();
        self.definite.entry(id).or_insert_with(all).clone()
    }

    pub fn of(&mut self, graph: &Graph, root: NodeId) -> Rc<[Interval]> {
        if let Some(known) = self.known.get(&root) {
            return known.clone();
        }
        // The range of a quadratic form comes from its matrix alone.
        let is_form = |id: NodeId| matches!(graph[id].op, Op::Quadratic(_));
        for id in graph.needed([root], |id| self.known.contains_key(&id) || is_form(id)) {
            let ranges = self.compute(graph, id);
            self.known.insert(id, ranges.into());
        }
        self.ready(graph, root)
    }

    fn ready(&mut self, graph: &Graph, id: NodeId) -> Rc<[Interval]> {
        if let Op::Quadratic(matrices) = &graph[id].op {
            self.form_signs(id, &matrices.0)
        } else {
            self.known[&id].clone()
        }
    }

    /// Takes a node to have these ranges. Those of the nodes above it must not have been asked for yet.
    pub(super) fn assume(&mut self, id: NodeId, ranges: Vec<Interval>) {
        self.known.insert(id, ranges.into());
    }

    pub fn hull(&mut self, graph: &Graph, id: NodeId) -> Interval {
        self.of(graph, id).iter().copied().reduce(Interval::hull).unwrap_or(Interval::ZERO)
    }

    fn compute(&mut self, graph: &Graph, id: NodeId) -> Vec<Interval> {
        let node = &graph[id];
        let args: Vec<Rc<[Interval]>> = node.args.iter().map(|&arg| self.ready(graph, arg)).collect();
        let mut out = vec![Interval::ZERO; node.len];
        match &node.op {
            Op::Variable(index, _) => out = (0..node.len).map(|i| self.sets[*index].range(i)).collect(),
            Op::Constant(values) => out = values.0.iter().copied().map(Interval::point).collect(),
            Op::Sum(weights) => {
                for (&weight, arg) in weights.0.iter().zip(&args) {
                    out.iter_mut().zip(arg.iter()).for_each(|(sum, &value)| sum.add_weighted(weight, value));
                }
            }
            Op::Concat => out = args.iter().flat_map(|arg| arg.iter().copied()).collect(),
            Op::Linear(linear) if linear.stored() > 1e5 && args[0].iter().all(|&range| range == Interval::ALL) => {
                out.fill(Interval::ALL)
            }
            Op::Linear(linear) => {
                linear.accumulate(false, &args[0], &mut out);
                self.tighten_on_simplex(graph, id, &mut out);
            }
            Op::Map(atom) => out = by_runs(&args[0], |range| atom.bounds(range)[0]),
            Op::Pair(pair) => out = args[0].iter().zip(args[1].iter()).map(|(&a, &b)| pair.range(a, b)).collect(),
            Op::Reduce(reduction) => {
                out = args[0].chunks(args[0].len() / node.len).map(|group| reduction.range(group)).collect()
            }
            Op::Quadratic(_) | Op::RowSums(_) => out.fill(Interval::ALL),
        }
        if graph.forms.get(&id).is_some_and(|&(matrix, _)| is_psd_valued(graph, &self.sets, matrix)) {
            out[0] = out[0].clamped_to(Interval::NON_NEGATIVE);
        }
        out
    }

    /// A matrix takes a simplex to the hull of its columns, which is tighter than what intervals give.
    fn tighten_on_simplex(&self, graph: &Graph, id: NodeId, out: &mut [Interval]) {
        let (Op::Linear(linear), Op::Variable(index, _)) = (&graph[id].op, &graph[graph[id].args[0]].op) else {
            return;
        };
        let Set::Simplex(Simplex { width, total, .. }) = &self.sets[*index] else { return };
        if *width != graph[graph[id].args[0]].len || linear.stored() == 0.0 || linear.must_stay_spread() {
            return;
        }
        let empty = (0usize, Interval { lo: f64::INFINITY, hi: f64::NEG_INFINITY });
        let mut rows = vec![empty; out.len()];
        linear.propagate(false, &vec![empty; *width], &mut rows, empty, |row, entry, _| {
            *row = (row.0 + 1, row.1.hull(Interval::point(entry)))
        });
        for (out, (count, hull)) in out.iter_mut().zip(rows) {
            *out = if count == *width { hull } else { hull.hull(Interval::ZERO) } * total.at(0);
        }
    }

    /// Bounds on the derivative of a scalar root in each node for which `wanted` holds, and in those above them.
    pub fn adjoints(
        &mut self,
        graph: &Graph,
        root: NodeId,
        wanted: impl Fn(NodeId) -> bool,
    ) -> FxHashMap<NodeId, Vec<Interval>> {
        self.adjoints_from(graph, root, vec![Interval::point(1.0)], wanted)
    }

    /// The same for the sum of a root's entries, with weights within `seeds`.
    pub fn adjoints_from(
        &mut self,
        graph: &Graph,
        root: NodeId,
        seeds: Vec<Interval>,
        wanted: impl Fn(NodeId) -> bool,
    ) -> FxHashMap<NodeId, Vec<Interval>> {
        let order = graph.under([root]);
        let mut adjoints: FxHashMap<NodeId, Vec<Interval>> = FxHashMap::default();
        for &id in &order {
            if wanted(id) || graph[id].inputs().iter().any(|input| adjoints.contains_key(input)) {
                adjoints.insert(id, if id == root { seeds.clone() } else { vec![Interval::ZERO; graph[id].len] });
            }
        }
        for &id in order.iter().rev() {
            let Some(weights) = adjoints.remove(&id) else { continue };
            let mut offset = 0;
            for (k, &input) in graph[id].inputs().iter().enumerate() {
                if let Some(out) = adjoints.get_mut(&input) {
                    self.pull_back(graph, id, (k, offset), &weights, out);
                }
                offset += graph[input].len;
            }
            adjoints.insert(id, weights);
        }
        adjoints
    }

    /// Adds to `out` what a node's adjoint gives its input `k`, which in a concatenation begins at `offset`.
    pub fn pull_back(
        &mut self,
        graph: &Graph,
        id: NodeId,
        (k, offset): (usize, usize),
        weights: &[Interval],
        out: &mut [Interval],
    ) {
        let node = &graph[id];
        let mut arg = |k: usize| self.of(graph, node.args[k]);
        let (slopes, width) = match &node.op {
            Op::Linear(linear) => return linear.accumulate(true, weights, out),
            Op::Concat => {
                return out.iter_mut().zip(&weights[offset..]).for_each(|(sum, &weight)| *sum = *sum + weight);
            }
            Op::Sum(factors) => (vec![Interval::point(factors.0[k]); node.len], 1),
            Op::Map(atom) => (by_runs(&arg(0), |range| atom.bounds(range)[1]), 1),
            Op::Pair(crate::atoms::Pair::Product) => (arg(1 - k).to_vec(), 1),
            Op::Pair(pair) => (arg(0).iter().zip(arg(1).iter()).map(|(&a, &b)| pair.slopes(a, b)[k]).collect(), 1),
            Op::Reduce(reduction) => {
                (arg(0).iter().map(|&range| reduction.slope(range)).collect(), out.len() / node.len)
            }
            _ => return out.fill(Interval::ALL),
        };
        out.iter_mut().zip(slopes).enumerate().for_each(|(i, (sum, slope))| *sum = *sum + weights[i / width] * slope);
    }
}

/// `f` of each range, computed once for each run of equal ones.
pub(super) fn by_runs<T: Copy>(ranges: &[Interval], f: impl Fn(Interval) -> T) -> Vec<T> {
    ranges.chunk_by(|a, b| a == b).flat_map(|run| std::iter::repeat_n(f(run[0]), run.len())).collect()
}
