//! Groups whose first entry is at least the norm of the rest.

use super::geometry::{Condition, ConeKind, Entry, Geometry, LEAST_ROOM, Projection};
use crate::atoms::Interval;
use crate::linalg::vector::{norm, scale};
use crate::prox::face::Face;

#[derive(Clone, Debug, PartialEq)]
pub struct SecondOrder {
    pub width: usize,
}

impl Geometry for SecondOrder {
    fn describe(&self) -> String {
        "in a cone".into()
    }

    fn group_width(&self, _: usize) -> usize {
        self.width
    }

    fn range(&self, i: usize) -> Interval {
        if i.is_multiple_of(self.width) { Interval::NON_NEGATIVE } else { Interval::ALL }
    }

    fn is_bounded(&self) -> bool {
        false
    }

    fn project(&self, point: &mut [f64], _: &[f64]) {
        for group in point.chunks_mut(self.width) {
            let (head, tail) = (group[0], norm(&group[1..]));
            if tail > head {
                let middle = (0.5 * (head + tail)).max(0.0);
                scale(group, if middle > 0.0 { middle / tail } else { 0.0 });
                group[0] = middle;
            }
        }
    }

    fn differentiate(&self, projection: &Projection, face: &mut Face) {
        let Projection { from, to, .. } = projection;
        if !projection.has_moved() {
            face.diagonal().fill(1.0);
        } else if to[0] > 0.0 {
            let (shrink, ray) = (to[0] / norm(&from[1..]), to.iter().map(|entry| entry / to[0]).enumerate());
            face.diagonal()[1..].fill(shrink);
            face.add_projection(-shrink, ray.clone().skip(1));
            face.add_projection(1.0, ray);
        }
    }

    fn move_inside(&self, point: &mut [f64], margin: f64, units: &[f64]) {
        for (group, units) in point.chunks_mut(self.width).zip(units.chunks(self.width)) {
            group[0] = group[0].max(norm(&group[1..]) * (1.0 + LEAST_ROOM) + margin * units[0]);
        }
    }

    fn spell_out(&self, len: usize, state: &mut dyn FnMut(Condition)) {
        for start in (0..len).step_by(self.width) {
            state(Condition::InCone(ConeKind::Lorentz, (start..start + self.width).map(Entry::plain).collect()));
        }
    }
}
