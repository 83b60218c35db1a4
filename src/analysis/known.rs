//! Shapes whose curvature is known although the composition rules miss it.

use super::psd_valued::is_psd_valued;
use super::{Curvature, Curvatures};
use crate::atoms::{self, Pair, Symbolic};
use crate::graph::{Linear, NodeId, Op};
use crate::linalg::Weighting;

/// How many nodes a search for a shape may visit.
const LONGEST_SEARCH: usize = 2000;
/// Powers that were meant to add up to 1 may exceed it by their rounding.
const AT_MOST_ONE: f64 = 1.0 + 1e-14;

/// Two classes of non-negative functions that sums and non-negative multiples stay within.
#[derive(Clone, Copy, PartialEq)]
enum Class {
    LogConvex,
    RootConvex,
}

impl Curvatures<'_> {
    pub(super) fn by_known_shape(&mut self, id: NodeId) -> Curvature {
        let node = &self.graph[id];
        if let Some(exponent) = self.graph.argument_of(&atoms::EXP, &self.graph.term(id)).and_then(|term| term.node())
            && self
                .weight_of_logarithms(exponent, &mut 0)
                .is_some_and(|weights| weights.iter().all(|&total| total <= AT_MOST_ONE))
        {
            return Curvature::CONCAVE;
        }
        let convex = match &node.op {
            Op::Map(atom) if atom.is(&atoms::LOG) || atom.is(&atoms::LOG1P) => {
                self.is_in(Class::LogConvex, node.args[0], &mut 0)
            }
            Op::Map(atom) if exponent(atom).is_some_and(|p| p >= 0.5) => {
                self.is_in(Class::RootConvex, node.args[0], &mut 0)
            }
            Op::Pair(Pair::Product) => self.is_in(Class::LogConvex, id, &mut 0),
            _ => self.is_psd_form(id),
        };
        if convex { Curvature::CONVEX } else { self.as_monomial(id) }
    }

    /// For each entry of a non-negative combination of logarithms of concave terms, the sum of its weights. If that is at
    /// most 1, the entry is the logarithm of a weighted geometric mean.
    fn weight_of_logarithms(&mut self, id: NodeId, visited: &mut usize) -> Option<Vec<f64>> {
        let node = &self.graph[id];
        let mut totals = vec![0.0; node.len];
        *visited += 1;
        match &node.op {
            _ if !node.involves(self.side) => (),
            Op::Map(atom) if atom.is(&atoms::LOG) && self.overall(node.args[0]).concave => totals.fill(1.0),
            Op::Sum(weights) if weights.0.iter().any(|&weight| weight < 0.0) => return None,
            Op::Linear(linear) if !is_non_negative(linear) => return None,
            op @ (Op::Sum(_) | Op::Linear(_)) if *visited < LONGEST_SEARCH => {
                for (k, &arg) in node.args.iter().enumerate() {
                    op.push_forward(Weighting::Signed, (k, 0), &self.weight_of_logarithms(arg, visited)?, &mut totals);
                }
            }
            _ => return None,
        }
        Some(totals)
    }

    /// `e'Se` with the other player's `S` positive semidefinite.
    fn is_psd_form(&mut self, id: NodeId) -> bool {
        self.graph.forms.get(&id).is_some_and(|&(matrix, vector)| {
            !self.graph[matrix].involves(self.side)
                && self.overall(vector) == Curvature::AFFINE
                && is_psd_valued(self.graph, &self.ranges.sets, matrix)
        })
    }

    fn is_in(&mut self, class: Class, id: NodeId, visited: &mut usize) -> bool {
        let (graph, node) = (self.graph, &self.graph[id]);
        *visited += 1;
        if !node.involves(self.side) {
            return self.ranges.hull(graph, id).lo >= 0.0;
        }
        let mut all_inputs =
            |this: &mut Self| node.args.iter().all(|&arg| *visited < LONGEST_SEARCH && this.is_in(class, arg, visited));
        match &node.op {
            _ if class == Class::RootConvex && self.is_psd_form(id) => true,
            Op::Sum(weights) => weights.0.iter().all(|&weight| weight >= 0.0) && all_inputs(self),
            Op::Concat => all_inputs(self),
            Op::Linear(linear) => is_non_negative(linear) && all_inputs(self),
            Op::Pair(Pair::Product) => {
                (class == Class::LogConvex || node.args.iter().any(|&arg| !graph[arg].involves(self.side)))
                    && all_inputs(self)
            }
            Op::Quadratic(_) => {
                class == Class::RootConvex
                    && self.overall(node.args[0]) == Curvature::AFFINE
                    && self.ranges.hull(graph, id).lo >= 0.0
            }
            Op::Map(atom) => {
                let (inner, range) = (self.overall(node.args[0]), self.ranges.hull(graph, node.args[0]));
                match exponent(atom) {
                    _ if atom.is(&atoms::EXP) => inner.convex,
                    _ if atom.is(&atoms::COSH) => inner == Curvature::AFFINE,
                    Some(p) if p < 0.0 => {
                        inner.concave && self.ranges.of(graph, node.args[0]).iter().all(|range| range.hi > 0.0)
                    }
                    Some(2.0) if class == Class::RootConvex => inner.times(range).convex,
                    Some(_) => class == Class::LogConvex && all_inputs(self),
                    None => false,
                }
            }
            _ => false,
        }
    }

    /// The `p` of a sum of `p`-th powers whose `p`-th root is convex (for `p > 1`) or concave (for the others).
    fn power_summed(&mut self, id: NodeId) -> Option<f64> {
        let (graph, mut waiting, mut found) = (self.graph, vec![id], None);
        for _ in 0..LONGEST_SEARCH {
            let Some(id) = waiting.pop() else { return found };
            let node = &graph[id];
            match &node.op {
                _ if !node.involves(self.side) && self.ranges.hull(graph, id).lo >= 0.0 => (),
                Op::Sum(weights) if weights.0.iter().all(|&weight| weight >= 0.0) => waiting.extend(&node.args),
                Op::Linear(linear) if is_non_negative(linear) => waiting.extend(&node.args),
                Op::Map(atom) => {
                    let p = exponent(atom).filter(|&p| p == *found.get_or_insert(p))?;
                    let (inner, ranges) = (self.overall(node.args[0]), self.ranges.of(graph, node.args[0]));
                    let in_domain = inner.concave && atom.domain() != atoms::Domain::All;
                    let non_negative = ranges.iter().all(|range| range.lo >= 0.0 || (in_domain && range.hi > 0.0));
                    (non_negative && inner.suits(p - 1.0)).then_some(())?;
                }
                _ => return None,
            }
        }
        None
    }

    /// Products of powers of affine terms, such as `x^2 / y`, `sqrt(x y)` and `1 / (x y)`, and their logarithms.
    fn as_monomial(&mut self, id: NodeId) -> Curvature {
        let graph = self.graph;
        let logarithm = matches!(graph[id].op, Op::Map(atom) if atom.is(&atoms::LOG));
        let (mut waiting, mut powers) = (vec![(if logarithm { graph[id].args[0] } else { id }, 1.0)], Vec::new());
        while let Some((factor, power)) = waiting.pop() {
            let node = &graph[factor];
            let non_negative = self.ranges.hull(graph, factor).lo >= 0.0;
            match &node.op {
                _ if powers.len() + waiting.len() > 50 => return Curvature::UNKNOWN,
                _ if !node.involves(self.side) && non_negative => (),
                Op::Pair(Pair::Product) => waiting.extend(node.args.iter().map(|&arg| (arg, power))),
                // An even power of any sign is a power of the absolute value, which is convex.
                Op::Map(atom)
                    if atom.is(&atoms::SQUARE)
                        && power > 0.0
                        && self.is_plain(node.args[0])
                        && self.ranges.hull(graph, node.args[0]).lo < 0.0 =>
                {
                    powers.push((2.0 * power, Curvature::CONVEX));
                }
                Op::Map(atom) if exponent(atom).is_some() => {
                    let inner = (node.args[0], power * exponent(atom).unwrap_or(1.0));
                    let in_domain = atom.domain() != atoms::Domain::All
                        && self.ranges.of(graph, inner.0).iter().all(|range| range.hi > 0.0);
                    if in_domain && graph[inner.0].affine && graph[inner.0].involves(self.side) {
                        powers.push((inner.1, Curvature::AFFINE));
                    } else {
                        waiting.push(inner);
                    }
                }
                Op::Sum(weights) if weights.0.len() == 1 && weights.0[0] > 0.0 && !node.affine => {
                    waiting.push((node.args[0], power))
                }
                _ if non_negative && factor != id => powers.push(match self.power_summed(factor) {
                    Some(p) => (power * p, if p > 1.0 { Curvature::CONVEX } else { Curvature::CONCAVE }),
                    None => (power, self.overall(factor)),
                }),
                _ => return Curvature::UNKNOWN,
            }
        }
        let total: f64 = powers.iter().map(|power| power.0).sum();
        let rising = powers.iter().filter(|power| power.0 > 0.0).count();
        let concave =
            rising == powers.len() && (logarithm || total <= AT_MOST_ONE) && powers.iter().all(|power| power.1.concave);
        let convex = (rising == 0 || (rising == 1 && total >= 1.0 && !logarithm))
            && powers.iter().all(|power| power.1.suits(power.0));
        Curvature { convex, concave }
    }
}

fn exponent(atom: &atoms::Atom) -> Option<f64> {
    if let Symbolic::Power(power) = atom.function.symbolic { Some(power(atom.parameter.0)) } else { None }
}

fn is_non_negative(linear: &Linear) -> bool {
    let (rows, cols) = linear.shape();
    let mut fine = vec![true; rows];
    linear.propagate(false, &vec![true; cols], &mut fine, true, |fine, weight, _| *fine &= weight >= 0.0);
    !fine.contains(&false)
}
