//! The Lagrangian of a working set: the entries outside it are held where they are.

use super::{Lagrangian, Role, Unknown};
use crate::graph::{Restricted, Term};
use crate::tape::Layout;

impl Lagrangian {
    /// Only the entries that `move` are left, in their order. Those of any set but a box or one simplex must all move.
    pub(super) fn restricted(&mut self, layout: &Layout, moves: &[bool], point: &[f64]) -> Lagrangian {
        let (mut variables, mut unknowns) = (Vec::new(), Vec::new());
        for (unknown, &offset) in self.unknowns.iter().zip(&layout.offsets) {
            let (moves, values) = (&moves[offset..][..unknown.len], &point[offset..][..unknown.len]);
            variables.push(Restricted { index: unknowns.len(), moves, values });
            let kept: Vec<usize> = (0..unknown.len).filter(|&i| moves[i]).collect();
            // Nothing is recovered from a working set, so a role need only say how its entries are measured.
            let role = match &unknown.role {
                Role::StandIn(_) => Role::Helper,
                role => role.clone(),
            };
            let (set, penalty) = (unknown.set.restricted(&kept), unknown.penalty.restricted(&kept));
            let (side, len, span) = (unknown.side, kept.len(), unknown.span);
            unknowns.extend((len > 0).then(|| Unknown {
                side,
                len,
                node: Term::filled(0, 0.0),
                set,
                penalty,
                role,
                span,
            }));
        }
        let roots = [&self.smooth, &self.whole].map(|root| self.graph.id(root));
        let (mut graph, roots) = self.graph.restricted(&roots, &variables);
        for (index, unknown) in unknowns.iter_mut().enumerate() {
            unknown.node = graph.variable(index, unknown.side, unknown.len);
        }
        Lagrangian { graph, unknowns, smooth: roots[0].clone(), whole: roots[1].clone() }
    }
}
