//! The matrices whose singular values are at most a radius.

use super::geometry::{Condition, ConeKind, Entry, Geometry, Projection, clip, kept_share};
use super::psd::decomposition_work;
use crate::atoms::Interval;
use crate::linalg::decompositions::spectrum::Spectrum;
use crate::linalg::vector::{dot, scale};
use crate::linalg::{Dense, packed};
use crate::prox::face::Face;

#[derive(Clone, Debug, PartialEq)]
pub struct Spectral {
    pub rows: usize,
    pub radius: f64,
}

impl Spectral {
    fn decomposed(&self, entries: &[f64]) -> Spectrum {
        Spectrum::singular(&Dense::new(self.rows, entries.len() / self.rows, entries.to_vec()))
    }
}

impl Geometry for Spectral {
    fn describe(&self) -> String {
        format!("with singular values up to {}", crate::number::rounded(self.radius, 6))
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
        point.copy_from_slice(&self.decomposed(point).map(|value| clip(value, 0.0, self.radius)).values);
    }

    fn differentiate(&self, projection: &Projection, face: &mut Face) {
        let radius = self.radius / projection.metric[0].sqrt();
        face.add_map_of_singular_values(self.rows, &projection.scaled_start(), |value| value.max(-radius).min(radius));
    }

    fn work(&self, len: f64) -> f64 {
        decomposition_work(len)
    }

    fn lowest(&self, slope: &[f64], from: &[f64]) -> f64 {
        -self.radius * self.decomposed(slope).values.iter().sum::<f64>() - dot(slope, from)
    }

    fn move_inside(&self, point: &mut [f64], margin: f64, _: &[f64]) {
        scale(point, kept_share(margin));
    }

    /// The matrix is the corner of a semidefinite one that has the radius on its diagonal.
    fn spell_out(&self, len: usize, state: &mut dyn FnMut(Condition)) {
        let (rows, cols) = (self.rows, len / self.rows);
        let entry = |(i, j): (usize, usize)| match i >= rows && j < rows {
            true => Entry { factor: packed::weight(i, j), ..Entry::plain(j * cols + i - rows) },
            false => Entry::constant(if i == j { self.radius } else { 0.0 }),
        };
        let order = rows + cols;
        state(Condition::InCone(ConeKind::Semidefinite { order }, packed::places(order).map(entry).collect()));
    }
}
