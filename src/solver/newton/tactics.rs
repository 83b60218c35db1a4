//! The ways to begin a finish. One that fails is followed by another that differs in what may have caused that.

/// The numbers that a finish works in.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Arithmetic {
    Double,
    /// Double-double for the point, the gradient, the Hessian and its factor.
    Wide,
}

impl Arithmetic {
    /// The least proximal weight, in units. A direction whose curvature is below it is hardly followed.
    pub(super) fn least_proximal_weight(self) -> f64 {
        if self == Arithmetic::Wide { 1e-27 } else { 1e-13 }
    }

    /// The least that the factorisation adds to it, which keeps a third of the digits without pivoting.
    pub(super) fn least_regularisation(self) -> f64 {
        if self == Arithmetic::Wide { 1e-21 } else { 1e-10 }
    }
}

/// The point that a finish begins near.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Origin {
    /// Where the run has got to.
    Latest,
    /// The model's start, in case the run has strayed. The units are then found afresh too.
    Start,
    /// Where the last finish gave up, in case the solution is much further out than it looked.
    Farthest,
}

#[derive(Clone, Copy, Debug)]
pub struct Tactic {
    pub origin: Origin,
    pub arithmetic: Arithmetic,
    /// How far inside its bounds the first point lies, in typical entries.
    pub margin_factor: f64,
    /// Whether a typical entry is the median, which a few huge ones do not move, or the mean.
    pub by_median: bool,
    /// The finish gives up after this many steps without progress.
    pub patience: usize,
    /// It also gives up once μ has grown by this factor, as it does where the multipliers have no limit.
    pub most_growth: f64,
    /// Whether it stops resolving the flattest directions of a cone program once they spoil a factorisation.
    pub damps: bool,
    /// Whether it presses for the last digits of a cone program, by a wide factor and by testing where its predictor
    /// expects the path to end. With no point inside the cones, both mislead.
    pub presses_on: bool,
}

/// The first gives up early, since a model with no solution is then the likely cause.
const FIRST: Tactic = Tactic {
    origin: Origin::Latest,
    arithmetic: Arithmetic::Double,
    margin_factor: 1.0,
    by_median: false,
    patience: 15,
    most_growth: 1e6,
    damps: true,
    presses_on: true,
};
const LATER: Tactic =
    Tactic { by_median: true, patience: 120, most_growth: f64::INFINITY, damps: false, presses_on: false, ..FIRST };

/// In the order in which they are tried.
pub const TACTICS: [Tactic; 8] = [
    FIRST,
    Tactic { margin_factor: 30.0, by_median: false, ..LATER },
    Tactic { origin: Origin::Start, ..LATER },
    Tactic { arithmetic: Arithmetic::Wide, margin_factor: 30.0, by_median: false, ..LATER },
    Tactic { origin: Origin::Start, arithmetic: Arithmetic::Wide, ..LATER },
    Tactic { origin: Origin::Farthest, arithmetic: Arithmetic::Wide, margin_factor: 1e3, by_median: false, ..LATER },
    Tactic { margin_factor: 0.1, damps: true, ..LATER },
    Tactic { origin: Origin::Start, arithmetic: Arithmetic::Wide, margin_factor: 1e6, ..LATER },
];
