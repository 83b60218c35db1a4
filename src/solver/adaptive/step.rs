//! PDAce's iteration in scaled variables, with its step sizes found by PDAc-L's acceptance test.

use crate::linalg::vector::{all_finite, blend, sum_by, update2};
use crate::linalg::vectorised;
use crate::solver::{Gradients, Iterate, Problem, Structure};
use std::mem::swap;

use std::sync::LazyLock as L; use crate::solver::newton::dbg_env;
static ALPHA_: L<f64> = L::new(|| dbg_env("ALPHA", 0.618));
static GROWTH_: L<f64> = L::new(|| dbg_env("GROWTH", 1.1));
static SHRINK_: L<f64> = L::new(|| dbg_env("SHRINK", 0.7));
static XI_: L<f64> = L::new(|| dbg_env("XIF", 1.0)*(1.0 / *ALPHA_ - *GROWTH_ / (*ALPHA_ * *ALPHA_ * 2.0 * (1.0 + *ALPHA_))));
static PRED_: L<f64> = L::new(|| dbg_env("PRED", 0.0));
const LONGEST_STEP: f64 = 1e12;

/// What an iteration leaves for the next. There are two, so that a rejected step costs no copy.
#[derive(Clone)]
struct State {
    iterate: Iterate,
    /// The image of x̄, as far as the coupling reads it.
    bar: Vec<f64>,
    smooth: Vec<f64>,
    /// ∇h(x) plus the coupling's gradient at x̄.
    pull: Vec<f64>,
    /// g(x̄).
    g_bar: Vec<f64>,
    /// The part of the gradient in y that changes with y.
    bend: Vec<f64>,
}

pub struct Stepper {
    structure: Structure,
    now: State,
    next: State,
    /// The extrapolated coupling.
    v: Vec<f64>,
    /// The squares of the units.
    pub metric: Vec<f64>,
    pub tau: f64,
    /// σ / τ.
    pub beta: f64,
    /// The strong convexity, in units, that lets β grow.
    pub mu: f64,
    growth: f64,
    /// The ratio of the last two steps, and the right sides of the last tests.
    ratio: f64,
    history: [f64; 5],
}

fn weighted_distance(a: &[f64], b: &[f64], weight: impl Fn(usize) -> f64) -> f64 {
    let b = &b[..a.len()];
    vectorised(
        #[inline(always)]
        || sum_by(a.len(), |i| (a[i] - b[i]) * (a[i] - b[i]) * weight(i)),
    )
}

impl Stepper {
    pub fn new(structure: &Structure, iterate: &Iterate) -> Self {
        let (n, m) = structure.sizes();
        let [bar, smooth, pull, g_bar, bend, v] = [structure.coupled_len, n, n, m, m, m].map(|len| vec![0.0; len]);
        let now = State { iterate: iterate.clone(), bar, smooth, pull, g_bar, bend };
        let (structure, metric) = (structure.clone(), vec![1.0; n + m]);
        Stepper { structure, next: now.clone(), now, v, metric, tau: 1.0, beta: 1.0, mu: 0.0, growth: *GROWTH_, ratio: 1.0, history: [0.0; 5] }
    }

    pub fn iterate(&self) -> &Iterate {
        &self.now.iterate
    }

    /// The gradients at the iterate, from what the last step computed where that serves.
    pub fn gradients(&self, problem: &mut dyn Problem, out: &mut Gradients) {
        out.smooth.copy_from_slice(&self.now.smooth);
        if !self.structure.bilinear {
            return out.complete(problem, &self.now.iterate);
        }
        let (in_x, in_y) = out.whole.split_at_mut(out.smooth.len());
        in_x.copy_from_slice(&self.now.pull);
        problem.coupling(&self.now.iterate.image, &self.now.iterate.y, in_y);
        crate::linalg::vector::axpy(in_y, 1.0, &self.now.bend);
    }

    /// Begins again from a point, with x̄ = x.
    pub fn restart(&mut self, problem: &mut dyn Problem, from: &Iterate, gradients: &Gradients) {
        let now = &mut self.now;
        now.iterate.assign(from);
        now.bar.copy_from_slice(&from.image[..self.structure.coupled_len]);
        now.smooth.copy_from_slice(&gradients.smooth);
        now.pull.copy_from_slice(&gradients.whole[..gradients.smooth.len()]);
        problem.coupling(&from.image, &from.y, &mut now.g_bar);
        update2(&mut now.bend, &gradients.whole[gradients.smooth.len()..], &now.g_bar, |_, whole, g| whole - g);
        (self.ratio, self.history) = (1.0, [0.0; 5]);
    }

    /// One iteration. Returns false if no step size gives finite values.
    pub fn step(&mut self, problem: &mut dyn Problem) -> bool {
        for attempt in 1..60 {
            self.move_primal(problem);
            if self.move_dual(problem) {
                swap(&mut self.now, &mut self.next);
                return true;
            }
            self.tau *= 0.25f64.powi(1 + attempt / 4);
            (self.ratio, self.growth) = (1.0, *GROWTH_);
        }
        false
    }

    fn move_primal(&mut self, problem: &mut dyn Problem) {
        let Stepper { structure, now, next, v, tau, .. } = self;
        let (n, tau) = (now.smooth.len(), *tau);
        let (x, metric) = (&mut next.iterate.image[..n], &self.metric[..n]);
        x.copy_from_slice(&now.bar[..n]);
        update2(x, metric, &now.pull, |bar, metric, pull| bar - tau * metric * pull);
        structure.players[0].prox(x, tau, metric);
        problem.lift(&mut next.iterate.image);
        let image = &next.iterate.image;
        problem.smooth_gradient(image, &mut next.smooth);
        next.bar.copy_from_slice(&now.bar);
        blend(&mut next.bar, *ALPHA_, &image[..structure.coupled_len]);

        let y = &now.iterate.y;
        problem.coupling(image, y, v);
        if !structure.linear_in_dual {
            // The test compares the gradient in y at the new x, before and after y moves.
            now.bend.copy_from_slice(v);
            problem.subtract_k_gradient(y, &mut now.bend);
            problem.coupling(&now.bar, y, &mut now.g_bar);
        }
        if !structure.bilinear {
            problem.coupling(&next.bar, y, &mut next.g_bar);
            update2(v, &next.g_bar, &now.g_bar, |at_x, new, old| new - *ALPHA_ * (old - at_x));
        }
        if !structure.linear_in_dual {
            problem.subtract_k_gradient(y, v);
        } else if structure.has_k {
            crate::linalg::vector::axpy(v, 1.0, &now.bend);
        }
    }

    /// Searches for the next step size, redoing only y. Returns false if it is x that went too far.
    fn move_dual(&mut self, problem: &mut dyn Problem) -> bool {
        let Stepper { structure, now, next, v, .. } = self;
        let (x_metric, y_metric) = self.metric.split_at(now.smooth.len());
        let n = x_metric.len();
        let mut moved = *XI_ * self.ratio * weighted_distance(&next.iterate.image[..n], &now.iterate.image, |i| 1.0 / x_metric[i]);
        if !structure.bilinear {
            // x̄ moves even when x rests on its bounds.
            moved += 0.1 * weighted_distance(&next.bar[..n], &now.bar, |i| 1.0 / x_metric[i]);
        }
        let gain = self.mu * self.tau;
        let beta = self.beta * (1.0 + gain * (1.0 - *GROWTH_ * *ALPHA_) / (1.0 + *GROWTH_ * *ALPHA_ * gain));
        let mut tau = (self.growth * self.tau).min(LONGEST_STEP);
        while tau > 0.1 * self.tau && moved.is_finite() && all_finite(v) {
            let (y, sigma) = (&mut next.iterate.y, beta * tau);
            y.copy_from_slice(&now.iterate.y);
            update2(y, y_metric, v, |y, metric, v| y + sigma * metric * v);
            structure.players[1].prox(y, sigma, y_metric);
            next.pull.copy_from_slice(&next.smooth);
            problem.add_coupling_gradient(&next.bar, y, &mut next.pull);
            let mut bending = 0.0;
            if structure.has_k || !structure.linear_in_dual {
                next.bend.fill(0.0);
                if !structure.linear_in_dual {
                    problem.coupling(&next.iterate.image, y, &mut next.bend);
                }
                problem.subtract_k_gradient(y, &mut next.bend);
                bending = sum_by(y.len(), |i| (now.bend[i] - next.bend[i]) * (y[i] - now.iterate.y[i]));
            }
            let change = weighted_distance(&next.pull, &now.pull, |i| x_metric[i]);
            let needed = tau * self.tau / *XI_ * change + 2.0 * tau * bending;
            let room = moved + weighted_distance(y, &now.iterate.y, |i| 1.0 / y_metric[i]) / beta;
            let allowed = 0.9 * room + 0.09 * self.history.iter().sum::<f64>() / 5.0;
            let only_rounding = || change <= 1e-29 * sum_by(n, |i| x_metric[i] * (now.pull[i].powi(2) + now.smooth[i].powi(2))) && bending <= 0.0;
            if needed.is_finite() && (needed <= allowed || only_rounding()) {
                self.growth = if needed < 1e-3 * allowed { 2.0 } else if *PRED_ > 0.0 { (*PRED_ * allowed / needed).powf(0.25).clamp(1.0, *GROWTH_) } else { *GROWTH_ };
                (self.ratio, self.tau, self.beta) = ((tau / self.tau).min(*GROWTH_), tau, beta);
                self.history.rotate_right(1);
                self.history[0] = room;
                return true;
            }
            tau *= if needed.is_finite() { (*SHRINK_).min((allowed / needed).cbrt()) } else { 0.3 };
        }
        false
    }
}
