//! A box: each entry between two bounds, which may be infinite.

use super::geometry::{Condition, Geometry, Projection, clip, kept_share};
use crate::atoms::Interval;
use crate::linalg::vector::{sums, update, update2};
use crate::prox::Profile;
use crate::prox::face::Face;

/// A move inside is at least this fraction of its entry, so that it does not vanish in a large bound's rounding.
const LEAST_MOVE: f64 = 1e-10;

#[derive(Clone, Debug, PartialEq)]
pub struct Bounds {
    pub lower: Profile,
    pub upper: Profile,
}

impl Bounds {
    /// Whether entry `i` would follow a small change of the point that it was projected `from`.
    pub fn lets_move(&self, i: usize, from: f64, to: f64) -> bool {
        let range = self.range(i);
        // A push that rounding has swallowed holds nothing.
        (range.lo < to && to < range.hi) || (from == to && range.lo < range.hi)
    }
}

impl Geometry for Bounds {
    fn describe(&self) -> String {
        match (&self.lower, &self.upper) {
            (Profile::Uniform(f64::NEG_INFINITY), Profile::Uniform(f64::INFINITY)) => "free".into(),
            (lower, upper) => format!("in [{lower}, {upper}]"),
        }
    }

    fn group_width(&self, _: usize) -> usize {
        1
    }

    #[inline]
    fn range(&self, i: usize) -> Interval {
        Interval { lo: self.lower.at(i), hi: self.upper.at(i) }
    }

    fn is_bounded(&self) -> bool {
        self.lower.is_finite() && self.upper.is_finite()
    }

    fn project(&self, point: &mut [f64], metric: &[f64]) {
        match (&self.lower, &self.upper) {
            (Profile::Uniform(f64::NEG_INFINITY), Profile::Uniform(f64::INFINITY)) => (),
            (Profile::Uniform(lower), Profile::Uniform(upper)) => {
                update(point, metric, |value, _| clip(value, *lower, *upper))
            }
            (Profile::Each(lower), Profile::Each(upper)) => update2(point, lower, upper, clip),
            (lower, upper) => {
                point.iter_mut().enumerate().for_each(|(i, value)| *value = clip(*value, lower.at(i), upper.at(i)))
            }
        }
    }

    fn differentiate(&self, projection: &Projection, face: &mut Face) {
        face.diagonal()[0] = f64::from(self.lets_move(projection.group, projection.from[0], projection.to[0]));
    }

    fn work(&self, len: f64) -> f64 {
        0.3 * len
    }

    fn lowest(&self, slope: &[f64], from: &[f64]) -> f64 {
        let Bounds { lower, upper } = self;
        if let (Profile::Uniform(lower), Profile::Uniform(upper), true) = (lower, upper, self.is_bounded()) {
            return sums([slope, from], |[slope, z]| [slope * (if slope > 0.0 { *lower } else { *upper } - z)])[0];
        }
        let room = |i: usize| if slope[i] > 0.0 { from[i] - lower.at(i) } else { upper.at(i) - from[i] };
        -(0..slope.len()).filter(|&i| slope[i] != 0.0).map(|i| slope[i].abs() * room(i)).sum::<f64>()
    }

    fn move_inside(&self, point: &mut [f64], margin: f64, units: &[f64]) {
        for (i, value) in point.iter_mut().enumerate() {
            let Interval { lo, hi } = self.range(i);
            let step = (margin * units[i]).max(LEAST_MOVE * value.abs()).min((1.0 - kept_share(margin)) * (hi - lo));
            *value = value.max(lo + step).min(hi - step);
        }
    }

    fn spell_out(&self, len: usize, state: &mut dyn FnMut(Condition)) {
        (0..len).for_each(|i| state(Condition::Within(i, self.range(i))));
    }

    /// Each entry may have its own size.
    fn conform(&self, _: &mut [f64]) {}

    fn distances_from_anchors(&self, point: &[f64], out: &mut [f64]) {
        self.lower.update(out, point, |_, value, lower| (value - lower).abs());
        self.upper.update(out, point, |nearest, value, upper| nearest.min((upper - value).abs()));
    }
}
