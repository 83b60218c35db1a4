//! Every function's derivatives against finite differences, and the Lipschitz bounds against pairs of points.

use super::compile;
use crate::atoms::{Atom, FUNCTIONS, Interval};
use crate::graph::Side;
use crate::linalg::Budget;
use crate::linalg::random::Random;
use crate::linalg::vector::{axpy, dot, norm};
use crate::model::{Group, catalogue};
use crate::solver::{Iterate, Problem};
use crate::tape::{Expansion, evaluate};

/// Expressions in `x[4]`, `y[4]` and `X[3, 3]`, whose entries lie between 0.5 and 1.5. Each function of one number is
/// added from its entry.
const TABLE: &[&str] = &[
    "x .* y ./ (1 + x)",
    "x.^3 + x.^-2 + x.^1.5 + 2.^y + x.^y + abs(x - y).^2.5 + x.^[1, 2, 3, 2]",
    "rel_entr(x, y)",
    "quad_over_lin(x - 1, y[1])",
    "sum(X .* X) + sum(X.^2, 1) + mean(X.^3, 2)",
    "logsumexp(A x) + logsumexp(X, 2)",
    "geo_mean(x .* y)",
    "trace(X X) + log_det(X X' + eye(3))",
    "max(x .* y) + min(x.^2) + max(x.^2, y) + min(x, y.^2, 1)",
    "norm(A x - y[1:3]) + norm(x .* y, 3) + norm(x.^2 - y, 1) + ||x .* y||_inf",
    "sum_largest(x .* y, 2.5)",
    "diff(x .* y) .* cumsum(x.^2)[2:end]",
    "diff(X.^2, 1) * diff(X, 2) + cumsum(X, 1)[1:2, 1:2] .* cumsum(X, 2)[2:3, [3, 1]]",
    "diag(X) .* (A diag(x) y) + (diag(y) A')' x",
    "reshape(x .* y, 2, 2) * vec(X')[[2, 7]]",
    "x'Sx + <y, Sx> + (x - y)' S (x - y) + x'A'Ax",
    "[x'B[j]x + y[j] x[j] for j in 1:3]",
    "[||B[j]x - y||^2 for j in 1:3]",
    "sum(x[i] y[j]^2 for i in 1:4 for j in 1:i)",
    "x[1:3]' X x[2:4] + (A' X)[2] .* (X A)[:, 3]",
    "[x, y]' [y, x.^2]",
    "prod(x .* y) + prod(X, 1) + var(X.^2, dim=2) + std(x .* y) + geo_mean(x .* y, [1, 2, 0, 3])",
    "neg(x - y.^2) + cummax(x .* y) + sum_smallest(x.^2, 2) + cvar(x .* y, 0.6)",
    "conv([1, -2, 3], x .* y)",
    "kron(X, [x[1], 2; 0, y[1]]) + kron(list(X.^2, X)[1], eye(2))",
    "von_neumann_entr(X X' + eye(3))",
    "solve(S, x .* y)",
];
/// Those that the engine never differentiates twice.
const ONCE: &[&str] = &[
    "norm_nuc(X)",
    "lambda_max(X + X')",
    "lambda_min(X + X') + sigma_max(X) + lambda_sum_largest(X + X', 1.5)",
    "matrix_frac(x[1:3], X X' + eye(3)) + tr_inv(X X' + eye(3))",
];

fn table() -> Vec<String> {
    let named = FUNCTIONS.iter().filter(|function| !function.doc.is_empty());
    let calls =
        named.map(|function| format!("{}(x .* y - 0.2{})", function.name, function.parameter.map_or("", |_| ", 0.8")));
    calls.chain(TABLE.iter().chain(ONCE).map(|text| text.to_string())).collect()
}

#[track_caller]
fn assert_near(got: &[f64], want: &[f64], what: &str) {
    let mut difference = got.to_vec();
    axpy(&mut difference, -1.0, want);
    assert!(norm(&difference) <= 1e-6 * (1.0 + norm(want)), "{what}: {got:?} against {want:?}");
}

#[test]
fn the_table_has_every_function_that_has_a_derivative() {
    let varying = catalogue().iter().filter(|entry| {
        ![Group::Constant, Group::Algebra].contains(&entry.group) && !["len", "rows", "cols"].contains(&entry.name)
    });
    varying.for_each(|entry| {
        assert!(table().iter().any(|text| text.contains(&format!("{}(", entry.name))), "{}", entry.name)
    });
}

#[test]
fn derivatives_match_finite_differences() {
    const STEP: f64 = 1e-6;
    let mut random = Random::new(1);
    for text in table() {
        let data = "let A = randn(3, 4)\nlet S = randn(4, 4)\nlet B = [randn(4, 4) for j in 1:3]";
        let model = compile(&format!("{data}\nmin x[4], y[4], X[3, 3]: 0\nreport r = {text}")).lowered.model;
        let (term, layout) = (&model.reports[0].value, model.layout());
        let point: Vec<f64> = (0..layout.len).map(|_| 0.5 + random.uniform()).collect();
        let (direction, seeds) = (random.normals(layout.len), random.normals(model.graph.len(term)));
        let mut expansion = Expansion::new(&model.graph, term.node().unwrap(), &layout);
        let mut at = |step: f64| {
            let (mut moved, mut gradient) = (point.clone(), vec![0.0; layout.len]);
            axpy(&mut moved, step, &direction);
            expansion.move_to(&moved, &seeds, &mut gradient);
            (evaluate(&model.graph, term, &layout, &moved), gradient)
        };
        let (ahead, behind, (_, gradient)) = (at(STEP), at(-STEP), at(0.0));
        let slope = |ahead: &[f64], behind: &[f64]| {
            ahead.iter().zip(behind).map(|(a, b)| (a - b) / (2.0 * STEP)).collect::<Vec<f64>>()
        };
        let (tangent, bend) = (slope(&ahead.0, &behind.0), slope(&ahead.1, &behind.1));
        assert_near(&[dot(&gradient, &direction)], &[dot(&seeds, &tangent)], &format!("the gradient of {text}"));
        assert_near(
            &expansion.tangent(crate::linalg::Weighting::Signed, &direction),
            &tangent,
            &format!("the tangent of {text}"),
        );
        let (mut by_jacobian, mut by_product, mut by_hessian) =
            (vec![0.0; seeds.len()], vec![0.0; layout.len], vec![0.0; layout.len]);
        expansion.jacobian(&mut Budget::ample()).unwrap().apply(&direction, &mut by_jacobian);
        assert_near(&by_jacobian, &tangent, &format!("the Jacobian of {text}"));
        if !ONCE.contains(&text.as_str()) {
            expansion.add_hessian_product(&direction, &mut by_product);
            expansion.hessian(&mut Budget::ample()).unwrap().apply_mirrored(&direction, &mut by_hessian);
            assert_near(&by_product, &bend, &format!("the Hessian product of {text}"));
            assert_near(&by_hessian, &bend, &format!("the Hessian of {text}"));
        }
    }
}

#[test]
fn the_bounds_of_every_function_hold_its_samples() {
    let mut random = Random::new(2);
    for (function, parameter) in
        FUNCTIONS.iter().flat_map(|function| [1.5, 3.0, -2.0].map(|parameter| (function, parameter)))
    {
        let atom = Atom::new(function, if function.name == "power" { parameter } else { f64::abs(parameter) });
        for _ in 0..300 {
            let (from, width) = (10.0 * random.uniform() - 5.0, 8.0 * random.uniform().powi(2));
            let range = Interval::new(from, from + width);
            let (bounds, t) = (atom.bounds(range), from + width * random.uniform());
            for (bound, value) in bounds.iter().zip(atom.jet(t)).filter(|_| atom.domain().for_range(range).contains(t))
            {
                assert!(
                    (bound.nearest(value) - value).abs() <= 1e-12 * (1.0 + value.abs()),
                    "{atom:?} at {t}: {value} outside {bound:?}"
                );
            }
        }
    }
}

#[test]
fn lipschitz_bounds_hold_between_sampled_points() {
    let data = "let A = randn(4, 3)\nlet form(M) = M'M\nlet Q = [form(randn(3, 3)) for j in 1:4]";
    let models = [
        "min x in [-1, 2] max y in [0, 3]: x'Q[1]x + <y, [x'Q[j]x + A[j]'x for j in 1:4]>",
        "min x in simplex max y in simplex: mean(softplus(Ax)) + <y, exp(Ax)>",
        "min x in ball(2) max y in [0, 1]: logsumexp(Ax) + sum(huber(x, 1)) + <y, (Ax - 1).^4>",
        "min x[3] in [1, 2] max y[3] in [1, 2]: sum(cumsum(x).^2) + <sqrt(y), cosh(x)> + ||diff(x)||^2",
    ];
    let mut random = Random::new(3);
    for text in models {
        let lowered = compile(&format!("{data}\n{text}")).lowered;
        let (mut problem, (layout, n)) = (lowered.compile(), lowered.lagrangian.layout(Side::Min));
        let players = problem.structure().players.clone();
        let mut sample = || {
            let mut point: Vec<f64> = random.normals(layout.len).iter().map(|value| 0.5 + 1.5 * value).collect();
            players[0].project(&mut point[..n], &vec![1.0; n]);
            players[1].project(&mut point[n..], &vec![1.0; layout.len - n]);
            point
        };
        let constants = lowered.constants(&sample());
        for _ in 0..300 {
            let (a, b) = (sample(), sample());
            let [here, there] = [&a, &b].map(|point| {
                let (at, mut parts) = (
                    Iterate::at(&mut problem, &[&point[..n], &a[n..]].concat()),
                    [n, n, layout.len - n].map(|len| vec![0.0; len]),
                );
                problem.smooth_gradient(&at.image, &mut parts[0]);
                problem.add_coupling_gradient(&at.image, &at.y, &mut parts[1]);
                problem.coupling(&at.image, &at.y, &mut parts[2]);
                parts
            });
            let distance = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| (a - b).powi(2)).sum::<f64>().sqrt();
            for (k, constant) in [constants.l_h, constants.l_xx, constants.l_xy].into_iter().enumerate() {
                assert!(
                    constant.bound.is_finite() && constant.estimate <= constant.bound * (1.0 + 1e-9),
                    "{text}: {constant:?}"
                );
                assert!(
                    distance(&here[k], &there[k]) <= constant.bound * distance(&a[..n], &b[..n]) + 1e-12,
                    "constant {k} of {text}"
                );
            }
        }
    }
}

#[test]
fn the_constants_of_a_diagonal_model_are_its_extreme_entries() {
    let lowered = compile("min x[3] max y[3]: 0.5 x' diag([2, 5, 9]) x + <y, [1, -7, 3] .* x>").lowered;
    let constants = lowered.constants(&[0.0; 6]);
    assert_near(
        &[constants.l_h.bound, constants.l_h.estimate, constants.l_xy.bound, constants.l_xx.bound],
        &[9.0, 9.0, 7.0, 0.0],
        "constants",
    );
    assert_near(&[lowered.strong_convexity()], &[2.0], "mu");
}
