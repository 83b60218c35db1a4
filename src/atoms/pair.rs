//! The elementwise functions of two numbers.

use super::{Atom, Exact, Interval};
use crate::linalg::elementary::ln;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, serde::Serialize, serde::Deserialize)]
pub enum Pair {
    Product,
    /// `a log(a / b)` on `a, b >= 0`.
    RelativeEntropy,
    /// The same formula as users write it out, which also holds on `a, b <= 0`, where it is concave.
    LogRatio,
    /// `|a|^p / b^(p - 1)` on `b >= 0`, for `p > 1`.
    PowerOver(Exact),
    /// `b f(a / b)` on `b >= 0`, for a smooth `f` whose domain is everything or has its edge at 0.
    Perspective(Atom),
}

/// At `b = 0`, a perspective is taken at this fraction of `|a|`, which is its limit to the last digit.
const NEARLY_ZERO: f64 = 1e-100;

/// The range of `a / b` over `b > 0`.
fn quotient(a: Interval, b: Interval) -> Interval {
    a * b.clamped_to(Interval::NON_NEGATIVE).powf(-1.0)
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
            Pair::RelativeEntropy | Pair::LogRatio => {
                let side = if self == Pair::LogRatio && (a < 0.0 || b < 0.0) { -1.0 } else { 1.0 };
                let log = ln(side * a) - ln(side * b);
                let value = if a == 0.0 && side * b >= 0.0 { 0.0 } else { a * log };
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
            Pair::Perspective(atom) => {
                let b = if b < 0.0 { f64::NAN } else { b.max(NEARLY_ZERO * a.abs()) };
                let ratio = if a == 0.0 && b == 0.0 { 1.0 } else { a / b };
                let [value, slope, bend] = atom.jet(ratio);
                let times_ratio = |factor: f64| if ratio == 0.0 { 0.0 } else { ratio * factor };
                let bends = [bend / b, -times_ratio(bend) / b, times_ratio(ratio * bend) / b];
                PairJet { value: b * value, slopes: [slope, value - times_ratio(slope)], bends }
            }
        }
    }

    /// -1 where the ranges put the arguments on the negative side of 0, which turns the function over. Otherwise 1.
    pub fn side(self, a: Interval, b: Interval) -> f64 {
        let is_negative = |range: Interval| range.hi <= 0.0 && range.lo < 0.0;
        if self == Pair::LogRatio && (is_negative(a) || is_negative(b)) { -1.0 } else { 1.0 }
    }

    /// Bounds whose signs are those of its curvature, unless it is a product.
    pub fn bend(self, a: Interval, b: Interval) -> Interval {
        match self {
            Pair::Product => Interval::ALL,
            Pair::RelativeEntropy | Pair::LogRatio | Pair::PowerOver(_) => Interval::point(self.side(a, b)),
            Pair::Perspective(atom) => atom.bounds(quotient(a, b))[2],
        }
    }

    /// Where each argument must lie, if the two have these ranges.
    pub fn domains(self, a: Interval, b: Interval) -> [Interval; 2] {
        match self {
            Pair::Product => [Interval::ALL; 2],
            Pair::RelativeEntropy | Pair::LogRatio => [Interval::NON_NEGATIVE * self.side(a, b); 2],
            Pair::PowerOver(_) => [Interval::ALL, Interval::NON_NEGATIVE],
            Pair::Perspective(atom) => [atom.domain().for_range(a), Interval::NON_NEGATIVE],
        }
    }

    pub fn range(self, a: Interval, b: Interval) -> Interval {
        match self {
            Pair::Product => a * b,
            Pair::RelativeEntropy | Pair::LogRatio => {
                let side = self.side(a, b);
                Interval::new(-(b * side).hi.max(0.0) / std::f64::consts::E, f64::INFINITY) * side
            }
            Pair::PowerOver(_) => Interval::NON_NEGATIVE,
            Pair::Perspective(atom) => atom.bounds(quotient(a, b))[0] * b.clamped_to(Interval::NON_NEGATIVE),
        }
    }

    /// Intervals with the signs of the two slopes.
    pub fn slopes(self, a: Interval, b: Interval) -> [Interval; 2] {
        match self {
            Pair::Product => [b, a],
            Pair::RelativeEntropy | Pair::LogRatio => [Interval::ALL, Interval::NON_POSITIVE],
            Pair::PowerOver(_) => [a * Interval::NON_NEGATIVE, Interval::NON_POSITIVE],
            Pair::Perspective(atom) => {
                // f(r) - r f'(r) is the tangent's value at 0, which is under f(0) if f is convex.
                let ([_, slope, _], bend) = (atom.bounds(quotient(a, b)), atom.bounds(Interval::ALL)[2]);
                [slope, Interval::point(atom.jet(0.0)[0]) + bend * Interval::NON_POSITIVE]
            }
        }
    }
}
