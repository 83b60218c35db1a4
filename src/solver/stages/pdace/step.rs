//! PDAce's iteration in scaled variables, with its step sizes found by PDAc-L's acceptance test.

use crate::linalg::vector::{axpy, copy, sum_by, sum3, update2, update3};
use crate::prox::ProxSequence;
use crate::solver::problem::{Gradients, Iterate, Problem, Structure};
use crate::solver::stages::acceptance::{AcceptanceTest, Trial};
use std::mem::swap;

/// The weight of the old x̄ in the new one, as in PDAc-L.
const ALPHA: f64 = 0.5;
/// φ: the most that a step grows in one iteration.
const GROWTH: f64 = 1.15;
/// A step that needs under this fraction of what the test allows grows by that factor instead.
const WIDE_MARGIN: f64 = 1e-3;
const FAST_GROWTH: f64 = 2.0;
/// A step that fails the test shrinks by at least the first factor, and one that overflows by the second.
const SHRINK: f64 = 0.7;
const SHRINK_ON_OVERFLOW: f64 = 0.3;
/// If y's step would have to be under this fraction of x's, it is x that went too far.
const LEAST_RATIO: f64 = 0.1;
/// x's step then shrinks by this factor, and by one more such factor after every few attempts, up to so many.
const PRIMAL_SHRINK: f64 = 0.25;
const FEW_ATTEMPTS: i32 = 4;
const MOST_ATTEMPTS: i32 = 60;
/// ξ, as large as the convergence proof allows for this α and φ.
const XI: f64 = 1.0 / ALPHA - GROWTH / (ALPHA * ALPHA * 2.0 * (1.0 + ALPHA));
/// The share with which the move of x̄ counts in the decrease. It moves even when x rests on its bounds.
const OF_MEAN_MOVE: f64 = 0.1;
/// A squared change under this fraction of the squared gradient is rounding.
const SQUARED_ROUNDING: f64 = 1e-29;
/// A step stops growing here, where the point has stopped moving.
const LONGEST_STEP: f64 = 1e12;

/// What an iteration leaves for the next. There are two, so that a rejected step costs no copy.
#[derive(Clone)]
struct State {
    iterate: Iterate,
    /// The image of x̄, as far as the coupling reads it.
    bar: Vec<f64>,
    smooth: Vec<f64>,
    /// ∇h(x) plus the coupling's gradient at x̄.
    x_gradient: Vec<f64>,
    /// g(x̄).
    g_bar: Vec<f64>,
    /// The part of the gradient in y that changes with y.
    y_dependent: Vec<f64>,
}

impl State {
    /// From the whole gradient in y, where x̄ = x. A bilinear problem without k keeps neither.
    fn find_dual_terms(&mut self, problem: &mut dyn Problem, gradient: &[f64]) {
        if !self.g_bar.is_empty() {
            problem.coupling(&self.iterate.image, &self.iterate.y, &mut self.g_bar);
            update2(&mut self.y_dependent, gradient, &self.g_bar, |_, whole, g| whole - g);
        }
    }
}

pub struct Stepper {
    structure: Structure,
    pub proxes: [ProxSequence; 2],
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
    /// δ: the ratio of the last two steps.
    ratio: f64,
    test: AcceptanceTest,
}

/// In units, over the length of `a`.
pub fn squared_distance(a: &[f64], b: &[f64], metric: &[f64]) -> f64 {
    sum3(a, b, metric, |a, b, metric| (a - b) * (a - b) / metric)
}

impl Stepper {
    /// At a point with these gradients, and x̄ = x.
    pub fn starting(problem: &mut dyn Problem, iterate: Iterate, gradients: Gradients, metric: Vec<f64>) -> Self {
        let structure = problem.structure().clone();
        let (n, m) = structure.sizes();
        let curved = vec![0.0; if structure.bilinear && !structure.has_k { 0 } else { m }];
        let (bar, x_gradient) = (iterate.image[..structure.coupled_len].to_vec(), gradients.whole[..n].to_vec());
        let mut now =
            State { iterate, bar, smooth: gradients.smooth, x_gradient, g_bar: curved.clone(), y_dependent: curved };
        now.find_dual_terms(problem, &gradients.whole[n..]);
        drop(gradients.whole);
        Stepper {
            structure,
            proxes: Default::default(),
            next: now.clone(),
            now,
            v: vec![0.0; m],
            metric,
            tau: 1.0,
            beta: 1.0,
            mu: 0.0,
            growth: GROWTH,
            ratio: 1.0,
            test: AcceptanceTest::new(XI),
        }
    }

    pub fn iterate(&self) -> &Iterate {
        &self.now.iterate
    }

    pub fn into_iterate(self) -> Iterate {
        self.now.iterate
    }

    /// The gradients at the iterate, from what the last step computed where that serves.
    pub fn gradients(&self, problem: &mut dyn Problem, out: &mut Gradients) {
        out.smooth.copy_from_slice(&self.now.smooth);
        if !self.structure.bilinear {
            return out.complete(problem, &self.now.iterate);
        }
        let (in_x, in_y) = out.whole.split_at_mut(out.smooth.len());
        in_x.copy_from_slice(&self.now.x_gradient);
        problem.coupling(&self.now.iterate.image, &self.now.iterate.y, in_y);
        if self.structure.has_k {
            axpy(in_y, 1.0, &self.now.y_dependent);
        }
    }

    /// Begins again from a point, with x̄ = x.
    pub fn restart(&mut self, problem: &mut dyn Problem, from: &Iterate, gradients: &Gradients) {
        let now = &mut self.now;
        now.iterate.assign(from);
        now.bar.copy_from_slice(&from.image[..self.structure.coupled_len]);
        now.smooth.copy_from_slice(&gradients.smooth);
        now.x_gradient.copy_from_slice(&gradients.whole[..gradients.smooth.len()]);
        now.find_dual_terms(problem, &gradients.whole[gradients.smooth.len()..]);
        (self.ratio, self.test) = (1.0, AcceptanceTest::new(XI));
    }

    /// One iteration. Returns false if no step size gives finite values.
    pub fn step(&mut self, problem: &mut dyn Problem) -> bool {
        for attempt in 1..MOST_ATTEMPTS {
            self.move_primal(problem);
            if self.move_dual(problem) {
                swap(&mut self.now, &mut self.next);
                return true;
            }
            self.tau *= PRIMAL_SHRINK.powi(1 + attempt / FEW_ATTEMPTS);
            (self.ratio, self.growth) = (1.0, GROWTH);
        }
        false
    }

    fn move_primal(&mut self, problem: &mut dyn Problem) {
        let Stepper { structure, now, next, v, tau, .. } = self;
        let (n, tau) = (now.smooth.len(), *tau);
        let (x, metric) = (&mut next.iterate.image[..n], &self.metric[..n]);
        update3(x, &now.bar[..n], metric, &now.x_gradient, |_, bar, metric, x_gradient| {
            bar - tau * metric * x_gradient
        });
        self.proxes[0].prox(&structure.players[0], x, tau, metric);
        problem.lift(&mut next.iterate.image);
        let image = &next.iterate.image;
        problem.smooth_gradient(image, &mut next.smooth);
        update2(&mut next.bar, &now.bar, &image[..structure.coupled_len], |_, bar, x| x + ALPHA * (bar - x));

        let y = &now.iterate.y;
        problem.coupling(image, y, v);
        if !structure.linear_in_dual {
            // The test compares the gradient in y at the new x, before and after y moves.
            now.y_dependent.copy_from_slice(v);
            problem.subtract_k_gradient(y, &mut now.y_dependent);
            problem.coupling(&now.bar, y, &mut now.g_bar);
        }
        if !structure.bilinear {
            problem.coupling(&next.bar, y, &mut next.g_bar);
            update2(v, &next.g_bar, &now.g_bar, |at_x, new, old| new - ALPHA * (old - at_x));
        }
        if !structure.linear_in_dual {
            problem.subtract_k_gradient(y, v);
        } else if structure.has_k {
            axpy(v, 1.0, &now.y_dependent);
        }
    }

    /// Searches for the next step size, redoing only y. Returns false if it is x that went too far.
    fn move_dual(&mut self, problem: &mut dyn Problem) -> bool {
        let (primal_decrease, gain) = (self.primal_decrease(), self.mu * self.tau);
        let beta = self.beta * (1.0 + gain * (1.0 - GROWTH * ALPHA) / (1.0 + GROWTH * ALPHA * gain));
        let mut tau = (self.growth * self.tau).min(LONGEST_STEP);
        while tau > LEAST_RATIO * self.tau && primal_decrease.is_finite() {
            let mut trial = self.try_dual_step(problem, tau, beta);
            trial.decrease += primal_decrease;
            let (needed, allowed) = (self.test.needed(&trial), self.test.allowed(&trial));
            let is_finite = (needed + trial.decrease).is_finite();
            if is_finite && (needed <= allowed || self.is_only_rounding(&trial)) {
                self.growth = if needed < WIDE_MARGIN * allowed { FAST_GROWTH } else { GROWTH };
                (self.ratio, self.tau, self.beta) = ((tau / self.tau).min(GROWTH), tau, beta);
                self.test.record(trial.decrease);
                return true;
            }
            tau *= if is_finite { SHRINK.min((allowed / needed).cbrt()) } else { SHRINK_ON_OVERFLOW };
        }
        false
    }

    /// The part of the test's decrease that x has earned.
    fn primal_decrease(&self) -> f64 {
        let (now, next, n) = (&self.now, &self.next, self.now.smooth.len());
        let of_x = XI * self.ratio * squared_distance(&next.iterate.image[..n], &now.iterate.image, &self.metric);
        if self.structure.bilinear {
            of_x
        } else {
            of_x + OF_MEAN_MOVE * squared_distance(&next.bar[..n], &now.bar, &self.metric)
        }
    }

    /// Moves y with σ = βτ. The decrease is y's alone.
    fn try_dual_step(&mut self, problem: &mut dyn Problem, tau: f64, beta: f64) -> Trial {
        let Stepper { structure, now, next, v, .. } = self;
        let (x_metric, y_metric) = self.metric.split_at(now.smooth.len());
        let (y, sigma) = (&mut next.iterate.y, beta * tau);
        // Times 0, an infinite slope becomes NaN, which no bound can hide.
        update3(y, &now.iterate.y, y_metric, v, |_, y, metric, v| y + sigma * metric * v + 0.0 * v);
        self.proxes[1].prox(&structure.players[1], y, sigma, y_metric);
        copy(&mut next.x_gradient, &next.smooth);
        problem.add_coupling_gradient(&next.bar, y, &mut next.x_gradient);
        let mut dual_curvature = 0.0;
        if structure.has_k || !structure.linear_in_dual {
            next.y_dependent.fill(0.0);
            if !structure.linear_in_dual {
                problem.coupling(&next.iterate.image, y, &mut next.y_dependent);
            }
            problem.subtract_k_gradient(y, &mut next.y_dependent);
            dual_curvature =
                sum_by(y.len(), |i| (now.y_dependent[i] - next.y_dependent[i]) * (y[i] - now.iterate.y[i]));
        }
        Trial {
            steps: [self.tau, tau],
            squared_gradient_change: sum3(&next.x_gradient, &now.x_gradient, x_metric, |new, old, metric| {
                (new - old) * (new - old) * metric
            }),
            dual_curvature,
            decrease: squared_distance(y, &now.iterate.y, y_metric) / beta,
        }
    }

    fn is_only_rounding(&self, trial: &Trial) -> bool {
        let State { smooth, x_gradient, .. } = &self.now;
        let squared_gradient = sum_by(smooth.len(), |i| self.metric[i] * (x_gradient[i].powi(2) + smooth[i].powi(2)));
        trial.squared_gradient_change <= SQUARED_ROUNDING * squared_gradient && trial.dual_curvature <= 0.0
    }
}
