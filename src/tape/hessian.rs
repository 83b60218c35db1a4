//! Jacobians and Hessians formed as sparse matrices.

use super::Expansion;
use super::jacobian::of_linear;
use super::local::Piece;
use crate::linalg::wide::{self, WideLower, WideTriplets, wide};
use crate::linalg::{Budget, Csr, Matrix, TooLarge, Triplets};

impl Expansion {
    /// Makes sure of the Jacobians of the `wanted` slots.
    fn carry_jacobians(&mut self, wanted: &[usize], budget: &mut Budget) -> Result<(), TooLarge> {
        self.prepare();
        let (slots, cols) = (&self.tape.slots, self.point.len());
        let (mut needed, mut readers) = (vec![false; slots.len()], vec![0usize; slots.len()]);
        for &slot in wanted {
            (needed[slot], readers[slot]) = (true, readers[slot] + 1);
        }
        for (index, slot) in slots.iter().enumerate().rev() {
            needed[index] &= !(slot.node.affine && self.jacobians[index].is_some());
            for &input in slot.node.inputs().iter().filter(|_| needed[index]).collect::<Vec<_>>() {
                (needed[input], readers[input]) = (true, readers[input] + 1);
            }
        }
        for (index, slot) in slots.iter().enumerate().filter(|(index, _)| needed[*index]) {
            let inputs: Vec<&Csr> =
                slot.node.inputs().iter().filter_map(|&input| self.jacobians[input].as_ref()).collect();
            let jacobian = if slot.node.op.is_linear() {
                of_linear(&slot.node, &inputs, slot.given.map_or(0, |given| given.offset), cols, budget)?
            } else {
                let parts =
                    self.locals[index].slopes.iter().zip(inputs).map(|(slope, input)| slope.product(input, budget));
                let mut parts = parts.collect::<Result<Vec<Csr>, _>>()?;
                if let [a, b] = &parts[..] { Csr::combine(&[(1.0, a), (1.0, b)]) } else { parts.remove(0) }
            };
            self.jacobians[index] = Some(jacobian);
            for &input in slot.node.inputs() {
                readers[input] -= 1;
                // An affine input of a changing node is needed again at the next point.
                if readers[input] == 0 && (slot.node.affine || !slots[input].node.affine) {
                    self.jacobians[input] = None;
                }
            }
        }
        Ok(())
    }

    /// The Jacobian of the root.
    pub fn jacobian(&mut self, budget: &mut Budget) -> Result<Csr, TooLarge> {
        let root = self.tape.roots[0];
        self.carry_jacobians(&[root], budget)?;
        self.jacobians[root].take().ok_or(TooLarge)
    }

    /// The lower triangle of the Hessian, with every diagonal entry stored.
    pub fn hessian(&mut self, budget: &mut Budget) -> Result<Csr, TooLarge> {
        let gram = |rows: &Csr, weights: &[f64], lower: &mut Triplets, budget: &mut Budget| {
            rows.add_gram(&rows.clone().scale_rows(weights), lower, budget)
        };
        let (lower, size) = (self.hessian_entries(gram, budget)?, self.point.len());
        Ok(Csr::from_triplets(size, size, &lower))
    }

    /// [`hessian`](Self::hessian), with its products `JᵀDJ` and its sums in wide arithmetic.
    pub fn precise_hessian(&mut self, budget: &mut Budget) -> Result<WideLower, TooLarge> {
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
        let bending =
            self.tape.active.iter().map(|&slot| &self.tape.slots[slot].node).filter(|node| !node.op.is_linear());
        let wanted: Vec<usize> = bending.flat_map(|node| node.inputs().iter().copied()).collect();
        self.carry_jacobians(&wanted, budget)?;
        let size = self.point.len();
        let mut lower = Triplets::new();
        for (slot, local) in self.tape.slots.iter().zip(&self.locals) {
            let jacobian = |k: usize| self.jacobians[slot.node.args[k]].as_ref().ok_or(TooLarge);
            for piece in &local.pieces {
                match piece {
                    Piece::Diagonal { inputs: (a, b), weights } if a == b => {
                        gram(jacobian(*a)?, weights, &mut lower, budget)?;
                    }
                    Piece::Diagonal { inputs: (a, b), weights } => {
                        // The lighter side is the one to copy and transpose.
                        let (a, b) = (jacobian(*a)?, jacobian(*b)?);
                        let (light, heavy) = if a.values.len() <= b.values.len() { (a, b) } else { (b, a) };
                        light.clone().scale_rows(weights).add_cross(heavy, 1.0, &mut lower, budget)?;
                    }
                    Piece::Outer(weights) => {
                        let rows = local.slopes[0].product(jacobian(0)?, budget)?;
                        gram(&rows, weights, &mut lower, budget)?;
                    }
                    Piece::Full(matrix) => {
                        jacobian(0)?.add_gram(&matrix.product(jacobian(0)?, budget)?, &mut lower, budget)?
                    }
                    Piece::Forms(matrices, weights) => {
                        add_forms(&matrices.0, weights, jacobian(0)?, &mut lower, budget)?
                    }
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
    let order = jacobian.rows();
    let (mut square, mut entries) = (Vec::new(), Triplets::new());
    for (matrix, &weight) in matrices.iter().zip(weights).filter(|(_, weight)| **weight != 0.0) {
        budget.spend(matrix.stored() as f64, if square.is_empty() { matrix.stored() as f64 } else { 0.0 })?;
        if let Matrix::Symmetric(tiles) = matrix {
            square.resize(order * order, 0.0);
            tiles.add_lower_to(weight, &mut square);
        } else {
            matrix.entries(|i, j, value| entries.extend((j <= i).then_some((i as u32, j as u32, weight * value))));
        }
    }
    for (i, row) in square.chunks(order).enumerate() {
        entries.extend(
            row[..=i].iter().enumerate().filter(|(_, v)| **v != 0.0).map(|(j, &value)| (i as u32, j as u32, value)),
        );
    }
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
