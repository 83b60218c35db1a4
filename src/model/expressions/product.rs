//! Matrix products, inner products and transposes.

use super::stop::{Eval, Stop};
use super::value::{Array, Data, Operand, Value};
use crate::diagnostic::Span;
use crate::graph::{Linear, Matrices, Operator, Term};
use crate::limits;
use crate::linalg::{Budget, Csr, Dense, Matrix};
use crate::model::Shape;
use crate::model::builder::Builder;
use crate::syntax::ast::{Expr, ProductOp};

/// A batched product with more multiplications than this is done one pass at a time, by matrix kernels.
const LARGEST_SPELLED_OUT: f64 = 4e6;
/// Dense matrices of the passes are copied into one, which the Newton finish multiplies far faster, up to so many entries.
const LARGEST_JOINED: usize = 20_000_000;

impl Builder<'_> {
    pub fn product(&mut self, first: &Expr, rest: &[(ProductOp, Expr)]) -> Eval<Value> {
        let mut values = self.each(std::iter::once(first).chain(rest.iter().map(|(_, factor)| factor)))?.into_iter();
        let mut so_far = (values.next().ok_or(Stop::Failed)?, first.span);
        let mut before = (so_far.0.shape(), first.span);
        // Scalars in front wait until the end, so that they scale a result and not the data.
        let mut waiting: Option<Operand> = None;
        for (position, ((op, expr), value)) in rest.iter().zip(values).enumerate() {
            if *op == ProductOp::TimesOrIndex && before.0.is_some_and(|shape| shape != Shape::Scalar) {
                return self.index_or_product(before.1, expr.span);
            }
            before = (value.shape(), expr.span);
            let (left, span) = (so_far.0, so_far.1.to(expr.span));
            self.graph.span = span;
            let matrix_product = matches!(op, ProductOp::Times | ProductOp::TimesOrIndex);
            if left.is_open() || value.is_open() {
                so_far = (self.open_factor(*op, left, value), span);
                continue;
            }
            if matrix_product && [&left, &value].iter().any(|factor| matches!(factor, Value::Inverse(_))) {
                so_far = match left {
                    Value::Array(scalar) if scalar.shape == Shape::Scalar && waiting.is_none() => {
                        waiting = Some((scalar, so_far.1));
                        (value, expr.span)
                    }
                    left => (self.times_inverse((left, so_far.1), (value, expr.span))?, span),
                };
                continue;
            }
            let (left, right) =
                ((self.array_in_place(left, so_far.1)?, so_far.1), (self.array_in_place(value, expr.span)?, expr.span));
            let scalars = [&left, &right].map(|operand| operand.0.shape == Shape::Scalar);
            if matrix_product && scalars == [true, false] && waiting.is_none() && position + 1 < rest.len() {
                (waiting, so_far) = (Some(left), (right.0.into(), right.1));
                continue;
            }
            let result = match op {
                ProductOp::Divide if right.0.shape.len() != 1 => {
                    let message = format!("`/` divides by a scalar, but `{}` is {}", self.text(right.1), right.0.shape);
                    return self.refuse(right.1, message, "write `./` to divide entry by entry");
                }
                ProductOp::Divide => {
                    let divisor = Array { shape: Shape::Scalar, ..self.dense(&right.0)? };
                    self.divide(&left, &(divisor, right.1))
                }
                ProductOp::ElementDivide => self.divide(&left, &right),
                _ if matrix_product && scalars == [false, false] => self.matrix_product(&left, &right),
                _ => self.multiply(&left, &right),
            };
            so_far = (result?.into(), span);
        }
        match (waiting, so_far) {
            (Some(scalar), (Value::Array(array), span)) => {
                self.graph.span = scalar.1.to(span);
                self.multiply(&scalar, &(array, span)).map(Value::Array)
            }
            (Some(_), (Value::Inverse(_), span)) => self.refuse_inverse(span),
            (_, (value, _)) => Ok(value),
        }
    }

    /// The same array with flat entries.
    pub fn dense(&mut self, array: &Array) -> Eval<Array> {
        Ok(Array::new(array.shape, array.level, self.flat(array, array.level)?))
    }

    fn open_factor(&mut self, op: ProductOp, left: Value, right: Value) -> Value {
        match op {
            ProductOp::Times | ProductOp::TimesOrIndex => self.open_product(left, right),
            ProductOp::Divide if left.is_open() => left,
            ProductOp::Divide => self.open_product(right, left),
            _ => self.open_elementwise(&[left, right]).unwrap_or_else(Value::opaque),
        }
    }

    fn index_or_product<T>(&mut self, name: Span, brackets: Span) -> Eval<T> {
        let (array, written) = (self.text(name), self.text(brackets));
        let inside = written.trim_start_matches('(').split(')').next().unwrap_or_default();
        let help = format!("write `{array}[{inside}]` for an entry, or `{array} * ({inside})` for a product");
        self.refuse(name.to(brackets), format!("`{array}({inside})` could be an index or a product"), help)
    }

    pub fn transpose_expr(&mut self, inner: &Expr, span: Span) -> Eval<Value> {
        let array = match self.evaluate(inner)? {
            Value::Open(open) => return Ok(self.open_transpose(open)),
            value => self.array_in_place(value, inner.span)?,
        };
        if array.shape == Shape::Scalar {
            let message = format!("`{}` is a scalar, so `'` has nothing to transpose", self.text(inner.span));
            return self.refuse(
                span,
                message,
                "if it should be a vector, check its data or give its size; if not, remove the `'`",
            );
        }
        self.transpose(&array).map(Value::Array)
    }

    pub fn transpose(&mut self, array: &Array) -> Eval<Array> {
        let (shape, (rows, cols)) = (array.shape.transposed(), array.shape.sides());
        let data = match (&array.data, array.as_matrix()) {
            (Data::Matrices { items, transposed }, _) => {
                Data::Matrices { items: items.clone(), transposed: !transposed }
            }
            (Data::Sparse { pattern, entries }, _) => self.sparse_transpose(pattern, entries),
            (data, _) if array.shape.is_line() || matches!(data, Data::Diagonal(_)) => data.clone(),
            (_, Some((matrix, _))) => Data::Matrices { items: vec![matrix], transposed: true },
            _ => {
                let entries = self.flat(array, array.level)?;
                Data::Flat(self.graph.transpose(&entries, rows, cols))
            }
        };
        Ok(Array { shape, level: array.level, data })
    }

    pub fn inner(&mut self, a: &Expr, b: &Expr) -> Eval<Value> {
        let values = self.both(a, b)?;
        if values.iter().any(Value::is_open) {
            return Ok(self.open_inner(&values));
        }
        if let ([Value::Array(other), Value::Inverse(inverse)], expr, _)
        | ([Value::Inverse(inverse), Value::Array(other)], _, expr) = (&values, a, b)
        {
            return self.inner_with_inverse(inverse, (other.clone(), expr.span)).map(Value::Array);
        }
        let operands = self.operands_in_place(values.into(), [a, b])?;
        let (a, b) = (&operands[0], &operands[1]);
        if a.0.shape.sides() != b.0.shape.sides() {
            return self.mismatch(
                a,
                b,
                "an inner product needs equal shapes",
                "check the sizes; `sum(e)` adds up the entries of one array",
            );
        }
        self.dot(a, b).map(Value::Array)
    }

    fn dot(&mut self, a: &Operand, b: &Operand) -> Eval<Array> {
        let (level, width) = (a.0.level.max(b.0.level), a.0.shape.len());
        if width == 0 {
            return Ok(Array::number(0.0));
        }
        for (own, other) in [(a, b), (b, a)] {
            if !other.0.is_constant() {
                self.finite(&own.0, own.1)?;
            }
            if let (Data::Rows(rows), 0) = (&own.0.data, other.0.level) {
                let vector = self.flat(&other.0, 0)?;
                return Ok(Array::new(Shape::Scalar, level, self.graph.matrix_times(rows.clone(), false, &vector)));
            }
        }
        let mut operands = [a.clone(), b.clone()];
        self.gather_operands(&mut operands)?;
        let [a, b] =
            [&operands[0].0, &operands[1].0].map(|array| self.flat(array, if array.level == 0 { 0 } else { level }));
        Ok(Array::new(Shape::Scalar, level, self.graph.dot(&a?, &b?, width)))
    }

    pub fn matrix_product(&mut self, left: &Operand, right: &Operand) -> Eval<Array> {
        let (a, b) = (&left.0, &right.0);
        let ((rows, inner), (inner_too, cols)) = (a.shape.sides(), b.shape.sides());
        if inner != inner_too {
            let (first, second) = (self.text(left.1), self.text(right.1));
            let help = match (a.shape, b.shape) {
                (Shape::Vector(n), Shape::Vector(m)) if n == m => {
                    format!(
                        "write `<{first}, {second}>` for the inner product, or `{first} .* {second}` to multiply entry by entry"
                    )
                }
                _ if rows == inner_too => format!("transpose the first: `{first}'`"),
                _ => format!("the first has {inner} columns, so the second needs {inner} rows"),
            };
            return self.mismatch(left, right, "these cannot be multiplied", &help);
        }
        let shape = match (a.shape, b.shape) {
            (Shape::Row(_), _) if cols == 1 => return self.dot(left, right),
            (Shape::Row(_), _) => Shape::Row(cols),
            (_, Shape::Vector(_)) => Shape::Vector(rows),
            _ => Shape::Matrix(rows, cols),
        };
        let (level, mut operands) = (a.level.max(b.level), [left.clone(), right.clone()]);
        if (a.is_spread() || b.is_spread())
            && let Some(product) = self.spread_product(&mut operands)?
        {
            return Ok(product);
        }
        let [(a, _), (b, _)] = &operands;
        if let (Some(a), Some(b)) = (a.as_sparse(), b.as_sparse()) {
            return match a.product(b, &mut Budget::ample()) {
                Ok(product) => Ok(Array::matrix(product)),
                Err(_) => self.too_much_work(),
            };
        }
        self.room_for(self.scope.passes(level) as f64 * shape.len() as f64)?;
        if inner * shape.len() == 0 {
            return Ok(Array::new(shape, 0, Term::filled(shape.len(), 0.0)));
        }
        if !(a.is_constant() && b.is_constant()) {
            self.finite(a, left.1).and(self.finite(b, right.1))?;
        }
        Ok(Array::new(shape, level, self.product_entries(a, b, [rows, inner, cols])?))
    }

    pub fn too_much_work<T>(&mut self) -> Eval<T> {
        let message = "this would take too much time or memory to compute";
        self.refuse(self.graph.span, message, "check the sizes, and multiply by vectors from the right: `A (B x)`")
    }

    fn product_entries(&mut self, a: &Array, b: &Array, [rows, inner, cols]: [usize; 3]) -> Eval<Term> {
        let level = a.level.max(b.level);
        let passes = self.scope.passes(level);
        let work = passes as f64 * rows as f64 * inner as f64 * cols as f64;
        match (&a.data, &b.data) {
            (Data::Sparse { pattern, entries }, _) if level == 0 && cols == 1 => {
                return self.flat(b, 0).map(|vector| self.sparse_product(pattern, entries, false, &vector));
            }
            (_, Data::Sparse { pattern, entries }) if level == 0 && rows == 1 => {
                return self.flat(a, 0).map(|row| self.sparse_product(pattern, entries, true, &row));
            }
            _ => (),
        }
        match (a.as_matrix(), b.as_matrix()) {
            _ if level == 0 && matches!(b.data, Data::Diagonal(_)) => self.scale_lines(a, b, rows, cols, false),
            _ if level == 0 && matches!(a.data, Data::Diagonal(_)) => self.scale_lines(b, a, rows, cols, true),
            (Some(left), Some(right)) if rows > 1 && cols > 1 && !a.keeps_storage() && !b.keeps_storage() => {
                if work > limits::PRODUCT_WORK {
                    return self.too_much_work();
                }
                let dense = [left.0.to_dense(), right.0.to_dense()];
                let view =
                    |k: usize, transposed: bool| if transposed { dense[k].view().transpose() } else { dense[k].view() };
                Ok(Term::Constant(Dense::product(view(0, left.1), view(1, right.1)).values))
            }
            (Some((matrix, transposed)), right) if right.is_none() || cols == 1 || a.keeps_storage() => {
                match self.stack(b, false).filter(|_| rows == 1) {
                    Some(stack) => self.flat(a, 0).map(|row| self.graph.linear(stack, &row)),
                    None => self
                        .flat(b, level)
                        .map(|b| self.graph.linear(Linear::matrix(matrix, transposed, passes, cols), &b)),
                }
            }
            (_, Some((matrix, transposed))) if self.stack(a, true).is_none() || cols > 1 => self
                .flat(a, level)
                .map(|a| self.graph.linear(Linear::matrix(matrix, !transposed, passes * rows, 1), &a)),
            _ => match (self.stack(a, true), self.stack(b, false)) {
                (Some(stack), _) if b.level == 0 && cols == 1 => self.flat(b, 0).map(|b| self.graph.linear(stack, &b)),
                (_, Some(stack)) if a.level == 0 && rows == 1 => self.flat(a, 0).map(|a| self.graph.linear(stack, &a)),
                (Some(stack), _)
                    if self.draft.depth > 0
                        && !stack.must_stay_spread()
                        && a.level == level
                        && b.level == level
                        && cols == 1 =>
                {
                    let (blocks, vectors) = (on_diagonal(&stack, rows, passes), self.flat(b, level)?);
                    Ok(self.graph.matrix_times(blocks.into(), false, &vectors))
                }
                (left, right)
                    if (left.is_some() || right.is_some())
                        && (work > LARGEST_SPELLED_OUT || rows == inner || cols == inner)
                        && work > 64.0 * passes as f64 =>
                {
                    Err(Stop::Ragged)
                }
                _ => self.spelled_out(a, b, [rows, inner, cols]),
            },
        }
    }

    /// A constant matrix for each pass, as one operator on a vector to its right or on a row to its left.
    fn stack(&self, array: &Array, on_the_left: bool) -> Option<Linear> {
        let (rows, cols) = array.shape.sides();
        let (items, transposed): (Vec<Matrix>, bool) = match &array.data {
            _ if array.level == 0 || !matches!(array.shape, Shape::Matrix(..)) => return None,
            Data::Matrices { items, transposed } => (items.clone(), *transposed),
            _ => (
                array.numbers()?.chunks(rows * cols).map(|values| Matrix::from_slice(rows, cols, values)).collect(),
                false,
            ),
        };
        let flipped = transposed == on_the_left;
        // Square matrices stay apart, since they may be those of quadratic forms.
        let is_dense = items.iter().all(|item| matches!(item, Matrix::Dense(_)));
        if is_dense && rows != cols && items.len() * rows * cols <= LARGEST_JOINED {
            let upright = |item: &Matrix| if flipped { item.to_dense().transpose() } else { item.to_dense() };
            let parts: Vec<Dense> = items.iter().map(upright).collect();
            let values = parts.iter().flat_map(|part| part.values.iter().copied()).collect();
            return Some(Linear::matrix(
                Dense::new(parts.len() * parts[0].rows, parts[0].cols, values).into(),
                false,
                1,
                1,
            ));
        }
        Some(Operator::Stack { matrices: Matrices(items.into()), flipped }.into())
    }

    /// The product of a matrix and a diagonal matrix of variables.
    fn scale_lines(&mut self, matrix: &Array, diagonal: &Array, rows: usize, cols: usize, by_rows: bool) -> Eval<Term> {
        let Data::Diagonal(weights) = &diagonal.data else { return Err(Stop::Failed) };
        let weights =
            if by_rows { self.graph.repeat(weights, cols, 1) } else { self.graph.repeat(weights, rows, cols) };
        let entries = self.flat(matrix, 0)?;
        Ok(self.graph.multiply(&entries, &weights))
    }

    /// A product with every multiplication as an entry of its own, for when neither side is one constant matrix.
    fn spelled_out(&mut self, a: &Array, b: &Array, [rows, inner, cols]: [usize; 3]) -> Eval<Term> {
        let level = a.level.max(b.level);
        self.room_for(self.scope.passes(level) as f64 * rows as f64 * inner as f64 * cols as f64)?;
        let (left, right) = (self.flat(a, level)?, self.flat(b, level)?);
        let columns = self.graph.transpose(&right, inner, cols);
        let (each_row, each_column) =
            (self.graph.repeat(&left, cols, inner), self.graph.repeat(&columns, rows, cols * inner));
        let products = self.graph.multiply(&each_row, &each_column);
        let product = self.graph.sum_along(&products, inner, 1);
        match (rows, cols) {
            _ if level > 0 => (),
            (1, _) => self.graph.note_matrix_product(&product, &right, &left),
            (_, 1) => self.graph.note_matrix_product(&product, &left, &right),
            _ => (),
        }
        Ok(product)
    }
}

/// The blocks of a stack along a diagonal, so that each multiplies a vector of its own.
fn on_diagonal(stack: &Linear, rows: usize, count: usize) -> Csr {
    let (cols, mut triplets) = (stack.shape().1, Vec::with_capacity(stack.entry_count() as usize));
    stack.entries(|i, j, value| triplets.push((i as u32, (i / rows * cols + j) as u32, value)));
    Csr::from_triplets(count * rows, count * cols, &triplets)
}
