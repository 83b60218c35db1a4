//! Projections onto the sets.

use super::{Profile, Set};
use crate::linalg::spectrum::Spectrum;
use crate::linalg::vector::{in_parts, norm, scale, update, update2};
use crate::linalg::{Dense, packed, vectorised};

/// Unlike `f64::clamp` it cannot panic, and unlike `max` and `min` it does not hide a NaN.
#[inline(always)]
pub(super) fn clip(value: f64, lower: f64, upper: f64) -> f64 {
    let raised = if value < lower { lower } else { value };
    if raised > upper { upper } else { raised }
}

impl Set {
    /// The nearest point, in place, when a move of entry `i` counts as its square over `metric[i]`. The metric must
    /// have a pattern that [`conform`](Self::conform) gives.
    pub fn project(&self, point: &mut [f64], metric: &[f64]) {
        match self {
            _ if *self == Set::FREE => (),
            Set::Box { lower: Profile::Uniform(lower), upper: Profile::Uniform(upper) } => {
                update(point, metric, |value, _| clip(value, *lower, *upper))
            }
            Set::Box { lower: Profile::Each(lower), upper: Profile::Each(upper) } => update2(point, lower, upper, clip),
            Set::Box { lower, upper } => {
                point.iter_mut().enumerate().for_each(|(i, value)| *value = clip(*value, lower.at(i), upper.at(i)));
            }
            Set::Simplex { width: 2, total: Profile::Uniform(total), cap: Profile::Uniform(f64::INFINITY) } => {
                onto_segments(point, metric, *total)
            }
            Set::Simplex { width, total, cap } => {
                for (g, (group, metric)) in point.chunks_mut(*width).zip(metric.chunks(*width)).enumerate() {
                    onto_simplex(group, metric, total.at(g), cap.at(g));
                }
            }
            Set::Ball { width: 2, centre: Profile::Uniform(0.0), radius: Profile::Uniform(radius) } => {
                onto_short_balls::<2>(point, *radius)
            }
            Set::Ball { width: 3, centre: Profile::Uniform(0.0), radius: Profile::Uniform(radius) } => {
                onto_short_balls::<3>(point, *radius)
            }
            Set::Ball { width, centre, radius } => {
                for (g, group) in point.chunks_mut(*width).enumerate() {
                    let centre = |i: usize| centre.at(g * width + i);
                    let distance = group.iter().enumerate().map(|(i, v)| (v - centre(i)).powi(2)).sum::<f64>().sqrt();
                    if distance > radius.at(g) {
                        let keep = radius.at(g) / distance;
                        group
                            .iter_mut()
                            .enumerate()
                            .for_each(|(i, value)| *value = centre(i) + keep * (*value - centre(i)));
                    }
                }
            }
            Set::Ball1 { radius } => {
                if point.iter().map(|value| value.abs()).sum::<f64>() > *radius {
                    let cut = threshold(point.iter().map(|value| (value.abs(), 1.0)), *radius);
                    point.iter_mut().for_each(|value| *value -= clip(*value, -cut, cut));
                }
            }
            Set::Cone { width } => point.chunks_mut(*width).for_each(onto_cone),
            Set::Psd { order } => {
                update(point, metric, |value, metric| value / metric.sqrt());
                crate::linalg::positive_part::keep_positive_part(*order, point);
                update(point, metric, |value, metric| value * metric.sqrt());
            }
            Set::Spectral { rows, radius } => {
                let parts = Spectrum::singular(&Dense::new(*rows, point.len() / rows, point.to_vec()));
                point.copy_from_slice(&parts.map(|value| clip(value, 0.0, *radius)).values);
            }
        }
    }
}

/// Applies `f` to the eigenvalues of a packed matrix in the units of `metric`, which scale rows and columns alike.
pub(super) fn map_eigenvalues(order: usize, point: &mut [f64], metric: &[f64], f: impl Fn(f64) -> f64) {
    update(point, metric, |value, metric| value / metric.sqrt());
    let mapped = Spectrum::eigen(&packed::unpack(order, point)).map(f);
    update2(point, &packed::pack(&mapped), metric, |_, value, metric| value * metric.sqrt());
}

/// Simplices of two entries, which the larger of two terms gives.
fn onto_segments(point: &mut [f64], metric: &[f64], total: f64) {
    for ([a, b], [a_step, b_step]) in point.as_chunks_mut::<2>().0.iter_mut().zip(metric.as_chunks::<2>().0) {
        let first = clip((*a * b_step + (total - *b) * a_step) / (a_step + b_step), 0.0, total);
        (*a, *b) = (first, total - first);
    }
}

/// With the width known and no branch, many balls around 0 are done at once.
fn onto_short_balls<const WIDTH: usize>(point: &mut [f64], radius: f64) {
    in_parts(point, 8 * WIDTH, &|_, part| {
        vectorised(
            #[inline(always)]
            || {
                for group in part.as_chunks_mut::<WIDTH>().0 {
                    let distance = group.iter().map(|value| value * value).sum::<f64>().sqrt();
                    let keep = if distance > radius { radius / distance } else { 1.0 };
                    group.iter_mut().for_each(|value| *value *= keep);
                }
            },
        )
    });
}

fn onto_cone(group: &mut [f64]) {
    let (head, tail) = (group[0], norm(&group[1..]));
    if tail > head {
        let middle = (0.5 * (head + tail)).max(0.0);
        scale(group, if middle > 0.0 { middle / tail } else { 0.0 });
        group[0] = middle;
    }
}

/// The `t` at which the positive parts of `value - t * weight` add up to `total`, without sorting: Newton's method
/// on this convex, piecewise linear sum ends in a few rounds.
fn threshold(entries: impl Iterator<Item = (f64, f64)> + Clone, total: f64) -> f64 {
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
