//! Which of several independent copies each entry of a node belongs to.

use super::{Graph, NodeId, Op};
use rustc_hash::FxHashMap;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Owner {
    None,
    One(u32),
    Many,
}

impl Owner {
    /// The owner of something that depends on both.
    pub fn and(self, other: Owner) -> Owner {
        match (self, other) {
            (Owner::None, owner) | (owner, Owner::None) => owner,
            (own, other) if own == other => own,
            _ => Owner::Many,
        }
    }

    fn share(&mut self, other: Owner) {
        *self = self.and(other);
    }
}

fn share_if_weighted(sum: &mut Owner, weight: f64, owner: Owner) {
    if weight != 0.0 {
        sum.share(owner);
    }
}

impl Graph {
    /// Passes owners between a node and its input `k`: from the input's entries to the node's, or if `downwards` back.
    fn pass_owners(&self, id: NodeId, k: usize, downwards: bool, from: &[Owner], to: &mut [Owner]) {
        let (node, input_len) = (&self[id], self[self[id].args[k]].len);
        let mut link = |entry: usize, of_input: usize| match downwards {
            true => to[of_input].share(from[entry]),
            false => to[entry].share(from[of_input]),
        };
        match &node.op {
            Op::Linear(linear) => linear.propagate(downwards, from, to, Owner::None, share_if_weighted),
            Op::Concat => {
                let offset: usize = node.args[..k].iter().map(|&arg| self[arg].len).sum();
                (0..input_len).for_each(|i| link(offset + i, i));
            }
            Op::Quadratic(_) | Op::RowSums(_) => {
                (0..node.len * input_len).for_each(|i| link(i / input_len, i % input_len))
            }
            Op::Sum(_) | Op::Map(_) | Op::Pair(_) | Op::Reduce(_) => {
                (0..input_len).for_each(|i| link(i / (input_len / node.len), i))
            }
            Op::Variable(..) | Op::Constant(_) => (),
        }
    }

    /// The owners of a node's entries from those of its inputs, of which some may have none.
    pub fn owners_from<'a>(&self, id: NodeId, of_input: impl Fn(NodeId) -> Option<&'a [Owner]>) -> Vec<Owner> {
        let mut owners = vec![Owner::None; self[id].len];
        for (k, &input) in self[id].inputs().iter().enumerate() {
            of_input(input).into_iter().for_each(|known| self.pass_owners(id, k, false, known, &mut owners));
        }
        owners
    }

    /// For each node under a root, the entry of the root that each of its entries acts on.
    pub fn owners_below(&self, root: NodeId) -> FxHashMap<NodeId, Vec<Owner>> {
        let mut owners = FxHashMap::from_iter([(root, (0..self[root].len as u32).map(Owner::One).collect::<Vec<_>>())]);
        for id in self.under([root]).into_iter().rev() {
            let Some(own) = owners.remove(&id) else { continue };
            for (k, &input) in self[id].inputs().iter().enumerate() {
                let of_input = owners.entry(input).or_insert_with(|| vec![Owner::None; self[input].len]);
                self.pass_owners(id, k, true, &own, of_input);
            }
            owners.insert(id, own);
        }
        owners
    }
}
