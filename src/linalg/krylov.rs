//! Iterative solvers. Operators add their product to the second argument.

use super::vector::{self, norm, update, update2};
use super::wide::{self, Wide};
use std::collections::VecDeque;

/// A product that shrinks below this when the earlier ones are taken out of it holds nothing new but rounding.
const BREAKDOWN: f64 = 1e-10;

/// The numbers that a solver can work in.
pub trait Scalar: Copy + std::ops::Mul<Output = Self> + std::ops::Neg<Output = Self> + From<f64> {
    /// The root of the relative rounding error.
    const HALF_THE_DIGITS: f64;

    fn rounded(self) -> f64;

    fn dot(a: &[Self], b: &[Self]) -> Self;

    /// `out += scale * a`.
    fn axpy(out: &mut [Self], scale: Self, a: &[Self]);

    fn inverse_norm(a: &[Self]) -> Self;
}

impl Scalar for f64 {
    const HALF_THE_DIGITS: f64 = 1e-8;

    fn rounded(self) -> f64 {
        self
    }

    fn dot(a: &[f64], b: &[f64]) -> f64 {
        vector::dot(a, b)
    }

    fn axpy(out: &mut [f64], scale: f64, a: &[f64]) {
        vector::axpy(out, scale, a);
    }

    fn inverse_norm(a: &[f64]) -> f64 {
        1.0 / norm(a)
    }
}

impl Scalar for Wide {
    const HALF_THE_DIGITS: f64 = 1e-16;

    fn rounded(self) -> f64 {
        wide::narrow(self)
    }

    fn dot(a: &[Wide], b: &[Wide]) -> Wide {
        wide::dot(a, b)
    }

    fn axpy(out: &mut [Wide], scale: Wide, a: &[Wide]) {
        out.iter_mut().zip(a).for_each(|(out, &a)| *out += scale * a);
    }

    fn inverse_norm(a: &[Wide]) -> Wide {
        wide::dot(a, a).sqrt().recip()
    }
}

/// A direction, and its product with the operator.
struct Step<S> {
    direction: Vec<S>,
    product: Vec<S>,
}

impl<S: Scalar> Step<S> {
    /// Makes the product orthonormal to those of the `earlier` steps, so that each step minimises the residual over
    /// all of them. Returns false if less than the fraction `least` of it is new.
    fn orthonormalise<'a>(&mut self, earlier: impl IntoIterator<Item = &'a Step<S>>, least: f64) -> bool
    where
        S: 'a,
    {
        let before = length(&self.product);
        for step in earlier {
            let along = S::dot(&step.product, &self.product);
            S::axpy(&mut self.product, -along, &step.product);
            S::axpy(&mut self.direction, -along, &step.direction);
        }
        let (after, factor) = (length(&self.product), S::inverse_norm(&self.product));
        self.product.iter_mut().chain(&mut self.direction).for_each(|value| *value = *value * factor);
        after > least * before && after.is_finite()
    }

    fn take(&self, solution: &mut [S], residual: &mut [S]) {
        let distance = S::dot(&self.product, residual);
        S::axpy(solution, distance, &self.direction);
        S::axpy(residual, -distance, &self.product);
    }
}

fn length<S: Scalar>(a: &[S]) -> f64 {
    S::dot(a, a).rounded().sqrt()
}

/// Solves `A x = rhs` by GMRES with an approximate inverse, until the residual with its rows multiplied by `weights`
/// is `tolerance` times the right-hand side's. Returns the solution and its relative residual.
pub fn refine<S: Scalar>(
    mut apply: impl FnMut(&[S], &mut [S]),
    mut invert: impl FnMut(&mut [S]),
    rhs: &[S],
    weights: &[f64],
    tolerance: f64,
    most_steps: usize,
    mut keep_going: impl FnMut(usize) -> bool,
) -> (Vec<S>, f64) {
    /// It stops after a run of steps that gain little, as long as one in this many of those allowed.
    const STEPS_PER_SLOW_ONE: usize = 8;
    let weighted = |x: &[S]| x.iter().zip(weights).map(|(&value, &weight)| value * weight.into()).collect::<Vec<S>>();
    let mut weighted_product = |x: &[S]| {
        let mut product = vec![0.0.into(); x.len()];
        apply(x, &mut product);
        weighted(&product)
    };
    let (mut solution, mut residual) = (rhs.to_vec(), weighted(rhs));
    let size = length(&residual).max(f64::MIN_POSITIVE);
    invert(&mut solution);
    S::axpy(&mut residual, (-1.0).into(), &weighted_product(&solution));
    let (mut steps, mut left, mut slow) = (Vec::new(), length(&residual), 0);
    while left > tolerance * size
        && steps.len() < most_steps
        && slow < most_steps / STEPS_PER_SLOW_ONE
        && keep_going(steps.len())
    {
        let mut direction: Vec<S> =
            residual.iter().zip(weights).map(|(&value, weight)| value * weight.recip().into()).collect();
        invert(&mut direction);
        let mut step = Step { product: weighted_product(&direction), direction };
        if !step.orthonormalise(&steps, S::HALF_THE_DIGITS) {
            break;
        }
        step.take(&mut solution, &mut residual);
        steps.push(step);
        let now = length(&residual);
        slow = if now > 0.9 * left { slow + 1 } else { 0 };
        left = now;
    }
    (solution, left / size)
}

/// Solves a symmetric system by conjugate residuals, the form of CG that suits indefinite matrices, with a positive
/// diagonal preconditioner. Each product is kept orthogonal to the last `memory`: two would do without rounding, and
/// all of them make it a direct method. Returns the solution and its relative residual.
pub fn conjugate_residuals(
    mut apply: impl FnMut(&[f64], &mut [f64]),
    diagonal: &[f64],
    rhs: &[f64],
    tolerance: f64,
    memory: usize,
    mut keep_going: impl FnMut(usize) -> bool,
) -> (Vec<f64>, f64) {
    let size = rhs.len();
    let roots: Vec<f64> = diagonal.iter().map(|value| 1.0 / value.sqrt()).collect();
    let mut residual: Vec<f64> = rhs.iter().zip(&roots).map(|(value, root)| value * root).collect();
    let start = norm(&residual).max(f64::MIN_POSITIVE);
    let (mut solution, mut unbalanced) = (vec![0.0; size], vec![0.0; size]);
    let (mut steps, mut spare, mut count): (VecDeque<Step<f64>>, _, _) = (VecDeque::new(), None, 0);
    while norm(&residual) > tolerance * start && keep_going(count) {
        let mut step = spare.take().unwrap_or_else(|| Step { direction: vec![0.0; size], product: vec![0.0; size] });
        // The recurrence on the products cannot stagnate, as the one on the residuals can.
        step.direction.copy_from_slice(steps.back().map_or(&residual, |last| &last.product));
        update2(&mut unbalanced, &step.direction, &roots, |_, x, root| x * root);
        step.product.fill(0.0);
        apply(&unbalanced, &mut step.product);
        update(&mut step.product, &roots, |value, root| value * root);
        if !step.orthonormalise(steps.iter().rev(), BREAKDOWN) {
            break;
        }
        step.take(&mut solution, &mut residual);
        steps.push_back(step);
        if steps.len() > memory {
            spare = steps.pop_front();
        }
        count += 1;
    }
    update(&mut solution, &roots, |value, root| value * root);
    (solution, norm(&residual) / start)
}
