//! PDAce's iteration in scaled variables, with its step sizes found by PDAc-L's acceptance test.

use crate::linalg::vector::{copy, sum_by, sum3, update2, update3};
use crate::solver::{Gradients, Iterate, Problem, Structure};
use std::mem::swap;

const ALPHA: f64 = 0.5;
/// The most that a step grows in one iteration, unless the test passes by a wide margin.
const GROWTH: f64 = 1.15;
const SHRINK: f64 = 0.7;
const XI: f64 = 1.0 / ALPHA - GROWTH / (ALPHA * ALPHA * 2.0 * (1.0 + ALPHA));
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

/// The squared distance in units, over the length of `a`.
pub fn distance(a: &[f64], b: &[f64], metric: &[f64]) -> f64 {
    sum3(a, b, metric, |a, b, metric| (a - b) * (a - b) / metric)
}

impl Stepper {
    pub fn new(structure: &Structure, iterate: &Iterate) -> Self {
        let (n, m) = structure.sizes();
        let [bar, smooth, pull, g_bar, bend, v] = [structure.coupled_len, n, n, m, m, m].map(|len| vec![0.0; len]);
        let now = State { iterate: iterate.clone(), bar, smooth, pull, g_bar, bend };
        let (structure, metric) = (structure.clone(), vec![1.0; n + m]);
        Stepper {
            structure,
            next: now.clone(),
            now,
            v,
            metric,
            tau: 1.0,
            beta: 1.0,
            mu: 0.0,
            growth: GROWTH,
            ratio: 1.0,
            history: [0.0; 5],
        }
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
            (self.ratio, self.growth) = (1.0, GROWTH);
        }
        false
    }

    fn move_primal(&mut self, problem: &mut dyn Problem) {
        let Stepper { structure, now, next, v, tau, .. } = self;
        let (n, tau) = (now.smooth.len(), *tau);
        let (x, metric) = (&mut next.iterate.image[..n], &self.metric[..n]);
        update3(x, &now.bar[..n], metric, &now.pull, |_, bar, metric, pull| bar - tau * metric * pull);
        structure.players[0].prox(x, tau, metric);
        problem.lift(&mut next.iterate.image);
        let image = &next.iterate.image;
        problem.smooth_gradient(image, &mut next.smooth);
        update2(&mut next.bar, &now.bar, &image[..structure.coupled_len], |_, bar, x| x + ALPHA * (bar - x));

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
            update2(v, &next.g_bar, &now.g_bar, |at_x, new, old| new - ALPHA * (old - at_x));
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
        let mut moved = XI * self.ratio * distance(&next.iterate.image[..n], &now.iterate.image, x_metric);
        if !structure.bilinear {
            // x̄ moves even when x rests on its bounds.
            moved += 0.1 * distance(&next.bar[..n], &now.bar, x_metric);
        }
        let gain = self.mu * self.tau;
        let beta = self.beta * (1.0 + gain * (1.0 - GROWTH * ALPHA) / (1.0 + GROWTH * ALPHA * gain));
        let mut tau = (self.growth * self.tau).min(LONGEST_STEP);
        while tau > 0.1 * self.tau && moved.is_finite() {
            let (y, sigma) = (&mut next.iterate.y, beta * tau);
            // Times 0, an infinite push becomes NaN, which no bound can hide.
            update3(y, &now.iterate.y, y_metric, v, |_, y, metric, v| y + sigma * metric * v + 0.0 * v);
            structure.players[1].prox(y, sigma, y_metric);
            copy(&mut next.pull, &next.smooth);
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
            let change = sum3(&next.pull, &now.pull, x_metric, |new, old, metric| (new - old) * (new - old) * metric);
            let needed = tau * self.tau / XI * change + 2.0 * tau * bending;
            let room = moved + distance(y, &now.iterate.y, y_metric) / beta;
            let allowed = 0.9 * room + 0.09 * self.history.iter().sum::<f64>() / 5.0;
            let only_rounding = || {
                change <= 1e-29 * sum_by(n, |i| x_metric[i] * (now.pull[i].powi(2) + now.smooth[i].powi(2)))
                    && bending <= 0.0
            };
            if (needed + room).is_finite() && (needed <= allowed || only_rounding()) {
                self.growth = if needed < 1e-3 * allowed { 2.0 } else { GROWTH };
                (self.ratio, self.tau, self.beta) = ((tau / self.tau).min(GROWTH), tau, beta);
                self.history.rotate_right(1);
                self.history[0] = room;
                return true;
            }
            tau *= if (needed + room).is_finite() { SHRINK.min((allowed / needed).cbrt()) } else { 0.3 };
        }
        false
    }
}
