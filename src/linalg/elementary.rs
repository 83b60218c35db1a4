//! `exp` and `log` without branches or tables, so that loops over them vectorise. Both are good to two ulps.

/// ln 2 in two parts; the first has trailing zeros, so its product with an exponent is exact.
const LN2_HEAD: f64 = f64::from_bits(0x3FE6_2E42_FEE0_0000);
const LN2_TAIL: f64 = 1.908_214_929_270_587_7e-10;
/// Adding it rounds to an integer, which then sits in the low bits.
const ROUNDER: f64 = (3u64 << 51) as f64;

#[inline(always)]
fn power_of_two(whole: f64) -> f64 {
    f64::from_bits((whole + (ROUNDER + 1023.0)).to_bits() << 52)
}

#[inline(always)]
pub fn exp(t: f64) -> f64 {
    let t = t.clamp(-746.0, 710.0);
    let k = (t * std::f64::consts::LOG2_E + ROUNDER) - ROUNDER;
    let r = (t - k * LN2_HEAD) - k * LN2_TAIL;
    let square = r * r;
    // Taylor's series from r², in two chains that run side by side.
    let (mut even, mut odd) = (1.0 / 479_001_600.0, 1.0 / 6_227_020_800.0);
    for (a, b) in [(3_628_800.0, 39_916_800.0), (40_320.0, 362_880.0), (720.0, 5040.0), (24.0, 120.0), (2.0, 6.0)] {
        (even, odd) = (even * square + 1.0 / a, odd * square + 1.0 / b);
    }
    // Two factors reach subnormal and infinite results.
    let half = (0.5 * k + ROUNDER) - ROUNDER;
    (1.0 + (r + square * (even + r * odd))) * power_of_two(half) * power_of_two(k - half)
}

#[inline(always)]
pub fn ln(t: f64) -> f64 {
    const MANTISSA: u64 = (1 << 52) - 1;
    let subnormal = t < f64::MIN_POSITIVE;
    let lowest = std::f64::consts::FRAC_1_SQRT_2.to_bits();
    let bits = (if subnormal { t * (1u64 << 54) as f64 } else { t }).to_bits().wrapping_add(1f64.to_bits() - lowest);
    let k = f64::from_bits(ROUNDER.to_bits() + (bits >> 52)) - ROUNDER - if subnormal { 1077.0 } else { 1023.0 };
    let f = f64::from_bits((bits & MANTISSA) + lowest) - 1.0;
    // ln(1 + f) = 2 atanh(s), and 2s = f - s f.
    let s = f / (2.0 + f);
    let square = s * s;
    let mut series = 2.0 / 21.0;
    for odd in [19.0, 17.0, 15.0, 13.0, 11.0, 9.0, 7.0, 5.0, 3.0] {
        series = series * square + 2.0 / odd;
    }
    let result = k * LN2_HEAD + (f - (s * (f - square * series) - k * LN2_TAIL));
    let edge = if t == 0.0 {
        f64::NEG_INFINITY
    } else if t > 0.0 {
        t
    } else {
        f64::NAN
    };
    if t > 0.0 && t < f64::INFINITY { result } else { edge }
}

#[inline(always)]
pub fn ln_1p(t: f64) -> f64 {
    let sum = 1.0 + t;
    let lost = (t - (sum - 1.0)) / sum;
    ln(sum) + if lost.is_finite() { lost } else { 0.0 }
}

/// The nearest number in a range. Unlike `f64::clamp` it takes NaN to the lower end.
#[inline(always)]
pub fn within(t: f64, [lower, upper]: [f64; 2]) -> f64 {
    if t > lower { t.min(upper) } else { lower }
}
