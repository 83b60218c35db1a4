//! The elementwise functions of two numbers.

use super::{Exact, Interval};
use crate::linalg::elementary::ln;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Pair {
    Product,
    /// `a log(a / b)` on `a, b >= 0`.
    RelativeEntropy,
    /// `|a|^p / b^(p - 1)` on `b >= 0`, for `p > 1`.
    PowerOver(Exact),
}

/// A value, its two slopes, and its second derivatives in `aa`, `ab` and `bb`.
pub struct PairJet {
    pub value: f64,
    pub slopes: [f64; 2],
    pub bends: [f64; 3],
}

impl Pair {
    #[inline]
    pub fn jet(self, a: f64, b: f64) -> PairJet {
        match self {
            Pair::Product => PairJet { value: a * b, slopes: [b, a], bends: [0.0, 1.0, 0.0] },
            Pair::RelativeEntropy => {
                let log = ln(a) - ln(b);
                let value = if a == 0.0 && b >= 0.0 { 0.0 } else { a * log };
                PairJet { value, slopes: [log + 1.0, -a / b], bends: [1.0 / a, -1.0 / b, a / (b * b)] }
            }
            Pair::PowerOver(Exact(p)) => {
                let b = if b < 0.0 { f64::NAN } else { b };
                let ratio = if a == 0.0 && b == 0.0 { 0.0 } else { a / b };
                let rise = if p == 2.0 { ratio } else { ratio.abs().powf(p - 1.0).copysign(ratio) };
                let bend = p * (p - 1.0) * if p == 2.0 { 1.0 } else { ratio.abs().max(1e-12).powf(p - 2.0) } / b;
                let slopes = [p * rise, (1.0 - p) * rise * ratio];
                PairJet { value: a * rise, slopes, bends: [bend, -bend * ratio, bend * ratio * ratio] }
            }
        }
    }

    /// Whether the first and the second argument must not be negative.
    pub fn needs_non_negative(self) -> [bool; 2] {
        [self == Pair::RelativeEntropy, self != Pair::Product]
    }

    pub fn range(self, a: Interval, b: Interval) -> Interval {
        match self {
            Pair::Product => a * b,
            Pair::RelativeEntropy => Interval::new(-b.hi.max(0.0) / std::f64::consts::E, f64::INFINITY),
            Pair::PowerOver(_) => Interval::NON_NEGATIVE,
        }
    }

    /// Intervals with the signs of the two slopes.
    pub fn slopes(self, a: Interval, b: Interval) -> [Interval; 2] {
        match self {
            Pair::Product => [b, a],
            Pair::RelativeEntropy => [Interval::ALL, Interval::NON_POSITIVE],
            Pair::PowerOver(_) => [a * Interval::NON_NEGATIVE, Interval::NON_POSITIVE],
        }
    }
}
