//! The sets that variables live in, one to a file.

mod ball;
mod ball1;
mod bounds;
pub mod exponential;
mod geometry;
mod psd;
mod second_order;
mod simplex;
mod spectral;

pub use ball::Ball;
pub use ball1::Ball1;
pub use bounds::Bounds;
pub use exponential::ExponentialCone;
pub use geometry::{Condition, ConeKind, Entry, Geometry, Projection, clip};
pub use psd::Psd;
pub use second_order::SecondOrder;
pub use simplex::Simplex;
pub use spectral::Spectral;

use super::Profile;
use crate::atoms::Interval;

/// It has the methods of its [`Geometry`].
#[derive(Clone, Debug, PartialEq)]
pub enum Set {
    Box(Bounds),
    Simplex(Simplex),
    Ball(Ball),
    Ball1(Ball1),
    SecondOrder(SecondOrder),
    Exponential(ExponentialCone),
    Psd(Psd),
    Spectral(Spectral),
}

impl std::ops::Deref for Set {
    type Target = dyn Geometry;

    fn deref(&self) -> &Self::Target {
        match self {
            Set::Box(set) => set,
            Set::Simplex(set) => set,
            Set::Ball(set) => set,
            Set::Ball1(set) => set,
            Set::SecondOrder(set) => set,
            Set::Exponential(set) => set,
            Set::Psd(set) => set,
            Set::Spectral(set) => set,
        }
    }
}

impl Set {
    pub const FREE: Set = Set::interval(Interval::ALL);
    pub const NON_NEGATIVE: Set = Set::interval(Interval::NON_NEGATIVE);

    pub const fn interval(range: Interval) -> Set {
        Set::Box(Bounds { lower: Profile::Uniform(range.lo), upper: Profile::Uniform(range.hi) })
    }

    pub fn intervals(ranges: &[Interval]) -> Set {
        Set::Box(Bounds {
            lower: ranges.iter().map(|range| range.lo).collect(),
            upper: ranges.iter().map(|range| range.hi).collect(),
        })
    }

    pub fn simplex(width: usize, total: Profile) -> Set {
        Set::Simplex(Simplex { width, total, cap: Profile::Uniform(f64::INFINITY) })
    }

    pub fn second_order(width: usize) -> Set {
        Set::SecondOrder(SecondOrder { width })
    }

    pub fn psd(order: usize) -> Set {
        Set::Psd(Psd { order })
    }

    pub fn is_box(&self) -> bool {
        matches!(self, Set::Box(_))
    }

    pub fn is_curved_cone(&self) -> bool {
        !self.is_box() && !self.is_bounded()
    }

    /// The order of its matrix, if it is the semidefinite cone.
    pub fn psd_order(&self) -> Option<usize> {
        if let Set::Psd(psd) = self { Some(psd.order) } else { None }
    }

    /// As [`Geometry::range`]. Loops over long boxes call it for each entry, so it is inlined for them.
    #[inline]
    pub fn range(&self, i: usize) -> Interval {
        if let Set::Box(bounds) = self { bounds.range(i) } else { (**self).range(i) }
    }

    /// The set of the `kept` entries of a box, or of one simplex whose other entries are 0. Other sets keep all.
    pub fn restricted(&self, kept: &[usize]) -> Set {
        match self {
            Set::Box(Bounds { lower, upper }) => {
                Set::Box(Bounds { lower: lower.restricted(kept), upper: upper.restricted(kept) })
            }
            Set::Simplex(simplex) => Set::Simplex(Simplex { width: kept.len().min(simplex.width), ..simplex.clone() }),
            _ => self.clone(),
        }
    }

    /// The directions in which the set goes on for ever. Entries of a box are cut off at `reach`.
    pub fn rays(&self, len: usize, reach: impl Fn(usize) -> f64) -> Set {
        let end = |bound: f64, i: usize| if bound.is_finite() { 0.0 } else { reach(i).copysign(bound) };
        match self {
            Set::Box(Bounds { lower, upper }) => Set::Box(Bounds {
                lower: (0..len).map(|i| end(lower.at(i), i)).collect(),
                upper: (0..len).map(|i| end(upper.at(i), i)).collect(),
            }),
            _ if self.is_bounded() => Set::interval(Interval::ZERO),
            _ => self.clone(),
        }
    }
}
