//! The functions that take a group of entries to one number.

use super::{Exact, Interval};
use crate::linalg::Dense;
use crate::linalg::elementary::{exp, ln};
use crate::linalg::spectrum::{Spectrum, eigenvalues, inverse, log_det};
use crate::linalg::vector::{axpy, norm, update};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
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

fn symmetric_part(group: &[f64]) -> Dense {
    let order = group.len().isqrt();
    Dense::from_fn(order, order, |i, j| 0.5 * (group[i * order + j] + group[j * order + i]))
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
        }
    }

    pub fn is_smooth(self) -> bool {
        matches!(self, Reduction::LogSumExp | Reduction::GeoMean | Reduction::LogDet)
    }

    /// The others are convex.
    pub fn is_concave(self) -> bool {
        matches!(self, Reduction::GeoMean | Reduction::LogDet)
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
            _ => Bend::Flat,
        }
    }

    pub fn range(self, group: &[Interval]) -> Interval {
        let monotone = |ends: &dyn Fn(Interval) -> Interval| {
            let (lows, highs): (Vec<f64>, Vec<f64>) =
                group.iter().map(|&range| (ends(range).lo, ends(range).hi)).unzip();
            Interval::new(self.value(&lows), self.value(&highs))
        };
        match self {
            Reduction::LogSumExp | Reduction::Max | Reduction::SumLargest(_) => monotone(&|range| range),
            Reduction::GeoMean => {
                monotone(&|range| range.clamped_to(Interval::NON_NEGATIVE)).clamped_to(Interval::NON_NEGATIVE)
            }
            Reduction::Norm2 | Reduction::NormP(_) => monotone(&Interval::abs).clamped_to(Interval::NON_NEGATIVE),
            Reduction::NormNuclear { .. } => Interval::NON_NEGATIVE,
            Reduction::LogDet | Reduction::LambdaMax => Interval::ALL,
        }
    }

    /// Bounds on the slope in an entry of this range.
    pub fn slope(self, entry: Interval) -> Interval {
        match self {
            Reduction::LogSumExp | Reduction::Max | Reduction::SumLargest(_) => Interval::new(0.0, 1.0),
            Reduction::GeoMean => Interval::NON_NEGATIVE,
            Reduction::Norm2 | Reduction::NormP(_) => {
                Interval::new(-f64::from(entry.lo < 0.0), f64::from(entry.hi > 0.0))
            }
            Reduction::LogDet | Reduction::NormNuclear { .. } | Reduction::LambdaMax => Interval::ALL,
        }
    }
}
