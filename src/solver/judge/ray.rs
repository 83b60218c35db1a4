//! Rays along which the objective falls without limit although it is not linear, as `-log(x)` does. The proof is the
//! [growth](Growth) of each term along the ray, so a term that turns only very far out is not overlooked.

use super::leaning::{gain_by_leaning, has_sound_minors};
use super::proof::{Evidence, Proof, Ray};
use super::trim::trimmed;
use crate::atoms::Growth;
use crate::linalg::vector::{largest, mapped, scale};
use crate::prox::{Block, Penalty};
use crate::solver::problem::Problem;

/// A linear fall must be this steep beside the terms of its rate, so that no cut-off digits of the data explain it.
const LEAST_RATE: f64 = 1e-8;

/// The direction from a `feasible` point towards a `far` one, if the objective falls without limit along it while no y
/// can make up for that. The problem must be convex.
pub fn unbounded_ray(problem: &mut dyn Problem, feasible: &[f64], far: &[f64], units: &[f64]) -> Option<Ray> {
    let structure = problem.structure().clone();
    let (f, (n, m)) = (&structure.players[0], structure.sizes());
    let (mut ray, metric): (Vec<f64>, Vec<f64>) = (0..n).map(|i| (far[i] - feasible[i], units[i] * units[i])).unzip();
    for Block { set, range, .. } in &f.blocks {
        set.rays(range.len(), |_| f64::INFINITY).project(&mut ray[range.clone()], &metric[range.clone()]);
    }
    let length = (0..n).map(|i| ray[i].abs() / units[i]).fold(0.0, f64::max);
    if !structure.linear_in_dual || !length.is_normal() {
        return None;
    }
    scale(&mut ray, length.recip());
    let mut versions = trimmed(f, &ray, units);
    if structure.has_curved_cone() {
        // The entries that the last version lacks may be there only because the ray leans.
        versions.drain(..versions.len() - 1);
    }
    let direction = versions.into_iter().find(|ray| falls_without_limit(problem, feasible, ray, units))?;
    Some(Ray { proof: Proof(Evidence::Growth), direction, slope: vec![0.0; m] })
}

fn falls_without_limit(problem: &mut dyn Problem, feasible: &[f64], ray: &[f64], units: &[f64]) -> bool {
    let Some((mut objective, rows)) = problem.growth(feasible, ray) else { return false };
    let [f, conjugate] = problem.structure().players.clone();
    for Block { penalty, range, .. } in &f.blocks {
        objective = objective.plus(of_penalty(penalty, &feasible[range.clone()], &ray[range.clone()]));
    }
    // A convex row never rises faster than it does in the limit, so y gains at most the best that those rates offer.
    let easing: Vec<f64> = rows.iter().map(|row| -row.final_rate()).collect();
    let zeros = vec![0.0; easing.len()];
    if !largest(&easing).is_finite() || !has_sound_minors(&conjugate, &easing, &zeros) {
        return false;
    }
    for Block { set, range, .. } in &conjugate.blocks {
        let gain = -set.lowest(&easing[range.clone()], &zeros[range.clone()]);
        if !gain.is_finite() {
            return false;
        }
        objective = objective.plus(Growth::affine(0.0, gain));
    }
    problem.expand_at(feasible, false, &mut vec![0.0; feasible.len()]);
    let slopes = mapped(&problem.gradient_terms(), |terms| if terms.is_finite() { terms } else { 0.0 });
    objective.falls_without_limit(LEAST_RATE, gain_by_leaning(problem.structure(), ray, &slopes, units))
}

fn of_penalty(penalty: &Penalty, point: &[f64], ray: &[f64]) -> Growth {
    let of_entry = |i: usize| match penalty {
        Penalty::Kink { below, above } => Growth::affine(0.0, ray[i] * if ray[i] > 0.0 { above } else { below }.at(i)),
        Penalty::Smooth { atom, weights } => Growth::affine(point[i], ray[i]).map(atom).times(weights.at(i)),
        // Any semidefinite direction raises a determinant as a power of the distance.
        Penalty::LogDet { weight, .. } if ray[i] != 0.0 => Growth::LOGARITHM.times(-weight),
        Penalty::LogDet { .. } | Penalty::None => Growth::ZERO,
    };
    (0..ray.len()).map(of_entry).fold(Growth::ZERO, Growth::plus)
}
