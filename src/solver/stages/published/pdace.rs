//! PDAce, and the three methods that lack one or both of its ideas.
//!
//! ```text
//! x⁺ = prox_τf(x̄ − τ (∇h(x) + J_g(x̄)ᵀy))      pdace-noc and grpda take J_g(x)
//! x̄⁺ = α x̄ + (1 − α) x⁺
//! v  = g(x̄⁺) − α (g(x̄) − g(x⁺))               pdace-noe and grpda take g(x⁺)
//! y⁺ = prox_σH*(y + σ (v − ∇k(y)))
//! ```

use super::oracle::Oracle;
use super::{Iteration, Method, Published};
use crate::linalg::vector::{blend, update2};
use crate::solver::problem::Iterate;

pub struct Pdace {
    pub steps: [f64; 2],
    pub alpha: f64,
    linearises_at_bar: bool,
    extrapolates: bool,
    bar: Vec<f64>,
    smooth: Vec<f64>,
    x_gradient: Vec<f64>,
    g_bar: Vec<f64>,
    g_old_bar: Vec<f64>,
    v: Vec<f64>,
}

impl Pdace {
    pub fn new(published: &Published, steps: [f64; 2], oracle: &mut Oracle, start: &Iterate) -> Self {
        let (n, m) = oracle.sizes();
        let [smooth, x_gradient, mut g_bar, g_old_bar, v] = [n, n, m, m, m].map(|len| vec![0.0; len]);
        oracle.problem.coupling(&start.image, &start.y, &mut g_bar);
        let linearises_at_bar = !matches!(published.method, Method::PdaceNoc | Method::Grpda);
        let extrapolates = !matches!(published.method, Method::PdaceNoe | Method::Grpda);
        Pdace {
            steps,
            alpha: published.get("alpha"),
            linearises_at_bar,
            extrapolates,
            bar: start.image.clone(),
            smooth,
            x_gradient,
            g_bar,
            g_old_bar,
            v,
        }
    }

    pub fn step_with(&mut self, oracle: &mut Oracle, now: &mut Iterate, [tau, sigma]: [f64; 2]) {
        let alpha = self.alpha;
        oracle.smooth_gradient(&now.image, &mut self.smooth);
        oracle.x_gradient(
            &self.smooth,
            if self.linearises_at_bar { &self.bar } else { &now.image },
            &now.y,
            &mut self.x_gradient,
        );
        oracle.descend(&self.bar, tau, &self.x_gradient, &mut now.image);

        std::mem::swap(&mut self.g_bar, &mut self.g_old_bar);
        if self.extrapolates && !oracle.shared.structure.linear_in_dual {
            oracle.problem.coupling(&self.bar, &now.y, &mut self.g_old_bar);
        }
        blend(&mut self.bar, alpha, &now.image);

        oracle.problem.coupling(&now.image, &now.y, &mut self.v);
        if self.extrapolates {
            oracle.problem.coupling(&self.bar, &now.y, &mut self.g_bar);
            update2(&mut self.v, &self.g_bar, &self.g_old_bar, |at_x, at_bar, at_old_bar| {
                at_bar - alpha * (at_old_bar - at_x)
            });
        }
        oracle.problem.subtract_k_gradient(&now.y, &mut self.v);
        oracle.ascend(&mut now.y, sigma, &self.v);
    }
}

impl Iteration for Pdace {
    fn step(&mut self, oracle: &mut Oracle, now: &mut Iterate) -> f64 {
        self.step_with(oracle, now, self.steps);
        1.0
    }
}
