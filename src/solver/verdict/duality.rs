//! The tests for a point at which x is the exact best answer to y, in a bilinear problem. The saddle function's value
//! there is a true lower bound on the optimum, and x has no residual. So all that can be wrong shows in y's slopes, and
//! no size is needed but those of its rows. With no floor anywhere, these tests are stricter than the general ones.

use super::answer::{Evidence, Support};
use super::evaluation::Evaluation;
use super::residuals::Residuals;
use super::sizes::ratio;
use super::twins::rows_have_twins;
use crate::linalg::ROUNDING;
use crate::linalg::Weighting::Absolute;
use crate::linalg::vector::{largest, magnitudes, sums, update};
use crate::prox::{Block, Penalty};
use crate::solver::problem::Problem;

/// They hold only where rounding could fill at most this fraction of the tolerance.
const NOTICEABLE: f64 = 0.1;
/// What meeting the rows will cost is at most this many times what one quasi-Newton step says.
const STEPS_TO_COME: f64 = 2.0;

/// What the method that found the point knows.
#[derive(Clone, Copy)]
pub struct Response {
    /// The sum of the magnitudes of x's own terms.
    pub own_terms: f64,
    /// The slope along the quasi-Newton direction of y, if there is one.
    pub decrement: Option<f64>,
}

pub struct DualityGap {
    pub residuals: Residuals,
    pub support: Support,
}

/// Whether each block of y is a box of multipliers, or a bounded set that stands for a kink.
pub fn suits(problem: &dyn Problem) -> bool {
    let (structure, is_known) = (problem.structure(), |block: &Block| {
        matches!(block.penalty, Penalty::None)
            && if block.multiplier { block.set.is_box() } else { block.stands_for_kink() }
    });
    structure.bilinear && !structure.has_k && structure.players[1].blocks.iter().all(is_known)
}

/// Nothing, where only the general tests can decide.
pub fn assess(problem: &mut dyn Problem, at: &Evaluation, response: Response, tolerance: f64) -> Option<DualityGap> {
    let (n, size) = (problem.structure().sizes().0, at.value.abs());
    let (x, y, slope) = (&at.point[..n], &at.point[n..], &at.slope[n..]);
    let has_rows = problem.structure().players[1].blocks.iter().any(|block| block.multiplier);
    let (mut worst_row, mut error) = (0.0f64, 0.0);
    let terms = if has_rows { row_terms(problem, x) } else { Vec::new() };
    for Block { range, set, multiplier, .. } in &problem.structure().players[1].blocks {
        let (y, slope) = (&y[range.clone()], &slope[range.clone()]);
        if !multiplier {
            error -= set.lowest(slope, y);
            continue;
        }
        for i in 0..y.len() {
            let end = if slope[i] > 0.0 { set.range(i).lo } else { set.range(i).hi };
            let violation = if end.is_finite() { 0.0 } else { slope[i].abs() };
            worst_row = largest(&[worst_row, ratio(violation, violation + terms[range.start + i])]);
            error += (slope[i] * (y[i] - if end.is_finite() { end } else { 0.0 })).abs();
        }
    }
    let mut residuals = Residuals { primal: worst_row, dual: 0.0, gap: error.abs() / size };
    // A row whose terms all vanish needs a floor, and so does an objective that does.
    let needs_floor = residuals.gap <= tolerance && residuals.primal > tolerance.sqrt();
    let noise = ROUNDING * (response.own_terms + coupling_terms(problem, x, y));
    (!needs_floor && noise <= NOTICEABLE * tolerance * size).then_some(())?;
    let mut objective_error = error.abs() + noise;
    if residuals.error() <= tolerance {
        // The model as written has the kinks' true values, which exceed the point's by the gap itself.
        let audit = problem.audit(&at.point, &[]);
        objective_error =
            audit.map_or(objective_error, |audit| largest(&[objective_error, (audit.objective - at.value).abs()]));
        if has_rows {
            (!problem.structure().has_offsets && !rows_have_twins(problem)).then_some(())?;
            objective_error += STEPS_TO_COME * response.decrement?;
        }
    }
    residuals.gap = objective_error / size;
    let evidence = if has_rows { Evidence::PartialStep } else { Evidence::Bound };
    Some(DualityGap { residuals, support: Support { objective_error, evidence } })
}

/// `|K| d` for each entry of y.
fn row_terms(problem: &mut dyn Problem, x: &[f64]) -> Vec<f64> {
    let mut spans = vec![0.0; x.len()];
    for Block { set, range, .. } in &problem.structure().players[0].blocks {
        set.distances_from_anchors(&x[range.clone()], &mut spans[range.clone()]);
    }
    update(&mut spans, x, |room, z| room.min(z.abs()));
    problem.coupling_product(Absolute, &spans)
}

/// The sum of the magnitudes of the terms of `<g(x), y>`.
fn coupling_terms(problem: &mut dyn Problem, x: &[f64], y: &[f64]) -> f64 {
    let weighted = |terms: Vec<f64>| sums([&terms, y], |[terms, y]| [terms * y.abs()])[0];
    weighted(problem.coupling_product(Absolute, &magnitudes(x))) + weighted(problem.constant_terms())
}
