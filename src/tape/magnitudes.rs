//! Derivatives in which nothing cancels. With every term counted by its magnitude, they say how large the numbers are
//! that add up to an entry of the gradient, and so what counts as small there. With squares, they give curvatures.

use super::expansion::Expansion;
use super::local::Piece;
use super::program::{SlotId, Slots, Tape};
use crate::atoms::Atom;
use crate::graph::Op;
use crate::graph::row_sums::Question;
use crate::linalg::Weighting::{self, Absolute, Squared};
use crate::linalg::vector::{magnitudes, update};
use std::borrow::Cow;

impl Tape {
    /// For each entry of the roots, the sum of the magnitudes of the constants that are added up in it.
    pub fn constant_terms(&self) -> Vec<f64> {
        self.through_linear_slots(Absolute, |id| match &self.slots[id].op {
            Op::Constant(values) => Some(magnitudes(&values.0).into()),
            _ => None,
        })
    }

    /// The product of the Jacobian of affine roots with a direction in the first input.
    pub fn linear_product(&self, weighting: Weighting, direction: &[f64]) -> Vec<f64> {
        self.through_linear_slots(weighting, |id| self.given(id, [direction, &[]]).map(Cow::from))
    }

    /// The roots, if the `leaves` have these values and all other leaves and all that is not linear are 0.
    fn through_linear_slots<'a>(
        &self,
        weighting: Weighting,
        leaves: impl Fn(SlotId) -> Option<Cow<'a, [f64]>>,
    ) -> Vec<f64> {
        let mut values: Slots<Option<Cow<[f64]>>> = Slots::new();
        for (id, slot) in self.slots.iter_enumerated() {
            let (mut out, mut offset) = (leaves(id), 0);
            for (k, &arg) in slot.args.iter().enumerate().filter(|_| slot.op.is_linear()) {
                if let Some(input) = &values[arg] {
                    let out = out.get_or_insert_with(|| vec![0.0; slot.len].into());
                    slot.op.push_forward(weighting, (k, offset), input, out.to_mut());
                }
                offset += self.slots[arg].len;
            }
            values.push(out);
        }
        let mut roots = Vec::with_capacity(self.roots.iter().map(|&root| self.slots[root].len).sum());
        for &root in &self.roots {
            let end = roots.len() + self.slots[root].len;
            roots.extend_from_slice(values[root].as_deref().unwrap_or_default());
            roots.resize(end, 0.0);
        }
        roots
    }
}

impl Expansion {
    /// The sum of the magnitudes of the terms of each entry of the gradient. A slope `f'(u)` counts as
    /// `|f'(u)| + |f''(u) u|`, since it may itself be a difference.
    pub fn gradient_terms(&mut self) -> Vec<f64> {
        self.weighted_gradient_terms(&[1.0])
    }

    pub(super) fn weighted_gradient_terms(&mut self, seeds: &[f64]) -> Vec<f64> {
        self.prepare();
        let (tape, mut terms) = (&self.tape, vec![0.0; self.point.len()]);
        let mut adjoints = self.adjoints(&mut terms);
        update(adjoints.at(tape.roots[0]), seeds, |_, seed| seed.abs());
        // The slopes of a reduction are never differences.
        for (id, piece) in self.pieces().filter(|(id, _)| !matches!(tape.slots[*id].op, Op::Reduce(_))) {
            let (first, second) = piece.inputs();
            let input = tape.slots[id].args[first];
            if let Piece::OnRanks(sums, at) = piece {
                sums.0.add(Question::BendTerms, at, &[], adjoints.at(input));
            } else if first == second && tape.is_active[input] {
                piece.apply(Absolute, &magnitudes(self.value(input)), adjoints.at(input));
            }
        }
        self.carry_back(Absolute, adjoints);
        terms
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
        let (tangents, mut product) = (self.tangents(Absolute, sizes, |id| self.is_bent[id]), vec![0.0; sizes.len()]);
        let mut adjoints = self.adjoints(&mut product);
        for (id, piece) in self.pieces() {
            let slot = &self.tape.slots[id];
            match &slot.op {
                Op::Map(atom) if has_cusp(atom) => {
                    let input = slot.args[0];
                    let terms = self.value(input).iter().zip(tangents.of(input)).zip(&self.tape.adjoints[id]);
                    let bent = terms.map(|((&u, &size), weight)| weight.abs() * slope_change(atom, u, size));
                    adjoints.at(input).iter_mut().zip(bent).for_each(|(sum, term)| *sum += term);
                }
                _ => self.bend(Absolute, id, piece, &tangents, &mut adjoints),
            }
        }
        drop(tangents);
        self.carry_back(Absolute, adjoints);
        product
    }

    /// The sum of the magnitudes of the terms of each of the root's entries that vary with the point.
    pub fn root_terms(&mut self, point: &[f64]) -> Vec<f64> {
        let seeds = vec![1.0; self.tape.slots[self.tape.roots[0]].len];
        self.move_to(point, &seeds, &mut vec![0.0; point.len()]);
        self.tangent(Absolute, &magnitudes(point))
    }

    /// The magnitudes of the Hessian's diagonal. Where two paths lead from a variable to one entry of a node, their
    /// cross term is left out.
    pub fn curvatures(&mut self) -> Vec<f64> {
        self.prepare();
        let mut diagonal = vec![0.0; self.point.len()];
        let mut adjoints = self.adjoints(&mut diagonal);
        for (id, piece) in self.pieces().filter(|(_, piece)| piece.inputs().0 == piece.inputs().1) {
            let input = self.tape.slots[id].args[piece.inputs().0];
            if self.tape.is_active[input] {
                piece.add_diagonal(adjoints.at(input));
            }
        }
        self.carry_back(Squared, adjoints);
        magnitudes(&diagonal)
    }

    /// The product of `weights` with the squares of the second derivatives that join two factors, as those of
    /// `<g(x), y>` do. Cross terms are left out as in [`curvatures`](Self::curvatures).
    pub fn coupling_squares(&mut self, weights: &[f64]) -> Vec<f64> {
        self.prepare();
        let (tangents, mut product) =
            (self.tangents(Squared, weights, |id| self.is_bent[id]), vec![0.0; weights.len()]);
        let mut adjoints = self.adjoints(&mut product);
        for (id, piece) in self
            .pieces()
            .filter(|(_, piece)| matches!(piece, Piece::Diagonal { inputs: (0, 1), .. } | Piece::OnRanks(..)))
        {
            self.bend(Squared, id, piece, &tangents, &mut adjoints);
        }
        drop(tangents);
        self.carry_back(Squared, adjoints);
        product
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
