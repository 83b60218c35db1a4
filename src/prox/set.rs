//! The sets that variables live in, and their geometry.

use crate::atoms::Interval;
use crate::linalg::spectrum::{Spectrum, eigenvalues};
use crate::linalg::vector::{dot, largest, norm, scale, sums, update, update2};
use crate::linalg::{Dense, packed};

/// A number for each entry.
#[derive(Clone, Debug, PartialEq)]
pub enum Profile {
    Uniform(f64),
    Each(Vec<f64>),
}

impl Profile {
    #[inline]
    pub fn at(&self, i: usize) -> f64 {
        match self {
            Profile::Uniform(value) => *value,
            Profile::Each(values) => values[i],
        }
    }

    pub fn restricted(&self, kept: &[usize]) -> Profile {
        match self {
            Profile::Uniform(_) => self.clone(),
            Profile::Each(values) => kept.iter().map(|&i| values[i]).collect(),
        }
    }

    /// `out[i] = f(out[i], a[i], self[i])`.
    #[inline(always)]
    pub fn update(&self, out: &mut [f64], a: &[f64], f: impl Fn(f64, f64, f64) -> f64 + Sync) {
        match self {
            Profile::Uniform(own) => update(
                out,
                a,
                #[inline(always)]
                |out, a| f(out, a, *own),
            ),
            Profile::Each(own) => update2(out, a, own, f),
        }
    }
}

impl FromIterator<f64> for Profile {
    fn from_iter<I: IntoIterator<Item = f64>>(values: I) -> Self {
        let values = Vec::from_iter(values);
        match values.first() {
            Some(first) if values.iter().all(|value| value == first) => Profile::Uniform(*first),
            _ => Profile::Each(values),
        }
    }
}

/// A set with a `width` is a product: one copy for each group of that many entries.
#[derive(Clone, Debug, PartialEq)]
pub enum Set {
    Box {
        lower: Profile,
        upper: Profile,
    },
    /// Entries from 0 to their group's cap that add up to its total.
    Simplex {
        width: usize,
        total: Profile,
        cap: Profile,
    },
    Ball {
        width: usize,
        centre: Profile,
        radius: Profile,
    },
    Ball1 {
        radius: f64,
    },
    /// The first entry is at least the norm of the rest.
    Cone {
        width: usize,
    },
    /// A packed symmetric matrix.
    Psd {
        order: usize,
    },
    /// A matrix whose singular values are at most the radius.
    Spectral {
        rows: usize,
        radius: f64,
    },
}

impl Set {
    pub const FREE: Set = Set::interval(Interval::ALL);
    pub const NON_NEGATIVE: Set = Set::interval(Interval::NON_NEGATIVE);

    pub const fn interval(range: Interval) -> Set {
        Set::Box { lower: Profile::Uniform(range.lo), upper: Profile::Uniform(range.hi) }
    }

    pub fn intervals(ranges: &[Interval]) -> Set {
        Set::Box {
            lower: ranges.iter().map(|range| range.lo).collect(),
            upper: ranges.iter().map(|range| range.hi).collect(),
        }
    }

    pub fn simplex(width: usize, total: Profile) -> Set {
        Set::Simplex { width, total, cap: Profile::Uniform(f64::INFINITY) }
    }

    /// The set of the `kept` entries of a box, or of one simplex whose other entries are 0. Other sets keep all.
    pub fn restricted(&self, kept: &[usize]) -> Set {
        match self {
            Set::Box { lower, upper } => Set::Box { lower: lower.restricted(kept), upper: upper.restricted(kept) },
            Set::Simplex { width, total, cap } => {
                Set::Simplex { width: kept.len().min(*width), total: total.clone(), cap: cap.clone() }
            }
            _ => self.clone(),
        }
    }

    pub fn is_box(&self) -> bool {
        matches!(self, Set::Box { .. })
    }

    /// The range of one entry over the set.
    #[inline]
    pub fn range(&self, i: usize) -> Interval {
        match self {
            Set::Box { lower, upper } => Interval { lo: lower.at(i), hi: upper.at(i) },
            Set::Simplex { width, total, cap } => Interval::new(0.0, total.at(i / width).min(cap.at(i / width))),
            Set::Ball { width, centre, radius } => {
                Interval::new(centre.at(i) - radius.at(i / width), centre.at(i) + radius.at(i / width))
            }
            Set::Ball1 { radius } | Set::Spectral { radius, .. } => Interval::new(-radius, *radius),
            Set::Cone { width } if i.is_multiple_of(*width) => Interval::NON_NEGATIVE,
            // The diagonal ends each row, so the entries up to it make a triangular number.
            Set::Psd { .. } if (8 * i + 9).isqrt().pow(2) == 8 * i + 9 => Interval::NON_NEGATIVE,
            Set::Cone { .. } | Set::Psd { .. } => Interval::ALL,
        }
    }

    pub fn is_bounded(&self) -> bool {
        let is_finite = |profile: &Profile| match profile {
            Profile::Uniform(value) => value.is_finite(),
            Profile::Each(values) => largest(values).is_finite(),
        };
        match self {
            Set::Box { lower, upper } => is_finite(lower) && is_finite(upper),
            Set::Simplex { .. } | Set::Ball { .. } | Set::Ball1 { .. } | Set::Spectral { .. } => true,
            Set::Cone { .. } | Set::Psd { .. } => false,
        }
    }

    /// Writes each entry's distance from the nearest origin that the set offers: a bound or a centre.
    pub fn distances_from_anchors(&self, point: &[f64], out: &mut [f64]) {
        match self {
            Set::Box { lower, upper } => {
                lower.update(out, point, |_, value, lower| (value - lower).abs());
                upper.update(out, point, |nearest, value, upper| nearest.min((upper - value).abs()));
            }
            Set::Ball { centre, .. } => centre.update(out, point, |_, value, centre| (value - centre).abs()),
            _ => update(out, point, |_, value| value.abs()),
        }
    }

    /// How many consecutive entries the set ties together.
    pub fn group_width(&self, len: usize) -> usize {
        match self {
            Set::Box { .. } => 1,
            Set::Simplex { width, .. } | Set::Ball { width, .. } | Set::Cone { width } => *width,
            Set::Ball1 { .. } | Set::Psd { .. } | Set::Spectral { .. } => len,
        }
    }

    /// Raises `sizes`, one for each entry, to a pattern by which the set can be rescaled without changing its kind:
    /// any for a box or a simplex, `e[i] e[j]` for a semidefinite matrix, and otherwise one size for each group.
    pub fn conform(&self, sizes: &mut [f64]) {
        match self {
            Set::Box { .. } | Set::Simplex { .. } => (),
            Set::Psd { order } => packed::cover_by_products(*order, sizes),
            _ => {
                // Magnitudes order as their bits do, with NaN above infinity.
                let most =
                    |group: &[f64]| f64::from_bits(group.iter().fold(0, |most, size| most.max(size.abs().to_bits())));
                sizes.chunks_mut(self.group_width(sizes.len())).for_each(|group| group.fill(most(group)))
            }
        }
    }

    /// The directions in which the set goes on for ever. Entries of a box are cut off at `reach`.
    pub fn rays(&self, len: usize, reach: impl Fn(usize) -> f64) -> Set {
        let end = |bound: f64, i: usize| if bound.is_finite() { 0.0 } else { reach(i).copysign(bound) };
        match self {
            Set::Box { lower, upper } => Set::Box {
                lower: (0..len).map(|i| end(lower.at(i), i)).collect(),
                upper: (0..len).map(|i| end(upper.at(i), i)).collect(),
            },
            Set::Cone { .. } | Set::Psd { .. } => self.clone(),
            _ => Set::interval(Interval::ZERO),
        }
    }

    /// The least `<slope, z - from>` over the points `z` of the set.
    pub fn lowest(&self, slope: &[f64], from: &[f64]) -> f64 {
        let of_point = match self {
            Set::Box { lower: Profile::Uniform(lower), upper: Profile::Uniform(upper) } if self.is_bounded() => {
                return sums([slope, from], |[slope, z]| [slope * (if slope > 0.0 { *lower } else { *upper } - z)])[0];
            }
            Set::Box { lower, upper } => {
                let room = |i: usize| if slope[i] > 0.0 { from[i] - lower.at(i) } else { upper.at(i) - from[i] };
                return -(0..slope.len()).filter(|&i| slope[i] != 0.0).map(|i| slope[i].abs() * room(i)).sum::<f64>();
            }
            Set::Simplex { width, total, cap: Profile::Uniform(f64::INFINITY) } => {
                let least = |group: &[f64]| group.iter().copied().fold(f64::INFINITY, f64::min);
                slope.chunks(*width).enumerate().map(|(g, group)| total.at(g) * least(group)).sum()
            }
            Set::Simplex { width, total, cap } => {
                let cheapest_first = |(g, group): (usize, &[f64])| {
                    let mut order: Vec<usize> = (0..*width).collect();
                    order.sort_unstable_by(|&a, &b| group[a].total_cmp(&group[b]));
                    let mut left = total.at(g);
                    let share = |i: usize| {
                        let taken = left.min(cap.at(g));
                        left -= taken;
                        taken * group[i]
                    };
                    order.into_iter().map(share).sum::<f64>()
                };
                slope.chunks(*width).enumerate().map(cheapest_first).sum()
            }
            Set::Ball { width, centre, radius } => {
                let at_centre: f64 = slope.iter().enumerate().map(|(i, slope)| slope * centre.at(i)).sum();
                at_centre - slope.chunks(*width).enumerate().map(|(g, group)| radius.at(g) * norm(group)).sum::<f64>()
            }
            Set::Ball1 { radius } => -radius * largest(slope),
            Set::Spectral { rows, radius } => -radius * singular_values(*rows, slope).iter().sum::<f64>(),
            Set::Cone { .. } | Set::Psd { .. } => {
                let mut downhill: Vec<f64> = slope.iter().map(|value| -value).collect();
                self.project(&mut downhill, &vec![1.0; slope.len()]);
                if largest(&downhill) == 0.0 { 0.0 } else { f64::NEG_INFINITY }
            }
        };
        of_point - dot(slope, from)
    }

    pub fn move_inside(&self, point: &mut [f64], margin: f64, units: &[f64]) {
        let keep = 1.0 - margin.min(0.5);
        match self {
            Set::Box { lower, upper } => {
                for (i, value) in point.iter_mut().enumerate() {
                    let (lo, hi) = (lower.at(i), upper.at(i));
                    // The second term keeps the step from vanishing in a large bound's rounding.
                    let step = (margin * units[i]).max(1e-10 * value.abs()).min((1.0 - keep) * (hi - lo));
                    *value = value.max(lo + step).min(hi - step);
                }
            }
            Set::Simplex { width, total, .. } => {
                let centre = |i: usize| total.at(i / width) / *width as f64;
                point.iter_mut().enumerate().for_each(|(i, value)| *value = centre(i) + keep * (*value - centre(i)));
            }
            Set::Ball { centre, .. } => {
                point
                    .iter_mut()
                    .enumerate()
                    .for_each(|(i, value)| *value = centre.at(i) + keep * (*value - centre.at(i)));
            }
            Set::Ball1 { .. } | Set::Spectral { .. } => scale(point, keep),
            Set::Cone { width } => {
                for (group, units) in point.chunks_mut(*width).zip(units.chunks(*width)) {
                    group[0] = group[0].max(norm(&group[1..]) * (1.0 + 1e-8) + margin * units[0]);
                }
            }
            Set::Psd { order } => {
                let scaled: Vec<f64> = point.iter().zip(units).map(|(value, unit)| value / unit).collect();
                let values = eigenvalues(&packed::unpack(*order, &scaled));
                let lift = (margin + 1e-8 * largest(&values) - values[0]).max(0.0);
                (0..*order).map(|i| packed::index(i, i)).for_each(|k| point[k] += lift * units[k]);
            }
        }
    }
}

fn singular_values(rows: usize, entries: &[f64]) -> Vec<f64> {
    Spectrum::singular(&Dense::new(rows, entries.len() / rows, entries.to_vec())).values
}
