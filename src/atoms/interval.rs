//! Closed intervals with infinite ends.

use crate::linalg::spread::Accumulate;
use std::ops::{Add, Mul};

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Interval {
    pub lo: f64,
    pub hi: f64,
}

impl Interval {
    pub const ALL: Interval = Interval { lo: f64::NEG_INFINITY, hi: f64::INFINITY };
    pub const NON_NEGATIVE: Interval = Interval { lo: 0.0, hi: f64::INFINITY };
    pub const NON_POSITIVE: Interval = Interval { lo: f64::NEG_INFINITY, hi: 0.0 };
    pub const ZERO: Interval = Interval::point(0.0);

    /// An end that is NaN is unknown, so infinite.
    pub const fn new(lo: f64, hi: f64) -> Self {
        Interval { lo: lo.max(f64::NEG_INFINITY), hi: hi.min(f64::INFINITY) }
    }

    pub const fn point(value: f64) -> Self {
        Interval::new(value, value)
    }

    pub fn hull(self, other: Interval) -> Self {
        Interval { lo: self.lo.min(other.lo), hi: self.hi.max(other.hi) }
    }

    /// The part inside `other`, or the nearest end of `other` if there is none.
    pub fn clamped_to(self, other: Interval) -> Self {
        Interval { lo: other.nearest(self.lo), hi: other.nearest(self.hi) }
    }

    pub fn nearest(self, value: f64) -> f64 {
        value.max(self.lo).min(self.hi)
    }

    pub fn contains(self, value: f64) -> bool {
        self.lo <= value && value <= self.hi
    }

    /// All its positive multiples together.
    pub fn signs(self) -> Self {
        self * Interval::NON_NEGATIVE
    }

    pub fn magnitude(self) -> f64 {
        self.lo.abs().max(self.hi.abs())
    }

    pub fn abs(self) -> Self {
        Interval { lo: self.nearest(0.0).abs(), hi: self.magnitude() }
    }

    /// `t^p`, over the part of the interval where that is defined.
    pub fn powf(self, p: f64) -> Self {
        let base = match (p.fract() != 0.0, p % 2.0 == 0.0) {
            (true, _) => self.clamped_to(Interval::NON_NEGATIVE).abs(),
            (_, true) => self.abs(),
            _ if p > 0.0 => self,
            _ if self.lo >= 0.0 => self.abs(),
            _ if self.hi <= 0.0 => return self.abs().powf(p) * -1.0,
            _ => return Interval::ALL,
        };
        Interval::point(base.lo.powf(p)).hull(Interval::point(base.hi.powf(p)))
    }
}

/// A product in which zero beats infinity, as it does for the finite numbers that an infinite end stands for.
fn times(a: f64, b: f64) -> f64 {
    if a == 0.0 || b == 0.0 { 0.0 } else { a * b }
}

impl Add for Interval {
    type Output = Interval;

    fn add(self, other: Interval) -> Interval {
        Interval::new(self.lo + other.lo, self.hi + other.hi)
    }
}

impl Mul<f64> for Interval {
    type Output = Interval;

    fn mul(self, factor: f64) -> Interval {
        let (a, b) = (times(self.lo, factor), times(self.hi, factor));
        Interval::new(a.min(b), a.max(b))
    }
}

impl Mul for Interval {
    type Output = Interval;

    fn mul(self, other: Interval) -> Interval {
        (self * other.lo).hull(self * other.hi)
    }
}

impl Accumulate for Interval {
    const NOTHING: Interval = Interval::ZERO;

    fn add_weighted(&mut self, weight: f64, value: Interval) {
        *self = *self + value * weight;
    }

    fn to_pair(self) -> [f64; 2] {
        [self.lo, self.hi]
    }

    fn from_pair([lo, hi]: [f64; 2]) -> Interval {
        Interval { lo, hi }
    }
}
