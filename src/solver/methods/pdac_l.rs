//! PDAc-L and aPDAc-L: GRPDA with a line search that redoes only y. With G = ∇h + J_gᵀy and q the gradient in y,
//! τ⁺ = φτ shrinks until
//!
//! ```text
//! (τ⁺τ/ξ) ‖ΔG‖² − 2τ⁺ <q(x⁺, y⁺) − q(x⁺, y), Δy>  ≤  0.9 r + 0.09 mean(the last five r),   r = ωδ ‖Δx‖² + ‖Δy‖²/β
//! ```
//!
//! where δ is the ratio of the last two steps. aPDAc-L has β⁺ = β (1 + μτ (1 − φα) / (1 + φαμτ)), and on the right
//! ‖Δy‖²/β⁺ + (β/β⁺)(ωδ + μτ) ‖Δx‖².

use super::oracle::{Oracle, distance, inner_of_changes};
use super::{Iteration, Method, Published};
use crate::linalg::vector::blend;
use crate::solver::Iterate;
use std::mem::swap;

pub struct PdacL {
    published: Published,
    tau: f64,
    beta: f64,
    delta: f64,
    history: [f64; 5],
    /// How much the next balancing changes β.
    eagerness: f64,
    bar: Vec<f64>,
    next: Iterate,
    smooth: Vec<f64>,
    pulls: [Vec<f64>; 2],
    pushes: [Vec<f64>; 2],
}

impl PdacL {
    pub fn new(published: &Published, [tau, sigma]: [f64; 2], oracle: &mut Oracle, start: &Iterate) -> Self {
        let (n, m) = oracle.sizes();
        let [mut smooth, mut pull, new_pull, push, new_push] = [n, n, n, m, m].map(|len| vec![0.0; len]);
        oracle.smooth_gradient(&start.image, &mut smooth);
        oracle.pull(&smooth, &start.image, &start.y, &mut pull);
        let (eagerness, bar, next) = (0.2 * published.get("balance"), start.image[..n].to_vec(), start.clone());
        let (pulls, pushes) = ([pull, new_pull], [push, new_push]);
        PdacL {
            published: published.clone(),
            tau,
            beta: sigma / tau,
            delta: 1.0,
            history: [0.0; 5],
            eagerness,
            bar,
            next,
            smooth,
            pulls,
            pushes,
        }
    }

    /// The authors' rule for β is not public. Ours favours the player with the larger residual, ever more gently.
    fn balance(&mut self, primal: f64, dual: f64) {
        if primal > 2.0 * dual || dual > 2.0 * primal {
            let factor = if dual > primal { 1.0 + self.eagerness } else { 1.0 / (1.0 + self.eagerness) };
            (self.beta, self.eagerness) = (self.beta * factor, 0.98 * self.eagerness);
        }
    }
}

impl Iteration for PdacL {
    fn step(&mut self, oracle: &mut Oracle, now: &mut Iterate) -> f64 {
        let [alpha, phi, xi, omega, shrink, mu] =
            ["alpha", "phi", "xi", "omega", "shrink", "mu"].map(|name| self.published.get(name));
        let (next, [pull, new_pull], [push, new_push], n) =
            (&mut self.next, &mut self.pulls, &mut self.pushes, self.bar.len());
        oracle.descend(&self.bar, self.tau, pull, &mut next.image);
        let primal_residual = distance(&self.bar, &next.image).sqrt() / self.tau;
        blend(&mut self.bar, alpha, &next.image[..n]);
        oracle.smooth_gradient(&next.image, &mut self.smooth);
        oracle.push(&next.image, &now.y, push);

        let (moved, gain) = (distance(&next.image[..n], &now.image), mu * self.tau);
        let beta = self.beta * (1.0 + gain * (1.0 - phi * alpha) / (1.0 + phi * alpha * gain));
        let mut tau = (phi * self.tau).min(1e9);
        let (mut room, mut dual_move) = (0.0, 0.0);
        for _ in 0..200 {
            next.y.copy_from_slice(&now.y);
            oracle.ascend(&mut next.y, beta * tau, push);
            oracle.pull(&self.smooth, &next.image, &next.y, new_pull);
            oracle.push(&next.image, &next.y, new_push);
            let needed = tau * self.tau / xi * distance(new_pull, pull)
                - 2.0 * tau * inner_of_changes(new_push, push, &next.y, &now.y);
            dual_move = distance(&next.y, &now.y);
            room = dual_move / beta + self.beta / beta * (omega * self.delta + gain) * moved;
            let plain = self.published.method == Method::PdacL;
            if needed <= if plain { 0.9 * room + 0.09 * self.history.iter().sum::<f64>() / 5.0 } else { room } {
                break;
            }
            tau *= shrink;
        }
        swap(now, next);
        swap(pull, new_pull);
        self.history.rotate_right(1);
        (self.history[0], self.delta, self.tau, self.beta) = (room, tau / self.tau, tau, beta);
        self.balance(primal_residual, dual_move.sqrt() / (beta * tau));
        beta * tau
    }
}
