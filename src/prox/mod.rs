//! Sets and the terms that are handled by their proximal maps.

mod entropy;
mod face;
mod penalty;
mod profile;
mod sequence;
pub mod sets;
#[cfg(test)]
mod tests;

pub use face::ProxDerivative;
pub use penalty::Penalty;
pub use profile::Profile;
pub use sequence::ProxSequence;
pub use sets::Set;

use sets::{Bounds, Projection};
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
        self.set.is_curved_cone() && matches!(self.penalty, Penalty::None)
    }

    /// Whether its proximal map changes nothing.
    pub fn is_free(&self) -> bool {
        self.set == Set::FREE && matches!(self.penalty, Penalty::None)
    }

    /// The cost of its proximal map, in sparse multiply-adds.
    pub fn work(&self) -> f64 {
        let len = self.range.len() as f64;
        match &self.penalty {
            Penalty::Smooth { atom, .. } if atom.is(&crate::atoms::ENTR) => 10.0 * len,
            Penalty::Smooth { .. } => 100.0 * len,
            _ => self.set.work(len),
        }
    }

    /// The proximal map on the block's own entries, in place.
    pub fn prox(&self, point: &mut [f64], step: f64, metric: &[f64]) {
        self.penalty.prox(&self.set, point, step, metric);
    }

    /// Adds the derivative of its proximal map. The vectors are those of the whole player.
    fn differentiate(&self, vectors: [&[f64]; 3], derivative: &mut ProxDerivative) {
        if let Set::Box(bounds) = &self.set {
            let own = vectors.map(|all| &all[self.range.clone()]);
            return self.differentiate_on_box(bounds, own, derivative.on(self.range.clone()).diagonal());
        }
        for (group, entries) in self.groups().enumerate() {
            let [from, to, metric] = vectors.map(|all| &all[entries.clone()]);
            let (projection, mut face) = (Projection { group, from, to, metric }, derivative.on(entries));
            match self.penalty {
                Penalty::LogDet { order, weight } => {
                    face.add_map_of_eigenvalues(order, &projection.scaled_start(), |t| {
                        penalty::logarithm_prox(weight, t)
                    })
                }
                _ => self.set.differentiate(&projection, &mut face),
            }
        }
    }

    fn differentiate_on_box(&self, bounds: &Bounds, [from, to, metric]: [&[f64]; 3], diagonal: &mut [f64]) {
        match &self.penalty {
            Penalty::Kink { below, above } => {
                (0..to.len()).for_each(|i| diagonal[i] = f64::from(to[i] != 0.0 || below.at(i) == above.at(i)))
            }
            Penalty::Smooth { atom, weights } => {
                diagonal.copy_from_slice(&atom.bends(to));
                weights.update(diagonal, metric, |bend, step, weight| (1.0 / (1.0 + step * weight * bend)).max(0.0));
                // With no weight, an entry is held just inside the domain as a bound would hold it.
                for i in (0..to.len()).filter(|&i| weights.at(i) == 0.0) {
                    diagonal[i] = f64::from(from[i] >= to[i]);
                }
            }
            Penalty::None | Penalty::LogDet { .. } => diagonal.fill(1.0),
        }
        (0..to.len()).filter(|&i| !bounds.lets_move(i, from[i], to[i])).for_each(|i| diagonal[i] = 0.0);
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

    /// The derivative of that map at the point `from`, which it takes `to` another with the steps `metric`.
    pub fn prox_derivative(&self, from: &[f64], to: &[f64], metric: &[f64]) -> ProxDerivative {
        let mut derivative = ProxDerivative::zero(from.len());
        self.blocks.iter().for_each(|block| block.differentiate([from, to, metric], &mut derivative));
        derivative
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

    /// Raises `sizes` to a pattern that a metric may have. See [`sets::Geometry::conform`].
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
