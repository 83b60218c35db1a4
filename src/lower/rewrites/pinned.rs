//! Prices the equations that the rows with no room come to.

use super::rewrite::Rewriter;
use crate::analysis::{Condition, pinned_rows};
use crate::graph::Term;
use crate::lower::Role;
use crate::prox::Set;

impl Rewriter<'_> {
    /// Replaces the rows of a constraint whose limit is the end of their range, and says which those are.
    pub fn pin_rows_without_room(&mut self, index: usize) -> Vec<bool> {
        let constraint = &self.model.constraints[index];
        let (pinned, conditions) = pinned_rows(&self.graph, &mut self.ranges, constraint);
        if !conditions.is_empty() {
            self.note("equations, since it holds only where each of its terms is least");
        }
        for Condition { node, entries, rows, slopes, sign, within } in conditions {
            let part = self.graph.select(&Term::Node(node), entries);
            let multipliers = if within.lo == within.hi { Set::FREE } else { Set::NON_NEGATIVE };
            self.oppose(constraint.side, &part, multipliers, Role::Pinned { constraint: index, rows, slopes, sign });
        }
        pinned
    }
}
