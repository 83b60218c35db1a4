//! Perspectives as cones, which have no trouble where the scale is 0. The perspectives themselves have no slope there.

use super::rewrite::{Rewriter, Site};
use crate::analysis::{Curvature, guards_of};
use crate::atoms;
use crate::atoms::{Atom, Exact, Interval, Pair};
use crate::graph::{Side, Term};
use crate::lower::Role;
use crate::prox::Set;
use crate::prox::sets::ExponentialCone;

/// States that its last argument lies on the right side of `b f(a / b)`, for `[a, b, that]`.
type Cones = fn(&mut Rewriter, Side, Atom, [&Term; 3]);

/// The cones of the functions that have some.
fn cones_of(atom: Atom) -> Option<Cones> {
    let known: [(&atoms::Function, Cones); 8] = [
        (&atoms::EXP, |this, side, _, [a, b, top]| this.above_exponential(side, top, b, a)),
        (&atoms::LOG, |this, side, _, [a, b, floor]| this.above_exponential(side, a, b, floor)),
        (&atoms::ENTR, |this, side, _, [a, b, floor]| this.above_exponential(side, b, a, floor)),
        (&atoms::SQRT, |this, side, _, [a, b, floor]| this.below_geometric_mean(side, floor, a, b)),
        (&atoms::RECIPROCAL, |this, side, _, [a, b, top]| this.below_geometric_mean(side, b, a, top)),
        (&atoms::SOFTPLUS, |this, side, _, terms| this.above_softplus(side, terms)),
        (&atoms::COSH, |this, side, _, terms| this.above_cosh(side, terms)),
        (&atoms::HUBER, |this, side, atom, terms| this.above_huber(side, atom.parameter.0, terms)),
    ];
    known.into_iter().find(|(function, _)| atom.is(function)).map(|(_, cones)| cones)
}

impl Rewriter<'_> {
    /// Constrains `scale exp(exponent / scale) <= top`, entry by entry.
    pub fn above_exponential(&mut self, side: Side, top: &Term, scale: &Term, exponent: &Term) {
        let points = self.graph.interleave(&[top.clone(), scale.clone(), exponent.clone()], self.graph.len(top));
        self.require_in(side, &points, Set::Exponential(ExponentialCone { is_dual: true }), Role::Link);
    }

    /// What takes the place of a perspective, if it has cones and its place suits its curvature.
    pub fn perspective_by_cones(&mut self, site: &Site, pair: Pair, args: &[Term]) -> Option<Term> {
        let node = self.graph[site.id].clone();
        let [a, b] = [0, 1].map(|k| self.ranges.hull(&self.graph, node.args[k]));
        let wants_cones = match pair {
            Pair::Product => false,
            Pair::Perspective(atom) => cones_of(atom).is_some() && pair.domains(a, b)[0].hi > 0.0,
            Pair::PowerOver(_) => b.lo <= 0.0,
            Pair::RelativeEntropy | Pair::LogRatio => pair.side(a, b) > 0.0 && a.lo <= 0.0 && b.lo <= 0.0,
        };
        if !wants_cones
            || site.is_under_wrong_bend
            || site.weights.iter().any(|&weight| (weight * pair.bend(a, b)).lo < 0.0)
        {
            return None;
        }
        let links = [self.link_of_argument(site, 0, &args[0])?, self.link_of_argument(site, 1, &args[1])?];
        let [a, b] = [0, 1].map(|k| self.affine_argument(site.side, &args[k], links[k]));
        // The bound keeps the functions above it convex while the cones are not yet met.
        let keeps_sign =
            (site.nested || matches!(pair, Pair::PowerOver(_))) && self.ranges.hull(&self.graph, site.id).lo >= 0.0;
        let set = if keeps_sign { Set::NON_NEGATIVE } else { Set::FREE };
        let stand_in = self.unknown(site.side, node.len, set, Role::StandIn(Term::Node(site.id)));
        match pair {
            Pair::Perspective(atom) => cones_of(atom)?(self, site.side, atom, [&a, &b, &stand_in]),
            Pair::PowerOver(Exact(p)) => self.above_power_over(site.side, p, [&a, &b, &stand_in]),
            _ => {
                let exponent = self.graph.scale(-1.0, &stand_in);
                self.above_exponential(site.side, &b, &a, &exponent);
            }
        }
        self.note("a new variable, constrained by a cone to lie beyond it");
        Some(stand_in)
    }

    /// The sign of the multiplier that would hold a variable on the side of an argument where its player is worse off.
    /// Nothing, if there is no such side, if it is not convex, or if it would not keep the argument in its domain.
    fn link_of_argument(&mut self, site: &Site, position: usize, argument: &Term) -> Option<Interval> {
        if self.graph.is_affine(argument) {
            return Some(Interval::ALL);
        }
        let (node, mut pulls) = (self.graph[site.id].clone(), vec![Interval::ZERO; self.graph.len(argument)]);
        self.ranges.pull_back(&self.graph, site.id, (position, 0), &site.weights, &mut pulls);
        let curvature = self.curvatures(site.side, argument).iter().copied().fold(Curvature::AFFINE, Curvature::and);
        if curvature.concave && pulls.iter().all(|pull| pull.hi <= 0.0) {
            return Some(Interval::NON_NEGATIVE);
        }
        let guards = guards_of(&self.graph, &mut self.ranges, site.id, &node.op, &node.args);
        let is_inside = guards.iter().all(|guard| guard.position != position);
        (is_inside && curvature.convex && pulls.iter().all(|pull| pull.lo >= 0.0)).then_some(Interval::NON_POSITIVE)
    }

    /// The argument, or if it bends a variable that a multiplier of this sign ties to it.
    fn affine_argument(&mut self, side: Side, argument: &Term, link: Interval) -> Term {
        if self.graph.is_affine(argument) {
            return argument.clone();
        }
        let stand_in = self.unknown(side, self.graph.len(argument), Set::FREE, Role::StandIn(argument.clone()));
        let excess = self.graph.subtract(&stand_in, argument);
        self.oppose(side, &excess, Set::interval(link), Role::Link);
        stand_in
    }

    /// New variables above `scale exp(e / scale)` for two exponents, added up.
    fn two_exponentials(&mut self, side: Side, scale: &Term, exponents: [Term; 2]) -> Term {
        let [first, second] = exponents.map(|exponent| {
            let top = self.unknown(side, self.graph.len(scale), Set::FREE, Role::Helper);
            self.above_exponential(side, &top, scale, &exponent);
            top
        });
        self.graph.add(&first, &second)
    }

    fn above_softplus(&mut self, side: Side, [a, b, top]: [&Term; 3]) {
        let exponents = [self.graph.subtract(a, top), self.graph.scale(-1.0, top)];
        let total = self.two_exponentials(side, b, exponents);
        self.require(side, &total, b);
    }

    fn above_cosh(&mut self, side: Side, [a, b, top]: [&Term; 3]) {
        let exponents = [a.clone(), self.graph.scale(-1.0, a)];
        let (total, doubled) = (self.two_exponentials(side, b, exponents), self.graph.scale(2.0, top));
        self.require(side, &total, &doubled);
    }

    /// Huber's function is the least `p² + 2 d |a - p|` over the parts `p` of its argument.
    fn above_huber(&mut self, side: Side, d: f64, [a, b, top]: [&Term; 3]) {
        let [part, square] = [(); 2].map(|()| self.unknown(side, self.graph.len(a), Set::FREE, Role::Helper));
        self.below_geometric_mean(side, &part, &square, b);
        for slope in [2.0 * d, -2.0 * d] {
            let line = self.graph.sum(&[(1.0, square.clone()), (slope, a.clone()), (-slope, part.clone())]);
            self.require(side, &line, top);
        }
    }
}
