//! The functions that make a constant array.

use super::Call;
use crate::limits;
use crate::linalg::Csr;
use crate::linalg::random::Random;
use crate::model::Shape;
use crate::model::builder::Builder;
use crate::model::expressions::stop::{Eval, Stop};
use crate::model::expressions::value::{Array, Operand};

impl Builder<'_> {
    pub(super) fn shape_from(&mut self, sizes: &[Operand]) -> Eval<Shape> {
        let sides = sizes.iter().map(|(size, span)| self.size(size, *span)).collect::<Eval<Vec<_>>>()?;
        Ok(if let [rows, cols] = sides[..] { Shape::Matrix(rows, cols) } else { Shape::Vector(sides[0]) })
    }

    fn check_sparse_sides(&mut self, shape: Shape) -> Eval<()> {
        let longest = shape.sides().0.max(shape.sides().1);
        if longest <= limits::dimension() {
            return Ok(());
        }
        let message = format!("this matrix has a side of {longest}, and the limit is {:e}", limits::dimension() as f64);
        self.refuse(self.graph.span, message, "check the sizes")
    }

    /// An array of these sizes, whose entries `fill` gives from their number.
    fn filled(&mut self, sizes: &[Operand], fill: impl FnOnce(&mut Self, usize) -> Vec<f64>) -> Eval<Array> {
        let shape = self.shape_from(sizes)?;
        self.room_for(shape.sides().0 as f64 * shape.sides().1 as f64)?;
        Ok(Array::new(shape, 0, fill(self, shape.len()).into()))
    }

    /// Each pass of a loop draws anew, so such a loop is unrolled.
    fn drawn(&mut self, call: &Call, draw: impl FnOnce(Random, usize) -> Vec<f64>) -> Eval<Array> {
        if self.scope.shared {
            return Err(Stop::Ragged);
        }
        self.filled(&call.operands, |builder, len| draw(builder.scope.random.split(), len))
    }
}

pub fn zeros(builder: &mut Builder, call: &Call) -> Eval<Array> {
    let shape @ Shape::Matrix(rows, cols) = builder.shape_from(&call.operands)? else {
        return builder.filled(&call.operands, |_, len| vec![0.0; len]);
    };
    builder.check_sparse_sides(shape)?;
    Ok(Array::matrix(Csr::zeros(rows, cols)))
}

pub fn ones(builder: &mut Builder, call: &Call) -> Eval<Array> {
    builder.filled(&call.operands, |_, len| vec![1.0; len])
}

pub fn eye(builder: &mut Builder, call: &Call) -> Eval<Array> {
    let shape = builder.shape_from(&call.operands)?;
    builder.check_sparse_sides(shape)?;
    let (rows, cols) = if let Shape::Vector(order) = shape { (order, order) } else { shape.sides() };
    let ones: Vec<_> = (0..rows.min(cols) as u32).map(|i| (i, i, 1.0)).collect();
    Ok(Array::matrix(Csr::from_triplets(rows, cols, &ones)))
}

pub fn linspace(builder: &mut Builder, call: &Call) -> Eval<Array> {
    let operands = &call.operands;
    let first = builder.number(&operands[0].0, operands[0].1, "the start of `linspace`")?;
    let last = builder.number(&operands[1].0, operands[1].1, "the end of `linspace`")?;
    builder.filled(&operands[2..], |_, len| {
        let at = |k: usize| {
            if k > 0 && k + 1 == len { last } else { first + k as f64 * (last - first) / (len - 1).max(1) as f64 }
        };
        (0..len).map(at).collect()
    })
}

pub fn rand(builder: &mut Builder, call: &Call) -> Eval<Array> {
    builder.drawn(call, |mut stream, len| (0..len).map(|_| stream.uniform()).collect())
}

pub fn randn(builder: &mut Builder, call: &Call) -> Eval<Array> {
    builder.drawn(call, |mut stream, len| stream.normals(len))
}

pub fn randorth(builder: &mut Builder, call: &Call) -> Eval<Array> {
    if builder.scope.shared {
        return Err(Stop::Ragged);
    }
    let order = builder.shape_from(&call.operands)?.len();
    builder.check_decomposable(Shape::Matrix(order, order))?;
    Ok(Array::matrix(builder.scope.random.split().orthogonal(order)))
}
