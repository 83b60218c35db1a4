//! The quadratic terms of a sum taken together: `a^2 - 2a b + b^2` is convex although `a b` is not.

use super::{Curvature, Curvatures};
use crate::atoms::Pair;
use crate::graph::{NodeId, Op};
use crate::linalg::decompositions::cholesky::data_rounding;
use crate::linalg::decompositions::definite::is_semidefinite_within;
use crate::linalg::decompositions::spectrum::eigenvalues;
use crate::linalg::vector::{scale, update};
use crate::linalg::{Budget, Csr, ROUNDING, Triplets};
use crate::tape::add_forms;
use std::collections::BTreeMap;

/// A term that is this many times the slack moves the eigenvalues by more than the slack hides.
const CLEAR_OF_SLACK: f64 = 16.0;

/// Some entries of a node, with the weight that each has in the sum.
type Weights = Vec<(usize, f64)>;

/// A constant matrix that the Hessian of a sum is never below, on the variables that the sum touches.
struct Floor {
    matrix: Csr,
    /// What rounding may have taken from each diagonal entry.
    slack: Vec<f64>,
}

impl Floor {
    /// Adds up the entries of a lower triangle. Each is known to the relative accuracy `rounding`, so a sum that is
    /// smaller than that beside its own terms is 0. The first `doubtful` entries come from terms that are not convex.
    fn of(order: usize, lower: &Triplets, doubtful: usize, rounding: f64) -> Floor {
        let magnitudes: Triplets = lower.iter().map(|&(i, j, value)| (i, j, value.abs())).collect();
        let [mut sums, terms] = [lower, &magnitudes].map(|entries| Csr::from_triplets(order, order, entries));
        update(&mut sums.values, &terms.values, |sum, terms| if sum.abs() <= ROUNDING * terms { 0.0 } else { sum });
        let mut slack = vec![0.0; order];
        terms.triplets().filter(|(i, j, _)| i == j).for_each(|(i, _, terms)| slack[i] = rounding * terms);
        // A whole term that is as small as the slack is no rounding error, and must not pass for one.
        let is_small = |&(i, j, value): &(u32, u32, f64)| {
            value.abs() <= CLEAR_OF_SLACK * (slack[i as usize] * slack[j as usize]).sqrt()
        };
        if lower[..doubtful].iter().filter(|entry| entry.2 != 0.0).any(is_small) {
            scale(&mut slack, -1.0);
        }
        Floor { matrix: sums.mirrored(), slack }
    }
}

impl Curvatures<'_> {
    pub(super) fn by_terms_together(&mut self, id: NodeId, entry: usize) -> Curvature {
        if !self.graph[id].op.is_linear() && !self.graph[id].op.is_second_degree() {
            return Curvature::UNKNOWN;
        }
        let mut holds = |sign: f64| {
            self.hessian_floor(id, entry, sign)
                .is_some_and(|floor| is_semidefinite_within(&floor.matrix.into(), 1.0, &floor.slack))
        };
        let convex = holds(1.0);
        Curvature { convex, concave: !convex && holds(-1.0) }
    }

    /// A lower bound on the modulus of strong convexity of a scalar, from its quadratic terms.
    pub fn strong_convexity(&mut self, id: NodeId) -> f64 {
        let Some(Floor { matrix: floor, .. }) = self.hessian_floor(id, 0, 1.0) else { return 0.0 };
        let count = floor.rows();
        if count < self.own_columns.iter().filter(|own| **own).count() || count == 0 {
            return 0.0;
        }
        let row_floor =
            |i: usize| floor.entries(i).map(|(j, value)| if i == j { value } else { -value.abs() }).sum::<f64>();
        let (lowest, highest) = if count <= 3000 && floor.values.len() > count {
            let values = eigenvalues(&floor.to_dense());
            (values[0], values[count - 1])
        } else {
            ((0..count).map(row_floor).fold(f64::INFINITY, f64::min), 0.0)
        };
        if lowest > 1e-12 * highest { lowest } else { 0.0 }
    }

    fn hessian_floor(&mut self, root: NodeId, entry: usize, sign: f64) -> Option<Floor> {
        let mut budget = Budget::new(self.effort);
        let found = self.collect_floor(root, entry, sign, &mut budget);
        self.effort -= budget.spent;
        let [mut lower, mut convex] = found?;
        for entries in [&mut lower, &mut convex] {
            entries.retain(|&(i, j, _)| self.own_columns[i as usize] && self.own_columns[j as usize]);
        }
        let doubtful = lower.len();
        lower.append(&mut convex);
        let mut used: Vec<u32> = lower.iter().flat_map(|&(i, j, _)| [i, j]).collect();
        used.sort_unstable();
        used.dedup();
        let place = |column: u32| used.partition_point(|&other| other < column) as u32;
        lower.iter_mut().for_each(|entry| *entry = (place(entry.0), place(entry.1), entry.2));
        let has_data = self.graph.under([root]).iter().any(|&id| matches!(self.graph[id].op, Op::Quadratic(_)));
        let rounding = if has_data { data_rounding(used.len()) } else { f64::EPSILON * (4 + used.len()) as f64 };
        Some(Floor::of(used.len(), &lower, doubtful, rounding))
    }

    /// The entries from the terms that are not convex by themselves, and those from the terms that are.
    fn collect_floor(&mut self, root: NodeId, entry: usize, sign: f64, budget: &mut Budget) -> Option<[Triplets; 2]> {
        let graph = self.graph;
        let (mut waiting, mut lower) =
            (BTreeMap::from([(root, vec![(entry, sign)])]), [Triplets::new(), Triplets::new()]);
        while let Some((id, mut weights)) = waiting.pop_last() {
            budget.spend(300.0, weights.len() as f64).ok()?;
            if self.is_plain(id) {
                continue;
            }
            let (node, own) = (&graph[id], self.of(id));
            weights.sort_by_key(|weight| weight.0);
            let merged =
                weights.chunk_by(|a, b| a.0 == b.0).map(|same| (same[0].0, same.iter().map(|weight| weight.1).sum()));
            let weights: Weights = merged.filter(|&(i, weight)| weight != 0.0 && own[i] != Curvature::AFFINE).collect();
            let mut pass = |arg: NodeId, weights: &mut dyn Iterator<Item = (usize, f64)>| {
                waiting.entry(arg).or_default().extend(weights)
            };
            match &node.op {
                _ if weights.is_empty() => (),
                Op::Sum(factors) => {
                    factors
                        .0
                        .iter()
                        .zip(&node.args)
                        .for_each(|(factor, &arg)| pass(arg, &mut weights.iter().map(|&(i, w)| (i, w * factor))));
                }
                Op::Concat => {
                    let mut start = 0;
                    for &arg in &node.args {
                        let [from, to] = [start, start + graph[arg].len]
                            .map(|edge| weights.partition_point(|weight| weight.0 < edge));
                        if from < to {
                            pass(arg, &mut weights[from..to].iter().map(|&(i, weight)| (i - start, weight)));
                        }
                        start += graph[arg].len;
                    }
                }
                Op::Linear(linear) => {
                    if let std::collections::hash_map::Entry::Vacant(place) = self.operators.entry(id) {
                        place.insert(linear.to_csr(budget).ok()?);
                    }
                    let rows = &self.operators[&id];
                    pass(
                        node.args[0],
                        &mut weights.iter().flat_map(|&(i, w)| rows.entries(i).map(move |(j, value)| (j, w * value))),
                    );
                }
                _ => {
                    let is_convex = weights.iter().all(|&(i, weight)| own[i].suits(weight));
                    self.add_leaf(id, weights, &own, &mut lower[usize::from(is_convex)], budget)?
                }
            }
        }
        Some(lower)
    }

    fn add_leaf(
        &mut self,
        id: NodeId,
        mut weights: Weights,
        own: &[Curvature],
        lower: &mut Triplets,
        budget: &mut Budget,
    ) -> Option<()> {
        let (graph, node) = (self.graph, &self.graph[id]);
        let of_affine = node.args.iter().all(|&arg| graph[arg].affine);
        if !(of_affine && node.op.is_second_degree()) {
            weights.retain(|&(i, weight)| !own[i].suits(weight));
        }
        if weights.is_empty() || !of_affine {
            return weights.is_empty().then_some(());
        }
        let mut rows = |k: usize, budget: &mut Budget| {
            Some(
                self.jacobians.of(graph, node.args[k], budget).ok()?.select_rows(weights.iter().map(|weight| weight.0)),
            )
        };
        let factors: Vec<f64> = weights.iter().map(|weight| weight.1).collect();
        match &node.op {
            Op::Pair(Pair::Product) => {
                rows(0, budget)?.scale_rows(&factors).add_cross(&rows(1, budget)?, 1.0, lower, budget).ok()
            }
            Op::Map(atom) => {
                let (rows, ranges) = (rows(0, budget)?, self.ranges.of(graph, node.args[0]));
                let floors: Vec<f64> =
                    weights.iter().map(|&(i, weight)| (atom.bounds(ranges[i])[2] * weight).lo).collect();
                floors
                    .iter()
                    .all(|floor| floor.is_finite())
                    .then(|| rows.add_gram(&rows.clone().scale_rows(&floors), lower, budget).ok())?
            }
            Op::Quadratic(matrices) => {
                let (chosen, doubled): (Vec<_>, Vec<f64>) =
                    weights.iter().map(|&(i, weight)| (matrices.0[i].clone(), 2.0 * weight)).unzip();
                add_forms(&chosen, &doubled, self.jacobians.of(graph, node.args[0], budget).ok()?, lower, budget).ok()
            }
            _ => None,
        }
    }
}
