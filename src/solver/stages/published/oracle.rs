//! The operations that the published formulas are made of. With `mu`, `mu/2 ||x||^2` is moved from h into f.

use crate::linalg::random::Random;
use crate::linalg::vector::{axpy, norm, update, update2};
use crate::solver::problem::{Gradients, Iterate, Problem, Structure};

pub struct Shared {
    pub structure: Structure,
    mu: f64,
    ones: Vec<f64>,
}

pub struct Oracle<'a> {
    pub problem: &'a mut dyn Problem,
    pub shared: Shared,
}

pub fn squared_distance(a: &[f64], b: &[f64]) -> f64 {
    crate::linalg::vector::sum_by(a.len(), |i| (a[i] - b[i]) * (a[i] - b[i]))
}

/// `<a - b, c - d>`.
pub fn inner_of_changes(a: &[f64], b: &[f64], c: &[f64], d: &[f64]) -> f64 {
    crate::linalg::vector::sum_by(a.len(), |i| (a[i] - b[i]) * (c[i] - d[i]))
}

impl<'a> Oracle<'a> {
    pub fn new(problem: &'a mut dyn Problem, mu: f64) -> Self {
        let structure = problem.structure().clone();
        let ones = vec![1.0; structure.sizes().0.max(structure.sizes().1)];
        Oracle { problem, shared: Shared { structure, mu, ones } }
    }

    pub fn into_shared(self) -> Shared {
        self.shared
    }

    pub fn sizes(&self) -> (usize, usize) {
        self.shared.structure.sizes()
    }

    /// `out = ∇h(x)`.
    pub fn smooth_gradient(&mut self, image: &[f64], out: &mut [f64]) {
        self.problem.smooth_gradient(image, out);
        axpy(out, -self.shared.mu, &image[..out.len()]);
    }

    /// `out = smooth + ∇ₓΦ(at, y)`.
    pub fn x_gradient(&mut self, smooth: &[f64], at: &[f64], y: &[f64], out: &mut [f64]) {
        out.copy_from_slice(smooth);
        self.problem.add_coupling_gradient(at, y, out);
    }

    /// `out = ∇_yΦ(x, y) - ∇k(y)`.
    pub fn y_gradient(&mut self, image: &[f64], y: &[f64], out: &mut [f64]) {
        self.problem.coupling(image, y, out);
        self.problem.subtract_k_gradient(y, out);
    }

    /// The image of `prox_τf(from - τ x_gradient)`.
    pub fn descend(&mut self, from: &[f64], tau: f64, x_gradient: &[f64], image: &mut [f64]) {
        let (n, shrink) = (x_gradient.len(), 1.0 / (1.0 + tau * self.shared.mu));
        update2(&mut image[..n], &from[..n], x_gradient, |_, from, x_gradient| shrink * (from - tau * x_gradient));
        self.shared.structure.players[0].prox(&mut image[..n], shrink * tau, &self.shared.ones[..n]);
        self.problem.lift(image);
    }

    /// `y = prox_σH*(y + σ y_gradient)`.
    pub fn ascend(&mut self, y: &mut [f64], sigma: f64, y_gradient: &[f64]) {
        update(y, y_gradient, |y, y_gradient| y + sigma * y_gradient);
        self.shared.structure.players[1].prox(y, sigma, &self.shared.ones[..y.len()]);
    }

    /// Steps for a line search to begin with, from how fast the gradient changes near the start.
    pub fn first_steps(&mut self, start: &Iterate) -> [f64; 2] {
        let (n, m) = self.sizes();
        let (mut point, mut random) = (vec![0.0; n + m], Random::new(13));
        start.write(&mut point);
        let nudge: Vec<f64> = (0..n + m).map(|_| 1e-6 * random.sign()).collect();
        axpy(&mut point, 1.0, &nudge);
        let near = Iterate::at(self.problem, &point);
        let [here, there] = [start, &near].map(|at| {
            let mut gradients = Gradients::zeros(&self.shared.structure);
            gradients.compute(self.problem, at);
            gradients.whole
        });
        [Some(0.2 * norm(&nudge) / squared_distance(&here, &there).sqrt())
            .filter(|step| step.is_normal())
            .unwrap_or(1e-2); 2]
    }
}
