//! A point with the saddle function's value and slopes there.

use super::interface::Problem;
use super::iterate::{Gradients, Iterate};
use crate::linalg::vector::{all_finite, scale};
use crate::linalg::wide::{Wide, joined, narrow, narrowed, remainder, wide};
use crate::prox::Set;
use crate::prox::sets::Simplex;

#[derive(Clone, Debug, Default)]
pub struct Evaluation {
    /// x, then y.
    pub point: Vec<f64>,
    /// What rounding left over of each entry. Empty unless the point was evaluated in wide arithmetic.
    pub remainders: Vec<f64>,
    /// The gradient of the smooth terms, negated for y, so that both players go downhill.
    pub slope: Vec<f64>,
    pub value: f64,
}

impl Evaluation {
    /// From what an iteration has computed.
    pub fn of_iterate(problem: &mut dyn Problem, at: &Iterate, gradients: &Gradients) -> Self {
        let (point, slope) = (vec![0.0; gradients.whole.len()], gradients.whole.clone());
        let mut evaluation = Evaluation { point, slope, ..Evaluation::default() };
        at.write(&mut evaluation.point);
        let [h, coupling, k] = problem.values(&at.image, &at.y);
        evaluation.complete(problem, h + coupling - k);
        evaluation
    }

    /// The saddle function's value alone.
    pub fn value_at(problem: &mut dyn Problem, point: &[f64]) -> f64 {
        let at = Iterate::at(problem, point);
        let ([h, coupling, k], [f, conjugate]) = (problem.values(&at.image, &at.y), &problem.structure().players);
        h + coupling - k + f.penalty(&at.image[..f.len()]) - conjugate.penalty(&at.y)
    }

    pub fn plain(problem: &mut dyn Problem, point: &[f64]) -> Self {
        let (at, mut gradients) = (Iterate::at(problem, point), Gradients::zeros(problem.structure()));
        gradients.compute(problem, &at);
        let ([h, coupling, k], slope) = (problem.values(&at.image, &at.y), gradients.whole);
        drop((at, gradients.smooth));
        let mut evaluation = Evaluation { point: point.to_vec(), slope, ..Evaluation::default() };
        evaluation.complete(problem, h + coupling - k);
        evaluation
    }

    pub fn precise(problem: &mut dyn Problem, point: &[Wide]) -> Self {
        let point = &with_exact_totals(problem, point);
        let (smooth_value, gradient) = problem.expand_precisely(point, false);
        let remainders = point.iter().copied().map(remainder).collect();
        let mut evaluation = Evaluation { point: narrowed(point), remainders, slope: narrowed(&gradient), value: 0.0 };
        evaluation.complete(problem, smooth_value);
        evaluation
    }

    /// Another point, in the same arithmetic as this one.
    pub fn moved_to(&self, problem: &mut dyn Problem, point: &[Wide]) -> Self {
        if self.is_precise() {
            Evaluation::precise(problem, point)
        } else {
            Evaluation::plain(problem, &narrowed(point))
        }
    }

    fn complete(&mut self, problem: &dyn Problem, smooth_value: f64) {
        let [f, conjugate] = &problem.structure().players;
        let (x, y) = self.point.split_at(f.len());
        self.value = smooth_value + f.penalty(x) - conjugate.penalty(y);
        scale(&mut self.slope[f.len()..], -1.0);
    }

    pub fn is_precise(&self) -> bool {
        !self.remainders.is_empty()
    }

    pub fn is_finite(&self) -> bool {
        self.value.is_finite() && all_finite(&self.slope)
    }

    pub fn wide_point(&self) -> Vec<Wide> {
        joined(&self.point, &self.remainders)
    }

    /// How far entry `i` lies above `level`.
    pub fn above(&self, i: usize, level: f64) -> f64 {
        (self.point[i] - level) + self.remainders.get(i).unwrap_or(&0.0)
    }
}

/// The point with the sum of each simplex made exact. A large cost that all its entries share would magnify its rounding.
fn with_exact_totals(problem: &dyn Problem, point: &[Wide]) -> Vec<Wide> {
    let mut point = point.to_vec();
    for block in problem.structure().both_players().blocks {
        let Set::Simplex(Simplex { total, cap, .. }) = &block.set else { continue };
        for (g, group) in block.groups().enumerate() {
            let entries = &mut point[group];
            let shortfall = entries.iter().fold(wide(total.at(g)), |rest, &entry| rest - entry);
            let room = |entry: &Wide| narrow(*entry).min(cap.at(g) - narrow(*entry));
            let roomiest = entries.iter_mut().max_by(|a, b| room(a).total_cmp(&room(b)));
            roomiest
                .into_iter()
                .filter(|entry| room(entry) > narrow(shortfall).abs())
                .for_each(|entry| *entry += shortfall);
        }
    }
    point
}
