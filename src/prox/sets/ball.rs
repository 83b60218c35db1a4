//! Groups of entries within a Euclidean distance of a centre.

use super::geometry::{Condition, ConeKind, Entry, Geometry, Projection, kept_share};
use crate::atoms::Interval;
use crate::linalg::vector::{dot, in_parts, norm};
use crate::linalg::vectorised;
use crate::prox::Profile;
use crate::prox::face::Face;

#[derive(Clone, Debug, PartialEq)]
pub struct Ball {
    pub width: usize,
    /// For each entry.
    pub centre: Profile,
    /// For each group.
    pub radius: Profile,
}

impl Ball {
    fn project_group(&self, g: usize, group: &mut [f64]) {
        let centre = |i: usize| self.centre.at(g * self.width + i);
        let distance = group.iter().enumerate().map(|(i, value)| (value - centre(i)).powi(2)).sum::<f64>().sqrt();
        if distance > self.radius.at(g) {
            let keep = self.radius.at(g) / distance;
            group.iter_mut().enumerate().for_each(|(i, value)| *value = centre(i) + keep * (*value - centre(i)));
        }
    }
}

impl Geometry for Ball {
    fn describe(&self) -> String {
        format!("in a ball of radius {}", self.radius)
    }

    fn group_width(&self, _: usize) -> usize {
        self.width
    }

    fn range(&self, i: usize) -> Interval {
        let (centre, radius) = (self.centre.at(i), self.radius.at(i / self.width));
        Interval::new(centre - radius, centre + radius)
    }

    fn is_bounded(&self) -> bool {
        true
    }

    fn project(&self, point: &mut [f64], _: &[f64]) {
        match (self.width, &self.centre, &self.radius) {
            (2, Profile::Uniform(0.0), Profile::Uniform(radius)) => onto_short_balls::<2>(point, *radius),
            (3, Profile::Uniform(0.0), Profile::Uniform(radius)) => onto_short_balls::<3>(point, *radius),
            _ => point.chunks_mut(self.width).enumerate().for_each(|(g, group)| self.project_group(g, group)),
        }
    }

    fn differentiate(&self, projection: &Projection, face: &mut Face) {
        if !projection.has_moved() {
            return face.diagonal().fill(1.0);
        }
        let first = projection.group * self.width;
        let outward: Vec<f64> = (0..self.width).map(|i| projection.from[i] - self.centre.at(first + i)).collect();
        let shrink = self.radius.at(projection.group) / norm(&outward);
        face.diagonal().fill(shrink);
        face.add_projection(-shrink, outward.iter().copied().enumerate());
    }

    fn work(&self, len: f64) -> f64 {
        if self.width <= 3 { len } else { 6.0 * len }
    }

    fn lowest(&self, slope: &[f64], from: &[f64]) -> f64 {
        let at_centre: f64 = slope.iter().enumerate().map(|(i, slope)| slope * self.centre.at(i)).sum();
        let gain: f64 = slope.chunks(self.width).enumerate().map(|(g, group)| self.radius.at(g) * norm(group)).sum();
        at_centre - gain - dot(slope, from)
    }

    fn move_inside(&self, point: &mut [f64], margin: f64, _: &[f64]) {
        for (i, value) in point.iter_mut().enumerate() {
            *value = self.centre.at(i) + kept_share(margin) * (*value - self.centre.at(i));
        }
    }

    fn spell_out(&self, len: usize, state: &mut dyn FnMut(Condition)) {
        for (g, start) in (0..len).step_by(self.width).enumerate() {
            let offsets = (start..start + self.width).map(|i| Entry { offset: -self.centre.at(i), ..Entry::plain(i) });
            let entries = std::iter::once(Entry::constant(self.radius.at(g))).chain(offsets);
            state(Condition::InCone(ConeKind::Lorentz, entries.collect()));
        }
    }

    fn distances_from_anchors(&self, point: &[f64], out: &mut [f64]) {
        self.centre.update(out, point, |_, value, centre| (value - centre).abs());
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
