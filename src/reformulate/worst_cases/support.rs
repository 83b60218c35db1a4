//! An inner problem that is linear over a box, a ball or a simplex has its optimal value in closed form.

use crate::atoms;
use crate::atoms::{Pair, Reduction};
use crate::graph::{Graph, Linear, NodeId, Op, Operator, Substitution, Term};
use crate::linalg::Dense;
use crate::linalg::vector::norm;
use crate::model::{InnerProblem, Model, Variable, VariableKind};
use crate::prox::Set;
use crate::prox::sets::{Ball, Ball1, Bounds, Simplex};
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::BTreeMap;

/// A matrix with this share of its entries is faster dense.
const FULL_ENOUGH: f64 = 0.3;

/// The optimal values, if the slopes in the inner variables are affine in the outer ones.
pub(crate) fn closed_form(model: &mut Model, problem: &InnerProblem) -> Option<Term> {
    let Model { graph, variables, .. } = model;
    let own: Vec<&Variable> = problem.variables.iter().map(|&index| &variables[index]).collect();
    (problem.constraints.is_empty() && own.iter().all(|variable| variable.set.is_bounded())).then_some(())?;
    graph.span = problem.span;
    let (sign, copies) = (-problem.sense.sign(), graph.len(&problem.objective));
    let slopes = slopes(graph, &problem.objective, &own)?;
    slopes.values().all(|slope| graph.is_affine(slope)).then_some(())?;
    let mut at_zero = Substitution::default();
    own.iter().for_each(|variable| at_zero.insert(&variable.node, Term::filled(variable.len(), 0.0)));
    let mut terms = vec![(1.0, at_zero.apply(graph, &problem.objective))];
    for variable in own {
        if let Some(slope) = variable.node.node().and_then(|id| slopes.get(&id)) {
            let rising = graph.scale(sign, slope);
            terms.push((sign, support(graph, variable, &rising, copies)?));
        }
    }
    Some(graph.sum(&terms))
}

/// The derivative of the sum of the objective's entries in each variable that it reads, if it is linear in them.
fn slopes(graph: &mut Graph, objective: &Term, own: &[&Variable]) -> Option<FxHashMap<NodeId, Term>> {
    let mut varying: FxHashSet<NodeId> = own.iter().filter_map(|variable| variable.node.node()).collect();
    for id in graph.under(objective.node()) {
        if graph[id].args.iter().any(|arg| varying.contains(arg)) {
            varying.insert(id);
        }
    }
    let seed = vec![(1.0, Term::filled(graph.len(objective), 1.0))];
    let (mut waiting, mut found) = (BTreeMap::from([(graph.id(objective), seed)]), FxHashMap::default());
    while let Some((id, weights)) = waiting.pop_last() {
        if !varying.contains(&id) {
            continue;
        }
        let (node, weight, mut offset) = (graph[id].clone(), graph.sum(&weights), 0);
        for (k, &arg) in node.args.iter().enumerate() {
            let places = offset..offset + graph[arg].len as u32;
            offset = places.end;
            let passed = match &node.op {
                _ if !varying.contains(&arg) => continue,
                Op::Sum(factors) => (factors.0[k], weight.clone()),
                Op::Concat => (1.0, graph.select(&weight, places.collect())),
                Op::Linear(linear) => (1.0, graph.linear(linear.transpose(), &weight)),
                Op::Pair(Pair::Product) if !varying.contains(&node.args[1 - k]) => {
                    (1.0, graph.multiply(&weight, &graph.term(node.args[1 - k])))
                }
                _ => return None,
            };
            waiting.entry(arg).or_default().push(passed);
        }
        if node.args.is_empty() {
            found.insert(id, weight);
        }
    }
    Some(found)
}

/// For each copy, the largest inner product of `slope` with a point of the variable's set.
fn support(graph: &mut Graph, variable: &Variable, slope: &Term, copies: usize) -> Option<Term> {
    let (len, VariableKind::Inner { copies: owners }) = (variable.len(), &variable.kind) else { return None };
    let each = |count: usize, entry: &dyn Fn(usize) -> f64| Term::from((0..count).map(entry).collect::<Vec<_>>());
    Some(match &variable.set {
        Set::Box(Bounds { lower, upper }) => {
            let middles = each(len, &|i| 0.5 * lower.at(i) + 0.5 * upper.at(i));
            let radii = each(len, &|i| 0.5 * upper.at(i) - 0.5 * lower.at(i));
            let sizes = of_each_copy(graph, slope, copies, |graph, slope| graph.map(&atoms::ABS, slope));
            let [centre, spread] =
                [(slope, middles), (&sizes, radii)].map(|(a, b)| weighted_sums(graph, a, &b, owners, copies));
            graph.add(&centre, &spread)
        }
        Set::Ball(Ball { width, centre, radius }) => {
            let lengths =
                of_each_copy(graph, slope, copies, |graph, slope| graph.reduce(Reduction::Norm2, slope, *width));
            let spread = graph.multiply(&lengths, &each(copies, &|copy| radius.at(copy)));
            let centre = weighted_sums(graph, slope, &each(len, &|i| centre.at(i)), owners, copies);
            graph.add(&centre, &spread)
        }
        Set::Simplex(Simplex { width, total, .. }) => {
            let largest = graph.reduce(Reduction::Max, slope, *width);
            graph.scale(total.at(0), &largest)
        }
        Set::Ball1(Ball1 { radius }) => {
            let sizes = graph.map(&atoms::ABS, slope);
            let largest = graph.reduce(Reduction::Max, &sizes, len);
            graph.scale(*radius, &largest)
        }
        Set::SecondOrder(_) | Set::Exponential(_) | Set::Psd(_) | Set::Spectral(_) => return None,
    })
}

fn weighted_sums(graph: &mut Graph, entries: &Term, weights: &Term, owners: &[u32], copies: usize) -> Term {
    let (products, width) = (graph.multiply(entries, weights), owners.len() / copies);
    let is_in_order =
        width * copies == owners.len() && owners.iter().enumerate().all(|(i, &owner)| owner as usize == i / width);
    if is_in_order { graph.sums_of_groups(&products, width) } else { graph.scatter(&products, owners.to_vec(), copies) }
}

/// A norm, or the sizes of the entries. Where all the copies' slopes are multiples of one, it is taken once.
fn of_each_copy(graph: &mut Graph, slope: &Term, copies: usize, size: impl Fn(&mut Graph, &Term) -> Term) -> Term {
    let Some((factors, shared)) = shared_part(graph, slope, copies) else {
        let slope = as_one_product(graph, slope).unwrap_or_else(|| slope.clone());
        return size(graph, &slope);
    };
    let once = size(graph, &shared);
    let width = graph.len(&once);
    let factors: Vec<f64> = factors.iter().flat_map(|factor| std::iter::repeat_n(factor.abs(), width)).collect();
    let repeated = graph.repeat(&once, copies, width);
    graph.multiply(&repeated, &factors.into())
}

/// A sparse matrix times copies of one vector, as the slope of `P[i] u` is, as one matrix times that vector.
fn as_one_product(graph: &mut Graph, slope: &Term) -> Option<Term> {
    let (factor, product) = graph.unscaled(slope);
    let (Op::Linear(blocks), copies) = graph.parts(&product)? else { return None };
    let (Op::Linear(Linear { operator: Operator::Repeat { groups: 1, inner: cols, .. }, transposed: false }), vector) =
        graph.parts(&copies[0])?
    else {
        return None;
    };
    let rows = graph.len(slope);
    (blocks.is_sparse()
        && !blocks.must_stay_spread()
        && blocks.entry_count() >= FULL_ENOUGH * rows as f64 * cols as f64)
        .then_some(())?;
    let mut values = vec![0.0; rows * cols];
    blocks.entries(|i, j, value| values[i * cols + j % cols] += factor * value);
    Some(graph.matrix_times(Dense::new(rows, cols, values).into(), false, &vector[0]))
}

/// A factor for each copy, and the one array that they multiply.
fn shared_part(graph: &mut Graph, term: &Term, copies: usize) -> Option<(Vec<f64>, Term)> {
    let (factor, term) = graph.unscaled(term);
    let (Op::Linear(Linear { operator, transposed }), args) = graph.parts(&term)? else { return None };
    let (factors, shared) = match operator {
        Operator::Repeat { groups: 1, copies: repeats, .. } if repeats == copies && !transposed => {
            (vec![1.0; copies], args[0].clone())
        }
        Operator::Matrix { matrix, outer, inner } if outer % copies == 0 => {
            let (factors, shared) = shared_part(graph, &args[0], copies)?;
            (
                factors,
                graph.linear(
                    Linear { operator: Operator::Matrix { matrix, outer: outer / copies, inner }, transposed },
                    &shared,
                ),
            )
        }
        Operator::Diagonal(weights) => {
            let (mut factors, shared) = shared_part(graph, &args[0], copies)?;
            let rows: Vec<&[f64]> = weights.0.chunks(weights.0.len() / copies).collect();
            if rows.iter().all(|row| *row == rows[0]) {
                (factors, graph.multiply(&shared, &rows[0].to_vec().into()))
            } else {
                rows.iter().all(|row| row.iter().all(|weight| *weight == row[0])).then_some(())?;
                factors.iter_mut().zip(&rows).for_each(|(factor, row)| *factor *= row[0]);
                (factors, shared)
            }
        }
        _ => return None,
    };
    Some((factors, graph.scale(factor, &shared)))
}

/// A point of a bounded set at which the inner product with `slope` is largest.
pub fn best_point(set: &Set, slope: &[f64]) -> Vec<f64> {
    let mut point = vec![0.0; slope.len()];
    set.project(&mut point, &vec![1.0; slope.len()]);
    let width = set.group_width(slope.len());
    for (group, (point, slope)) in point.chunks_mut(width).zip(slope.chunks(width)).enumerate() {
        let first = group * width;
        let steepest =
            |size: fn(f64) -> f64| (0..width).max_by(|&i, &j| size(slope[i]).total_cmp(&size(slope[j]))).unwrap_or(0);
        match set {
            _ if slope.iter().all(|&entry| entry == 0.0) => (),
            Set::Box(bounds) => point[0] = if slope[0] > 0.0 { &bounds.upper } else { &bounds.lower }.at(first),
            Set::Ball(Ball { centre, radius, .. }) => {
                let reach = radius.at(group) / norm(slope);
                (0..width).for_each(|i| point[i] = centre.at(first + i) + reach * slope[i]);
            }
            Set::Simplex(Simplex { total, .. }) => {
                point.fill(0.0);
                point[steepest(|entry| entry)] = total.at(group);
            }
            Set::Ball1(Ball1 { radius }) => point[steepest(f64::abs)] = radius.copysign(slope[steepest(f64::abs)]),
            Set::SecondOrder(_) | Set::Exponential(_) | Set::Psd(_) | Set::Spectral(_) => point.fill(f64::NAN),
        }
    }
    point
}
