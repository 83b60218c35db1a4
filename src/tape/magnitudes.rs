//! Derivatives with every term counted by its magnitude, so that nothing cancels. They say how large the numbers are
//! that add up to an entry of the gradient, and so what counts as small there.

use super::local::{Local, Piece, add_form_products};
use super::{Expansion, Tape, read};
use crate::atoms::Atom;
use crate::graph::Op;
use crate::linalg::vector::{axpy, update2};
use std::iter::repeat;

impl Tape {
    /// For each entry of the roots, the sum of the magnitudes of the constants that are added up in it.
    pub fn constant_terms(&self) -> Vec<f64> {
        // Empty for a slot with no constant in it.
        let mut terms: Vec<Vec<f64>> = Vec::with_capacity(self.slots.len());
        for node in self.slots.iter().map(|slot| &slot.node) {
            let (mut out, mut offset) = (Vec::new(), 0);
            if let Op::Constant(values) = &node.op {
                out = values.0.iter().map(|value| value.abs()).collect();
            }
            for (k, &arg) in node.args.iter().enumerate().filter(|_| node.op.is_linear()) {
                if !terms[arg].is_empty() {
                    out.resize(node.len, 0.0);
                    node.op.add_magnitudes((k, offset), &terms[arg], &mut out);
                }
                offset += self.slots[arg].node.len;
            }
            terms.push(out);
        }
        let padded = |&root: &usize| terms[root].iter().copied().chain(repeat(0.0)).take(self.slots[root].node.len);
        self.roots.iter().flat_map(padded).collect()
    }
}

impl Expansion {
    /// The sum of the magnitudes of the terms of each entry of the gradient. A slope `f'(u)` counts as
    /// `|f'(u)| + |f''(u) u|`, since it may itself be a difference.
    pub fn gradient_terms(&mut self) -> Vec<f64> {
        self.weighted_gradient_terms(&[1.0])
    }

    fn weighted_gradient_terms(&mut self, seeds: &[f64]) -> Vec<f64> {
        self.prepare();
        let (tape, mut adjoints) = (&self.tape, self.blank_slots());
        adjoints[tape.roots[0]].iter_mut().zip(seeds).for_each(|(adjoint, seed)| *adjoint = seed.abs());
        // The slopes of a reduction are never differences.
        for (slot, local) in
            tape.slots.iter().zip(&self.locals).filter(|(slot, _)| !matches!(slot.node.op, Op::Reduce(_)))
        {
            for piece in local.pieces.iter().filter(|piece| piece.inputs().0 == piece.inputs().1) {
                let input = slot.node.args[piece.inputs().0];
                if tape.is_active[input] {
                    let values = read(&tape.slots, &tape.values, [&self.point, &[]], input);
                    let sizes: Vec<f64> = values.iter().map(|value| value.abs()).collect();
                    add_piece(piece, local, &sizes, &mut adjoints[input]);
                }
            }
        }
        self.sweep_magnitudes_back(adjoints)
    }

    /// Moves to a point, and gives the sum of the magnitudes of all that the root's entries, weighted by `seeds`, are
    /// computed from there. Rounding changes their value by about the unit roundoff times this.
    pub fn value_terms(&mut self, point: &[f64], seeds: &[f64]) -> f64 {
        let mut gradient = vec![0.0; point.len()];
        self.move_to(point, seeds, &mut gradient);
        self.tape.values([point, &[]], &mut vec![0.0; seeds.len()]);
        let weighted = |(adjoints, values): (&Vec<f64>, &Vec<f64>)| {
            adjoints
                .iter()
                .zip(values)
                .map(|(adjoint, value)| (adjoint * value).abs())
                .filter(|term| term.is_finite())
                .sum::<f64>()
        };
        let of_nodes: f64 = self.tape.adjoints.iter().zip(&self.tape.values).map(weighted).sum();
        of_nodes + weighted((&self.weighted_gradient_terms(seeds), &point.to_vec()))
    }

    /// A bound on how far each entry of the gradient moves, to first order, when each variable moves by up to its
    /// entry of `sizes`.
    pub fn magnitude_product(&mut self, sizes: &[f64]) -> Vec<f64> {
        self.prepare();
        let (tangents, mut adjoints) = (self.magnitude_tangents(sizes), self.blank_slots());
        for (index, (slot, local)) in self.tape.slots.iter().zip(&self.locals).enumerate() {
            if let (Op::Map(atom), true) = (&slot.node.op, self.tape.is_active[index]) {
                let input = slot.node.args[0];
                let values = read(&self.tape.slots, &self.tape.values, [&self.point, &[]], input);
                if has_cusp(atom) {
                    let terms = values.iter().zip(&tangents[input]).zip(&self.tape.adjoints[index]);
                    let bent = terms.map(|((&u, &size), weight)| weight.abs() * slope_change(atom, u, size));
                    adjoints[input].iter_mut().zip(bent).for_each(|(sum, term)| *sum += term);
                    continue;
                }
            }
            for piece in &local.pieces {
                for (to, from) in piece.directions().map(|(to, from)| (slot.node.args[to], slot.node.args[from])) {
                    if self.tape.is_active[to] && self.tape.is_active[from] {
                        add_piece(piece, local, &tangents[from], &mut adjoints[to]);
                    }
                }
            }
        }
        self.sweep_magnitudes_back(adjoints)
    }

    /// The sum of the magnitudes of the terms of each of the root's entries that vary with the point.
    pub fn root_terms(&mut self, point: &[f64]) -> Vec<f64> {
        let (root, sizes) = (self.tape.roots[0], point.iter().map(|value| value.abs()).collect::<Vec<f64>>());
        self.move_to(point, &vec![1.0; self.tape.slots[root].node.len], &mut vec![0.0; point.len()]);
        self.prepare();
        self.magnitude_tangents(&sizes).swap_remove(root)
    }

    /// Zeros for each slot that derivatives flow through.
    fn blank_slots(&self) -> Vec<Vec<f64>> {
        let slots = self.tape.slots.iter().zip(&self.tape.is_active);
        slots.map(|(slot, &active)| vec![0.0; if active { slot.node.len } else { 0 }]).collect()
    }

    fn magnitude_tangents(&self, sizes: &[f64]) -> Vec<Vec<f64>> {
        let mut tangents = self.blank_slots();
        for &index in &self.tape.active {
            let (slot, mut out, mut offset) = (&self.tape.slots[index], std::mem::take(&mut tangents[index]), 0);
            if let Some(given) = slot.given {
                out.copy_from_slice(&sizes[given.offset..][..slot.node.len]);
            }
            for (k, &input) in slot.node.inputs().iter().enumerate() {
                let tangent = &tangents[input];
                match &slot.node.op {
                    _ if !self.tape.is_active[input] => (),
                    op if op.is_linear() => op.add_magnitudes((k, offset), tangent, &mut out),
                    _ => self.locals[index].slopes[k].apply_magnitudes(false, tangent, &mut out),
                }
                offset += self.tape.slots[input].node.len;
            }
            tangents[index] = out;
        }
        tangents
    }

    fn sweep_magnitudes_back(&self, mut adjoints: Vec<Vec<f64>>) -> Vec<f64> {
        let mut result = vec![0.0; self.point.len()];
        for &index in self.tape.active.iter().rev() {
            let (slot, weights, mut offset) = (&self.tape.slots[index], std::mem::take(&mut adjoints[index]), 0);
            if let Some(given) = slot.given {
                result[given.offset..][..weights.len()].copy_from_slice(&weights);
            }
            for (k, &input) in slot.node.inputs().iter().enumerate() {
                let out = &mut adjoints[input][..];
                match &slot.node.op {
                    _ if !self.tape.is_active[input] => (),
                    Op::Sum(factors) => axpy(out, factors.0[k].abs(), &weights),
                    Op::Concat => axpy(out, 1.0, &weights[offset..][..out.len()]),
                    Op::Linear(linear) => linear.apply_magnitudes(true, &weights, out),
                    _ => self.locals[index].slopes[k].apply_magnitudes(true, &weights, out),
                }
                offset += self.tape.slots[input].node.len;
            }
        }
        result
    }
}

/// Whether a function has a finite slope and an infinite second derivative at 0, as `|t|^1.5` does.
fn has_cusp(atom: &Atom) -> bool {
    let [_, slope, bend] = atom.jet(0.0);
    slope.is_finite() && bend.is_infinite()
}

/// `|f''(u)| size`, but near a cusp no more than a difference quotient over a small part of `size` gives.
fn slope_change(atom: &Atom, u: f64, size: f64) -> f64 {
    const SMALL_PART: f64 = 1e-6;
    let [_, slope, bend] = atom.jet(u);
    let quotient = (atom.jet(u + (SMALL_PART * size).copysign(u))[1] - slope).abs() / SMALL_PART;
    if SMALL_PART * size < u.abs() { bend.abs() * size } else { quotient }
}

fn add_piece(piece: &Piece, local: &Local, sizes: &[f64], out: &mut [f64]) {
    match piece {
        Piece::Diagonal { weights, .. } => update2(out, weights, sizes, |sum, weight, size| sum + weight.abs() * size),
        Piece::Outer(weights) => {
            let mut along = vec![0.0; weights.len()];
            local.slopes[0].apply_magnitudes(false, sizes, &mut along);
            along.iter_mut().zip(weights).for_each(|(value, weight)| *value *= weight.abs());
            local.slopes[0].apply_magnitudes(true, &along, out);
        }
        Piece::Full(matrix) => matrix.apply_magnitudes(false, sizes, out),
        Piece::Forms(matrices, weights) => {
            let weights: Vec<f64> = weights.iter().map(|weight| weight.abs()).collect();
            add_form_products(matrices, &weights, |matrix, image| matrix.apply_magnitudes(false, sizes, image), out)
        }
    }
}
