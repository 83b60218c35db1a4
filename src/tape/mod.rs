//! Automatic differentiation: a part of the graph as a program with its own buffers.

mod expansion;
mod hessian;
mod jacobian;
mod local;
mod magnitudes;
mod parts;
mod precise;

pub use expansion::Expansion;
pub use hessian::add_forms;
pub use jacobian::AffineJacobians;
pub use precise::evaluate_precisely;

use crate::graph::{Graph, Node, NodeId, Op, Side, Term};
use crate::linalg::vector::{axpy, clear, copy};
use rustc_hash::FxHashMap;
use std::mem::take;

/// Where the caller keeps a value: in which of two slices, and from which entry.
#[derive(Clone, Copy, Debug)]
pub struct Given {
    pub input: usize,
    pub offset: usize,
}

/// Where each variable begins in one vector that holds them all.
#[derive(Clone, Debug, Default)]
pub struct Layout {
    pub offsets: Vec<usize>,
    pub len: usize,
}

impl Layout {
    pub fn new(lens: impl IntoIterator<Item = usize>) -> Self {
        let mut len = 0;
        let mut offsets = Vec::new();
        for own in lens {
            offsets.push(len);
            len += own;
        }
        Layout { offsets, len }
    }

    fn place(&self, node: &Node) -> Option<Given> {
        if let Op::Variable(index, _) = node.op { Some(Given { input: 0, offset: self.offsets[index] }) } else { None }
    }
}

#[derive(Clone)]
struct Slot {
    /// Its arguments are slots.
    node: Node,
    given: Option<Given>,
}

/// Computes the values of some roots, and gradients of their weighted sum, without allocating.
#[derive(Clone)]
pub struct Tape {
    slots: Vec<Slot>,
    roots: Vec<usize>,
    /// Marks the roots that nothing else reads, which are written straight to the result.
    direct: Vec<bool>,
    /// For a linear root that is nothing's input: where its seeds begin. They serve as its adjoint, with no copy.
    seeded: Vec<Option<usize>>,
    for_values: Vec<usize>,
    for_gradient: Vec<usize>,
    /// The slots that derivatives flow through, in order.
    active: Vec<usize>,
    is_active: Vec<bool>,
    values: Vec<Vec<f64>>,
    adjoints: Vec<Vec<f64>>,
}

fn read<'a>(slots: &'a [Slot], values: &'a [Vec<f64>], inputs: [&'a [f64]; 2], slot: usize) -> &'a [f64] {
    match &slots[slot] {
        Slot { given: Some(given), node } => &inputs[given.input][given.offset..][..node.len],
        Slot { node: Node { op: Op::Constant(constant), .. }, .. } => &constant.0,
        _ => &values[slot],
    }
}

impl Tape {
    /// `given` must place every variable. Gradients are in the variables of `sides`, each at its given offset.
    pub fn new(graph: &Graph, roots: &[NodeId], given: impl Fn(NodeId) -> Option<Given>, sides: &[Side]) -> Self {
        let order = graph.under(roots.iter().copied());
        let slot_of: FxHashMap<NodeId, usize> = order.iter().enumerate().map(|(slot, &id)| (id, slot)).collect();
        let slot = |&id: &NodeId| {
            let mut node = graph[id].clone();
            node.args.iter_mut().for_each(|arg| *arg = slot_of[arg]);
            Slot { node, given: given(id) }
        };
        let slots: Vec<Slot> = order.iter().map(slot).collect();
        let roots: Vec<usize> = roots.iter().map(|id| slot_of[id]).collect();
        let mut is_active = vec![false; slots.len()];
        let varies = |slot: usize| sides.iter().any(|&side| slots[slot].node.involves(side));
        roots.iter().for_each(|&root| is_active[root] = varies(root));
        let mut read_by_gradient = Vec::new();
        for (index, Slot { node, .. }) in slots.iter().enumerate().rev() {
            if is_active[index] {
                node.inputs().iter().for_each(|&input| is_active[input] = varies(input));
                read_by_gradient.extend(node.args.iter().filter(|_| !node.op.is_linear()));
                read_by_gradient.extend(matches!(node.op, Op::Reduce(_)).then_some(index));
            }
        }
        let (for_values, for_gradient) = (computed_for(&slots, &roots), computed_for(&slots, &read_by_gradient));
        let mut readers = vec![0; slots.len()];
        for_values.iter().flat_map(|&slot| &slots[slot].node.args).chain(&roots).for_each(|&slot| readers[slot] += 1);
        let mut direct = vec![false; slots.len()];
        roots.iter().for_each(|&root| direct[root] = readers[root] == 1 && for_values.binary_search(&root).is_ok());
        let (mut uses, mut seeded, mut offset) = (vec![0; slots.len()], vec![None; slots.len()], 0);
        slots.iter().flat_map(|slot| &slot.node.args).chain(&roots).for_each(|&slot| uses[slot] += 1);
        for &root in &roots {
            let node = &slots[root].node;
            seeded[root] = (uses[root] == 1 && node.op.is_linear() && !node.args.is_empty()).then_some(offset);
            offset += node.len;
        }
        Tape {
            seeded,
            direct,
            active: (0..slots.len()).filter(|&slot| is_active[slot]).collect(),
            values: vec![Vec::new(); slots.len()],
            adjoints: vec![Vec::new(); slots.len()],
            slots,
            roots,
            for_values,
            for_gradient,
            is_active,
        }
    }

    /// A tape whose one input holds all the variables.
    pub fn over(graph: &Graph, roots: &[NodeId], layout: &Layout, sides: &[Side]) -> Self {
        Tape::new(graph, roots, |id| layout.place(&graph[id]), sides)
    }

    /// The cost of the values, in sparse multiply-adds.
    pub fn value_work(&self) -> f64 {
        self.for_values.iter().map(|&slot| self.work(slot)).sum()
    }

    pub fn gradient_work(&self) -> f64 {
        self.for_gradient.iter().chain(&self.active).map(|&slot| self.work(slot)).sum()
    }

    fn work(&self, slot: usize) -> f64 {
        const PER_NODE: f64 = 20.0;
        let node = &self.slots[slot].node;
        let read = node.args.iter().map(|&arg| self.slots[arg].node.len as f64).sum::<f64>();
        PER_NODE
            + match &node.op {
                Op::Linear(linear) => linear.work(),
                Op::Reduce(crate::atoms::Reduction::LogDet) => 3.0 * read.powf(1.5),
                Op::Map(_) | Op::Reduce(_) => 2.0 * read,
                _ => 0.3 * read,
            }
    }

    /// The entries of constant matrices that the values and the gradient read.
    pub fn data_read(&self) -> [f64; 2] {
        let entries =
            |&slot: &usize| if let Op::Linear(linear) = &self.slots[slot].node.op { linear.stored() } else { 0.0 };
        [self.for_values.iter().map(entries).sum(), self.for_gradient.iter().chain(&self.active).map(entries).sum()]
    }

    fn run(&self, slot: usize, inputs: [&[f64]; 2], out: &mut [f64]) {
        let node = &self.slots[slot].node;
        node.op.forward(|k| read(&self.slots, &self.values, inputs, node.args[k]), node.args.len(), out);
    }

    fn compute(&mut self, slot: usize, inputs: [&[f64]; 2]) {
        let mut out = take(&mut self.values[slot]);
        out.resize(self.slots[slot].node.len, 0.0);
        self.run(slot, inputs, &mut out);
        self.values[slot] = out;
    }

    /// Writes the roots, one after another.
    pub fn values(&mut self, inputs: [&[f64]; 2], out: &mut [f64]) {
        let order = take(&mut self.for_values);
        for &slot in &order {
            if !self.direct[slot] {
                self.compute(slot, inputs);
            }
        }
        self.for_values = order;
        let mut offset = 0;
        for &root in &self.roots {
            let part = &mut out[offset..][..self.slots[root].node.len];
            if self.direct[root] {
                self.run(root, inputs, part);
            } else {
                copy(part, read(&self.slots, &self.values, inputs, root));
            }
            offset += part.len();
        }
    }

    /// The value of a single scalar root.
    pub fn scalar(&mut self, inputs: [&[f64]; 2]) -> f64 {
        let mut value = [0.0];
        self.values(inputs, &mut value);
        value[0]
    }

    /// Adds to `out` the gradient of the roots' entries weighted by `seeds`.
    pub fn add_gradient(&mut self, inputs: [&[f64]; 2], seeds: &[f64], out: &mut [f64]) {
        let order = take(&mut self.for_gradient);
        order.iter().for_each(|&slot| self.compute(slot, inputs));
        self.for_gradient = order;
        let mut adjoints = take(&mut self.adjoints);
        self.clear(&mut adjoints);
        let mut offset = 0;
        for &root in &self.roots {
            let len = self.slots[root].node.len;
            if self.is_active[root] && self.seeded[root].is_none() {
                axpy(self.adjoint(root, &mut adjoints, out), 1.0, &seeds[offset..][..len]);
            }
            offset += len;
        }
        self.sweep_back(inputs, seeds, &mut adjoints, out);
        self.adjoints = adjoints;
    }

    fn clear(&self, adjoints: &mut [Vec<f64>]) {
        for &slot in self
            .active
            .iter()
            .filter(|&&slot| self.seeded[slot].is_none() && !matches!(self.slots[slot].node.op, Op::Variable(..)))
        {
            clear(&mut adjoints[slot]);
            adjoints[slot].resize(self.slots[slot].node.len, 0.0);
        }
    }

    /// A variable's adjoint is its part of the gradient.
    fn adjoint<'a>(&self, slot: usize, adjoints: &'a mut [Vec<f64>], gradient: &'a mut [f64]) -> &'a mut [f64] {
        match &self.slots[slot] {
            Slot { node: Node { op: Op::Variable(..), len, .. }, given: Some(given) } => {
                &mut gradient[given.offset..][..*len]
            }
            _ => &mut adjoints[slot],
        }
    }

    /// With no `seeds`, the roots that would read them pass nothing down.
    fn sweep_back(&self, inputs: [&[f64]; 2], seeds: &[f64], adjoints: &mut [Vec<f64>], gradient: &mut [f64]) {
        for &slot in self.active.iter().rev().filter(|&&slot| self.seeded[slot].is_none() || !seeds.is_empty()) {
            let (node, own) = (&self.slots[slot].node, take(&mut adjoints[slot]));
            let weights = self.seeded[slot].map_or(&own[..], |offset| &seeds[offset..][..node.len]);
            let mut offset = 0;
            for (k, &input) in node.inputs().iter().enumerate() {
                if self.is_active[input] {
                    let arg = |k: usize| read(&self.slots, &self.values, inputs, node.args[k]);
                    node.op.backward(
                        (k, offset),
                        arg,
                        &self.values[slot],
                        weights,
                        self.adjoint(input, adjoints, gradient),
                    );
                }
                offset += self.slots[input].node.len;
            }
            adjoints[slot] = own;
        }
    }
}

/// The slots to compute, in order, to know the values of `wanted`.
fn computed_for(slots: &[Slot], wanted: &[usize]) -> Vec<usize> {
    let mut needed = vec![false; slots.len()];
    wanted.iter().for_each(|&slot| needed[slot] = true);
    for (index, slot) in slots.iter().enumerate().rev() {
        needed[index] &= slot.given.is_none() && !matches!(slot.node.op, Op::Constant(_));
        if needed[index] {
            slot.node.args.iter().for_each(|&arg| needed[arg] = true);
        }
    }
    (0..slots.len()).filter(|&slot| needed[slot]).collect()
}

/// The value of one term at a point.
pub fn evaluate(graph: &Graph, term: &Term, layout: &Layout, point: &[f64]) -> Vec<f64> {
    match term {
        Term::Constant(values) => values.to_vec(),
        Term::Node(id) => {
            let mut out = vec![0.0; graph[*id].len];
            Tape::over(graph, &[*id], layout, &[]).values([point, &[]], &mut out);
            out
        }
    }
}
