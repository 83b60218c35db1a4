//! Groups of entries from 0 to their group's cap that add up to its total.

use super::geometry::{Condition, Geometry, Projection, clip, kept_share};
use crate::atoms::Interval;
use crate::linalg::vector::{dot, scale, update2};
use crate::prox::Profile;
use crate::prox::face::Face;

#[derive(Clone, Debug, PartialEq)]
pub struct Simplex {
    pub width: usize,
    pub total: Profile,
    pub cap: Profile,
}

impl Simplex {
    /// The least `<slope, z>` over one group, which fills its cheapest entries first.
    fn lowest_in_group(&self, g: usize, slope: &[f64]) -> f64 {
        let (mut left, cap) = (self.total.at(g), self.cap.at(g));
        if cap == f64::INFINITY {
            return left * slope.iter().copied().fold(f64::INFINITY, f64::min);
        }
        let mut costs = slope.to_vec();
        costs.sort_unstable_by(f64::total_cmp);
        let share = |cost: f64| {
            let taken = left.min(cap);
            left -= taken;
            taken * cost
        };
        costs.into_iter().map(share).sum()
    }
}

impl Geometry for Simplex {
    fn describe(&self) -> String {
        format!("in simplex({})", self.total)
    }

    fn group_width(&self, _: usize) -> usize {
        self.width
    }

    fn range(&self, i: usize) -> Interval {
        Interval::new(0.0, self.total.at(i / self.width).min(self.cap.at(i / self.width)))
    }

    fn is_bounded(&self) -> bool {
        true
    }

    fn project(&self, point: &mut [f64], metric: &[f64]) {
        if let Simplex { width: 2, total: Profile::Uniform(total), cap: Profile::Uniform(f64::INFINITY) } = self {
            return onto_segments(point, metric, *total);
        }
        for (g, (group, metric)) in point.chunks_mut(self.width).zip(metric.chunks(self.width)).enumerate() {
            onto_simplex(group, metric, self.total.at(g), self.cap.at(g));
        }
    }

    fn differentiate(&self, &Projection { group, to, metric, .. }: &Projection, face: &mut Face) {
        let free = (0..to.len()).filter(|&i| 0.0 < to[i] && to[i] < self.cap.at(group));
        free.clone().for_each(|i| face.diagonal()[i] = 1.0);
        face.add_projection(-1.0, free.map(|i| (i, metric[i].sqrt())));
    }

    fn work(&self, len: f64) -> f64 {
        if self.width == 2 { len } else { 6.0 * len }
    }

    fn lowest(&self, slope: &[f64], from: &[f64]) -> f64 {
        let groups = slope.chunks(self.width).enumerate();
        groups.map(|(g, group)| self.lowest_in_group(g, group)).sum::<f64>() - dot(slope, from)
    }

    fn move_inside(&self, point: &mut [f64], margin: f64, _: &[f64]) {
        for (i, value) in point.iter_mut().enumerate() {
            let centre = self.total.at(i / self.width) / self.width as f64;
            *value = centre + kept_share(margin) * (*value - centre);
        }
    }

    fn spell_out(&self, len: usize, state: &mut dyn FnMut(Condition)) {
        for (g, start) in (0..len).step_by(self.width).enumerate() {
            let entries = start..start + self.width;
            entries.clone().for_each(|i| state(Condition::Within(i, Interval::new(0.0, self.cap.at(g)))));
            state(Condition::Total(entries, self.total.at(g)));
        }
    }

    /// Each entry may have its own size.
    fn conform(&self, _: &mut [f64]) {}
}

/// Simplices of two entries, which the larger of two terms gives.
fn onto_segments(point: &mut [f64], metric: &[f64], total: f64) {
    for ([a, b], [a_step, b_step]) in point.as_chunks_mut::<2>().0.iter_mut().zip(metric.as_chunks::<2>().0) {
        let first = clip((*a * b_step + (total - *b) * a_step) / (a_step + b_step), 0.0, total);
        (*a, *b) = (first, total - first);
    }
}

/// The `t` at which the positive parts of `value - t * weight` add up to `total`, without sorting: Newton's method
/// on this convex, piecewise linear sum ends in a few rounds.
pub(super) fn threshold(entries: impl Iterator<Item = (f64, f64)> + Clone, total: f64) -> f64 {
    let mut cut = f64::NEG_INFINITY;
    loop {
        let (sum, slope) = entries.clone().fold((0.0, 0.0), |(sum, slope), (value, weight)| {
            let above = value > cut * weight;
            (sum + if above { value } else { 0.0 }, slope + if above { weight } else { 0.0 })
        });
        let next = (sum - total) / slope;
        if !(next > cut && next.is_finite()) {
            return cut;
        }
        cut = next;
    }
}

fn onto_simplex(point: &mut [f64], metric: &[f64], total: f64, cap: f64) {
    let entries = point.iter().copied().zip(metric.iter().copied());
    let cut = if cap >= total { threshold(entries, total) } else { capped_threshold(entries, total, cap) };
    update2(point, metric, metric, |value, weight, _| clip(value - cut * weight, 0.0, cap));
    if cap >= total {
        // Subtracting a large threshold rounds the sum.
        let sum: f64 = point.iter().sum();
        if sum == 0.0 { point.fill(total / point.len() as f64) } else { scale(point, total / sum) }
    }
}

/// With a cap the sum is not convex, so Newton's method needs a bracket.
fn capped_threshold(entries: impl Iterator<Item = (f64, f64)> + Clone, total: f64, cap: f64) -> f64 {
    let (mut low, mut high) =
        entries.clone().fold((f64::INFINITY, f64::NEG_INFINITY), |(low, high), (value, weight)| {
            (low.min((value - cap) / weight), high.max(value / weight))
        });
    let mut cut = 0.5 * (low + high);
    for _ in 0..200 {
        let (excess, slope) = entries.clone().fold((-total, 0.0), |(sum, slope), (value, weight)| {
            let moved = value - cut * weight;
            (sum + clip(moved, 0.0, cap), slope + if 0.0 < moved && moved < cap { weight } else { 0.0 })
        });
        *(if excess > 0.0 { &mut low } else { &mut high }) = cut;
        let newton = cut + excess / slope;
        let next = if low < newton && newton < high { newton } else { 0.5 * (low + high) };
        if excess.abs() <= 1e-14 * total || next == cut || newton == cut {
            break;
        }
        cut = next;
    }
    cut
}
