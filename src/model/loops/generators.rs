//! `[e for ...]`, and `sum`, `mean`, `max` and `min` over a loop.

use crate::graph::Term;
use crate::model::Shape;
use crate::model::builder::Builder;
use crate::model::expressions::stop::{Eval, Stop};
use crate::model::expressions::value::{Array, Data, Value};
use crate::syntax::ast::{Clause, Expr, Fold};

/// The body's values over some passes.
struct Piece {
    array: Array,
    /// For each of those passes, the pass of the enclosing loops that it belongs to.
    owners: Vec<u32>,
    entries: Option<Term>,
}

impl Builder<'_> {
    /// A comprehension, or with a `function` the fold of one.
    pub fn family(&mut self, whole: &Expr, body: &Expr, clauses: &[Clause], function: Option<Fold>) -> Eval<Value> {
        if !self.scope.batches.is_empty() && !self.varies(whole) {
            let outer = std::mem::take(&mut self.scope.batches);
            let value = self.family(whole, body, clauses, function);
            self.scope.batches = outer;
            return value;
        }
        if matches!(function, Some(Fold::Max | Fold::Min)) {
            self.warn_of_two_passes(clauses, &[body]);
        }
        let level = self.scope.level();
        let mut pieces = Vec::new();
        let known = self.for_passes(clauses, &mut pieces, &|builder| {
            let value = builder.evaluate(body)?;
            if value.is_open() {
                return Ok(None);
            }
            let (array, inner) = (builder.array_in_place(value, body.span)?, builder.scope.level());
            // A list keeps each matrix in its own storage.
            let listed = function.is_none() && matches!(array.shape, Shape::Matrix(..));
            if listed && level > 0 {
                return Err(Stop::Ragged);
            }
            let kept =
                listed && (array.level == 0 || (array.level == inner && matches!(array.data, Data::Matrices { .. })));
            let entries = if kept { None } else { Some(builder.flat(&array, inner)?) };
            Ok(Some(Piece { array, owners: builder.scope.ancestors(inner, level), entries }))
        })?;
        let Some(pieces) = pieces.into_iter().collect::<Option<Vec<Piece>>>().filter(|_| known) else {
            return Ok(Value::opaque());
        };
        let Some(shape) = pieces.first().map(|piece| piece.array.shape) else {
            return match function {
                Some(Fold::Sum) => Ok(Array::number(0.0).into()),
                None => Ok(Array::vector(Vec::new()).into()),
                Some(_) => self.refuse(
                    whole.span,
                    "this loop has no passes, so it has no value",
                    "check the ends of its range",
                ),
            };
        };
        if function.is_none() && pieces.iter().all(|piece| matches!(piece.array.shape, Shape::Matrix(..))) {
            return Ok(Value::List(pieces.into_iter().flat_map(|piece| self.items(piece)).collect()));
        }
        if let Some(other) = pieces.iter().find(|piece| piece.array.shape.sides() != shape.sides() || shape.len() == 0)
        {
            let message =
                format!("the passes of this loop must give one shape, but give {shape} and {}", other.array.shape);
            return self.refuse(body.span, message, "reduce each to a scalar, with `sum(...)` for instance");
        }
        let owners: Vec<u32> = pieces.iter().flat_map(|piece| &piece.owners).copied().collect();
        self.room_for(owners.len() as f64 * shape.len() as f64)?;
        let entries = self.graph.concat(&pieces.into_iter().filter_map(|piece| piece.entries).collect::<Vec<_>>());
        self.collect(&entries, shape, &owners, function).map(Value::Array)
    }

    fn items(&mut self, piece: Piece) -> Vec<Array> {
        let Array { shape, data, level } = piece.array;
        let len = shape.len() as u32;
        let item = |pass: usize| match (&piece.entries, &data) {
            (Some(entries), _) => {
                Data::Flat(self.graph.select(entries, (pass as u32 * len..(pass as u32 + 1) * len).collect()))
            }
            (None, Data::Matrices { items, transposed }) if level > 0 => {
                Data::Matrices { items: vec![items[pass].clone()], transposed: *transposed }
            }
            _ => data.clone(),
        };
        (0..piece.owners.len()).map(item).map(|data| Array { shape, level: 0, data }).collect()
    }

    fn collect(&mut self, entries: &Term, shape: Shape, owners: &[u32], function: Option<Fold>) -> Eval<Array> {
        let (level, len) = (self.scope.level(), shape.len());
        let mut counts = vec![0usize; self.scope.passes(level)];
        owners.iter().for_each(|&owner| counts[owner as usize] += 1);
        let (along, even) = (counts[0], counts.iter().all(|&count| count == counts[0]));
        let folded = match function {
            Some(Fold::Sum) if !even => {
                let places = owners.iter().flat_map(|&owner| owner * len as u32..(owner + 1) * len as u32);
                self.graph.scatter(entries, places.collect(), counts.len() * len)
            }
            _ if !even => return Err(Stop::Ragged),
            None => {
                let shape = if len == 1 { Shape::Vector(along) } else { Shape::Matrix(along, len) };
                return Ok(Array::new(shape, level, entries.clone()));
            }
            Some(function) => self.fold_along(function, entries, along, len),
        };
        Ok(Array::new(shape, level, folded))
    }
}
