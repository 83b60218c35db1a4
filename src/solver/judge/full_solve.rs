//! Solves Newton's system on a [face](Face) until only rounding is left. A solve that stops earlier shows nothing: what
//! it leaves may lie along a nearly flat direction, where the smallest slope is worth much.
//!
//! It works by products, which go through the Jacobians and so never square a condition number. Once they have cost as
//! much as a factorisation does, the factor becomes their preconditioner.

use super::proof::Obstacle;
use crate::linalg::vector::{axpy, norm, scale};
use crate::solver::face::{Face, Means, Memory, Preconditioner};
use crate::solver::limits::Limits;
use crate::solver::problem::Problem;
use std::ops::Range;

/// A residual that the system shrinks by this factor lies along a flat direction: in the metric, its norm is about 1.
const FLAT: f64 = 1e-7;
/// One that it shrinks by this factor lies in its null space, and dividing by that would only magnify rounding.
const NULL: f64 = 1e-13;
/// A round that has brought the residual down to this fraction is followed by another, from the true residual.
pub const PROGRESS: f64 = 0.5;
/// The first round has this many products, and each later one [`ROUND_GROWTH`] times as many. Between rounds the
/// residual is examined: once only a flat direction is left, further products would blur it with rounding.
const FIRST_ROUND: usize = 16;
const ROUND_GROWTH: usize = 4;
/// With a factor, a round of this many products that makes no progress is the last.
const WITH_FACTOR: usize = 64;
/// No factor is made if as many products as the face has dimensions take less work than this, about a millisecond's.
const WORTH_FACTORISING: f64 = 1e6;
/// About what ordering a sparse matrix costs for each of its entries.
const ORDERING_WORK: f64 = 200.0;

/// What the judge may spend.
pub struct Allowance<'a> {
    /// In sparse multiply-adds.
    pub work: f64,
    pub bytes: f64,
    pub limits: &'a Limits,
    pub memory: &'a Memory,
}

impl Allowance<'_> {
    pub fn is_spent(&self) -> bool {
        self.limits.show(&|| "confirming an answer".into());
        self.work <= 0.0 || self.limits.cut_short().is_some()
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
    /// `v`, where the step is `P v`.
    pub unknown: Vec<f64>,
    /// The system times `v`: how the step changes the residual.
    pub change: Vec<f64>,
    /// The part of the residual that was taken for rounding.
    pub dropped: Vec<f64>,
    pub obstacle: Option<Obstacle>,
}

struct Solve<'a, 'b> {
    problem: &'a mut dyn Problem,
    face: &'a Face,
    allowance: &'a mut Allowance<'b>,
    preconditioner: Option<Preconditioner>,
    unknown: Vec<f64>,
    /// What the unknown leaves of the right side.
    left: Vec<f64>,
    dropped: Vec<f64>,
}

/// The problem must have been expanded at the `point`.
pub fn solve(
    problem: &mut dyn Problem,
    face: &Face,
    point: &[f64],
    residual: &Residual,
    allowance: &mut Allowance,
) -> Solution {
    let mut rhs = face.along(&residual.values);
    scale(&mut rhs, -1.0);
    let (unknown, dropped) = (vec![0.0; rhs.len()], vec![0.0; rhs.len()]);
    let mut solve = Solve { problem, face, allowance, preconditioner: None, unknown, left: rhs.clone(), dropped };
    let obstacle = solve.in_rounds(point, residual);
    let Solve { unknown, left, dropped, preconditioner, .. } = solve;
    if let Some(preconditioner) = preconditioner {
        preconditioner.retire(allowance.memory);
    }
    let change = (0..rhs.len()).map(|i| rhs[i] - left[i] - dropped[i]).collect();
    Solution { unknown, change, dropped, obstacle }
}

impl Solve<'_, '_> {
    fn in_rounds(&mut self, point: &[f64], residual: &Residual) -> Option<Obstacle> {
        let (len, n) = (self.left.len(), self.problem.structure().sizes().0);
        // A flat direction belongs to one player, so each player's residual is judged, and dropped, alone.
        let players: Vec<_> = [0..n, n..len].into_iter().filter(|entries| !entries.is_empty()).collect();
        let rounding = |entries: &Range<usize>| norm(&residual.rounding[entries.clone()]);
        let target = residual.aim * players.iter().map(rounding).fold(f64::INFINITY, f64::min);
        let (dimension, mut products, mut shrinkage) = (self.face.dimension(), FIRST_ROUND, self.shrinkage());
        let first_work = self.allowance.work;
        loop {
            let size = norm(&self.left);
            if shrinkage > NULL && size > target {
                self.consider_factorising(point, products, first_work - self.allowance.work);
                self.reduce(target, products.min(dimension + 1));
            }
            let before_dropping = norm(&self.left);
            let most_products = if self.preconditioner.is_some() { dimension.min(WITH_FACTOR) } else { dimension };
            let can_go_on = before_dropping < PROGRESS * size || (products < most_products && shrinkage > FLAT);
            for entries in &players {
                let beyond_excuse = |i: usize| (self.left[i].abs() - residual.excused[i]).max(0.0).powi(2);
                let is_excused = entries.clone().map(beyond_excuse).sum::<f64>().sqrt() <= rounding(entries);
                let is_on_target = norm(&self.left[entries.clone()]) <= residual.aim * rounding(entries);
                if is_on_target || (is_excused && !can_go_on) {
                    for i in entries.clone() {
                        self.dropped[i] += std::mem::take(&mut self.left[i]);
                    }
                }
            }
            let left = norm(&self.left);
            if left == 0.0 {
                return None;
            }
            if self.allowance.is_spent() {
                return Some(Obstacle::CutShort);
            }
            if !(left.is_finite() && (can_go_on || left < PROGRESS * before_dropping)) {
                return Some(Obstacle::Flat(self.face.times_roots(self.left.clone())));
            }
            (products, shrinkage) = (products.saturating_mul(ROUND_GROWTH), self.shrinkage());
        }
    }

    /// The factor by which the system shrinks what is left.
    fn shrinkage(&mut self) -> f64 {
        let size = norm(&self.left);
        if size == 0.0 { 0.0 } else { norm(&self.face.symmetric_product(self.problem, &self.left)) / size }
    }

    /// Factorises, if that costs no more than the next round would: so many `products`, after rounds that `spent` this.
    fn consider_factorising(&mut self, point: &[f64], products: usize, spent: f64) {
        let structure = self.problem.structure();
        let (product_work, n) = (structure.iteration_work(), structure.sizes().0);
        let work = (products as f64 * product_work).max(ROUND_GROWTH as f64 * spent);
        if self.preconditioner.is_some()
            || self.face.dimension() as f64 * product_work < WORTH_FACTORISING
            || work < ORDERING_WORK * structure.sparse_entries
        {
            return;
        }
        let (means, Allowance { limits, memory, .. }) = (Means { work, bytes: self.allowance.bytes }, &self.allowance);
        let made = Preconditioner::of_face(self.problem, &self.face.diagonal, point, &self.face.roots, means, memory);
        let Some(mut preconditioner) = made else { return };
        let is_finite = preconditioner.factorise(&self.face.diagonal, &self.face.roots, n, limits);
        self.allowance.work -= preconditioner.work();
        self.preconditioner = is_finite.then_some(preconditioner);
    }

    /// One round, down to the size `target`. Where the factor does not help, plain products have the last word.
    fn reduce(&mut self, target: f64, products: usize) {
        let size = norm(&self.left);
        let accuracy = (PROGRESS * target / size).clamp(NULL, PROGRESS * PROGRESS);
        if let Some(mut preconditioner) = self.preconditioner.take() {
            self.improve(Some(&mut preconditioner), accuracy, products);
            self.preconditioner = Some(preconditioner);
        }
        if norm(&self.left) >= PROGRESS * size {
            self.improve(None, accuracy, products);
        }
    }

    /// The unknown changes only if the true residual falls by it.
    fn improve(&mut self, preconditioner: Option<&mut Preconditioner>, accuracy: f64, products: usize) {
        let product_work = self.problem.structure().iteration_work();
        let mut go_on = |work: f64| {
            self.allowance.work -= product_work + work;
            !self.allowance.is_spent()
        };
        let change =
            &self.face.solve_symmetric(self.problem, preconditioner, &self.left, (accuracy, products), &mut go_on);
        let mut after = self.left.clone();
        axpy(&mut after, -1.0, &self.face.symmetric_product(self.problem, change));
        if norm(&after) < norm(&self.left) {
            axpy(&mut self.unknown, 1.0, change);
            self.left = after;
        }
    }
}
