//! The functions that take a group of entries to one number.

use super::spectral::{self, symmetric_part};
use super::{Exact, Interval};
use crate::linalg::Dense;
use crate::linalg::decompositions::spectrum::{Spectrum, eigenvalues, inverse, log_det};
use crate::linalg::elementary::{exp, ln};
use crate::linalg::vector::{axpy, norm, update};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, serde::Serialize, serde::Deserialize)]
pub enum Reduction {
    LogSumExp,
    GeoMean,
    /// Of the symmetric part of a square matrix.
    LogDet,
    Norm2,
    /// For `p > 1`.
    NormP(Exact),
    Max,
    /// The count may have a fraction, which weighs the last entry taken.
    SumLargest(Exact),
    NormNuclear {
        rows: usize,
    },
    /// Of the symmetric part of a square matrix.
    LambdaMax,
    LambdaSumLargest(Exact),
    /// Von Neumann's, of the symmetric part of a square matrix.
    MatrixEntropy,
    /// The trace of `X' P⁻¹ X`, for a group that holds the square `P` and then `X`.
    MatrixFraction {
        order: usize,
    },
    /// `t logsumexp(e / t)`, for a group that holds `e` and then `t >= 0`.
    ScaledLogSumExp,
}

#[derive(Clone, Copy)]
struct Traits {
    is_smooth: bool,
    is_concave: bool,
    is_homogeneous: bool,
    takes_matrix: bool,
}

/// The Hessian of one group.
pub enum Bend {
    /// Piecewise linear, or never differentiated twice.
    Flat,
    /// `diag(diagonal) + outer * gradient * gradientᵀ`.
    RankOne {
        diagonal: Vec<f64>,
        outer: f64,
    },
    Full(Dense),
}

/// The least scale of a [`Reduction::ScaledLogSumExp`], under which it is a maximum to the last digit.
const LEAST_SCALE: f64 = 1e-300;

/// The largest entry of such a group, its scale, and its other entries' distances below the largest over that scale.
fn scaled_exponents(group: &[f64]) -> (f64, f64, Vec<f64>) {
    let (entries, scale) = (&group[..group.len() - 1], group[group.len() - 1].max(LEAST_SCALE));
    let top = highest(entries);
    (top, scale, entries.iter().map(|entry| (entry - top) / scale).collect())
}

fn highest(group: &[f64]) -> f64 {
    group.iter().fold(f64::NEG_INFINITY, |most, &value| if value > most || value.is_nan() { value } else { most })
}

/// `exp(t - shift)` with a shift for each group. Groups are often too short to fill a vector, so all go together.
fn exponentials(input: &[f64], shifts: &[f64]) -> Vec<f64> {
    let mut out = vec![0.0; input.len()];
    out.chunks_mut(input.len() / shifts.len()).zip(shifts).for_each(|(group, &shift)| group.fill(shift));
    update(
        &mut out,
        input,
        #[inline(always)]
        |shift, t| exp(t - shift),
    );
    out
}

/// Each entry's position, with its weight in the sum of the `count` largest.
fn ranked(group: &[f64], count: f64) -> impl Iterator<Item = (usize, f64)> {
    let mut order: Vec<usize> = (0..group.len()).collect();
    order.sort_by(|&i, &j| group[j].total_cmp(&group[i]));
    order
        .into_iter()
        .enumerate()
        .map(move |(rank, i)| (i, (count - rank as f64).min(1.0)))
        .take_while(|(_, w)| *w > 0.0)
}

/// The entries that can be the largest of a group with these ranges.
pub fn contenders(ranges: &[Interval]) -> impl Iterator<Item = usize> + '_ {
    let leader = (0..ranges.len())
        .max_by(|&i, &j| ranges[i].lo.total_cmp(&ranges[j].lo).then(ranges[i].hi.total_cmp(&ranges[j].hi)));
    (0..ranges.len()).filter(move |&i| leader.is_some_and(|leader| i == leader || ranges[i].hi > ranges[leader].lo))
}

impl Reduction {
    pub fn name(self) -> &'static str {
        match self {
            Reduction::LogSumExp => "logsumexp",
            Reduction::GeoMean => "geo_mean",
            Reduction::LogDet => "log_det",
            Reduction::Norm2 | Reduction::NormP(_) => "norm",
            Reduction::Max => "max",
            Reduction::SumLargest(_) => "sum_largest",
            Reduction::NormNuclear { .. } => "norm_nuc",
            Reduction::LambdaMax => "lambda_max",
            Reduction::LambdaSumLargest(_) => "lambda_sum_largest",
            Reduction::MatrixEntropy => "von_neumann_entr",
            Reduction::MatrixFraction { .. } => "matrix_frac",
            Reduction::ScaledLogSumExp => "perspective of logsumexp",
        }
    }

    /// What the other stages need to know of it beside its numbers.
    fn traits(self) -> Traits {
        let kink = Traits { is_smooth: false, is_concave: false, is_homogeneous: true, takes_matrix: false };
        let smooth = Traits { is_smooth: true, is_homogeneous: false, ..kink };
        match self {
            Reduction::LogSumExp => smooth,
            Reduction::GeoMean => Traits { is_concave: true, is_homogeneous: true, ..smooth },
            Reduction::LogDet | Reduction::MatrixEntropy => Traits { is_concave: true, takes_matrix: true, ..smooth },
            Reduction::Norm2
            | Reduction::NormP(_)
            | Reduction::Max
            | Reduction::SumLargest(_)
            | Reduction::ScaledLogSumExp => kink,
            Reduction::NormNuclear { .. }
            | Reduction::LambdaMax
            | Reduction::LambdaSumLargest(_)
            | Reduction::MatrixFraction { .. } => Traits { takes_matrix: true, ..kink },
        }
    }

    /// The others are replaced by their epigraphs.
    pub fn is_smooth(self) -> bool {
        self.traits().is_smooth
    }

    /// The others are convex.
    pub fn is_concave(self) -> bool {
        self.traits().is_concave
    }

    /// Whether a positive factor on all the entries multiplies the result.
    pub fn is_homogeneous(self) -> bool {
        self.traits().is_homogeneous
    }

    /// Whether it decomposes a matrix.
    pub fn takes_matrix(self) -> bool {
        self.traits().takes_matrix
    }

    /// Writes the value of each of the equal groups that `input` is made of.
    pub fn values(self, input: &[f64], out: &mut [f64]) {
        let width = input.len() / out.len();
        if self != Reduction::LogSumExp {
            return out.iter_mut().zip(input.chunks(width)).for_each(|(out, group)| *out = self.value(group));
        }
        out.iter_mut().zip(input.chunks(width)).for_each(|(top, group)| *top = highest(group));
        let mut sums: Vec<f64> = exponentials(input, out).chunks(width).map(|terms| terms.iter().sum()).collect();
        update(
            &mut sums,
            out,
            #[inline(always)]
            |sum, top| top + ln(sum),
        );
        out.copy_from_slice(&sums);
    }

    /// [`pull_back`](Self::pull_back) for each of the groups, which have these `values`.
    pub fn pull_back_all(self, input: &[f64], values: &[f64], weights: &[f64], out: &mut [f64]) {
        let width = input.len() / values.len();
        if self != Reduction::LogSumExp {
            let groups = input.chunks(width).zip(out.chunks_mut(width)).enumerate();
            return groups.for_each(|(g, (group, out))| self.pull_back(group, values[g], weights[g], out));
        }
        let shares = exponentials(input, values);
        for ((out, shares), &weight) in out.chunks_mut(width).zip(shares.chunks(width)).zip(weights) {
            if weight != 0.0 {
                out.iter_mut().zip(shares).for_each(|(sum, share)| *sum += weight * share);
            }
        }
    }

    pub fn value(self, group: &[f64]) -> f64 {
        match self {
            Reduction::LogSumExp => {
                let top = highest(group);
                top + ln(group.iter().map(|&t| exp(t - top)).sum())
            }
            Reduction::GeoMean => exp(group.iter().map(|&t| ln(t)).sum::<f64>() / group.len() as f64),
            Reduction::LogDet => log_det(&symmetric_part(group)),
            Reduction::Norm2 => norm(group),
            Reduction::NormP(Exact(p)) => {
                let top = crate::linalg::vector::largest(group).max(f64::MIN_POSITIVE);
                top * group.iter().map(|t| (t.abs() / top).powf(p)).sum::<f64>().powf(1.0 / p)
            }
            Reduction::Max => highest(group),
            Reduction::SumLargest(Exact(count)) => ranked(group, count).map(|(i, weight)| weight * group[i]).sum(),
            Reduction::NormNuclear { rows } => {
                Spectrum::singular(&Dense::new(rows, group.len() / rows, group.to_vec())).values.iter().sum()
            }
            Reduction::LambdaMax => highest(&eigenvalues(&symmetric_part(group))),
            Reduction::LambdaSumLargest(count) => {
                Reduction::SumLargest(count).value(&eigenvalues(&symmetric_part(group)))
            }
            Reduction::MatrixEntropy => spectral::entropy(group),
            Reduction::MatrixFraction { order } => spectral::matrix_fraction(group, order).0,
            Reduction::ScaledLogSumExp => {
                let (top, scale, exponents) = scaled_exponents(group);
                top + scale * Reduction::LogSumExp.value(&exponents)
            }
        }
    }

    /// Adds `weight` times the gradient, or at a kink one subgradient, to `out`.
    pub fn pull_back(self, group: &[f64], value: f64, weight: f64, out: &mut [f64]) {
        match self {
            _ if weight == 0.0 && self != Reduction::GeoMean => (),
            _ if value.is_nan() => out.fill(f64::NAN),
            Reduction::LogSumExp => update(out, group, |sum, t| sum + weight * exp(t - value)),
            Reduction::GeoMean => update(out, group, |sum, t| sum + weight * value / (group.len() as f64 * t)),
            Reduction::LogDet => axpy(out, weight, &inverse(&symmetric_part(group)).values),
            Reduction::Norm2 | Reduction::NormP(_) if value == 0.0 => (),
            Reduction::Norm2 => axpy(out, weight / value, group),
            Reduction::NormP(Exact(p)) => {
                update(out, group, |sum, t| sum + weight * (t.abs() / value).powf(p - 1.0).copysign(t));
            }
            Reduction::Max => group.iter().position(|&t| t == value).into_iter().for_each(|i| out[i] += weight),
            Reduction::SumLargest(Exact(count)) => ranked(group, count).for_each(|(i, share)| out[i] += weight * share),
            Reduction::NormNuclear { rows } => {
                let parts = Spectrum::singular(&Dense::new(rows, group.len() / rows, group.to_vec()));
                axpy(out, weight, &parts.map(|value| f64::from(value > 0.0)).values);
            }
            Reduction::LambdaMax => {
                let order = group.len().isqrt();
                let top = Spectrum::eigen(&symmetric_part(group)).vector(order - 1);
                out.chunks_mut(order).zip(&top).for_each(|(row, &entry)| axpy(row, weight * entry, &top));
            }
            Reduction::LambdaSumLargest(Exact(count)) => {
                let mut parts = Spectrum::eigen(&symmetric_part(group));
                parts.values.iter_mut().rev().enumerate().for_each(|(rank, value)| *value = count - rank as f64);
                axpy(out, weight, &parts.map(|share| share.clamp(0.0, 1.0)).values);
            }
            Reduction::MatrixEntropy => axpy(out, weight, &spectral::entropy_gradient(group).values),
            Reduction::MatrixFraction { order } => {
                let (solved, (in_matrix, in_sides)) =
                    (spectral::matrix_fraction(group, order).1, out.split_at_mut(order * order));
                axpy(in_matrix, -weight, &Dense::product(solved.view(), solved.view().transpose()).values);
                axpy(in_sides, 2.0 * weight, &solved.values);
            }
            Reduction::ScaledLogSumExp => {
                let (_, _, exponents) = scaled_exponents(group);
                let total = Reduction::LogSumExp.value(&exponents);
                for (i, share) in
                    exponents.iter().map(|exponent| exp(exponent - total)).enumerate().filter(|(_, share)| *share > 0.0)
                {
                    out[i] += weight * share;
                    out[exponents.len()] -= weight * share * ln(share);
                }
            }
        }
    }

    pub fn bend(self, group: &[f64], value: f64, gradient: &[f64]) -> Bend {
        let rank_one = |outer: f64, entry: &dyn Fn(f64) -> f64| Bend::RankOne {
            diagonal: group.iter().map(|&t| entry(t)).collect(),
            outer,
        };
        match self {
            Reduction::LogSumExp => Bend::RankOne { diagonal: gradient.to_vec(), outer: -1.0 },
            Reduction::GeoMean => rank_one(1.0 / value, &|t| -value / (group.len() as f64 * t * t)),
            Reduction::Norm2 if value > 0.0 => rank_one(-1.0 / value, &|_| 1.0 / value),
            Reduction::NormP(Exact(p)) if value > 0.0 => {
                rank_one((1.0 - p) / value, &|t| (p - 1.0) / value * (t.abs() / value).max(1e-12).powf(p - 2.0))
            }
            Reduction::LogDet => {
                let inverse = inverse(&symmetric_part(group));
                let order = inverse.rows;
                Bend::Full(Dense::from_fn(group.len(), group.len(), |row, column| {
                    let (i, j, k, l) =
                        (inverse.row(row / order), inverse.row(row % order), column / order, column % order);
                    -0.5 * (i[k] * j[l] + i[l] * j[k])
                }))
            }
            Reduction::MatrixEntropy => Bend::Full(spectral::entropy_hessian(group)),
            Reduction::Norm2
            | Reduction::NormP(_)
            | Reduction::Max
            | Reduction::SumLargest(_)
            | Reduction::ScaledLogSumExp
            | Reduction::NormNuclear { .. }
            | Reduction::LambdaMax
            | Reduction::LambdaSumLargest(_)
            | Reduction::MatrixFraction { .. } => Bend::Flat,
        }
    }

    pub fn range(self, group: &[Interval]) -> Interval {
        let monotone = |ends: &dyn Fn(Interval) -> Interval| {
            let (lows, highs): (Vec<f64>, Vec<f64>) =
                group.iter().map(|&range| (ends(range).lo, ends(range).hi)).unzip();
            Interval::new(self.value(&lows), self.value(&highs))
        };
        let at_least_each = |ranges: &mut dyn Iterator<Item = &Interval>| {
            Interval::new(ranges.map(|range| range.lo).fold(f64::NEG_INFINITY, f64::max), f64::INFINITY)
        };
        match self {
            Reduction::LogSumExp | Reduction::Max | Reduction::SumLargest(_) => monotone(&|range| range),
            Reduction::GeoMean => {
                monotone(&|range| range.clamped_to(Interval::NON_NEGATIVE)).clamped_to(Interval::NON_NEGATIVE)
            }
            Reduction::Norm2 | Reduction::NormP(_) => monotone(&Interval::abs).clamped_to(Interval::NON_NEGATIVE),
            Reduction::NormNuclear { .. } | Reduction::MatrixFraction { .. } => Interval::NON_NEGATIVE,
            // No entry of the diagonal is above the largest eigenvalue.
            Reduction::LambdaMax => at_least_each(&mut group.iter().step_by(group.len().isqrt() + 1)),
            Reduction::ScaledLogSumExp => at_least_each(&mut group[..group.len() - 1].iter()),
            Reduction::LogDet | Reduction::LambdaSumLargest(_) | Reduction::MatrixEntropy => Interval::ALL,
        }
    }

    /// Bounds on the slope in an entry of this range.
    pub fn slope(self, entry: Interval) -> Interval {
        match self {
            Reduction::LogSumExp | Reduction::Max | Reduction::SumLargest(_) => Interval::new(0.0, 1.0),
            Reduction::GeoMean | Reduction::ScaledLogSumExp => Interval::NON_NEGATIVE,
            Reduction::Norm2 | Reduction::NormP(_) => {
                Interval::new(-f64::from(entry.lo < 0.0), f64::from(entry.hi > 0.0))
            }
            Reduction::LogDet
            | Reduction::MatrixEntropy
            | Reduction::NormNuclear { .. }
            | Reduction::LambdaMax
            | Reduction::LambdaSumLargest(_)
            | Reduction::MatrixFraction { .. } => Interval::ALL,
        }
    }
}
