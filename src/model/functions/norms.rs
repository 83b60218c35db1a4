//! Norms, between bars and by name.

use super::Call;
use crate::atoms::{self, Exact, Reduction};
use crate::graph::Term;
use crate::model::Shape;
use crate::model::builder::Builder;
use crate::model::expressions::stop::Eval;
use crate::model::expressions::value::{Array, Operand, Value};
use crate::syntax::ast::{Expr, Fold, NormKind};

pub fn norm(builder: &mut Builder, call: &Call) -> Eval<Array> {
    let p = call.operands.get(1).map_or(Ok(2.0), |(p, span)| builder.number(p, *span, "the order of a norm"))?;
    if p < 1.0 {
        let message = format!("the order of a norm must be at least 1, not {p}");
        return builder.refuse(builder.graph.span, message, "below 1 it is not a norm, and not convex");
    }
    match call.direction {
        None => builder.vector_norm(&call.operands[0], p),
        Some(_) => builder.by_groups(call, |builder, groups, width| Ok(builder.norms_of_groups(groups, width, p))),
    }
}

impl Builder<'_> {
    pub fn bars(&mut self, inner: &Expr, kind: NormKind) -> Eval<Value> {
        let value = self.evaluate(inner)?;
        if value.is_open() {
            return Ok(self.sizes.used_as_array(&value));
        }
        let operand = (self.array(value, inner.span)?, inner.span);
        let norm = match kind {
            NormKind::Plain | NormKind::Frobenius => self.norm(&operand.0, 2.0),
            NormKind::Two => self.vector_norm(&operand, 2.0),
            NormKind::One => self.vector_norm(&operand, 1.0),
            NormKind::Infinity => self.vector_norm(&operand, f64::INFINITY),
        };
        norm.map(Value::Array)
    }

    fn vector_norm(&mut self, (array, span): &Operand, p: f64) -> Eval<Array> {
        let name = self.text(*span);
        if !array.shape.is_line() {
            let induced = match p {
                1.0 => format!("max(sum(abs({name}), 1))"),
                f64::INFINITY => format!("max(sum(abs({name}), 2))"),
                _ => format!("sigma_max({name})"),
            };
            let entries = if p == 2.0 { format!("||{name}||_F") } else { format!("norm(vec({name}), {p})") };
            let message =
                format!("`{name}` is {}, so this could be the induced norm or the norm of its entries", array.shape);
            return self.refuse(
                self.graph.span,
                message,
                format!("write `{entries}` for the norm of `vec({name})`, or `{induced}` for the induced norm"),
            );
        }
        self.norm(array, p)
    }

    /// The `p`-norm of all the entries.
    pub fn norm(&mut self, array: &Array, p: f64) -> Eval<Array> {
        let (entries, len) = (self.flat(array, array.level)?, array.shape.len());
        Ok(if len == 0 {
            Array::number(0.0)
        } else {
            Array::new(Shape::Scalar, array.level, self.norms_of_groups(&entries, len, p))
        })
    }

    fn norms_of_groups(&mut self, groups: &Term, width: usize, p: f64) -> Term {
        match p {
            1.0 | f64::INFINITY => {
                let sizes = self.graph.map(&atoms::ABS, groups);
                self.fold_along(if p == 1.0 { Fold::Sum } else { Fold::Max }, &sizes, width, 1)
            }
            2.0 => self.graph.reduce(Reduction::Norm2, groups, width),
            _ => self.graph.reduce(Reduction::NormP(Exact(p)), groups, width),
        }
    }
}
