//! Farkas' certificate: weights for the constraints whose weighted sum is positive wherever the variables are.
//!
//! It is read off the problem `min x max d: <g(x), d>` over the directions d in which y can go on for ever. With the
//! players swapped, the same test finds a ray along which x gains without limit.

use super::cones::{gain_by_leaning, has_sound_minors};
use super::trim::trimmed;
use crate::linalg::ROUNDING;
use crate::linalg::vector::dot;
use crate::linalg::wide::wide;
use crate::solver::problem::Problem;
use crate::solver::session::{Observer, Snapshot};
use crate::solver::verdict::{Assessor, Evaluation, Sizes, UNSEEN_MOVE, linear_gain};

/// A weighted sum that bends in a variable is taken to be at its least if it could reach 0 only this many of its own
/// lengths away, where `f64` could no longer resolve the bend.
const OUT_OF_REACH: f64 = 1e13;
/// This fraction of the weighted sum must be left, which the rounding of a linearisation far out cannot fake.
const CLEAR: f64 = 1e-6;
/// Beyond this size, a row's terms are more likely an offset than a unit, and excuse no larger contradiction.
const LARGEST_SCALE: f64 = 1e4;
/// Below this size, they may be what rounding has left of constants that cancel, as in `0.1 + 0.2 == 0.3`.
const LEAST_SCALE: f64 = 1e-5;
/// Far out, rounding hides any contradiction. So it excuses no more than this fraction of a row's terms at the start.
const MOST_HIDDEN: f64 = 1e-6;
/// The full test is made once the slopes that the sets do not stop are under this fraction of their terms.
const NEARLY_LEVEL: f64 = 1e-4;

/// What is known about the rays of one player.
#[derive(Clone)]
pub enum Finding {
    /// None gains against this point of the other player.
    Blocked(Vec<f64>),
    Ray {
        ray: Vec<f64>,
        slope: Vec<f64>,
    },
}

/// Stops the search for a ray once a point settles the question either way.
pub struct Judge {
    convex: bool,
    tolerance: f64,
    first_terms: Vec<f64>,
    pub finding: Option<Finding>,
}

impl Judge {
    pub fn new(convex: bool, tolerance: f64) -> Self {
        Judge { convex, tolerance, first_terms: Vec::new(), finding: None }
    }

    /// Whether no row is violated by more than its data may be off.
    fn is_feasible(&self, problem: &mut dyn Problem, at: &Evaluation, sizes: &Sizes) -> bool {
        // A step this short from 0 meets no far bound, and leaves 0 only where a row is violated.
        const SHORT: f64 = 1e-100;
        let (n, m) = problem.structure().sizes();
        let mut moved = vec![0.0; m];
        problem.subtract_k_gradient(&at.point[n..], &mut moved);
        // What is left of the slope in d without that of the square is the rows' values.
        (n..n + m).for_each(|i| moved[i - n] = -SHORT * sizes.steps[i] * (at.slope[i] + moved[i - n]));
        problem.structure().players[1].prox(&mut moved, SHORT, &sizes.steps[n..]);
        let allowed = |i: usize| sizes.disagreement[i].min(MOST_HIDDEN * self.first_terms[i].max(1.0));
        (n..n + m).all(|i| moved[i - n].abs() <= SHORT * sizes.steps[i] * allowed(i))
    }

    /// By convexity the weighted sum lies above its linearisation, which must stay positive over the variables' sets.
    fn proof(&self, problem: &mut dyn Problem, at: &Evaluation, ray: Vec<f64>, assessor: &Assessor) -> Option<Finding> {
        let sizes = &assessor.sizes;
        let (n, mut point) = (problem.structure().sizes().0, at.wide_point());
        point[n..].iter_mut().zip(&ray).filter(|(_, entry)| **entry == 0.0).for_each(|(value, _)| *value = wide(0.0));
        let at = at.moved_to(problem, &point);
        // The square that keeps a cone's ray finite is no part of the sum.
        let sum = at.value + square(problem, &at);
        // Rows that contradict one another by less than the tolerance prove nothing.
        let scale = |i: usize| sizes.terms[i].max(sizes.noise[i] / ROUNDING).clamp(LEAST_SCALE, LARGEST_SCALE);
        let leeway = |i: usize| sizes.noise[i] + self.tolerance * scale(i);
        let margin = (0..ray.len()).map(|i| ray[i].abs() * leeway(n + i)).sum::<f64>()
            + gain_by_leaning(problem.structure(), &ray, &at.slope[n..], &assessor.units[n..]);
        if !(sum > margin && at.is_finite()) {
            return None;
        }
        let level = slopes_that_count_as_none(problem, &at, sum);
        let sets = &problem.structure().players[0];
        let ignored: f64 = (0..n).map(|i| at.slope[i].abs().min(level[i]) * at.point[i].abs()).sum();
        let loss = linear_gain(&sets.blocks, &at, &level, &sizes.steps) + UNSEEN_MOVE * ignored;
        ((1.0 - CLEAR) * sum - loss > margin && has_sound_minors(sets, &at.slope, &level))
            .then(|| Finding::Ray { ray, slope: at.slope[..n].to_vec() })
    }
}

/// `k(d)`.
fn square(problem: &mut dyn Problem, at: &Evaluation) -> f64 {
    let y = &at.point[problem.structure().sizes().0..];
    let mut gradient = vec![0.0; y.len()];
    problem.subtract_k_gradient(y, &mut gradient);
    -0.5 * dot(&gradient, y)
}

/// For each variable: the rounding of its slope's own terms, and where the `sum` bends in it, what is out of reach.
fn slopes_that_count_as_none(problem: &mut dyn Problem, at: &Evaluation, sum: f64) -> Vec<f64> {
    let n = problem.structure().sizes().0;
    if !at.is_precise() {
        problem.expand_at(&at.point, false, &mut vec![0.0; at.point.len()]);
    }
    let mut level: Vec<f64> = problem.gradient_terms()[..n].iter().map(|terms| ROUNDING * terms).collect();
    if !problem.structure().bilinear {
        let ones_in_x: Vec<f64> = (0..at.point.len()).map(|i| f64::from(i < n)).collect();
        for (i, bend) in problem.magnitude_product(&ones_in_x).into_iter().enumerate().take(n) {
            let length = at.point[i].abs().max((sum / bend).sqrt());
            level[i] += sum / (OUT_OF_REACH * length);
        }
    }
    level.iter().map(|&level| if level.is_finite() { level } else { 0.0 }).collect()
}

impl Observer for Judge {
    fn observe(&mut self, problem: &mut dyn Problem, snapshot: &Snapshot) -> bool {
        let (at, sizes, n) = (snapshot.evaluation, &snapshot.assessor.sizes, problem.structure().sizes().0);
        if self.finding.is_some() || !at.is_finite() {
            return self.finding.is_some();
        }
        if self.first_terms.is_empty() {
            self.first_terms.clone_from(&sizes.terms);
        }
        let nearly_level: Vec<f64> = sizes.terms.iter().map(|terms| NEARLY_LEVEL * terms).collect();
        if self.is_feasible(problem, at, sizes) {
            self.finding = Some(Finding::Blocked(at.point[..n].to_vec()));
        } else if self.convex
            && linear_gain(&problem.structure().players[0].blocks, at, &nearly_level, &sizes.steps).is_finite()
        {
            let versions = trimmed(&problem.structure().players[1], &at.point[n..], &snapshot.assessor.units[n..]);
            self.finding = versions.into_iter().find_map(|ray| self.proof(problem, at, ray, snapshot.assessor));
        }
        self.finding.is_some()
    }
}
