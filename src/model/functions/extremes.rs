//! Maxima and minima, and `rel_entr`. Their constants may sit at an extreme: at infinity, or for `rel_entr` at 0.

use super::Call;
use crate::atoms::{self, Interval, Pair, Reduction};
use crate::diagnostic::Diagnostic;
use crate::graph::{Graph, Op, Side, Term};
use crate::model::Shape;
use crate::model::builder::Builder;
use crate::model::expressions::stop::Eval;
use crate::model::expressions::value::{Array, Operand};
use crate::syntax::ast::Fold;

pub fn max(builder: &mut Builder, call: &Call) -> Eval<Array> {
    if call.operands.len() == 1 { builder.fold(Fold::Max, call) } else { builder.extremum(1.0, call) }
}

pub fn min(builder: &mut Builder, call: &Call) -> Eval<Array> {
    if call.operands.len() == 1 { builder.fold(Fold::Min, call) } else { builder.extremum(-1.0, call) }
}

pub fn neg(builder: &mut Builder, call: &Call) -> Eval<Array> {
    let array = &call.operands[0].0;
    let entries = builder.flat(array, array.level)?;
    let negated = builder.graph.scale(-1.0, &entries);
    Ok(Array::new(array.shape, array.level, builder.graph.map(&atoms::POS, &negated)))
}

pub fn rel_entr(builder: &mut Builder, call: &Call) -> Eval<Array> {
    builder.relative_entropy(&call.operands)
}

pub fn cummax(builder: &mut Builder, call: &Call) -> Eval<Array> {
    let (array, (along, inner)) = (&call.operands[0].0, builder.line_of(call)?);
    let entries = builder.flat(array, array.level)?;
    let lines = builder.graph.transpose(&entries, along, inner);
    let running = running_maxima(&mut builder.graph, &lines, along);
    Ok(Array::new(array.shape, array.level, builder.graph.transpose(&running, inner, along)))
}

/// In each line of `len` entries, by Brent and Kung's scan, which takes under two maxima for each entry.
fn running_maxima(graph: &mut Graph, lines: &Term, len: usize) -> Term {
    if len == 1 {
        return lines.clone();
    }
    let (count, pairs) = (graph.len(lines) / len, len / 2);
    // In each line of `width`, so many entries from `first` on, `step` apart.
    let places = |width: usize, first: usize, step: usize, taken: usize| -> Vec<u32> {
        (0..count * taken).map(|k| (k / taken * width + first + k % taken * step) as u32).collect()
    };
    let paired = graph.select(lines, places(len, 0, 1, 2 * pairs));
    let of_pairs = graph.reduce(Reduction::Max, &paired, 2);
    let at_odd = running_maxima(graph, &of_pairs, pairs);
    let later = (len - 1) / 2;
    let mut parts = vec![graph.select(lines, places(len, 0, 1, 1)), at_odd.clone()];
    if later > 0 {
        let sides = [graph.select(&at_odd, places(pairs, 0, 1, later)), graph.select(lines, places(len, 2, 2, later))];
        let both = graph.interleave(&sides, count * later);
        parts.push(graph.reduce(Reduction::Max, &both, 2));
    }
    let joined = graph.concat(&parts);
    let targets = [places(len, 0, 1, 1), places(len, 1, 2, pairs), places(len, 2, 2, later)].concat();
    graph.scatter(&joined, targets, count * len)
}

impl Builder<'_> {
    /// The largest of the operands, entry by entry, or with `sign` -1 the smallest.
    fn extremum(&mut self, sign: f64, Call { name, operands, .. }: &Call) -> Eval<Array> {
        if let [(matrix, first), (_, second)] = &operands[..]
            && let (Shape::Matrix(..), number @ ("1" | "2")) = (matrix.shape, self.text(*second).as_str())
        {
            let matrix = self.text(*first);
            let line = if number == "1" { "column" } else { "row" };
            let message = format!("this compares each entry of `{matrix}` with the number {number}");
            let help = format!(
                "write `{name}({matrix}, dim={number})` for one result in each {line}, or `{number}.0` to say that the number is meant"
            );
            self.warn(Diagnostic::warning(self.graph.span, message).help(help));
        }
        let aligned = self.align(operands)?;
        let mut terms: Vec<Term> = aligned.terms.iter().map(|term| self.graph.scale(sign, term)).collect();
        if terms.iter().any(|term| term.node().is_some()) {
            // In a maximum `-inf` changes nothing, but `inf` would be the result whatever the variables are.
            let takes_over = |term: &Term| {
                term.constant()
                    .is_some_and(|values| values.iter().any(|&value| value.is_nan() || value == f64::INFINITY))
            };
            for ((array, span), _) in operands.iter().zip(&terms).filter(|(_, term)| takes_over(term)) {
                self.finite(array, *span)?;
            }
        }
        terms.sort_by_key(|term| term.constant().is_some());
        let largest = match &terms[..] {
            _ if aligned.shape.len() == 0 => terms[0].clone(),
            // Under a negative floor the two terms of this form would cancel.
            [other @ Term::Node(_), floor @ Term::Constant(values)] if values.iter().all(|&value| value >= 0.0) => {
                let above = self.graph.subtract(other, floor);
                let excess = self.graph.map(&atoms::POS, &above);
                self.graph.add(&excess, floor)
            }
            _ => {
                let groups = self.graph.interleave(&terms, self.graph.len(&terms[0]));
                self.largest_of_groups(&groups, terms.len())
            }
        };
        Ok(aligned.holding(self.graph.scale(sign, &largest)))
    }

    /// The largest of each group of `width` entries. An entry that is `-inf` gives its place to another of its group.
    pub fn largest_of_groups(&mut self, entries: &Term, width: usize) -> Term {
        let has_infinity =
            |op: &Op| matches!(op, Op::Constant(values) if values.0.iter().any(|value| value.is_infinite()));
        let arranging = |id| !matches!(self.graph[id].op, Op::Sum(_) | Op::Concat | Op::Linear(_) | Op::Constant(_));
        let mut entries = entries.clone();
        if self.graph.needed(entries.node(), arranging).into_iter().any(|id| has_infinity(&self.graph[id].op)) {
            let values = self.sample(&entries);
            let counts = |i: &usize| values[*i] != f64::NEG_INFINITY;
            let source =
                |i: usize| Some(i).filter(counts).or((i / width * width..).take(width).find(counts)).unwrap_or(i);
            entries = self.graph.select(&entries, (0..values.len()).map(|i| source(i) as u32).collect());
        }
        self.graph.reduce(Reduction::Max, &entries, width)
    }

    /// `rel_entr(0, b)` is 0 and needs `b >= 0`; `rel_entr(a, 0)` is 0 and needs `a == 0`. In what is solved those
    /// become constraints, since the formula has no slope there.
    fn relative_entropy(&mut self, operands: &[Operand]) -> Eval<Array> {
        let aligned = self.align_finite(operands)?;
        let [a, b] = [&aligned.terms[0], &aligned.terms[1]];
        let (values, other, domain) = match (a, b) {
            (Term::Constant(values), other @ Term::Node(_)) => (values, other, Interval::NON_NEGATIVE),
            (other @ Term::Node(_), Term::Constant(values)) => (values, other, Interval::ZERO),
            _ => return Ok(aligned.holding(self.graph.pair(Pair::RelativeEntropy, a, b))),
        };
        let (zeros, rest): (Vec<u32>, Vec<u32>) = (0..values.len() as u32).partition(|&i| values[i as usize] == 0.0);
        if zeros.is_empty() || self.draft.is_reporting {
            return Ok(aligned.holding(self.graph.pair(Pair::RelativeEntropy, a, b)));
        }
        // An argument of both players cannot be confined.
        if !(self.graph.involves(other, Side::Min) && self.graph.involves(other, Side::Max)) {
            let body = self.graph.select(other, zeros);
            self.require_implicitly(body, domain)?;
        }
        if rest.is_empty() {
            return Ok(aligned.holding(Term::filled(values.len(), 0.0)));
        }
        let [a, b] = [a, b].map(|term| self.graph.select(term, rest.clone()));
        let entropy = self.graph.pair(Pair::RelativeEntropy, &a, &b);
        Ok(aligned.holding(self.graph.scatter(&entropy, rest, values.len())))
    }
}
