//! PDAc-L and aPDAc-L: GRPDA with a line search that redoes only y. τ⁺ = φτ shrinks until it passes the
//! [acceptance test](crate::solver::stages::acceptance) with
//!
//! ```text
//! r = ωδ ‖Δx‖² + ‖Δy‖²/β
//! ```
//!
//! where δ is the ratio of the last two steps. aPDAc-L has β⁺ = β (1 + μτ (1 − φα) / (1 + φαμτ)), and the whole right
//! side is ‖Δy‖²/β⁺ + (β/β⁺)(ωδ + μτ) ‖Δx‖².

use super::oracle::{Oracle, inner_of_changes, squared_distance};
use super::{Iteration, Method, Published};
use crate::linalg::vector::blend;
use crate::solver::problem::Iterate;
use crate::solver::stages::acceptance::{AcceptanceTest, Trial};
use std::mem::swap;

/// A step stops growing here, where x has stopped moving.
const LONGEST_STEP: f64 = 1e9;
const MOST_TRIALS: usize = 200;
/// β changes when one player's residual is this many times the other's: first by this fraction, and less each time.
const IMBALANCE: f64 = 2.0;
const FIRST_CHANGE: f64 = 0.2;
const CHANGE_DECAY: f64 = 0.98;

pub struct PdacL {
    published: Published,
    tau: f64,
    beta: f64,
    delta: f64,
    test: AcceptanceTest,
    /// How much the next balancing changes β.
    eagerness: f64,
    bar: Vec<f64>,
    next: Iterate,
    smooth: Vec<f64>,
    x_gradients: [Vec<f64>; 2],
    y_gradients: [Vec<f64>; 2],
}

impl PdacL {
    pub fn new(published: &Published, [tau, sigma]: [f64; 2], oracle: &mut Oracle, start: &Iterate) -> Self {
        let (n, m) = oracle.sizes();
        let [mut smooth, mut x_gradient, new_x_gradient, y_gradient, new_y_gradient] =
            [n, n, n, m, m].map(|len| vec![0.0; len]);
        oracle.smooth_gradient(&start.image, &mut smooth);
        oracle.x_gradient(&smooth, &start.image, &start.y, &mut x_gradient);
        let (eagerness, bar, next) =
            (FIRST_CHANGE * published.get("balance"), start.image[..n].to_vec(), start.clone());
        let (x_gradients, y_gradients) = ([x_gradient, new_x_gradient], [y_gradient, new_y_gradient]);
        PdacL {
            published: published.clone(),
            tau,
            beta: sigma / tau,
            delta: 1.0,
            test: AcceptanceTest::new(published.get("xi")),
            eagerness,
            bar,
            next,
            smooth,
            x_gradients,
            y_gradients,
        }
    }

    /// The authors' rule for β is not public. Ours favours the player with the larger residual, ever more gently.
    fn balance(&mut self, primal: f64, dual: f64) {
        if primal > IMBALANCE * dual || dual > IMBALANCE * primal {
            let factor = if dual > primal { 1.0 + self.eagerness } else { 1.0 / (1.0 + self.eagerness) };
            (self.beta, self.eagerness) = (self.beta * factor, CHANGE_DECAY * self.eagerness);
        }
    }
}

impl Iteration for PdacL {
    fn step(&mut self, oracle: &mut Oracle, now: &mut Iterate) -> f64 {
        let [alpha, phi, omega, shrink, mu] =
            ["alpha", "phi", "omega", "shrink", "mu"].map(|name| self.published.get(name));
        let (next, [x_gradient, new_x_gradient], [y_gradient, new_y_gradient], n) =
            (&mut self.next, &mut self.x_gradients, &mut self.y_gradients, self.bar.len());
        oracle.descend(&self.bar, self.tau, x_gradient, &mut next.image);
        let primal_residual = squared_distance(&self.bar, &next.image).sqrt() / self.tau;
        blend(&mut self.bar, alpha, &next.image[..n]);
        oracle.smooth_gradient(&next.image, &mut self.smooth);
        oracle.y_gradient(&next.image, &now.y, y_gradient);

        let (moved, gain) = (squared_distance(&next.image[..n], &now.image), mu * self.tau);
        let beta = self.beta * (1.0 + gain * (1.0 - phi * alpha) / (1.0 + phi * alpha * gain));
        let mut tau = (phi * self.tau).min(LONGEST_STEP);
        let (mut decrease, mut dual_move) = (0.0, 0.0);
        for _ in 0..MOST_TRIALS {
            next.y.copy_from_slice(&now.y);
            oracle.ascend(&mut next.y, beta * tau, y_gradient);
            oracle.x_gradient(&self.smooth, &next.image, &next.y, new_x_gradient);
            oracle.y_gradient(&next.image, &next.y, new_y_gradient);
            dual_move = squared_distance(&next.y, &now.y);
            decrease = dual_move / beta + self.beta / beta * (omega * self.delta + gain) * moved;
            let trial = Trial {
                steps: [self.tau, tau],
                squared_gradient_change: squared_distance(new_x_gradient, x_gradient),
                dual_curvature: -inner_of_changes(new_y_gradient, y_gradient, &next.y, &now.y),
                decrease,
            };
            let is_plain = self.published.method == Method::PdacL;
            if self.test.needed(&trial) <= if is_plain { self.test.allowed(&trial) } else { decrease } {
                break;
            }
            tau *= shrink;
        }
        swap(now, next);
        swap(x_gradient, new_x_gradient);
        self.test.record(decrease);
        (self.delta, self.tau, self.beta) = (tau / self.tau, tau, beta);
        self.balance(primal_residual, dual_move.sqrt() / (beta * tau));
        beta * tau
    }
}
