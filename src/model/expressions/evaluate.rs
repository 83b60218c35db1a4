//! Expressions to values, within the limits on expansion.

use super::stop::{Eval, Stop};
use super::value::{Array, Data, Value};
use crate::data;
use crate::diagnostic::Span;
use crate::graph::Term;
use crate::limits;
use crate::linalg::Matrix;
use crate::linalg::random::Random;
use crate::linalg::vector::largest;
use crate::model::Shape;
use crate::model::builder::Builder;
use crate::syntax::ast::{Definition, Expr, ExprKind};
use std::mem::{replace, take};

impl Builder<'_> {
    pub fn evaluate(&mut self, expr: &Expr) -> Eval<Value> {
        if self.spent.exhausted {
            return Err(Stop::Failed);
        }
        if self.spent.depth == limits::EXPANSION_DEPTH {
            return self.exhausted(expr.span, &format!("nests more than {} operations deep", limits::EXPANSION_DEPTH));
        }
        let outer = replace(&mut self.graph.span, expr.span);
        self.spent.depth += 1;
        let value = self.by_kind(expr);
        self.spent.depth -= 1;
        self.graph.span = outer;
        self.account(value?, expr)
    }

    fn by_kind(&mut self, expr: &Expr) -> Eval<Value> {
        let span = expr.span;
        match &expr.kind {
            ExprKind::Number(value) => Ok(Array::number(*value).into()),
            ExprKind::Declared(index) => self.declaration(*index),
            ExprKind::Variable(index) => self.variable(*index),
            ExprKind::Local(index) => self.local(*index),
            ExprKind::End => Ok(self.scope.end.map_or(Value::opaque(), |end| Array::number(end as f64).into())),
            ExprKind::All => self.refuse(span, "`:` stands only for a whole index", "write a range such as `1:n`"),
            ExprKind::Range { first, step, last } => self.range(first, step.as_deref(), last, span),
            ExprKind::Transpose(inner) => self.transpose_expr(inner, span),
            ExprKind::Index(array, indices) => self.index(array, indices, span),
            ExprKind::Call(function, arguments) => self.call(*function, arguments),
            ExprKind::Builtin(name, arguments) => self.builtin(&name.text, arguments, span),
            ExprKind::Fold { function, body, clauses } => self.family(expr, body, clauses, Some(*function)),
            ExprKind::Optimum(index) => self.optimum(*index, expr),
            ExprKind::Dim(_) => Err(Stop::Failed),
            ExprKind::Condition(_) => {
                let help =
                    "a comparison stands after the `if` of a `for` clause, or as a whole index, as in `w[sector == 1]`";
                self.refuse(span, "a comparison is not a number", help)
            }
            ExprKind::Comprehension { body, clauses } => self.family(expr, body, clauses, None),
            ExprKind::Power { base, exponent, elementwise } => self.power(base, exponent, *elementwise),
            ExprKind::Negate(inner) => self.sum(&[(-1.0, inner)]),
            ExprKind::Product(first, rest) => self.product(first, rest),
            ExprKind::Sum(terms) => self.sum(&terms.iter().map(|(sign, term)| (*sign, term)).collect::<Vec<_>>()),
            ExprKind::Inner(a, b) => self.inner(a, b),
            ExprKind::Norm(inner, kind) => self.bars(inner, *kind),
            ExprKind::Literal(rows) => self.literal(rows, span),
        }
    }

    /// Counts a result against the limits, and stops a NaN where it is made.
    fn account(&mut self, value: Value, expr: &Expr) -> Eval<Value> {
        let named = matches!(expr.kind, ExprKind::Declared(_) | ExprKind::Variable(_) | ExprKind::Local(_));
        let made = match &value {
            Value::Array(Array { data: Data::Flat(term), .. }) if !named => Some(term),
            _ => None,
        };
        if made.and_then(Term::constant).is_some_and(|values| largest(values).is_nan()) {
            let message = format!("`{}` is not a number (NaN)", self.text(expr.span));
            return self.refuse(
                expr.span,
                message,
                "look for a logarithm or a root of a negative number, `0/0` or `inf - inf`",
            );
        }
        if let Some(expressions) = self.expressions.as_mut().filter(|_| !value.is_open()) {
            let node = match &value {
                Value::Array(Array { data: Data::Flat(term) | Data::Diagonal(term), .. }) => term.node(),
                _ => None,
            };
            expressions.entry(expr.span).or_insert_with(|| (value.describe(), node));
        }
        self.count_work(made, expr.span)?;
        Ok(value)
    }

    /// Evaluates each, so that their errors are reported together.
    pub fn each<'e>(&mut self, exprs: impl IntoIterator<Item = &'e Expr>) -> Eval<Vec<Value>> {
        let (mut values, mut failed) = (Vec::new(), false);
        for expr in exprs {
            match self.evaluate(expr) {
                Ok(value) => values.push(value),
                Err(Stop::Failed) => failed = true,
                Err(Stop::Ragged) => return Err(Stop::Ragged),
            }
        }
        if failed { Err(Stop::Failed) } else { Ok(values) }
    }

    pub fn both(&mut self, a: &Expr, b: &Expr) -> Eval<[Value; 2]> {
        self.each([a, b])?.try_into().map_err(|_| Stop::Failed)
    }

    /// Evaluates something that does not depend on the loops and the random numbers of the place that uses it.
    pub fn apart<T>(&mut self, name: &str, evaluate: impl FnOnce(&mut Self) -> T) -> T {
        let random = replace(&mut self.scope.random, Random::named(self.scope.seed, name));
        let outer =
            (take(&mut self.scope.batches), take(&mut self.scope.shared), take(&mut self.spent.expanding), random);
        let value = evaluate(self);
        (self.scope.batches, self.scope.shared, self.spent.expanding, self.scope.random) = outer;
        value
    }

    pub fn declaration(&mut self, index: usize) -> Eval<Value> {
        if let Some(value) = &self.scope.declared[index] {
            return value.clone();
        }
        let declaration = &self.program.declarations[index];
        let value = self.apart(&declaration.name.text, |builder| match &declaration.definition {
            Definition::Let(expr) => builder.evaluate(expr),
            Definition::Param(expr) if builder.data[index].is_none() => match builder.evaluate(expr)? {
                value if value.is_constant() || value.is_open() || builder.opened.is_some() => Ok(value),
                _ => builder.refuse(
                    expr.span,
                    "a `param` must be constant, but this depends on a variable",
                    "name it with `let`",
                ),
            },
            _ => builder.data[index].as_ref().map(Value::from).ok_or(Stop::Failed),
        });
        self.scope.declared[index] = Some(value.clone());
        value
    }

    fn call(&mut self, function: usize, arguments: &[Expr]) -> Eval<Value> {
        let Definition::Function { parameters, body } = &self.program.declarations[function].definition else {
            return Err(Stop::Failed);
        };
        let values = self.each(arguments)?;
        let hidden: Vec<_> =
            parameters.iter().zip(values).map(|(&local, value)| self.scope.locals[local].replace(value)).collect();
        self.spent.expanding += 1;
        let result = self.evaluate(body);
        self.spent.expanding -= 1;
        parameters.iter().zip(hidden).for_each(|(&local, value)| self.scope.locals[local] = value);
        result
    }

    /// The array of a value that is not open, with its entries at hand.
    pub fn array(&mut self, value: Value, span: Span) -> Eval<Array> {
        let array = self.array_in_place(value, span)?;
        if array.is_spread() { self.gather(&array, span) } else { Ok(array) }
    }

    /// The same for an operation that can take a matrix which is spread over the ranks.
    pub fn array_in_place(&mut self, value: Value, span: Span) -> Eval<Array> {
        match value {
            Value::Array(array) => Ok(array),
            Value::Inverse(_) => self.refuse_inverse(span),
            other => {
                let name = self.text(span);
                self.refuse(
                    span,
                    format!("`{name}` is {}, and one array is needed here", other.describe()),
                    format!("pick one, as in `{name}[1]`"),
                )
            }
        }
    }

    /// A constant array in flat form, or nothing while it depends on an open size.
    pub fn constant(&mut self, expr: &Expr, role: &str) -> Eval<Option<Array>> {
        let value = self.evaluate(expr)?;
        if value.is_open() {
            return Ok(None);
        }
        let array = self.array(value, expr.span)?;
        self.as_constant(&array, expr.span, role).map(Some)
    }

    pub fn as_constant(&mut self, array: &Array, span: Span, role: &str) -> Eval<Array> {
        if !array.is_constant() {
            let message = format!("{role} must be constant, but `{}` depends on a variable", self.text(span));
            return self.refuse(
                span,
                message,
                "use numbers, `param`s and data here; relations between variables go under `subject to`",
            );
        }
        Ok(Array::new(array.shape, array.level, self.flat(array, array.level)?))
    }

    /// One constant number, the same in every pass of the open loops.
    pub fn number(&mut self, array: &Array, span: Span, role: &str) -> Eval<f64> {
        let constant = self.as_constant(array, span, role)?;
        if array.shape.len() != 1 {
            return self.refuse(
                span,
                format!("{role} must be a scalar, but `{}` is {}", self.text(span), array.shape),
                "give one number",
            );
        }
        let values = constant.numbers().unwrap_or_default();
        if values.iter().all(|value| *value == values[0]) { Ok(values[0]) } else { Err(Stop::Ragged) }
    }

    /// A length: a whole number from 1 up to the limit.
    pub fn size(&mut self, array: &Array, span: Span) -> Eval<usize> {
        let size = self.number(array, span, "a size")?;
        if size < 1.0 || size.fract() != 0.0 {
            return self.refuse(
                span,
                format!("a size must be a whole number of at least 1, not {size}"),
                "check the expression",
            );
        }
        self.room_for(size)?;
        Ok(size as usize)
    }

    /// Infinity may bound a variable, and may not be added to one or multiply one.
    pub fn finite(&mut self, array: &Array, span: Span) -> Eval<()> {
        let finite = match &array.data {
            Data::Matrices { items, .. } => items.iter().all(|item| self.is_finite(item)),
            Data::Rows(matrix) => matrix.is_finite(),
            _ => array.numbers().is_none_or(|values| largest(values).is_finite()),
        };
        if finite {
            return Ok(());
        }
        let message = format!("`{}` is infinite, which only a bound may be", self.text(span));
        self.refuse(
            span,
            message,
            "look for a division by zero or an overflow; write an infinite bound alone on its side of `<=`",
        )
    }

    fn is_finite(&mut self, matrix: &Matrix) -> bool {
        let is_known = self.finite_matrices.iter().any(|known| known.contains_key(&matrix.identity()));
        let is_finite = is_known || matrix.is_finite();
        // Only a named matrix is met again, and any other would be kept alive for nothing.
        let is_it =
            |data: &data::Array| matches!(data, data::Array::Matrix(own) if own.identity() == matrix.identity());
        if is_finite && self.data.iter().flatten().any(is_it) {
            self.finite_matrices[1].insert(matrix.identity(), matrix.clone());
        }
        is_finite
    }

    fn range(&mut self, first: &Expr, step: Option<&Expr>, last: &Expr, span: Span) -> Eval<Value> {
        let Some((level, runs)) = self.runs(first, step, last, span)? else { return Ok(Value::opaque()) };
        if runs.counts.iter().any(|&count| count != runs.counts[0]) {
            return Err(Stop::Ragged);
        }
        Ok(Array::new(Shape::Vector(runs.counts[0]), level, runs.values.into()).into())
    }
}
