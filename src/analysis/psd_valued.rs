//! Matrices of variables that their sets keep positive semidefinite.

use crate::atoms::Interval;
use crate::graph::{Graph, Linear, NodeId, Op, Operator};
use crate::linalg::decompositions::definite::is_semidefinite;
use crate::linalg::{Budget, Csr, Dense, Matrix};
use crate::prox::Set;
use crate::tape::{AffineJacobians, Layout};

/// Whether a square matrix of variables is positive semidefinite wherever they are in their sets: a non-negative
/// combination of `psd` variables and constants, or of constant matrices with non-negative variables as weights.
pub(super) fn is_psd_valued(graph: &Graph, sets: &[Set], id: NodeId) -> bool {
    let (node, order) = (&graph[id], graph[id].len.isqrt());
    let semidefinite = |matrix: Matrix| order * order == node.len && is_semidefinite(&matrix.symmetric_part(), 1.0);
    if let Op::Sum(weights) = &node.op
        && weights.0.iter().zip(&node.args).all(|(&weight, &arg)| weight > 0.0 && is_psd_valued(graph, sets, arg))
    {
        return true;
    }
    if let Op::Constant(values) = &node.op {
        return order * order == node.len
            && semidefinite(Dense { rows: order, cols: order, values: values.0.clone() }.into());
    }
    let variables: Vec<NodeId> =
        graph.under([id]).into_iter().filter(|&id| matches!(graph[id].op, Op::Variable(..))).collect();
    let ([variable], true) = (&variables[..], node.affine) else { return false };
    let Op::Variable(index, _) = graph[*variable].op else { return false };
    if let Some(own) = sets[index].psd_order() {
        let unpacked = |k: usize| crate::linalg::packed::index(k / own, k % own) as u32;
        let Op::Linear(Linear { operator: Operator::Select { indices, .. }, transposed: false }) = &node.op else {
            return false;
        };
        let Op::Linear(Linear { operator: Operator::Diagonal(_), .. }) = &graph[node.args[0]].op else { return false };
        return graph[node.args[0]].args[0] == *variable && indices.iter().copied().eq((0..own * own).map(unpacked));
    }
    let layout = Layout { offsets: vec![0; index + 1], len: graph[*variable].len };
    let at_zero = crate::tape::evaluate(graph, &graph.term(id), &layout, &vec![0.0; layout.len]);
    let Ok(columns) = AffineJacobians::new(layout).of(graph, id, &mut Budget::ample()).map(Csr::transpose) else {
        return false;
    };
    let column_is_psd = |j: usize| {
        let entries: Vec<_> =
            columns.entries(j).map(|(k, value)| ((k / order) as u32, (k % order) as u32, value)).collect();
        Interval::NON_NEGATIVE.contains(sets[index].range(j).lo)
            && semidefinite(Csr::from_triplets(order, order, &entries).into())
    };
    order * order == node.len
        && semidefinite(Dense::new(order, order, at_zero).into())
        && (0..columns.rows()).all(column_is_psd)
}
