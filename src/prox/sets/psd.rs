//! The symmetric matrices with no negative eigenvalue, [packed].

use super::geometry::{Condition, ConeKind, Entry, Geometry, LEAST_ROOM, Projection};
use crate::atoms::Interval;
use crate::linalg::decompositions::positive_part::keep_positive_part;
use crate::linalg::decompositions::spectrum::eigenvalues;
use crate::linalg::packed;
use crate::linalg::vector::{largest, update};
use crate::prox::face::Face;

#[derive(Clone, Debug, PartialEq)]
pub struct Psd {
    pub order: usize,
}

impl Psd {
    /// Applies a function to the matrix in the units of `metric`, which scale rows and columns alike.
    pub fn in_units(point: &mut [f64], metric: &[f64], function: impl FnOnce(&mut [f64])) {
        update(point, metric, |value, metric| value / metric.sqrt());
        function(point);
        update(point, metric, |value, metric| value * metric.sqrt());
    }
}

/// The cost of decomposing a matrix with `len` entries, in sparse multiply-adds.
pub(super) fn decomposition_work(len: f64) -> f64 {
    2000.0 + 100.0 * len + 2.0 * len.powf(1.5)
}

impl Geometry for Psd {
    fn describe(&self) -> String {
        "in psd".into()
    }

    fn group_width(&self, len: usize) -> usize {
        len
    }

    fn range(&self, i: usize) -> Interval {
        // The diagonal ends each row, so the entries up to it make a triangular number.
        if (8 * i + 9).isqrt().pow(2) == 8 * i + 9 { Interval::NON_NEGATIVE } else { Interval::ALL }
    }

    fn is_bounded(&self) -> bool {
        false
    }

    fn project(&self, point: &mut [f64], metric: &[f64]) {
        Psd::in_units(point, metric, |entries| keep_positive_part(self.order, entries));
    }

    fn differentiate(&self, projection: &Projection, face: &mut Face) {
        face.add_map_of_eigenvalues(self.order, &projection.scaled_start(), |value| value.max(0.0));
    }

    fn work(&self, len: f64) -> f64 {
        decomposition_work(len)
    }

    fn move_inside(&self, point: &mut [f64], margin: f64, units: &[f64]) {
        let scaled: Vec<f64> = point.iter().zip(units).map(|(value, unit)| value / unit).collect();
        let values = eigenvalues(&packed::unpack(self.order, &scaled));
        let lift = (margin + LEAST_ROOM * largest(&values) - values[0]).max(0.0);
        (0..self.order).map(|i| packed::index(i, i)).for_each(|k| point[k] += lift * units[k]);
    }

    fn spell_out(&self, len: usize, state: &mut dyn FnMut(Condition)) {
        state(Condition::InCone(ConeKind::Semidefinite { order: self.order }, (0..len).map(Entry::plain).collect()));
    }

    /// Each row may have a size `e[i]`, which gives the entries the sizes `e[i] e[j]`.
    fn conform(&self, sizes: &mut [f64]) {
        packed::cover_by_products(self.order, sizes);
    }
}
