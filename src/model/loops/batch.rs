//! Loops evaluated all at once. Inside them a value holds one array for each pass, so that the graph has one node
//! however many passes there are.

use crate::diagnostic::Span;
use crate::graph::Term;
use crate::limits;
use crate::model::Shape;
use crate::model::builder::Builder;
use crate::model::expressions::scope::Batch;
use crate::model::expressions::stop::{Eval, Stop};
use crate::model::expressions::value::{Array, Data, Value};
use crate::syntax::ast::{Clause, Expr, ExprKind};

/// Several runs of numbers, one after another.
pub struct Runs {
    pub counts: Vec<usize>,
    pub values: Vec<f64>,
}

impl Builder<'_> {
    /// The entries of an array for each pass at a level no further out than its own.
    pub fn flat(&mut self, array: &Array, level: usize) -> Eval<Term> {
        if array.is_spread() {
            return self.gather(array, self.graph.span).and_then(|whole| self.flat(&whole, level));
        }
        let len = array.shape.len();
        if level > 0 || !matches!(array.data, Data::Flat(_)) {
            self.room_for(self.scope.passes(level) as f64 * len as f64)?;
        }
        let own = match &array.data {
            Data::Flat(term) => term.clone(),
            Data::Rows(matrix) => Term::Constant(matrix.to_dense().values),
            Data::Sparse { pattern, entries } => {
                let places = pattern.to_csr().triplets().map(|(i, j, _)| (i * pattern.shape().1 + j) as u32).collect();
                self.graph.scatter(entries, places, len)
            }
            Data::Diagonal(entries) => {
                let order = array.shape.sides().0;
                self.graph.scatter(entries, (0..order).map(|i| (i * order + i) as u32).collect(), len)
            }
            Data::Matrices { items, transposed } => {
                let upright =
                    items.iter().map(|item| if *transposed { item.to_dense().transpose() } else { item.to_dense() });
                self.graph.concat(&upright.map(|dense| Term::Constant(dense.values)).collect::<Vec<_>>())
            }
        };
        Ok(match array.level {
            _ if len == 0 => own,
            own_level if own_level == level => own,
            0 => self.graph.repeat(&own, self.scope.passes(level), len),
            own_level => {
                let starts = self.scope.ancestors(level, own_level).into_iter().map(|pass| pass * len as u32);
                self.graph.select(&own, starts.flat_map(|start| start..start + len as u32).collect())
            }
        })
    }

    /// The numbers of a range for each pass, and the level that they vary at.
    pub fn runs(&mut self, first: &Expr, step: Option<&Expr>, last: &Expr, span: Span) -> Eval<Option<(usize, Runs)>> {
        let mut parts = Vec::new();
        for expr in [Some(first), step, Some(last)] {
            let Some(part) = expr.map_or(Ok(Some(Array::number(1.0))), |expr| self.constant(expr, "a range"))? else {
                return Ok(None);
            };
            if part.shape.len() != 1 {
                return self.refuse(
                    span,
                    format!("the ends of a range must be scalars, but one is {}", part.shape),
                    "for a length, write `len(...)`",
                );
            }
            parts.push(part);
        }
        let level = parts.iter().map(|part| part.level).max().unwrap_or(0);
        let parts = parts
            .iter()
            .map(|part| self.flat(part, level)?.constant().cloned().ok_or(Stop::Failed))
            .collect::<Eval<Vec<_>>>()?;
        if parts[1].contains(&0.0) {
            return self.refuse(span, "the step of this range is 0", "a range is `first:last` or `first:step:last`");
        }
        // The margin keeps the last number of `0:0.1:1`.
        let count = |pass: usize| (((parts[2][pass] - parts[0][pass]) / parts[1][pass] + 1e-10).floor() + 1.0).max(0.0);
        let total: f64 = (0..self.scope.passes(level)).map(count).sum();
        if level == 0 && total > limits::dimension() as f64 {
            let message =
                format!("this range has {total:.3e} numbers, and the limit is {:e}", limits::dimension() as f64);
            return self.refuse(span, message, "check its ends and its step");
        }
        self.room_for(total)?;
        let counts: Vec<usize> = (0..self.scope.passes(level)).map(|pass| count(pass) as usize).collect();
        let run = |(pass, &count): (usize, &usize)| {
            let (first, step) = (parts[0][pass], parts[1][pass]);
            (0..count).map(move |k| first + k as f64 * step)
        };
        Ok(Some((level, Runs { values: counts.iter().enumerate().flat_map(run).collect(), counts })))
    }

    /// The values of a loop's index in each pass of the loops that are open.
    fn index_values(&mut self, clause: &Clause) -> Eval<Option<Runs>> {
        let expr = &clause.values;
        self.graph.span = expr.span;
        let found = match &expr.kind {
            ExprKind::Range { first, step, last } => self.runs(first, step.as_deref(), last, expr.span)?,
            _ => match self.constant(expr, "a loop's range")? {
                Some(array) if array.shape == Shape::Scalar || !array.shape.is_line() => {
                    let message = format!(
                        "a loop runs over a range or a vector, but `{}` is {}",
                        self.text(expr.span),
                        array.shape
                    );
                    return self.refuse(expr.span, message, "write a range such as `1:n`");
                }
                Some(array) => {
                    let counts = vec![array.shape.len(); self.scope.passes(array.level)];
                    Some((array.level, Runs { counts, values: array.numbers().unwrap_or_default().to_vec() }))
                }
                None => None,
            },
        };
        let Some((level, own)) = found else { return Ok(None) };
        let starts = crate::tape::Layout::new(own.counts.iter().copied()).offsets;
        let ancestors = self.scope.ancestors(self.scope.level(), level);
        let counts: Vec<usize> = ancestors.iter().map(|&pass| own.counts[pass as usize]).collect();
        self.room_for(counts.iter().map(|&count| count as f64).sum())?;
        let values =
            ancestors.iter().flat_map(|&pass| &own.values[starts[pass as usize]..][..own.counts[pass as usize]]);
        Ok(Some(Runs { values: values.copied().collect(), counts }))
    }

    /// Calls `visit` for the passes of some loops: once for them all if it can be, else once for each pass of the
    /// first. Returns false if a range depends on an open size.
    pub fn for_passes<T>(
        &mut self,
        clauses: &[Clause],
        results: &mut Vec<T>,
        visit: &dyn Fn(&mut Self) -> Eval<T>,
    ) -> Eval<bool> {
        let Some((clause, rest)) = clauses.split_first() else {
            results.push(visit(self)?);
            return Ok(true);
        };
        let span = self.graph.span;
        let Some(Runs { counts, values }) = self.index_values(clause)? else { return Ok(false) };
        self.graph.span = span;
        if values.is_empty() {
            return Ok(true);
        }
        let parents = counts.iter().enumerate().flat_map(|(pass, &count)| std::iter::repeat_n(pass as u32, count));
        self.scope.batches.push(Batch { parents: parents.collect(), is_filter: false });
        let index = Array::new(Shape::Scalar, self.scope.level(), values.clone().into());
        let hidden = self.scope.locals[clause.index].replace(index.into());
        let (shared, constraints) = (std::mem::replace(&mut self.scope.shared, true), self.draft.constraints.len());
        let mut outcome = self.for_filtered_passes(clause, rest, results, visit);
        self.scope.batches.pop();
        self.scope.shared = shared;
        if outcome == Err(Stop::Ragged) && self.scope.batches.is_empty() {
            self.draft.constraints.truncate(constraints);
            self.spent.expanding += 1;
            outcome = values.into_iter().try_fold(true, |known, value| {
                self.scope.locals[clause.index] = Some(Array::number(value).into());
                Ok(known && self.for_filtered_passes(clause, rest, results, visit)?)
            });
            self.spent.expanding -= 1;
        }
        self.scope.locals[clause.index] = hidden;
        outcome
    }

    /// Goes on to the `rest` of the loops in the passes that the filter of `clause` lets through.
    fn for_filtered_passes<T>(
        &mut self,
        clause: &Clause,
        rest: &[Clause],
        results: &mut Vec<T>,
        visit: &dyn Fn(&mut Self) -> Eval<T>,
    ) -> Eval<bool> {
        let Some(filter) = &clause.filter else { return self.for_passes(rest, results, visit) };
        let Some(holds) = self.holds_in_passes(filter)? else { return Ok(false) };
        self.in_passes(&holds, |builder| builder.for_passes(rest, results, visit)).unwrap_or(Ok(true))
    }

    /// Evaluates something for the `chosen` passes of the open loops only, unless there is none.
    pub fn in_passes<T>(&mut self, chosen: &[bool], evaluate: impl FnOnce(&mut Self) -> T) -> Option<T> {
        let parents: Vec<u32> = (0..chosen.len() as u32).filter(|&pass| chosen[pass as usize]).collect();
        if parents.len() == chosen.len() || parents.is_empty() {
            return (!parents.is_empty()).then(|| evaluate(self));
        }
        self.scope.batches.push(Batch { parents, is_filter: true });
        let result = evaluate(self);
        self.scope.batches.pop();
        Some(result)
    }

    /// A local name's value in the passes that the open filters let through, so that no other can cause an error.
    pub fn local(&mut self, index: usize) -> Eval<Value> {
        let filtered = self.scope.batches.iter().rposition(|batch| batch.is_filter).map_or(0, |at| at + 1);
        match self.scope.locals[index].clone().ok_or(Stop::Failed)? {
            Value::Array(array @ Array { data: Data::Flat(_), .. }) if (1..filtered).contains(&array.level) => {
                Ok(Array::new(array.shape, filtered, self.flat(&array, filtered)?).into())
            }
            value => Ok(value),
        }
    }

    /// Whether an expression mentions a name that varies with the open loops.
    pub fn varies(&self, expr: &Expr) -> bool {
        let value = match expr.kind {
            ExprKind::Local(index) => &self.scope.locals[index],
            ExprKind::Variable(index) => &self.scope.inner[index],
            _ => return self.program.inside(expr).into_iter().any(|child| self.varies(child)),
        };
        matches!(value, Some(Value::Array(array)) if array.level > 0)
    }
}
