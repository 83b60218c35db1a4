//! Perspectives `t f(x / t)` that are written out.

use super::Draft;
use super::homogenise::Homogeniser;
use crate::analysis::{Curvature, Ranges, curvature_of};
use crate::atoms::{self, Interval, Pair};
use crate::graph::{Graph, Linear, NodeId, Op, Operator, Side, Substitution, Term};
use crate::model::Model;
use crate::prox::Set;

/// An array whose entries are multiples of entries of another.
struct Multiples {
    base: NodeId,
    places: Vec<u32>,
    factors: Vec<f64>,
}

impl Multiples {
    fn of(graph: &Graph, id: NodeId) -> Multiples {
        let len = graph[id].len;
        let mut found = Multiples { base: id, places: (0..len as u32).collect(), factors: vec![1.0; len] };
        loop {
            let node = &graph[found.base];
            let mut sources = vec![(0, 0.0); node.len];
            match &node.op {
                Op::Sum(weights) if node.args.len() == 1 => {
                    sources = (0..node.len as u32).map(|i| (i, weights.0[0])).collect()
                }
                Op::Linear(
                    linear @ Linear {
                        operator:
                            Operator::Diagonal(_)
                            | Operator::Select { .. }
                            | Operator::Slice { .. }
                            | Operator::Repeat { .. },
                        transposed: false,
                    },
                ) => linear.entries(|i, j, weight| sources[i] = (j as u32, weight)),
                _ => return found,
            }
            for (place, factor) in found.places.iter_mut().zip(&mut found.factors) {
                (*place, *factor) = (sources[*place as usize].0, *factor * sources[*place as usize].1);
            }
            found.base = node.args[0];
        }
    }
}

/// A product of a multiple of `t` and a function of quotients by `t`.
struct Candidate {
    product: NodeId,
    side: Side,
    scale: Multiples,
    function: NodeId,
    /// The nodes `1 / t`, each with its divisor.
    reciprocals: Vec<(NodeId, Multiples)>,
}

/// Returns whether it found any.
pub(super) fn recognise(draft: &mut Draft) -> bool {
    let (mut ranges, mut replacing, mut has_found) = (draft.ranges(), Substitution::default(), false);
    let model = &draft.model;
    let bodies = model.constraints.iter().map(|constraint| &constraint.body).chain([&model.objective]);
    for id in model.graph.under(bodies.filter_map(Term::node)) {
        let Some(candidate) = (0..2).find_map(|k| Candidate::at(&draft.model.graph, &mut ranges, id, k)) else {
            continue;
        };
        let (span, model) = (draft.model.graph[id].span, &mut draft.model);
        let Some(perspective) = candidate.without_quotients(model, &mut ranges) else { continue };
        if curvature_of(model, &mut ranges, candidate.side, &perspective).contains(&Curvature::UNKNOWN) {
            let Some(bends) = candidate.bends_of_function(model, &mut ranges) else { continue };
            model.graph.known_bends.insert(id, bends);
            draft.note(span, "a perspective, which bends as its function does");
        } else {
            if model.variables_under([&perspective]).iter().all(|&index| index < model.named_variables().len()) {
                draft.closures.push((Term::Node(id), perspective.clone()));
            }
            replacing.insert(&Term::Node(id), perspective);
            candidate.keep_scale_positive(model, &mut ranges);
            draft.note(span, "a perspective, written without the quotient");
        }
        has_found = true;
    }
    draft.model.substitute(&mut replacing);
    has_found
}

impl Candidate {
    /// With the scale as factor `k` of the product.
    fn at(graph: &Graph, ranges: &mut Ranges, product: NodeId, k: usize) -> Option<Candidate> {
        let node = &graph[product];
        (node.op == Op::Pair(Pair::Product) && graph[node.args[k]].affine).then_some(())?;
        let (scale, function) = (Multiples::of(graph, node.args[k]), node.args[1 - k]);
        let side = graph.sole_side(scale.base)?;
        let divisor = |id: NodeId| {
            Some((id, Multiples::of(graph, graph.argument_of(&atoms::RECIPROCAL, &Term::Node(id))?.node()?)))
        };
        let mut reciprocals: Vec<_> = graph.under([function]).into_iter().filter_map(divisor).collect();
        reciprocals
            .retain(|(_, divisor)| divisor.base == scale.base && divisor.factors.iter().all(|&factor| factor > 0.0));
        let of_base = ranges.of(graph, scale.base);
        let can_be_positive = scale.places.iter().all(|&place| of_base[place as usize].hi > 0.0);
        (can_be_positive && !reciprocals.is_empty()).then_some(Candidate {
            product,
            side,
            scale,
            function,
            reciprocals,
        })
    }

    fn without_quotients(&self, model: &mut Model, ranges: &mut Ranges) -> Option<Term> {
        let mut homogeniser = Homogeniser::new(model, ranges, self.side, Term::Node(self.scale.base));
        for (reciprocal, divisor) in &self.reciprocals {
            let inverses: Vec<f64> = divisor.factors.iter().map(|factor| factor.recip()).collect();
            homogeniser.add_leaf(*reciprocal, inverses.into(), &divisor.places);
        }
        homogeniser.model.graph.span = homogeniser.model.graph[self.product].span;
        let perspective = homogeniser.whole(&Term::Node(self.function), &self.scale.places);
        // It may have added variables.
        ranges.sets.extend(model.variables[ranges.sets.len()..].iter().map(|variable| variable.set.clone()));
        Some(model.graph.multiply(&perspective?, &self.scale.factors.clone().into()))
    }

    /// The quotient kept `t` on the positive side, and nothing else may.
    fn keep_scale_positive(&self, model: &mut Model, ranges: &mut Ranges) {
        let of_base = ranges.of(&model.graph, self.scale.base);
        let mut places: Vec<u32> =
            self.scale.places.iter().copied().filter(|&place| of_base[place as usize].lo < 0.0).collect();
        places.sort_unstable();
        places.dedup();
        if !places.is_empty() {
            let scales = model.graph.select(&Term::Node(self.scale.base), places);
            model.require(self.side, scales, Interval::NON_NEGATIVE);
        }
    }

    /// The signs of the product's curvature, from that of the function with a variable in place of each quotient.
    fn bends_of_function(&self, model: &Model, ranges: &mut Ranges) -> Option<Vec<Interval>> {
        let (mut scratch, mut naming) = (model.clone(), Substitution::default());
        let graph = &model.graph;
        let is_reciprocal = |id: NodeId| self.reciprocals.iter().any(|(own, _)| *own == Multiples::of(graph, id).base);
        let mut sets = ranges.sets.clone();
        for id in graph.under([self.function]) {
            let (args, is_product) = (&graph[id].args, graph[id].op == Op::Pair(Pair::Product));
            if is_product && (0..2).any(|k| is_reciprocal(args[k]) && graph[args[1 - k]].affine) {
                sets.push(Set::intervals(&ranges.of(graph, id)));
                naming.insert(&Term::Node(id), scratch.add_variable(self.side, graph[id].len, Set::FREE));
            }
        }
        let function = naming.apply(&mut scratch.graph, &Term::Node(self.function));
        let is_of_quotients =
            |&index: &usize| index >= model.variables.len() || model.variables[index].side != self.side;
        scratch.variables_under([&function]).iter().all(is_of_quotients).then_some(())?;
        let curvatures = curvature_of(&scratch, &mut Ranges::new(sets), self.side, &function);
        (!curvatures.contains(&Curvature::UNKNOWN))
            .then(|| curvatures.iter().zip(&self.scale.factors).map(|(own, &factor)| own.bend() * factor).collect())
    }
}
