//! The size of the terms that add up to each entry's slope.

use crate::linalg::vector::{largest, magnitudes, update};
use crate::prox::{Block, Player};
use crate::solver::problem::Problem;

/// `d`, and each entry's distance from the nearest anchor of its set.
pub fn spans(both: &Player, point: &[f64]) -> (Vec<f64>, Vec<f64>) {
    let (mut spans, mut from_anchors) = (magnitudes(point), vec![0.0; point.len()]);
    for Block { set, range, .. } in &both.blocks {
        set.distances_from_anchors(&point[range.clone()], &mut from_anchors[range.clone()]);
    }
    update(&mut spans, &from_anchors, f64::min);
    (spans, from_anchors)
}

/// `G`. Also makes the point the subject of the second derivatives.
pub fn own_terms(problem: &mut dyn Problem, both: &Player, point: &[f64]) -> Vec<f64> {
    problem.expand_at(point, false, &mut vec![0.0; point.len()]);
    let mut terms = problem.gradient_terms();
    for Block { penalty, range, .. } in &both.blocks {
        penalty.add_slope_terms(&point[range.clone()], &mut terms[range.clone()]);
    }
    terms
}

/// `G + |K| sizes`.
pub fn with_carried_terms(problem: &mut dyn Problem, both: &Player, own: &[f64], sizes: &[f64]) -> Vec<f64> {
    let mut terms = if largest(sizes) == 0.0 { sizes.to_vec() } else { problem.magnitude_product(sizes) };
    update(&mut terms, own, |carried, own| finite_or_zero(carried) + finite_or_zero(own));
    both.conform(&mut terms);
    terms
}

#[inline(always)]
pub fn finite_or_zero(value: f64) -> f64 {
    if value.is_finite() { value } else { 0.0 }
}
