//! APD, the accelerated primal-dual method of Hamedani and Aybat. With q the gradient in y:
//!
//! ```text
//! y⁺ = prox_σH*(y + σ ((1 + θ) q(x, y) − θ q(x⁻, y⁻)))
//! x⁺ = prox_τf(x − τ (∇h(x) + J_g(x)ᵀy⁺))
//! ```
//!
//! With μ > 0: σ = γτ, θ = σ⁻/σ, γ⁺ = γ (1 + μτ) and τ⁺ = τ √(γ/γ⁺).

use super::oracle::Oracle;
use super::{Iteration, Published};
use crate::linalg::vector::update2;
use crate::solver::problem::Iterate;

pub struct Apd {
    pub tau: f64,
    pub gamma: f64,
    pub last_sigma: f64,
    theta: f64,
    mu: f64,
    /// q at this iterate and at the one before.
    pub y_gradient: Vec<f64>,
    pub last_push: Vec<f64>,
    extrapolated: Vec<f64>,
    pub smooth: Vec<f64>,
    pub x_gradient: Vec<f64>,
    pub next: Iterate,
}

impl Apd {
    pub fn new(published: &Published, [tau, sigma]: [f64; 2], oracle: &mut Oracle, start: &Iterate) -> Self {
        let (n, m) = oracle.sizes();
        let [mut y_gradient, extrapolated, mut smooth, x_gradient] = [m, m, n, n].map(|len| vec![0.0; len]);
        oracle.y_gradient(&start.image, &start.y, &mut y_gradient);
        oracle.smooth_gradient(&start.image, &mut smooth);
        let theta = if published.method.has_line_search() { 1.0 } else { published.get("theta") };
        let (mu, last_push, next) = (published.get("mu"), y_gradient.clone(), start.clone());
        Apd {
            tau,
            gamma: sigma / tau,
            last_sigma: sigma,
            theta,
            mu,
            y_gradient,
            last_push,
            extrapolated,
            smooth,
            x_gradient,
            next,
        }
    }

    /// Computes `next` with the current τ, and gives σ.
    pub fn attempt(&mut self, oracle: &mut Oracle, now: &Iterate) -> f64 {
        let sigma = self.gamma * self.tau;
        let theta = self.theta * self.last_sigma / sigma;
        update2(&mut self.extrapolated, &self.y_gradient, &self.last_push, |_, now, before| {
            (1.0 + theta) * now - theta * before
        });
        self.next.y.copy_from_slice(&now.y);
        oracle.ascend(&mut self.next.y, sigma, &self.extrapolated);
        oracle.x_gradient(&self.smooth, &now.image, &self.next.y, &mut self.x_gradient);
        oracle.descend(&now.image, self.tau, &self.x_gradient, &mut self.next.image);
        sigma
    }

    /// Takes `next`, whose ∇h must be in `smooth`.
    pub fn accept(&mut self, oracle: &mut Oracle, now: &mut Iterate) {
        std::mem::swap(now, &mut self.next);
        std::mem::swap(&mut self.y_gradient, &mut self.last_push);
        oracle.y_gradient(&now.image, &now.y, &mut self.y_gradient);
        let growth = 1.0 + self.mu * self.tau;
        (self.last_sigma, self.gamma, self.tau) =
            (self.gamma * self.tau, self.gamma * growth, self.tau / growth.sqrt());
    }
}

impl Iteration for Apd {
    fn step(&mut self, oracle: &mut Oracle, now: &mut Iterate) -> f64 {
        let sigma = self.attempt(oracle, now);
        oracle.smooth_gradient(&self.next.image, &mut self.smooth);
        self.accept(oracle, now);
        sigma
    }
}
