//! Ranges that follow from a model's constraints and domains, and not from its sets alone.
//!
//! Every term is read as a linear form in *leaves*: the entries of the variables and of the nodes that bend. A form
//! that is a multiple of a constraint's row plus a rest lies within that multiple of the row's limits plus the rest's range.

use super::Ranges;
use crate::atoms::{Interval, Pair, RECIPROCAL};
use crate::graph::{Graph, NodeId, Op, Side, Substitution, Term};
use crate::linalg::{Budget, ROUNDING};
use crate::tape::{AffineJacobians, Layout, evaluate};
use rustc_hash::FxHashMap;

/// Bounds pass along a chain of rows by at least one link in each sweep.
const SWEEPS: usize = 8;
/// The sparse multiply-adds that finding the forms of one term may take, and that comparing all the forms may.
const MOST_WORK: f64 = 2e6;

/// One entry of a term.
struct Form {
    entries: Vec<(usize, f64)>,
    offset: f64,
}

/// The graph with a variable in place of each leaf.
struct Leaves {
    graph: Graph,
    naming: Substitution,
    layout: Layout,
    jacobians: AffineJacobians,
    /// The first column of each.
    columns: FxHashMap<NodeId, usize>,
}

impl Leaves {
    fn under(graph: &Graph, roots: impl IntoIterator<Item = NodeId>) -> Leaves {
        let is_leaf =
            |&id: &NodeId| !graph[id].op.is_linear() || (graph[id].args.is_empty() && graph.term(id).node().is_some());
        let leaves: Vec<NodeId> = graph.under(roots).into_iter().filter(is_leaf).collect();
        let layout = Layout::new(leaves.iter().map(|&id| graph[id].len));
        let (mut graph, mut naming) = (graph.clone(), Substitution::default());
        for (index, &id) in leaves.iter().enumerate() {
            naming.insert(&Term::Node(id), graph.variable(index, Side::Min, graph[id].len));
        }
        let columns = leaves.into_iter().zip(layout.offsets.iter().copied()).collect();
        Leaves { graph, naming, jacobians: AffineJacobians::new(layout.clone()), layout, columns }
    }

    /// Those of a weighted sum of terms. None, if they are too many to find.
    fn forms(&mut self, terms: &[(f64, Term)]) -> Vec<Form> {
        let named = |(weight, term): &(f64, Term)| (*weight, self.naming.apply(&mut self.graph, term));
        let terms: Vec<(f64, Term)> = terms.iter().map(named).collect();
        let term = self.graph.sum(&terms);
        let id = self.graph.id(&term);
        let Ok(rows) = self.jacobians.of(&self.graph, id, &mut Budget::new(MOST_WORK)) else { return Vec::new() };
        let offsets = evaluate(&self.graph, &term, &self.layout, &vec![0.0; self.layout.len]);
        let form = |(i, offset)| Form { entries: rows.entries(i).filter(|entry| entry.1 != 0.0).collect(), offset };
        offsets.into_iter().enumerate().map(form).collect()
    }
}

struct Rows {
    /// The entries of each, and the limits of their sum.
    rows: Vec<(Vec<(usize, f64)>, Interval)>,
    /// For each column, the rows that it is in, with its weight there.
    readers: Vec<Vec<(usize, f64)>>,
    bounds: Vec<Interval>,
    work_left: f64,
}

/// The common part. Where there is none the model is infeasible, and `known` will do.
fn narrowed(known: Interval, found: Interval) -> Interval {
    if found.lo <= known.hi && known.lo <= found.hi { known.clamped_to(found) } else { known }
}

impl Rows {
    fn range_of(&self, entries: impl Iterator<Item = (usize, f64)>) -> Interval {
        entries.fold(Interval::ZERO, |sum, (column, weight)| sum + self.bounds[column] * weight)
    }

    /// Each entry of a row lies within the row's limits less the range of the others.
    fn propagate(&mut self) {
        for (entries, limits) in &self.rows {
            let mut after = vec![Interval::ZERO; entries.len() + 1];
            for (k, &(column, weight)) in entries.iter().enumerate().rev() {
                after[k] = after[k + 1] + self.bounds[column] * weight;
            }
            let mut before = Interval::ZERO;
            for (k, &(column, weight)) in entries.iter().enumerate() {
                let room = *limits + (before + after[k + 1]) * -1.0;
                self.bounds[column] = narrowed(self.bounds[column], room * weight.recip());
                before = before + self.bounds[column] * weight;
            }
        }
    }

    fn implied(&mut self, form: &Form) -> Interval {
        let offset = Interval::point(form.offset);
        let mut range = self.range_of(form.entries.iter().copied()) + offset;
        for &(column, weight) in &form.entries {
            for &(row, weight_in_row) in &self.readers[column] {
                if self.work_left < 0.0 || range.lo >= 0.0 || range.hi <= 0.0 {
                    return range;
                }
                let ((entries, limits), multiple) = (&self.rows[row], weight / weight_in_row);
                self.work_left -= (entries.len() + form.entries.len()) as f64;
                let mut rest: FxHashMap<usize, f64> = form.entries.iter().copied().collect();
                for &(column, weight) in entries {
                    let own = rest.entry(column).or_default();
                    *own = without_rounding(*own - multiple * weight, *own);
                }
                let Interval { lo, hi } = *limits * multiple + self.range_of(rest.into_iter()) + offset;
                let [lo, hi] = [lo, hi].map(|end| without_rounding(end, form.offset));
                range = narrowed(range, Interval::new(lo, hi));
            }
        }
        range
    }
}

fn without_rounding(sum: f64, term: f64) -> f64 {
    if sum.abs() <= ROUNDING * term.abs() { 0.0 } else { sum }
}

/// The dividend, the divisor and its reciprocal.
fn as_quotient(graph: &Graph, id: NodeId) -> Option<[NodeId; 3]> {
    let (Op::Pair(Pair::Product), &[a, b]) = (&graph[id].op, &graph[id].args[..]) else { return None };
    let over = |above, inverse| Some([above, graph.argument_of(&RECIPROCAL, &Term::Node(inverse))?.node()?, inverse]);
    over(a, b).or_else(|| over(b, a))
}

/// The ranges of the `targets` where each of the `limited` nodes is within its limits. They are tightened only until
/// they show a sign.
pub fn implied_ranges(
    graph: &Graph,
    ranges: &mut Ranges,
    limited: &[(NodeId, Vec<Interval>)],
    targets: &[NodeId],
) -> Vec<Vec<Interval>> {
    let mut leaves = Leaves::under(graph, limited.iter().map(|own| own.0).chain(targets.iter().copied()));
    let (readers, bounds) = (vec![Vec::new(); leaves.layout.len], vec![Interval::ALL; leaves.layout.len]);
    let mut known = Rows { rows: Vec::new(), readers, bounds, work_left: MOST_WORK };
    for (&id, &first) in &leaves.columns {
        known.bounds[first..][..graph[id].len].copy_from_slice(&ranges.of(graph, id));
    }
    for (id, limits) in limited {
        for (Form { entries, offset }, &limit) in leaves.forms(&[(1.0, graph.term(*id))]).into_iter().zip(limits) {
            for &(column, weight) in &entries {
                known.readers[column].push((known.rows.len(), weight));
            }
            known.rows.push((entries, limit + Interval::point(-offset)));
        }
    }
    for _ in 0..SWEEPS {
        known.propagate();
    }
    // From the bottom up, so that what is implied of an argument reaches the function of it.
    let (order, mut tighter) = (graph.under(targets.iter().copied()), Ranges::new(ranges.sets.clone()));
    let bending = order.iter().filter(|&&id| !graph[id].op.is_linear());
    let mut wanted: Vec<NodeId> = bending.flat_map(|&id| graph[id].inputs()).chain(targets).copied().collect();
    wanted.sort_unstable();
    for id in order {
        let mut own = tighter.of(graph, id).to_vec();
        // `a log(a / b)` has the sign of `a - b`, in which common terms cancel.
        if let Op::Pair(Pair::RelativeEntropy | Pair::LogRatio) = graph[id].op {
            let [a, b] = [0, 1].map(|k| graph.term(graph[id].args[k]));
            for (own, form) in own.iter_mut().zip(leaves.forms(&[(1.0, a), (-1.0, b)])) {
                *own = narrowed(*own, known.implied(&form).signs());
            }
        }
        // So do they in `a / b`, which is `1 + (a - b) / b`.
        if let Some([a, b, inverse]) = as_quotient(graph, id) {
            let (inverses, excess) = (tighter.of(graph, inverse), [(1.0, graph.term(a)), (-1.0, graph.term(b))]);
            for (i, form) in leaves.forms(&excess).iter().enumerate() {
                own[i] = narrowed(own[i], Interval::point(1.0) + known.implied(form) * inverses[i]);
            }
        }
        if let Some(&first) = leaves.columns.get(&id) {
            for (bound, own) in known.bounds[first..].iter_mut().zip(&mut own) {
                *own = narrowed(*own, *bound);
                *bound = *own;
            }
        }
        if wanted.binary_search(&id).is_ok() {
            for (own, form) in own.iter_mut().zip(leaves.forms(&[(1.0, graph.term(id))])) {
                *own = narrowed(*own, known.implied(&form));
            }
        }
        tighter.assume(id, own);
    }
    targets.iter().map(|&id| tighter.of(graph, id).to_vec()).collect()
}
