//! Values and gradients.

use super::layout::{Given, Layout};
use crate::atoms::Reduction;
use crate::graph::{Graph, NodeId, Op, Side, Term};
use crate::linalg::vector::{axpy, clear, copy};
use index_vec::IndexVec;
use rustc_hash::FxHashMap;
use std::mem::take;

index_vec::define_index_type! {
    /// A node's place in one tape.
    pub(super) struct SlotId = u32;
}

/// Something for each slot.
pub(super) type Slots<T> = IndexVec<SlotId, T>;

/// A node of the graph, with slots for arguments.
#[derive(Clone)]
pub(super) struct Slot {
    pub op: Op,
    pub args: Vec<SlotId>,
    pub len: usize,
    pub affine: bool,
    pub given: Option<Given>,
}

impl Slot {
    /// The arguments that derivatives flow through.
    pub fn inputs(&self) -> &[SlotId] {
        self.op.inputs(&self.args)
    }
}

/// Computes the values of some roots, and gradients of their weighted sum. Only the first call allocates.
#[derive(Clone)]
pub struct Tape {
    pub(super) slots: Slots<Slot>,
    pub(super) roots: Vec<SlotId>,
    /// Marks the roots that nothing else reads, which are written straight to the result.
    is_direct: Slots<bool>,
    /// For a linear root that is nothing's input: where its seeds begin. They serve as its adjoint, with no copy.
    seeded: Slots<Option<usize>>,
    for_values: Vec<SlotId>,
    for_gradient: Vec<SlotId>,
    /// The slots that derivatives flow through, in order.
    pub(super) active: Vec<SlotId>,
    pub(super) is_active: Slots<bool>,
    pub(super) values: Slots<Vec<f64>>,
    pub(super) adjoints: Slots<Vec<f64>>,
}

impl Tape {
    /// `given` must place every variable. Gradients are in the variables of `sides`, each at its given offset.
    pub fn new(graph: &Graph, roots: &[NodeId], given: impl Fn(NodeId) -> Option<Given>, sides: &[Side]) -> Self {
        let nodes: Slots<NodeId> = graph.under(roots.iter().copied()).into();
        let slot_of: FxHashMap<NodeId, SlotId> = nodes.iter_enumerated().map(|(slot, &id)| (id, slot)).collect();
        let slot = |&id: &NodeId| {
            let (node, args) = (&graph[id], graph[id].args.iter().map(|arg| slot_of[arg]).collect());
            Slot { op: node.op.clone(), args, len: node.len, affine: node.affine, given: given(id) }
        };
        let slots: Slots<Slot> = nodes.iter().map(slot).collect();
        let roots: Vec<SlotId> = roots.iter().map(|id| slot_of[id]).collect();
        let mut is_active = for_each(&slots, false);
        let varies = |slot: SlotId| sides.iter().any(|&side| graph[nodes[slot]].involves(side));
        roots.iter().for_each(|&root| is_active[root] = varies(root));
        let mut read_by_gradient = Vec::new();
        for (id, slot) in slots.iter_enumerated().rev() {
            if is_active[id] {
                slot.inputs().iter().for_each(|&input| is_active[input] = varies(input));
                read_by_gradient.extend(slot.args.iter().filter(|_| !slot.op.is_linear()));
                read_by_gradient.extend(matches!(slot.op, Op::Reduce(_)).then_some(id));
            }
        }
        let (for_values, for_gradient) = (computed_for(&slots, &roots), computed_for(&slots, &read_by_gradient));
        let mut readers = for_each(&slots, 0);
        for_values.iter().flat_map(|&id| &slots[id].args).chain(&roots).for_each(|&id| readers[id] += 1);
        let mut is_direct = for_each(&slots, false);
        roots.iter().for_each(|&root| is_direct[root] = readers[root] == 1 && for_values.binary_search(&root).is_ok());
        let (mut uses, mut seeded, mut offset) = (for_each(&slots, 0), for_each(&slots, None), 0);
        slots.iter().flat_map(|slot| &slot.args).chain(&roots).for_each(|&id| uses[id] += 1);
        for &root in &roots {
            let slot = &slots[root];
            seeded[root] = (uses[root] == 1 && slot.op.is_linear() && !slot.args.is_empty()).then_some(offset);
            offset += slot.len;
        }
        Tape {
            seeded,
            is_direct,
            active: slots.indices().filter(|&id| is_active[id]).collect(),
            values: for_each(&slots, Vec::new()),
            adjoints: for_each(&slots, Vec::new()),
            slots,
            roots,
            for_values,
            for_gradient,
            is_active,
        }
    }

    /// A tape whose one input holds all the variables.
    pub fn over(graph: &Graph, roots: &[NodeId], layout: &Layout, sides: &[Side]) -> Self {
        Tape::new(graph, roots, |id| layout.place(&graph[id].op), sides)
    }

    /// Frees the buffers, which the next call makes again.
    pub fn release(&mut self) {
        self.values.iter_mut().chain(&mut self.adjoints).for_each(|buffer| *buffer = Vec::new());
    }

    pub(super) fn for_each_slot<T: Clone>(&self, value: T) -> Slots<T> {
        for_each(&self.slots, value)
    }

    /// The inputs that derivatives flow through, each with its position and where it begins in a concatenation.
    pub(super) fn active_inputs(&self, id: SlotId) -> impl Iterator<Item = ((usize, usize), SlotId)> {
        let placed = self.slots[id].inputs().iter().enumerate().scan(0, |end, (k, &input)| {
            *end += self.slots[input].len;
            Some(((k, *end - self.slots[input].len), input))
        });
        placed.filter(|&(_, input)| self.is_active[input])
    }

    /// The value of a slot that the caller keeps.
    pub(super) fn given<'a>(&self, id: SlotId, inputs: [&'a [f64]; 2]) -> Option<&'a [f64]> {
        self.slots[id].given.map(|given| &inputs[given.input][given.offset..][..self.slots[id].len])
    }

    pub(super) fn read<'a>(&'a self, id: SlotId, inputs: [&'a [f64]; 2]) -> &'a [f64] {
        self.given(id, inputs).unwrap_or_else(|| match &self.slots[id].op {
            Op::Constant(constant) => &constant.0,
            _ => &self.values[id],
        })
    }

    /// The cost of the values, in sparse multiply-adds.
    pub fn value_work(&self) -> f64 {
        self.for_values.iter().map(|&id| self.work(id)).sum()
    }

    pub fn gradient_work(&self) -> f64 {
        self.run_for_gradient().map(|id| self.work(id)).sum()
    }

    /// Each slot as often as a gradient runs it. The ranks keep no values of their rows, and so find them again.
    fn run_for_gradient(&self) -> impl Iterator<Item = SlotId> {
        let again = self.active.iter().filter(|&&id| matches!(self.slots[id].op, Op::RowSums(_)));
        self.for_gradient.iter().chain(&self.active).chain(again).copied()
    }

    fn work(&self, id: SlotId) -> f64 {
        const PER_NODE: f64 = 20.0;
        let slot = &self.slots[id];
        let read = slot.args.iter().map(|&arg| self.slots[arg].len as f64).sum::<f64>();
        PER_NODE
            + match &slot.op {
                Op::Linear(linear) => linear.work(),
                Op::RowSums(sums) => sums.0.cost().work,
                Op::Reduce(Reduction::LogDet | Reduction::MatrixEntropy) => 3.0 * read.powf(1.5),
                Op::Map(_) | Op::Reduce(_) => 2.0 * read,
                _ => 0.3 * read,
            }
    }

    /// The entries of constant matrices that the values and the gradient read.
    pub fn data_read(&self) -> [f64; 2] {
        let entries = |id: SlotId| match &self.slots[id].op {
            Op::Linear(linear) => linear.stored(),
            Op::RowSums(sums) => sums.0.cost().data,
            _ => 0.0,
        };
        [self.for_values.iter().copied().map(entries).sum(), self.run_for_gradient().map(entries).sum()]
    }

    fn run(&self, id: SlotId, inputs: [&[f64]; 2], out: &mut [f64]) {
        let slot = &self.slots[id];
        slot.op.forward(|k| self.read(slot.args[k], inputs), slot.args.len(), out);
    }

    fn compute(&mut self, id: SlotId, inputs: [&[f64]; 2]) {
        let mut out = take(&mut self.values[id]);
        out.resize(self.slots[id].len, 0.0);
        self.run(id, inputs, &mut out);
        self.values[id] = out;
    }

    /// Writes the roots, one after another.
    pub fn values(&mut self, inputs: [&[f64]; 2], out: &mut [f64]) {
        let order = take(&mut self.for_values);
        for &id in &order {
            if !self.is_direct[id] {
                self.compute(id, inputs);
            }
        }
        self.for_values = order;
        self.write_roots(inputs, out);
    }

    /// The same for a tape that is seldom run: each buffer is freed after its last reader.
    pub fn values_once(&mut self, inputs: [&[f64]; 2], out: &mut [f64]) {
        let (order, mut readers) = (self.for_values.clone(), self.for_each_slot(0));
        order.iter().flat_map(|&id| &self.slots[id].args).chain(&self.roots).for_each(|&id| readers[id] += 1);
        for id in order {
            if self.is_direct[id] {
                continue;
            }
            self.compute(id, inputs);
            for &arg in &self.slots[id].args {
                readers[arg] -= 1;
                if readers[arg] == 0 {
                    self.values[arg] = Vec::new();
                }
            }
        }
        self.write_roots(inputs, out);
        self.release();
    }

    fn write_roots(&self, inputs: [&[f64]; 2], out: &mut [f64]) {
        let mut offset = 0;
        for &root in &self.roots {
            let part = &mut out[offset..][..self.slots[root].len];
            if self.is_direct[root] {
                self.run(root, inputs, part)
            } else {
                copy(part, self.read(root, inputs))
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
        order.iter().for_each(|&id| self.compute(id, inputs));
        self.for_gradient = order;
        let mut adjoints = take(&mut self.adjoints);
        for &id in &self.active {
            if self.seeded[id].is_none() && !matches!(self.slots[id].op, Op::Variable(..)) {
                clear(&mut adjoints[id]);
                adjoints[id].resize(self.slots[id].len, 0.0);
            }
        }
        let mut offset = 0;
        for &root in &self.roots {
            let len = self.slots[root].len;
            if self.is_active[root] && self.seeded[root].is_none() {
                axpy(self.adjoint(root, &mut adjoints, out), 1.0, &seeds[offset..][..len]);
            }
            offset += len;
        }
        self.sweep_back(inputs, seeds, &mut adjoints, out);
        self.adjoints = adjoints;
    }

    /// A variable's adjoint is its part of the gradient.
    fn adjoint<'a>(&self, id: SlotId, adjoints: &'a mut Slots<Vec<f64>>, gradient: &'a mut [f64]) -> &'a mut [f64] {
        match &self.slots[id] {
            Slot { op: Op::Variable(..), len, given: Some(given), .. } => &mut gradient[given.offset..][..*len],
            _ => &mut adjoints[id],
        }
    }

    fn sweep_back(&self, inputs: [&[f64]; 2], seeds: &[f64], adjoints: &mut Slots<Vec<f64>>, gradient: &mut [f64]) {
        for &id in self.active.iter().rev() {
            let (slot, own) = (&self.slots[id], take(&mut adjoints[id]));
            let weights = self.seeded[id].map_or(&own[..], |offset| &seeds[offset..][..slot.len]);
            for (place, input) in self.active_inputs(id) {
                let arg = |k: usize| self.read(slot.args[k], inputs);
                slot.op.backward(place, arg, &self.values[id], weights, self.adjoint(input, adjoints, gradient));
            }
            adjoints[id] = own;
        }
    }
}

fn for_each<T: Clone>(slots: &Slots<Slot>, value: T) -> Slots<T> {
    vec![value; slots.len()].into()
}

/// The slots to compute, in order, to know the values of `wanted`.
fn computed_for(slots: &Slots<Slot>, wanted: &[SlotId]) -> Vec<SlotId> {
    let mut needed = for_each(slots, false);
    wanted.iter().for_each(|&id| needed[id] = true);
    for (id, slot) in slots.iter_enumerated().rev() {
        needed[id] &= slot.given.is_none() && !matches!(slot.op, Op::Constant(_));
        if needed[id] {
            slot.args.iter().for_each(|&arg| needed[arg] = true);
        }
    }
    slots.indices().filter(|&id| needed[id]).collect()
}

/// The value of one term at a point.
pub fn evaluate(graph: &Graph, term: &Term, layout: &Layout, point: &[f64]) -> Vec<f64> {
    match term {
        Term::Constant(values) => values.to_vec(),
        Term::Node(id) => {
            let mut out = vec![0.0; graph[*id].len];
            Tape::over(graph, &[*id], layout, &[]).values_once([point, &[]], &mut out);
            out
        }
    }
}
