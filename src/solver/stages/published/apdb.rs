//! APDB: APD with backtracking. With G = ∇h + J_gᵀy and q the gradient in y, τ shrinks until
//!
//! ```text
//! <G(x⁺, y⁺) − G(x, y⁺), Δx> + (σ/2) ‖q(x⁺, y⁺) − q(x, y⁺)‖² ≤ ‖Δx‖² / (2τ)
//! ```
//!
//! and then grows by √(1 + τ/τ⁻). Where q depends on y, σ ‖q(x, y⁺) − q(x, y)‖² ≤ ‖Δy‖² / (4σ) must hold as well.

use super::apd::Apd;
use super::oracle::{Oracle, inner_of_changes, squared_distance};
use super::{Iteration, Published};
use crate::solver::problem::Iterate;

pub struct Apdb {
    apd: Apd,
    shrink: f64,
    last_tau: f64,
    smooth: Vec<f64>,
    x_gradient: Vec<f64>,
    y_gradients: [Vec<f64>; 2],
}

impl Apdb {
    pub fn new(published: &Published, steps: [f64; 2], oracle: &mut Oracle, start: &Iterate) -> Self {
        let (apd, (n, m)) = (Apd::new(published, steps, oracle, start), oracle.sizes());
        let [smooth, x_gradient, after, before] = [n, n, m, m].map(|len| vec![0.0; len]);
        Apdb {
            apd,
            shrink: published.get("shrink"),
            last_tau: steps[0],
            smooth,
            x_gradient,
            y_gradients: [after, before],
        }
    }
}

impl Iteration for Apdb {
    fn step(&mut self, oracle: &mut Oracle, now: &mut Iterate) -> f64 {
        let (apd, [after, before], n) = (&mut self.apd, &mut self.y_gradients, oracle.sizes().0);
        while apd.tau > 1e-100 {
            let sigma = apd.attempt(oracle, now);
            let (next, tau) = (&apd.next, apd.tau);
            oracle.smooth_gradient(&next.image, &mut self.smooth);
            oracle.x_gradient(&self.smooth, &next.image, &next.y, &mut self.x_gradient);
            oracle.y_gradient(&next.image, &next.y, after);
            oracle.y_gradient(&now.image, &next.y, before);
            let needed = inner_of_changes(&self.x_gradient, &apd.x_gradient, &next.image, &now.image)
                + 0.5 * sigma * squared_distance(after, before);
            let steady_in_y =
                sigma * squared_distance(before, &apd.y_gradient) <= squared_distance(&next.y, &now.y) / (4.0 * sigma);
            if steady_in_y && needed <= squared_distance(&next.image[..n], &now.image) / (2.0 * tau) {
                apd.smooth.copy_from_slice(&self.smooth);
                apd.accept(oracle, now);
                apd.tau = (apd.tau * (1.0 + tau / self.last_tau).sqrt()).min(1e9);
                self.last_tau = tau;
                return sigma;
            }
            apd.tau *= self.shrink;
        }
        f64::NAN
    }
}
