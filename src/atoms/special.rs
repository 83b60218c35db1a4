//! The logarithms of the normal distribution function and of the gamma function, each with two derivatives.

use std::f64::consts::{FRAC_1_SQRT_2, TAU};

/// Below this, the distribution function is found from Laplace's continued fraction, of so many terms.
const FAR_TAIL: f64 = -6.0;
const FRACTION_TERMS: u32 = 40;
/// From here on, the asymptotic series of the digamma and trigamma functions have all their digits.
const ASYMPTOTIC: f64 = 16.0;
/// The Bernoulli numbers B₂, B₄, …
const BERNOULLI: [f64; 6] = [1.0 / 6.0, -1.0 / 30.0, 1.0 / 42.0, -1.0 / 30.0, 5.0 / 66.0, -691.0 / 2730.0];

pub(super) fn log_normal_cdf(t: f64) -> [f64; 3] {
    let log_density = -0.5 * (t * t + TAU.ln());
    if t.is_infinite() {
        return if t > 0.0 { [0.0; 3] } else { [t, -t, -1.0] };
    }
    if t < FAR_TAIL {
        // The slope is -t + excess, and the excess is found without that difference.
        let excess = (1..=FRACTION_TERMS).rev().fold(0.0, |tail, k| f64::from(k) / (tail - t));
        return [log_density - libm::log(excess - t), excess - t, -excess * (excess - t)];
    }
    let tail = 0.5 * libm::erfc(t.abs() * FRAC_1_SQRT_2);
    let value = if t > 0.0 { libm::log1p(-tail) } else { libm::log(tail) };
    let slope = libm::exp(log_density - value);
    [value, slope, -slope * (slope + t)]
}

pub(super) fn log_gamma(t: f64) -> [f64; 3] {
    if t < 0.0 || t.is_nan() {
        return [f64::NAN; 3];
    }
    let (mut shifted, mut digamma, mut trigamma) = (t, 0.0, 0.0);
    while shifted < ASYMPTOTIC {
        digamma -= shifted.recip();
        trigamma += shifted.powi(-2);
        shifted += 1.0;
    }
    digamma += libm::log(shifted) - 0.5 / shifted;
    trigamma += shifted.recip() + 0.5 / (shifted * shifted);
    for (bernoulli, power) in BERNOULLI.into_iter().zip((2..).step_by(2)) {
        digamma -= bernoulli / (f64::from(power) * shifted.powi(power));
        trigamma += bernoulli / shifted.powi(power + 1);
    }
    [libm::lgamma(t), digamma, trigamma]
}
