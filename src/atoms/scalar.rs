//! What is known of a function of one number, and what follows from it.

use super::{Exact, Interval};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Domain {
    All,
    /// This number and all above it.
    From(f64),
    /// One side of a pole at 0: the positive one, unless the argument cannot be positive.
    OneSide,
}

/// A closed form that lets second derivatives of compositions cancel exactly. It is optional.
#[derive(Clone, Copy)]
pub enum Symbolic {
    Opaque,
    Exp,
    /// `log(t + shift)`.
    Log(f64),
    /// `t` to the power that this gives for the parameter.
    Power(fn(f64) -> f64),
    /// `-t log(t)`.
    Entropy,
    /// `(exp(t) + sign exp(-t)) / 2`.
    Hyperbolic(f64),
}

pub struct Function {
    pub name: &'static str,
    /// The name of a constant second argument, which must be positive where users give it.
    pub parameter: Option<&'static str>,
    /// Its line in the manual. Without one, users cannot call it by name.
    pub doc: &'static str,
    pub domain: fn(f64) -> Domain,
    /// Points between which the function and its first two derivatives are all monotone.
    pub turns: fn(f64) -> Vec<f64>,
    /// The turns repeat with this period.
    pub period: Option<f64>,
    /// The two slopes of a function that is linear on either side of 0.
    pub kink: Option<(f64, f64)>,
    pub symbolic: Symbolic,
    /// The value and the first two derivatives, from the argument and the parameter.
    pub(super) jet: fn(f64, f64) -> [f64; 3],
    pub(super) values: fn(&[f64], f64, &mut [f64]),
    pub(super) pull_back: fn(&[f64], f64, &[f64], &mut [f64]),
    pub(super) bends: fn(&[f64], f64, &mut [f64]),
    pub(super) slopes: fn(&[f64], f64, &mut [f64]),
}

/// The defaults of an entry.
pub(super) const PLAIN: Function = Function {
    name: "",
    parameter: None,
    doc: "",
    domain: |_| Domain::All,
    turns: |_| Vec::new(),
    period: None,
    kink: None,
    symbolic: Symbolic::Opaque,
    jet: |_, _| [f64::NAN; 3],
    values: |_, _, _| (),
    pull_back: |_, _, _, _| (),
    bends: |_, _, _| (),
    slopes: |_, _, _| (),
};

/// Declares each function with loops of its own, in which the unused derivatives are optimised away.
macro_rules! functions {
    ($($id:ident = $facts:expr, |$t:pat_param, $p:pat_param| $jet:expr;)*) => {
        $(pub static $id: Function = {
            use crate::linalg::vector::{update, update2};
            #[inline(always)]
            fn jet($t: f64, $p: f64) -> [f64; 3] {
                $jet
            }
            let mut function = $facts;
            function.jet = jet;
            function.values = |input, p, out| update(out, input, #[inline(always)] |_, t| jet(t, p)[0]);
            function.slopes = |input, p, out| update(out, input, #[inline(always)] |_, t| jet(t, p)[1]);
            function.bends = |input, p, out| update(out, input, #[inline(always)] |_, t| jet(t, p)[2]);
            function.pull_back = |input, p, weights, out| {
                // A zero weight on an infinite slope gives NaN on purpose: the limit there may be anything.
                update2(out, input, weights, #[inline(always)] |sum, t, w| sum + w * jet(t, p)[1])
            };
            function
        };)*

        pub static FUNCTIONS: &[&Function] = &[$(&$id),*];
    };
}
pub(super) use functions;

impl PartialEq for Function {
    fn eq(&self, other: &Self) -> bool {
        std::ptr::eq(self, other)
    }
}

impl Eq for Function {}

impl std::hash::Hash for Function {
    fn hash<H: std::hash::Hasher>(&self, state: &mut H) {
        self.name.hash(state);
    }
}

impl std::fmt::Debug for Function {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        formatter.write_str(self.name)
    }
}

/// Between ranks, a function goes by its name.
impl Serialize for Function {
    fn serialize<S: Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
        self.name.serialize(out)
    }
}

impl<'de> Deserialize<'de> for &'static Function {
    fn deserialize<D: Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
        let name = String::deserialize(from)?;
        super::FUNCTIONS.iter().copied().find(|own| own.name == name).ok_or_else(|| serde::de::Error::custom(name))
    }
}

/// A function with its parameter.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Atom {
    pub function: &'static Function,
    pub parameter: Exact,
}

impl From<&'static Function> for Atom {
    fn from(function: &'static Function) -> Self {
        Atom::new(function, 0.0)
    }
}

impl Atom {
    pub fn new(function: &'static Function, parameter: f64) -> Self {
        Atom { function, parameter: Exact(parameter) }
    }

    pub fn is(&self, function: &Function) -> bool {
        self.function == function
    }

    pub fn jet(&self, t: f64) -> [f64; 3] {
        (self.function.jet)(t, self.parameter.0)
    }

    pub fn values(&self, input: &[f64], out: &mut [f64]) {
        (self.function.values)(input, self.parameter.0, out);
    }

    /// `f'(input)`.
    pub fn slopes(&self, input: &[f64]) -> Vec<f64> {
        let mut out = vec![0.0; input.len()];
        (self.function.slopes)(input, self.parameter.0, &mut out);
        out
    }

    /// `f''(input)`.
    pub fn bends(&self, input: &[f64]) -> Vec<f64> {
        let mut out = vec![0.0; input.len()];
        (self.function.bends)(input, self.parameter.0, &mut out);
        out
    }

    /// `out += weights .* f'(input)`.
    pub fn pull_back(&self, input: &[f64], weights: &[f64], out: &mut [f64]) {
        (self.function.pull_back)(input, self.parameter.0, weights, out);
    }

    pub fn domain(&self) -> Domain {
        (self.function.domain)(self.parameter.0)
    }

    /// The ranges of the function and its first two derivatives over the part of `range` in the domain.
    pub fn bounds(&self, range: Interval) -> [Interval; 3] {
        let domain = self.domain().for_range(range);
        let Interval { lo, hi } = range.clamped_to(domain);
        // The sign of a zero picks the side of a pole.
        let (lo, hi) = (lo + 0.0, if hi == 0.0 && lo < 0.0 { -0.0 } else { hi + 0.0 });
        if let Some((below, above)) = self.function.kink {
            let slope =
                Interval::new(if lo < 0.0 { below } else { above }, if hi > 0.0 || lo >= 0.0 { above } else { below });
            // It counts as bent even where it is linear, so that no proof rests on more than the graph shows.
            let bend = Interval::NON_NEGATIVE;
            let value = |t: f64| Interval::point(self.jet(t)[0]);
            return [value(lo).hull(value(hi)).hull(value(range.nearest(0.0))), slope, bend];
        }
        let mut turns = (self.function.turns)(self.parameter.0);
        let mut ends = [lo, hi];
        if let Some(period) = self.function.period {
            ends = if hi - lo < period { ends } else { [0.0, period] };
            turns.iter_mut().for_each(|turn| *turn += period * ((ends[0] - *turn) / period).ceil());
        }
        let at = |t: f64| {
            // `sin(pi)` is a rounding error, whose sign means nothing.
            let snap = |value: f64| if self.function.period.is_some() && value.abs() < 1e-15 { 0.0 } else { value };
            self.jet(t).map(|value| Interval::point(snap(value)))
        };
        let inside = turns.into_iter().filter(|&turn| ends[0] < turn && turn < ends[1]);
        inside.chain([ends[1]]).map(at).fold(at(ends[0]), |all, one| [0, 1, 2].map(|k| all[k].hull(one[k])))
    }
}

impl Domain {
    /// Where an argument with this range must lie.
    pub fn for_range(self, range: Interval) -> Interval {
        match self {
            Domain::All => Interval::ALL,
            Domain::From(edge) => Interval::new(edge, f64::INFINITY),
            Domain::OneSide if range.hi <= 0.0 && range.lo < 0.0 => Interval::NON_POSITIVE,
            Domain::OneSide => Interval::NON_NEGATIVE,
        }
    }
}
