//! Newton's system on the face of the sets that a point is nearest to, solved by products.
//!
//! With `P` the derivative of the proximal map, `K` the Hessian and `r` the residual, all in the metric `t`, the step
//! is `P v` where `(P - P² + P K P) v = -P r`. Products with `K` go through the Jacobians, so they never square a
//! condition number.

use crate::linalg::krylov::conjugate_residuals;
use crate::linalg::vector::{axpy, norm, scale, update};
use crate::prox::ProxDerivative;
use crate::solver::problem::Problem;
use crate::solver::settings::Settings;

/// A residual that the system shrinks by this factor lies along a flat direction: in the metric, its norm is about 1.
const FLAT: f64 = 1e-7;
/// One that it shrinks by this factor lies in its null space, and dividing by that would only magnify rounding.
const NULL: f64 = 1e-13;
/// A run that has brought the residual down to this fraction is followed by another, from the true residual.
const PROGRESS: f64 = 0.5;
/// The first run of a solve has this many steps, and each later one [`RUN_GROWTH`] times as many. Between runs the
/// residual is examined: once only a flat direction is left, further steps would blur it with rounding.
const FIRST_RUN: usize = 16;
const RUN_GROWTH: usize = 4;
/// A run keeps all its directions if they have up to this many entries together.
const MOST_REMEMBERED: usize = 2_000_000;

#[derive(Clone, Debug, PartialEq)]
pub enum Solved {
    /// What the step leaves of the residual is rounding.
    Fully,
    /// The work allowed ran out first.
    Partly,
    /// No step removes the residual along this direction, so the optimum may be far along it, or there is none.
    Flat(Vec<f64>),
    /// The step did not change the residual as the Hessian said, as near the cusp of `|t|^1.5`, so it shows nothing.
    Misleading,
}

/// The work that the last steps may still do, in sparse multiply-adds, within the limits of the run.
#[derive(Clone, Copy)]
pub struct Allowance<'a> {
    pub work: f64,
    pub settings: &'a Settings,
}

impl Allowance<'_> {
    pub fn is_spent(&self) -> bool {
        self.work <= 0.0 || self.settings.cut_short().is_some()
    }
}

/// A residual, and how much of each entry may stay. All are in the metric.
pub struct Residual {
    pub values: Vec<f64>,
    pub rounding: Vec<f64>,
    /// The fraction of the rounding that the solve aims for.
    pub aim: f64,
    /// What may stay beside the rounding, if no step can remove it.
    pub excused: Vec<f64>,
}

pub struct Solution {
    /// `v`.
    pub unknown: Vec<f64>,
    /// The system times `v`: how the step changes the residual.
    pub change: Vec<f64>,
    /// The part of the residual that was taken for rounding.
    pub dropped: Vec<f64>,
    pub solved: Solved,
}

pub struct FaceSystem<'a, 'b> {
    pub problem: &'a mut dyn Problem,
    pub derivative: ProxDerivative,
    /// `√t`.
    pub roots: Vec<f64>,
    pub allowance: &'a mut Allowance<'b>,
}

impl FaceSystem<'_, '_> {
    /// A direction in the model's units, or a slope in the metric.
    pub fn times_roots(&self, mut values: Vec<f64>) -> Vec<f64> {
        update(&mut values, &self.roots, |value, root| value * root);
        values
    }

    /// `P v`.
    pub fn on_face(&self, v: &[f64]) -> Vec<f64> {
        let mut out = vec![0.0; v.len()];
        self.derivative.apply(v, &mut out);
        out
    }

    /// `P (K P v ± (v - P v))`, with the minus for y, which makes the system symmetric.
    fn product(&mut self, v: &[f64]) -> Vec<f64> {
        let (n, moved) = (self.problem.structure().sizes().0, self.on_face(v));
        let (direction, mut bent) = (self.times_roots(moved.clone()), vec![0.0; v.len()]);
        self.problem.add_hessian_product(&direction, &mut bent);
        for (i, bent) in bent.iter_mut().enumerate() {
            *bent = *bent * self.roots[i] + if i < n { v[i] - moved[i] } else { moved[i] - v[i] };
        }
        self.on_face(&bent)
    }

    /// The factor by which the system shrinks a vector.
    fn shrinkage(&mut self, v: &[f64]) -> f64 {
        if norm(v) == 0.0 { 0.0 } else { norm(&self.product(v)) / norm(v) }
    }

    pub fn solve(&mut self, residual: &Residual) -> Solution {
        let (len, n) = (residual.values.len(), self.problem.structure().sizes().0);
        let mut rhs = self.on_face(&residual.values);
        scale(&mut rhs, -1.0);
        let (mut unknown, mut dropped, mut left) = (vec![0.0; len], vec![0.0; len], rhs.clone());
        // A flat direction belongs to one player, so each player's residual is judged, and dropped, alone.
        let players: Vec<_> = [0..n, n..len].into_iter().filter(|entries| !entries.is_empty()).collect();
        let rounding = |entries: &std::ops::Range<usize>| norm(&residual.rounding[entries.clone()]);
        let target = residual.aim * players.iter().map(rounding).fold(f64::INFINITY, f64::min);
        let (dimension, mut run, mut shrinkage) = (self.derivative.rank_bound(), FIRST_RUN, self.shrinkage(&left));
        let solved = loop {
            let has_fallen = shrinkage > NULL && self.improve(&mut unknown, &mut left, target, run.min(dimension + 1));
            let can_go_on = has_fallen || (run < dimension && shrinkage > FLAT);
            let (is_spent, before) = (self.allowance.is_spent(), norm(&left));
            for entries in &players {
                let beyond_excuse = |i: usize| (left[i].abs() - residual.excused[i]).max(0.0).powi(2);
                let is_excused = entries.clone().map(beyond_excuse).sum::<f64>().sqrt() <= rounding(entries);
                let is_on_target = norm(&left[entries.clone()]) <= residual.aim * rounding(entries);
                if is_on_target || (is_excused && (is_spent || !can_go_on)) {
                    entries.clone().for_each(|i| dropped[i] += std::mem::take(&mut left[i]));
                }
            }
            let after = norm(&left);
            if after == 0.0 {
                break Solved::Fully;
            }
            (run, shrinkage) = (run.saturating_mul(RUN_GROWTH), self.shrinkage(&left));
            if is_spent && shrinkage > FLAT {
                break Solved::Partly;
            }
            if is_spent || !after.is_finite() || !(can_go_on || after < PROGRESS * before) {
                break Solved::Flat(self.times_roots(left.clone()));
            }
        };
        let change = (0..len).map(|i| rhs[i] - left[i] - dropped[i]).collect();
        Solution { unknown, change, dropped, solved }
    }

    /// One run of conjugate residuals on what is `left` of the right side, down to the size `target`. Says whether
    /// that has fallen.
    fn improve(&mut self, unknown: &mut [f64], left: &mut Vec<f64>, target: f64, most_steps: usize) -> bool {
        let (len, size, mut allowance) = (left.len(), norm(left), *self.allowance);
        let tolerance = (PROGRESS * target / size).clamp(NULL, PROGRESS * PROGRESS);
        let memory = if len * most_steps <= MOST_REMEMBERED { most_steps } else { 2 };
        let product_work = self.problem.structure().iteration_work();
        let keep_going = |steps: usize| {
            allowance.work -= product_work + (steps.min(memory) * len) as f64;
            steps == 0 || (!allowance.is_spent() && steps < most_steps)
        };
        let apply = |v: &[f64], out: &mut [f64]| out.copy_from_slice(&self.product(v));
        let (change, _) = conjugate_residuals(apply, &vec![1.0; len], left, tolerance, memory, keep_going);
        *self.allowance = allowance;
        let mut after = left.clone();
        axpy(&mut after, -1.0, &self.product(&change));
        if norm(&after) < size {
            axpy(unknown, 1.0, &change);
            *left = after;
        }
        norm(left) < PROGRESS * size
    }
}
