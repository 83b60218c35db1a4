//! Written-out shapes that are replaced by the function they spell, which has the same value, does not overflow,
//! and whose convexity is known.

use super::build::uniform;
use super::{Graph, Linear, Op, Operator, Term};
use crate::atoms::{self, Atom, Exact, Function, Pair, Reduction};
use crate::linalg::decompositions::definite::square_root;

/// Sums down columns are read through so many sums and weights inside one another.
const MOST_DEPTH: usize = 6;

/// The parts of a sum of non-negative multiples of one function, and its constant.
struct Summands {
    /// Weights, and arguments with a group of entries for each entry of the sum.
    parts: Vec<(Vec<f64>, Term)>,
    constant: Vec<f64>,
}

impl Graph {
    /// The argument, if the term is this function of it.
    pub fn argument_of(&self, function: &Function, term: &Term) -> Option<Term> {
        let node = &self[term.node()?];
        matches!(node.op, Op::Map(atom) if atom.is(function)).then(|| self.term(node.args[0]))
    }

    /// The `t` of `1 / t`, also where that has been repeated to fit an array.
    fn divisor_of(&mut self, term: &Term) -> Option<Term> {
        match self.parts(term)? {
            (Op::Linear(repeat @ Linear { operator: Operator::Repeat { .. }, transposed: false }), args) => {
                let divisor = self.argument_of(&atoms::RECIPROCAL, &args[0])?;
                Some(self.linear(repeat, &divisor))
            }
            _ => self.argument_of(&atoms::RECIPROCAL, term),
        }
    }

    pub(super) fn known_composition(&mut self, atom: Atom, term: &Term) -> Option<Term> {
        term.node()?;
        if atom.is(&atoms::LOG1P) {
            let shifted = self.add(term, &Term::filled(self.len(term), 1.0));
            return self.log_of_exponentials(&shifted);
        }
        if atom.is(&atoms::LOG) {
            if let Some(inner) = self.argument_of(&atoms::SIGMOID, term) {
                let negated = self.scale(-1.0, &inner);
                let loss = self.map(&atoms::SOFTPLUS, &negated);
                return Some(self.scale(-1.0, &loss));
            }
            if let Some((1.0, -1.0, rest)) = self.shifted(term)
                && let Some(inner) = self.argument_of(&atoms::SIGMOID, &rest)
            {
                let loss = self.map(&atoms::SOFTPLUS, &inner);
                return Some(self.scale(-1.0, &loss));
            }
            if let Some(inner) = self.argument_of(&atoms::COSH, term) {
                let (negated, len) = (self.scale(-1.0, &inner), self.len(term));
                let both = self.interleave(&[inner, negated], len);
                let doubled = self.reduce(Reduction::LogSumExp, &both, 2);
                return Some(self.add(&doubled, &Term::filled(len, -std::f64::consts::LN_2)));
            }
            if let Some(denominator) = self.argument_of(&atoms::RECIPROCAL, term) {
                let log = self.map(&atoms::LOG, &denominator);
                return Some(self.scale(-1.0, &log));
            }
            if let Some((Op::Pair(Pair::Product), factors)) = self.parts(term)
                && let Some((k, exponent)) = (0..2).find_map(|k| Some((k, self.argument_of(&atoms::EXP, &factors[k])?)))
            {
                let log = self.map(&atoms::LOG, &factors[1 - k]);
                return Some(self.add(&log, &exponent));
            }
            return self.log_of_exponentials(term);
        }
        if atom.is(&atoms::RECIPROCAL)
            && let Some((1.0, 1.0, rest)) = self.shifted(term)
        {
            let negated = self.scale(-1.0, &self.argument_of(&atoms::EXP, &rest)?);
            return Some(self.map(&atoms::SIGMOID, &negated));
        }
        if atom.is(&atoms::SQRT) { self.root_of_squares(term) } else { None }
    }

    /// Reads a term as `c + k e`, with numbers `c` and `k`.
    fn shifted(&self, term: &Term) -> Option<(f64, f64, Term)> {
        let (Op::Sum(weights), args) = self.parts(term)? else { return None };
        let [rest, Term::Constant(offset)] = &args[..] else { return None };
        Some((weights.0[1] * uniform(offset)?, weights.0[0], rest.clone()))
    }

    /// `a log(c + k u / a)`, the perspective of a logarithm, is `-rel_entr(a, c a + k u)`.
    pub(super) fn perspective_of_log(&mut self, a: &Term, log: &Term) -> Option<Term> {
        let (added, inner) = match self.argument_of(&atoms::LOG1P, log) {
            Some(inner) => (1.0, inner),
            None => (0.0, self.argument_of(&atoms::LOG, log)?),
        };
        let (offset, factor, ratio) = self.shifted(&inner).unwrap_or_else(|| {
            let (factor, ratio) = self.unscaled(&inner);
            (0.0, factor, ratio)
        });
        let (Op::Pair(Pair::Product), args) = self.parts(&ratio)? else { return None };
        let below = args.iter().position(|arg| self.argument_of(&atoms::RECIPROCAL, arg).as_ref() == Some(a))?;
        let above = self.sum(&[(added + offset, a.clone()), (factor, args[1 - below].clone())]);
        let entropy = self.pair(Pair::LogRatio, a, &above);
        Some(self.scale(-1.0, &entropy))
    }

    /// Transposes matrices that are weighted sums of elementwise functions, by transposing those functions' arguments.
    fn transposed_inside(&mut self, term: &Term, rows: usize, cols: usize, depth: usize) -> Option<Term> {
        if term.constant().is_some() {
            return Some(self.transpose(term, rows, cols));
        }
        let ((op, args), depth) = (self.parts(term)?, depth.checked_sub(1)?);
        match op {
            Op::Map(_) => {
                let argument = self.transpose(&args[0], rows, cols);
                Some(self.apply(op, &[argument], self.len(term)))
            }
            Op::Sum(weights) => {
                let part =
                    |(&weight, arg): (&f64, &Term)| Some((weight, self.transposed_inside(arg, rows, cols, depth)?));
                let parts = weights.0.iter().zip(&args).map(part).collect::<Option<Vec<_>>>()?;
                Some(self.sum(&parts))
            }
            Op::Linear(Linear { operator: Operator::Diagonal(weights), .. }) => {
                let weights = self.transpose(&weights.0.to_vec().into(), rows, cols);
                let rest = self.transposed_inside(&args[0], rows, cols, depth)?;
                Some(self.multiply(&weights, &rest))
            }
            _ => None,
        }
    }

    /// Reads a term as a sum of non-negative multiples of `function`, looking through sums of entries.
    fn summands(&mut self, function: &Function, term: &Term) -> Option<Summands> {
        let len = self.len(term);
        let mut found = Summands { parts: Vec::new(), constant: vec![0.0; len] };
        let mut waiting = vec![(vec![1.0; len], term.clone())];
        let times = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).collect::<Vec<f64>>();
        for _ in 0..1000 {
            let Some((weights, term)) = waiting.pop() else {
                let signs = found.parts.iter().flat_map(|part| &part.0).chain(&found.constant).all(|&w| w >= 0.0);
                return signs.then_some(found);
            };
            if let Term::Constant(values) = &term {
                let products = times(&weights, values);
                found
                    .constant
                    .iter_mut()
                    .zip(products.chunks(products.len() / len))
                    .for_each(|(sum, run)| *sum += run.iter().sum::<f64>());
                continue;
            }
            let (op, mut args) = self.parts(&term)?;
            match op {
                Op::Map(atom) if atom.is(function) => found.parts.push((weights, args.remove(0))),
                Op::Sum(factors) => {
                    waiting.extend(
                        factors.0.iter().zip(args).rev().map(|(f, arg)| (weights.iter().map(|w| w * f).collect(), arg)),
                    );
                }
                Op::Linear(Linear { operator: Operator::Diagonal(factors), .. }) => {
                    waiting.push((times(&weights, &factors.0), args.remove(0)));
                }
                Op::Linear(Linear { operator: Operator::Repeat { copies, inner: 1, .. }, transposed: true }) => {
                    waiting
                        .push((weights.iter().flat_map(|&w| std::iter::repeat_n(w, copies)).collect(), args.remove(0)));
                }
                Op::Linear(Linear { operator: Operator::Repeat { copies, inner, .. }, transposed: true }) => {
                    let by_columns = self.transposed_inside(&args[0], copies, inner, MOST_DEPTH)?;
                    waiting.push((weights.iter().flat_map(|&w| std::iter::repeat_n(w, copies)).collect(), by_columns));
                }
                Op::Quadratic(matrices) if function == &atoms::SQUARE => {
                    let roots = matrices.0.iter().map(square_root).collect::<Option<Vec<_>>>()?;
                    let stack = Operator::Stack { matrices: super::Matrices(roots.into()), flipped: false };
                    let width = self.len(&args[0]);
                    let factors = self.linear(stack.into(), &args[0]);
                    found.parts.push((weights.iter().flat_map(|&w| std::iter::repeat_n(w, width)).collect(), factors));
                }
                _ => return None,
            }
        }
        None
    }

    /// `log(c + sum(w exp(e)))` is a `softplus` or a `logsumexp`.
    fn log_of_exponentials(&mut self, term: &Term) -> Option<Term> {
        let Summands { parts, constant } = self.summands(&atoms::EXP, term)?;
        let logs = |weights: &[f64]| {
            weights.iter().all(|&w| w > 0.0).then(|| Term::from(weights.iter().map(|w| w.ln()).collect::<Vec<_>>()))
        };
        let mut exponents = Vec::new();
        for (weights, exponent) in &parts {
            exponents.push(self.add(exponent, &logs(weights)?));
        }
        let len = constant.len();
        if uniform(&constant) != Some(0.0) {
            let shift = logs(&constant)?;
            if let [only] = &exponents[..]
                && self.len(only) == len
            {
                let shifted = self.subtract(only, &shift);
                let softplus = self.map(&atoms::SOFTPLUS, &shifted);
                return Some(self.add(&softplus, &shift));
            }
            exponents.push(shift);
        }
        let joined = self.interleave(&exponents, len);
        Some(self.reduce(Reduction::LogSumExp, &joined, self.len(&joined) / len))
    }

    /// `sqrt(sum(w e^2))` is a norm. With a positive constant under the root it is smooth, and stays as it is.
    fn root_of_squares(&mut self, term: &Term) -> Option<Term> {
        let Summands { parts, constant } = self.summands(&atoms::SQUARE, term)?;
        if constant.iter().all(|&value| value > 0.0) {
            return None;
        }
        let roots = |weights: &[f64]| Term::from(weights.iter().map(|w| w.sqrt()).collect::<Vec<_>>());
        let mut entries: Vec<Term> =
            parts.iter().map(|(weights, entry)| self.multiply(&roots(weights), entry)).collect();
        if uniform(&constant) != Some(0.0) {
            entries.push(roots(&constant));
        }
        let joined = self.interleave(&entries, constant.len());
        Some(self.reduce(Reduction::Norm2, &joined, self.len(&joined) / constant.len()))
    }

    /// Powers of norms and of absolute values, which are smoother than their parts.
    pub(super) fn known_power(&mut self, term: &Term, p: f64) -> Option<Term> {
        let (op, args) = self.parts(term).filter(|_| p > 1.0)?;
        let summed = match op {
            Op::Map(atom) if atom.is(&atoms::ABS) => 1,
            Op::Reduce(Reduction::Norm2) if p == 2.0 => self.len(&args[0]) / self.len(term),
            Op::Reduce(Reduction::NormP(Exact(order))) if order == p => self.len(&args[0]) / self.len(term),
            _ => return None,
        };
        let powers =
            if p == 2.0 { self.power(&args[0], p) } else { self.map(Atom::new(&atoms::ABS_POWER, p), &args[0]) };
        Some(self.sum_along(&powers, summed, 1))
    }

    /// `a log(a)` and `a log(a / b)`, which are 0 and not NaN where `a` is.
    pub(super) fn known_product(&mut self, a: &Term, log: &Term) -> Option<Term> {
        let (factor, ratio) = self.unscaled(&self.argument_of(&atoms::LOG, log)?);
        let entropy = |graph: &mut Graph, factors: &[f64]| {
            let logs: Vec<f64> = factors.iter().map(|entry| (factor * entry).ln()).collect();
            logs.iter().all(|log| log.is_finite()).then(|| {
                let (entropy, linear) = (graph.map(&atoms::ENTR, a), graph.multiply(a, &logs.into()));
                graph.subtract(&linear, &entropy)
            })
        };
        match self.parts(&ratio)? {
            _ if ratio == *a => entropy(self, &vec![1.0; self.len(a)]),
            (Op::Linear(Linear { operator: Operator::Diagonal(factors), .. }), args) if args[0] == *a => {
                entropy(self, &factors.0)
            }
            (Op::Pair(Pair::Product), args) if factor > 0.0 && args.contains(a) => {
                let denominator = self.divisor_of(&args[usize::from(args[0] == *a)])?;
                let denominator = self.scale(1.0 / factor, &denominator);
                Some(self.pair(Pair::LogRatio, a, &denominator))
            }
            _ => None,
        }
    }

    /// With a positive constant on one side, a function of two numbers is a function of one.
    pub(super) fn known_pair(&mut self, pair: Pair, a: &Term, b: &Term) -> Option<Term> {
        let all = |term: &Term, holds: fn(&f64) -> bool| term.constant().is_some_and(|values| values.iter().all(holds));
        a.node().or(b.node())?;
        match pair {
            Pair::RelativeEntropy | Pair::LogRatio if all(b, |&b| b > 0.0) || all(a, |&a| a > 0.0) => {
                let (entropy, log) = (self.map(&atoms::ENTR, a), self.map(&atoms::LOG, b));
                let cross = self.multiply(a, &log);
                Some(self.sum(&[(-1.0, entropy), (-1.0, cross)]))
            }
            Pair::PowerOver(Exact(2.0)) if all(b, |&b| b > 0.0) => {
                let (square, inverse) = (self.power(a, 2.0), self.power(b, -1.0));
                Some(self.multiply(&square, &inverse))
            }
            _ => None,
        }
    }

    /// `<A e, e>`, also with the same operators on both sides of `A`.
    pub(super) fn known_form(&mut self, image: &Term, vector: &Term) -> Option<Term> {
        vector.node()?;
        let (mut chain, mut below) = (Vec::new(), image.clone());
        while below != *vector {
            let (Op::Linear(linear), mut args) = self.parts(&below).filter(|_| chain.len() < 8)? else { return None };
            chain.push((linear, below));
            below = args.remove(0);
        }
        let (mut chain, mut vector) = (&chain[..], vector);
        while let [(outer, _), middle @ .., (inner, applied)] = chain
            && *outer == inner.transpose()
        {
            (chain, vector) = (middle, applied);
        }
        let squares = |graph: &mut Graph| graph.power(vector, 2.0);
        let entries = match chain {
            [] => squares(self),
            [(Linear { operator: Operator::Matrix { matrix: matrices, outer: 1, inner: 1 }, .. }, _)]
            | [(Linear { operator: Operator::Stack { matrices, .. }, transposed: false }, _)] => {
                let order = self.len(vector);
                return (matrices.0[0].shape() == (order, order)).then(|| self.quadratic(&matrices.0, vector));
            }
            [(linear @ Linear { operator: Operator::Diagonal(_), .. }, _)] => {
                let squares = squares(self);
                self.linear(linear.clone(), &squares)
            }
            _ => return None,
        };
        Some(self.total(&entries))
    }
}
