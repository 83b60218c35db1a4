//! The functions that measure or rearrange an array, or combine its entries linearly.

use super::{Call, Direction};
use crate::graph::{Numbers, Operator, Term};
use crate::linalg::Csr;
use crate::model::Shape;
use crate::model::builder::Builder;
use crate::model::expressions::stop::{Eval, Stop};
use crate::model::expressions::value::{Array, Data, Value};
use crate::syntax::ast::Expr;

pub fn list(builder: &mut Builder, values: Vec<Value>, arguments: &[Expr]) -> Eval<Value> {
    let items: Vec<Array> = builder.operands_in_place(values, arguments)?.into_iter().map(|(array, _)| array).collect();
    if items.iter().any(|item| item.level > 0) { Err(Stop::Ragged) } else { Ok(Value::List(items)) }
}

pub fn len(builder: &mut Builder, mut values: Vec<Value>, arguments: &[Expr]) -> Eval<Value> {
    let span = arguments[0].span;
    let shape = match values.remove(0) {
        Value::List(items) => Shape::Vector(items.len()),
        value => builder.array_in_place(value, span)?.shape,
    };
    if !shape.is_line() {
        let text = builder.text(span);
        let help = format!("write `rows({text})`, `cols({text})` or `len(vec({text}))`");
        return builder.refuse(span, format!("`{text}` is {shape}, so it has no one length"), help);
    }
    Ok(Array::number(shape.len() as f64).into())
}

pub fn rows(_: &mut Builder, call: &Call) -> Eval<Array> {
    Ok(Array::number(call.operands[0].0.shape.sides().0 as f64))
}

pub fn cols(_: &mut Builder, call: &Call) -> Eval<Array> {
    Ok(Array::number(call.operands[0].0.shape.sides().1 as f64))
}

pub fn diag(builder: &mut Builder, call: &Call) -> Eval<Array> {
    let array = &call.operands[0].0;
    if array.shape.is_line() {
        return builder.diagonal_matrix(array);
    }
    let order = builder.square_order(call.name, &call.operands[0])?;
    Ok(Array::new(Shape::Vector(order), array.level, builder.diagonal_of(array)?))
}

pub fn vec(builder: &mut Builder, call: &Call) -> Eval<Array> {
    reshaped(builder, call, Shape::Vector(call.operands[0].0.shape.len()))
}

pub fn reshape(builder: &mut Builder, call: &Call) -> Eval<Array> {
    let shape = builder.shape_from(&call.operands[1..])?;
    reshaped(builder, call, shape)
}

fn reshaped(builder: &mut Builder, call: &Call, shape: Shape) -> Eval<Array> {
    let (array, span) = &call.operands[0];
    let (len, (rows, cols)) = (array.shape.len(), array.shape.sides());
    if shape.len() != len {
        let message = format!("`{}` has {len} entries, and {shape} has {}", builder.text(*span), shape.len());
        return builder.refuse(builder.graph.span, message, "check the sizes");
    }
    let entries = builder.flat(array, array.level)?;
    let by_columns = builder.graph.transpose(&entries, rows, cols);
    Ok(Array::new(shape, array.level, builder.graph.transpose(&by_columns, shape.sides().1, shape.sides().0)))
}

pub fn cumsum(builder: &mut Builder, call: &Call) -> Eval<Array> {
    let (array, (along, inner)) = (&call.operands[0].0, builder.line_of(call)?);
    let entries = builder.flat(array, array.level)?;
    let sums = Operator::Cumulative { outer: builder.graph.len(&entries) / (along * inner), along, inner };
    Ok(Array::new(array.shape, array.level, builder.graph.linear(sums.into(), &entries)))
}

pub fn diff(builder: &mut Builder, call: &Call) -> Eval<Array> {
    let ((array, span), (along, inner)) = (&call.operands[0], builder.line_of(call)?);
    if along < 2 {
        let message =
            format!("`diff` needs two entries in its direction, but `{}` is {}", builder.text(*span), array.shape);
        return builder.refuse(builder.graph.span, message, "check the size and `dim`");
    }
    let shape = match (array.shape, array.shape.sides()) {
        (Shape::Vector(len), _) => Shape::Vector(len - 1),
        (Shape::Row(len), _) => Shape::Row(len - 1),
        (_, (rows, cols)) if inner == cols => Shape::Matrix(rows - 1, cols),
        (_, (rows, cols)) => Shape::Matrix(rows, cols - 1),
    };
    let entries = builder.flat(array, array.level)?;
    let differences = Operator::Difference { outer: builder.graph.len(&entries) / (along * inner), along, inner };
    Ok(Array::new(shape, array.level, builder.graph.linear(differences.into(), &entries)))
}

pub fn conv(builder: &mut Builder, call: &Call) -> Eval<Array> {
    if let Some((array, span)) = call.operands.iter().find(|(array, _)| !array.shape.is_line()) {
        let message = format!("`conv` takes vectors, but `{}` is {}", builder.text(*span), array.shape);
        return builder.refuse(*span, message, "take one row at a time, as in `[conv(k, X[i]) for i in 1:m]`");
    }
    let first_is_kernel =
        call.operands[0].0.is_constant() && (call.operands[0].0.level == 0 || !call.operands[1].0.is_constant());
    let ((kernel, span), (signal, _)) =
        (&call.operands[usize::from(!first_is_kernel)], &call.operands[usize::from(first_is_kernel)]);
    let kernel = builder.as_constant(kernel, *span, "one argument of `conv`")?;
    builder.finite(&kernel, *span)?;
    let (Data::Flat(Term::Constant(weights)), 0) = (kernel.data, kernel.level) else { return Err(Stop::Ragged) };
    let (len, entries) = (signal.shape.len(), builder.flat(signal, signal.level)?);
    if weights.len() as f64 * builder.graph.len(&entries) as f64 > crate::limits::PRODUCT_WORK {
        return builder.too_much_work();
    }
    let shape = Shape::Vector(len + weights.len() - 1);
    let operator = Operator::Convolution { kernel: Numbers(weights), outer: builder.scope.passes(signal.level), len };
    Ok(Array::new(shape, signal.level, builder.graph.linear(operator.into(), &entries)))
}

pub fn kron(builder: &mut Builder, call: &Call) -> Eval<Array> {
    let (a, b) = (&call.operands[0].0, &call.operands[1].0);
    if a.level.max(b.level) > 0 {
        return Err(Stop::Ragged);
    }
    call.operands.iter().try_for_each(|(array, span)| builder.finite(array, *span))?;
    let ((a_rows, a_cols), (b_rows, b_cols)) = (a.shape.sides(), b.shape.sides());
    let (rows, cols) = (a_rows * b_rows, a_cols * b_cols);
    let [(a_places, a_entries), (b_places, b_entries)] = [builder.nonzeros(a)?, builder.nonzeros(b)?];
    let is_sparse =
        a.is_constant() && b.is_constant() && a.as_sparse().or(b.as_sparse()).is_some() && rows.min(cols) > 1;
    builder.room_for(a_places.len() as f64 * b_places.len() as f64)?;
    builder.room_for(if is_sparse { rows.max(cols) as f64 } else { rows as f64 * cols as f64 })?;
    let places =
        a_places.iter().flat_map(|&(i, j)| b_places.iter().map(move |&(k, l)| (i * b_rows + k, j * b_cols + l)));
    let shape = if cols == 1 { Shape::Vector(rows) } else { Shape::Matrix(rows, cols) };
    if a_places.is_empty() || b_places.is_empty() {
        return Ok(if cols == 1 { Array::vector(vec![0.0; rows]) } else { Array::matrix(Csr::zeros(rows, cols)) });
    }
    let graph = &mut builder.graph;
    let (left, right) =
        (graph.repeat(&a_entries, b_places.len(), 1), graph.repeat(&b_entries, a_places.len(), b_places.len()));
    let products = graph.multiply(&left, &right);
    if let Some(values) = products.constant().filter(|_| is_sparse) {
        let triplets: Vec<_> = places.zip(values.iter()).map(|((i, j), &value)| (i as u32, j as u32, value)).collect();
        return Ok(Array::matrix(Csr::from_triplets(rows, cols, &triplets)));
    }
    Ok(Array::new(
        shape,
        0,
        graph.scatter(&products, places.map(|(i, j)| (i * cols + j) as u32).collect(), rows * cols),
    ))
}

impl Builder<'_> {
    /// The places of the entries that may not be 0, and those entries.
    fn nonzeros(&mut self, array: &Array) -> Eval<(Vec<(usize, usize)>, Term)> {
        let Some((matrix, transposed)) = array.as_matrix() else {
            let cols = array.shape.sides().1;
            return Ok(((0..array.shape.len()).map(|k| (k / cols, k % cols)).collect(), self.flat(array, 0)?));
        };
        let (mut places, mut values) = (Vec::new(), Vec::new());
        matrix.entries(|i, j, value| {
            if value != 0.0 {
                places.push(if transposed { (j, i) } else { (i, j) });
                values.push(value);
            }
        });
        Ok((places, values.into()))
    }

    /// The length of the lines that a running function goes along, and how far apart their entries lie.
    pub(super) fn line_of(&mut self, call: &Call) -> Eval<(usize, usize)> {
        let ((array, span), name) = (&call.operands[0], call.name);
        let (rows, cols) = array.shape.sides();
        match call.direction {
            Some(Direction::DownColumns) => Ok((rows, cols)),
            Some(Direction::AlongRows) => Ok((cols, 1)),
            None if array.shape.is_line() => Ok((rows * cols, 1)),
            None => {
                let text = self.text(*span);
                let help = format!(
                    "write `{name}({text}, 1)` to go down the columns, or `{name}({text}, 2)` to go along the rows"
                );
                self.refuse(
                    self.graph.span,
                    format!("`{text}` is {}, so `{name}` could go either way", array.shape),
                    help,
                )
            }
        }
    }

    pub fn diagonal_of(&mut self, array: &Array) -> Eval<Term> {
        let order = array.shape.sides().0;
        if let Some((matrix, _)) = array.as_matrix() {
            return Ok(matrix.diagonal().into());
        }
        let (entries, places) = (self.flat(array, array.level)?, self.diagonal_places(order, array.level));
        Ok(self.graph.select(&entries, places))
    }

    fn diagonal_places(&self, order: usize, level: usize) -> Vec<u32> {
        (0..self.scope.passes(level) * order).map(|k| (k * order + k % order) as u32).collect()
    }

    fn diagonal_matrix(&mut self, array: &Array) -> Eval<Array> {
        let (entries, order) = (self.flat(array, array.level)?, array.shape.len());
        let shape = Shape::Matrix(order, order);
        match entries {
            _ if array.level > 0 && order > 16 => Err(Stop::Ragged),
            _ if array.level > 0 => {
                let len = self.scope.passes(array.level) * shape.len();
                self.room_for(len as f64)?;
                Ok(Array::new(
                    shape,
                    array.level,
                    self.graph.scatter(&entries, self.diagonal_places(order, array.level), len),
                ))
            }
            Term::Constant(values) => Ok(Array::matrix(Csr::diagonal(&values))),
            node => Ok(Array { shape, level: 0, data: Data::Diagonal(node) }),
        }
    }
}
