//! The derivatives that verdicts rest on: in wide arithmetic, by magnitudes, and by parts.

use super::compile;
use crate::linalg::Budget;
use crate::linalg::wide::{narrow, narrowed, wide, widened};
use crate::solver::Problem;

fn problem(text: &str) -> impl Problem + use<> {
    compile(text).lowered.compile()
}

#[test]
fn a_wide_gradient_keeps_what_an_offset_would_round_away() {
    let mut problem = problem("min x in R: (x - 1e9)^2 + exp(x - 1e9)");
    let (value, gradient) = problem.expand_precisely(&[wide(1e9) + wide(1e-12)], false);
    assert!((value - (1.0 + 1e-12)).abs() < 1e-15 && (narrow(gradient[0]) - (1.0 + 3e-12)).abs() < 1e-15);
}

#[test]
fn wide_derivatives_agree_with_the_plain_ones() {
    let mut problem = problem(
        "min x[3] in [0.1, 2] max y[2] >= 0: logsumexp(cumsum(x)) + x'[2, 1, 0; 1, 3, 1; 0, 1, 4]x - geo_mean(x) \
         + sum(rel_entr(x[1:2], x[2:3])) + <y, exp(diff(x))> - ||y||^2",
    );
    let (point, mut plain) = ([0.3, 1.1, 0.7, 0.4, 0.9], [0.0; 5]);
    problem.expand_at(&point, true, &mut plain);
    let plain_hessian = problem.hessian(&mut Budget::ample()).unwrap();
    let gradient = narrowed(&problem.expand_precisely(&widened(&point), true).1);
    let hessian = problem.precise_hessian(&mut Budget::ample()).unwrap();
    assert_eq!(hessian.rounded.indices, plain_hessian.indices);
    let pairs = gradient.into_iter().zip(plain).chain(narrowed(&hessian.values).into_iter().zip(plain_hessian.values));
    pairs.for_each(|(precise, plain)| assert!((precise - plain).abs() < 1e-13, "{precise} against {plain}"));
}

#[test]
fn magnitudes_let_no_terms_cancel() {
    let mut problem = problem("min x[2] max y in R: 5 x[1] + y (2 x[1] - 3 x[2] + 1)");
    problem.expand_at(&[1.0, 1.0, -2.5], false, &mut [0.0; 3]);
    // The slope in x[1] is 5 - 5, and the row is 2 - 3 + 1.
    assert_eq!(problem.gradient_terms(), [10.0, 7.5, 0.0]);
    assert_eq!(problem.magnitude_product(&[1.0, 10.0, 100.0]), [200.0, 300.0, 32.0]);
}

#[test]
fn only_a_function_that_bends_or_a_set_joins_variables() {
    let mut problem = problem("min x[4] in R, p[2] in simplex: 1e9 ||x||^2 + (x[2] - x[4])^2 + sum(x) + p[1]");
    problem.expand_at(&[0.5; 6], false, &mut [0.0; 6]);
    assert_eq!(problem.parts(), [0, 1, 2, 1, 4, 4]);
}
