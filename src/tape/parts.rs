//! The independent parts of a function: no second derivative joins a variable of one to a variable of another.

use super::expansion::Expansion;
use super::program::Slots;
use crate::graph::Op;
use std::cell::Cell;
use std::ops::Range;

/// A larger matrix is taken to join all that it reads, which spares a slow pass over it.
const LARGEST_READ: f64 = 2e5;

/// Sets of entries, each known by one of its members.
struct Parts(Vec<Cell<u32>>);

/// A variable's entry that a value depends on, if there is one. It stands for its whole part.
type Member = Option<u32>;

impl Parts {
    fn leader(&self, mut entry: u32) -> u32 {
        let parent = |entry: u32| &self.0[entry as usize];
        while parent(entry).get() != entry {
            parent(entry).set(parent(parent(entry).get()).get());
            entry = parent(entry).get();
        }
        entry
    }

    fn join(&self, a: Member, b: Member) -> Member {
        if let (Some(a), Some(b), true) = (a, b, a != b) {
            let (a, b) = (self.leader(a), self.leader(b));
            self.0[a.max(b) as usize].set(a.min(b));
            return Some(a.min(b));
        }
        a.or(b)
    }

    fn join_all(&self, members: &[Member]) -> Member {
        members.iter().fold(None, |all, &member| self.join(all, member))
    }
}

impl Expansion {
    /// For each entry of the variables, the first entry of its part. The entries of each of the `tied` ranges are in
    /// one part too.
    pub fn parts(&self, tied: impl Iterator<Item = Range<usize>>) -> Vec<u32> {
        let (slots, parts) = (&self.tape.slots, Parts((0..self.point.len() as u32).map(Cell::new).collect()));
        let mut members: Slots<Vec<Member>> = self.tape.for_each_slot(Vec::new());
        // A sum that nothing bends joins nothing: it is how unrelated terms meet.
        for (index, node) in slots.iter_enumerated().filter(|(id, slot)| self.is_bent[*id] || !slot.op.is_linear()) {
            let mut out = vec![None; node.len];
            let inputs: Vec<&[Member]> = node.inputs().iter().map(|&input| &members[input][..]).collect();
            match (&node.op, node.given) {
                (_, Some(given)) => out = (given.offset as u32..).take(node.len).map(Some).collect(),
                (Op::Concat, _) => out = inputs.concat(),
                (Op::Linear(linear), _) if linear.entry_count() <= LARGEST_READ || linear.stored() == 0.0 => {
                    let add = |sum: &mut Member, weight: f64, term: Member| {
                        *sum = parts.join(*sum, term.filter(|_| weight != 0.0))
                    };
                    linear.propagate(false, inputs[0], &mut out, None, add)
                }
                (Op::Linear(_) | Op::Quadratic(_) | Op::RowSums(_), _) => out.fill(parts.join_all(inputs[0])),
                (Op::Reduce(_), _) => {
                    out = inputs[0].chunks(inputs[0].len() / node.len).map(|group| parts.join_all(group)).collect()
                }
                _ => inputs.iter().for_each(|input| {
                    out.iter_mut().zip(*input).for_each(|(out, &term)| *out = parts.join(*out, term))
                }),
            }
            members[index] = out;
        }
        for range in tied {
            range.clone().for_each(|entry| _ = parts.join(Some(range.start as u32), Some(entry as u32)));
        }
        (0..self.point.len() as u32).map(|entry| parts.leader(entry)).collect()
    }
}
