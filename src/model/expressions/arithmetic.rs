//! Elementwise operations: sums, products, quotients and powers.

use super::stop::{Eval, Stop};
use super::value::{Array, Operand, Value};
use crate::atoms;
use crate::atoms::Atom;
use crate::diagnostic::Diagnostic;
use crate::graph::Term;
use crate::linalg::Csr;
use crate::model::Shape;
use crate::model::builder::Builder;
use crate::syntax::ast::Expr;

/// Operands brought to one shape and level.
pub struct Aligned {
    pub shape: Shape,
    pub level: usize,
    pub terms: Vec<Term>,
}

impl Aligned {
    pub fn holding(&self, term: Term) -> Array {
        Array::new(self.shape, self.level, term)
    }
}

impl Builder<'_> {
    pub fn operands<'e>(
        &mut self,
        values: Vec<Value>,
        exprs: impl IntoIterator<Item = &'e Expr>,
    ) -> Eval<Vec<Operand>> {
        let mut operands = self.operands_in_place(values, exprs)?;
        self.gather_operands(&mut operands).map(|()| operands)
    }

    /// See [`array_in_place`](Self::array_in_place).
    pub fn operands_in_place<'e>(
        &mut self,
        values: Vec<Value>,
        exprs: impl IntoIterator<Item = &'e Expr>,
    ) -> Eval<Vec<Operand>> {
        values
            .into_iter()
            .zip(exprs)
            .map(|(value, expr)| Ok((self.array_in_place(value, expr.span)?, expr.span)))
            .collect()
    }

    pub fn mismatch<T>(&mut self, a: &Operand, b: &Operand, message: &str, help: &str) -> Eval<T> {
        let message =
            format!("{message}: `{}` is {}, and `{}` is {}", self.text(a.1), a.0.shape, self.text(b.1), b.0.shape);
        let span = if a.1.source == b.1.source && a.1.start <= b.1.start { a.1.to(b.1) } else { b.1 };
        self.fail(
            Diagnostic::error(span, message)
                .label(a.1, a.0.shape.to_string())
                .label(b.1, b.0.shape.to_string())
                .help(help),
        )
    }

    /// How to repeat a vector so that it fits a matrix, if it has the length of a row or a column.
    fn spreading(&self, (matrix, of_matrix): &Operand, (line, of_line): &Operand) -> Option<String> {
        (line.shape.is_line() && !matrix.shape.is_line()).then_some(())?;
        let ((rows, cols), len) = (matrix.shape.sides(), line.shape.len());
        let (matrix, text) = (self.text(*of_matrix), self.text(*of_line));
        let name = if text.contains(' ') { format!("({text})") } else { text };
        let transposed = name.strip_suffix('\'').map_or(format!("{name}'"), str::to_string);
        let (as_row, as_column) = if line.shape.sides().0 == 1 { (&name, &transposed) } else { (&transposed, &name) };
        let ways = [
            (len == cols).then(|| format!("`ones({rows}) {as_row}` to have it in each row of `{matrix}`")),
            (len == rows).then(|| format!("`{as_column} ones({cols})'` to have it in each column of `{matrix}`")),
        ];
        let ways: Vec<String> = ways.into_iter().flatten().collect();
        (!ways.is_empty()).then(|| format!("write {}", ways.join(", or ")))
    }

    fn common_shape(&mut self, operands: &[Operand]) -> Eval<Shape> {
        let mut widest = &operands[0];
        let mut shape = widest.0.shape;
        for operand in &operands[1..] {
            let Some(paired) = shape.paired(operand.0.shape) else {
                if let Some(help) = self.spreading(widest, operand).or_else(|| self.spreading(operand, widest)) {
                    return self.mismatch(widest, operand, "a vector is not repeated to fit a matrix", &help);
                }
                let help = match shape.transposed().sides() == operand.0.shape.sides() {
                    true => "transpose one side with `'`",
                    false => "the shapes must agree, or one side must be a scalar; nothing else is repeated to fit",
                };
                return self.mismatch(widest, operand, "the shapes do not agree", help);
            };
            widest = if shape == Shape::Scalar { operand } else { widest };
            shape = paired;
        }
        Ok(shape)
    }

    pub fn align(&mut self, operands: &[Operand]) -> Eval<Aligned> {
        let shape = self.common_shape(operands)?;
        let level = operands.iter().map(|(array, _)| array.level).max().unwrap_or(0);
        if shape.len() == 0 {
            return Ok(Aligned { shape, level, terms: vec![Vec::new().into(); operands.len()] });
        }
        if level > 0 || operands.iter().any(|(array, _)| array.shape != shape) {
            self.room_for(self.scope.passes(level) as f64 * shape.len() as f64)?;
        }
        let mut terms = Vec::new();
        for (array, _) in operands {
            let own = self.flat(array, level)?;
            terms.push(self.graph.repeat(&own, shape.len() / array.shape.len(), 1));
        }
        Ok(Aligned { shape, level, terms })
    }

    /// As [`align`](Self::align), for arithmetic in which a variable must not meet infinity.
    pub fn align_finite(&mut self, operands: &[Operand]) -> Eval<Aligned> {
        if operands.iter().any(|(array, _)| !array.is_constant()) {
            operands.iter().try_for_each(|(array, span)| self.finite(array, *span))?;
        }
        self.align(operands)
    }

    pub fn sum(&mut self, terms: &[(f64, &Expr)]) -> Eval<Value> {
        let values = self.each(terms.iter().map(|term| term.1))?;
        if let Some(open) = self.open_elementwise(&values) {
            return Ok(open);
        }
        if let ([Value::Array(array)], [(sign, _)]) = (&values[..], terms)
            && array.is_spread()
        {
            return Ok(array.times(*sign).into());
        }
        let operands = self.operands(values, terms.iter().map(|term| term.1))?;
        let signs = terms.iter().map(|term| term.0);
        if let Some(sparse) = operands.iter().map(|(array, _)| array.as_sparse()).collect::<Option<Vec<_>>>() {
            self.common_shape(&operands)?;
            return Ok(Array::matrix(Csr::combine(&signs.zip(sparse).collect::<Vec<_>>())).into());
        }
        let aligned = self.align_finite(&operands)?;
        if self.graph.span == self.program.objective.span {
            self.draft.terms =
                terms.iter().zip(&aligned.terms).map(|((sign, expr), term)| (*sign, expr.span, term.clone())).collect();
        }
        let sum = self.graph.sum(&signs.zip(aligned.terms.iter().cloned()).collect::<Vec<_>>());
        Ok(aligned.holding(sum).into())
    }

    /// `a .* b`, which is also scaling.
    pub fn multiply(&mut self, a: &Operand, b: &Operand) -> Eval<Array> {
        for (own, other) in [(&a.0, &b.0), (&b.0, &a.0)] {
            let factor =
                other.numbers().filter(|_| other.shape == Shape::Scalar && other.level == 0).map(|values| values[0]);
            if let Some(factor) = factor.filter(|factor| factor.is_finite() && own.keeps_storage()) {
                return Ok(own.times(factor));
            }
        }
        let mut operands = [a.clone(), b.clone()];
        self.gather_operands(&mut operands)?;
        let [(a, _), (b, _)] = &operands;
        for (own, other) in [(a, b), (b, a)] {
            if let (Some(sparse), Some((mask, transposed))) = (own.as_sparse(), other.as_matrix())
                && other.shape == own.shape
            {
                let entry = |(i, j, value): (usize, usize, f64)| {
                    value * if transposed { mask.get(j, i) } else { mask.get(i, j) }
                };
                return Ok(Array::matrix(Csr { values: sparse.triplets().map(entry).collect(), ..sparse.clone() }));
            }
        }
        let aligned = self.align_finite(&operands)?;
        let product = self.graph.multiply(&aligned.terms[0], &aligned.terms[1]);
        Ok(aligned.holding(product))
    }

    /// `a ./ b`.
    pub fn divide(&mut self, a: &Operand, b: &Operand) -> Eval<Array> {
        if a.0.numbers().is_some() && b.0.is_constant() {
            // A true division keeps `6 / 3` whole, which a product with `1 / 3` need not.
            return self.on_constants(a, b, |a, b| a / b);
        }
        let divisor = self.flat(&b.0, b.0.level)?;
        if divisor.constant().is_some_and(|values| values.contains(&0.0)) {
            return self.refuse(
                b.1,
                format!("this divides by `{}`, which is zero", self.text(b.1)),
                "check the divisor",
            );
        }
        let inverse = self.graph.map(&atoms::RECIPROCAL, &divisor);
        self.multiply(a, &(Array::new(b.0.shape, b.0.level, inverse), b.1))
    }

    fn on_constants(&mut self, a: &Operand, b: &Operand, f: impl Fn(f64, f64) -> f64) -> Eval<Array> {
        let aligned = self.align(&[a.clone(), b.clone()])?;
        let (Some(a), Some(b)) = (aligned.terms[0].constant(), aligned.terms[1].constant()) else {
            return Err(Stop::Failed);
        };
        Ok(aligned.holding(a.iter().zip(b.iter()).map(|(&a, &b)| f(a, b)).collect::<Vec<_>>().into()))
    }

    pub fn power(&mut self, base: &Expr, exponent: &Expr, elementwise: bool) -> Eval<Value> {
        let values = self.both(base, exponent)?;
        if let Some(open) = self.open_elementwise(&values) {
            return Ok(open);
        }
        let operands = self.operands(values.into(), [base, exponent])?;
        if let Some((array, span)) = operands.iter().find(|(array, _)| !elementwise && array.shape.len() != 1) {
            let (base, exponent) = (self.text(base.span), self.text(exponent.span));
            let message = format!("`^` wants scalars, but `{}` is {}", self.text(*span), array.shape);
            return self.refuse(
                self.graph.span,
                message,
                format!("write `{base}.^{exponent}` to take the power of each entry"),
            );
        }
        if operands.iter().all(|(array, _)| array.is_constant()) {
            return self.on_constants(&operands[0], &operands[1], libm::pow).map(Value::Array);
        }
        let aligned = self.align_finite(&operands)?;
        let power = match &aligned.terms[..] {
            [base, Term::Constant(exponents)] => {
                self.by_parameter(base, exponents, |builder, part, p| builder.graph.power(part, p))
            }
            [Term::Constant(bases), _] if bases.iter().any(|&base| base <= 0.0) => {
                return self.refuse(base.span, "a variable exponent needs a positive base", "check the base");
            }
            [base, exponent] => {
                let log = self.graph.map(&atoms::LOG, base);
                let product = self.graph.multiply(exponent, &log);
                self.graph.map(&atoms::EXP, &product)
            }
            _ => return Err(Stop::Failed),
        };
        Ok(aligned.holding(power).into())
    }

    /// Applies a function whose parameter differs from entry to entry, once for each value of the parameter.
    pub fn by_parameter(
        &mut self,
        term: &Term,
        parameters: &[f64],
        apply: impl Fn(&mut Self, &Term, f64) -> Term,
    ) -> Term {
        if parameters.iter().all(|&parameter| parameter == parameters[0]) {
            return parameters.first().map_or(term.clone(), |&parameter| apply(self, term, parameter));
        }
        let mut order: Vec<u32> = (0..parameters.len() as u32).collect();
        order.sort_by(|&i, &j| parameters[i as usize].total_cmp(&parameters[j as usize]));
        let mut parts = Vec::new();
        for same in order.chunk_by(|&i, &j| parameters[i as usize] == parameters[j as usize]) {
            let part = self.graph.select(term, same.to_vec());
            parts.push(apply(self, &part, parameters[same[0] as usize]));
        }
        let sorted = self.graph.concat(&parts);
        self.graph.scatter(&sorted, order, parameters.len())
    }

    /// A function of one number on each entry.
    pub fn map(&mut self, atom: impl Into<Atom>, array: &Array) -> Eval<Array> {
        let entries = self.flat(array, array.level)?;
        Ok(Array::new(array.shape, array.level, self.graph.map(atom, &entries)))
    }
}
