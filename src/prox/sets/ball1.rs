//! The points whose magnitudes add up to at most a radius.

use super::geometry::{Condition, Geometry, Projection, clip, kept_share};
use super::simplex::threshold;
use crate::atoms::Interval;
use crate::linalg::vector::{dot, largest, scale};
use crate::number::rounded;
use crate::prox::face::Face;

#[derive(Clone, Debug, PartialEq)]
pub struct Ball1 {
    pub radius: f64,
}

impl Geometry for Ball1 {
    fn describe(&self) -> String {
        format!("in ball1({})", rounded(self.radius, 6))
    }

    fn group_width(&self, len: usize) -> usize {
        len
    }

    fn range(&self, _: usize) -> Interval {
        Interval::new(-self.radius, self.radius)
    }

    fn is_bounded(&self) -> bool {
        true
    }

    fn project(&self, point: &mut [f64], _: &[f64]) {
        if point.iter().map(|value| value.abs()).sum::<f64>() > self.radius {
            let cut = threshold(point.iter().map(|value| (value.abs(), 1.0)), self.radius);
            point.iter_mut().for_each(|value| *value -= clip(*value, -cut, cut));
        }
    }

    fn differentiate(&self, projection: &Projection, face: &mut Face) {
        if !projection.has_moved() {
            return face.diagonal().fill(1.0);
        }
        let to = projection.to;
        let free = (0..to.len()).filter(|&i| to[i] != 0.0);
        free.clone().for_each(|i| face.diagonal()[i] = 1.0);
        face.add_projection(-1.0, free.map(|i| (i, to[i].signum())));
    }

    fn lowest(&self, slope: &[f64], from: &[f64]) -> f64 {
        -self.radius * largest(slope) - dot(slope, from)
    }

    fn move_inside(&self, point: &mut [f64], margin: f64, _: &[f64]) {
        scale(point, kept_share(margin));
    }

    fn spell_out(&self, _: usize, state: &mut dyn FnMut(Condition)) {
        state(Condition::TotalMagnitude(self.radius));
    }
}
