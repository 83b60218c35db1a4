//! Terms in which no entry of a variable meets another. The engine can solve for such entries one by one.

use crate::atoms::SQUARE;
use crate::graph::{Graph, Linear, NodeId, Op, Operator, Side};
use crate::linalg::Budget;
use crate::solver::{EntrywiseCoupling, SeparableTerms};
use crate::tape::{AffineJacobians, Expansion, Layout, Tape, evaluate};
use std::ops::Range;

/// Whether each entry of a node is a constant plus a multiple of at most one entry of a variable.
fn is_entrywise(graph: &Graph, root: NodeId) -> bool {
    graph.under([root]).into_iter().all(|id| match &graph[id].op {
        Op::Variable(..) | Op::Constant(_) | Op::Concat => true,
        Op::Sum(_) => graph[id].args.iter().filter(|&&arg| graph.term(arg).node().is_some()).count() == 1,
        Op::Linear(Linear { operator, transposed }) => match operator {
            Operator::Diagonal(_) | Operator::Slice { .. } => true,
            Operator::Select { .. } | Operator::Repeat { .. } => !transposed,
            _ => false,
        },
        Op::Map(_) | Op::Pair(_) | Op::Quadratic(_) | Op::Reduce(_) | Op::RowSums(_) => false,
    })
}

/// A scalar function of one player, whose `entries` these are, if it is a sum of squares of single entries and of
/// linear terms.
pub fn separable_terms(graph: &Graph, root: NodeId, layout: &Layout, entries: Range<usize>) -> Option<SeparableTerms> {
    let is_plain = |id: NodeId| match &graph[id].op {
        Op::Map(atom) => atom.is(&SQUARE) && is_entrywise(graph, graph[id].args[0]),
        op => op.is_linear(),
    };
    if !graph.under([root]).into_iter().all(is_plain) {
        return None;
    }
    let (origin, mut slopes) = (vec![0.0; layout.len], vec![0.0; layout.len]);
    let constant = evaluate(graph, &graph.term(root), layout, &origin)[0];
    if graph[root].affine {
        Tape::over(graph, &[root], layout, &[Side::Min, Side::Max]).add_gradient([&origin, &[]], &[1.0], &mut slopes);
        return Some(SeparableTerms {
            constant,
            curvatures: vec![0.0; entries.len()],
            slopes: slopes[entries].to_vec(),
        });
    }
    let (mut expansion, mut curvatures) = (Expansion::new(graph, root, layout), vec![0.0; layout.len]);
    expansion.move_to(&origin, &[1.0], &mut slopes);
    expansion.add_hessian_product(&vec![1.0; layout.len], &mut curvatures);
    Some(SeparableTerms {
        constant,
        curvatures: curvatures[entries.clone()].to_vec(),
        slopes: slopes[entries].to_vec(),
    })
}

/// The coupling that these nodes make up, if each of its entries reads an entry of x of its own.
pub fn entrywise_coupling(graph: &Graph, parts: &[NodeId], layout: &Layout) -> Option<EntrywiseCoupling> {
    if !parts.iter().all(|&part| is_entrywise(graph, part)) {
        return None;
    }
    let (mut jacobians, mut is_read) = (AffineJacobians::new(layout.clone()), vec![false; layout.len]);
    let (mut columns, mut factors) = (Vec::new(), Vec::new());
    for &part in parts {
        let jacobian = jacobians.of(graph, part, &mut Budget::ample()).ok()?;
        for row in 0..jacobian.rows() {
            let (&[column], &[factor]) = jacobian.row(row) else { return None };
            if !factor.is_normal() || std::mem::replace(&mut is_read[column as usize], true) {
                return None;
            }
            columns.push(column);
            factors.push(factor);
        }
    }
    let mut offsets = vec![0.0; columns.len()];
    Tape::over(graph, parts, layout, &[]).values([&vec![0.0; layout.len], &[]], &mut offsets);
    Some(EntrywiseCoupling { columns, factors, offsets })
}
