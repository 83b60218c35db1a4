//! An expression expanded to second order around a point: Jacobian- and Hessian-vector products.

use super::local::{Local, Piece, add_form_products};
use super::{Layout, Tape, read};
use crate::graph::{Graph, NodeId, Op, Side};
use crate::linalg::Csr;
use crate::linalg::vector::update2;
use std::mem::take;

pub struct Expansion {
    pub(super) tape: Tape,
    pub(super) point: Vec<f64>,
    /// Empty until a second derivative is asked for at this point.
    pub(super) locals: Vec<Local>,
    /// The Jacobians of affine slots, which hold at every point.
    pub(super) jacobians: Vec<Option<Csr>>,
    tangents: Vec<Vec<f64>>,
    second_adjoints: Vec<Vec<f64>>,
}

impl Expansion {
    pub fn new(graph: &Graph, root: NodeId, layout: &Layout) -> Self {
        let tape = Tape::over(graph, &[root], layout, &[Side::Min, Side::Max]);
        let slots = tape.slots.len();
        let (tangents, second_adjoints) = (vec![Vec::new(); slots], vec![Vec::new(); slots]);
        Expansion {
            tape,
            point: vec![0.0; layout.len],
            locals: Vec::new(),
            jacobians: vec![None; slots],
            tangents,
            second_adjoints,
        }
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

    pub(super) fn prepare(&mut self) {
        if !self.locals.is_empty() {
            return;
        }
        let Tape { slots, values, adjoints, is_active, .. } = &self.tape;
        let local = |(index, slot): (usize, &super::Slot)| {
            let arg = |k: usize| read(slots, values, [&self.point, &[]], slot.node.args[k]);
            if is_active[index] { Local::new(&slot.node, arg, &adjoints[index]) } else { Local::default() }
        };
        self.locals = slots.iter().enumerate().map(local).collect();
    }

    /// The Jacobian of the root times a direction.
    pub fn tangent(&mut self, direction: &[f64]) -> &[f64] {
        self.prepare();
        for (index, slot) in self.tape.slots.iter().enumerate() {
            let (node, mut out) = (&slot.node, take(&mut self.tangents[index]));
            out.clear();
            out.resize(node.len, 0.0);
            let input = |k: usize| &self.tangents[node.args[k]][..];
            match (&node.op, slot.given) {
                _ if !self.tape.is_active[index] => (),
                (Op::Variable(..), Some(given)) => out.copy_from_slice(&direction[given.offset..][..node.len]),
                (op, _) if op.is_linear() => op.forward(input, node.args.len(), &mut out),
                _ => {
                    self.locals[index].slopes.iter().enumerate().for_each(|(k, slope)| slope.apply(input(k), &mut out))
                }
            }
            self.tangents[index] = out;
        }
        &self.tangents[self.tape.roots[0]]
    }

    /// Adds the Hessian times a direction to `out`.
    pub fn add_hessian_product(&mut self, direction: &[f64], out: &mut [f64]) {
        self.tangent(direction);
        let (tape, adjoints) = (&self.tape, &mut self.second_adjoints);
        tape.clear(adjoints);
        for (slot, local) in tape.slots.iter().zip(&self.locals) {
            let tangent = |k: usize| &self.tangents[slot.node.args[k]][..];
            for piece in &local.pieces {
                for (to, from) in piece.directions() {
                    if tape.is_active[slot.node.args[to]] {
                        add_piece(piece, local, tangent(from), tape.adjoint(slot.node.args[to], adjoints, out));
                    }
                }
            }
        }
        tape.sweep_back([&self.point, &[]], &[], adjoints, out);
    }
}

fn add_piece(piece: &Piece, local: &Local, tangent: &[f64], out: &mut [f64]) {
    match piece {
        Piece::Diagonal { weights, .. } => {
            update2(out, weights, tangent, |sum, weight, tangent| sum + weight * tangent)
        }
        Piece::Outer(weights) => {
            let mut along = vec![0.0; weights.len()];
            local.slopes[0].apply(tangent, &mut along);
            along.iter_mut().zip(weights).for_each(|(value, weight)| *value *= weight);
            local.slopes[0].apply_transposed(&along, out);
        }
        Piece::Full(matrix) => matrix.apply(tangent, out),
        Piece::Forms(matrices, weights) => {
            add_form_products(matrices, weights, |matrix, image| matrix.apply(false, tangent, image), out)
        }
    }
}
