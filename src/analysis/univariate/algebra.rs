//! Formulas in one argument as sums of products of powers, in which like terms cancel exactly.

use crate::atoms::{Atom, Interval};

const MOST_TERMS: usize = 400;

/// Generators by number, ascending, with their exponents.
pub type Monomial = Vec<(usize, f64)>;

#[derive(Clone, Debug, PartialEq)]
pub struct Polynomial(pub Vec<(Monomial, f64)>);

#[derive(Clone, Debug, PartialEq)]
pub enum Generator {
    Argument,
    Parameter(usize, Interval),
    /// A sum that is raised to a power.
    Base(Polynomial),
    Exp(Polynomial),
    Log(Polynomial),
    /// A derivative, of order 0 to 2, of a function with no closed form.
    Derivative(Atom, usize, Polynomial),
}

/// The generators. Each is built from earlier ones.
#[derive(Debug, Default)]
pub struct Algebra(pub Vec<Generator>);

pub fn exponent_of(monomial: &Monomial, generator: usize) -> f64 {
    monomial.iter().find(|factor| factor.0 == generator).map_or(0.0, |factor| factor.1)
}

fn merged(a: &Monomial, b: &Monomial) -> Monomial {
    let mut factors: Monomial = a.iter().chain(b).copied().collect();
    factors.sort_by_key(|factor| factor.0);
    let sums =
        factors.chunk_by(|a, b| a.0 == b.0).map(|same| (same[0].0, same.iter().map(|factor| factor.1).sum::<f64>()));
    sums.filter(|factor| factor.1 != 0.0).collect()
}

impl Polynomial {
    pub fn constant(value: f64) -> Self {
        Polynomial::collected([(Vec::new(), value)])
    }

    pub fn monomial(generator: usize, exponent: f64) -> Self {
        Polynomial(vec![(merged(&vec![(generator, exponent)], &Vec::new()), 1.0)])
    }

    fn collected(terms: impl IntoIterator<Item = (Monomial, f64)>) -> Self {
        let mut terms = Vec::from_iter(terms);
        terms.sort_by(|a, b| a.0.partial_cmp(&b.0).unwrap_or(std::cmp::Ordering::Equal));
        let like = terms.chunk_by(|a, b| a.0 == b.0).filter_map(|same| {
            let (sum, size) = same.iter().fold((0.0, 0.0), |(sum, size), term| (sum + term.1, size + term.1.abs()));
            (f64::abs(sum) > 1e-14 * size || !size.is_finite()).then(|| (same[0].0.clone(), sum))
        });
        Polynomial(like.collect())
    }

    pub fn scaled(&self, factor: f64) -> Self {
        Polynomial::collected(self.0.iter().map(|(monomial, weight)| (monomial.clone(), weight * factor)))
    }

    pub fn plus(&self, other: &Polynomial) -> Self {
        Polynomial::collected(self.0.iter().chain(&other.0).cloned())
    }

    pub fn times(&self, other: &Polynomial) -> Option<Self> {
        let terms = self.0.iter().flat_map(|a| other.0.iter().map(move |b| (merged(&a.0, &b.0), a.1 * b.1)));
        (self.0.len() * other.0.len() <= MOST_TERMS).then(|| Polynomial::collected(terms))
    }

    /// Whether it is a sum of exponentials with positive weights.
    pub fn is_positive(&self, algebra: &Algebra) -> bool {
        let positive = |(monomial, weight): &(Monomial, f64)| {
            *weight > 0.0 && monomial.iter().all(|factor| matches!(algebra.0[factor.0], Generator::Exp(_)))
        };
        !self.0.is_empty() && self.0.iter().all(positive)
    }

    /// The slope and the offset, if it is affine in the argument alone.
    pub fn as_affine(&self, algebra: &Algebra) -> Option<(f64, f64)> {
        let (slope, offset) =
            self.0.iter().try_fold((0.0, 0.0), |(slope, offset), (monomial, weight)| match monomial[..] {
                [] => Some((slope, *weight)),
                [(generator, 1.0)] if algebra.0[generator] == Generator::Argument => Some((*weight, offset)),
                _ => None,
            })?;
        (slope != 0.0).then_some((slope, offset))
    }
}

impl Algebra {
    fn number(&mut self, generator: Generator) -> usize {
        self.0.iter().position(|known| *known == generator).unwrap_or_else(|| {
            self.0.push(generator);
            self.0.len() - 1
        })
    }

    pub fn generator(&mut self, generator: Generator) -> Polynomial {
        Polynomial::monomial(self.number(generator), 1.0)
    }

    /// Multiples of one exponent share a generator, so that `exp(t) exp(-t)` is 1.
    pub fn exp(&mut self, inner: &Polynomial) -> Polynomial {
        let Some(lead) = inner.0.last().map(|term| term.1) else { return Polynomial::constant(1.0) };
        Polynomial::monomial(self.number(Generator::Exp(inner.scaled(1.0 / lead))), lead)
    }

    pub fn power(&mut self, base: &Polynomial, p: f64) -> Polynomial {
        match &base.0[..] {
            // A fractional power passes through a product only if each factor is known not to be negative.
            [(monomial, weight)] if p.fract() == 0.0 || (*weight > 0.0 && matches!(monomial[..], [] | [(_, 1.0)])) => {
                Polynomial(vec![(
                    monomial.iter().map(|&(generator, own)| (generator, own * p)).collect(),
                    weight.powf(p),
                )])
            }
            _ => Polynomial::monomial(self.number(Generator::Base(base.clone())), p),
        }
    }

    pub fn derivative(&mut self, formula: &Polynomial) -> Option<Polynomial> {
        let mut sum = Polynomial::constant(0.0);
        for (monomial, weight) in &formula.0 {
            for &(generator, exponent) in monomial {
                let rest = Polynomial(vec![(merged(monomial, &vec![(generator, -1.0)]), weight * exponent)]);
                sum = sum.plus(&rest.times(&self.slope_of(generator)?)?);
            }
        }
        (sum.0.len() <= MOST_TERMS).then_some(sum)
    }

    fn slope_of(&mut self, generator: usize) -> Option<Polynomial> {
        let (outer, inner) = match self.0[generator].clone() {
            Generator::Argument => return Some(Polynomial::constant(1.0)),
            Generator::Parameter(..) => return Some(Polynomial::constant(0.0)),
            Generator::Base(inner) => (Polynomial::constant(1.0), inner),
            Generator::Exp(inner) => (Polynomial::monomial(generator, 1.0), inner),
            Generator::Log(inner) => (self.power(&inner, -1.0), inner),
            Generator::Derivative(_, 2, _) => return None,
            Generator::Derivative(atom, order, inner) => {
                (self.generator(Generator::Derivative(atom, order + 1, inner.clone())), inner)
            }
        };
        outer.times(&self.derivative(&inner)?)
    }
}
