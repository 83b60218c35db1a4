//! The models in `tests/closed_forms`, each of which reports its own optimum, and claims that must not be made.

use super::{compile, solve, solve_with};
use crate::lower::Named;
use crate::pipeline::{DataCache, Input, Options, Status};

fn entries<'a>(values: &'a [Named], name: &str) -> Option<&'a [f64]> {
    values.iter().find(|named| named.0 == name).map(|named| &named.2[..])
}

fn are_close(got: &[f64], want: &[f64], tolerance: f64) -> bool {
    got.len() == want.len()
        && got.iter().zip(want).all(|(got, want)| (got - want).abs() <= tolerance * want.abs().max(1.0))
}

fn assert_all_solved(models: &str) {
    for text in models.replace('\r', "").split("---\n") {
        let answer = solve(text);
        let (values, want) = (&answer.values, entries(&answer.values.reports, "want").unwrap());
        assert!(
            answer.status == Status::Optimal && are_close(&[values.objective], want, 2e-7),
            "{:?}: {} against {want:?} on\n{text}",
            answer.status,
            values.objective
        );
        if let Some(want) = entries(&values.reports, "dual") {
            assert!(
                are_close(entries(&values.duals, "c").unwrap(), want, 1e-5),
                "{:?} against {want:?} on\n{text}",
                values.duals
            );
        }
    }
}

#[test]
fn extremes() {
    assert_all_solved(include_str!("../../tests/closed_forms/extremes.txt"));
}

#[test]
fn worst_cases() {
    assert_all_solved(include_str!("../../tests/closed_forms/worst_cases.txt"));
}

#[test]
fn disguises() {
    assert_all_solved(include_str!("../../tests/closed_forms/disguises.txt"));
}

#[test]
fn functions() {
    assert_all_solved(include_str!("../../tests/closed_forms/functions.txt"));
}

#[test]
fn the_adversary_chooses_against_the_solution_even_in_a_slack_row() {
    for row in ["<u, x> <= 99 for all u[2] in ball(1)", "(max u[2]: <u, x> subject to ||u|| <= 1) <= 99"] {
        let answer = solve(&format!("min x[2]: ||x - [3, 4]||^2\nsubject to {row}"));
        assert!(are_close(entries(&answer.values.inner, "u").unwrap(), &[0.6, 0.8], 1e-6), "{:?}", answer.values.inner);
    }
    let answer = solve(
        "min x: x^2\nsubject to\n x + i u <= 9 for all u in [-1, 2] for i in [1; -1]\n x - u <= 9 for all u in [3, 4]",
    );
    assert_eq!(
        [entries(&answer.values.inner, "u"), entries(&answer.values.inner, "u.2")],
        [Some(&[2.0, -1.0][..]), Some(&[3.0][..])]
    );
}

#[test]
fn a_reformulated_model_with_no_optimum_gets_no_false_claim() {
    let cases = [
        ("min x >= 1: x\nsubject to u x <= 1 for all u in [0, 2]", Status::Infeasible),
        ("min x >= 1: x\nsubject to (max u[2] >= 0: sum(u) x subject to sum(u) <= 2) <= 1", Status::Infeasible),
        ("min x: x\nsubject to (max u[2] >= 0: sum(u) x subject to sum(u) <= 2) <= 1", Status::Unbounded),
        ("max x in [1, 2]: x / (1 + x^2)\nsubject to x^2 <= 0.5", Status::Infeasible),
        ("max x >= 0, y >= 0: x y\nsubject to x / y <= 1", Status::Unbounded),
        // Its logarithm has no lower limit, but the objective has.
        ("min x >= 1, y >= 1: 1 / (x y) + x / y", Status::Stalled),
        // These hold at 0 alone, where the first two have no value.
        ("max w[2] >= 0: sum(w)\nsubject to\n sum(w) <= 1\n sum(w) / ||w|| >= 2", Status::Stalled),
        ("min x >= 0, y >= 0, z in R: z\nsubject to\n x / y >= 2\n x / y <= 1", Status::Stalled),
        ("max x >= 0, y >= 0: x y\nsubject to\n 2 x <= y\n y <= x", Status::Stalled),
        // The best ratio is negative, where it is not concave in disguise.
        ("max x in [0.5, 4]: (x - x^2 - 1) / (1 + x^2)", Status::Stalled),
    ];
    for (text, status) in cases {
        assert_eq!(solve(text).status, status, "{text}");
    }
}

#[test]
fn an_argument_that_is_held_at_a_pole_leaves_no_point() {
    let models = [
        "min t in R: -log(t) - log(3 - t) + t\nsubject to\n t == 3\n [1, t; t, 1] in psd",
        "max x[2]: sum(log(x))\nsubject to x <= [0, 1]",
        "min x in R: x\nsubject to\n 1 / x <= 5\n x == 0",
    ];
    for text in models {
        assert_eq!(solve(text).status, Status::Infeasible, "{text}");
    }
}

#[test]
fn a_side_counts_as_chosen_only_if_nothing_implies_it() {
    let chosen = |constraint: &str| {
        let text = format!("min x in R, z in R: x^2 + z^2\nsubject to\n 1 / (x + z) <= 2\n {constraint}");
        compile(&text).lowered.presolved.chosen_sides.len()
    };
    let constraints = ["x + z <= -1", "3 x >= 1 - 3 z", "(x - 3)^2 + z^2 <= 9", "x - z <= 1"];
    assert_eq!(constraints.map(chosen), [0, 0, 1, 1]);
}

#[test]
fn a_change_that_would_alter_the_set_is_not_made() {
    let models = [
        // At x = 0 any y is allowed, which no positive point comes near.
        "max x in [0, 1], y in [0, 5], z in [0, 1]: y\nsubject to x y <= x z",
        "max x in [0, 1], y in [0, 5], z in [0, 1], u in [0, 1]: y\nsubject to\n u y <= x z\n x <= u",
        "min x: x\nsubject to sigmoid(x) >= 1",
    ];
    for text in models {
        assert!(Input::from_text("model.spp", text).compile(&mut DataCache::default()).is_err(), "{text}");
    }
}

#[test]
fn a_solution_in_the_users_variables_is_a_start_for_a_disguised_model() {
    let prepared = compile("min x >= 0, y >= 0: x + 4 y\nsubject to x y >= 1");
    let cold = solve_with(&prepared, "auto", Options::default());
    let warm = prepared.solve(&Options::default(), &cold.warm_start(), &mut ()).unwrap();
    assert!(warm.status == Status::Optimal && warm.run.iterations < cold.run.iterations);
    assert!(are_close(entries(&warm.values.variables, "x").unwrap(), &[2.0], 1e-6));
}

#[test]
fn new_words_are_still_names() {
    let models = [
        "let if = 2\nlet and = 1\nlet not = 1\nmin x: sum((x - all)^2 for all in 1:1 if) + and not",
        "let if = 1\nmin x[2]: ||x||^2 - 8.5\nsubject to\n x[i] >= 1 for i in 1:2 if\n if x[1] >= 3",
        "let if = 1\nmin x[2]: ||x||^2 + 2 + sum(x[i] for i in 1:2 if <[1, 0], [1, 0]>)",
        "let dim = [1, 2]\nlet or = 1\nmin var, list in R: (var - dim[or or])^2 + (list - 1)^2 + 1.5",
        "let c = 3\nlet st = 1\nmin ov, d: (cov - 3)^2 + (std - 2)^2 + 1.5",
        "set symmetric = [1, 2]\nlet inv(t) = 1.5 t\nmin x in symmetric: inv(x)",
    ];
    for text in models {
        let prepared = Input::from_text("model.spp", text)
            .compile(&mut DataCache::default())
            .map_err(|failure| failure.diagnostics);
        let answer = solve_with(&prepared.unwrap(), "auto", Options::default());
        assert!(are_close(&[answer.values.objective], &[1.5], 1e-7), "{text}");
    }
}
