//! The exponential cone: the points `(t, s, r)` with `s exp(r / s) <= t` and `s > 0`, and their limits.

use super::geometry::{Condition, ConeKind, Entry, Geometry, LEAST_ROOM, Projection};
use crate::atoms::Interval;
use crate::linalg::vector::{axpy, largest};
use crate::prox::face::Face;
use nalgebra::Vector3;

/// The point that is minus the gradient of the cone's barrier there. It lies inside both the cone and its dual.
pub const CENTRE: [f64; 3] = [1.290_927_709_856_958, 0.805_102_001_584_795_4, -0.827_838_399_065_678_6];
/// Beyond this `r / s`, the boundary is flat to the last digit.
const STEEPEST: f64 = 50.0;
/// Bisection alone would need about half as many steps.
const MOST_STEPS: usize = 120;

/// Groups of three entries in the cone, or in its dual.
#[derive(Clone, Debug, PartialEq)]
pub struct ExponentialCone {
    pub is_dual: bool,
}

impl Geometry for ExponentialCone {
    fn describe(&self) -> String {
        "in a cone".into()
    }

    fn group_width(&self, _: usize) -> usize {
        3
    }

    fn range(&self, i: usize) -> Interval {
        match (i % 3, self.is_dual) {
            (0, _) | (1, false) => Interval::NON_NEGATIVE,
            (2, true) => Interval::NON_POSITIVE,
            _ => Interval::ALL,
        }
    }

    fn is_bounded(&self) -> bool {
        false
    }

    fn project(&self, point: &mut [f64], _: &[f64]) {
        for group in point.as_chunks_mut().0 {
            *group = if self.is_dual { negated(split(negated(*group)).polar) } else { split(*group).inside };
        }
    }

    /// The projections on a cone and on its polar add up to the identity, and so do their derivatives.
    fn differentiate(&self, projection: &Projection, face: &mut Face) {
        let from = [0, 1, 2].map(|i| if self.is_dual { -projection.from[i] } else { projection.from[i] });
        let (parts, sign) = (split(from), if self.is_dual { -1.0 } else { 1.0 });
        let is_inside = parts.polar == [0.0; 3];
        face.diagonal().fill(f64::from(is_inside != self.is_dual));
        if !is_inside {
            for (value, vector) in parts.eigenpairs() {
                face.add_projection(sign * value, vector.into_iter().enumerate());
            }
        }
    }

    fn work(&self, len: f64) -> f64 {
        80.0 * len
    }

    fn move_inside(&self, point: &mut [f64], margin: f64, units: &[f64]) {
        for (group, units) in point.chunks_mut(3).zip(units.chunks(3)) {
            axpy(group, margin * units[0] + LEAST_ROOM * largest(group), &CENTRE);
        }
    }

    fn spell_out(&self, len: usize, state: &mut dyn FnMut(Condition)) {
        let kind = ConeKind::Exponential { is_dual: self.is_dual };
        (0..len).step_by(3).for_each(|i| state(Condition::InCone(kind, (i..i + 3).map(Entry::plain).collect())));
    }
}

/// How far `r` could grow inside the cone. It is not positive, or not a number, for a point that is not inside.
pub fn room([t, s, r]: [f64; 3]) -> f64 {
    if t > 0.0 && s > 0.0 { s * (t / s).ln() - r } else { f64::NAN }
}

/// The same for the dual cone, which is this one with its entries rearranged.
pub fn dual_room([t, s, r]: [f64; 3]) -> f64 {
    room([std::f64::consts::E * t, -r, -s])
}

fn negated(point: [f64; 3]) -> [f64; 3] {
    point.map(|entry| -entry)
}

/// A point as the sum of its projections on the cone and on the polar cone, which is minus the dual.
struct Parts {
    inside: [f64; 3],
    polar: [f64; 3],
}

fn split(point @ [t, s, r]: [f64; 3]) -> Parts {
    if room(point) >= 0.0 || (t + s + r).is_nan() {
        return Parts { inside: point, polar: point.map(|entry| 0.0 * entry) };
    }
    if dual_room(negated(point)) >= 0.0 {
        return Parts { inside: [0.0; 3], polar: point };
    }
    if s <= 0.0 && r <= 0.0 {
        return Parts { inside: [t.max(0.0), 0.0, r], polar: [t.min(0.0), s, 0.0] };
    }
    let rho = ratio_on_boundary(point);
    let (grown, divisor) = (rho.exp(), rho * rho - rho + 1.0);
    // One weight multiplies a large exponential. It comes from the first entry, which has no cancellation.
    let (a, b) = if rho > 0.0 {
        let b = (r - rho * s) / divisor;
        ((t + b / grown) / grown, b)
    } else {
        let a = ((rho - 1.0) * r + s) / divisor;
        (a, (a * grown - t) * grown)
    };
    if rho <= -STEEPEST {
        let top = s * (r / s).exp();
        return Parts { inside: [top, s, r], polar: [(t - top).min(0.0), 0.0, 0.0] };
    }
    if rho >= STEEPEST {
        let bottom = -r * (s / r - 1.0).exp();
        return Parts { inside: [(t - bottom).max(0.0), 0.0, 0.0], polar: [bottom, s, r] };
    }
    Parts {
        inside: [grown, 1.0, rho].map(|entry| a.max(0.0) * entry),
        polar: [-grown.recip(), 1.0 - rho, 1.0].map(|entry| b.max(0.0) * entry),
    }
}

/// Beside the curved boundary the parts are `a (exp ρ, 1, ρ)` and `b (−exp(−ρ), 1 − ρ, 1)`. The last two entries give
/// `a` and `b` for any ρ, and Friberg showed that the first then has one root ρ where both are positive.
fn ratio_on_boundary([t, s, r]: [f64; 3]) -> f64 {
    let end = |applies: bool, end: f64, otherwise: f64| if applies { end } else { otherwise };
    let mut low = end(r > 0.0, 1.0 - s / r, -STEEPEST).max(end(s < 0.0, r / s, -STEEPEST)).max(-STEEPEST);
    let mut high = end(r < 0.0, 1.0 - s / r, STEEPEST).min(end(s > 0.0, r / s, STEEPEST)).min(STEEPEST);
    if low >= high {
        return if high <= -STEEPEST { high } else { low };
    }
    // The root is exact for a point on either boundary, where those of a run mostly are.
    let (guess, mut last_move) = (end(t > 0.0, (t / s).ln(), (-r / t).ln()), f64::INFINITY);
    let mut rho = if guess.is_nan() { 0.0 } else { guess }.max(low).min(high);
    for _ in 0..MOST_STEPS {
        let (a, b, grown) = ((rho - 1.0) * r + s, r - rho * s, rho.exp());
        let excess = a * grown - b / grown - (rho * rho - rho + 1.0) * t;
        let slope = (a + r) * grown + (b + s) / grown - (2.0 * rho - 1.0) * t;
        *(if excess < 0.0 { &mut low } else { &mut high }) = rho;
        let newton = rho - excess / slope;
        if (newton - rho).abs().min(high - low) <= 2.0 * f64::EPSILON * (1.0 + rho.abs()) {
            break;
        }
        // Far out on an exponential, Newton's steps are all of one length, and bisection is faster.
        let is_trusted = low < newton && newton < high && (newton - rho).abs() < 0.7 * last_move;
        let next = if is_trusted { newton } else { 0.5 * (low + high) };
        (rho, last_move) = (next, (next - rho).abs());
    }
    rho
}

impl Parts {
    /// The eigenvalues and eigenvectors of the derivative of the projection on the cone, from a point outside it.
    fn eigenpairs(&self) -> [(f64, [f64; 3]); 2] {
        let [t, s, r] = self.inside;
        if s == 0.0 {
            return [(f64::from(t > 0.0), [1.0, 0.0, 0.0]), (f64::from(r < 0.0), [0.0, 0.0, 1.0])];
        }
        let (rho, grown) = (r / s, t / s);
        let normal = Vector3::new(-1.0, grown * (1.0 - rho), grown);
        let across = Vector3::from(self.inside).normalize().cross(&normal).normalize();
        let bend = self.polar[2] / s * (across[2] - rho * across[1]).powi(2);
        [(1.0, self.inside), (1.0 / (1.0 + bend), across.into())]
    }
}
