//! Jacobians as sparse matrices, carried forward through the graph.

use super::layout::Layout;
use crate::graph::{Graph, Linear, NodeId, Op, Operator};
use crate::linalg::{Budget, Csr, TooLarge};
use rustc_hash::FxHashMap;

/// The Jacobian of a linear node from those of its inputs. `offset` is where a variable begins among the `cols`.
pub(super) fn of_linear(
    (op, len): (&Op, usize),
    inputs: &[&Csr],
    offset: usize,
    cols: usize,
    budget: &mut Budget,
) -> Result<Csr, TooLarge> {
    let carried = || inputs.iter().map(|input| input.values.len() as f64).sum::<f64>();
    let plain = |operator: &Operator| match operator {
        Operator::Select { indices, .. } => Some(indices.iter().map(|&i| i as usize).collect::<Vec<_>>()),
        Operator::Slice { start, len, .. } => Some((*start..start + len).collect()),
        _ => None,
    };
    Ok(match op {
        Op::Variable(..) => Csr::one_per_row(cols, (offset..offset + len).map(|j| (j, 1.0))),
        Op::Sum(weights) => {
            budget.spend(0.0, carried())?;
            Csr::combine(&weights.0.iter().copied().zip(inputs.iter().copied()).collect::<Vec<_>>())
        }
        Op::Concat => {
            budget.spend(0.0, carried())?;
            let mut out = Csr::new(cols);
            inputs.iter().for_each(|input| (0..input.rows()).for_each(|i| out.copy_row(input, i)));
            out
        }
        Op::Linear(Linear { operator: Operator::Diagonal(weights), .. }) => inputs[0].clone().scale_rows(&weights.0),
        Op::Linear(linear) => match plain(&linear.operator).filter(|_| !linear.transposed) {
            Some(rows) => {
                budget.spend(0.0, rows.iter().map(|&i| inputs[0].row(i).0.len() as f64).sum())?;
                inputs[0].select_rows(rows.into_iter())
            }
            None => linear.to_csr(budget)?.product(inputs[0], budget)?,
        },
        _ => Csr::zeros(len, cols),
    })
}

/// The Jacobians of affine nodes, each computed once.
pub struct AffineJacobians {
    layout: Layout,
    known: FxHashMap<NodeId, Csr>,
}

impl AffineJacobians {
    pub fn new(layout: Layout) -> Self {
        AffineJacobians { layout, known: FxHashMap::default() }
    }

    pub fn of(&mut self, graph: &Graph, root: NodeId, budget: &mut Budget) -> Result<&Csr, TooLarge> {
        debug_assert!(graph[root].affine);
        for id in graph.needed([root], |id| self.known.contains_key(&id)) {
            let inputs: Vec<&Csr> = graph[id].args.iter().map(|arg| &self.known[arg]).collect();
            let offset = self.layout.place(&graph[id].op).map_or(0, |given| given.offset);
            let jacobian = of_linear((&graph[id].op, graph[id].len), &inputs, offset, self.layout.len, budget)?;
            self.known.insert(id, jacobian);
        }
        Ok(&self.known[&root])
    }
}
