//! Convex terms on a bare variable, and their proximal maps.

use super::sets::{Psd, clip};
use super::{Profile, Set, entropy};
use crate::atoms::{Atom, ENTR, Interval};
use crate::linalg::decompositions::spectrum;
use crate::linalg::elementary::{exp, ln};
use crate::linalg::packed;
use crate::linalg::vector::{all_finite, dot, sum3, update, update2};

/// An entry stays this far from the edge of its domain, where its slope would be infinite.
const NEAREST_EDGE: f64 = 1e-300;

#[derive(Clone, Debug)]
pub enum Penalty {
    None,
    /// On a box: linear on either side of 0, with these slopes.
    Kink {
        below: Profile,
        above: Profile,
    },
    /// On a box inside the function's domain, which is bounded below: a weighted sum of its values.
    Smooth {
        atom: Atom,
        weights: Profile,
    },
    /// On a packed positive semidefinite matrix: `-weight * log_det`.
    LogDet {
        order: usize,
        weight: f64,
    },
}

impl Penalty {
    pub fn is_smooth(&self) -> bool {
        matches!(self, Penalty::Smooth { .. } | Penalty::LogDet { .. })
    }

    /// The term on the `kept` entries, which must be all of them for a matrix.
    pub fn restricted(&self, kept: &[usize]) -> Penalty {
        match self {
            Penalty::Kink { below, above } => {
                Penalty::Kink { below: below.restricted(kept), above: above.restricted(kept) }
            }
            Penalty::Smooth { atom, weights } => Penalty::Smooth { atom: *atom, weights: weights.restricted(kept) },
            Penalty::None | Penalty::LogDet { .. } => self.clone(),
        }
    }

    /// The negated weights of a term `Σ weight entr(t)`.
    pub fn entropy_weights(&self) -> Option<Profile> {
        let Penalty::Smooth { atom, weights } = self else { return None };
        atom.is(&ENTR).then(|| match weights {
            Profile::Uniform(weight) => Profile::Uniform(-weight),
            Profile::Each(weights) => weights.iter().map(|weight| -weight).collect(),
        })
    }

    /// The slope in each entry, for a term that is a sum over entries. It is NaN at a kink.
    pub fn slopes(&self, point: &[f64]) -> Option<Vec<f64>> {
        match self {
            Penalty::Kink { below, above } => {
                let slope = |(i, &t): (usize, &f64)| {
                    if t == 0.0 { f64::NAN } else { if t > 0.0 { above } else { below }.at(i) }
                };
                Some(point.iter().enumerate().map(slope).collect())
            }
            Penalty::Smooth { atom, weights } => {
                let mut slopes = atom.slopes(point);
                weights.update(&mut slopes, point, |slope, _, weight| weight * slope);
                Some(slopes)
            }
            Penalty::None | Penalty::LogDet { .. } => None,
        }
    }

    pub fn value(&self, point: &[f64]) -> f64 {
        let entries = point.iter().copied().enumerate();
        match self {
            Penalty::None => 0.0,
            Penalty::Kink { below, above } => {
                entries.map(|(i, t)| t * if t > 0.0 { above.at(i) } else { below.at(i) }).sum()
            }
            Penalty::Smooth { atom, weights } => {
                let mut values = vec![0.0; point.len()];
                atom.values(point, &mut values);
                match weights {
                    Profile::Uniform(weight) => weight * sum3(&values, &values, &values, |value, _, _| value),
                    Profile::Each(weights) => dot(weights, &values),
                }
            }
            Penalty::LogDet { order, weight } => -weight * spectrum::log_det(&packed::unpack(*order, point)),
        }
    }

    /// Adds the size of the terms of each entry of its slope to `out`, where that is finite.
    pub fn add_slope_terms(&self, point: &[f64], out: &mut [f64]) {
        let mut add = |i: usize, size: f64| out[i] += if size.is_finite() { size } else { 0.0 };
        match self {
            Penalty::None => (),
            Penalty::Kink { below, above } => {
                (0..point.len()).for_each(|i| add(i, below.at(i).abs().max(above.at(i).abs())))
            }
            Penalty::Smooth { atom, weights } => {
                let mut sizes = atom.slopes(point);
                update2(&mut sizes, &atom.bends(point), point, |slope, bend, t| slope.abs() + (bend * t).abs());
                weights.update(
                    out,
                    &sizes,
                    |sum, size, weight| if size.is_finite() { sum + weight.abs() * size } else { sum },
                );
            }
            Penalty::LogDet { order, weight } => {
                let root = |i: usize| point[packed::index(i, i)].sqrt();
                packed::places(*order).enumerate().for_each(|(k, (i, j))| add(k, weight / (root(i) * root(j))));
            }
        }
    }

    /// The proximal map of this term on a set.
    pub(super) fn prox(&self, set: &Set, point: &mut [f64], step: f64, metric: &[f64]) {
        let entries = point.iter_mut().zip(metric).enumerate();
        match self {
            Penalty::None => (),
            Penalty::Kink { below: Profile::Uniform(below), above: Profile::Uniform(above) } => {
                update(point, metric, |t, own| t - clip(t, step * own * below, step * own * above));
            }
            Penalty::Smooth { atom, weights } if atom.is(&ENTR) => {
                let mut strengths = vec![0.0; point.len()];
                weights
                    .update(&mut strengths, metric, |_, own, weight| (-step * own * weight).max(entropy::LEAST_WEIGHT));
                entropy::prox(point, &strengths);
            }
            Penalty::Kink { below, above } => {
                entries.for_each(|(i, (t, own))| *t -= clip(*t, step * own * below.at(i), step * own * above.at(i)));
            }
            Penalty::Smooth { atom, weights } => {
                let edge = atom.domain().for_range(Interval::ALL).lo;
                entries.for_each(|(i, (t, own))| *t = smooth_prox(atom, edge, step * own * weights.at(i), *t));
            }
            Penalty::LogDet { order, weight } => {
                return Psd::in_units(point, metric, |entries| {
                    let parts = spectrum::Spectrum::eigen(&packed::unpack(*order, entries));
                    entries.copy_from_slice(&packed::pack(&parts.map(|value| logarithm_prox(step * weight, value))));
                });
            }
        }
        set.project(point, metric);
    }
}

/// The positive root of `t - weight / t = from`.
pub(super) fn logarithm_prox(weight: f64, from: f64) -> f64 {
    let root = 0.5 * (from.abs() + (from * from + 4.0 * weight).sqrt());
    if from >= 0.0 { root } else { weight / root }
}

/// Solves `t + weight f'(t) = from` for `t` above `edge`. The root can be within 1e-300 of the edge, so steps down
/// and bisections work on the logarithm of the distance.
fn smooth_prox(atom: &Atom, edge: f64, weight: f64, from: f64) -> f64 {
    if !from.is_finite() {
        return f64::NAN;
    }
    let (mut low, mut high) = ((edge.abs() * f64::EPSILON).max(NEAREST_EDGE), 1e300f64);
    if weight == 0.0 {
        // Only the domain is left of the term, but 0 times its value and its derivatives must still be 0.
        while low < 1e-3 && !all_finite(&atom.jet(edge + low)) {
            low = low.sqrt();
        }
        return from.max(edge + low);
    }
    let mut distance = if from > edge { from - edge } else { weight.abs() / (1.0 + edge - from) }.max(2.0 * low);
    let mut last_move = f64::INFINITY;
    for _ in 0..100 {
        let [_, slope, bend] = atom.jet(edge + distance);
        let excess = edge + distance - from + weight * slope;
        *(if excess > 0.0 { &mut high } else { &mut low }) = distance;
        let rate = distance + weight * (bend * distance);
        let relative = -excess / rate;
        let newton = distance * if relative > 0.0 { 1.0 + relative } else { exp(relative) };
        if relative.abs() < 1e-8 && rate.is_finite() {
            return edge + newton;
        }
        let (size, bracketed) = (ln(newton / distance).abs(), low < newton && newton < high);
        let trusted = bracketed && (size < 0.7 * last_move || size < 0.1);
        distance = if trusted { newton } else { low.sqrt() * high.sqrt() };
        last_move = if trusted { size } else { f64::INFINITY };
        if high <= low * (1.0 + 1e-14) {
            break;
        }
    }
    edge + distance
}
