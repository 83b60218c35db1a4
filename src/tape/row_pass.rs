//! The gradient of a loss `Σ φ((A e)ᵢ)` in one reading of a dense `A`. A few rows at a time are multiplied by `e`, taken
//! through the whole chain of entrywise functions and back, and added to the gradient while they are still in the cache.

use super::layout::Layout;
use super::program::Tape;
use crate::atoms::Pair;
use crate::graph::{Graph, Linear, NodeId, Op, Operator, Side, Term};
use crate::linalg::bands::BANDS;
use crate::linalg::vector::{axpy, clear, dot};
use crate::linalg::{Dense, Matrix, PARALLEL_WORK, Weighting};
use rayon::prelude::*;
use rustc_hash::FxHashMap;
use std::ops::Range;
use std::sync::Arc;

/// The entries of the matrix that are worked on at a time: a quarter of a megabyte.
const CACHED_ENTRIES: usize = 32_768;
/// Rows are added up four at a time.
const FEWEST_ROWS: usize = 4;

/// One array of the chain, with an entry for each row.
enum Link {
    Product,
    Constant(Arc<Vec<f64>>),
    /// Any other function of the variables, such as an intercept, by where it begins among the inputs.
    Input(usize),
    Step {
        op: Op,
        args: Vec<usize>,
    },
}

pub struct RowPass {
    matrix: Dense,
    /// Arguments come before their users, and the product first.
    links: Vec<Link>,
    /// The weight with which the sum of each link counts in the function.
    seeds: Vec<f64>,
    /// `e`, and then the other inputs of the chain.
    inputs: Tape,
    input_values: Vec<f64>,
    /// The function's other terms.
    rest: Tape,
}

/// A scalar as a weighted sum of terms that are no sums themselves.
fn summands(graph: &Graph, root: NodeId) -> Vec<(f64, NodeId)> {
    let (mut weights, mut found) = (FxHashMap::from_iter([(root, 1.0)]), Vec::new());
    for id in graph.under([root]).into_iter().rev() {
        match (&graph[id].op, weights.get(&id).copied()) {
            (Op::Sum(factors), Some(weight)) => factors
                .0
                .iter()
                .zip(&graph[id].args)
                .for_each(|(factor, &arg)| *weights.entry(arg).or_default() += weight * factor),
            (_, weight) => found.extend(weight.map(|weight| (weight, id))),
        }
    }
    found
}

fn dense_matrix(op: &Op) -> Option<&Dense> {
    let Op::Linear(Linear { operator: Operator::Matrix { matrix, outer: 1, inner: 1 }, transposed: false }) = op else {
        return None;
    };
    if let Matrix::Dense(dense) = &matrix.0[0] { Some(dense) } else { None }
}

fn is_entrywise(op: &Op) -> bool {
    matches!(op, Op::Sum(_) | Op::Map(_) | Op::Pair(_) | Op::Linear(Linear { operator: Operator::Diagonal(_), .. }))
}

fn is_total(op: &Op) -> bool {
    matches!(op, Op::Linear(Linear { operator: Operator::Repeat { groups: 1, inner: 1, .. }, transposed: true }))
}

impl RowPass {
    /// For a scalar function of x, if its largest dense matrix is read only by such a loss.
    pub fn find(graph: &mut Graph, root: NodeId, layout: &Layout) -> Option<RowPass> {
        let order = graph.under([root]);
        let products = order.iter().filter_map(|&id| Some((id, dense_matrix(&graph[id].op)?.clone())));
        let (product, matrix) = products.max_by_key(|(_, matrix)| matrix.values.len())?;
        if matrix.values.len() < PARALLEL_WORK || matrix.rows < BANDS * FEWEST_ROWS {
            return None;
        }
        let (mut links, mut places) = (vec![Link::Product], FxHashMap::from_iter([(product, 0)]));
        let (mut inputs, mut input_len) = (vec![graph[product].args[0]], matrix.cols);
        let mut chain = vec![product];
        for &id in order.iter().filter(|&&id| is_entrywise(&graph[id].op)) {
            if !graph[id].args.iter().any(|arg| chain.binary_search(arg).is_ok()) {
                continue;
            }
            let mut place_of = |arg: NodeId| {
                *places.entry(arg).or_insert_with(|| {
                    links.push(graph.term(arg).constant().cloned().map(Link::Constant).unwrap_or_else(|| {
                        inputs.push(arg);
                        input_len += matrix.rows;
                        Link::Input(input_len - matrix.rows)
                    }));
                    links.len() - 1
                })
            };
            let (mut op, mut args): (_, Vec<usize>) =
                (graph[id].op.clone(), graph[id].args.iter().map(|&arg| place_of(arg)).collect());
            if let Op::Linear(Linear { operator: Operator::Diagonal(weights), .. }) = &op {
                args.push(links.len());
                links.push(Link::Constant(weights.0.clone()));
                op = Op::Pair(Pair::Product);
            }
            places.insert(id, links.len());
            links.push(Link::Step { op, args });
            chain.push(id);
        }
        let (mut seeds, mut rest) = (vec![0.0; links.len()], vec![(1.0, Term::filled(1, 0.0))]);
        for (weight, id) in summands(graph, root) {
            match graph[id].args.first().filter(|arg| is_total(&graph[id].op) && chain.binary_search(arg).is_ok()) {
                Some(summed) => seeds[places[summed]] += weight,
                None => rest.push((weight, graph.term(id))),
            }
        }
        let rest = graph.sum(&rest);
        let rest = graph.id(&rest);
        if graph.under(inputs.iter().copied().chain([rest])).contains(&product) {
            return None;
        }
        let [inputs, rest] = [&inputs[..], &[rest]].map(|roots| Tape::over(graph, roots, layout, &[Side::Min]));
        Some(RowPass { matrix, links, seeds, inputs, input_values: vec![0.0; input_len], rest })
    }

    /// Writes the function's gradient.
    pub fn gradient(&mut self, x: &[f64], out: &mut [f64]) {
        self.inputs.values([x, &[]], &mut self.input_values);
        let Dense { rows, cols, .. } = self.matrix;
        let band = |k: usize| k * rows / BANDS..(k + 1) * rows / BANDS;
        let parts: Vec<Vec<Vec<f64>>> = (0..BANDS).into_par_iter().map(|k| self.adjoints_of_inputs(band(k))).collect();
        // The inputs' values are spent, and make room for their adjoints.
        let (of_argument, of_others) = self.input_values.split_at_mut(cols);
        clear(of_argument);
        for (k, part) in parts.iter().enumerate() {
            axpy(of_argument, 1.0, &part[0]);
            of_others.chunks_mut(rows).zip(&part[1..]).for_each(|(all, own)| all[band(k)].copy_from_slice(own));
        }
        clear(out);
        self.inputs.add_gradient([x, &[]], &self.input_values, out);
        self.rest.add_gradient([x, &[]], &[1.0], out);
    }

    /// What these rows add to the adjoint of `e`, and then their entries of the other inputs' adjoints.
    fn adjoints_of_inputs(&self, band: Range<usize>) -> Vec<Vec<f64>> {
        let cols = self.matrix.cols;
        let mut found = vec![Vec::new(); 1 + (self.input_values.len() - cols) / self.matrix.rows];
        found[0].resize(cols, 0.0);
        let (mut values, mut adjoints) = (vec![Vec::new(); self.links.len()], vec![Vec::new(); self.links.len()]);
        let height = (CACHED_ENTRIES / cols).max(1).next_multiple_of(FEWEST_ROWS);
        for rows in band.clone().step_by(height).map(|first| first..band.end.min(first + height)) {
            self.run_forward(rows.clone(), &mut values);
            self.run_back(&values, &mut adjoints);
            self.matrix.add_weighted_rows(Weighting::Signed, rows.start, 0, &adjoints[0], &mut found[0]);
            let of_inputs = self.links.iter().zip(&adjoints).filter(|(link, _)| matches!(link, Link::Input(_)));
            found[1..].iter_mut().zip(of_inputs).for_each(|(all, (_, own))| all.extend_from_slice(own));
        }
        found
    }

    fn run_forward(&self, rows: Range<usize>, values: &mut [Vec<f64>]) {
        let argument = &self.input_values[..self.matrix.cols];
        for (k, link) in self.links.iter().enumerate() {
            let (earlier, [out, ..]) = values.split_at_mut(k) else { continue };
            out.resize(rows.len(), 0.0);
            match link {
                Link::Product => {
                    out.iter_mut().zip(rows.clone()).for_each(|(out, i)| *out = dot(self.matrix.row(i), argument))
                }
                Link::Constant(all) => out.copy_from_slice(&all[rows.clone()]),
                Link::Input(offset) => out.copy_from_slice(&self.input_values[*offset..][rows.clone()]),
                Link::Step { op, args } => op.forward(|k| &earlier[args[k]], args.len(), out),
            }
        }
    }

    fn run_back(&self, values: &[Vec<f64>], adjoints: &mut [Vec<f64>]) {
        for (adjoint, &seed) in adjoints.iter_mut().zip(&self.seeds) {
            adjoint.clear();
            adjoint.resize(values[0].len(), seed);
        }
        for (k, link) in self.links.iter().enumerate().rev() {
            let (Link::Step { op, args }, (earlier, [weights, ..])) = (link, adjoints.split_at_mut(k)) else {
                continue;
            };
            for (position, &arg) in
                args.iter().enumerate().filter(|&(_, &arg)| !matches!(self.links[arg], Link::Constant(_)))
            {
                op.backward((position, 0), |k| &values[args[k]], &[], weights, &mut earlier[arg]);
            }
        }
    }
}
