//! Sets and the terms that are handled by their proximal maps.

mod derivative;
mod entropy;
mod penalty;
mod project;
mod set;
#[cfg(test)]
mod tests;

pub use derivative::ProxDerivative;
pub use penalty::Penalty;
pub use set::{Profile, Set};

use std::ops::Range;

/// Consecutive entries of a player's vector, with their set and the convex term on them.
#[derive(Clone, Debug)]
pub struct Block {
    pub range: Range<usize>,
    pub set: Set,
    pub penalty: Penalty,
    /// The entries price constraints, so their residuals measure feasibility.
    pub multiplier: bool,
    /// A rewrite added the entries, so they are no variables or constraints of the model as written.
    pub is_added: bool,
}

impl Block {
    /// The runs of entries that its set ties together.
    pub fn groups(&self) -> impl Iterator<Item = Range<usize>> + use<> {
        let width = self.set.group_width(self.range.len());
        self.range.clone().step_by(width).map(move |start| start..start + width)
    }

    /// Whether a rewrite added it as the bounded set over which a kink is a maximum.
    pub fn stands_for_kink(&self) -> bool {
        self.is_added && !self.multiplier && self.set.is_bounded()
    }

    /// Whether it is a curved cone with no term on it.
    pub fn is_plain_cone(&self) -> bool {
        !self.set.is_box() && !self.set.is_bounded() && matches!(self.penalty, Penalty::None)
    }

    /// Whether its proximal map changes nothing.
    pub fn is_free(&self) -> bool {
        self.set == Set::FREE && matches!(self.penalty, Penalty::None)
    }

    /// The cost of its proximal map, in sparse multiply-adds.
    pub fn work(&self) -> f64 {
        let len = self.range.len() as f64;
        match (&self.set, &self.penalty) {
            (Set::Psd { .. } | Set::Spectral { .. }, _) => 2000.0 + 100.0 * len + 2.0 * len.powf(1.5),
            (_, Penalty::Smooth { atom, .. }) if atom.is(&crate::atoms::ENTR) => 10.0 * len,
            (_, Penalty::Smooth { .. }) => 100.0 * len,
            (Set::Box { .. }, _) => 0.3 * len,
            (Set::Ball { width: ..=3, .. } | Set::Simplex { width: 2, .. }, _) => len,
            _ => 6.0 * len,
        }
    }

    /// The proximal map on the block's own entries, in place.
    pub fn prox(&self, point: &mut [f64], step: f64, metric: &[f64]) {
        self.penalty.prox(&self.set, point, step, metric);
    }

    /// For each slope `s`, writes the `t` of the set that minimises `weight t ln t + s t`.
    pub fn minimise_entropy(&self, weights: &Profile, slopes: &[f64], out: &mut [f64]) {
        entropy::minimise(weights, slopes, out);
        if self.set != Set::NON_NEGATIVE {
            self.set.project(out, slopes);
        }
    }
}

/// The paper's f or H*: a sum over blocks.
#[derive(Clone, Debug, Default)]
pub struct Player {
    pub blocks: Vec<Block>,
}

impl Player {
    pub fn len(&self) -> usize {
        self.blocks.last().map_or(0, |block| block.range.end)
    }

    pub fn push(&mut self, len: usize, set: Set, penalty: Penalty, multiplier: bool) -> &mut Block {
        let start = self.len();
        self.blocks.push(Block { range: start..start + len, set, penalty, multiplier, is_added: false });
        let last = self.blocks.len() - 1;
        &mut self.blocks[last]
    }

    /// The blocks of both players, over one vector.
    pub fn followed_by(&self, other: &Player) -> Player {
        let mut both = self.clone();
        for block in &other.blocks {
            both.push(block.range.len(), block.set.clone(), block.penalty.clone(), block.multiplier).is_added =
                block.is_added;
        }
        both
    }

    /// The proximal map, in place, with the step `step * metric[i]` for entry `i`.
    pub fn prox(&self, point: &mut [f64], step: f64, metric: &[f64]) {
        for block in &self.blocks {
            block.prox(&mut point[block.range.clone()], step, &metric[block.range.clone()]);
        }
    }

    /// The nearest point of the sets, in place.
    pub fn project(&self, point: &mut [f64], metric: &[f64]) {
        for block in &self.blocks {
            block.set.project(&mut point[block.range.clone()], &metric[block.range.clone()]);
        }
    }

    /// The value at a point of the sets.
    pub fn penalty(&self, point: &[f64]) -> f64 {
        self.blocks.iter().map(|block| block.penalty.value(&point[block.range.clone()])).sum()
    }

    /// The cost of the proximal map, in sparse multiply-adds.
    pub fn work(&self) -> f64 {
        self.blocks.iter().map(Block::work).sum()
    }

    /// Raises `sizes` to a pattern that a metric may have. See [`Set::conform`].
    pub fn conform(&self, sizes: &mut [f64]) {
        self.blocks.iter().for_each(|block| block.set.conform(&mut sizes[block.range.clone()]));
    }

    /// Moves a point of the sets to their inside, by about `margin` in units of `scale`.
    pub fn move_inside(&self, point: &mut [f64], margin: f64, scale: &[f64]) {
        for block in &self.blocks {
            block.set.move_inside(&mut point[block.range.clone()], margin, &scale[block.range.clone()]);
        }
    }
}
