//! The three verdicts, and the soundness of "proved".

use super::{compile, seeded, try_compile};
use crate::analysis::{Convexity, Curvatures, Ranges};
use crate::graph::Side;
use crate::linalg::random::Random;
use crate::tape::evaluate;
use proptest::prelude::*;

#[test]
fn every_listed_way_to_a_proof_works() {
    let proved = [
        "min t: sqrt(1 + t^2)",
        "min t >= 0: t log(t) + (1 + t) log(1 + t)",
        "min t >= -2: t exp(t)",
        "min t >= 1: t^4 - 3 t^2",
        "min t: t^2 + 2 cos(t)",
        "min t in [0, 0.9]: t / (1 - t)",
        "max t >= 0: t / (1 + t)",
        "min t >= 0: t^2 / (1 + t) + t^3 + t sqrt(t)",
        "min t >= 0: exp(t) / t",
        "min t in [0, 1]: 1 / (t (1 - t))",
        "min t: log(cosh(t)) - log(sigmoid(t)) + log(exp(t) + exp(-2t))",
        "min t in [0, pi]: -sin(t)",
        "min x[3]: sum((x - [1, 2, 3]) .* exp(x - [1, 2, 3]))\nsubject to x >= 1",
        "min a, b: a^2 - 2a b + b^2",
        "min x[3]: ||x||^2 - 0.3 sum(x)^2",
        "min x[3]: ||x||^2 + sum(sin(x))",
        "min x[5]: 0\nsubject to x[i]^2 - x[i] x[i+1] + x[i+1]^2 <= i for i in 1:4",
        "min b >= 0, a: a^2 / b",
        "max a >= 0, b >= 0: sqrt(a b) + a^0.3 b^0.7 + log(a b)",
        "min a >= 0, b >= 0: 1 / (a b) + a log(a / b)",
        "min x[2]: sqrt(x'[2, 1; 1, 1]x) + sqrt(3 + ||x||^2)",
        "min x[2] max w[2] >= 0: log(<w, exp(x)>) + sqrt(<w, x.^2>)",
        "min x[2] max S[2, 2] in psd: x'Sx + sqrt(x'(S + eye(2))x)",
        "min x[2] max y[2] in simplex: x'(y[1] [1, 1; 1, 1] + y[2] eye(2))x",
        "max p >= 0 min q >= 0: log(1 + p / (1 + q)) + log(2 + q + p) - log(2 + q)",
        "min x[2] max y[2]: [x; y]' [1, 0, 5, 0; 0, 1, 0, 5; 5, 0, -1, 0; 0, 5, 0, -1] [x; y]",
        "min x max y: y exp(x)\nsubject to y >= 0",
        "min x: x^3 - log(x)",
    ];
    for text in proved {
        assert_eq!(compile(text).convexity, Convexity::Proved, "{text}");
    }
}

#[test]
fn what_bends_the_wrong_way_is_refuted() {
    let refuted = [
        "min t: t exp(t)",
        "min t: t^3",
        "min t: log(1 + t^2)",
        "min t: sqrt(abs(t))",
        "min t: (abs(t) - 1)^2",
        "min t >= 0: t^4 - 3 t^2",
        "min a, b: a^2 - 2.001a b + b^2",
        "min a >= 0, b >= 0: a b",
        "max a >= 0, b >= 0: a^0.6 b^0.6 - a - b",
        "min x[3]: -max(x)",
        "min x[3]: ||x||^2 - 0.34 sum(x)^2",
        "min x max y: abs(x - y)",
        "min x max y in [-1, 1]: y x^2",
        "min x[2]: 0\nsubject to ||x|| >= 1",
        "min x[2] max S[2, 2] in [-1, 1]: x'Sx",
        "min x[300]: x' diag([-1e-3; ones(299)]) x",
    ];
    for text in refuted {
        assert_eq!(compile(text).convexity, Convexity::Refuted, "{text}");
    }
}

#[test]
fn a_function_that_is_convex_only_on_its_simplex_is_not_refuted() {
    assert_eq!(compile("min x[2] in simplex: -x[1] x[2]").convexity, Convexity::Proved);
    assert_eq!(compile("min x[2] in simplex: exp(-x[1] x[2])").convexity, Convexity::Unproved);
}

#[test]
fn a_domain_in_two_pieces_is_not_proved() {
    for text in ["min t: (t^2 - 1)^1.5", "min t <= 0: t^2 / (t + 1)^2", "max t: ((t - 1)^2)^0.3"] {
        assert_ne!(compile(text).convexity, Convexity::Proved, "{text}");
    }
}

fn expression() -> impl Strategy<Value = String> {
    let leaf = prop::sample::select(&["a", "a", "a", "b", "y", "(a - b)", "(a + 1)", "(2 - a)", "0.5", "2"][..])
        .prop_map(str::to_string);
    let unary = [
        "exp(#)",
        "log(#)",
        "log1p(#)",
        "sqrt(#)",
        "softplus(#)",
        "sigmoid(#)",
        "entr(#)",
        "huber(#, 1)",
        "cosh(#)",
        "sinh(#)",
        "tanh(#)",
        "sin(#)",
        "cos(#)",
        "abs(#)",
        "pos(#)",
        "(#)^2",
        "(#)^2",
        "(#)^3",
        "(#)^1.5",
        "(#)^0.3",
        "(#)^-2",
        "(1 / (#))",
        "(-(#))",
        "(3 * (#))",
        "(1 + #)",
    ];
    let binary = [
        "(# + @)",
        "(# + @)",
        "(# - @)",
        "((#) * (@))",
        "((#) * (@))",
        "((#) / (@))",
        "max(#, @)",
        "min(#, @)",
        "norm([#, @])",
        "logsumexp([#, @])",
        "rel_entr(#, @)",
        "quad_over_lin(#, @)",
        "geo_mean([#, @])",
    ];
    leaf.prop_recursive(4, 12, 2, move |inner| {
        let one = (prop::sample::select(unary.to_vec()), inner.clone()).prop_map(|(shape, a)| shape.replace('#', &a));
        let two = (prop::sample::select(binary.to_vec()), inner.clone(), inner)
            .prop_map(|(shape, a, b)| shape.replace('#', &a).replace('@', &b));
        prop_oneof![one, two]
    })
}

fn bounds() -> impl Strategy<Value = (f64, f64)> {
    prop::sample::select(
        &[
            (f64::NEG_INFINITY, f64::INFINITY),
            (0.0, f64::INFINITY),
            (f64::NEG_INFINITY, 0.0),
            (0.2, 1.5),
            (-1.0, 2.0),
            (1.0, f64::INFINITY),
        ][..],
    )
}

proptest! {
    #![proptest_config(seeded(6000))]

    #[test]
    fn a_proved_curvature_survives_jensens_inequality(text in expression(), sets in [bounds(), bounds(), bounds()]) {
        let [a, b, y] = sets.map(|(lo, hi)| format!("in [{lo}, {hi}]"));
        let Ok(prepared) = try_compile(&format!("min a {a}, b {b} max y {y}: 0\nreport r = {text}")) else { return Ok(()) };
        let model = &prepared.lowered.model;
        let Some(root) = model.reports[0].value.node() else { return Ok(()) };
        let mut ranges = Ranges::new(model.variables.iter().map(|variable| variable.set.clone()).collect());
        let found = Curvatures::new(&model.graph, &mut ranges, &[(Side::Min, 1), (Side::Min, 1), (Side::Max, 1)], Side::Min).overall(root);
        let guards = crate::analysis::guards(&model.graph, &mut ranges, [root]);
        let value = |point: &[f64]| {
            let of = |id| evaluate(&model.graph, &model.graph.term(id), &model.layout(), point)[0];
            let inside = guards.iter().all(|guard| guard.domains[0].contains(of(model.graph[guard.node].args[guard.position])));
            if inside { of(root) } else { f64::NAN }
        };
        let mut random = Random::new(1);
        for _ in (0..40).filter(|_| found.convex || found.concave) {
            let mut draw = || sets.map(|(lo, hi)| lo.max(-4.0) + (hi.min(4.0) - lo.max(-4.0)) * random.uniform());
            let (from, mut to) = (draw(), draw());
            to[2] = from[2];
            let [first, middle, last] = [0.0, 0.5, 1.0].map(|part| value(&[0, 1, 2].map(|i| from[i] + part * (to[i] - from[i]))));
            let (excess, slack) = (middle - 0.5 * (first + last), 1e-9 * (1.0 + first.abs() + last.abs()));
            if excess.is_finite() {
                prop_assert!(!(found.convex && excess > slack || found.concave && excess < -slack), "{found:?} between {from:?} and {to:?}");
            }
        }
    }
}
