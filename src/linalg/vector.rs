//! Kernels on slices.

use super::simd::{dispatch, vectorised};
use pulp::{Simd, WithSimd};
use std::ops::Range;

/// Below this length, choosing an instruction set costs more than it saves.
const SHORT: usize = 8;
/// From this length, a second thread saves more than it costs.
const LONG: usize = 65_536;
/// Loops work on copies of this many entries. A store to the slice itself might change a number that a closure has
/// borrowed, for all that the compiler knows, and then it vectorises nothing.
const BATCH: usize = 32;

pub(super) struct Dot<'a>(pub &'a [f64], pub &'a [f64]);

impl WithSimd for Dot<'_> {
    type Output = f64;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> f64 {
        let (a, a_tail) = S::as_simd_f64s(self.0);
        let (b, b_tail) = S::as_simd_f64s(self.1);
        let (a_fours, a_rest) = a.as_chunks::<4>();
        let (b_fours, b_rest) = b.as_chunks::<4>();
        let mut sums = [simd.splat_f64s(0.0); 4];
        for (a, b) in a_fours.iter().zip(b_fours) {
            for lane in 0..4 {
                sums[lane] = simd.mul_add_e_f64s(a[lane], b[lane], sums[lane]);
            }
        }
        for (a, b) in a_rest.iter().zip(b_rest) {
            sums[0] = simd.mul_add_e_f64s(*a, *b, sums[0]);
        }
        let total = simd.add_f64s(simd.add_f64s(sums[0], sums[1]), simd.add_f64s(sums[2], sums[3]));
        a_tail.iter().zip(b_tail).fold(simd.reduce_sum_f64s(total), |sum, (a, b)| sum + a * b)
    }
}

#[inline]
pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    debug_assert_eq!(a.len(), b.len());
    if a.len() < SHORT { a.iter().zip(b).fold(0.0, |sum, (a, b)| sum + a * b) } else { dispatch(Dot(a, b)) }
}

pub fn norm(a: &[f64]) -> f64 {
    dot(a, a).sqrt()
}

/// The largest magnitude, or NaN if there is one.
pub fn largest(a: &[f64]) -> f64 {
    // Magnitudes order as their bits do, with NaN above infinity.
    let part = |range: Range<usize>| {
        f64::from_bits(vectorised(
            #[inline(always)]
            || a[range].iter().fold(0, |most, value| most.max(value.abs().to_bits())),
        ))
    };
    over_parts(0..a.len(), &part, |a, b| f64::from_bits(a.to_bits().max(b.to_bits())))
}

pub fn all_finite(a: &[f64]) -> bool {
    largest(a).is_finite()
}

/// The sum of `term(i)` for `i` below `len`, in an order that is the same on every processor.
#[inline(always)]
pub fn sum_by(len: usize, term: impl Fn(usize) -> f64) -> f64 {
    let mut lanes = [0.0; 8];
    for block in 0..len / 8 {
        for (lane, sum) in lanes.iter_mut().enumerate() {
            *sum += term(8 * block + lane);
        }
    }
    (len / 8 * 8..len).fold(lanes.iter().sum(), |sum, i| sum + term(i))
}

/// Calls `work(offset, part)` on parts of `out` that are whole multiples of `unit` long, in parallel if it is long.
#[inline]
pub fn in_parts(out: &mut [f64], unit: usize, work: &(impl Fn(usize, &mut [f64]) + Sync)) {
    fn split(offset: usize, out: &mut [f64], unit: usize, work: &(dyn Fn(usize, &mut [f64]) + Sync)) {
        if out.len() < LONG.max(2 * unit) {
            return work(offset, out);
        }
        let half = out.len() / 2 / unit * unit;
        let (first, second) = out.split_at_mut(half);
        rayon::join(|| split(offset, first, unit, work), || split(offset + half, second, unit, work));
    }
    if out.len() < LONG { work(0, out) } else { split(0, out, unit, work) }
}

/// Combines the results for the parts of a range. The parts do not depend on the number of threads.
pub fn over_parts<T: Send>(
    range: Range<usize>,
    part: &(dyn Fn(Range<usize>) -> T + Sync),
    combine: fn(T, T) -> T,
) -> T {
    if range.len() < LONG {
        return part(range);
    }
    let middle = range.start + range.len() / 2;
    let (first, second) =
        rayon::join(|| over_parts(range.start..middle, part, combine), || over_parts(middle..range.end, part, combine));
    combine(first, second)
}

/// `out[i] = f(out[i], a[i], b[i], c[i])`.
#[inline(always)]
pub fn update3(out: &mut [f64], a: &[f64], b: &[f64], c: &[f64], f: impl Fn(f64, f64, f64, f64) -> f64 + Sync) {
    debug_assert!([a, b, c].iter().all(|input| input.len() == out.len()));
    if out.len() < SHORT {
        return out.iter_mut().enumerate().for_each(|(i, out)| *out = f(*out, a[i], b[i], c[i]));
    }
    in_parts(out, BATCH, &|from, out| {
        vectorised(
            #[inline(always)]
            || {
                let [(a, a_rest), (b, b_rest), (c, c_rest)] =
                    [a, b, c].map(|input| input[from..][..out.len()].as_chunks::<BATCH>());
                let (batches, rest) = out.as_chunks_mut::<BATCH>();
                for (((out, a), b), c) in batches.iter_mut().zip(a).zip(b).zip(c) {
                    let mut results = *out;
                    for i in 0..BATCH {
                        results[i] = f(results[i], a[i], b[i], c[i]);
                    }
                    *out = results;
                }
                for (((out, &a), &b), &c) in rest.iter_mut().zip(a_rest).zip(b_rest).zip(c_rest) {
                    *out = f(*out, a, b, c);
                }
            },
        )
    });
}

/// `out[i] = f(out[i], a[i], b[i])`.
#[inline(always)]
pub fn update2(out: &mut [f64], a: &[f64], b: &[f64], f: impl Fn(f64, f64, f64) -> f64 + Sync) {
    update3(
        out,
        a,
        b,
        b,
        #[inline(always)]
        |out, a, b, _| f(out, a, b),
    );
}

/// `out[i] = f(out[i], a[i])`.
#[inline(always)]
pub fn update(out: &mut [f64], a: &[f64], f: impl Fn(f64, f64) -> f64 + Sync) {
    update3(
        out,
        a,
        a,
        a,
        #[inline(always)]
        |out, a, _, _| f(out, a),
    );
}

pub fn copy(out: &mut [f64], from: &[f64]) {
    in_parts(out, 8, &|offset, out| out.copy_from_slice(&from[offset..][..out.len()]));
}

pub fn clear(out: &mut [f64]) {
    in_parts(out, 8, &|_, out| out.fill(0.0));
}

/// The sum of `f(a[i], b[i], c[i])` over the length of `a`.
#[inline(always)]
pub fn sum3(a: &[f64], b: &[f64], c: &[f64], f: impl Fn(f64, f64, f64) -> f64 + Sync) -> f64 {
    let part = |range: Range<usize>| {
        let [(a, a_rest), (b, b_rest), (c, c_rest)] = [a, b, c].map(|input| input[range.clone()].as_chunks::<8>());
        vectorised(
            #[inline(always)]
            || {
                let mut lanes = [0.0; 8];
                for ((a, b), c) in a.iter().zip(b).zip(c) {
                    for lane in 0..8 {
                        lanes[lane] += f(a[lane], b[lane], c[lane]);
                    }
                }
                (0..a_rest.len()).fold(lanes.iter().sum(), |sum, i| sum + f(a_rest[i], b_rest[i], c_rest[i]))
            },
        )
    };
    over_parts(0..a.len(), &part, |a, b| a + b)
}

/// Several sums at once, over the entries of some slices of one length.
#[inline(always)]
pub fn sums<const IN: usize, const OUT: usize>(
    inputs: [&[f64]; IN],
    terms: impl Fn([f64; IN]) -> [f64; OUT] + Sync,
) -> [f64; OUT] {
    let part = |range: Range<usize>| {
        let inputs = inputs.map(|input| &input[range.clone()]);
        vectorised(
            #[inline(always)]
            || {
                let (mut lanes, whole) = ([[0.0; BATCH]; OUT], range.len() / BATCH * BATCH);
                for first in (0..whole / BATCH).map(|batch| batch * BATCH) {
                    let mut batch = [[0.0; BATCH]; IN];
                    for k in 0..IN {
                        batch[k].copy_from_slice(&inputs[k][first..first + BATCH]);
                    }
                    for lane in 0..BATCH {
                        let mut entries = [0.0; IN];
                        for k in 0..IN {
                            entries[k] = batch[k][lane];
                        }
                        let terms = terms(entries);
                        for k in 0..OUT {
                            lanes[k][lane] += terms[k];
                        }
                    }
                }
                let mut totals = if whole == 0 { [0.0; OUT] } else { lanes.map(|lanes| lanes.iter().sum()) };
                for i in whole..range.len() {
                    totals.iter_mut().zip(terms(inputs.map(|input| input[i]))).for_each(|(total, term)| *total += term);
                }
                totals
            },
        )
    };
    over_parts(0..inputs[0].len(), &part, |a, b| std::array::from_fn(|k| a[k] + b[k]))
}

/// `out += scale * a`.
#[inline]
pub fn axpy(out: &mut [f64], scale: f64, a: &[f64]) {
    update(out, a, |out, a| out + scale * a);
}

/// `out = keep * out + (1 - keep) * a`.
pub fn blend(out: &mut [f64], keep: f64, a: &[f64]) {
    update(out, a, |out, a| a + keep * (out - a));
}

pub fn scale(out: &mut [f64], factor: f64) {
    out.iter_mut().for_each(|value| *value *= factor);
}

/// `f` of each entry.
#[inline(always)]
pub fn mapped(a: &[f64], f: impl Fn(f64) -> f64 + Sync) -> Vec<f64> {
    let mut out = vec![0.0; a.len()];
    update(&mut out, a, |_, a| f(a));
    out
}

pub fn magnitudes(a: &[f64]) -> Vec<f64> {
    mapped(a, f64::abs)
}

/// A dot product with the same rounding on every processor.
#[inline(always)]
pub fn portable_dot(a: &[f64], b: &[f64]) -> f64 {
    let ((a, a_rest), (b, b_rest)) = (a.as_chunks::<16>(), b.as_chunks::<16>());
    let mut lanes = [0.0; 16];
    for (a, b) in a.iter().zip(b) {
        for lane in 0..16 {
            lanes[lane] += a[lane] * b[lane];
        }
    }
    a_rest.iter().zip(b_rest).fold(lanes.iter().sum(), |sum, (a, b)| sum + a * b)
}
