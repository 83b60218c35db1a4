//! Iterative solvers. Operators add their product to the second argument.

use super::vector::{axpy, dot, norm, scale, update, update2};

/// Solves `A x = rhs` by GMRES with an approximate inverse, until the residual with its rows multiplied by `weights`
/// is `tolerance` times the right-hand side's. Returns the solution and its relative residual.
pub fn refine(
    apply: impl Fn(&[f64], &mut [f64]),
    mut invert: impl FnMut(&mut [f64]),
    rhs: &[f64],
    weights: &[f64],
    tolerance: f64,
    most_steps: usize,
) -> (Vec<f64>, f64) {
    let weighted_product = |x: &[f64]| {
        let mut product = vec![0.0; x.len()];
        apply(x, &mut product);
        update(&mut product, weights, |value, weight| value * weight);
        product
    };
    let target: Vec<f64> = rhs.iter().zip(weights).map(|(value, weight)| value * weight).collect();
    let size = norm(&target).max(f64::MIN_POSITIVE);
    let mut solution = rhs.to_vec();
    invert(&mut solution);
    let mut residual = weighted_product(&solution);
    update(&mut residual, &target, |product, target| target - product);
    // Directions whose products are orthonormal, so each step minimises the residual over all of them.
    let mut directions: Vec<(Vec<f64>, Vec<f64>)> = Vec::new();
    let (mut left, mut slow) = (norm(&residual), 0);
    while left > tolerance * size && directions.len() < most_steps && slow < 3 {
        let mut direction: Vec<f64> = residual.iter().zip(weights).map(|(value, weight)| value / weight).collect();
        invert(&mut direction);
        let mut product = weighted_product(&direction);
        let before = norm(&product);
        for (earlier, its_product) in &directions {
            let along = dot(its_product, &product);
            axpy(&mut product, -along, its_product);
            axpy(&mut direction, -along, earlier);
        }
        let length = norm(&product);
        if !(length > 1e-8 * before && length.is_finite()) {
            break;
        }
        scale(&mut product, 1.0 / length);
        scale(&mut direction, 1.0 / length);
        let step = dot(&product, &residual);
        axpy(&mut solution, step, &direction);
        axpy(&mut residual, -step, &product);
        directions.push((direction, product));
        let now = norm(&residual);
        slow = if now > 0.9 * left { slow + 1 } else { 0 };
        left = now;
    }
    (solution, left / size)
}

/// Solves a symmetric system by conjugate residuals, the form of CG that suits indefinite matrices, with a positive
/// diagonal preconditioner. Returns the solution and its relative residual.
pub fn conjugate_residuals(
    mut apply: impl FnMut(&[f64], &mut [f64]),
    diagonal: &[f64],
    rhs: &[f64],
    tolerance: f64,
    mut keep_going: impl FnMut(usize) -> bool,
) -> (Vec<f64>, f64) {
    let size = rhs.len();
    let roots: Vec<f64> = diagonal.iter().map(|value| 1.0 / value.sqrt()).collect();
    let mut spare = vec![0.0; size];
    let mut balanced = |x: &[f64], out: &mut [f64]| {
        update2(&mut spare, x, &roots, |_, x, root| x * root);
        out.fill(0.0);
        apply(&spare, out);
        update(out, &roots, |value, root| value * root);
    };
    let mut residual: Vec<f64> = rhs.iter().zip(&roots).map(|(value, root)| value * root).collect();
    let start = norm(&residual).max(f64::MIN_POSITIVE);
    // The three-term recurrence on the products cannot break down, as the two-term one on the residuals can.
    let (mut direction, mut product) = (residual.clone(), vec![0.0; size]);
    balanced(&direction, &mut product);
    let [mut solution, mut old_direction, mut old_product, mut next] = [(); 4].map(|()| vec![0.0; size]);
    let mut steps = 0;
    while norm(&residual) > tolerance * start && keep_going(steps) {
        let length = norm(&product);
        if !(length > 0.0 && length.is_finite()) {
            break;
        }
        scale(&mut direction, 1.0 / length);
        scale(&mut product, 1.0 / length);
        let step = dot(&product, &residual);
        axpy(&mut solution, step, &direction);
        axpy(&mut residual, -step, &product);
        balanced(&product, &mut next);
        let (now, before) = (dot(&next, &product), dot(&next, &old_product));
        update2(&mut old_direction, &product, &direction, |old, product, new| product - now * new - before * old);
        update2(&mut old_product, &next, &product, |old, next, new| next - now * new - before * old);
        std::mem::swap(&mut direction, &mut old_direction);
        std::mem::swap(&mut product, &mut old_product);
        steps += 1;
    }
    update(&mut solution, &roots, |value, root| value * root);
    (solution, norm(&residual) / start)
}
