//! aPDAce: PDAce's iteration with τ for x and β⁺τ⁺ for y, where
//!
//! ```text
//! ρ  = (1 − φα) / (1 + μαφτ)
//! β⁺ = β (1 + ρμτ)
//! τ⁺ = min(φτ, τ₀σ₀ / (τβ⁺), τ_max)
//! ```
//!
//! The paper's ξ / L_xy is τ₀σ₀, the product of the first steps.

use super::oracle::Oracle;
use super::pdace::Pdace;
use super::{Iteration, Published};
use crate::solver::problem::Iterate;

pub struct Apdace {
    pdace: Pdace,
    tau: f64,
    beta: f64,
    phi: f64,
    mu: f64,
    tau_max: f64,
}

impl Apdace {
    pub fn new(published: &Published, [tau, sigma]: [f64; 2], oracle: &mut Oracle, start: &Iterate) -> Self {
        let pdace = Pdace::new(published, [tau, sigma], oracle, start);
        let highest = (1.0 / pdace.alpha).min(pdace.alpha * (1.0 + pdace.alpha)).max(1.0);
        let phi = Some(published.get("phi")).filter(|phi| !phi.is_nan()).unwrap_or(0.5 * (1.0 + highest));
        Apdace { pdace, tau, beta: sigma / tau, phi, mu: published.get("mu"), tau_max: published.get("tau_max") }
    }
}

impl Iteration for Apdace {
    fn step(&mut self, oracle: &mut Oracle, now: &mut Iterate) -> f64 {
        let (tau, phi, mu, alpha, [first_tau, first_sigma]) =
            (self.tau, self.phi, self.mu, self.pdace.alpha, self.pdace.steps);
        let rho = (1.0 - phi * alpha) / (1.0 + mu * alpha * phi * tau);
        self.beta *= 1.0 + rho * mu * tau;
        self.tau = (phi * tau).min(first_tau * first_sigma / (tau * self.beta)).min(self.tau_max);
        self.pdace.step_with(oracle, now, [tau, self.beta * self.tau]);
        self.beta * self.tau
    }
}
