//! Exact replacements for the functions that are not smooth.
//!
//! A kink that is a term of its own goes into a proximal map, or becomes a maximum over a set for the other player.
//! One inside anything else is replaced by a variable that is constrained to lie above it.

use super::rewrite::{Rewriter, Site};
use crate::analysis::Curvature;
use crate::atoms;
use crate::atoms::{Exact, Interval, Reduction, contenders};
use crate::graph::{Linear, NodeId, Op, Operator, Side, Term};
use crate::lower::Role;
use crate::prox::sets::{Ball, Simplex, Spectral};
use crate::prox::{Penalty, Profile, Set};

impl Rewriter<'_> {
    /// What takes the place of a kink of this argument, unless its player gains by raising it.
    pub fn replace_kink(&mut self, site: &Site, argument: &Term) -> Option<Term> {
        let node = self.graph[site.id].clone();
        let ranges = self.ranges.of(&self.graph, node.args[0]);
        let mut argument = argument.clone();
        if node.op == Op::Reduce(Reduction::Max) {
            let width = ranges.len() / node.len;
            let entries = self.contending_entries(&ranges, width);
            argument = self.graph.select(&argument, entries);
            if let Some(term) = self.as_floor(site, &argument, &ranges) {
                return Some(term);
            }
        }
        let argument = &argument;
        if site.weights.iter().any(|weight| weight.lo < 0.0) {
            self.note("left as it is, with one-sided slopes: it is not in a convex place");
            return None;
        }
        let rises = matches!(node.op, Op::Reduce(Reduction::Max | Reduction::SumLargest(_)))
            || node.op == Op::Map((&atoms::POS).into());
        let argument = if rises || self.graph.is_affine(argument) {
            argument.clone()
        } else {
            self.affine_stand_in(site.side, argument, &node.op, &ranges)
        };
        if let Some(weights) = site.constant_weights()
            && self.as_own_term(site.side, &node.op, &argument, weights)
        {
            return Some(Term::filled(node.len, 0.0));
        }
        // The bound keeps the functions above it convex while the constraint is not yet met.
        let set =
            if site.nested && self.ranges.hull(&self.graph, site.id).lo >= 0.0 { Set::NON_NEGATIVE } else { Set::FREE };
        let top = self.unknown(site.side, node.len, set, Role::StandIn(Term::Node(site.id)));
        self.note("a new variable, constrained to lie above it");
        self.epigraph(site.side, &node.op, &argument, &top);
        Some(top)
    }

    /// The entries of each group of a maximum, with one that can be the largest in place of each that cannot.
    fn contending_entries(&self, ranges: &[Interval], width: usize) -> Vec<u32> {
        let mut entries = Vec::with_capacity(ranges.len());
        for (g, group) in ranges.chunks(width).enumerate() {
            let able: Vec<usize> = contenders(group).collect();
            let stand_in = |i: usize| if able.binary_search(&i).is_ok() { i } else { able[0] };
            entries.extend((0..width).map(|i| (g * width + stand_in(i)) as u32));
        }
        entries
    }

    /// Whether a maximum is of one array and one constant. A variable that bounds hold still is none: it has a dual.
    fn ends_in_constant(&self, id: NodeId) -> bool {
        let mut joined = &self.graph[self.graph[id].args[0]];
        if let Op::Linear(Linear { operator: Operator::Select { .. }, transposed: false }) = joined.op {
            joined = &self.graph[joined.args[0]];
        }
        joined.op == Op::Concat
            && matches!(joined.args[..], [_, last] if self.graph.term(last).constant().is_some_and(|values| values.len() == self.graph[id].len))
    }

    /// `max(e, c)` in a convex place, in forms where a `c` far below `e` is never added to it: `e + pos(c - e)` as a
    /// term of its own with an affine `e`, and otherwise a variable above `e` that has `c` as its bound.
    fn as_floor(&mut self, site: &Site, pairs: &Term, ranges: &[Interval]) -> Option<Term> {
        let len = site.weights.len();
        let has_floors = ranges.len() == 2 * len
            && ranges.chunks(2).all(|pair| pair[1].lo == pair[1].hi)
            && self.ends_in_constant(site.id);
        (has_floors && site.weights.iter().all(|weight| weight.lo >= 0.0)).then_some(())?;
        let [value, floor] =
            [0, 1].map(|k| self.graph.select_from_parts(pairs, (k..ranges.len() as u32).step_by(2).collect()));
        if let Some(weights) = site.constant_weights().filter(|_| self.graph.is_affine(pairs)) {
            let shortfall = self.graph.subtract(&floor, &value);
            return self.as_own_term(site.side, &Op::Map((&atoms::POS).into()), &shortfall, weights).then_some(value);
        }
        let above: Vec<Interval> = ranges.chunks(2).map(|pair| Interval::new(pair[1].lo, f64::INFINITY)).collect();
        let top = self.unknown(site.side, len, Set::intervals(&above), Role::StandIn(Term::Node(site.id)));
        self.require(site.side, &value, &top);
        self.note("a new variable, bounded by the constant and constrained to lie above the rest");
        Some(top)
    }

    /// A variable beyond a curved argument, on the side away from 0.
    fn affine_stand_in(&mut self, side: Side, argument: &Term, op: &Op, ranges: &[Interval]) -> Term {
        let stand_in = self.unknown(side, ranges.len(), Set::FREE, Role::StandIn(argument.clone()));
        let by_size = !matches!(op, Op::Reduce(reduction) if reduction.takes_matrix());
        // A proof has shown that an entry which bends does so away from 0.
        let bends = if self.presolved.was_proved { self.curvatures(side, argument) } else { [].into() };
        let sign = |(i, range): (usize, &Interval)| match range {
            _ if *op == Op::Reduce(Reduction::ScaledLogSumExp) => Interval::NON_NEGATIVE,
            _ if by_size && range.lo >= 0.0 => Interval::NON_NEGATIVE,
            _ if by_size && range.hi <= 0.0 => Interval::NON_POSITIVE,
            _ if by_size && bends.get(i) == Some(&Curvature::CONVEX) => Interval::NON_NEGATIVE,
            _ if by_size && bends.get(i) == Some(&Curvature::CONCAVE) => Interval::NON_POSITIVE,
            _ => Interval::ALL,
        };
        let excess = self.graph.subtract(argument, &stand_in);
        self.oppose(
            side,
            &excess,
            Set::intervals(&ranges.iter().enumerate().map(sign).collect::<Vec<_>>()),
            Role::Link,
        );
        stand_in
    }

    /// Handles a kink with constant weights, if it has a proximal map or a simple conjugate.
    fn as_own_term(&mut self, side: Side, op: &Op, argument: &Term, weights: Vec<f64>) -> bool {
        let (one, width) = (Profile::Uniform(1.0), self.graph.len(argument) / weights.len());
        let (set, words) = match op {
            Op::Map(atom) => {
                let Some((below, above)) = atom.function.kink else { return false };
                if let Some(index) = self.bare(argument).filter(|&index| self.takes_a_kink(index)) {
                    let slopes = |slope: f64| weights.iter().map(|weight| weight * slope).collect();
                    self.unknowns[index].penalty = Penalty::Kink { below: slopes(below), above: slopes(above) };
                    self.note_moved(side, true, "part of its variable's proximal map, by shrinking");
                    return true;
                }
                let slopes: Vec<Interval> =
                    weights.iter().map(|&weight| Interval::new(below, above) * weight).collect();
                self.oppose(side, argument, Set::intervals(&slopes), Role::Helper);
                self.note_moved(
                    side,
                    false,
                    "the largest product of its argument with a slope between its two, chosen by the other player",
                );
                return true;
            }
            Op::Reduce(Reduction::Norm2) => {
                (Set::Ball(Ball { width, centre: Profile::Uniform(0.0), radius: one }), "the unit ball".to_string())
            }
            Op::Reduce(Reduction::Max) => (Set::simplex(width, one), "the simplex".into()),
            Op::Reduce(Reduction::SumLargest(Exact(count))) => (
                Set::Simplex(Simplex { width, total: Profile::Uniform(*count), cap: one }),
                format!("[0, 1] with sum {count}"),
            ),
            Op::Reduce(Reduction::NormNuclear { rows }) if weights.len() == 1 => (
                Set::Spectral(Spectral { rows: *rows, radius: 1.0 }),
                "the matrices with singular values up to 1".into(),
            ),
            _ => return false,
        };
        let weights = self.graph.repeat(&weights.into(), width, 1);
        let weighted = self.graph.multiply(&weights, argument);
        self.oppose(side, &weighted, set, Role::Helper);
        self.note_moved(
            side,
            false,
            format!("the largest inner product of its argument with a point of {words}, chosen by the other player"),
        );
        true
    }

    /// The multiplier of a labelled bound could not be told from the kink's slope.
    fn takes_a_kink(&self, index: usize) -> bool {
        let columns = self.model.layout().offsets.get(index).map(|&offset| offset..offset + self.unknowns[index].len);
        self.unknowns[index].set.is_box()
            && !columns.is_some_and(|columns| self.presolved.has_labelled_bound(self.model, columns))
    }
}
