//! The functions of a matrix's eigenvalues or singular values.

use super::{Call, algebra};
use crate::atoms::{Exact, Reduction};
use crate::graph::Term;
use crate::limits;
use crate::linalg::Csr;
use crate::model::Shape;
use crate::model::builder::Builder;
use crate::model::expressions::stop::Eval;
use crate::model::expressions::value::{Array, Operand};

impl Builder<'_> {
    /// Refuses a matrix that would take too long to decompose.
    pub(super) fn check_decomposable(&mut self, shape: Shape) -> Eval<()> {
        let (rows, cols) = shape.sides();
        if 3.0 * shape.len() as f64 * rows.min(cols) as f64 > limits::PRODUCT_WORK {
            self.too_much_work()
        } else {
            Ok(())
        }
    }

    /// The order and the entries of a matrix, which is constrained to be symmetric.
    fn symmetric_entries(&mut self, name: &str, operand: &Operand, level: usize) -> Eval<(usize, Term)> {
        self.check_decomposable(operand.0.shape)?;
        let (order, entries) = (self.square_order(name, operand)?, self.flat(&operand.0, level)?);
        self.require_symmetric(&entries, order, operand.1)?;
        Ok((order, entries))
    }

    /// `sign` times a function of `sign` times the first operand.
    fn of_symmetric(&mut self, call: &Call, reduction: Reduction, sign: f64) -> Eval<Array> {
        let level = call.operands[0].0.level;
        let (order, entries) = self.symmetric_entries(call.name, &call.operands[0], level)?;
        let signed = self.graph.scale(sign, &entries);
        let value = self.graph.reduce(reduction, &signed, order * order);
        Ok(Array::new(Shape::Scalar, level, self.graph.scale(sign, &value)))
    }

    /// The trace of `X' inv(P) X`.
    pub(super) fn matrix_fraction(&mut self, name: &str, sides: &Operand, matrix: &Operand) -> Eval<Array> {
        let (order, level) = (self.square_order(name, matrix)?, sides.0.level.max(matrix.0.level));
        if sides.0.shape.sides().0 != order {
            return self.mismatch(
                sides,
                matrix,
                "these need the same number of rows",
                "check the sizes, and the order of the two",
            );
        }
        let entries = self.flat(&sides.0, level)?;
        let value = if matrix.0.is_constant() {
            let whitening = algebra::whitening(self, name, matrix)?;
            let operator =
                crate::graph::Linear::matrix(whitening, false, self.scope.passes(level), sides.0.shape.sides().1);
            let whitened = self.graph.linear(operator, &entries);
            let squares = self.graph.power(&whitened, 2.0);
            self.graph.sum_along(&squares, sides.0.shape.len(), 1)
        } else {
            let (_, of_matrix) = self.symmetric_entries(name, matrix, level)?;
            let groups = self.graph.interleave(&[of_matrix, entries], self.scope.passes(level));
            self.graph.reduce(Reduction::MatrixFraction { order }, &groups, order * order + sides.0.shape.len())
        };
        Ok(Array::new(Shape::Scalar, level, value))
    }

    pub(super) fn trace_of_inverse(&mut self, name: &str, matrix: &Operand) -> Eval<Array> {
        let identity = Csr::diagonal(&vec![1.0; self.square_order(name, matrix)?]);
        self.matrix_fraction(name, &(Array::matrix(identity), matrix.1), matrix)
    }
}

pub fn log_det(builder: &mut Builder, call: &Call) -> Eval<Array> {
    builder.of_symmetric(call, Reduction::LogDet, 1.0)
}

pub fn von_neumann_entr(builder: &mut Builder, call: &Call) -> Eval<Array> {
    builder.of_symmetric(call, Reduction::MatrixEntropy, 1.0)
}

pub fn lambda_max(builder: &mut Builder, call: &Call) -> Eval<Array> {
    builder.of_symmetric(call, Reduction::LambdaMax, 1.0)
}

pub fn lambda_min(builder: &mut Builder, call: &Call) -> Eval<Array> {
    builder.of_symmetric(call, Reduction::LambdaMax, -1.0)
}

pub fn lambda_sum_largest(builder: &mut Builder, call: &Call) -> Eval<Array> {
    let (matrix, order) = (&call.operands[0], builder.square_order(call.name, &call.operands[0])?);
    match builder.count(call, order, "eigenvalues")? {
        1.0 => lambda_max(builder, call),
        count if count < order as f64 => builder.of_symmetric(call, Reduction::LambdaSumLargest(Exact(count)), 1.0),
        _ => builder.symmetric_entries(call.name, matrix, matrix.0.level).and_then(|_| builder.trace(matrix)),
    }
}

pub fn norm_nuc(builder: &mut Builder, call: &Call) -> Eval<Array> {
    let shape = call.operands[0].0.shape;
    builder.check_decomposable(shape)?;
    let reduction = Reduction::NormNuclear { rows: shape.sides().0 };
    builder.by_groups(call, |builder, entries, len| Ok(builder.graph.reduce(reduction, entries, len)))
}

/// The largest eigenvalue of `[0, M; M', 0]`.
pub fn sigma_max(builder: &mut Builder, call: &Call) -> Eval<Array> {
    let array = &call.operands[0].0;
    let (rows, cols) = array.shape.sides();
    if array.shape.is_line() {
        return builder.norm(array, 2.0);
    }
    let order = rows + cols;
    builder.check_decomposable(Shape::Matrix(order, order))?;
    builder.by_groups(call, |Builder { graph, .. }, entries, len| {
        let count = graph.len(entries) / len;
        let place = |k: usize| (k / len * order + k % len / cols) * order + rows + k % cols;
        let upper = graph.scatter(entries, (0..count * len).map(|k| place(k) as u32).collect(), count * order * order);
        let lower = graph.transpose(&upper, order, order);
        let both = graph.add(&upper, &lower);
        Ok(graph.reduce(Reduction::LambdaMax, &both, order * order))
    })
}

pub fn matrix_frac(builder: &mut Builder, call: &Call) -> Eval<Array> {
    builder.matrix_fraction(call.name, &call.operands[0], &call.operands[1])
}

pub fn tr_inv(builder: &mut Builder, call: &Call) -> Eval<Array> {
    builder.trace_of_inverse(call.name, &call.operands[0])
}
