//! `inv` of a matrix of variables, which has a value only within `trace(inv(M))` and `c'inv(M) c`.

use super::algebra;
use crate::diagnostic::Span;
use crate::model::Shape;
use crate::model::builder::Builder;
use crate::model::expressions::stop::Eval;
use crate::model::expressions::value::{Array, Inverse, Operand, Value};
use crate::syntax::ast::Expr;

pub fn inv(builder: &mut Builder, values: Vec<Value>, arguments: &[Expr]) -> Eval<Value> {
    let matrix = builder.operands(values, arguments)?.remove(0);
    match builder.square_order("inv", &matrix)? {
        _ if matrix.0.is_constant() => algebra::inverse(builder, "inv", &matrix).map(Value::Array),
        1 => builder.divide(&(Array::number(1.0), matrix.1), &matrix).map(Value::Array),
        _ => Ok(Value::Inverse(Box::new(Inverse { matrix, left: None, right: None }))),
    }
}

pub fn trace(builder: &mut Builder, mut values: Vec<Value>, arguments: &[Expr]) -> Eval<Value> {
    let span = arguments[0].span;
    let trace = match values.remove(0) {
        Value::Inverse(inverse) if inverse.left.is_none() && inverse.right.is_none() => {
            builder.trace_of_inverse("inv", &inverse.matrix)
        }
        Value::Inverse(inverse) => match (&inverse.left, &inverse.right) {
            (Some(weights), None) | (None, Some(weights)) if weights.0.is_constant() => {
                let root = algebra::square_root(builder, "inv", weights)?;
                builder.matrix_fraction("inv", &(root, weights.1), &inverse.matrix)
            }
            _ => builder.close_inverse(&inverse, span),
        },
        value => builder.array_in_place(value, span).and_then(|array| builder.trace(&(array, span))),
    };
    trace.map(Value::Array)
}

impl Builder<'_> {
    pub(super) fn trace(&mut self, matrix: &Operand) -> Eval<Array> {
        let order = self.square_order("trace", matrix)?;
        if order == 0 {
            return self.refuse_empty("trace", matrix.1);
        }
        let diagonal = self.diagonal_of(&matrix.0)?;
        Ok(Array::new(Shape::Scalar, matrix.0.level, self.graph.sum_along(&diagonal, order, 1)))
    }

    /// The matrix product of two values, one of which is an inverse.
    pub fn times_inverse(&mut self, left: (Value, Span), right: (Value, Span)) -> Eval<Value> {
        let span = self.graph.span;
        let inverse = match (left.0, right.0) {
            (Value::Array(array), Value::Inverse(own)) if own.left.is_none() => {
                Some(Inverse { left: Some((array, left.1)), ..*own })
            }
            (Value::Inverse(own), Value::Array(array)) if own.right.is_none() => {
                Some(Inverse { right: Some((array, right.1)), ..*own })
            }
            _ => None,
        };
        match inverse {
            Some(inverse @ Inverse { left: Some(_), right: Some((Array { shape: Shape::Vector(_), .. }, _)), .. }) => {
                self.close_inverse(&inverse, span).map(Value::Array)
            }
            Some(inverse) => Ok(Value::Inverse(Box::new(inverse))),
            None => self.refuse_inverse(span),
        }
    }

    /// `<c, inv(M) c>`.
    pub fn inner_with_inverse(&mut self, inverse: &Inverse, (other, span): Operand) -> Eval<Array> {
        let left = inverse.left.is_none().then_some((self.transpose(&other)?, span));
        self.close_inverse(&Inverse { left, ..inverse.clone() }, self.graph.span)
    }

    /// The trace of the product, whose one side must be the transpose of the other.
    fn close_inverse(&mut self, inverse: &Inverse, span: Span) -> Eval<Array> {
        let (Some(left), Some(right)) = (&inverse.left, &inverse.right) else { return self.refuse_inverse(span) };
        let (upright, level) = (self.transpose(&left.0)?, left.0.level.max(right.0.level));
        let [one, other] = [self.flat(&upright, level)?, self.flat(&right.0, level)?];
        let is_same = upright.shape.sides() == right.0.shape.sides()
            && (one == other || {
                let difference = self.graph.subtract(&one, &other);
                self.sample(&difference).iter().all(|&entry| entry == 0.0)
            });
        if is_same { self.matrix_fraction("inv", right, &inverse.matrix) } else { self.refuse_inverse(span) }
    }

    pub fn refuse_inverse<T>(&mut self, span: Span) -> Eval<T> {
        let message = "the inverse of a matrix of variables stands only in `trace(inv(M))`, `trace(P inv(M))`, `c'inv(M) c` and `trace(C'inv(M) C)`";
        self.refuse(span, message, "for `inv(M) <= T` in the semidefinite order, write `[M, eye(n); eye(n), T] in psd`")
    }
}
