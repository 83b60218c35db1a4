//! Calls of the built-in functions that rearrange an array or make a constant one.

use super::Shape;
use super::arithmetic::Operand;
use super::builder::{Builder, Eval, Stop};
use super::value::{Array, Data};
use crate::graph::{Operator, Term};
use crate::limits;
use crate::linalg::Csr;

impl Builder<'_> {
    pub fn structure(&mut self, name: &str, operands: &[Operand]) -> Eval<Array> {
        let (array, span) = &operands[0];
        let (len, (rows, cols), text) = (array.shape.len(), array.shape.sides(), self.text(*span));
        match name {
            "len" if !array.shape.is_line() => {
                let help = format!("write `rows({text})`, `cols({text})` or `len(vec({text}))`");
                self.refuse(*span, format!("`{text}` is {}, so it has no one length", array.shape), help)
            }
            "len" => Ok(Array::number(len as f64)),
            "rows" => Ok(Array::number(rows as f64)),
            "cols" => Ok(Array::number(cols as f64)),
            "diag" if array.shape.is_line() => self.diagonal_matrix(array),
            "diag" => {
                let order = self.square_order(name, &operands[0])?;
                Ok(Array::new(Shape::Vector(order), array.level, self.diagonal_of(array)?))
            }
            "vec" | "reshape" => {
                let shape = if name == "vec" { Shape::Vector(len) } else { self.shape_from(&operands[1..])? };
                if shape.len() != len {
                    return self.refuse(
                        self.graph.span,
                        format!("`{text}` has {len} entries, and {shape} has {}", shape.len()),
                        "check the sizes",
                    );
                }
                let entries = self.flat(array, array.level)?;
                let by_columns = self.graph.transpose(&entries, rows, cols);
                Ok(Array::new(shape, array.level, self.graph.transpose(&by_columns, shape.sides().1, shape.sides().0)))
            }
            _ => self.along_an_axis(name, operands),
        }
    }

    /// `diff` and `cumsum`.
    fn along_an_axis(&mut self, name: &str, operands: &[Operand]) -> Eval<Array> {
        let (array, span) = &operands[0];
        let ((rows, cols), text) = (array.shape.sides(), self.text(*span));
        let down = match operands.get(1) {
            Some(dim) => self.goes_down(dim)?,
            None if array.shape.is_line() => cols == 1,
            None => {
                let help = format!(
                    "write `{name}({text}, 1)` to go down the columns, or `{name}({text}, 2)` to go along the rows"
                );
                return self.refuse(
                    self.graph.span,
                    format!("`{text}` is {}, so `{name}` could go either way", array.shape),
                    help,
                );
            }
        };
        let (along, inner) = if down { (rows, cols) } else { (cols, 1) };
        if name == "diff" && along < 2 {
            return self.refuse(
                self.graph.span,
                format!("`diff` needs two entries in its direction, but `{text}` is {}", array.shape),
                "check the size and `dim`",
            );
        }
        let entries = self.flat(array, array.level)?;
        let outer = self.graph.len(&entries) / (along * inner);
        if name == "cumsum" {
            return Ok(Array::new(
                array.shape,
                array.level,
                self.graph.linear(Operator::Cumulative { outer, along, inner }.into(), &entries),
            ));
        }
        let shape = match array.shape {
            Shape::Vector(len) => Shape::Vector(len - 1),
            Shape::Row(len) => Shape::Row(len - 1),
            _ => Shape::Matrix(rows - usize::from(down), cols - usize::from(!down)),
        };
        Ok(Array::new(
            shape,
            array.level,
            self.graph.linear(Operator::Difference { outer, along, inner }.into(), &entries),
        ))
    }

    pub fn diagonal_of(&mut self, array: &Array) -> Eval<Term> {
        let order = array.shape.sides().0;
        if let Some((matrix, _)) = array.as_matrix() {
            return Ok((0..order).map(|i| matrix.get(i, i)).collect::<Vec<_>>().into());
        }
        let (entries, places) = (self.flat(array, array.level)?, self.diagonal_places(order, array.level));
        Ok(self.graph.select(&entries, places))
    }

    fn diagonal_places(&self, order: usize, level: usize) -> Vec<u32> {
        (0..self.passes(level) * order).map(|k| (k * order + k % order) as u32).collect()
    }

    fn diagonal_matrix(&mut self, array: &Array) -> Eval<Array> {
        let (entries, order) = (self.flat(array, array.level)?, array.shape.len());
        let shape = Shape::Matrix(order, order);
        match entries {
            _ if array.level > 0 && order > 16 => Err(Stop::Ragged),
            _ if array.level > 0 => {
                let len = self.passes(array.level) * shape.len();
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

    fn shape_from(&mut self, sizes: &[Operand]) -> Eval<Shape> {
        let sides = sizes.iter().map(|(size, span)| self.size(size, *span)).collect::<Eval<Vec<_>>>()?;
        Ok(if let [rows, cols] = sides[..] { Shape::Matrix(rows, cols) } else { Shape::Vector(sides[0]) })
    }

    pub fn make(&mut self, name: &str, operands: &[Operand]) -> Eval<Array> {
        if name.starts_with("rand") && self.shared {
            return Err(Stop::Ragged);
        }
        let shape = self.shape_from(if name == "linspace" { &operands[2..] } else { operands })?;
        let (rows, cols) = shape.sides();
        match (name, shape) {
            ("eye", _) | ("zeros", Shape::Matrix(..)) if rows.max(cols) > limits::DIMENSION => {
                let message = format!(
                    "this matrix has a side of {}, and the limit is {:e}",
                    rows.max(cols),
                    limits::DIMENSION as f64
                );
                return self.refuse(self.graph.span, message, "check the sizes");
            }
            ("eye", _) => {
                let cols = if operands.len() == 1 { rows } else { cols };
                let ones: Vec<_> = (0..rows.min(cols) as u32).map(|i| (i, i, 1.0)).collect();
                return Ok(Array::matrix(Csr::from_triplets(rows, cols, &ones)));
            }
            ("zeros", Shape::Matrix(..)) => return Ok(Array::matrix(Csr::zeros(rows, cols))),
            ("randorth", _) if 3.0 * (rows as f64).powi(3) > limits::PRODUCT_WORK => return self.too_much_work(),
            ("randorth", _) => return Ok(Array::matrix(self.random.split().orthogonal(rows))),
            _ => self.room_for(rows as f64 * cols as f64)?,
        }
        let len = shape.len();
        let values = match name {
            "zeros" => vec![0.0; len],
            "ones" => vec![1.0; len],
            "randn" => self.random.split().normals(len),
            "rand" => {
                let mut stream = self.random.split();
                (0..len).map(|_| stream.uniform()).collect()
            }
            _ => {
                let first = self.number(&operands[0].0, operands[0].1, "the start of `linspace`")?;
                let last = self.number(&operands[1].0, operands[1].1, "the end of `linspace`")?;
                let at = |k: usize| {
                    if k > 0 && k + 1 == len {
                        last
                    } else {
                        first + k as f64 * (last - first) / (len - 1).max(1) as f64
                    }
                };
                (0..len).map(at).collect()
            }
        };
        Ok(Array::new(shape, 0, values.into()))
    }
}
