//! Each rewrite against the value as written. Equations that presolve cannot use hold `x` at a point, and a variable
//! beyond the term then takes the value that the rewritten model gives it there.

use super::{seeded, solve};
use crate::linalg::random::Random;
use crate::pipeline::Status;
use proptest::prelude::*;

/// A convex term in `a` and `b`, and its value.
type Case = (&'static str, fn(f64, f64) -> f64);

const KINKS_AND_EPIGRAPHS: &[Case] = &[
    ("abs(a - b) + pos(b - 1)", |a, b| (a - b).abs() + (b - 1.0).max(0.0)),
    ("exp(abs(a - b))", |a, b| (a - b).abs().exp()),
    ("max(a, b, 1)^2", |a, b| a.max(b).max(1.0).powi(2)),
    ("max(a - 2 b, -1)", |a, b| (a - 2.0 * b).max(-1.0)),
    ("norm([a - 1, b])", |a, b| (a - 1.0).hypot(b)),
    ("norm([a - 1, b], 3)", |a, b| ((a - 1.0).abs().powi(3) + b.powi(3)).cbrt()),
    ("sum_largest([a, b, 1], 2)", |a, b| a + b + 1.0 - a.min(b).min(1.0)),
    ("lambda_max([a, b; b, 0])", |a, b| 0.5 * a + (0.5 * a).hypot(b)),
    ("norm_nuc([a, 0; 0, -b])", |a, b| a + b),
    ("matrix_frac([a, 1], [b, 0; 0, 2])", |a, b| a * a / b + 0.5),
];

const PIECES: &[Case] = &[
    ("-abs(a + b)", |a, b| -a - b),
    ("min(a, b + 9) - pos(b)", |a, b| a - b),
    ("<[-1, 1], abs([a, b - 1])>", |a, b| (b - 1.0).abs() - a),
    ("<[-1, 1], max([a, a], [-b, b])>", |a, b| a.max(b) - a),
    ("max(a, b, sqrt(a) - 9)", f64::max),
];

const DOMAINS_AND_POLES: &[Case] = &[
    ("-log(3 - a + b) - sqrt(2.5 - b)", |a, b| -(3.0 - a + b).ln() - (2.5 - b).sqrt()),
    ("-entr(a - b + 2) + (2.5 - a)^1.5", |a, b| (a - b + 2.0) * (a - b + 2.0).ln() + (2.5 - a).powf(1.5)),
    ("-log_det([a + 2, b; b, 3])", |a, b| -(3.0 * (a + 2.0) - b * b).ln()),
    ("1 / (a - b + 2)", |a, b| 1.0 / (a - b + 2.0)),
    ("-1 / (a - b - 2)", |a, b| -1.0 / (a - b - 2.0)),
    ("(a - b - 2)^(-2)", |a, b| (a - b - 2.0).powi(-2)),
];

const PERSPECTIVES_AND_POWERS: &[Case] = &[
    ("b exp(a / b)", |a, b| b * (a / b).exp()),
    ("-b sqrt(a / b)", |a, b| -(a * b).sqrt()),
    ("b softplus(a / b) + b cosh(a / b)", |a, b| b * ((a / b).exp().ln_1p() + (a / b).cosh())),
    ("b huber(a / b, 1)", |a, b| if a < b { a * a / b } else { 2.0 * a - b }),
    ("b logsumexp([a, 1 - a] / b)", |a, b| b * ((a / b).exp() + ((1.0 - a) / b).exp()).ln()),
    ("b exp(a^2 / b)", |a, b| b * (a * a / b).exp()),
    ("-2 b log(1 + sqrt(a) / (2 b))", |a, b| -2.0 * b * (a.sqrt() / (2.0 * b)).ln_1p()),
    ("rel_entr(a, b)", |a, b| a * (a / b).ln()),
    ("rel_entr(a, sqrt(b))", |a, b| a * (a / b.sqrt()).ln()),
    ("quad_over_lin([a - 1, 0], b)", |a, b| (a - 1.0).powi(2) / b),
    ("quad_over_lin([exp(a), 0], sqrt(b))", |a, b| (2.0 * a).exp() / b.sqrt()),
    ("b abs((a - 1) / b)^3", |a, b| (a - 1.0).abs().powi(3) / (b * b)),
];

const SUPPORT_FUNCTIONS: &[Case] = &[
    ("(max u[2] in [-1, 2]: <u, [a, -b]>)", |a, b| 2.0 * a + b),
    ("(max u[2] in ball(2): <u, [a, b]>)", |a, b| 2.0 * a.hypot(b)),
    ("(max u[2] in ball1(2): <u, [a, -b]>)", |a, b| 2.0 * a.max(b)),
    ("-(min u[2] in simplex(3): <u, [a, b]>)", |a, b| -3.0 * a.min(b)),
];

const HOMOGENISED: &[Case] = &[
    ("(max u[2]: <u, [a, b]> subject to u'u <= 4)", |a, b| 2.0 * a.hypot(b)),
    ("(max u[2] in simplex: <u, [a, b]> + sum(entr(u)))", |a, b| (a.exp() + b.exp()).ln()),
    ("(max u in R: a u - exp(u) + b)", |a, b| a * a.ln() - a + b),
    ("(max u in [-9, 9]: a u - b u^2)", |a, b| a * a / (4.0 * b)),
    ("(max u in R: (a - b) u subject to [4, u; u, 1] in psd)", |a, b| 2.0 * (a - b).abs()),
    ("(max u[2]: <u, [a, b]> subject to [1, 1, u[1]; 1, 1, u[2]; u[1], u[2], 4] in psd)", |a, b| 2.0 * (a + b)),
    ("(max u[2]: <u, [a, b]> subject to ||u - [1, -2]||^2 <= 0)", |a, b| a - 2.0 * b),
    ("(max u[2]: <u, [a, b]> subject to cosh(u[1] - 3) <= 1, u[2]^2 <= 1)", |a, b| 3.0 * a + b),
];

/// Constraints on `t`, and the least `t` that they allow.
const COMPARISONS_AND_PINNED_ROWS: &[Case] = &[
    ("log(1 + a - t) <= 1", |a, _| 1.0 + a - 1f64.exp()),
    ("sigmoid(t - a) >= 0.2", |a, _| a - 4f64.ln()),
    ("(t - b) / (a + 1) >= 2", |a, b| b + 2.0 * (a + 1.0)),
    ("(t - b) / (a - b - 2) <= 2", |a, b| b + 2.0 * (a - b - 2.0)),
    ("sqrt(a + b - t) <= 3", |a, b| a + b - 9.0),
    ("(t - a b0)^2 <= 0", |a, b| a * b),
    ("cosh(t - a) + abs(t - a) <= 1", |a, _| a),
    ("[1, 2, t; 2, 4, a; t, a, 9] in psd", |a, _| 0.5 * a),
];

fn check(seed: u64, cases: &[Case], constraint: impl Fn(&str) -> String) {
    let mut random = Random::new(seed);
    for (term, value) in cases {
        let [a, b] = [(); 2].map(|()| 0.3 + 1.5 * random.uniform());
        let text = format!(
            "let b0 = {b}\nmin a in [0, 5], b in [0, 5], t in R: t\nsubject to\n a + b == {}\n a - b == {}\n {}",
            a + b,
            a - b,
            constraint(term)
        );
        let (answer, want) = (solve(&text), value(a, b));
        let is_close = (answer.values.objective - want).abs() <= 1e-6 * (1.0 + want.abs());
        assert!(
            answer.status == Status::Optimal && is_close,
            "{:?}: {} against {want} on\n{text}",
            answer.status,
            answer.values.objective
        );
    }
}

proptest! {
    #![proptest_config(seeded(5))]

    #[test]
    fn a_rewritten_term_has_the_value_that_was_written(seed: u64) {
        let all = [KINKS_AND_EPIGRAPHS, PIECES, DOMAINS_AND_POLES, PERSPECTIVES_AND_POWERS, SUPPORT_FUNCTIONS, HOMOGENISED];
        check(seed, &all.concat(), |term| format!("{term} <= t"));
    }

    #[test]
    fn a_rewritten_constraint_holds_where_the_written_one_does(seed: u64) {
        check(seed, COMPARISONS_AND_PINNED_ROWS, str::to_string);
    }
}
