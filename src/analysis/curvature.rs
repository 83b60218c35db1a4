//! The curvature of every entry in one player's variables, by composition rules. Where they find none, known shapes,
//! second derivatives and quadratic terms taken together are tried.

use super::ranges::{Ranges, by_runs};
use crate::atoms::{Interval, Pair};
use crate::graph::{Graph, NodeId, Op, Side};
use crate::linalg::Csr;
use crate::tape::{AffineJacobians, Layout};
use rustc_hash::FxHashMap;
use std::rc::Rc;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Curvature {
    pub convex: bool,
    pub concave: bool,
}

impl Curvature {
    pub const AFFINE: Curvature = Curvature { convex: true, concave: true };
    pub const CONVEX: Curvature = Curvature { convex: true, concave: false };
    pub const CONCAVE: Curvature = Curvature { convex: false, concave: true };
    pub const UNKNOWN: Curvature = Curvature { convex: false, concave: false };

    /// That of a function whose second derivative has this range.
    pub fn from_bend(bend: Interval) -> Self {
        Curvature { convex: bend.lo >= 0.0, concave: bend.hi <= 0.0 }
    }

    /// A range that [`from_bend`](Self::from_bend) takes back to it.
    pub fn bend(self) -> Interval {
        Interval::new(if self.convex { 0.0 } else { f64::NEG_INFINITY }, if self.concave { 0.0 } else { f64::INFINITY })
    }

    /// Whether the product with `sign` is convex.
    pub fn suits(self, sign: f64) -> bool {
        if sign > 0.0 { self.convex } else { self.concave }
    }

    /// That of a sum.
    pub fn and(self, other: Curvature) -> Self {
        Curvature { convex: self.convex && other.convex, concave: self.concave && other.concave }
    }

    /// That of the product with a constant in this range, or of what a function with this slope passes on.
    pub fn times(self, factor: Interval) -> Self {
        let (rises, falls) = (factor.hi > 0.0, factor.lo < 0.0);
        Curvature {
            convex: (!rises || self.convex) && (!falls || self.concave),
            concave: (!rises || self.concave) && (!falls || self.convex),
        }
    }

    pub fn name(self) -> &'static str {
        match (self.convex, self.concave) {
            (true, true) => "affine",
            (true, false) => "convex",
            (false, true) => "concave",
            (false, false) => "of unknown curvature",
        }
    }
}

pub struct Curvatures<'a> {
    pub graph: &'a Graph,
    pub ranges: &'a mut Ranges,
    pub side: Side,
    known: FxHashMap<NodeId, Rc<[Curvature]>>,
    pub(super) jacobians: AffineJacobians,
    /// Whether each column of the Jacobians belongs to this player.
    pub(super) own_columns: Vec<bool>,
    pub(super) operators: FxHashMap<NodeId, Csr>,
    /// By formula: what its second derivative showed. The entries of an array mostly repeat one proof.
    pub(super) bend_proofs: FxHashMap<String, Curvature>,
    /// What is left for the proofs that go beyond the rules, in sparse multiply-adds.
    pub(super) effort: f64,
}

impl<'a> Curvatures<'a> {
    /// `variables` gives the side and the length of each.
    pub fn new(graph: &'a Graph, ranges: &'a mut Ranges, variables: &[(Side, usize)], side: Side) -> Self {
        Curvatures {
            graph,
            ranges,
            side,
            known: FxHashMap::default(),
            jacobians: AffineJacobians::new(Layout::new(variables.iter().map(|variable| variable.1))),
            own_columns: variables.iter().flat_map(|&(own, len)| std::iter::repeat_n(own == side, len)).collect(),
            operators: FxHashMap::default(),
            bend_proofs: FxHashMap::default(),
            effort: 4e9,
        }
    }

    pub(super) fn is_plain(&self, id: NodeId) -> bool {
        self.graph[id].affine || !self.graph[id].involves(self.side)
    }

    pub fn of(&mut self, root: NodeId) -> Rc<[Curvature]> {
        if self.is_plain(root) {
            return vec![Curvature::AFFINE; self.graph[root].len].into();
        }
        if !self.known.contains_key(&root) {
            for id in self.graph.needed([root], |id| self.is_plain(id) || self.known.contains_key(&id)) {
                let ruled = self.by_rules(id);
                self.known.insert(id, ruled.clone().into());
                let rescued = self.beyond_rules(id, ruled);
                self.known.insert(id, rescued.into());
            }
        }
        self.known[&root].clone()
    }

    /// What all the entries have in common.
    pub fn overall(&mut self, id: NodeId) -> Curvature {
        if self.is_plain(id) {
            Curvature::AFFINE
        } else {
            self.of(id).iter().copied().fold(Curvature::AFFINE, Curvature::and)
        }
    }

    fn by_rules(&mut self, id: NodeId) -> Vec<Curvature> {
        let (graph, node) = (self.graph, &self.graph[id]);
        let inputs: Vec<Rc<[Curvature]>> = node.inputs().iter().map(|&input| self.of(input)).collect();
        let all_affine = inputs.iter().all(|input| input.iter().all(|&entry| entry == Curvature::AFFINE));
        let mut out = vec![Curvature::AFFINE; node.len];
        let add =
            |sum: &mut Curvature, weight: f64, value: Curvature| *sum = sum.and(value.times(Interval::point(weight)));
        // Where the range leaves the domain, the domain is convex only if the argument is concave.
        let guarded = |inner: Curvature, range: Interval, edge: f64| {
            if range.lo < edge && !inner.concave { Curvature::UNKNOWN } else { Curvature::AFFINE }
        };
        match &node.op {
            op if op.is_linear() && all_affine => (),
            Op::Sum(weights) => {
                for (&weight, input) in weights.0.iter().zip(&inputs) {
                    out.iter_mut().zip(input.iter()).for_each(|(sum, &value)| add(sum, weight, value));
                }
            }
            Op::Concat => out = inputs.iter().flat_map(|input| input.iter().copied()).collect(),
            Op::Linear(linear) => linear.propagate(false, &inputs[0], &mut out, Curvature::AFFINE, add),
            Op::Map(atom)
                if all_affine
                    && Curvature::from_bend(atom.bounds(Interval::ALL)[2]) != Curvature::UNKNOWN
                    && atom.domain() != crate::atoms::Domain::OneSide =>
            {
                out.fill(Curvature::from_bend(atom.bounds(Interval::ALL)[2]));
            }
            Op::Map(atom) => {
                let ranges = self.ranges.of(graph, node.args[0]);
                for (i, [_, slope, bend]) in by_runs(&ranges, |range| atom.bounds(range)).into_iter().enumerate() {
                    // A rising kink is lowered with its argument in it, even where that is on its flat piece.
                    let slope = if atom.is(&crate::atoms::POS) { Interval::NON_NEGATIVE } else { slope };
                    let domain = guarded(inputs[0][i], ranges[i], atom.domain().for_range(ranges[i]).lo);
                    out[i] = Curvature::from_bend(bend).and(inputs[0][i].times(slope)).and(domain);
                }
            }
            Op::Pair(Pair::Product) => match (0..2).find(|&k| !graph[node.args[k]].involves(self.side)) {
                Some(_) if all_affine => (),
                Some(k) => {
                    out = self
                        .ranges
                        .of(graph, node.args[k])
                        .iter()
                        .zip(inputs[1 - k].iter())
                        .map(|(&factor, own)| own.times(factor))
                        .collect()
                }
                None => out.fill(Curvature::UNKNOWN),
            },
            Op::Pair(pair) => {
                let [a, b] = [0, 1].map(|k| self.ranges.of(graph, node.args[k]));
                for (i, out) in out.iter_mut().enumerate() {
                    let slopes = pair.slopes(a[i], b[i]);
                    let mut own = Curvature::from_bend(pair.bend(a[i], b[i]));
                    if matches!(pair, Pair::Perspective(_)) {
                        own = own.and(guarded(inputs[0][i], a[i], pair.domains(a[i], b[i])[0].lo));
                    }
                    *out = own.and(inputs[0][i].times(slopes[0])).and(inputs[1][i].times(slopes[1]));
                }
            }
            Op::Quadratic(matrices) if all_affine => {
                out = self.ranges.form_signs(id, &matrices.0).iter().copied().map(Curvature::from_bend).collect();
            }
            Op::Reduce(reduction) => {
                out.fill(if reduction.is_concave() { Curvature::CONCAVE } else { Curvature::CONVEX });
                if !all_affine {
                    let (ranges, width) = (self.ranges.of(graph, node.args[0]), inputs[0].len() / node.len);
                    ranges.iter().enumerate().for_each(|(i, &range)| {
                        out[i / width] = out[i / width].and(inputs[0][i].times(reduction.slope(range)))
                    });
                }
            }
            _ => out.fill(Curvature::UNKNOWN),
        }
        out
    }

    fn beyond_rules(&mut self, id: NodeId, mut found: Vec<Curvature>) -> Vec<Curvature> {
        if !found.contains(&Curvature::UNKNOWN) {
            return found;
        }
        if let Some(bends) = self.graph.known_bends.get(&id) {
            return bends.iter().copied().map(Curvature::from_bend).collect();
        }
        let shape = self.by_known_shape(id);
        // Each proof stops at the first entry that it fails on: the others are most likely alike.
        let (mut try_bend, mut try_together) = (true, true);
        for (entry, curvature) in
            found.iter_mut().enumerate().filter(|(_, curvature)| **curvature == Curvature::UNKNOWN)
        {
            *curvature = shape;
            if *curvature == Curvature::UNKNOWN && try_bend {
                *curvature = self.by_second_derivative(id, entry);
                try_bend = *curvature != Curvature::UNKNOWN;
            }
            if *curvature == Curvature::UNKNOWN && try_together {
                *curvature = self.by_terms_together(id, entry);
                try_together = *curvature != Curvature::UNKNOWN;
            }
        }
        found
    }
}
