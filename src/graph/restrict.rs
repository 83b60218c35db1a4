//! A graph with most entries of its variables held still. What no longer varies becomes a constant, and matrices lose
//! the rows and columns that no longer matter.

use super::{Graph, Linear, Matrices, NodeId, Op, Operator, Term};
use crate::atoms::Pair;
use crate::linalg::Weighting::{Absolute, Signed};
use crate::linalg::{Csr, Matrix};
use rustc_hash::FxHashMap;
use std::borrow::Cow;
use std::sync::Arc;

/// An operator is thin if it has no more entries than this for each column.
const THIN: f64 = 4.0;

/// What becomes of one variable.
pub struct Restricted<'a> {
    /// Its index in the new graph, which holds only the entries that `move`.
    pub index: usize,
    pub moves: &'a [bool],
    /// The values at which the others are held.
    pub values: &'a [f64],
}

/// What is known of one node.
#[derive(Default)]
struct Entries {
    varies: Vec<bool>,
    /// The node's value when all that varies in its arguments is 0. Empty if that is 0 too.
    at_rest: Vec<f64>,
    is_needed: Vec<bool>,
    /// The entries that vary and are needed, and their term in the new graph.
    live: Vec<u32>,
    term: Option<Term>,
}

impl Entries {
    /// The values of the entries that are held, with 0 for the others.
    fn held(&self) -> Vec<f64> {
        let mut values = self.at_rest.clone();
        values.iter_mut().zip(&self.varies).for_each(|(value, &varies)| *value = if varies { 0.0 } else { *value });
        values.resize(self.varies.len(), 0.0);
        values
    }

    fn held_at(&self, i: usize) -> f64 {
        if self.varies[i] { 0.0 } else { self.at_rest.get(i).copied().unwrap_or(0.0) }
    }

    fn holds_only_zeros(&self) -> bool {
        self.at_rest.iter().zip(&self.varies).all(|(&value, &varies)| varies || value == 0.0)
    }
}

struct Restriction<'a> {
    old: &'a Graph,
    new: Graph,
    known: FxHashMap<NodeId, Entries>,
}

fn positions(flags: impl Iterator<Item = bool>) -> Vec<u32> {
    flags.zip(0..).filter(|(flag, _)| *flag).map(|(_, i)| i).collect()
}

/// Which entries an operator, or its transpose, reaches from the flagged ones. A matrix is taken to reach all.
fn reached(linear: &Linear, adjoint: bool, flags: &[bool]) -> Vec<bool> {
    let len = if adjoint { linear.shape().1 } else { linear.shape().0 };
    match &linear.operator {
        Operator::Diagonal(_) => flags.to_vec(),
        Operator::Matrix { .. } | Operator::Stack { .. } => vec![flags.contains(&true); len],
        _ => {
            let (ones, mut out): (Vec<f64>, _) = (flags.iter().map(|&flag| f64::from(flag)).collect(), vec![0.0; len]);
            linear.apply(Absolute, adjoint, &ones, &mut out);
            out.iter().map(|&count| count > 0.0).collect()
        }
    }
}

impl Graph {
    /// The new graph, and in it these scalar `roots`.
    pub fn restricted(&self, roots: &[NodeId], variables: &[Restricted]) -> (Graph, Vec<Term>) {
        let order = self.under(roots.iter().copied());
        let mut restriction = Restriction { old: self, new: Graph::default(), known: FxHashMap::default() };
        for &id in &order {
            let varies = restriction.varying(id, variables);
            let at_rest = restriction.at_rest(id, &varies, variables);
            let is_needed = vec![roots.contains(&id); varies.len()];
            restriction.known.insert(id, Entries { varies, at_rest, is_needed, ..Entries::default() });
        }
        order.iter().rev().for_each(|&id| restriction.pass_need_down(id));
        for &id in &order {
            let term = (!restriction.known[&id].live.is_empty()).then(|| restriction.rebuild(id, variables));
            restriction.known.entry(id).and_modify(|entries| entries.term = term);
        }
        let roots = roots.iter().map(|&root| restriction.gather(root, &[0])).collect();
        restriction.new.finish();
        (restriction.new, roots)
    }
}

impl Restriction<'_> {
    fn varying(&self, id: NodeId, variables: &[Restricted]) -> Vec<bool> {
        let node = &self.old[id];
        let arg = |k: usize| &self.known[&node.args[k]];
        match &node.op {
            Op::Variable(index, _) => variables[*index].moves.to_vec(),
            Op::Concat => (0..node.args.len()).flat_map(|k| arg(k).varies.iter().copied()).collect(),
            Op::Linear(linear) => reached(linear, false, &arg(0).varies),
            Op::Quadratic(_) | Op::RowSums(_) => vec![arg(0).varies.contains(&true); node.len],
            Op::Reduce(_) => {
                arg(0).varies.chunks(arg(0).varies.len() / node.len).map(|group| group.contains(&true)).collect()
            }
            Op::Pair(Pair::Product) => {
                let counts = |factor: &Entries, i: usize| factor.varies[i] || factor.held_at(i) != 0.0;
                let (a, b) = (arg(0), arg(1));
                (0..node.len).map(|i| (a.varies[i] || b.varies[i]) && counts(a, i) && counts(b, i)).collect()
            }
            Op::Constant(_) | Op::Sum(_) | Op::Map(_) | Op::Pair(_) => {
                let mut varies = vec![false; node.len];
                for k in 0..node.args.len() {
                    varies.iter_mut().zip(&arg(k).varies).for_each(|(own, other)| *own |= other);
                }
                varies
            }
        }
    }

    fn at_rest(&self, id: NodeId, varies: &[bool], variables: &[Restricted]) -> Vec<f64> {
        let node = &self.old[id];
        let args = || node.args.iter().map(|arg| &self.known[arg]);
        match &node.op {
            Op::Variable(index, _) => variables[*index].values.to_vec(),
            Op::Constant(values) => values.0.to_vec(),
            op if (op.is_linear() || op.is_second_degree()) && args().all(Entries::holds_only_zeros) => Vec::new(),
            Op::Map(_) | Op::Pair(_) | Op::Reduce(_) if !varies.contains(&false) => Vec::new(),
            op => {
                let (mut held, mut out): (Vec<Vec<f64>>, _) =
                    (args().map(Entries::held).collect(), vec![0.0; node.len]);
                if let Op::Quadratic(_) = op {
                    held[1] = self.known[&node.args[1]].at_rest.clone();
                }
                match op {
                    Op::Linear(linear) => linear.apply(Signed, false, &held[0], &mut out),
                    _ => op.forward(|k| &held[k], held.len(), &mut out),
                }
                out
            }
        }
    }

    /// Settles which entries of a node are live, and marks what those read.
    fn pass_need_down(&mut self, id: NodeId) {
        let (node, own) = (&self.old[id], &self.known[&id]);
        let is_variable = matches!(node.op, Op::Variable(..));
        let is_live: Vec<bool> = own.varies.iter().zip(&own.is_needed).map(|(a, b)| a & (b | is_variable)).collect();
        let live = positions(is_live.iter().copied());
        let mut offset = 0;
        for &input in node.inputs().iter().filter(|_| !live.is_empty()) {
            let len = self.old[input].len;
            let read: Cow<[bool]> = match &node.op {
                Op::Concat => is_live[offset..][..len].into(),
                Op::Linear(linear) => reached(linear, true, &is_live).into(),
                Op::Quadratic(_) => vec![true; len].into(),
                Op::Reduce(_) => (0..len).map(|i| is_live[i / (len / node.len)]).collect(),
                _ => is_live[..].into(),
            };
            let mark =
                |entries: &mut Entries| entries.is_needed.iter_mut().zip(&*read).for_each(|(own, read)| *own |= read);
            self.known.entry(input).and_modify(mark);
            offset += len;
        }
        self.known.entry(id).and_modify(|entries| entries.live = live);
    }

    /// These ascending entries of a node, with 0 for those that are not live.
    fn pick(&mut self, id: NodeId, wanted: &[u32]) -> Term {
        let Entries { live, term, .. } = &self.known[&id];
        let (mut sources, mut places, mut next) = (Vec::new(), Vec::new(), 0);
        for (&entry, place) in wanted.iter().zip(0..) {
            next += live[next..].iter().take_while(|&&earlier| earlier < entry).count();
            if live.get(next) == Some(&entry) {
                sources.push(next as u32);
                places.push(place);
            }
        }
        let Some(term) = term.as_ref().filter(|_| !sources.is_empty()) else { return Term::filled(wanted.len(), 0.0) };
        let picked = self.new.select(term, sources);
        self.new.scatter(&picked, places, wanted.len())
    }

    /// The same with the values of those that are held.
    fn gather(&mut self, id: NodeId, wanted: &[u32]) -> Term {
        let entries = &self.known[&id];
        let held: Vec<f64> = wanted.iter().map(|&i| entries.held_at(i as usize)).collect();
        let moving = self.pick(id, wanted);
        self.new.add(&moving, &held.into())
    }

    /// A node's live entries in the new graph.
    fn rebuild(&mut self, id: NodeId, variables: &[Restricted]) -> Term {
        let (node, live) = (&self.old[id], self.known[&id].live.clone());
        self.new.span = node.span;
        let moving = match &node.op {
            Op::Variable(index, side) => return self.new.variable(variables[*index].index, *side, live.len()),
            Op::Linear(linear) => self.restricted_linear(linear, node.args[0], &live),
            Op::Quadratic(matrices) => self.restricted_forms(matrices, [node.args[0], node.args[1]], &live),
            Op::Concat => return self.restricted_concat(&node.args, &live),
            op => {
                let width = (self.old[node.args[0]].len / node.len) as u32;
                let read: Vec<u32> = live.iter().flat_map(|&group| group * width..(group + 1) * width).collect();
                let args: Vec<Term> = node.args.iter().map(|&arg| self.gather(arg, &read)).collect();
                return match op {
                    Op::Sum(weights) => self.new.sum(&weights.0.iter().copied().zip(args).collect::<Vec<_>>()),
                    Op::Pair(Pair::Product) => self.new.multiply(&args[0], &args[1]),
                    _ => self.new.apply(op.clone(), &args, live.len()),
                };
            }
        };
        let at_rest = &self.known[&id].at_rest;
        let offsets: Vec<f64> = live.iter().map(|&i| at_rest.get(i as usize).copied().unwrap_or(0.0)).collect();
        self.new.add(&moving, &offsets.into())
    }

    fn restricted_concat(&mut self, args: &[NodeId], live: &[u32]) -> Term {
        let (mut parts, mut start, mut rest) = (Vec::new(), 0, live);
        for &arg in args {
            let end = start + self.old[arg].len as u32;
            let (own, later) = rest.split_at(rest.partition_point(|&i| i < end));
            if !own.is_empty() {
                parts.push(self.gather(arg, &own.iter().map(|i| i - start).collect::<Vec<_>>()));
            }
            (start, rest) = (end, later);
        }
        self.new.concat(&parts)
    }

    /// The `rows` of an operator times the live entries of its argument.
    fn restricted_linear(&mut self, linear: &Linear, arg: NodeId, rows: &[u32]) -> Term {
        let (cols, (height, width)) = (self.known[&arg].live.clone(), linear.shape());
        match &linear.operator {
            // A thin matrix along an axis has few entries in all, and whole slices would keep most of them.
            Operator::Matrix { matrix, outer, inner }
                if outer * inner == 1 || linear.entry_count() > THIN * width as f64 =>
            {
                let [rows_kept, cols_kept] = [(rows, height), (&cols[..], width)]
                    .map(|(entries, len)| Slices::holding(entries, [*outer, len / (outer * inner), *inner]));
                let (first, second) =
                    if linear.transposed { (&cols_kept, &rows_kept) } else { (&rows_kept, &cols_kept) };
                let kept = matrix.0[0].submatrix(&first.indices, &second.indices);
                let argument = self.pick(arg, &cols_kept.entries);
                let product = self.new.linear(Linear::matrix(kept, linear.transposed, *outer, *inner), &argument);
                self.new.select(&product, rows_kept.places_of(rows))
            }
            Operator::Stack { matrices, flipped } if !linear.transposed => {
                let kept = Slices::holding(rows, [1, matrices.0.len(), height / matrices.0.len()]);
                let matrices = Matrices(kept.indices.iter().map(|&k| matrices.0[k as usize].clone()).collect());
                let argument = self.pick(arg, &Vec::from_iter(0..width as u32));
                let product = self.new.linear(Operator::Stack { matrices, flipped: *flipped }.into(), &argument);
                self.new.select(&product, kept.places_of(rows))
            }
            Operator::Diagonal(weights) => {
                let (weights, argument): (Vec<f64>, _) =
                    (rows.iter().map(|&i| weights.0[i as usize]).collect(), self.pick(arg, rows));
                self.new.multiply(&weights.into(), &argument)
            }
            // Where little is dropped, or the entries are too many to list, the operator is cheaper than its matrix.
            operator
                if 2 * cols.len() > width
                    || matches!(
                        operator,
                        Operator::Stack { .. } | Operator::Cumulative { .. } | Operator::Convolution { .. }
                    ) =>
            {
                let argument = self.pick(arg, &Vec::from_iter(0..width as u32));
                let product = self.new.linear(linear.clone(), &argument);
                self.new.select(&product, rows.to_vec())
            }
            _ => {
                let argument = self.pick(arg, &cols);
                self.new.matrix_times(submatrix(linear, rows, &cols).into(), false, &argument)
            }
        }
    }

    /// Some forms `e'Ae` without their values at rest: `v'Av + 2 (Ah)'v`, where `e = v + h` and `h` is held.
    fn restricted_forms(&mut self, matrices: &Matrices, [arg, image]: [NodeId; 2], forms: &[u32]) -> Term {
        let (order, live) = (self.old[arg].len, &self.known[&arg].live);
        // A copy of most of each matrix would cost more than it saves.
        let cols = if 2 * live.len() > order { Vec::from_iter(0..order as u32) } else { live.clone() };
        let kept: Vec<Matrix> = forms.iter().map(|&k| matrices.0[k as usize].submatrix(&cols, &cols)).collect();
        let moving = self.pick(arg, &cols);
        let (squares, at_rest) = (self.new.quadratic(&kept, &moving), &self.known[&image].at_rest);
        if at_rest.is_empty() {
            return squares;
        }
        let slopes = |&k: &u32| cols.iter().map(move |&j| 2.0 * at_rest[k as usize * order + j as usize]);
        let cross =
            self.new.dot(&Term::Constant(Arc::new(forms.iter().flat_map(slopes).collect())), &moving, cols.len());
        self.new.add(&squares, &cross)
    }
}

/// The slices along the middle axis of an array that hold some of its entries.
struct Slices {
    indices: Vec<u32>,
    /// All the entries of those slices.
    entries: Vec<u32>,
}

impl Slices {
    fn holding(entries: &[u32], [outer, along, inner]: [usize; 3]) -> Self {
        let mut is_kept = vec![false; along];
        entries.iter().for_each(|&entry| is_kept[entry as usize / inner % along] = true);
        let (indices, inner) = (positions(is_kept.into_iter()), inner as u32);
        let starts = (0..outer).flat_map(|o| indices.iter().map(move |&i| ((o * along) as u32 + i) * inner));
        Slices { entries: starts.flat_map(|start| start..start + inner).collect(), indices }
    }

    fn places_of(&self, entries: &[u32]) -> Vec<u32> {
        if entries.len() == self.entries.len() {
            return (0..entries.len() as u32).collect();
        }
        entries.iter().map(|entry| self.entries.partition_point(|other| other < entry) as u32).collect()
    }
}

fn submatrix(linear: &Linear, rows: &[u32], cols: &[u32]) -> Csr {
    let [row_places, col_places] = [(rows, linear.shape().0), (cols, linear.shape().1)].map(|(kept, len)| {
        let mut places = vec![None; len];
        kept.iter().zip(0u32..).for_each(|(&i, place)| places[i as usize] = Some(place));
        places
    });
    let mut triplets = Vec::new();
    linear.entries(|i, j, value| triplets.extend(row_places[i].zip(col_places[j]).map(|(i, j)| (i, j, value))));
    Csr::from_triplets(rows.len(), cols.len(), &triplets)
}
