//! L-BFGS for a smooth function plus bounds and kinks, by Bertsekas' two-metric projection. Entries that a gradient
//! step takes to a bound or a kink go there, and the rest take the quasi-Newton step.
//!
//! The line search reads only gradients, which keep their digits where differences of values have lost them all.

use super::objective::Objective;
use crate::linalg::elementary::within;
use crate::linalg::vector::{axpy, dot, mapped, sums, update, update2, update3};
use crate::prox::sets::Bounds;
use crate::prox::{Block, Penalty, Player, Set};
use crate::solver::problem::Problem;
use std::borrow::Cow;
use std::collections::VecDeque;
use std::mem::swap;

/// The pairs of steps and changes of the gradient that are kept.
const MEMORY: usize = 10;
/// By the trapezoid rule, a step descends if the slope along it changes by less than twice its first value.
const MOST_SLOPE_CHANGE: f64 = 1.8;
/// A step that is refused shrinks by a factor in this range.
const SHRINKING: [f64; 2] = [0.05, 0.5];
const MOST_TRIALS: usize = 30;
/// A pair is used only if its inner product on the free entries is this fraction of that product's terms.
const LEAST_AGREEMENT: f64 = 1e-6;
/// Without a pair to say otherwise, the gradient step grows by this factor.
const GROWTH: f64 = 4.0;
/// Steps by the diagonal alone overshoot where entries act alike, and two such groups are common: rows and columns.
const FIRST_SCALE: f64 = 0.5;

struct Pair {
    step: Vec<f64>,
    change: Vec<f64>,
}

/// For each entry, the stretch around it on which the player's terms are linear.
struct Pieces {
    lower: Vec<f64>,
    upper: Vec<f64>,
    /// The gradient with the slope of those terms.
    slopes: Vec<f64>,
    /// The entries that a gradient step leaves inside their stretches.
    free: Vec<u32>,
}

impl Pieces {
    /// The free entries of a vector.
    fn gather<'a>(&self, all: &'a [f64]) -> Cow<'a, [f64]> {
        if self.free.len() == all.len() { all.into() } else { self.free.iter().map(|&i| all[i as usize]).collect() }
    }
}

pub struct QuasiNewton {
    pub point: Vec<f64>,
    /// Empty until the gradient at the point is known.
    pub gradient: Vec<f64>,
    pairs: VecDeque<Pair>,
    /// The multiple of the metric that stands for the inverse Hessian before the pairs correct it.
    scale: f64,
    pieces: Pieces,
    direction: Vec<f64>,
    is_quadratic: bool,
    /// The gradients that the last iteration took.
    pub evaluations: usize,
}

impl QuasiNewton {
    pub fn suits(terms: &Player) -> bool {
        terms.blocks.iter().all(|block| block.set.is_box() && !block.penalty.is_smooth())
    }

    pub fn new(start: &[f64], is_quadratic: bool) -> Self {
        let [lower, upper, slopes, direction] = [(); 4].map(|()| vec![0.0; start.len()]);
        QuasiNewton {
            point: start.to_vec(),
            gradient: Vec::new(),
            pairs: VecDeque::new(),
            scale: FIRST_SCALE,
            pieces: Pieces { lower, upper, slopes, free: Vec::new() },
            direction,
            is_quadratic,
            evaluations: 0,
        }
    }

    /// For a function that has changed by a linear term, so that its pairs still hold.
    pub fn forget_gradient(&mut self) {
        self.gradient.clear();
    }

    pub fn forget_pairs(&mut self) {
        self.pairs.clear();
        self.scale = FIRST_SCALE;
    }

    pub fn find_gradient(&mut self, objective: &mut Objective, problem: &mut dyn Problem) {
        if self.gradient.is_empty() {
            self.gradient.resize(self.point.len(), 0.0);
            objective.gradient(problem, &self.point, &mut self.gradient);
            self.evaluations += 1;
        }
    }

    /// One iteration. Gives the length of a proximal step over its step size, or NaN if no step descends.
    pub fn iterate(&mut self, objective: &mut Objective, problem: &mut dyn Problem) -> f64 {
        self.evaluations = 0;
        self.find_gradient(objective, problem);
        let residual = self.find_pieces(objective);
        self.find_direction(&objective.metric);
        if residual == 0.0 || self.search_line(objective, problem) {
            return residual;
        }
        // The pairs may be to blame.
        let had_pairs = !self.pairs.is_empty();
        self.pairs.clear();
        if had_pairs { residual } else { f64::NAN }
    }

    /// Also makes the direction a projected gradient step, and gives that step's length over its size.
    fn find_pieces(&mut self, objective: &Objective) -> f64 {
        let Pieces { lower, upper, slopes, free } = &mut self.pieces;
        slopes.copy_from_slice(&self.gradient);
        for Block { range, set, penalty, .. } in &objective.terms.blocks {
            let (point, [lower, upper, slopes]) =
                (&self.point[range.clone()], [&mut *lower, upper, slopes].map(|all| &mut all[range.clone()]));
            if let Set::Box(Bounds { lower: least, upper: most }) = set {
                least.update(lower, point, |_, _, bound| bound);
                most.update(upper, point, |_, _, bound| bound);
            }
            let Penalty::Kink { below, above } = penalty else { continue };
            for (i, &z) in point.iter().enumerate() {
                if z > 0.0 || (z == 0.0 && slopes[i] + above.at(i) < 0.0) {
                    (lower[i], slopes[i]) = (lower[i].max(0.0), slopes[i] + above.at(i));
                } else {
                    (upper[i], slopes[i]) = (upper[i].min(0.0), slopes[i] + below.at(i));
                }
            }
        }
        objective.step_from(&self.point, self.scale, slopes, &mut self.direction);
        free.resize(slopes.len(), 0);
        let mut count = 0;
        for (((pushed, lower), upper), i) in self.direction.iter().zip(&*lower).zip(&*upper).zip(0..) {
            // Without a branch, which would be taken at random.
            free[count] = i;
            count += usize::from((lower < pushed) & (pushed < upper));
        }
        free.truncate(count);
        update3(&mut self.direction, lower, upper, &self.point, |pushed, lower, upper, z| {
            pushed.max(lower).min(upper) - z
        });
        sums([&self.direction, &objective.metric], |[step, metric]| [step * step / metric])[0].sqrt() / self.scale
    }

    /// Nocedal's two loops, on the free entries.
    fn find_direction(&mut self, metric: &[f64]) {
        let (pieces, metric) = (&self.pieces, self.pieces.gather(metric));
        let mut direction = mapped(&pieces.gather(&pieces.slopes), |slope| -slope);
        let (mut used, mut scale) = (Vec::new(), None);
        for pair in self.pairs.iter().rev() {
            let (step, change) = (pieces.gather(&pair.step), pieces.gather(&pair.change));
            let [inner, magnitude, squared_change] =
                sums([&step, &change, &metric], |[s, y, metric]| [s * y, (s * y).abs(), y * y * metric]);
            if inner > LEAST_AGREEMENT * magnitude {
                let weight = dot(&step, &direction) / inner;
                axpy(&mut direction, -weight, &change);
                scale.get_or_insert(inner / squared_change);
                used.push((step, change, inner, weight));
            }
        }
        self.scale = scale.unwrap_or(self.scale);
        update(&mut direction, &metric, |entry, metric| self.scale * metric * entry);
        for (step, change, inner, weight) in used.into_iter().rev() {
            let correction = weight - dot(&change, &direction) / inner;
            axpy(&mut direction, correction, &step);
        }
        pieces.free.iter().zip(direction).for_each(|(&i, entry)| self.direction[i as usize] = entry);
    }

    /// Moves along the direction, with each entry stopped at the end of its stretch. Returns false if nothing descends.
    fn search_line(&mut self, objective: &mut Objective, problem: &mut dyn Problem) -> bool {
        let (len, Pieces { lower, upper, slopes, .. }) = (self.point.len(), &self.pieces);
        let spare = (self.pairs.len() == MEMORY).then(|| self.pairs.pop_front()).flatten();
        let Pair { step: mut trial, change: mut gradient } =
            spare.unwrap_or_else(|| Pair { step: vec![0.0; len], change: vec![0.0; len] });
        let mut length = 1.0;
        for _ in 0..MOST_TRIALS {
            update2(&mut trial, &self.point, &self.direction, |_, z, direction| z + length * direction);
            update2(&mut trial, lower, upper, |z, lower, upper| z.max(lower).min(upper));
            let [promised] = sums([&self.point, &trial, slopes], |[old, new, slope]| [slope * (old - new)]);
            if promised <= 0.0 || promised.is_nan() {
                length *= SHRINKING[1] * SHRINKING[1];
                continue;
            }
            objective.gradient(problem, &trial, &mut gradient);
            self.evaluations += 1;
            let inputs = [&trial[..], &self.point, &gradient, &self.gradient];
            let [slope_change] =
                sums(inputs, |[new, old, new_slope, old_slope]| [(new - old) * (new_slope - old_slope)]);
            let best_fraction = promised / slope_change;
            if !slope_change.is_finite() || slope_change > MOST_SLOPE_CHANGE * promised {
                if !(self.is_quadratic && best_fraction > 0.0) {
                    length *= within(best_fraction, SHRINKING);
                    continue;
                }
                // A quadratic's gradient is known along the whole segment.
                update(&mut gradient, &self.gradient, |new, old| old + best_fraction * (new - old));
                update3(&mut trial, &self.point, lower, upper, |new, old, lower, upper| {
                    (old + best_fraction * (new - old)).max(lower).min(upper)
                });
            }
            swap(&mut self.point, &mut trial);
            swap(&mut self.gradient, &mut gradient);
            update(&mut trial, &self.point, |old, new| new - old);
            update(&mut gradient, &self.gradient, |old, new| new - old);
            self.pairs.push_back(Pair { step: trial, change: gradient });
            self.scale *= if slope_change > 0.0 { 1.0 } else { GROWTH };
            return true;
        }
        false
    }
}
