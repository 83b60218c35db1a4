//! What is known of a problem without evaluating it.

use crate::prox::{Block, Player, Set};
use std::ops::Range;

/// Below this work for an iteration, some tenths of a millisecond, no time is worth saving.
const LIGHT_WORK: f64 = 1e5;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum PlayerId {
    X,
    Y,
}

impl PlayerId {
    pub fn other(self) -> PlayerId {
        if self == PlayerId::X { PlayerId::Y } else { PlayerId::X }
    }
}

#[derive(Clone, Debug)]
pub struct Structure {
    /// f and H*.
    pub players: [Player; 2],
    pub image_len: usize,
    /// How much of an image the gradient of Φ in x reads.
    pub coupled_len: usize,
    /// Φ is `<g(x), y>` with g affine.
    pub bilinear: bool,
    /// Φ is `<g(x), y>`.
    pub linear_in_dual: bool,
    pub has_k: bool,
    /// The problem has a graph, and so the methods that read one.
    pub is_compiled: bool,
    /// The entries of its dense and of its sparse matrices.
    pub dense_entries: f64,
    pub sparse_entries: f64,
    /// The cost of the derivatives in one iteration, in sparse multiply-adds.
    pub work: f64,
}

impl Structure {
    /// The lengths of x and y.
    pub fn sizes(&self) -> (usize, usize) {
        (self.players[0].len(), self.players[1].len())
    }

    /// A player's entries in a point, which holds x and then y.
    pub fn entries(&self, player: PlayerId) -> Range<usize> {
        let (n, m) = self.sizes();
        if player == PlayerId::X { 0..n } else { n..n + m }
    }

    pub fn player(&self, player: PlayerId) -> &Player {
        &self.players[player as usize]
    }

    /// The cost of one iteration with its proximal maps, in sparse multiply-adds.
    pub fn iteration_work(&self) -> f64 {
        let ((n, m), [f, conjugate]) = (self.sizes(), &self.players);
        self.work + 4.0 * (n + m) as f64 + 1.5 * (f.work() + conjugate.work())
    }

    /// Whether it is so cheap that extra checks and wide arithmetic take no time that a user would notice.
    pub fn is_light(&self) -> bool {
        self.work < LIGHT_WORK && !self.has_costly_cones()
    }

    /// The order of its largest semidefinite block, or 0.
    pub fn largest_matrix(&self) -> usize {
        let blocks = self.players.iter().flat_map(|player| &player.blocks);
        blocks.filter_map(|block| block.set.psd_order()).max().unwrap_or(0)
    }

    /// Whether an iteration is costly, and mostly for projections onto semidefinite cones.
    pub fn has_costly_cones(&self) -> bool {
        const MOST: f64 = 0.25;
        let blocks = self.players.iter().flat_map(|player| &player.blocks);
        let work: f64 = blocks.filter(|block| matches!(block.set, Set::Psd(_))).map(Block::work).sum();
        work >= LIGHT_WORK.max(MOST * self.iteration_work())
    }

    pub fn has_exponential_cone(&self) -> bool {
        self.players.iter().flat_map(|player| &player.blocks).any(|block| matches!(block.set, Set::Exponential(_)))
    }

    pub fn has_curved_cone(&self) -> bool {
        self.players.iter().flat_map(|player| &player.blocks).any(Block::is_plain_cone)
    }

    /// The blocks of x and then those of y, over the whole point.
    pub fn both_players(&self) -> Player {
        self.players[0].followed_by(&self.players[1])
    }
}
