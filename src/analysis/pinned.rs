//! Constraints that leave no room, such as `||Ax - b||^2 <= 0`. Their multiplier is infinite, or for a norm as
//! large as one likes. But a sum is at its least only where each term is, and so they come to equations.

use super::Ranges;
use crate::atoms::{ABS, Interval, Reduction};
use crate::graph::{Graph, NodeId, Op};
use crate::model::{Constraint, Limit};
use std::collections::BTreeMap;

/// An entry of a node that a row of the constraint holds at one end of its range.
#[derive(Clone, Copy)]
struct Pin {
    row: u32,
    /// Its weight in the row, which is positive at its lower end and negative at its upper.
    weight: f64,
}

/// For each entry of a node.
type Pins = Vec<Option<Pin>>;

/// Entries of a node that must be 0, or at most 0.
pub struct Condition {
    pub node: NodeId,
    pub entries: Vec<u32>,
    pub within: Interval,
    /// For each group of entries that one term reads: its row, and that term's slope beside 0 times its weight.
    pub rows: Vec<u32>,
    pub slopes: Vec<f64>,
    /// 1 if the rows are held at their upper limits, and -1 at their lower ones.
    pub sign: f64,
}

/// If an operation is least where its argument is 0 and nowhere else: its slope beside 0, which is 0 for a square.
fn slope_beside_bottom(op: &Op) -> Option<f64> {
    match op {
        Op::Map(atom) if atom.is(&ABS) => Some(1.0),
        Op::Map(atom) if atom.function.kink.is_none() => {
            let ([value, slope, _], [range, _, bend]) = (atom.jet(0.0), atom.bounds(Interval::ALL));
            (slope == 0.0 && value == range.lo && bend.lo >= 0.0).then_some(0.0)
        }
        Op::Reduce(Reduction::Norm2) => Some(1.0),
        Op::Quadratic(_) => Some(0.0),
        _ => None,
    }
}

/// Which rows of a constraint have the end of their range as their limit, and what holds exactly when they do.
pub fn pinned_rows(graph: &Graph, ranges: &mut Ranges, constraint: &Constraint) -> (Vec<bool>, Vec<Condition>) {
    let (mut pinned, mut all) = (vec![false; graph.len(&constraint.body)], Vec::new());
    let mut search = Search { graph, ranges, sign: 1.0 };
    let body = constraint.body.node().filter(|&body| search.may_have_bottom(body));
    let (Limit::Between { lower, upper }, Some(body)) = (&constraint.limit, body) else { return (pinned, all) };
    let ranges = search.ranges.of(graph, body);
    for (sign, limits) in [(1.0, upper), (-1.0, lower)] {
        let has_no_room = |row: usize| limits.at(row).is_finite() && (ranges[row] * sign).lo == sign * limits.at(row);
        let pins: Pins =
            (0..pinned.len()).map(|row| has_no_room(row).then_some(Pin { row: row as u32, weight: sign })).collect();
        search.sign = sign;
        let Some(conditions) = search.conditions(body, pins.clone()) else { continue };
        for pin in pins.iter().flatten() {
            pinned[pin.row as usize] = true;
        }
        all.extend(conditions);
    }
    (pinned, all)
}

struct Search<'a> {
    graph: &'a Graph,
    ranges: &'a mut Ranges,
    sign: f64,
}

impl Search<'_> {
    /// A quick test that spares most constraints their ranges: an affine term has no bottom.
    fn may_have_bottom(&self, body: NodeId) -> bool {
        let (graph, node) = (self.graph, &self.graph[body]);
        let is_linear_term = |&arg: &NodeId| graph[arg].affine && graph.term(arg).node().is_some();
        !(matches!(node.op, Op::Sum(_)) && node.args.iter().any(is_linear_term))
            && graph.under([body]).into_iter().any(|id| slope_beside_bottom(&graph[id].op).is_some())
    }

    /// What holds exactly when the pinned entries are at their ends. Nothing, unless every term has a bottom at 0.
    fn conditions(&mut self, body: NodeId, pins: Pins) -> Option<Vec<Condition>> {
        let (mut waiting, mut conditions) = (BTreeMap::from([(body, pins)]), Vec::new());
        while let Some((id, pins)) = waiting.pop_last() {
            let node = &self.graph[id];
            match &node.op {
                _ if pins.iter().all(Option::is_none) => (),
                Op::Constant(_) => (),
                _ if node.affine => return None,
                op if op.is_linear() => self.pass_down(id, &pins, &mut waiting)?,
                _ => conditions.push(self.at_bottom(id, &pins)?),
            }
        }
        Some(conditions).filter(|conditions| !conditions.is_empty())
    }

    /// The condition on the argument of a function whose pinned entries are at their bottom.
    fn at_bottom(&mut self, id: NodeId, pins: &Pins) -> Option<Condition> {
        let node = self.graph[id].clone();
        let (slope, is_form) = (slope_beside_bottom(&node.op)?, matches!(node.op, Op::Quadratic(_)));
        // A semidefinite form `e'Ae` is 0 where `Ae`, its second argument, is.
        let argument = node.args[usize::from(is_form)];
        let (width, is_affine) = (self.graph[argument].len / node.len, self.graph[argument].affine);
        let held: Vec<(usize, Pin)> = pins.iter().enumerate().filter_map(|(i, pin)| Some((i, (*pin)?))).collect();
        let entries: Vec<u32> = held.iter().flat_map(|(i, _)| i * width..(i + 1) * width).map(|k| k as u32).collect();
        let fits = if is_form {
            is_affine
        } else {
            // A curved argument is convex and not negative, so being at most 0 makes it 0.
            let ranges = self.ranges.of(self.graph, argument);
            let can_be_zero = |range: Interval| if is_affine { range.contains(0.0) } else { range.lo == 0.0 };
            held.iter().all(|(_, pin)| pin.weight > 0.0) && entries.iter().all(|&k| can_be_zero(ranges[k as usize]))
        };
        let (rows, slopes) = held.iter().map(|(_, pin)| (pin.row, slope * pin.weight.abs())).unzip();
        let within = if is_affine { Interval::ZERO } else { Interval::NON_POSITIVE };
        fits.then_some(Condition { node: argument, entries, within, rows, slopes, sign: self.sign })
    }

    /// Pins the arguments of a linear node. Fails if an entry would be held at both ends.
    fn pass_down(&self, id: NodeId, pins: &Pins, waiting: &mut BTreeMap<NodeId, Pins>) -> Option<()> {
        let (node, clashes, mut offset) = (&self.graph[id], std::cell::Cell::new(false), 0);
        let add = |held: &mut Option<Pin>, weight: f64, pin: Option<Pin>| {
            if let Some(pin) = pin.filter(|_| weight != 0.0) {
                let weight = pin.weight * weight;
                clashes.set(clashes.get() || held.get_or_insert(Pin { weight, ..pin }).weight * weight < 0.0);
            }
        };
        for (k, &arg) in node.args.iter().enumerate() {
            let below = waiting.entry(arg).or_insert_with(|| vec![None; self.graph[arg].len]);
            match &node.op {
                Op::Linear(linear) => linear.propagate(true, pins, below, None, add),
                Op::Sum(weights) => below.iter_mut().zip(pins).for_each(|(held, &pin)| add(held, weights.0[k], pin)),
                _ => below.iter_mut().zip(&pins[offset..]).for_each(|(held, &pin)| add(held, 1.0, pin)),
            }
            offset += self.graph[arg].len;
        }
        (!clashes.get()).then_some(())
    }
}
