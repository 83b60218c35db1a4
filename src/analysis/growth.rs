//! The [growth](Growth) of every entry of some nodes along a ray.

use crate::atoms::Growth;
use crate::graph::{Graph, Linear, NodeId, Op};
use crate::linalg::Weighting::{Absolute, Signed};
use crate::tape::Layout;
use rustc_hash::FxHashMap;

/// The entries of the roots, one after another, along `point + t ray`. The roots may read only variables that the ray has.
pub fn growth_along(graph: &Graph, roots: &[NodeId], layout: &Layout, point: &[f64], ray: &[f64]) -> Vec<Growth> {
    let mut known: FxHashMap<NodeId, Vec<Growth>> = FxHashMap::default();
    for id in graph.under(roots.iter().copied()) {
        let node = &graph[id];
        let args: Vec<&[Growth]> = node.args.iter().map(|arg| &known[arg][..]).collect();
        let entries = match &node.op {
            Op::Variable(index, _) => {
                (layout.offsets[*index]..).take(node.len).map(|i| Growth::affine(point[i], ray[i])).collect()
            }
            Op::Constant(values) => values.0.iter().map(|&value| Growth::affine(value, 0.0)).collect(),
            Op::Sum(weights) => {
                let entry = |i: usize| sum(weights.0.iter().zip(&args).map(|(&weight, arg)| arg[i].times(weight)));
                (0..node.len).map(entry).collect()
            }
            Op::Concat => args.concat(),
            Op::Linear(linear) => through_operator(linear, args[0]),
            Op::Map(atom) => args[0].iter().map(|entry| entry.map(atom)).collect(),
            Op::Pair(pair) => args[0].iter().zip(args[1]).map(|(&a, &b)| Growth::pair(*pair, a, b)).collect(),
            Op::Quadratic(_) => args[1].chunks(args[0].len()).map(|image| of_form(args[0], image)).collect(),
            Op::Reduce(reduction) => {
                args[0].chunks(args[0].len() / node.len).map(|group| Growth::reduce(*reduction, group)).collect()
            }
            Op::RowSums(_) => vec![Growth::UNKNOWN; node.len],
        };
        known.insert(id, entries);
    }
    roots.iter().flat_map(|root| known[root].iter().copied()).collect()
}

fn sum(terms: impl Iterator<Item = Growth>) -> Growth {
    terms.fold(Growth::ZERO, Growth::plus)
}

/// `e'Ae` for a symmetric `A`, which is bounded if its `image` `Ae` is.
fn of_form(vector: &[Growth], image: &[Growth]) -> Growth {
    if image.iter().all(|entry| entry.final_rate() == 0.0 && entry.offset().is_some()) {
        return Growth::BOUNDED;
    }
    sum(vector.iter().zip(image).map(|(&entry, &image)| entry.product(image)))
}

fn through_operator(linear: &Linear, input: &[Growth]) -> Vec<Growth> {
    let rows = linear.shape().0;
    let offsets: Option<Vec<f64>> = input.iter().map(|entry| entry.constant()).collect();
    let Some(offsets) = offsets else {
        if linear.must_stay_spread() {
            return vec![Growth::UNKNOWN; rows];
        }
        let mut out = vec![Growth::ZERO; rows];
        linear
            .propagate(false, input, &mut out, Growth::ZERO, |sum, weight, entry| *sum = sum.plus(entry.times(weight)));
        return out;
    };
    // Affine entries need only three plain products.
    let product = |weighting, vector: Vec<f64>| {
        let mut out = vec![0.0; rows];
        linear.apply(weighting, false, &vector, &mut out);
        out
    };
    let rates = product(Signed, input.iter().map(|entry| entry.rate).collect());
    let terms = product(Absolute, input.iter().map(|entry| entry.rate_terms).collect());
    let mut out: Vec<Growth> =
        product(Signed, offsets).into_iter().zip(rates).map(|(offset, rate)| Growth::affine(offset, rate)).collect();
    for (entry, terms) in out.iter_mut().zip(terms) {
        entry.rate_terms = terms;
    }
    out
}
