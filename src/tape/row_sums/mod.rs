//! Keeps vectors with an entry for each row on that row's rank, where the model only sums over them. The part of a graph
//! between the products with spread matrices and those sums is [found](rows), [sent](steps) to the ranks, and
//! replaced by [one operation](crate::graph::row_sums) that [they carry out](on_ranks).

mod on_ranks;
mod rows;
mod steps;

pub use on_ranks::handlers;
pub use rows::row_product;

use crate::atoms::Reduction;
use crate::diagnostic::Span;
use crate::graph::row_sums::{At, Question, RowSums};
use crate::graph::{Graph, NodeId, Op, Substitution, Term};
use crate::linalg::Dense;
use crate::ranks::World;
use rows::Rows;
use steps::Program;

/// Puts sums over rows in the place of their terms, under all the `roots`. Gives the text of each such sum.
pub fn keep_rows_on_ranks(world: &'static World, graph: &mut Graph, roots: &mut [&mut NodeId]) -> Vec<Span> {
    let under = |graph: &Graph, roots: &[&mut NodeId]| graph.under(roots.iter().map(|root| **root));
    let mut all_cuts = Vec::new();
    for matrix in under(graph, roots).into_iter().filter_map(|id| row_product(&graph[id].op)) {
        if !all_cuts.contains(&matrix.cuts()) {
            all_cuts.push(matrix.cuts());
        }
    }
    let mut spans = Vec::new();
    for cuts in all_cuts {
        let (rows, mut substitution) = (Rows::find(graph, &under(graph, roots), cuts), Substitution::default());
        for sums in rows.groups_of_sums(graph) {
            if replace(world, graph, &rows, &sums, &mut substitution).is_some() {
                spans.extend(sums.iter().map(|&sum| graph[sum].span));
            }
        }
        for root in roots.iter_mut() {
            let new = substitution.apply(graph, &graph.term(**root));
            **root = graph.id(&new);
        }
    }
    spans
}

/// Nothing, if an operator on the way is too large to be listed entry by entry.
fn replace(
    world: &'static World,
    graph: &mut Graph,
    rows: &Rows,
    sums: &[NodeId],
    substitution: &mut Substitution,
) -> Option<()> {
    let program = Program::of(graph, rows, sums)?;
    let (on_ranks, lens) = (on_ranks::send(world, &program), program.output_lens.clone());
    let inputs = program.inputs.clone();
    let inputs: Vec<Term> = inputs.into_iter().map(|input| substitution.apply(graph, &graph.term(input))).collect();
    graph.span = graph[sums[0]].span;
    let (argument, count) = (graph.concat(&inputs), lens.iter().sum());
    let all = match graph[sums[0]].affine {
        true => as_affine(graph, &on_ranks, count, &argument),
        false => graph.apply(Op::RowSums(on_ranks), &[argument], count),
    };
    let mut start = 0;
    for (&sum, len) in sums.iter().zip(lens) {
        let own = graph.select(&all, (start..start + len as u32).collect());
        // Each rank has given the `logsumexp` of its own rows.
        let own =
            if matches!(graph[sum].op, Op::Reduce(_)) { graph.reduce(Reduction::LogSumExp, &own, len) } else { own };
        substitution.insert(&graph.term(sum), own);
        start += len as u32;
    }
    Some(())
}

/// Affine sums are a small matrix and a constant, which need no further pass over the rows.
fn as_affine(graph: &mut Graph, RowSums(sums): &RowSums, count: usize, argument: &Term) -> Term {
    let origin = vec![0.0; graph.len(argument)];
    let (mut constants, mut slopes) = (vec![0.0; count], vec![0.0; count * origin.len()]);
    sums.add(Question::Values, At { argument: &origin, seeds: &[] }, &[], &mut constants);
    for (sum, row) in slopes.chunks_mut(origin.len()).enumerate() {
        let seeds: Vec<f64> = (0..count).map(|other| f64::from(other == sum)).collect();
        sums.add(Question::Gradient, At { argument: &origin, seeds: &seeds }, &[], row);
    }
    let product = graph.matrix_times(Dense::new(count, origin.len(), slopes).into(), false, argument);
    graph.add(&product, &constants.into())
}
