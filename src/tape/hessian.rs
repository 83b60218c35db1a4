//! Jacobians and Hessians formed as sparse matrices.

use super::expansion::Expansion;
use super::jacobian::of_linear;
use super::lifted::Lifted;
use super::local::Piece;
use super::program::SlotId;
use crate::linalg::factored::Factored;
use crate::linalg::storage::stack::lower_of_sum;
use crate::linalg::wide::{self, WideLower, WideTriplets, wide};
use crate::linalg::{Budget, Csr, Matrix, TooLarge, Triplets};

fn add_gram(rows: &Csr, weights: &[f64], lower: &mut Triplets, budget: &mut Budget) -> Result<(), TooLarge> {
    if rows.starts.windows(2).all(|bounds| bounds[1] - bounds[0] == 1) {
        budget.spend(0.0, rows.values.len() as f64)?;
        let entries = rows.indices.iter().zip(&rows.values).zip(weights);
        lower.extend(entries.map(|((&j, value), weight)| (j, j, value * (weight * value))));
        return Ok(());
    }
    rows.add_gram(&rows.clone().scale_rows(weights), lower, budget)
}

impl Expansion {
    /// The number of columns of the Jacobians.
    fn width(&self) -> usize {
        self.point.len() + self.lifted.as_ref().map_or(0, Lifted::image_count)
    }

    /// From now on, Jacobians are in the variables alone.
    fn multiply_out(&mut self) {
        if self.lifted.take().is_some() {
            self.jacobians.raw.fill(None);
        }
    }

    /// Makes sure of the Jacobians of the `wanted` slots.
    pub(super) fn carry_jacobians(&mut self, wanted: &[SlotId], budget: &mut Budget) -> Result<(), TooLarge> {
        self.prepare();
        let (slots, cols) = (&self.tape.slots, self.width());
        let (mut needed, mut readers) = (self.tape.for_each_slot(false), self.tape.for_each_slot(0usize));
        for &id in wanted {
            (needed[id], readers[id]) = (true, readers[id] + 1);
        }
        let lifted = |id: SlotId| self.lifted.as_ref().filter(|lifted| lifted.has(id));
        let inputs_of = |id: SlotId| if lifted(id).is_some() { &[] } else { slots[id].inputs() };
        for (id, slot) in slots.iter_enumerated().rev() {
            needed[id] &= !(slot.affine && self.jacobians[id].is_some());
            for &input in if needed[id] { inputs_of(id) } else { &[] } {
                (needed[input], readers[input]) = (true, readers[input] + 1);
            }
        }
        for (id, slot) in slots.iter_enumerated().filter(|(id, _)| needed[*id]) {
            let inputs: Vec<&Csr> = inputs_of(id).iter().filter_map(|&input| self.jacobians[input].as_ref()).collect();
            let jacobian = if let Some(lifted) = lifted(id) {
                lifted.jacobian(id, self.point.len())
            } else if slot.op.is_linear() {
                of_linear((&slot.op, slot.len), &inputs, slot.given.map_or(0, |given| given.offset), cols, budget)?
            } else {
                let part = |(k, input)| self.slope(id, k).ok_or(TooLarge)?.times(input, budget);
                let mut parts = inputs.into_iter().enumerate().map(part).collect::<Result<Vec<Csr>, _>>()?;
                if let [a, b] = &parts[..] { Csr::combine(&[(1.0, a), (1.0, b)]) } else { parts.remove(0) }
            };
            self.jacobians[id] = Some(jacobian);
            for &input in inputs_of(id) {
                readers[input] -= 1;
                // An affine input of a changing node is needed again at the next point.
                if readers[input] == 0 && (slot.affine || !slots[input].affine) {
                    self.jacobians[input] = None;
                }
            }
        }
        Ok(())
    }

    /// The Jacobian of the root.
    pub fn jacobian(&mut self, budget: &mut Budget) -> Result<Csr, TooLarge> {
        let root = self.tape.roots[0];
        self.multiply_out();
        self.carry_jacobians(&[root], budget)?;
        self.jacobians[root].take().ok_or(TooLarge)
    }

    /// The lower triangle of the Hessian, with every diagonal entry stored.
    pub fn hessian(&mut self, budget: &mut Budget) -> Result<Csr, TooLarge> {
        self.multiply_out();
        let (lower, size) = (self.hessian_entries(add_gram, budget)?, self.point.len());
        Ok(Csr::from_triplets(size, size, &lower))
    }

    /// The Hessian with its large dense matrices left as factors.
    pub fn factored_hessian(&mut self, budget: &mut Budget) -> Result<Factored, TooLarge> {
        if self.lifted.is_none() {
            let products = Lifted::products(&self.tape, &self.is_bent);
            if products.is_empty() {
                return self.hessian(budget).map(Factored::from);
            }
            let arguments: Vec<SlotId> = products.iter().map(|&id| self.tape.slots[id].args[0]).collect();
            self.carry_jacobians(&arguments, budget)?;
            self.lifted = Some(Lifted::new(&self.tape, &products, &self.jacobians));
            self.jacobians.raw.fill(None);
        }
        let (lower, width) = (self.hessian_entries(add_gram, budget)?, self.width());
        let maps = self.lifted.iter().flat_map(|lifted| lifted.maps.clone()).collect();
        Ok(Factored::split(Csr::from_triplets(width, width, &lower), self.point.len(), maps))
    }

    /// [`hessian`](Self::hessian), with its products `JᵀDJ` and its sums in wide arithmetic.
    pub fn precise_hessian(&mut self, budget: &mut Budget) -> Result<WideLower, TooLarge> {
        self.multiply_out();
        let mut lower = WideTriplets::new();
        let gram = |rows: &Csr, weights: &[f64], _: &mut Triplets, budget: &mut Budget| {
            wide::add_gram(rows, weights, &mut lower, budget)
        };
        let rest = self.hessian_entries(gram, budget)?;
        lower.extend(rest.into_iter().map(|(i, j, value)| (i, j, wide(value))));
        Ok(WideLower::from_triplets(self.point.len(), &lower))
    }

    /// The entries of the lower triangle, with `gram` left to form each `rowsᵀ diag(weights) rows`.
    fn hessian_entries(
        &mut self,
        mut gram: impl FnMut(&Csr, &[f64], &mut Triplets, &mut Budget) -> Result<(), TooLarge>,
        budget: &mut Budget,
    ) -> Result<Triplets, TooLarge> {
        let bending = self.tape.active.iter().map(|&id| &self.tape.slots[id]).filter(|slot| !slot.op.is_linear());
        let wanted: Vec<SlotId> = bending.flat_map(|slot| slot.inputs().iter().copied()).collect();
        self.carry_jacobians(&wanted, budget)?;
        let size = self.point.len();
        let mut lower = Triplets::new();
        for (id, piece) in self.pieces() {
            let jacobian = |k: usize| self.jacobians[self.tape.slots[id].args[k]].as_ref().ok_or(TooLarge);
            match piece {
                Piece::Diagonal { inputs: (a, b), weights } if a == b => {
                    gram(jacobian(a)?, weights, &mut lower, budget)?;
                }
                Piece::Diagonal { inputs: (a, b), weights } => {
                    // The lighter side is the one to copy and transpose.
                    let (a, b) = (jacobian(a)?, jacobian(b)?);
                    let (light, heavy) = if a.values.len() <= b.values.len() { (a, b) } else { (b, a) };
                    light.clone().scale_rows(weights).add_cross(heavy, 1.0, &mut lower, budget)?;
                }
                Piece::Outer(rows, weights) => {
                    let rows = rows.product(jacobian(0)?, budget)?;
                    gram(&rows, weights, &mut lower, budget)?;
                }
                Piece::Full(matrix) => {
                    jacobian(0)?.add_gram(&matrix.product(jacobian(0)?, budget)?, &mut lower, budget)?
                }
                Piece::Forms(matrices, weights) => add_forms(&matrices.0, weights, jacobian(0)?, &mut lower, budget)?,
                Piece::OnRanks(sums, at) => {
                    add_congruent(sums.0.hessian(at, budget)?, jacobian(0)?, &mut lower, budget)?
                }
            }
        }
        lower.extend((0..size as u32).map(|i| (i, i, 0.0)));
        Ok(lower)
    }
}

/// Adds the lower triangle of `Jᵀ (Σ weight matrix) J` to `lower`.
pub fn add_forms(
    matrices: &[Matrix],
    weights: &[f64],
    jacobian: &Csr,
    lower: &mut Triplets,
    budget: &mut Budget,
) -> Result<(), TooLarge> {
    add_congruent(lower_of_sum(matrices, weights, budget)?, jacobian, lower, budget)
}

/// Adds the lower triangle of `Jᵀ S J` to `lower`, from the `entries` of that of `S`.
fn add_congruent(entries: Triplets, jacobian: &Csr, lower: &mut Triplets, budget: &mut Budget) -> Result<(), TooLarge> {
    let order = jacobian.rows();
    let ascending = jacobian.starts.iter().copied().eq(0..=order) && jacobian.indices.is_sorted_by(|a, b| a < b);
    if ascending {
        let (places, factors) = (&jacobian.indices, &jacobian.values);
        let moved = |(i, j, value): (u32, u32, f64)| {
            let (i, j) = (i as usize, j as usize);
            (places[i], places[j], factors[i] * value * factors[j])
        };
        lower.extend(entries.into_iter().map(moved));
        return Ok(());
    }
    let sum = Csr::from_triplets(order, order, &entries).mirrored();
    jacobian.add_gram(&sum.product(jacobian, budget)?, lower, budget)
}
