//! Functions of two arrays whose constants may sit at an extreme: `max` and `min` at infinity, `rel_entr` at 0.

use super::arithmetic::Operand;
use super::builder::{Builder, Eval};
use super::value::Array;
use crate::atoms::{self, Interval, Pair, Reduction};
use crate::graph::{Op, Side, Term};

impl Builder<'_> {
    /// The largest of the operands, entry by entry, or with `sign` -1 the smallest.
    pub fn extremum(&mut self, sign: f64, operands: &[Operand]) -> Eval<Array> {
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
    pub fn relative_entropy(&mut self, operands: &[Operand]) -> Eval<Array> {
        let aligned = self.align_finite(operands)?;
        let [a, b] = [&aligned.terms[0], &aligned.terms[1]];
        let (values, other, domain) = match (a, b) {
            (Term::Constant(values), other @ Term::Node(_)) => (values, other, Interval::NON_NEGATIVE),
            (other @ Term::Node(_), Term::Constant(values)) => (values, other, Interval::ZERO),
            _ => return Ok(aligned.holding(self.graph.pair(Pair::RelativeEntropy, a, b))),
        };
        let (zeros, rest): (Vec<u32>, Vec<u32>) = (0..values.len() as u32).partition(|&i| values[i as usize] == 0.0);
        if zeros.is_empty() || self.is_reporting {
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
