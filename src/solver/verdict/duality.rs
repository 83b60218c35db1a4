//! The tests for a point at which x is the exact best answer to y, in a bilinear problem. The saddle function's value
//! there is a true lower bound on the optimum, and x has no residual. So all that can be wrong shows in y's slopes, and
//! no size is needed but those of its rows and its kinks. These tests use no floor.

use super::answer::{Evidence, Support};
use super::confirm::{NOTICEABLE, STEPS_TO_COME};
use super::evaluation::Evaluation;
use super::residuals::Residuals;
use super::sizes::ratio;
use super::twins::rows_have_twins;
use crate::linalg::ROUNDING;
use crate::linalg::Weighting::Absolute;
use crate::linalg::vector::{dot, largest, magnitudes, sums, update};
use crate::prox::{Block, Penalty};
use crate::solver::problem::Problem;

/// The objective counts as at most this many times the kinks and rows that the gap comes from. The rest of it, such as
/// a constant or an unrelated term, says nothing about how well those are solved.
const MOST_UNRELATED: f64 = 30.0;
/// Kinks that are this much gap, or more, are on their way to 0 and give no scale.
const VANISHING: f64 = 0.5;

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

/// What y's slopes leave of the gap.
#[derive(Default)]
struct Shortfall {
    /// `Σ (kink - y e) + Σ |y row|`.
    gap: f64,
    /// `Σ |kink| + Σ |y| |K| d`.
    terms: f64,
    worst_row: f64,
    has_rows: bool,
}

impl Shortfall {
    fn at(problem: &mut dyn Problem, at: &Evaluation) -> Self {
        let n = problem.structure().sizes().0;
        let has_rows = problem.structure().players[1].blocks.iter().any(|block| block.multiplier);
        let row_terms = if has_rows { row_terms(problem, &at.point[..n]) } else { Vec::new() };
        let mut shortfall = Shortfall { has_rows, ..Shortfall::default() };
        for Block { range, set, multiplier, .. } in &problem.structure().players[1].blocks {
            let [y, slope] = [&at.point, &at.slope].map(|all| &all[n..][range.clone()]);
            if !multiplier {
                let gap = -set.lowest(slope, y);
                shortfall.gap += gap;
                shortfall.terms += (gap - dot(slope, y)).abs();
                continue;
            }
            for (i, &terms) in row_terms[range.clone()].iter().enumerate() {
                let end = if slope[i] > 0.0 { set.range(i).lo } else { set.range(i).hi };
                let violation = if end.is_finite() { 0.0 } else { slope[i].abs() };
                shortfall.worst_row = largest(&[shortfall.worst_row, ratio(violation, violation + terms)]);
                shortfall.gap += (slope[i] * (y[i] - if end.is_finite() { end } else { 0.0 })).abs();
                shortfall.terms += y[i].abs() * terms;
            }
        }
        Shortfall { gap: shortfall.gap.abs(), ..shortfall }
    }
}

/// Nothing, where only the general tests can decide.
pub fn assess(problem: &mut dyn Problem, at: &Evaluation, response: Response, tolerance: f64) -> Option<DualityGap> {
    let Shortfall { gap, terms, worst_row, has_rows } = Shortfall::at(problem, at);
    let (x, y) = at.point.split_at(problem.structure().sizes().0);
    let size = at.value.abs();
    let own_size = size.min(MOST_UNRELATED * terms);
    // Rows or kinks whose terms all vanish need a floor, and so does an objective that does.
    let needs_floor = gap <= tolerance * size && (worst_row > tolerance.sqrt() || gap >= VANISHING * terms);
    let gap_noise = ROUNDING * coupling_terms(problem, x, y);
    let noise = gap_noise + ROUNDING * response.own_terms;
    let is_above_noise = noise <= NOTICEABLE * tolerance * size && gap_noise <= NOTICEABLE * tolerance * own_size;
    if needs_floor || !is_above_noise {
        return None;
    }
    let mut residuals = Residuals { primal: worst_row, dual: 0.0, gap: gap / own_size };
    let mut objective_error = gap + noise;
    if residuals.error() <= tolerance {
        // The model as written has the kinks' true values, which exceed the point's by the gap itself.
        if let Some(audit) = problem.audit(&at.point, &[]) {
            objective_error = largest(&[objective_error, (audit.objective - at.value).abs()]);
        }
        if has_rows {
            if problem.structure().has_offsets || rows_have_twins(problem) {
                return None;
            }
            objective_error += STEPS_TO_COME * response.decrement?;
        }
    }
    residuals.gap = largest(&[residuals.gap, objective_error / size]);
    let evidence = if has_rows { Evidence::PartialStep } else { Evidence::Bound };
    Some(DualityGap { residuals, support: Support { objective_error, evidence, is_regular: false } })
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
