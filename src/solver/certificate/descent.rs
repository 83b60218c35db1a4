//! Rays along which the objective falls without limit although it is not linear, as `-log(x)` does. The function is
//! evaluated very far along the ray, so that even faint curvature shows.

use super::cones::{gain_by_leaning, has_sound_minors};
use super::trim::trimmed;
use crate::linalg::ROUNDING;
use crate::linalg::random::Random;
use crate::linalg::vector::{all_finite, axpy, largest};
use crate::prox::{Penalty, Player};
use crate::solver::problem::{Iterate, Problem};
use crate::solver::session::Session;

/// Multiples of the start's size, with equal ratios. The squares of the last still fit in `f64`.
const DISTANCES: [f64; 3] = [1e20, 1e50, 1e80];
/// A fall that grows by at least this from one distance to the next is linear in the distance.
const LINEAR_GROWTH: f64 = 1e29;
/// A linear fall must be this steep beside the terms of the slope, so that no cut-off digits of the data explain it.
const LEAST_SLOPE: f64 = 1e-8;
/// A logarithm falls by equal amounts between the distances, and anything bounded by less and less. The amounts are
/// compared to this accuracy.
const EQUAL: f64 = 1e-9;

/// The direction from a feasible point towards a far one, if the objective falls without limit along it while no y
/// can make up for that.
pub fn towards(session: &mut Session, feasible: &[f64], far: &[f64], units: &[f64]) -> Option<Vec<f64>> {
    let structure = session.problem.structure().clone();
    if !(structure.linear_in_dual && (session.settings.convex || structure.bilinear)) {
        return None;
    }
    let (f, n) = (&structure.players[0], structure.sizes().0);
    let (mut ray, metric): (Vec<f64>, Vec<f64>) = (0..n).map(|i| (far[i] - feasible[i], units[i] * units[i])).unzip();
    for block in &f.blocks {
        let directions = block.set.rays(block.range.len(), |_| f64::INFINITY);
        directions.project(&mut ray[block.range.clone()], &metric[block.range.clone()]);
    }
    let in_units = |point: &[f64]| (0..n).map(|i| point[i].abs() / units[i]).fold(0.0, f64::max);
    let factor = Some(in_units(feasible).max(1.0) / in_units(&ray)).filter(|factor| factor.is_normal())?;
    crate::linalg::vector::scale(&mut ray, factor);
    let mut versions = trimmed(f, &ray, units);
    if structure.has_curved_cone() {
        // The entries that the last version lacks may be there only because the ray leans.
        versions.drain(..versions.len() - 1);
    }
    versions.into_iter().find(|ray| falls_without_limit(session.problem, feasible, ray, units))
}

fn falls_without_limit(problem: &mut dyn Problem, feasible: &[f64], ray: &[f64], units: &[f64]) -> bool {
    let ([f, conjugate], (n, m)) = (problem.structure().players.clone(), problem.structure().sizes());
    let (tangent, base) = (image_of_ray(problem, ray), Iterate::at(problem, feasible));
    let (f, has_growing_determinant) = without_determinants(f, ray);
    let mut state = |distance: f64| {
        let (mut image, mut g) = (base.image.clone(), vec![0.0; m]);
        axpy(&mut image, distance, &tangent);
        problem.coupling(&image, &base.y, &mut g);
        ([problem.values(&image, &base.y)[0], f.penalty(&image[..n])], g)
    };
    let (values, g) = state(0.0);
    // A constant in a term that the ray leaves alone rounds nothing.
    let mut changed_terms = 0.0f64;
    let falls = DISTANCES.map(|distance| {
        let (values_there, mut eased) = state(distance);
        let fall: f64 = (0..2).map(|k| values[k] - values_there[k]).sum();
        changed_terms =
            (0..2).filter(|&k| values[k] != values_there[k]).map(|k| values[k].abs()).fold(changed_terms, f64::max);
        eased.iter_mut().zip(&g).for_each(|(there, here)| *there = here - *there);
        let of_block =
            |block: &crate::prox::Block| block.set.lowest(&eased[block.range.clone()], &vec![0.0; block.range.len()]);
        if all_finite(&eased) && has_sound_minors(&conjugate, &eased, &vec![0.0; m]) {
            fall + conjugate.blocks.iter().map(of_block).sum::<f64>()
        } else {
            f64::NAN
        }
    });
    problem.expand_at(feasible, false, &mut vec![0.0; feasible.len()]);
    let mut terms = problem.magnitude_product(&feasible.iter().map(|value| value.abs()).collect::<Vec<f64>>());
    axpy(&mut terms, 1.0, &problem.gradient_terms());
    let least_slope = LEAST_SLOPE * terms.iter().zip(ray).map(|(terms, entry)| terms * entry.abs()).sum::<f64>()
        + gain_by_leaning(problem.structure(), ray, &terms, units);
    let never_rises = falls.iter().all(|&fall| fall >= 0.0);
    never_rises && (has_growing_determinant || has_no_limit(falls, changed_terms, least_slope))
}

/// Whether a fall from `value` that has these sizes at the [`DISTANCES`] goes on for ever.
fn has_no_limit(falls: [f64; 3], value: f64, least_slope: f64) -> bool {
    if falls[2] >= LINEAR_GROWTH * falls[1] {
        return (0..3).all(|k| falls[k] > least_slope * DISTANCES[k]);
    }
    let (earlier, later) = (falls[1] - falls[0], falls[2] - falls[1]);
    later >= (1.0 - EQUAL) * earlier && EQUAL * earlier > ROUNDING * (value.abs() + falls[1])
}

/// The player without its `-log_det` terms, and whether one of them falls along the ray. Any semidefinite direction
/// raises a determinant without limit, though far along it rounding would hide the matrix's other eigenvalues.
fn without_determinants(mut f: Player, ray: &[f64]) -> (Player, bool) {
    let mut grows = false;
    for block in f.blocks.iter_mut().filter(|block| matches!(block.penalty, Penalty::LogDet { .. })) {
        grows |= largest(&ray[block.range.clone()]) > 0.0;
        block.penalty = Penalty::None;
    }
    (f, grows)
}

/// How an image changes along a ray. A change that is rounding beside its own terms is none.
fn image_of_ray(problem: &mut dyn Problem, ray: &[f64]) -> Vec<f64> {
    /// So far that the image's constant terms vanish beside it, and a power of two, so that it rounds nothing.
    const FAR: f64 = (1u128 << 120) as f64;
    let (len, mut random) = (problem.structure().image_len, Random::new(9));
    let mut image = |factor: &mut dyn FnMut() -> f64| {
        let mut image = vec![0.0; len];
        image.iter_mut().zip(ray).for_each(|(out, entry)| *out = FAR * entry * factor());
        problem.lift(&mut image);
        image
    };
    let (origin, along) = (image(&mut || 0.0), image(&mut || 1.0));
    // With random signs the terms do not cancel, which shows their size.
    let shaken = [(); 6].map(|()| image(&mut || random.sign()));
    let terms = |i: usize| shaken.iter().map(|image| (image[i] - origin[i]).abs()).fold(0.0, f64::max);
    let change = |i: usize| Some(along[i] - origin[i]).filter(|change| change.abs() > ROUNDING * terms(i));
    (0..len).map(|i| change(i).unwrap_or(0.0) / FAR).collect()
}
