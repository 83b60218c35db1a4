//! An expression expanded to second order around a point: Jacobian- and Hessian-vector products.

use super::layout::Layout;
use super::lifted::Lifted;
use super::local::{Local, Piece, Slope};
use super::program::{Slot, SlotId, Slots, Tape};
use crate::graph::{Graph, NodeId, Side};
use crate::linalg::{Csr, Weighting};
use std::mem::take;

pub struct Expansion {
    pub(super) tape: Tape,
    pub(super) point: Vec<f64>,
    /// Empty until a second derivative is asked for at this point.
    pub(super) locals: Slots<Local>,
    /// The Jacobians of affine slots, which hold at every point.
    pub(super) jacobians: Slots<Option<Csr>>,
    /// If present, the Jacobians have columns for these products too.
    pub(super) lifted: Option<Lifted>,
    /// Whether a function that bends reads the slot, directly or through others. No other tangent reaches the Hessian.
    pub(super) is_bent: Slots<bool>,
}

/// How each slot changes along a direction.
pub(super) struct Tangents<'a> {
    tape: &'a Tape,
    direction: &'a [f64],
    computed: Slots<Vec<f64>>,
}

impl Tangents<'_> {
    pub fn of(&self, slot: SlotId) -> &[f64] {
        self.tape.given(slot, [self.direction, &[]]).unwrap_or(&self.computed[slot])
    }
}

/// What waits at each slot to be carried down to the variables. A slot that nothing has reached takes no memory.
pub(super) struct Adjoints<'a> {
    tape: &'a Tape,
    waiting: Slots<Vec<f64>>,
    gradient: &'a mut [f64],
}

impl Adjoints<'_> {
    pub fn at(&mut self, slot: SlotId) -> &mut [f64] {
        let len = self.tape.slots[slot].len;
        match self.tape.slots[slot].given {
            Some(given) => &mut self.gradient[given.offset..][..len],
            None if self.waiting[slot].is_empty() => {
                self.waiting[slot] = vec![0.0; len];
                &mut self.waiting[slot]
            }
            None => &mut self.waiting[slot],
        }
    }
}

impl Expansion {
    pub fn new(graph: &Graph, root: NodeId, layout: &Layout) -> Self {
        let tape = Tape::over(graph, &[root], layout, &[Side::Min, Side::Max]);
        let mut is_bent = tape.for_each_slot(false);
        for &id in tape.active.iter().rev() {
            if is_bent[id] || !tape.slots[id].op.is_linear() {
                tape.slots[id].inputs().iter().for_each(|&input| is_bent[input] = true);
            }
        }
        let jacobians = tape.for_each_slot(None);
        Expansion { tape, point: vec![0.0; layout.len], locals: Slots::new(), jacobians, lifted: None, is_bent }
    }

    /// Moves to a point, and writes the gradient there of the root's entries weighted by `seeds`.
    pub fn move_to(&mut self, point: &[f64], seeds: &[f64], gradient: &mut [f64]) {
        self.point.copy_from_slice(point);
        self.locals.clear();
        gradient.fill(0.0);
        self.tape.add_gradient([point, &[]], seeds, gradient);
    }

    /// The cost of a gradient, in sparse multiply-adds.
    pub fn work(&self) -> f64 {
        self.tape.gradient_work()
    }

    pub(super) fn value(&self, slot: SlotId) -> &[f64] {
        self.tape.read(slot, [&self.point, &[]])
    }

    pub(super) fn prepare(&mut self) {
        if !self.locals.is_empty() {
            return;
        }
        let local = |(id, slot): (SlotId, &Slot)| match self.tape.is_active[id] {
            true => Local::new(&slot.op, |k| self.value(slot.args[k]), &self.tape.adjoints[id]),
            false => Local::Linear,
        };
        self.locals = self.tape.slots.iter_enumerated().map(local).collect();
    }

    /// The Jacobian of a slot that is not linear, in its input `k`.
    pub(super) fn slope(&self, id: SlotId, k: usize) -> Option<Slope<'_>> {
        self.locals[id].slope(k, |k| self.value(self.tape.slots[id].args[k]))
    }

    /// The pieces of the Hessian, each with its slot.
    pub(super) fn pieces(&self) -> impl Iterator<Item = (SlotId, Piece<'_>)> {
        let of_slot =
            |&id: &SlotId| self.locals[id].pieces(&self.tape.adjoints[id]).into_iter().map(move |piece| (id, piece));
        self.tape.active.iter().flat_map(of_slot)
    }

    /// The Jacobian of the root times a direction.
    pub fn tangent(&mut self, weighting: Weighting, direction: &[f64]) -> Vec<f64> {
        self.prepare();
        let mut tangent = self.tangents(weighting, direction, |_| true).of(self.tape.roots[0]).to_vec();
        tangent.resize(self.tape.slots[self.tape.roots[0]].len, 0.0);
        tangent
    }

    /// Adds the transposed Jacobian of the root times `weights` to `out`.
    pub(super) fn add_cotangent(&mut self, weighting: Weighting, weights: &[f64], out: &mut [f64]) {
        self.prepare();
        let mut adjoints = self.adjoints(out);
        adjoints.at(self.tape.roots[0]).copy_from_slice(weights);
        self.carry_back(weighting, adjoints);
    }

    /// Adds the Hessian times a direction to `out`.
    pub fn add_hessian_product(&mut self, direction: &[f64], out: &mut [f64]) {
        self.prepare();
        let tangents = self.tangents(Weighting::Signed, direction, |id| self.is_bent[id]);
        let mut adjoints = self.adjoints(out);
        self.pieces().for_each(|(id, piece)| self.bend(Weighting::Signed, id, piece, &tangents, &mut adjoints));
        drop(tangents);
        self.carry_back(Weighting::Signed, adjoints);
    }

    /// Carries a direction forward to the `wanted` slots, which must include their own inputs.
    pub(super) fn tangents<'a>(
        &'a self,
        weighting: Weighting,
        direction: &'a [f64],
        wanted: impl Fn(SlotId) -> bool,
    ) -> Tangents<'a> {
        let tape = &self.tape;
        let mut tangents = Tangents { tape, direction, computed: tape.for_each_slot(Vec::new()) };
        for &id in tape.active.iter().filter(|&&id| wanted(id) && tape.slots[id].given.is_none()) {
            let mut out = vec![0.0; tape.slots[id].len];
            for (place, input) in tape.active_inputs(id) {
                match self.slope(id, place.0) {
                    Some(slope) => slope.apply(weighting, false, tangents.of(input), &mut out),
                    None => tape.slots[id].op.push_forward(weighting, place, tangents.of(input), &mut out),
                }
            }
            tangents.computed[id] = out;
        }
        tangents
    }

    /// Nothing yet, on its way to being added to `gradient`.
    pub(super) fn adjoints<'a>(&'a self, gradient: &'a mut [f64]) -> Adjoints<'a> {
        Adjoints { tape: &self.tape, waiting: self.tape.for_each_slot(Vec::new()), gradient }
    }

    /// Adds a piece times the tangents of its inputs to their adjoints.
    pub(super) fn bend(&self, weighting: Weighting, id: SlotId, piece: Piece, tangents: &Tangents, out: &mut Adjoints) {
        let (args, is_active) = (&self.tape.slots[id].args, &self.tape.is_active);
        for (to, from) in piece.directions().map(|(to, from)| (args[to], args[from])) {
            if is_active[to] && is_active[from] {
                piece.apply(weighting, tangents.of(from), out.at(to));
            }
        }
    }

    pub(super) fn carry_back(&self, weighting: Weighting, mut adjoints: Adjoints) {
        for &id in self.tape.active.iter().rev() {
            let weights = take(&mut adjoints.waiting[id]);
            for (place, input) in self.tape.active_inputs(id).filter(|_| !weights.is_empty()) {
                match self.slope(id, place.0) {
                    Some(slope) => slope.apply(weighting, true, &weights, adjoints.at(input)),
                    None => self.tape.slots[id].op.pull_back(weighting, place, &weights, adjoints.at(input)),
                }
            }
        }
    }
}
