//! Entries that act almost alike, as two nearly equal columns of data do. The model is then nearly flat along their
//! difference, which a short last step would not reach.

use crate::linalg::Weighting::Signed;
use crate::linalg::random::Random;
use crate::solver::problem::Problem;
use std::ops::Range;

/// Rows of the Hessian are twins if their directions differ by this much. Any closer, and they are simply equal.
const DIFFERENCE: Range<f64> = 1e-13..1e-6;
/// Each row is compared with this many of those that follow it in the order of their first ratios.
const NEIGHBOURS: usize = 4;

/// Among the rows of the Hessian.
pub fn has_twins(problem: &mut dyn Problem, units: &[f64]) -> bool {
    any_twins(units.len(), |mut probe| {
        probe.iter_mut().zip(units).for_each(|(size, unit)| *size *= unit);
        let mut product = vec![0.0; probe.len()];
        problem.add_hessian_product(&probe, &mut product);
        product
    })
}

/// Among the rows of a bilinear coupling.
pub fn rows_have_twins(problem: &mut dyn Problem) -> bool {
    any_twins(problem.structure().sizes().0, |probe| problem.coupling_product(Signed, &probe))
}

/// Parallel rows have the same ratios between their products with any vectors, so three products and a sort find them.
fn any_twins(width: usize, mut product: impl FnMut(Vec<f64>) -> Vec<f64>) -> bool {
    let mut random = Random::new(11);
    let [base, first, second] = [(); 3].map(|()| product((0..width).map(|_| random.uniform() - 0.5).collect()));
    let mut ratios: Vec<[f64; 2]> = (0..base.len()).map(|i| [first[i] / base[i], second[i] / base[i]]).collect();
    ratios.retain(|pair| pair.iter().all(|ratio| ratio.is_normal()));
    ratios.sort_unstable_by(|a, b| a[0].total_cmp(&b[0]));
    let are_twins =
        |a: &[f64; 2], b: &[f64; 2]| DIFFERENCE.contains(&(a[0] / b[0] - 1.0).abs().max((a[1] / b[1] - 1.0).abs()));
    ratios.iter().enumerate().any(|(i, a)| ratios[i + 1..].iter().take(NEIGHBOURS).any(|b| are_twins(a, b)))
}
