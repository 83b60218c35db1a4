//! The functions that take all the entries of an array, or each of its columns or rows, to one number.

use super::{Call, Direction};
use crate::atoms::{self, Exact, Pair, Reduction};
use crate::graph::Term;
use crate::model::Shape;
use crate::model::builder::Builder;
use crate::model::expressions::stop::{Eval, Stop};
use crate::model::expressions::value::Array;
use crate::syntax::ast::Fold;

/// How a call reduces its first operand: along the middle axis of an any by `along` by `inner` array.
#[derive(Clone, Copy)]
pub(super) struct Axis {
    /// Of the result.
    pub shape: Shape,
    pub along: usize,
    pub inner: usize,
}

impl Axis {
    pub fn of(call: &Call) -> Axis {
        let shape = call.operands[0].0.shape;
        let (rows, cols) = shape.sides();
        match call.direction {
            None => Axis { shape: Shape::Scalar, along: shape.len(), inner: 1 },
            Some(Direction::DownColumns) if matches!(shape, Shape::Vector(_)) => {
                Axis { shape: Shape::Scalar, along: rows, inner: 1 }
            }
            Some(Direction::DownColumns) => Axis { shape: Shape::Vector(cols), along: rows, inner: cols },
            Some(Direction::AlongRows) => Axis { shape: Shape::Vector(rows), along: cols, inner: 1 },
        }
    }
}

impl Builder<'_> {
    /// Folds along the middle axis of an any by `along` by `inner` array.
    pub fn fold_along(&mut self, fold: Fold, entries: &Term, along: usize, inner: usize) -> Term {
        match fold {
            Fold::Sum => self.graph.sum_along(entries, along, inner),
            Fold::Mean => {
                let sum = self.graph.sum_along(entries, along, inner);
                self.graph.scale(1.0 / along as f64, &sum)
            }
            Fold::Max | Fold::Min => {
                let sign = if fold == Fold::Min { -1.0 } else { 1.0 };
                let grouped = self.graph.transpose(entries, along, inner);
                let signed = self.graph.scale(sign, &grouped);
                let largest = self.largest_of_groups(&signed, along);
                self.graph.scale(sign, &largest)
            }
        }
    }

    pub(super) fn fold(&mut self, fold: Fold, call: &Call) -> Eval<Array> {
        let (array, Axis { shape, along, inner }) = (&call.operands[0].0, Axis::of(call));
        let weight = if fold == Fold::Mean { 1.0 / along as f64 } else { 1.0 };
        if let (Some(sums), Fold::Sum | Fold::Mean) = (array.spread_sums(call.direction, weight), fold) {
            return Ok(Array::new(shape, 0, sums.into()));
        }
        if let (Some(sparse), Fold::Sum | Fold::Mean) = (array.as_sparse(), fold) {
            let mut sums = vec![0.0; shape.len()];
            let place =
                |i: usize, j: usize| call.direction.map_or(0, |way| if way == Direction::DownColumns { j } else { i });
            sparse.triplets().for_each(|(i, j, value)| sums[place(i, j)] += weight * value);
            return Ok(Array::new(shape, 0, sums.into()));
        }
        let entries = self.flat(array, array.level)?;
        Ok(Array::new(shape, array.level, self.fold_along(fold, &entries, along, inner)))
    }

    /// Gives `reduce` the entries with each group of them together, and the width of a group.
    pub(super) fn by_groups(
        &mut self,
        call: &Call,
        reduce: impl FnOnce(&mut Self, &Term, usize) -> Eval<Term>,
    ) -> Eval<Array> {
        let (array, Axis { shape, along, inner }) = (&call.operands[0].0, Axis::of(call));
        let entries = self.flat(array, array.level)?;
        let groups = self.graph.transpose(&entries, along, inner);
        Ok(Array::new(shape, array.level, reduce(self, &groups, along)?))
    }

    /// The second argument, as a count of the `available` entries or eigenvalues.
    pub(super) fn count(&mut self, call: &Call, available: usize, what: &str) -> Eval<f64> {
        let (array, span) = &call.operands[1];
        match self.number(array, *span, &format!("the count of `{}`", call.name))? {
            count if count > 0.0 && count <= available as f64 => Ok(count),
            count => {
                let end = if call.name == "sum_smallest" { "smallest" } else { "largest" };
                let message = format!("there are no {count} {end} among {available} {what}");
                self.refuse(*span, message, format!("give a count from 1 to {available}"))
            }
        }
    }

    fn sum_of_largest(&mut self, groups: &Term, width: usize, count: f64) -> Term {
        match count == width as f64 {
            true => self.graph.sum_along(groups, width, 1),
            false => self.graph.reduce(Reduction::SumLargest(Exact(count)), groups, width),
        }
    }

    /// Each group less its mean.
    fn deviations(&mut self, groups: &Term, width: usize) -> Term {
        let means = self.fold_along(Fold::Mean, groups, width, 1);
        let means = self.graph.repeat(&means, width, 1);
        self.graph.subtract(groups, &means)
    }
}

pub fn sum(builder: &mut Builder, call: &Call) -> Eval<Array> {
    builder.fold(Fold::Sum, call)
}

pub fn mean(builder: &mut Builder, call: &Call) -> Eval<Array> {
    builder.fold(Fold::Mean, call)
}

pub fn logsumexp(builder: &mut Builder, call: &Call) -> Eval<Array> {
    builder.by_groups(call, |builder, groups, width| Ok(builder.graph.reduce(Reduction::LogSumExp, groups, width)))
}

/// Multiplies the entries in pairs, and the results in pairs again.
pub fn prod(builder: &mut Builder, call: &Call) -> Eval<Array> {
    builder.by_groups(call, |Builder { graph, .. }, groups, mut width| {
        let (mut factors, count) = (groups.clone(), graph.len(groups) / width);
        while width > 1 {
            let half = width / 2;
            let mut part = |from: usize, len: usize| {
                graph.select(&factors, (0..count * len).map(|k| (k / len * width + from + k % len) as u32).collect())
            };
            let (left, right, odd) = (part(0, half), part(half, half), part(2 * half, width % 2));
            let pairs = graph.multiply(&left, &right);
            factors = if width % 2 == 0 { pairs } else { graph.interleave(&[pairs, odd], count) };
            width -= half;
        }
        Ok(factors)
    })
}

pub fn var(builder: &mut Builder, call: &Call) -> Eval<Array> {
    builder.by_groups(call, |builder, groups, width| {
        let deviations = builder.deviations(groups, width);
        let squares = builder.graph.power(&deviations, 2.0);
        Ok(builder.fold_along(Fold::Mean, &squares, width, 1))
    })
}

pub fn std(builder: &mut Builder, call: &Call) -> Eval<Array> {
    builder.by_groups(call, |builder, groups, width| {
        let deviations = builder.deviations(groups, width);
        let length = builder.graph.reduce(Reduction::Norm2, &deviations, width);
        Ok(builder.graph.scale((width as f64).sqrt().recip(), &length))
    })
}

pub fn sum_largest(builder: &mut Builder, call: &Call) -> Eval<Array> {
    builder.by_groups(call, |builder, groups, width| {
        let count = builder.count(call, width, "entries")?;
        Ok(builder.sum_of_largest(groups, width, count))
    })
}

pub fn sum_smallest(builder: &mut Builder, call: &Call) -> Eval<Array> {
    builder.by_groups(call, |builder, groups, width| {
        let (count, negated) = (builder.count(call, width, "entries")?, builder.graph.scale(-1.0, groups));
        let largest = builder.sum_of_largest(&negated, width, count);
        Ok(builder.graph.scale(-1.0, &largest))
    })
}

pub fn cvar(builder: &mut Builder, call: &Call) -> Eval<Array> {
    let (level, span) = &call.operands[1];
    let beta = builder.number(level, *span, "the level of `cvar`")?;
    if !(0.0..1.0).contains(&beta) {
        let message = format!("the level of `cvar` must be at least 0 and under 1, not {beta}");
        return builder.refuse(*span, message, "write 0.95 for the mean of the largest 5%");
    }
    builder.by_groups(call, |builder, groups, width| {
        let count = width as f64 - beta * width as f64;
        let tail = builder.sum_of_largest(groups, width, count);
        Ok(builder.graph.scale(count.recip(), &tail))
    })
}

pub fn geo_mean(builder: &mut Builder, call: &Call) -> Eval<Array> {
    builder.by_groups(call, |builder, groups, width| {
        let Some((weights, span)) = call.operands.get(1) else {
            return Ok(builder.graph.reduce(Reduction::GeoMean, groups, width));
        };
        let weights = builder.as_constant(weights, *span, "the weights of `geo_mean`")?;
        let weights = weights.numbers().filter(|_| weights.level == 0).ok_or(Stop::Ragged)?;
        let total: f64 = weights.iter().sum();
        if weights.len() != width || weights.iter().any(|&weight| weight < 0.0) || !total.is_normal() {
            let message = format!("`geo_mean` needs {width} weights here, none of them negative and not all 0");
            return builder.refuse(
                *span,
                message,
                "give a weight for each entry, or write `dim=1` for the mean of each column",
            );
        }
        let graph = &mut builder.graph;
        let counted = (0..graph.len(groups) as u32).filter(|&k| weights[k as usize % width] > 0.0).collect();
        let shares: Vec<f64> = weights.iter().filter(|&&weight| weight > 0.0).map(|weight| weight / total).collect();
        let (factors, width) = (graph.select(groups, counted), shares.len());
        let logs = graph.map(&atoms::LOG, &factors);
        let exponent = graph.dot(&logs, &shares.into(), width);
        Ok(graph.map(&atoms::EXP, &exponent))
    })
}

pub fn quad_over_lin(builder: &mut Builder, call: &Call) -> Eval<Array> {
    let (divisor, span) = &call.operands[1];
    if divisor.shape.len() != 1 || divisor.numbers().is_some_and(|values| values.iter().any(|&value| value <= 0.0)) {
        let message = "the second argument of `quad_over_lin` must be a positive scalar";
        return builder.refuse(*span, message, "for a divisor per entry, write `sum(e.^2 ./ t)`");
    }
    let divisor = Array { shape: Shape::Scalar, ..builder.dense(divisor)? };
    let aligned = builder.align_finite(&[call.operands[0].clone(), (divisor, *span)])?;
    let parts = builder.graph.pair(Pair::PowerOver(Exact(2.0)), &aligned.terms[0], &aligned.terms[1]);
    let Axis { shape, along, inner } = Axis::of(call);
    Ok(Array::new(shape, aligned.level, builder.graph.sum_along(&parts, along, inner)))
}
