//! The [exponential cone](crate::prox::sets::exponential), by the method of Dahl and Andersen. It is not its own dual, so no
//! scaling maps both points to one. `Θ` is instead the barrier's Hessian, updated so that it takes the lead to the
//! follower and the follower's shadow to the lead's.
//!
//! The barrier is `F = −log ψ − log t − log s` with `ψ = s log(t / s) − r`. A point's *shadow* is minus the gradient
//! there, of `F` for the lead and of its conjugate for the follower.

use super::cone::{Change, Cone, Half, Work};
use crate::linalg::vector::{axpy, largest};
use crate::linalg::{Csr, packed};
use crate::prox::sets::exponential::{CENTRE, dual_room, room};
use nalgebra::Vector3;

use std::f64::consts::E;

type Vector = Vector3<f64>;

const DEGREE: f64 = 3.0;
/// This near the central path, the update is all rounding, and the Hessian serves as it is.
const NEARLY_CENTRED: f64 = 1e-8;
/// Newton's method finds the follower's shadow in fewer steps than these.
const MOST_STEPS: usize = 30;
/// The way to the boundary is found to about this fraction of its length.
const LENGTH_ACCURACY: f64 = 2e-3;
const SHORTEST_STEP: f64 = 1e-12;
/// No point lies deeper in the cone, or further outside it, than this many times its largest entry.
const DEEPEST: f64 = 8.0;
/// As they were measured.
const WORK: Work = Work { product: 30.0, step: 1000.0 };

#[derive(Default)]
pub struct Exponential {
    /// Whether the slack lies in the dual cone, and whether the lead does.
    slack_is_dual: bool,
    lead_is_dual: bool,
    /// These are [turned](turn) so that the lead lies in the cone itself.
    barrier: Barrier,
    follower: Vector,
    /// `Θ` is the sum of the outer products of these with themselves.
    factors: [Vector; 4],
    lead_change: Vector,
    follower_change: Vector,
    /// For each unknown, how it moves the lead.
    map: Vec<Vector>,
}

/// `F` at a point.
#[derive(Default)]
struct Barrier {
    point: Vector,
    psi: f64,
    /// `∇ψ`, and the `k` with `∇²ψ = −k kᵀ / s`.
    slope: Vector,
    bend: Vector,
}

impl Barrier {
    fn at(point: Vector) -> Self {
        let (t, s, r) = (point[0], point[1], point[2]);
        let (slope, bend) = (Vector::new(s / t, (t / s).ln() - 1.0, -1.0), Vector::new(s / t, -1.0, 0.0));
        Barrier { point, psi: room([t, s, r]), slope, bend }
    }

    fn shadow(&self) -> Vector {
        self.slope / self.psi + Vector::new(self.point[0].recip(), self.point[1].recip(), 0.0)
    }

    /// The Hessian is the sum of their outer products.
    fn factors(&self) -> [Vector; 4] {
        let (t, s) = (self.point[0], self.point[1]);
        [self.slope / self.psi, self.bend / (s * self.psi).sqrt(), Vector::x() / t, Vector::y() / s]
    }

    /// The inverse of the Hessian times `b`, by Sherman and Morrison's formula.
    fn solve(&self, b: Vector) -> Vector {
        let (t, s) = (self.point[0], self.point[1]);
        let (rest, image) = (b + self.slope * b[2], Vector::new(s * t, -s * s, 0.0));
        let mut x =
            Vector::new(t * t * rest[0], s * s * rest[1], 0.0) - image * image.dot(&rest) / (s * (self.psi + 2.0 * s));
        x[2] = self.slope.dot(&x) + b[2] * self.psi * self.psi;
        x
    }

    /// The third derivative along two directions.
    fn third(&self, u: Vector, v: Vector) -> Vector {
        let (t, s, psi) = (self.point[0], self.point[1], self.psi);
        let (slope_u, slope_v, bend_u, bend_v) =
            (self.slope.dot(&u), self.slope.dot(&v), self.bend.dot(&u), self.bend.dot(&v));
        let second_order = (self.bend * (bend_u * slope_v + bend_v * slope_u) + self.slope * bend_u * bend_v) / s;
        let (in_t, in_s, mixed) = (u[0] * v[0] / (t * t), u[1] * v[1] / (s * s), (u[0] * v[1] + u[1] * v[0]) / (t * t));
        let of_psi = Vector::new(2.0 * s * in_t / t - mixed, in_s - in_t, 0.0);
        let of_logarithms = Vector::new(2.0 * in_t / t, 2.0 * in_s / s, 0.0);
        -self.slope * (2.0 * slope_u * slope_v / psi.powi(3))
            - second_order / (psi * psi)
            - of_psi / psi
            - of_logarithms
    }
}

/// The point whose shadow is `q`. With `a = −q₂` its `s` is `1 / (a ω)`, where `ω + log(1 + ω)` is the room of `q` over `a`.
fn shadow_of_follower(q: Vector) -> Vector {
    let a = -q[2];
    let level = dual_room(q.into()) / a;
    let mut omega = 0.5 * level;
    for _ in 0..MOST_STEPS {
        let step = (level - omega - omega.ln_1p()) * (1.0 + omega) / (2.0 + omega);
        omega += step;
        if step <= 4.0 * f64::EPSILON * omega {
            break;
        }
    }
    let (t, s) = ((1.0 + omega.recip()) / q[0], 1.0 / (a * omega));
    Vector::new(t, s, s * (t / s).ln() - a.recip())
}

/// The dual cone is the cone with its entries rearranged, and the other way round. This symmetric map takes either to
/// the other: the dual cone with the `factor` e, and the cone with its reciprocal.
fn turn(v: Vector, factor: f64) -> Vector {
    Vector::new(factor * v[0], -v[2], -v[1])
}

/// The longest step inside, by bisection between one that is inside and one that is not.
fn last_inside(is_inside: impl Fn(f64) -> bool, mut inside: f64, mut outside: f64, accuracy: f64) -> f64 {
    while outside - inside > accuracy {
        let middle = 0.5 * (inside + outside);
        *(if is_inside(middle) { &mut inside } else { &mut outside }) = middle;
    }
    inside
}

fn inverse_step_length(room: impl Fn([f64; 3]) -> f64, from: Vector, change: Vector, known: f64) -> f64 {
    let is_inside = |length: f64| room((from + change * length).into()) > 0.0;
    if is_inside(known.recip()) {
        return known;
    }
    let halvings = std::iter::successors(Some(0.5 / known), |length| Some(0.5 * length));
    let inside = halvings.take_while(|&length| length > SHORTEST_STEP).find(|&length| is_inside(length));
    inside
        .map_or(f64::INFINITY, |length| last_inside(is_inside, length, 2.0 * length, LENGTH_ACCURACY * length).recip())
}

impl Exponential {
    pub fn new(slack_is_dual: bool) -> Self {
        Exponential { slack_is_dual, lead_is_dual: slack_is_dual, ..Exponential::default() }
    }

    /// Takes a lead to the cone itself, and a follower back from there.
    fn turned(&self, v: Vector) -> Vector {
        if self.lead_is_dual { turn(v, E) } else { v }
    }

    fn product(&self, v: Vector) -> Vector {
        self.factors.iter().map(|factor| factor * factor.dot(&v)).sum()
    }
}

impl Cone for Exponential {
    fn degree(&self) -> usize {
        DEGREE as usize
    }

    fn add_identity(&self, weight: f64, point: &mut [f64]) {
        axpy(point, weight, &CENTRE);
    }

    fn depth(&mut self, half: Half, point: &[f64]) -> f64 {
        let room = if self.slack_is_dual == (half == Half::Slack) { dual_room } else { room };
        let is_inside =
            |depth: f64| room((Vector::from_column_slice(point) - Vector::from(CENTRE) * depth).into()) > 0.0;
        let reach = DEEPEST * largest(point);
        last_inside(is_inside, -reach, reach, LENGTH_ACCURACY.powi(2) * reach)
    }

    fn centre(&mut self, point: &[f64], mu: f64, out: &mut [f64]) {
        let point = Vector::from_column_slice(point);
        let shadow = match self.slack_is_dual == self.lead_is_dual {
            true => self.turned(Barrier::at(self.turned(point)).shadow()),
            false if self.lead_is_dual => turn(shadow_of_follower(turn(point, E.recip())), E.recip()),
            false => shadow_of_follower(point),
        };
        out.copy_from_slice((shadow * mu).as_slice());
    }

    fn lead_by_dual(&mut self) {
        self.lead_is_dual = !self.slack_is_dual;
    }

    fn scale(&mut self, lead: &[f64], follower: &[f64]) -> bool {
        let (p, q) = (self.turned(Vector::from_column_slice(lead)), Vector::from_column_slice(follower));
        let q = if self.lead_is_dual { turn(q, E.recip()) } else { q };
        (self.barrier, self.follower) = (Barrier::at(p), q);
        if !(self.barrier.psi > 0.0 && dual_room(q.into()) > 0.0) {
            return false;
        }
        let (p_shadow, q_shadow) = (shadow_of_follower(q), self.barrier.shadow());
        let (mu, mu_of_shadows) = (p.dot(&q) / DEGREE, p_shadow.dot(&q_shadow) / DEGREE);
        let (p_off, q_off) = (p - p_shadow * mu, q - q_shadow * mu);
        // What the update leaves of the Hessian lies along the axis that is normal to the lead and the other shadow.
        let axis = p.cross(&p_shadow).normalize();
        let along_axis = mu / axis.dot(&self.barrier.solve(axis));
        let updated =
            [q / p.dot(&q).sqrt(), q_off / p_off.dot(&q_off).sqrt(), axis * along_axis.sqrt(), Vector::zeros()];
        let is_sound =
            mu * mu_of_shadows - 1.0 > NEARLY_CENTRED && updated.iter().all(|factor| factor.sum().is_finite());
        self.factors = if is_sound { updated } else { self.barrier.factors().map(|factor| factor * mu.sqrt()) };
        mu > 0.0
    }

    fn aim(&mut self, mu: f64, corrects: bool, follower_change: &mut [f64]) {
        let mut change = self.barrier.shadow() * mu - self.follower;
        if corrects {
            change += self.barrier.third(self.lead_change, self.barrier.solve(self.follower_change)) * 0.5;
        }
        (self.lead_change, self.follower_change) = (Vector::zeros(), change);
        follower_change.copy_from_slice(self.turned(change).as_slice());
    }

    fn follow(&mut self, lead_change: Change, follower_change: &mut [f64]) {
        let change = self.turned(Vector::from_column_slice(lead_change.entries));
        self.lead_change += change;
        let effect = self.product(change);
        self.follower_change -= effect;
        axpy(follower_change, -1.0, self.turned(effect).as_slice());
    }

    fn inverse_step_lengths(&mut self, known: [f64; 2]) -> [f64; 2] {
        [
            inverse_step_length(room, self.barrier.point, self.lead_change, known[0]),
            inverse_step_length(dual_room, self.follower, self.follower_change, known[1]),
        ]
    }

    fn add_hessian_product(&mut self, vector: Change, out: &mut [f64]) {
        let product = self.product(self.turned(Vector::from_column_slice(vector.entries)));
        axpy(out, 1.0, self.turned(product).as_slice());
    }

    fn hessian_entries(&self, rows: usize) -> f64 {
        packed::len(rows) as f64
    }

    fn plan_hessian(&mut self, map: &Csr) -> Vec<(u32, u32)> {
        let mut rows = vec![Vector::zeros(); map.rows()];
        map.triplets().for_each(|(row, entry, value)| rows[row][entry] = value);
        self.map = rows.into_iter().map(|row| self.turned(row)).collect();
        packed::places(map.rows()).map(|(i, j)| (i as u32, j as u32)).collect()
    }

    fn write_hessian(&mut self, out: &mut [f64]) {
        let entry = |(i, j): (usize, usize)| -> f64 {
            self.factors.iter().map(|factor| factor.dot(&self.map[i]) * factor.dot(&self.map[j])).sum()
        };
        out.iter_mut().zip(packed::places(self.map.len())).for_each(|(out, place)| *out = entry(place));
    }

    fn takes_any_map(&self) -> bool {
        true
    }

    fn work(&self) -> Work {
        WORK
    }
}
