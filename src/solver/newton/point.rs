//! A point inside the bounds and cones with its prices, and the Newton directions from it.

use super::form::Form;
use crate::linalg::vector::{axpy, dot, update};
use crate::linalg::wide::{narrow, remainder, wide};

/// Also serves as a change of all these.
#[derive(Clone)]
pub struct Point {
    pub z: Vec<f64>,
    /// What rounding has left over of `z`. Empty unless the finish works in wide arithmetic.
    pub remainders: Vec<f64>,
    /// For each bound. A slack is kept apart from `z`, which could not hold a tiny one beside a large limit.
    pub slacks: Vec<f64>,
    pub prices: Vec<f64>,
    pub cone_slacks: Vec<Vec<f64>>,
    pub cone_prices: Vec<Vec<f64>>,
}

/// The changes of price that a direction would make if `z` stood still.
pub struct Targets {
    pub bounds: Vec<f64>,
    cones: Vec<Vec<f64>>,
}

/// A step length for the minimiser's entries and the maximiser's prices, and one for the rest.
pub type Lengths = [f64; 2];

fn class(sign: f64) -> usize {
    usize::from(sign < 0.0)
}

impl Point {
    /// The mean complementary product.
    pub fn mu(&self, form: &Form) -> f64 {
        let in_cones: f64 =
            self.cone_slacks.iter().zip(&self.cone_prices).map(|(slack, price)| dot(slack, price)).sum();
        (dot(&self.slacks, &self.prices) + in_cones) / form.degree().max(1) as f64
    }

    /// What the prices leave of each player's gradient.
    pub fn residual(&self, form: &Form, gradient: &[f64]) -> Vec<f64> {
        let mut residual = gradient.to_vec();
        update(&mut residual, &form.signs, |slope, sign| sign * slope);
        form.bounds
            .iter()
            .zip(&self.prices)
            .for_each(|(bound, price)| residual[bound.index] -= bound.direction * price);
        form.cones
            .iter()
            .zip(&self.cone_prices)
            .for_each(|(cone, price)| cone.add_pulled_back(-1.0, price, &mut residual));
        (0..form.len()).filter(|&i| form.is_fixed(i)).for_each(|i| residual[i] = 0.0);
        residual
    }

    /// Adds each entry's stiffness from its bounds.
    pub fn add_stiffness(&self, form: &Form, diagonal: &mut [f64]) {
        form.bounds.iter().enumerate().for_each(|(k, bound)| diagonal[bound.index] += self.prices[k] / self.slacks[k]);
    }

    /// Aims every complementary product at `mu`, allowing for the second-order error of a `guess`.
    pub fn targets(&self, form: &Form, mu: f64, guess: Option<&Point>) -> Targets {
        let bound = |k: usize| {
            (mu - guess.map_or(0.0, |guess| guess.slacks[k] * guess.prices[k])) / self.slacks[k] - self.prices[k]
        };
        let cone = |k: usize| {
            form.cones[k].target(mu, guess.map(|guess| [&guess.cone_slacks[k][..], &guess.cone_prices[k][..]]))
        };
        Targets {
            bounds: (0..form.bounds.len()).map(bound).collect(),
            cones: (0..form.cones.len()).map(cone).collect(),
        }
    }

    /// The whole direction, from its change of `z`.
    pub fn direction(&self, form: &Form, targets: &Targets, z: Vec<f64>) -> Point {
        let slacks: Vec<f64> = form.bounds.iter().map(|bound| bound.direction * z[bound.index]).collect();
        let prices =
            (0..slacks.len()).map(|k| targets.bounds[k] - self.prices[k] / self.slacks[k] * slacks[k]).collect();
        let cone_slacks: Vec<Vec<f64>> = form.cones.iter().map(|cone| cone.slack(&z, false)).collect();
        let mut cone_prices = targets.cones.clone();
        (0..form.cones.len()).for_each(|k| axpy(&mut cone_prices[k], -1.0, &form.cones[k].resist(&cone_slacks[k])));
        Point { z, remainders: Vec::new(), slacks, prices, cone_slacks, cone_prices }
    }

    /// The steps along a direction that go `fraction` of the way to the boundary, and at most 1. Unless `apart`, the
    /// two are equal.
    pub fn lengths(&self, form: &Form, direction: &Point, fraction: f64, apart: bool) -> Lengths {
        let mut crowding = [fraction; 2];
        let mut note = |sign: f64, [slack, price]: [f64; 2]| {
            crowding[class(sign)] = crowding[class(sign)].max(slack);
            crowding[class(-sign)] = crowding[class(-sign)].max(price);
        };
        for (k, bound) in form.bounds.iter().enumerate() {
            note(
                form.signs[bound.index],
                [-direction.slacks[k] / self.slacks[k], -direction.prices[k] / self.prices[k]],
            );
        }
        for (k, cone) in form.cones.iter().enumerate() {
            note(cone.sign, cone.crowding([&direction.cone_slacks[k], &direction.cone_prices[k]]));
        }
        crowding.map(|own| fraction / if apart { own } else { crowding[0].max(crowding[1]) })
    }

    pub fn moved(&self, form: &Form, direction: &Point, lengths: Lengths) -> Point {
        let mut point = self.clone();
        for i in 0..form.len() {
            let change = lengths[class(form.signs[i])] * direction.z[i];
            // A cone's slack is a plain copy of its entries, which must round alike.
            if self.remainders.is_empty() || form.is_in_cone[i] {
                point.z[i] += change;
            } else {
                let sum = wide(self.z[i]) + wide(self.remainders[i]) + wide(change);
                (point.z[i], point.remainders[i]) = (narrow(sum), remainder(sum));
            }
        }
        for (k, bound) in form.bounds.iter().enumerate() {
            let sign = form.signs[bound.index];
            point.slacks[k] += lengths[class(sign)] * direction.slacks[k];
            if let Some(remainder) = point.remainders.get(bound.index) {
                // The slack would keep the rounding errors of its largest values, which `z` does not have.
                let exact = bound.direction * ((point.z[bound.index] - bound.limit) + remainder);
                point.slacks[k] = if exact > 0.0 { exact } else { point.slacks[k] };
            }
            point.prices[k] += lengths[class(-sign)] * direction.prices[k];
        }
        for (k, cone) in form.cones.iter().enumerate() {
            axpy(&mut point.cone_slacks[k], lengths[class(cone.sign)], &direction.cone_slacks[k]);
            axpy(&mut point.cone_prices[k], lengths[class(-cone.sign)], &direction.cone_prices[k]);
        }
        point
    }

    /// Gondzio's correction: changes the targets so that the products after steps of these lengths are all near `mu`.
    pub fn even_out(&self, form: &Form, direction: &Point, lengths: Lengths, mu: f64, targets: &mut Targets) {
        for (k, bound) in form.bounds.iter().enumerate() {
            let sign = form.signs[bound.index];
            let slack = self.slacks[k] + lengths[class(sign)] * direction.slacks[k];
            let product = slack * (self.prices[k] + lengths[class(-sign)] * direction.prices[k]);
            targets.bounds[k] += (product.max(0.1 * mu).min(10.0 * mu) - product).max(-10.0 * mu) / self.slacks[k];
        }
    }
}

impl Targets {
    /// The right side of the Newton system.
    pub fn rhs(&self, form: &Form, residual: &[f64]) -> Vec<f64> {
        let mut rhs: Vec<f64> = residual.iter().map(|value| -value).collect();
        form.bounds.iter().zip(&self.bounds).for_each(|(bound, target)| rhs[bound.index] += bound.direction * target);
        form.cones.iter().zip(&self.cones).for_each(|(cone, target)| cone.add_pulled_back(1.0, target, &mut rhs));
        update(&mut rhs, &form.signs, |value, sign| sign * value);
        rhs
    }
}
