//! The operations of the graph, with their values and adjoints.

use super::row_sums::{At, Question, RowSums};
use super::{Linear, Matrices, Numbers, Side};
use crate::atoms::{Atom, Pair, Reduction};
use crate::linalg::vector::{axpy, clear, dot, update, update2};
use crate::linalg::{Matrix, Weighting};

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Op {
    Variable(usize, Side),
    Constant(Numbers),
    /// A weight for each argument.
    Sum(Numbers),
    Concat,
    Linear(Linear),
    Map(Atom),
    Pair(Pair),
    /// `e'Ae` for each symmetric `A`. The arguments are `e` and the stacked `Ae`, which also gives the gradient.
    Quadratic(Matrices),
    /// Of each group of consecutive entries.
    Reduce(Reduction),
    /// Only the tapes of a solve under MPI have it. The model's own graph spells its terms out.
    RowSums(RowSums),
}

impl Op {
    /// Whether the derivatives need no values.
    pub fn is_linear(&self) -> bool {
        matches!(self, Op::Variable(..) | Op::Constant(_) | Op::Sum(_) | Op::Concat | Op::Linear(_))
    }

    /// Whether it is a polynomial of the second degree in its inputs.
    pub fn is_second_degree(&self) -> bool {
        matches!(self, Op::Pair(Pair::Product) | Op::Quadratic(_))
            || matches!(self, Op::Map(atom) if atom.is(&crate::atoms::SQUARE))
    }

    /// Those of its arguments that derivatives flow through.
    pub fn inputs<'a, T>(&self, args: &'a [T]) -> &'a [T] {
        if matches!(self, Op::Quadratic(_)) { &args[..1] } else { args }
    }

    /// The constant matrices that it multiplies by.
    pub fn matrices(&self) -> &[Matrix] {
        if let Op::Linear(linear) = self { linear.matrices() } else { &[] }
    }

    pub fn is_kink(&self) -> bool {
        match self {
            Op::Map(atom) => atom.function.kink.is_some(),
            Op::Reduce(reduction) => !reduction.is_smooth(),
            _ => false,
        }
    }

    /// Writes the value from the `count` arguments. A variable has none to write.
    pub fn forward<'a>(&self, arg: impl Fn(usize) -> &'a [f64], count: usize, out: &mut [f64]) {
        match self {
            Op::Variable(..) => (),
            Op::Constant(values) => out.copy_from_slice(&values.0),
            Op::Sum(Numbers(weights)) => {
                let first = weights[0];
                match weights.get(1) {
                    Some(&second) => update2(out, arg(0), arg(1), |_, a, b| first * a + second * b),
                    None => update(out, arg(0), |_, a| first * a),
                }
                (2..count).for_each(|k| axpy(out, weights[k], arg(k)));
            }
            Op::Concat => {
                let mut offset = 0;
                for part in (0..count).map(arg) {
                    out[offset..][..part.len()].copy_from_slice(part);
                    offset += part.len();
                }
            }
            Op::Linear(linear) => {
                clear(out);
                linear.apply(Weighting::Signed, false, arg(0), out);
            }
            Op::Map(atom) => atom.values(arg(0), out),
            Op::Pair(Pair::Product) => update2(out, arg(0), arg(1), |_, a, b| a * b),
            Op::Pair(pair) => update2(out, arg(0), arg(1), |_, a, b| pair.jet(a, b).value),
            Op::Quadratic(_) => {
                out.iter_mut().zip(arg(1).chunks(arg(0).len())).for_each(|(out, image)| *out = dot(image, arg(0)));
            }
            Op::Reduce(reduction) => reduction.values(arg(0), out),
            Op::RowSums(sums) => {
                clear(out);
                sums.0.add(Question::Values, At { argument: arg(0), seeds: &[] }, &[], out);
            }
        }
    }

    /// For a linear operation: adds to `out` what input `k` gives. In a concatenation that input begins at `offset`.
    pub fn push_forward(&self, weighting: Weighting, (k, offset): (usize, usize), input: &[f64], out: &mut [f64]) {
        match self {
            Op::Sum(weights) => axpy(out, weighting.of(weights.0[k]), input),
            Op::Concat => axpy(&mut out[offset..][..input.len()], 1.0, input),
            Op::Linear(linear) => linear.apply(weighting, false, input, out),
            _ => (),
        }
    }

    /// The transpose of [`push_forward`](Self::push_forward).
    pub fn pull_back(&self, weighting: Weighting, (k, offset): (usize, usize), weights: &[f64], out: &mut [f64]) {
        match self {
            Op::Sum(factors) => axpy(out, weighting.of(factors.0[k]), weights),
            Op::Concat => axpy(out, 1.0, &weights[offset..][..out.len()]),
            Op::Linear(linear) => linear.apply(weighting, true, weights, out),
            _ => (),
        }
    }

    /// Adds to `out` the adjoint of input `k`, which in a concatenation begins at `offset`. Linear operations do not
    /// call `arg`, and only reductions read their own `value`.
    pub fn backward<'a>(
        &self,
        (k, offset): (usize, usize),
        arg: impl Fn(usize) -> &'a [f64],
        value: &[f64],
        weights: &[f64],
        out: &mut [f64],
    ) {
        match self {
            Op::Variable(..) | Op::Constant(_) | Op::Sum(_) | Op::Concat | Op::Linear(_) => {
                self.pull_back(Weighting::Signed, (k, offset), weights, out)
            }
            Op::Map(atom) => atom.pull_back(arg(0), weights, out),
            Op::Pair(Pair::Product) => update2(out, weights, arg(1 - k), |sum, weight, other| sum + weight * other),
            Op::Pair(pair) => {
                for (((out, &weight), &a), &b) in out.iter_mut().zip(weights).zip(arg(0)).zip(arg(1)) {
                    *out += weight * pair.jet(a, b).slopes[k];
                }
            }
            Op::Quadratic(_) => {
                let active = weights.iter().zip(arg(1).chunks(out.len())).filter(|(weight, _)| **weight != 0.0);
                active.for_each(|(weight, image)| axpy(out, 2.0 * weight, image));
            }
            Op::Reduce(reduction) => reduction.pull_back_all(arg(0), value, weights, out),
            Op::RowSums(sums) => sums.0.add(Question::Gradient, At { argument: arg(0), seeds: weights }, &[], out),
        }
    }
}
