//! A player's proximal maps along a sequence of nearby points, as a first-order method takes them.

use super::sets::Psd;
use super::{Block, Player};
use crate::linalg::decompositions::leading::{LEAST_ORDER, LeadingSpace};

/// What one map leaves for the next. Its results lie in the sets but are inexact, so no verdict may use them as the
/// nearest points.
#[derive(Clone, Default)]
pub struct ProxSequence {
    /// One for each large semidefinite block.
    spaces: Vec<LeadingSpace>,
}

impl ProxSequence {
    /// As [`Player::prox`].
    pub fn prox(&mut self, player: &Player, point: &mut [f64], step: f64, metric: &[f64]) {
        let large_order =
            |block: &Block| block.set.psd_order().filter(|&order| order >= LEAST_ORDER && block.is_plain_cone());
        let mut large_blocks = 0;
        for block in &player.blocks {
            let (point, metric) = (&mut point[block.range.clone()], &metric[block.range.clone()]);
            let Some(order) = large_order(block) else {
                block.prox(point, step, metric);
                continue;
            };
            if large_blocks == self.spaces.len() {
                self.spaces.push(LeadingSpace::default());
            }
            Psd::in_units(point, metric, |entries| self.spaces[large_blocks].keep_positive_part(order, entries));
            large_blocks += 1;
        }
    }
}
