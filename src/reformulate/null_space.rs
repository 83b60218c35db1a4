//! An objective that is convex where the equations hold. A large enough multiple of their squared residuals makes it
//! convex everywhere, and changes neither its values nor its slopes there.

use super::Draft;
use crate::analysis::curvature_of;
use crate::graph::{Side, Term};
use crate::linalg::Budget;
use crate::linalg::decompositions::spectrum::Extremes;
use crate::linalg::vector::norm;
use crate::model::{Limit, Model};
use crate::prox::Set;
use crate::tape::{AffineJacobians, Expansion};

/// The multiples that are tried, in units of the objective's own curvature. A larger one would widen what a proof takes
/// for rounding.
const WEIGHTS: [f64; 5] = [1.0, 8.0, 64.0, 512.0, 4096.0];
/// Each try factorises a matrix that may be dense, so there is none with more variables than this.
const MOST_VARIABLES: usize = 3000;
/// Lanczos' steps for that curvature, which is needed only roughly.
const STEPS: usize = 10;

/// Returns whether it has mended the objective for either player.
pub(super) fn augment(draft: &mut Draft) -> bool {
    let (mut ranges, mut has_changed) = (draft.ranges(), false);
    for side in [Side::Min, Side::Max] {
        let model = &mut draft.model;
        let objective = model.objective.clone();
        let mut suits = |model: &Model, term: &Term| curvature_of(model, &mut ranges, side, term)[0].suits(side.sign());
        if model.layout().len > MOST_VARIABLES || suits(model, &objective) {
            continue;
        }
        let Some((squares, unit)) = squared_residuals(model, side).zip(largest_curvature(model)) else { continue };
        for weight in WEIGHTS {
            let augmented =
                model.graph.sum(&[(1.0, objective.clone()), (side.sign() * weight * unit, squares.clone())]);
            if suits(model, &augmented) {
                (model.objective, has_changed) = (augmented, true);
                draft.note(
                    draft.model.objective_span,
                    "given a multiple of the equations' squared residuals, which makes it convex off them too",
                );
                break;
            }
        }
    }
    has_changed
}

/// Over one player's equations and the sums of its simplices, each row scaled to length 1.
fn squared_residuals(model: &mut Model, side: Side) -> Option<Term> {
    let (mut jacobians, mut residuals) = (AffineJacobians::new(model.layout()), Vec::new());
    let graph = &mut model.graph;
    graph.span = model.objective_span;
    for constraint in model.constraints.iter().filter(|constraint| constraint.side == side) {
        let (Limit::Between { lower, upper }, true) = (&constraint.limit, graph.is_affine(&constraint.body)) else {
            continue;
        };
        let rows: Vec<u32> = (0..graph.len(&constraint.body) as u32)
            .filter(|&row| lower.at(row as usize) == upper.at(row as usize))
            .collect();
        let limits: Vec<f64> = rows.iter().map(|&row| upper.at(row as usize)).collect();
        let body = graph.select(&constraint.body, rows);
        residuals.extend(body.node().map(|_| graph.subtract(&body, &limits.into())));
    }
    for variable in model.variables.iter().filter(|variable| variable.side == side) {
        if let Set::Simplex(simplex) = &variable.set {
            let sums = graph.sum_along(&variable.node, simplex.width, 1);
            residuals.push(graph.subtract(&sums, &Term::filled(graph.len(&sums), simplex.total.at(0))));
        }
    }
    (!residuals.is_empty()).then_some(())?;
    let residuals = graph.concat(&residuals);
    let rows = jacobians.of(graph, residuals.node()?, &mut Budget::ample()).ok()?;
    let inverse_length =
        |i: usize| Some(norm(rows.row(i).1).recip()).filter(|inverse| inverse.is_finite()).unwrap_or(0.0);
    let scaled = graph.multiply(&residuals, &(0..rows.rows()).map(inverse_length).collect::<Vec<_>>().into());
    let squares = graph.power(&scaled, 2.0);
    Some(graph.total(&squares))
}

/// At a point of the sets near 1.
fn largest_curvature(model: &Model) -> Option<f64> {
    let layout = model.layout();
    let mut point = vec![1.0; layout.len];
    for (variable, &offset) in model.variables.iter().zip(&layout.offsets) {
        variable.set.project(&mut point[offset..][..variable.len()], &vec![1.0; variable.len()]);
    }
    let mut expansion = Expansion::new(&model.graph, model.objective.node()?, &layout);
    expansion.move_to(&point, &[1.0], &mut vec![0.0; layout.len]);
    let extremes = Extremes::of(layout.len, STEPS, |direction, out| expansion.add_hessian_product(direction, out));
    Some(extremes.magnitude()).filter(|curvature| curvature.is_normal())
}
