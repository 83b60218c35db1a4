//! A point inside the bounds and cones with its duals, and the Newton directions from it.

use super::cones::{Member, class};
use super::form::Form;
use crate::linalg::vector::{axpy, dot, update};
use crate::linalg::wide::{narrow, remainder, wide};

/// A complementary product within this factor of μ needs no correction.
const NEAR: f64 = 10.0;

/// Also serves as a change of all these.
#[derive(Clone)]
pub struct Point {
    pub z: Vec<f64>,
    /// What rounding has left over of `z`. Empty unless the finish works in wide arithmetic.
    pub remainders: Vec<f64>,
    /// For each bound. A slack is kept apart from `z`, which could not hold a tiny one beside a large limit.
    pub slacks: Vec<f64>,
    pub duals: Vec<f64>,
    pub cone_slacks: Vec<f64>,
    pub cone_duals: Vec<f64>,
}

/// The changes of dual that a direction would make if `z` stood still.
#[derive(Clone)]
pub struct Targets {
    pub bounds: Vec<f64>,
    /// Those of the followers.
    pub cones: Vec<f64>,
}

/// A step length for the minimiser's entries and the maximiser's duals, and one for the rest.
pub type Lengths = [f64; 2];

impl Point {
    /// The mean complementary product.
    pub fn mu(&self, form: &Form) -> f64 {
        let in_cones = dot(&self.cone_slacks, &self.cone_duals);
        (dot(&self.slacks, &self.duals) + in_cones) / form.degree().max(1) as f64
    }

    /// What the duals leave of each player's gradient.
    pub fn residual(&self, form: &Form, gradient: &[f64]) -> Vec<f64> {
        let mut residual = gradient.to_vec();
        update(&mut residual, &form.signs, |slope, sign| sign * slope);
        form.bounds.iter().zip(&self.duals).for_each(|(bound, dual)| residual[bound.index] -= bound.direction * dual);
        form.cones.subtract_duals(&self.cone_duals, &mut residual);
        form.fixed.iter().for_each(|&i| residual[i] = 0.0);
        residual
    }

    /// Adds what the barrier of each entry's bounds gives the matrix's diagonal.
    pub fn add_barrier_diagonal(&self, form: &Form, diagonal: &mut [f64]) {
        form.bounds.iter().enumerate().for_each(|(k, bound)| diagonal[bound.index] += self.duals[k] / self.slacks[k]);
    }

    /// Aims every complementary product at `mu`, allowing for the second-order error of a `predictor`.
    pub fn targets(&self, form: &mut Form, mu: f64, predictor: Option<&Point>, residual: &[f64]) -> Targets {
        let bound = |k: usize| {
            (mu - predictor.map_or(0.0, |predictor| predictor.slacks[k] * predictor.duals[k])) / self.slacks[k]
                - self.duals[k]
        };
        let bounds = (0..form.bounds.len()).map(bound).collect();
        Targets { bounds, cones: form.cones.aim(mu, predictor.is_some(), residual) }
    }

    /// The whole direction, from the system's change of `z` and the targets with the cones' answer to that.
    pub fn direction(&self, form: &Form, targets: Targets, mut z: Vec<f64>, residual: &[f64]) -> Point {
        let slacks: Vec<f64> = form.bounds.iter().map(|bound| bound.direction * z[bound.index]).collect();
        let duals = (0..slacks.len()).map(|k| targets.bounds[k] - self.duals[k] / self.slacks[k] * slacks[k]).collect();
        let [cone_slacks, cone_duals] = form.cones.complete(&mut z, targets.cones, residual);
        Point { z, remainders: Vec::new(), slacks, duals, cone_slacks, cone_duals }
    }

    /// The steps along a direction that go `fraction` of the way to the boundary, and at most 1. Unless `apart`, the
    /// two are equal. It must be the last direction that the cones have followed.
    pub fn lengths(&self, form: &mut Form, direction: &Point, fraction: f64, apart: bool) -> Lengths {
        let mut inverse_lengths = [fraction; 2];
        let mut note = |sign: f64, [slack, dual]: [f64; 2]| {
            inverse_lengths[class(sign)] = inverse_lengths[class(sign)].max(slack);
            inverse_lengths[class(-sign)] = inverse_lengths[class(-sign)].max(dual);
        };
        for (k, bound) in form.bounds.iter().enumerate() {
            note(form.signs[bound.index], [-direction.slacks[k] / self.slacks[k], -direction.duals[k] / self.duals[k]]);
        }
        form.cones.limit_steps(&mut inverse_lengths);
        inverse_lengths.map(|own| fraction / if apart { own } else { inverse_lengths[0].max(inverse_lengths[1]) })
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
            point.duals[k] += lengths[class(-sign)] * direction.duals[k];
        }
        for Member { range, sign, .. } in &form.cones.members {
            axpy(&mut point.cone_slacks[range.clone()], lengths[class(*sign)], &direction.cone_slacks[range.clone()]);
            axpy(&mut point.cone_duals[range.clone()], lengths[class(-sign)], &direction.cone_duals[range.clone()]);
        }
        point
    }

    /// Gondzio's correction: changes the targets so that the products after steps of these lengths are all near `mu`.
    pub fn even_out(&self, form: &Form, direction: &Point, lengths: Lengths, mu: f64, targets: &mut Targets) {
        for (k, bound) in form.bounds.iter().enumerate() {
            let sign = form.signs[bound.index];
            let slack = self.slacks[k] + lengths[class(sign)] * direction.slacks[k];
            let product = slack * (self.duals[k] + lengths[class(-sign)] * direction.duals[k]);
            targets.bounds[k] += (product.max(mu / NEAR).min(NEAR * mu) - product).max(-NEAR * mu) / self.slacks[k];
        }
    }
}

impl Targets {
    /// The right side of the Newton system.
    pub fn rhs(&self, form: &Form, residual: &[f64]) -> Vec<f64> {
        let mut rhs: Vec<f64> = residual.iter().map(|value| -value).collect();
        form.bounds.iter().zip(&self.bounds).for_each(|(bound, target)| rhs[bound.index] += bound.direction * target);
        form.cones.add_effect(&self.cones, &mut rhs);
        update(&mut rhs, &form.signs, |value, sign| sign * value);
        rhs
    }
}
