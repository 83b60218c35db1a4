//! Arrays written out in brackets, from numbers or from blocks.

use super::stop::Eval;
use super::value::{Array, Operand, Value};
use crate::diagnostic::Span;
use crate::linalg::Csr;
use crate::model::Shape;
use crate::model::builder::Builder;
use crate::syntax::ast::Expr;

impl Builder<'_> {
    pub fn literal(&mut self, rows: &[Vec<Expr>], span: Span) -> Eval<Value> {
        let values = self.each(rows.iter().flatten())?;
        if values.iter().any(Value::is_open) {
            return Ok(Value::opaque());
        }
        let mut operands = self.operands(values, rows.iter().flatten())?.into_iter();
        let filled = |row: &Vec<Expr>| {
            operands.by_ref().take(row.len()).filter(|(array, _)| array.shape.len() > 0).collect::<Vec<_>>()
        };
        let blocks: Vec<Vec<Operand>> = rows.iter().map(filled).filter(|row| !row.is_empty()).collect();
        let Some(shape) = self.block_shape(&blocks, span)? else { return Ok(Array::vector(Vec::new()).into()) };
        let arrays = || blocks.iter().flatten().map(|(array, _)| array);
        if arrays().any(|array| array.as_sparse().is_some()) && arrays().all(|array| array.as_matrix().is_some()) {
            return self.sparse_blocks(&blocks, shape).map(Value::Array);
        }
        let level = arrays().map(|array| array.level).max().unwrap_or(0);
        let passes = self.scope.passes(level);
        self.room_for(passes as f64 * shape.len() as f64)?;
        let mut bands = Vec::new();
        for row in &blocks {
            let parts = row.iter().map(|(array, _)| self.flat(array, level)).collect::<Eval<Vec<_>>>()?;
            bands.push(self.graph.interleave(&parts, passes * row[0].0.shape.sides().0));
        }
        Ok(Array::new(shape, level, self.graph.interleave(&bands, passes)).into())
    }

    fn block_shape(&mut self, blocks: &[Vec<Operand>], span: Span) -> Eval<Option<Shape>> {
        let Some(top) = blocks.first() else { return Ok(None) };
        let width = |row: &[Operand]| row.iter().map(|(array, _)| array.shape.sides().1).sum::<usize>();
        let mut height = 0usize;
        for (number, row) in blocks.iter().enumerate() {
            let own = row[0].0.shape.sides().0;
            if let Some(other) = row.iter().find(|(array, _)| array.shape.sides().0 != own) {
                return self.mismatch(
                    &row[0],
                    other,
                    "blocks side by side need the same number of rows",
                    "write `[u; v]` to put one under the other",
                );
            }
            if width(row) != width(top) {
                let message = format!(
                    "row {} of this literal has {} columns, and row 1 has {}",
                    number + 1,
                    width(row),
                    width(top)
                );
                return self.refuse(span, message, "give every row the same number of columns");
            }
            height += own;
        }
        let all = |wanted: fn(Shape) -> bool| blocks.iter().flatten().all(|(array, _)| wanted(array.shape));
        Ok(Some(match (height, width(top)) {
            (1, len) if all(|shape| shape == Shape::Scalar) => Shape::Vector(len),
            (len, 1) if all(|shape| !matches!(shape, Shape::Matrix(..))) => Shape::Vector(len),
            (1, len) if all(|shape| !matches!(shape, Shape::Matrix(..))) => Shape::Row(len),
            (rows, cols) => Shape::Matrix(rows, cols),
        }))
    }

    fn sparse_blocks(&mut self, blocks: &[Vec<Operand>], shape: Shape) -> Eval<Array> {
        let (rows, cols) = shape.sides();
        let stored = blocks
            .iter()
            .flatten()
            .filter_map(|(array, _)| array.as_matrix())
            .map(|(matrix, _)| matrix.stored() as f64);
        self.room_for(stored.sum::<f64>().max(rows.max(cols) as f64))?;
        let (mut triplets, mut top) = (Vec::new(), 0);
        for row in blocks {
            let mut left = 0;
            for (array, _) in row {
                if let Some((matrix, transposed)) = array.as_matrix() {
                    matrix.entries(|i, j, value| {
                        let (i, j) = if transposed { (j, i) } else { (i, j) };
                        triplets.push(((top + i) as u32, (left + j) as u32, value));
                    });
                }
                left += array.shape.sides().1;
            }
            top += row[0].0.shape.sides().0;
        }
        Ok(Array::matrix(Csr::from_triplets(rows, cols, &triplets)))
    }
}
