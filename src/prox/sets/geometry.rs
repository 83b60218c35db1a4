//! What the engine asks of a set. A new one is a file with an implementation of [`Geometry`].

use crate::atoms::Interval;
use crate::linalg::vector::{dot, largest, update};
use crate::prox::face::Face;
use std::ops::Range;

/// A set is a product, with one copy for each *group* of its entries. It is bounded, a box or a cone.
pub trait Geometry {
    /// As `explain` prints it after a variable.
    fn describe(&self) -> String;

    /// The entries of a group, if the set has `len` in all.
    fn group_width(&self, len: usize) -> usize;

    /// The range of one entry over the set.
    fn range(&self, i: usize) -> Interval;

    fn is_bounded(&self) -> bool;

    /// The nearest point, in place, when a move of entry `i` counts as its square over `metric[i]`. The metric must
    /// have a pattern that [`conform`](Self::conform) gives.
    fn project(&self, point: &mut [f64], metric: &[f64]);

    /// Adds the derivative of that projection on one group.
    fn differentiate(&self, projection: &Projection, face: &mut Face);

    /// The cost of projecting `len` entries, in sparse multiply-adds.
    fn work(&self, len: f64) -> f64 {
        6.0 * len
    }

    /// The least `<slope, z - from>` over the points `z` of the set. The default suits a cone.
    fn lowest(&self, slope: &[f64], from: &[f64]) -> f64 {
        let mut downhill: Vec<f64> = slope.iter().map(|value| -value).collect();
        self.project(&mut downhill, &vec![1.0; slope.len()]);
        if largest(&downhill) == 0.0 { -dot(slope, from) } else { f64::NEG_INFINITY }
    }

    /// Moves a point of the set to its inside: by about `margin` in `units`, or by that fraction of a bounded set.
    fn move_inside(&self, point: &mut [f64], margin: f64, units: &[f64]);

    /// States the conditions that make up the set, for the Newton finish.
    fn spell_out(&self, len: usize, state: &mut dyn FnMut(Condition));

    /// Raises `sizes`, one for each entry, to a pattern by which the set can be rescaled without changing its kind. The
    /// default is one size for each group.
    fn conform(&self, sizes: &mut [f64]) {
        // Magnitudes order as their bits do, with NaN above infinity.
        let most = |group: &[f64]| f64::from_bits(group.iter().fold(0, |most, size| most.max(size.abs().to_bits())));
        sizes.chunks_mut(self.group_width(sizes.len())).for_each(|group| group.fill(most(group)))
    }

    /// Writes each entry's distance from the nearest origin that the set offers: a bound, a centre or 0.
    fn distances_from_anchors(&self, point: &[f64], out: &mut [f64]) {
        update(out, point, |_, value| value.abs())
    }
}

/// One group of a point, before and after it was projected.
pub struct Projection<'a> {
    pub group: usize,
    pub from: &'a [f64],
    pub to: &'a [f64],
    pub metric: &'a [f64],
}

impl Projection<'_> {
    pub fn has_moved(&self) -> bool {
        self.from != self.to
    }

    /// The point before, over the root of the metric.
    pub fn scaled_start(&self) -> Vec<f64> {
        self.from.iter().zip(self.metric).map(|(value, metric)| value / metric.sqrt()).collect()
    }
}

/// Entries are counted from the set's first.
pub enum Condition {
    Within(usize, Interval),
    Total(Range<usize>, f64),
    /// The magnitudes of all the entries add up to at most this.
    TotalMagnitude(f64),
    InCone(ConeKind, Vec<Entry>),
}

/// The cones that the Newton finish has a barrier for.
#[derive(Clone, Copy)]
pub enum ConeKind {
    Lorentz,
    Semidefinite { order: usize },
    Exponential { is_dual: bool },
}

/// One entry of a point in a cone: `factor * z[index] + offset`.
#[derive(Clone, Copy)]
pub struct Entry {
    pub index: Option<usize>,
    pub factor: f64,
    pub offset: f64,
}

impl Entry {
    pub fn plain(index: usize) -> Entry {
        Entry { index: Some(index), factor: 1.0, offset: 0.0 }
    }

    pub fn constant(offset: f64) -> Entry {
        Entry { index: None, factor: 0.0, offset }
    }
}

/// Unlike `f64::clamp` it cannot panic, and unlike `max` and `min` it does not hide a NaN.
#[inline(always)]
pub fn clip(value: f64, lower: f64, upper: f64) -> f64 {
    let raised = if value < lower { lower } else { value };
    if raised > upper { upper } else { raised }
}

/// What a point keeps of its distance from the middle of a bounded set when it moves inside.
pub(super) fn kept_share(margin: f64) -> f64 {
    1.0 - margin.min(0.5)
}

/// A point that moves inside a cone gets at least this fraction of its size as room, which rounding cannot take away.
pub(super) const LEAST_ROOM: f64 = 1e-8;
