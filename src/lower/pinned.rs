//! Constraints that leave no room, such as `||Ax - b||^2 <= 0`. Their slope vanishes where they hold, so no multiplier
//! exists. But a sum is at its least only where each term is, and so they come to equations, which have multipliers.

use super::Role;
use super::rewrite::Rewriter;
use crate::atoms::{Atom, Interval};
use crate::graph::{NodeId, Op, Term};
use crate::prox::{Profile, Set};
use std::collections::BTreeMap;

/// An entry of a node that a row of the constraint holds at one end of its range.
#[derive(Clone, Copy)]
struct Pin {
    row: u32,
    /// 1 at the lower end, and -1 at the upper.
    sign: f64,
}

/// For each entry of a node.
type Pins = Vec<Option<Pin>>;

/// Entries of a node that must be 0, or at most 0, each with the row that says so.
struct Condition {
    node: NodeId,
    entries: Vec<u32>,
    rows: Vec<u32>,
    multipliers: Set,
}

/// Whether a function is level at 0 and larger everywhere else, as a square is.
fn has_flat_bottom(atom: &Atom) -> bool {
    let ([value, slope, _], [range, _, bend]) = (atom.jet(0.0), atom.bounds(Interval::ALL));
    atom.function.kink.is_none() && slope == 0.0 && value == range.lo && bend.lo >= 0.0
}

impl Rewriter<'_> {
    /// Replaces the rows of a constraint whose limit is the end of their range, and says which those are.
    pub fn pin_rows_without_room(&mut self, index: usize, lower: &Profile, upper: &Profile) -> Vec<bool> {
        let constraint = &self.model.constraints[index];
        let mut pinned = vec![false; self.graph.len(&constraint.body)];
        let Some(body) = constraint.body.node().filter(|&body| self.may_be_flat(body)) else { return pinned };
        let ranges = self.ranges.of(&self.graph, body);
        for (sign, limits) in [(1.0, upper), (-1.0, lower)] {
            let has_no_room =
                |row: usize| limits.at(row).is_finite() && (ranges[row] * sign).lo == sign * limits.at(row);
            let pins: Pins =
                (0..pinned.len()).map(|row| has_no_room(row).then_some(Pin { row: row as u32, sign })).collect();
            let Some(conditions) = self.conditions(body, pins.clone()) else { continue };
            pins.iter().flatten().for_each(|pin| pinned[pin.row as usize] = true);
            for Condition { node, entries, rows, multipliers } in conditions {
                let part = self.graph.select(&Term::Node(node), entries);
                self.oppose(constraint.side, &part, multipliers, Role::Pinned { constraint: index, rows, sign });
            }
            self.note("equations, since it holds only where each of its terms is least");
        }
        pinned
    }

    /// A quick test that spares most constraints their ranges: an affine term has no flat bottom.
    fn may_be_flat(&self, body: NodeId) -> bool {
        let is_flat = |id: NodeId| match &self.graph[id].op {
            Op::Map(atom) => has_flat_bottom(atom),
            op => matches!(op, Op::Quadratic(_)),
        };
        let node = &self.graph[body];
        let has_linear_term = matches!(node.op, Op::Sum(_))
            && node.args.iter().any(|&arg| self.graph[arg].affine && self.graph.term(arg).node().is_some());
        !has_linear_term && self.graph.under([body]).into_iter().any(is_flat)
    }

    /// What holds exactly when the pinned entries are at their ends. Nothing, unless every term has a flat bottom.
    fn conditions(&mut self, body: NodeId, pins: Pins) -> Option<Vec<Condition>> {
        let (mut waiting, mut conditions) = (BTreeMap::from([(body, pins)]), Vec::new());
        while let Some((id, pins)) = waiting.pop_last() {
            let node = self.graph[id].clone();
            let held = || pins.iter().enumerate().filter_map(|(i, pin)| Some((i, (*pin)?)));
            let all_at_bottom = held().all(|(_, pin)| pin.sign > 0.0);
            match &node.op {
                _ if held().next().is_none() => (),
                Op::Constant(_) => (),
                _ if node.affine => return None,
                op if op.is_linear() => self.pass_down(id, &pins, &mut waiting)?,
                Op::Map(atom) if has_flat_bottom(atom) && all_at_bottom => {
                    let ranges = self.ranges.of(&self.graph, node.args[0]);
                    held().all(|(i, _)| ranges[i].contains(0.0)).then_some(())?;
                    // A curved argument is convex and not negative, so being at most 0 makes it 0.
                    let is_affine = self.graph[node.args[0]].affine;
                    (is_affine || held().all(|(i, _)| ranges[i].lo == 0.0)).then_some(())?;
                    let (entries, rows) = held().map(|(i, pin)| (i as u32, pin.row)).unzip();
                    let multipliers = if is_affine { Set::FREE } else { Set::NON_NEGATIVE };
                    conditions.push(Condition { node: node.args[0], entries, rows, multipliers });
                }
                // A semidefinite form `e'Ae` is 0 where `Ae` is.
                Op::Quadratic(_) if self.graph[node.args[0]].affine => {
                    let order = self.graph[node.args[0]].len;
                    let image = |(i, pin): (usize, Pin)| (i * order..(i + 1) * order).map(move |k| (k as u32, pin.row));
                    let (entries, rows) = held().flat_map(image).unzip();
                    conditions.push(Condition { node: node.args[1], entries, rows, multipliers: Set::FREE });
                }
                _ => return None,
            }
        }
        Some(conditions).filter(|conditions| !conditions.is_empty())
    }

    /// Pins the arguments of a linear node. Fails if an entry would be held at both ends.
    fn pass_down(&self, id: NodeId, pins: &Pins, waiting: &mut BTreeMap<NodeId, Pins>) -> Option<()> {
        let (node, clashes, mut offset) = (&self.graph[id], std::cell::Cell::new(false), 0);
        let add = |held: &mut Option<Pin>, weight: f64, pin: Option<Pin>| {
            if let Some(pin) = pin.filter(|_| weight != 0.0) {
                let sign = pin.sign * weight.signum();
                clashes.set(clashes.get() || held.get_or_insert(Pin { sign, ..pin }).sign != sign);
            }
        };
        for (k, &arg) in node.args.iter().enumerate() {
            let below = waiting.entry(arg).or_insert_with(|| vec![None; self.graph[arg].len]);
            match &node.op {
                Op::Linear(linear) => linear.spread(true, pins, below, None, add),
                Op::Sum(weights) => below.iter_mut().zip(pins).for_each(|(held, &pin)| add(held, weights.0[k], pin)),
                _ => below.iter_mut().zip(&pins[offset..]).for_each(|(held, &pin)| add(held, 1.0, pin)),
            }
            offset += self.graph[arg].len;
        }
        (!clashes.get()).then_some(())
    }
}
