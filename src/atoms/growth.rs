//! How a value grows along a ray, as the distance `t` tends to infinity: `rate t`, plus the leading one of its other
//! terms. The two are kept apart so that a logarithm is still seen when linear terms cancel. NaN means unknown.

use super::{ABS_POWER, Atom, Exact, Pair, Reduction, Symbolic};
use crate::linalg::ROUNDING;

/// `t^power (ln t)^logs`. They compare as they grow. An exponential has an infinite power.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
struct Order {
    power: f64,
    logs: f64,
}

const CONSTANT: Order = Order { power: 0.0, logs: 0.0 };
const LOGARITHMIC: Order = Order { power: 0.0, logs: 1.0 };
const LINEAR: Order = Order { power: 1.0, logs: 0.0 };
/// Stands for anything that grows more slowly than `t`.
const SUBLINEAR: Order = Order { power: 1.0, logs: -f64::MIN_POSITIVE };
const EXPONENTIAL: Order = Order { power: f64::INFINITY, logs: 0.0 };
const VANISHING: Order = Order { power: f64::NEG_INFINITY, logs: 0.0 };

#[derive(Clone, Copy, Debug)]
struct Monomial {
    coefficient: f64,
    order: Order,
}

#[derive(Clone, Copy, Debug)]
pub struct Growth {
    pub rate: f64,
    /// The sum of the magnitudes of the terms of the rate.
    pub rate_terms: f64,
    rest: Monomial,
}

impl Monomial {
    const fn new(coefficient: f64, order: Order) -> Monomial {
        Monomial { coefficient, order: if coefficient == 0.0 { VANISHING } else { order } }
    }

    fn plus(self, other: Monomial) -> Monomial {
        if self.order != other.order {
            return if self.order > other.order { self } else { other };
        }
        let (a, b) = (self.coefficient, other.coefficient);
        // What growing terms leave of one another is not known, and exponentials have no coefficients to compare.
        let cancels = a * b < 0.0 && (self.order == EXPONENTIAL || (a + b).abs() <= ROUNDING * a.abs());
        Monomial::new(if cancels && self.order > CONSTANT { f64::NAN } else { a + b }, self.order)
    }
}

impl Growth {
    pub const ZERO: Growth = Growth::affine(0.0, 0.0);
    pub const UNKNOWN: Growth = Growth::of(Monomial::new(f64::NAN, EXPONENTIAL));
    pub const LOGARITHM: Growth = Growth::of(Monomial::new(1.0, LOGARITHMIC));
    pub const BOUNDED: Growth = Growth::affine(f64::NAN, 0.0);

    pub const fn affine(constant: f64, rate: f64) -> Growth {
        Growth { rate, rate_terms: rate.abs(), rest: Monomial::new(constant, CONSTANT) }
    }

    /// A value whose leading term alone is known.
    const fn of(leading: Monomial) -> Growth {
        let Monomial { coefficient, order } = leading;
        // An infinite coefficient comes from a pole that terms which were dropped may have kept away from.
        if order.power.is_nan() || order.logs.is_nan() || coefficient.is_infinite() {
            return Growth { rate: 0.0, rate_terms: 0.0, rest: Monomial::new(f64::NAN, EXPONENTIAL) };
        }
        if order.power == LINEAR.power && order.logs == LINEAR.logs {
            return Growth { rest: Monomial::new(f64::NAN, SUBLINEAR), ..Growth::affine(0.0, coefficient) };
        }
        Growth { rate: 0.0, rate_terms: 0.0, rest: leading }
    }

    fn leading(self) -> Monomial {
        let is_rounding = self.rate.abs() <= ROUNDING * self.rate_terms && self.rate.is_finite();
        if is_rounding { self.rest } else { self.rest.plus(Monomial::new(self.rate, LINEAR)) }
    }

    /// The limit of what is left without the rate, unless that grows.
    pub fn offset(self) -> Option<f64> {
        match self.rest.order {
            order if order > CONSTANT => None,
            CONSTANT => Some(self.rest.coefficient),
            _ => Some(0.0),
        }
    }

    /// The constant beside the rate, if nothing else is there.
    pub fn constant(self) -> Option<f64> {
        (self.rest.order == CONSTANT || self.rest.coefficient == 0.0).then_some(self.rest.coefficient)
    }

    /// The limit of the value over `t`.
    pub fn final_rate(self) -> f64 {
        let Monomial { coefficient, order } = self.leading();
        match order {
            LINEAR => coefficient,
            _ if order > LINEAR => coefficient * f64::INFINITY,
            _ => 0.0,
        }
    }

    /// A linear fall counts only if it exceeds this `share` of its terms by the `margin`.
    pub fn falls_without_limit(self, share: f64, margin: f64) -> bool {
        let Monomial { coefficient, order } = self.leading();
        let least = if order == LINEAR { share * self.rate_terms + margin } else { 0.0 };
        order > CONSTANT && coefficient < -least
    }

    pub fn plus(self, other: Growth) -> Growth {
        let (rate, rate_terms) = (self.rate + other.rate, self.rate_terms + other.rate_terms);
        Growth { rate, rate_terms, rest: self.rest.plus(other.rest) }
    }

    pub fn times(self, factor: f64) -> Growth {
        if factor == 0.0 {
            return Growth::ZERO;
        }
        let scaled = |value: f64, factor: f64| if value == 0.0 { 0.0 } else { value * factor };
        let rest = Monomial::new(scaled(self.rest.coefficient, factor), self.rest.order);
        Growth { rate: scaled(self.rate, factor), rate_terms: scaled(self.rate_terms, factor.abs()), rest }
    }

    pub fn product(self, other: Growth) -> Growth {
        let (a, b) = (self.leading(), other.leading());
        if a.coefficient == 0.0 || b.coefficient == 0.0 {
            return Growth::ZERO;
        }
        let order = Order { power: a.order.power + b.order.power, logs: a.order.logs + b.order.logs };
        Growth::of(Monomial::new(a.coefficient * b.coefficient, order))
    }

    fn power(self, p: f64) -> Growth {
        let Monomial { coefficient, order } = self.leading();
        Growth::of(Monomial::new(coefficient.powf(p), Order { power: p * order.power, logs: p * order.logs + 0.0 }))
    }

    fn magnitude(self) -> Growth {
        self.times(self.leading().coefficient.signum())
    }

    fn log(self) -> Growth {
        let Monomial { coefficient, order } = self.leading();
        match order {
            CONSTANT => Growth::affine(coefficient.ln(), 0.0),
            _ if !(coefficient > 0.0 && order.power.is_finite()) => Growth::UNKNOWN,
            Order { power: 0.0, logs } => {
                Growth::of(Monomial::new(logs, Order { power: 0.0, logs: f64::MIN_POSITIVE }))
            }
            Order { power, .. } => Growth::LOGARITHM.times(power),
        }
    }

    /// Of a value that grows.
    fn exp(self) -> Growth {
        let Monomial { coefficient, order } = self.leading();
        let order = match order {
            // The power's coefficient is lost, which matters only where it is linear.
            LOGARITHMIC if coefficient != 1.0 => Order { power: coefficient, logs: 0.0 },
            _ if order > LOGARITHMIC && coefficient > 0.0 => EXPONENTIAL,
            _ if order > LOGARITHMIC && coefficient < 0.0 => VANISHING,
            _ => return Growth::UNKNOWN,
        };
        Growth::of(Monomial::new(1.0, order))
    }

    pub fn map(self, atom: &Atom) -> Growth {
        let (Monomial { coefficient, order }, p) = (self.leading(), atom.parameter.0);
        match atom.function.symbolic {
            Symbolic::Power(power) => self.power(power(p)),
            Symbolic::Log(shift) => self.plus(Growth::affine(shift, 0.0)).log(),
            _ if order <= CONSTANT => Growth::affine(atom.jet(self.offset().unwrap_or(f64::NAN))[0], 0.0),
            _ if atom.is(&ABS_POWER) => self.magnitude().power(p),
            Symbolic::Exp => self.exp(),
            Symbolic::Entropy => self.product(self.log()).times(-1.0),
            Symbolic::Hyperbolic(sign) => self.exp().plus(self.times(-1.0).exp().times(sign)),
            Symbolic::Opaque => {
                // Such a function is known only if it has an asymptote.
                let [slope, further] = [f64::MAX.sqrt(), f64::MAX].map(|t| atom.jet(t.copysign(coefficient))[1]);
                let has_asymptote = slope == further && !coefficient.is_nan();
                if has_asymptote { self.times(slope).plus(Growth::BOUNDED) } else { Growth::UNKNOWN }
            }
        }
    }

    pub fn pair(pair: Pair, a: Growth, b: Growth) -> Growth {
        match pair {
            Pair::Product => a.product(b),
            Pair::RelativeEntropy | Pair::LogRatio => a.product(a.product(b.power(-1.0)).log()),
            Pair::PowerOver(Exact(p)) => a.magnitude().power(p).product(b.power(1.0 - p)),
            Pair::Perspective(atom) => b.product(a.product(b.power(-1.0)).map(&atom)),
        }
    }

    pub fn reduce(reduction: Reduction, group: &[Growth]) -> Growth {
        let entries = group.iter().copied();
        if entries.clone().all(|entry| entry.leading().order <= CONSTANT) {
            return Growth::BOUNDED;
        }
        match reduction {
            Reduction::Max | Reduction::LogSumExp => entries.fold(group[0], Growth::larger).plus(Growth::BOUNDED),
            Reduction::Norm2 => entries.map(|entry| entry.power(2.0)).fold(Growth::ZERO, Growth::plus).power(0.5),
            Reduction::GeoMean => {
                let roots = entries.map(|entry| entry.power((group.len() as f64).recip()));
                roots.fold(Growth::affine(1.0, 0.0), Growth::product).with_whole_power()
            }
            _ => Growth::UNKNOWN,
        }
    }

    /// A power that is 1 but for rounding, as a sum of `n` times `1 / n` is.
    fn with_whole_power(self) -> Growth {
        let Monomial { coefficient, order } = self.leading();
        let is_linear = order.logs == 0.0 && (order.power - 1.0).abs() < ROUNDING.sqrt();
        if is_linear { Growth::of(Monomial::new(coefficient, LINEAR)) } else { self }
    }

    fn larger(self, other: Growth) -> Growth {
        let Monomial { coefficient, order } = self.plus(other.times(-1.0)).leading();
        match coefficient {
            _ if order <= CONSTANT => self,
            0.0.. => self,
            ..0.0 => other,
            // Equal rates, and other terms that cannot be compared.
            _ if order < LINEAR => Growth { rest: Monomial::new(f64::NAN, order), ..self },
            _ => Growth::UNKNOWN,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::Growth;
    use crate::atoms::{Atom, ENTR, EXP, LOG, POWER, SOFTPLUS, SQRT, SQUARE};

    #[test]
    fn the_leading_term_decides_however_far_out_it_takes_over() {
        let (t, falls) = (Growth::affine(1.0, 1.0), |growth: Growth| growth.falls_without_limit(1e-8, 0.0));
        let of = |function: &'static crate::atoms::Function, inner: Growth| inner.map(&function.into());
        assert!(!falls(t.times(-3.0).plus(of(&ENTR, t).times(-1e-9))));
        assert!(!falls(t.times(1e-3).plus(t.map(&Atom::new(&POWER, 0.999)).times(-1.0))));
        assert!(!falls(of(&EXP, t.times(-1.0))));
        assert!(falls(t.plus(t.times(-1.0)).plus(of(&LOG, t).times(-1.0))));
        assert!(falls(of(&LOG, of(&LOG, t)).times(-1.0)));
        assert!(falls(of(&SOFTPLUS, t).plus(t.times(-1.5))));
        let pole = Growth::ZERO.map(&Atom::new(&POWER, -1.0));
        assert!(!falls(pole.times(-1.0)));
        let hyperbola = of(&SQRT, of(&SQUARE, t).plus(Growth::affine(1.0, 0.0)));
        assert!(falls(hyperbola.plus(t.times(-2.0))) && !falls(hyperbola.plus(t.times(-1.0))));
    }
}
