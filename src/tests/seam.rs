//! What the compiler tells the engine of a model's structure, against the model's plain derivatives.

use super::compile;
use crate::linalg::Budget;
use crate::linalg::random::Random;
use crate::prox::Set;
use crate::solver::{Gradients, Iterate, PlayerId, Problem};

#[track_caller]
fn assert_same(got: &[f64], want: &[f64], what: &str) {
    assert_eq!(got.len(), want.len(), "{what}");
    let size = crate::linalg::vector::largest(want).max(1.0);
    got.iter()
        .zip(want)
        .for_each(|(got, want)| assert!((got - want).abs() <= 1e-11 * size, "{got} against {want} in {what}"));
}

fn gradient(problem: &mut dyn Problem, point: &[f64]) -> Vec<f64> {
    let (at, mut gradients) = (Iterate::at(problem, point), Gradients::zeros(problem.structure()));
    gradients.compute(problem, &at);
    gradients.whole
}

#[test]
fn a_working_set_has_the_gradient_of_the_whole() {
    let data =
        "let A = randn(7, 12)\nlet S = diag(1:12)[3:9, :]\nlet B = randn(4, 4)\nlet Q = [randn(12, 12) for k in 1:5]\n";
    let models = [
        "min x[12] >= 0: ||A x - 1||^2 + sum(softplus(S x)) + sum(exp(x)) + x'Q[1] x",
        "min x[12] >= 0, c in R: ||A x + c||_1 + ||diff(x)||_1 + sum(pos(cumsum(x) - 1)) + logsumexp([x[3:9]; 2 * x[1:2]])",
        "min x[12] >= 0 max y >= 0: <y, [x'Q[k] x - k for k in 1:5]> + <(1:12), x>",
        "min X[4, 3] >= 0: ||B X - 1||^2 + ||X' B||^2 + sum(logsumexp(X, 2)) + ||X [1, 2, 3]||^2\nsubject to\n sum(X, 1) == 1\n sum(X, 2) <= 1",
        "min x[12] in simplex max y[7] in simplex: <y, exp(A x)> + x'A'y - ||y - 1||^2 + sum(y .* (S x))",
        "min x[12] >= 0: sum(exp(Q[k] x) for k in 1:5)' ones(12) + sum(x[1:6] .* x[7:12]) + sum(rel_entr(x[1:6] + 1, x[7:12] + 1))",
    ];
    let mut random = Random::new(4);
    for (model, share) in models.iter().flat_map(|model| [0.15, 0.3, 0.5, 0.9].map(|share| (model, share))) {
        let mut whole = compile(&format!("{data}{model}")).lowered.compile();
        let (mut moves, mut point) = (Vec::new(), Vec::new());
        for block in whole.structure().both_players().blocks {
            for i in 0..block.range.len() {
                moves.push(i == 0 || random.uniform() < share);
                let is_zero = matches!(block.set, Set::Simplex(_)) || random.uniform() < share;
                point.push(if is_zero && !moves[moves.len() - 1] { 0.0 } else { 0.3 * random.uniform() });
            }
        }
        let kept = |values: &[f64]| {
            values.iter().zip(&moves).filter(|(_, moves)| **moves).map(|(value, _)| *value).collect::<Vec<f64>>()
        };
        let mut part = whole.restricted(&moves, &point).unwrap();
        // The entries that move must not have been frozen at their first values.
        point.iter_mut().zip(&moves).filter(|(_, moves)| **moves).for_each(|(value, _)| *value += 0.1);
        assert_same(&gradient(&mut *part, &kept(&point)), &kept(&gradient(&mut whole, &point)), model);
    }
}

#[test]
fn one_reading_of_the_data_gives_the_gradient_of_two() {
    let data = "let A = randn(2501, 90)\nlet b = randn(2501)\n";
    let cases = [
        ("min x: ||A x - b||^2 + sum(exp(x))", true),
        ("min x, c in R: 3 mean(softplus(b .* (A (x + 1) + c)))", true),
        ("min x: sum(exp(A x / 9)) - <b, A x>", true),
        ("min x, c in R: sum(huber(A x + c - b, 1) .* exp(c))", true),
        ("min x: logsumexp(A x) + ||A x||^2", false),
    ];
    for (model, is_row_by_row) in cases {
        let mut problem = compile(&format!("{data}{model}")).lowered.compile();
        let x = Random::new(2).normals(problem.structure().sizes().0);
        let mut got = vec![f64::NAN; x.len()];
        assert_eq!(problem.smooth_gradient_in_one_pass(&x, &mut got), is_row_by_row, "{model}");
        if is_row_by_row {
            assert_same(&got, &gradient(&mut problem, &x), model);
        }
    }
}

#[test]
fn separable_terms_are_found_and_no_others() {
    let terms = |model: &str| compile(model).lowered.compile().separable_terms(PlayerId::X);
    let found = terms("min x[3]: ||[1, 2, 3] .* x - 1||^2 + 5 x[2] + (x[3] + 1)^2").unwrap();
    assert_eq!((found.constant, found.slopes, found.curvatures), (4.0, vec![-2.0, 1.0, -4.0], vec![2.0, 8.0, 20.0]));
    for model in ["(x[1] + x[2])^2", "sum(x)^2", "||diff(x)||^2", "x[1] x[2]", "sum(exp(x))", "sum(x.^2)^2"] {
        assert!(terms(&format!("min x[3]: {model}")).is_none(), "{model}");
    }
}

#[test]
fn a_coupling_is_entrywise_only_if_no_entry_is_read_twice() {
    let coupling = |model: &str| compile(&format!("min x[3]: {model}")).lowered.compile().entrywise_coupling();
    let found = coupling("2 ||[x[3] - 1, 3 x[1]]||").unwrap();
    assert_eq!((found.columns, found.factors, found.offsets), (vec![2, 0], vec![2.0, 6.0], vec![-2.0, 0.0]));
    assert!(coupling("||x[1:2]|| + ||x[2:3]||").is_none() && coupling("||diff(x)||").is_none());
}

#[test]
fn curvatures_and_squares_are_those_of_the_hessian() {
    let model =
        "let A = randn(6, 4)\nlet B = randn(3, 4)\nmin x max y[3]: logsumexp(A x) + sum(exp(x)) + <y, B x> - ||y||^2";
    let (mut problem, point) = (compile(model).lowered.compile(), Random::new(6).normals(7));
    problem.expand_at(&point, false, &mut [0.0; 7]);
    let hessian = problem.hessian(&mut Budget::ample()).unwrap().mirrored().to_dense();
    let across = |i: usize| (0..7).filter(|&j| (i < 4) != (j < 4)).map(|j| hessian.row(i)[j].powi(2) * point[j]).sum();
    assert_same(&problem.coupling_squares(&point), &(0..7).map(across).collect::<Vec<f64>>(), "squares");
    let mut plain = compile(&model.replace("logsumexp(A x)", "sum(softplus(A x))")).lowered.compile();
    plain.expand_at(&point, false, &mut [0.0; 7]);
    let hessian = plain.hessian(&mut Budget::ample()).unwrap().mirrored().to_dense();
    assert_same(&plain.curvatures(), &(0..7).map(|i| hessian.row(i)[i].abs()).collect::<Vec<f64>>(), "curvatures");
}
