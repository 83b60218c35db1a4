//! The independent parts of a function: no second derivative joins a variable of one to a variable of another.

use super::Expansion;
use crate::graph::Op;
use std::cell::RefCell;
use std::ops::Range;

/// A larger matrix is taken to join all that it reads, which spares a slow pass over it.
const LARGEST_READ: f64 = 2e5;

/// Sets of entries, each known by one of its members.
struct Parts(RefCell<Vec<u32>>);

/// A variable's entry that a value depends on, if there is one. It stands for its whole part.
type Member = Option<u32>;

impl Parts {
    fn leader(&self, mut entry: u32) -> u32 {
        let mut parents = self.0.borrow_mut();
        while parents[entry as usize] != entry {
            parents[entry as usize] = parents[parents[entry as usize] as usize];
            entry = parents[entry as usize];
        }
        entry
    }

    fn join(&self, a: Member, b: Member) -> Member {
        if let (Some(a), Some(b)) = (a, b) {
            let (a, b) = (self.leader(a), self.leader(b));
            self.0.borrow_mut()[a.max(b) as usize] = a.min(b);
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
        let (slots, parts) = (&self.tape.slots, Parts(RefCell::new((0..self.point.len() as u32).collect())));
        // A sum that nothing bends joins nothing: it is how unrelated terms meet.
        let mut matters: Vec<bool> = slots.iter().map(|slot| !slot.node.op.is_linear()).collect();
        for (index, slot) in slots.iter().enumerate().rev() {
            let is_read = matters[index];
            slot.node.inputs().iter().for_each(|&input| matters[input] |= is_read);
        }
        let mut members: Vec<Vec<Member>> = vec![Vec::new(); slots.len()];
        for (index, slot) in slots.iter().enumerate().filter(|(index, _)| matters[*index]) {
            let (node, mut out) = (&slot.node, vec![None; slot.node.len]);
            let inputs: Vec<&[Member]> = node.inputs().iter().map(|&input| &members[input][..]).collect();
            match (&node.op, slot.given) {
                (_, Some(given)) => out = (given.offset as u32..).take(node.len).map(Some).collect(),
                (Op::Concat, _) => out = inputs.concat(),
                (Op::Linear(linear), _) if linear.stored() <= LARGEST_READ => {
                    let add = |sum: &mut Member, weight: f64, term: Member| {
                        *sum = parts.join(*sum, term.filter(|_| weight != 0.0))
                    };
                    linear.spread(false, inputs[0], &mut out, None, add)
                }
                (Op::Linear(_) | Op::Quadratic(_), _) => out.fill(parts.join_all(inputs[0])),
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
