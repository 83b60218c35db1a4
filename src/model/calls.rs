//! Calls of the built-in functions that compute something.

use super::Shape;
use super::arithmetic::Operand;
use super::builder::{Builder, Eval, Stop};
use super::builtins::{Group, catalogue};
use super::sizes::Open;
use super::value::{Array, Value};
use crate::atoms::{self, Atom, Exact, FUNCTIONS, Pair, Reduction};
use crate::diagnostic::Span;
use crate::graph::Term;
use crate::syntax::ast::{Expr, NormKind};

impl Builder<'_> {
    pub fn builtin(&mut self, name: &str, arguments: &[Expr], span: Span) -> Eval<Value> {
        let entry = catalogue().iter().find(|entry| entry.name == name).ok_or(Stop::Failed)?;
        if !entry.takes(arguments.len()) {
            let message = format!(
                "`{name}` does not take {} argument{}",
                arguments.len(),
                if arguments.len() == 1 { "" } else { "s" }
            );
            return self.refuse(span, message, format!("write `{}`: {}", entry.forms.join("` or `"), entry.doc));
        }
        let values = self.each(arguments)?;
        let function = FUNCTIONS.iter().find(|function| function.name == name);
        let elementwise =
            function.is_some() || name == "rel_entr" || (matches!(name, "max" | "min") && values.len() > 1);
        if elementwise && let Some(open) = self.open_elementwise(&values) {
            return Ok(open);
        }
        if values.iter().any(Value::is_open) {
            return Ok(if entry.group == Group::Constant { Open::opaque() } else { self.open_call(name, &values) });
        }
        if let ("len", Value::List(items)) = (name, &values[0]) {
            return Ok(Array::number(items.len() as f64).into());
        }
        let operands = self.operands(values, arguments)?;
        let array = match (function, entry.group) {
            (Some(function), _) if operands.len() == 1 => self.map(*function, &operands[0].0),
            _ if operands[0].0.shape.len() == 0 && !matches!(name, "len" | "rows" | "cols") => match name {
                "sum" | "norm" => Ok(Array::number(0.0)),
                _ => self.refuse(
                    operands[0].1,
                    format!("`{name}` needs at least one entry, but this is empty"),
                    "check the ends of its range",
                ),
            },
            (Some(function), _) => self.with_parameter(function, &operands),
            _ if name == "rel_entr" => self.relative_entropy(&operands),
            _ if elementwise => self.extremum(if name == "max" { 1.0 } else { -1.0 }, &operands),
            (_, Group::Structure) => self.structure(name, &operands),
            (_, Group::Constant) => self.make(name, &operands),
            _ => self.reducing(name, &operands),
        };
        array.map(Value::Array)
    }

    fn with_parameter(&mut self, function: &'static atoms::Function, operands: &[Operand]) -> Eval<Array> {
        let role = format!("the second argument of `{}`", function.name);
        self.as_constant(&operands[1].0, operands[1].1, &role)?;
        let aligned = self.align(operands)?;
        let parameters = aligned.terms[1].constant().ok_or(Stop::Failed)?;
        if let Some(bad) = parameters.iter().find(|value| **value <= 0.0 || value.is_infinite()) {
            return self.refuse(
                operands[1].1,
                format!("{role} must be positive and finite, not {bad}"),
                "check the expression",
            );
        }
        let apply =
            |builder: &mut Self, part: &Term, parameter: f64| builder.graph.map(Atom::new(function, parameter), part);
        Ok(aligned.holding(self.by_parameter(&aligned.terms[0], parameters, apply)))
    }

    /// `sum`, `mean`, `max`, `min` or `logsumexp` along the middle axis of an any by `along` by `inner` array.
    pub fn fold_along(&mut self, name: &str, entries: &Term, along: usize, inner: usize) -> Term {
        if matches!(name, "sum" | "mean") {
            let sum = self.graph.sum_along(entries, along, inner);
            return self.graph.scale(if name == "mean" { 1.0 / along as f64 } else { 1.0 }, &sum);
        }
        let sign = if name == "min" { -1.0 } else { 1.0 };
        let grouped = self.graph.transpose(entries, along, inner);
        let signed = self.graph.scale(sign, &grouped);
        let reduced = match name {
            "logsumexp" => self.graph.reduce(Reduction::LogSumExp, &signed, along),
            _ => self.largest_of_groups(&signed, along),
        };
        self.graph.scale(sign, &reduced)
    }

    /// Whether a `dim` argument says to go down the columns.
    pub fn goes_down(&mut self, (array, span): &Operand) -> Eval<bool> {
        match self.number(array, *span, "`dim`")? {
            dim if dim == 1.0 || dim == 2.0 => Ok(dim == 1.0),
            dim => self.refuse(
                *span,
                format!("`dim` must be 1 or 2, not {dim}"),
                "1 goes down the columns, and 2 along the rows",
            ),
        }
    }

    pub fn square_order(&mut self, name: &str, (array, span): &Operand) -> Eval<usize> {
        match array.shape.sides() {
            (rows, cols) if rows == cols => Ok(rows),
            _ => self.refuse(
                *span,
                format!("`{name}` needs a square matrix, but `{}` is {}", self.text(*span), array.shape),
                "check the sizes",
            ),
        }
    }

    fn reducing(&mut self, name: &str, operands: &[Operand]) -> Eval<Array> {
        let (array, span) = &operands[0];
        let (len, (rows, cols)) = (array.shape.len(), array.shape.sides());
        match name {
            "norm" => {
                let p = operands.get(1).map_or(Ok(2.0), |(p, span)| self.number(p, *span, "the order of a norm"))?;
                return self.vector_norm(&operands[0], p);
            }
            "trace" => {
                let (order, diagonal) = (self.square_order(name, &operands[0])?, self.diagonal_of(array)?);
                return Ok(Array::new(Shape::Scalar, array.level, self.graph.sum_along(&diagonal, order, 1)));
            }
            "quad_over_lin" => return self.squares_over(operands),
            _ => (),
        }
        let down = operands.get(1).filter(|_| name != "sum_largest").map(|dim| self.goes_down(dim)).transpose()?;
        let (shape, along, inner) = match down {
            None => (Shape::Scalar, len, 1),
            Some(true) => {
                (if matches!(array.shape, Shape::Vector(_)) { Shape::Scalar } else { Shape::Vector(cols) }, rows, cols)
            }
            Some(false) => (Shape::Vector(rows), cols, 1),
        };
        if let (Some(sparse), "sum" | "mean") = (array.as_sparse(), name) {
            let mut sums = vec![0.0; shape.len()];
            let weight = if name == "mean" { 1.0 / along as f64 } else { 1.0 };
            sparse
                .triplets()
                .for_each(|(i, j, value)| sums[down.map_or(0, |down| if down { j } else { i })] += weight * value);
            return Ok(Array::new(shape, 0, sums.into()));
        }
        let entries = self.flat(array, array.level)?;
        let reduction = match name {
            "geo_mean" => Reduction::GeoMean,
            "norm_nuc" | "log_det" | "lambda_max"
                if 3.0 * len as f64 * rows.min(len / rows) as f64 > crate::limits::PRODUCT_WORK =>
            {
                return self.too_much_work();
            }
            "norm_nuc" => Reduction::NormNuclear { rows },
            "log_det" | "lambda_max" => {
                let order = self.square_order(name, &operands[0])?;
                self.require_symmetric(&entries, order, *span)?;
                if name == "log_det" { Reduction::LogDet } else { Reduction::LambdaMax }
            }
            "sum_largest" => match self.number(&operands[1].0, operands[1].1, "the count of `sum_largest`")? {
                count if count == len as f64 => {
                    return Ok(Array::new(shape, array.level, self.graph.sum_along(&entries, len, 1)));
                }
                count if count > 0.0 && count < len as f64 => Reduction::SumLargest(Exact(count)),
                count => {
                    return self.refuse(
                        operands[1].1,
                        format!("there are no {count} largest among {len} entries"),
                        format!("give a count from 1 to {len}"),
                    );
                }
            },
            _ => return Ok(Array::new(shape, array.level, self.fold_along(name, &entries, along, inner))),
        };
        Ok(Array::new(shape, array.level, self.graph.reduce(reduction, &entries, len)))
    }

    fn squares_over(&mut self, operands: &[Operand]) -> Eval<Array> {
        let (divisor, span) = &operands[1];
        if divisor.shape.len() != 1 || divisor.numbers().is_some_and(|values| values.iter().any(|&value| value <= 0.0))
        {
            return self.refuse(
                *span,
                "the second argument of `quad_over_lin` must be a positive scalar",
                "for a divisor per entry, write `sum(e.^2 ./ t)`",
            );
        }
        let divisor = Array { shape: Shape::Scalar, ..self.dense(divisor)? };
        let aligned = self.align_finite(&[operands[0].clone(), (divisor, *span)])?;
        let parts = self.graph.pair(Pair::PowerOver(Exact(2.0)), &aligned.terms[0], &aligned.terms[1]);
        Ok(Array::new(Shape::Scalar, aligned.level, self.graph.sum_along(&parts, aligned.shape.len(), 1)))
    }

    pub fn bars(&mut self, inner: &Expr, kind: NormKind) -> Eval<Value> {
        let value = self.evaluate(inner)?;
        if value.is_open() {
            return Ok(self.used_as_array(&value));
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
        if p < 1.0 {
            return self.refuse(
                self.graph.span,
                format!("the order of a norm must be at least 1, not {p}"),
                "below 1 it is not a norm, and not convex",
            );
        }
        if !array.shape.is_line() {
            let induced = match p {
                1.0 => format!("max(sum(abs({name}), 1))"),
                f64::INFINITY => format!("max(sum(abs({name}), 2))"),
                _ => format!(
                    "lambda_max([zeros({0}, {0}), {name}; ({name})', zeros({1}, {1})])",
                    array.shape.sides().0,
                    array.shape.sides().1
                ),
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
        let norm = match p {
            _ if len == 0 => return Ok(Array::number(0.0)),
            1.0 | f64::INFINITY => {
                let sizes = self.graph.map(&atoms::ABS, &entries);
                self.fold_along(if p == 1.0 { "sum" } else { "max" }, &sizes, len, 1)
            }
            _ => self.graph.reduce(if p == 2.0 { Reduction::Norm2 } else { Reduction::NormP(Exact(p)) }, &entries, len),
        };
        Ok(Array::new(Shape::Scalar, array.level, norm))
    }
}
