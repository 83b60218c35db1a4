//! The accelerated proximal gradient method of Beck and Teboulle, restarted by O'Donoghue and Candès' test:
//!
//! ```text
//! z⁺ = prox_t(w − t ∇F(w))
//! w⁺ = z⁺ + (k − 1) / (k + 2) (z⁺ − z),   with k back to 1 whenever <w − z⁺, z⁺ − z> > 0
//! ```
//!
//! The step `t` follows the curvature between one `w` and the next, so it needs no further gradient and no value.

use super::objective::Objective;
use crate::linalg::vector::{sums, update2};
use crate::solver::problem::Problem;
use std::mem::swap;

/// The step, as a fraction of the reciprocal of a curvature that it has been found too long for.
const SAFE_FRACTION: f64 = 0.9;
/// A step this many times that reciprocal has gone uphill, and is taken again.
const UNSTABLE: f64 = 2.0;
/// The most that one step shrinks or one restart lengthens it. Far out, an exponential's curvature says little.
const MOST_CHANGE: f64 = 10.0;
/// While no curvature objects, the step grows by this factor in each iteration.
const GROWTH: f64 = 1.02;

/// An extrapolated point `w` and the gradient there. It is empty before the first step from a point.
struct Probe {
    point: Vec<f64>,
    gradient: Vec<f64>,
}

pub struct Accelerated {
    /// `z`, and the one before.
    pub point: Vec<f64>,
    previous: Vec<f64>,
    probe: Probe,
    last_probe: Option<Probe>,
    step: f64,
    /// `k`.
    age: f64,
    /// The largest curvature since the last restart.
    steepest: f64,
}

impl Accelerated {
    pub fn new(start: &[f64]) -> Self {
        let probe = Probe { point: Vec::new(), gradient: Vec::new() };
        Accelerated {
            point: start.to_vec(),
            previous: Vec::new(),
            probe,
            last_probe: None,
            step: 1.0,
            age: 1.0,
            steepest: 0.0,
        }
    }

    /// Drops the momentum, and what was known of a function or a metric that has changed.
    pub fn restart(&mut self) {
        self.probe.point.clear();
        (self.last_probe, self.age) = (None, 1.0);
    }

    /// One iteration. Gives the length of its proximal step over the step size, which is 0 at a solution.
    pub fn iterate(&mut self, objective: &mut Objective, problem: &mut dyn Problem) -> f64 {
        if self.probe.point.is_empty() {
            self.probe = Probe { point: self.point.clone(), gradient: vec![0.0; self.point.len()] };
            self.previous.clone_from(&self.point);
        }
        objective.gradient(problem, &self.probe.point, &mut self.probe.gradient);
        self.adapt_step(&objective.metric);
        swap(&mut self.point, &mut self.previous);
        objective.step_from(&self.probe.point, self.step, &self.probe.gradient, &mut self.point);
        objective.prox(&mut self.point, self.step);
        let [uphill, squared_length] =
            sums([&self.probe.point, &self.point, &self.previous, &objective.metric], |[w, new, old, metric]| {
                let back = (w - new) / metric;
                [back * (new - old), back * (w - new)]
            });
        let residual = squared_length.sqrt() / self.step;
        if uphill > 0.0 {
            self.step = self.step.max((SAFE_FRACTION / self.steepest).min(MOST_CHANGE * self.step));
            (self.age, self.steepest) = (1.0, 0.0);
        }
        let momentum = (self.age - 1.0) / (self.age + 2.0);
        self.age += 1.0;
        let blank = || Probe { point: vec![0.0; self.point.len()], gradient: vec![0.0; self.point.len()] };
        swap(self.last_probe.get_or_insert_with(blank), &mut self.probe);
        update2(&mut self.probe.point, &self.point, &self.previous, |_, new, old| new + momentum * (new - old));
        residual
    }

    /// Compares the step with the curvature since the last probe, and goes back to that probe if it was far too long.
    fn adapt_step(&mut self, metric: &[f64]) {
        let Some(last) = &mut self.last_probe else { return };
        let inputs = [&self.probe.point, &last.point, &self.probe.gradient, &last.gradient, metric];
        let [inner, squared_change, squared_move] = sums(inputs, |[new, old, new_slope, old_slope, metric]| {
            let (moved, change) = (new - old, new_slope - old_slope);
            // An entry that a bound holds limits no step. Times 0, what is not finite still shows.
            [moved * change, f64::from(moved != 0.0) * change * change * metric, moved * moved / metric]
        });
        // The first ratio notices a steep direction early, but rounding can take its divisor to 0.
        let curvature = (squared_change / inner.abs()).min(MOST_CHANGE * (squared_change / squared_move).sqrt());
        if squared_change == 0.0 {
            self.step *= GROWTH;
        } else if self.step * curvature <= UNSTABLE {
            self.steepest = self.steepest.max(curvature);
            self.step = if self.step * curvature > 1.0 { SAFE_FRACTION / curvature } else { self.step * GROWTH };
        } else {
            self.step = (SAFE_FRACTION / curvature).max(self.step / MOST_CHANGE);
            swap(last, &mut self.probe);
            self.point.copy_from_slice(&self.probe.point);
            self.age = 1.0;
        }
    }
}
