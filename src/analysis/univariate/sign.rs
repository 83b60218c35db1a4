//! The sign of a formula over an interval: clear the denominators, then bound by bisection.

use super::algebra::{Algebra, Generator, Monomial, Polynomial, exponent_of};
use crate::atoms::{self, Atom, Interval};

const MOST_PIECES: usize = 600;

impl Algebra {
    pub fn is_non_negative(&self, formula: &Polynomial, range: Interval) -> bool {
        let cleared = self.cleared(formula, range);
        formula.0.iter().all(|term| term.1.is_finite())
            && (cleared.is_some_and(|cleared| self.by_bisection(&cleared, range)) || self.by_bisection(formula, range))
    }

    /// A formula with the same sign, with common factors taken out and sums multiplied out.
    fn cleared(&self, formula: &Polynomial, range: Interval) -> Option<Polynomial> {
        let mut rest = formula.clone();
        for generator in (0..self.0.len()).rev() {
            let lowest = rest.0.iter().map(|term| exponent_of(&term.0, generator)).reduce(f64::min).unwrap_or(0.0);
            let own = Polynomial::monomial(generator, 1.0);
            let sign = match lowest {
                _ if lowest % 2.0 == 0.0 || lowest.fract() != 0.0 || self.by_bisection(&own, range) => Some(1.0),
                _ => self.by_bisection(&own.scaled(-1.0), range).then_some(-1.0),
            };
            if let Some(sign) = sign {
                rest = rest.times(&Polynomial::monomial(generator, -lowest).scaled(sign))?;
            }
            if let Generator::Base(base) = &self.0[generator] {
                rest = rest.0.iter().try_fold(Polynomial::constant(0.0), |sum, term| {
                    Some(sum.plus(&multiplied_out(term, generator, base)?))
                })?;
            }
        }
        Some(rest)
    }

    fn by_bisection(&self, formula: &Polynomial, range: Interval) -> bool {
        // Far out, the highest power decides, which intervals see only once it is divided out.
        let argument = self.0.iter().position(|generator| *generator == Generator::Argument).unwrap_or(0);
        let degree = formula.0.iter().map(|term| exponent_of(&term.0, argument)).fold(0.0, f64::max);
        let far = formula.times(&Polynomial::monomial(argument, -degree));
        let holds = |piece: Interval| {
            let bounds = self.bounds(piece);
            let divisor = piece.powf(degree);
            let away = !piece.contains(0.0) && (piece.lo > 0.0 || degree.fract() == 0.0);
            value(formula, &bounds).lo >= 0.0
                || far.as_ref().is_some_and(|far| away && (value(far, &bounds) * divisor).lo >= 0.0)
        };
        let mut waiting = vec![range];
        for _ in 0..MOST_PIECES {
            let Some(piece) = waiting.pop() else { return true };
            if holds(piece) {
                continue;
            }
            let middle = match (piece.lo.is_finite(), piece.hi.is_finite()) {
                _ if piece.lo < 0.0 && piece.hi > 0.0 => 0.0,
                (true, false) => 2.0 * piece.lo + 1.0,
                (false, true) => 2.0 * piece.hi - 1.0,
                _ => 0.5 * (piece.lo + piece.hi),
            };
            if value(formula, &self.bounds(Interval::point(middle))).hi < 0.0 {
                return false;
            }
            waiting.extend([Interval::new(piece.lo, middle), Interval::new(middle, piece.hi)]);
        }
        false
    }

    /// The range of each generator.
    fn bounds(&self, argument: Interval) -> Vec<Interval> {
        let mut bounds = Vec::with_capacity(self.0.len());
        for generator in &self.0 {
            bounds.push(match generator {
                Generator::Argument => argument,
                Generator::Parameter(_, range) => *range,
                Generator::Base(inner) => value(inner, &bounds),
                Generator::Exp(inner) => Atom::from(&atoms::EXP).bounds(value(inner, &bounds))[0],
                Generator::Log(inner) => Atom::from(&atoms::LOG).bounds(value(inner, &bounds))[0],
                Generator::Derivative(atom, order, inner) => atom.bounds(value(inner, &bounds))[*order],
            });
        }
        bounds
    }
}

fn value(formula: &Polynomial, bounds: &[Interval]) -> Interval {
    let term = |(monomial, weight): &(Monomial, f64)| {
        monomial.iter().fold(Interval::point(*weight), |product, &(generator, p)| product * bounds[generator].powf(p))
    };
    formula.0.iter().map(term).fold(Interval::ZERO, |sum, term| sum + term)
}

/// A term with the whole part of its power of a sum multiplied out.
fn multiplied_out(term: &(Monomial, f64), generator: usize, base: &Polynomial) -> Option<Polynomial> {
    let whole = exponent_of(&term.0, generator).floor().clamp(0.0, 12.0);
    let rest = Polynomial(vec![term.clone()]).times(&Polynomial::monomial(generator, -whole))?;
    (0..whole as usize).try_fold(rest, |product, _| product.times(base))
}
