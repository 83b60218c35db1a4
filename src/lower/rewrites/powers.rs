//! Powers as cones, which have no trouble at 0, where the powers themselves have no derivative.

use super::rewrite::Rewriter;
use crate::atoms::{Exact, Pair};
use crate::graph::{Side, Term};
use crate::lower::Role;
use crate::prox::Set;

/// A power with a longer denominator stays a smooth function.
const LONGEST_DENOMINATOR: usize = 1024;

impl Rewriter<'_> {
    /// Constrains `root^2 <= a b` with `a, b >= 0`, entry by entry.
    pub fn below_geometric_mean(&mut self, side: Side, root: &Term, a: &Term, b: &Term) {
        let (mean, spread) = (
            self.graph.sum(&[(0.5, a.clone()), (0.5, b.clone())]),
            self.graph.sum(&[(0.5, a.clone()), (-0.5, b.clone())]),
        );
        let points = self.graph.interleave(&[mean, spread, root.clone()], self.graph.len(root));
        self.require_in(side, &points, Set::second_order(3), Role::Link);
    }

    /// Constrains `|a|^p / b^(p - 1) <= top`. With `s >= |a|`, that is `s log(s / top) + (p - 1) s log(s / b) <= 0`.
    pub fn above_power_over(&mut self, side: Side, p: f64, [a, b, top]: [&Term; 3]) {
        if p == 2.0 {
            return self.below_geometric_mean(side, a, top, b);
        }
        let [size, share] = [(); 2].map(|()| self.unknown(side, self.graph.len(a), Set::FREE, Role::Helper));
        let (negated, balance) = (self.graph.scale(-1.0, a), self.graph.scale(1.0 - p, &share));
        self.require(side, a, &size);
        self.require(side, &negated, &size);
        self.above_exponential(side, b, &size, &share);
        self.above_exponential(side, top, &size, &balance);
    }

    /// Constrains the `p`-norm of each group of `argument` to be at most `top`.
    pub fn above_p_norm(&mut self, side: Side, argument: &Term, p: f64, top: &Term) {
        let (len, groups) = (self.graph.len(argument), self.graph.len(top));
        let width = len / groups;
        let is_whole = |value: f64| (value - value.round()).abs() < 1e-13 * value;
        let Some(denominator) = (2..=LONGEST_DENOMINATOR).find(|&denominator| is_whole(denominator as f64 / p)) else {
            // The norm is the least, over s >= 0, of a weighted mean of s and the sum of |e|^p / s^(p - 1).
            let one = self.graph.add(top, &Term::filled(groups, 1.0));
            let scale = self.unknown(side, groups, Set::NON_NEGATIVE, Role::StandIn(one));
            let divisors = self.graph.repeat(&scale, width, 1);
            let shares = self.graph.pair(Pair::PowerOver(Exact(p)), argument, &divisors);
            let total = self.graph.sum_along(&shares, width, 1);
            let bound = self.graph.sum(&[(1.0 / p, total), (1.0 - 1.0 / p, scale)]);
            return self.require(side, &bound, top);
        };
        // |e| <= size <= share^(1/p) top^(1 - 1/p), and the shares add up to at most top.
        let [size, share] = [(); 2].map(|()| self.unknown(side, len, Set::FREE, Role::Helper));
        let (negated, total, each) = (
            self.graph.scale(-1.0, argument),
            self.graph.sum_along(&share, width, 1),
            self.graph.repeat(top, width, 1),
        );
        self.require(side, argument, &size);
        self.require(side, &negated, &size);
        self.require(side, &total, top);
        // With `size` among its own factors the weights add up to a power of two, so the factors can pair off.
        let (numerator, whole) = ((denominator as f64 / p).round() as usize, denominator.next_power_of_two());
        let factors = [(share, numerator), (each, denominator - numerator), (size.clone(), whole - denominator)];
        let mut carried: Vec<Term> = Vec::new();
        for bit in 0..whole.ilog2() {
            carried
                .extend(factors.iter().filter(|(_, weight)| weight >> bit & 1 == 1).map(|(factor, _)| factor.clone()));
            let mean = |pair: &[Term]| {
                let mean =
                    if 2 << bit == whole { size.clone() } else { self.unknown(side, len, Set::FREE, Role::Helper) };
                self.below_geometric_mean(side, &mean, &pair[0], &pair[1]);
                mean
            };
            carried = carried.chunks(2).map(mean).collect();
        }
    }
}
