//! Kernels on slices.

use super::simd::{dispatch, vectorised};
use pulp::{Simd, WithSimd};

/// Below this length, choosing an instruction set costs more than it saves.
const SHORT: usize = 8;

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
    f64::from_bits(vectorised(
        #[inline(always)]
        || a.iter().fold(0, |most, value| most.max(value.abs().to_bits())),
    ))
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

/// `out[i] = f(out[i], a[i])`.
#[inline(always)]
pub fn update(out: &mut [f64], a: &[f64], f: impl Fn(f64, f64) -> f64) {
    debug_assert_eq!(out.len(), a.len());
    if out.len() < SHORT {
        return out.iter_mut().zip(a).for_each(|(out, &a)| *out = f(*out, a));
    }
    vectorised(
        #[inline(always)]
        || {
            for (out, &a) in out.iter_mut().zip(a) {
                *out = f(*out, a);
            }
        },
    )
}

/// `out[i] = f(out[i], a[i], b[i])`.
#[inline(always)]
pub fn update2(out: &mut [f64], a: &[f64], b: &[f64], f: impl Fn(f64, f64, f64) -> f64) {
    debug_assert!(out.len() == a.len() && out.len() == b.len());
    vectorised(
        #[inline(always)]
        || {
            for ((out, &a), &b) in out.iter_mut().zip(a).zip(b) {
                *out = f(*out, a, b);
            }
        },
    )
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
