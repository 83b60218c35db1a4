//! Models whose answers have a closed form, chosen where a solver is tempted to claim too much.

use super::{Desk, assert_close, solve};
use serde_json::json;
use std::f64::consts::{E, SQRT_2};

#[test]
fn hard_starts_domains_and_units_give_the_closed_form() {
    let cases = [
        ("min x: exp(x) + exp(-x)\nstart x = 650", 2.0),
        ("min x: exp(x) - x\nstart x = 5000", 1.0),
        ("min x: exp(250 - x) + x", 251.0),
        ("min x in [0, 1000]: exp(250 - x) + x", 251.0),
        ("min x: sqrt(1 + (x - 1e5)^2)", 1.0),
        ("min x: x + 4 / x", 4.0),
        ("max x <= 0: x + 4 / x", -4.0),
        ("min x: x - log(x - 7)", 8.0),
        ("max x: sqrt(1 - x^2) + x", SQRT_2),
        ("min x[2]: -log(x[1] + x[2] - 5) - log(9 - x[1]) - log(-x[2] + 2)", -3.0 * 2f64.ln()),
        ("max x: entr(x)", 1.0 / E),
        ("min x[2] >= 0: <[1e6, -0.01], x>\nsubject to sum(x) <= 1000", -10.0),
        ("min x in R, y >= 0: 1e9 y + (x - 5)^2", 0.0),
        ("min x in R, y >= 1: 1e8 (y - 1) + (x - 5)^2", 0.0),
        ("min x in R: (x - 3)^2 + pos(-sqrt(1 - abs(x)))", 4.0),
        ("min x in R: x + pos(-sqrt(3 + log(x)))", (-3f64).exp()),
        ("min x in R: -1 / x + x^2\nsubject to x <= -0.1", 3.0 / 4f64.cbrt()),
        ("min x[2] in [[-3, -1], [-1, 3]]: sum(x.^-2) + sum(x.^2)", 4.0),
        ("max x[3] >= 0: sum(entr(x))\nsubject to x[1] == 0", 2.0 / E),
        ("max x[2] >= 0: sum(sqrt(x))\nsubject to x <= [0, 1]", 1.0),
        ("max x in [0, 1], y in [0, 1]: sqrt(x) sqrt(y)", 1.0),
        ("max x >= 0, y >= 0: x^0.25 y^0.75\nsubject to x + y <= 4", 3f64.powf(0.75)),
        ("max x[3] in [0, 1]: sum(sqrt(x))^2", 9.0),
        ("max x[3] in [0, 2]: 3 / sum(1 ./ x)", 2.0),
        ("min x[2] >= 1: sum(x.^3)^(1/3)", 2f64.cbrt()),
        ("max w in [0, 2], p in [0, 3]: w log(1 + 2 p / w)", 2.0 * 4f64.ln()),
        ("min u: -log(1 / (1 + exp(-u))) - log(1 - 1 / (1 + exp(-u)))", 4f64.ln()),
        ("min x: x^1.5 + x", 0.0),
        ("min x[3]: norm(x, 1.5) + 0.1 sum(x)", 0.0),
        ("min x[2], t in R: quad_over_lin(x, t) + t", 0.0),
        ("min x: 1e-12 (x - 3e6)^2 + 5", 5.0),
        ("max x: x - 1e-10 x^2", 2.5e9),
        ("min x: x\nsubject to x^2 <= 1e-12", -1e-6),
        ("min x[2]: x[1]\nsubject to\n x[1] + x[2] >= 1\n x[1] + x[2] <= 1 + 1e-9\n x[2] <= 0.25", 0.75),
        ("min x[2]: sum(x)\nsubject to 1e-9 x[1] + 2e-9 x[2] >= 8e-9\n x >= 0", 4.0),
        ("min x[2] >= 0: x[1] + 2 x[2]\nsubject to sum(x) >= 1e11", 1e11),
    ];
    for (model, value) in cases {
        let answer = solve(model);
        assert!(
            answer["status"] == "optimal" && super::is_close(&answer["objective"], &value.into(), 1e-6),
            "{model}: {answer}"
        );
    }
}

#[test]
fn a_tiny_objective_still_finds_its_variables() {
    assert_close(&solve("min x[2]: 1e-12 ||x - [3, -4]||^2")["variables"]["x"], json!([3, -4]));
}

#[test]
fn models_without_a_solution_say_which_kind() {
    let cases = [
        ("max x >= 0: x", "unbounded"),
        ("max x: sqrt(x)", "unbounded"),
        ("min x >= 0, y >= 0: 1e8 y - x", "unbounded"),
        ("min x >= 0: sum_largest([0.4x - 2, 1 - x, 0.1x], 2) - 0.6x", "unbounded"),
        ("min x[2]: (x[1] - x[2])^2 - x[1]", "unbounded"),
        ("min x: softplus(x) - 2x", "unbounded"),
        ("min x max y in [1, 2]: x y", "unbounded"),
        ("max y >= 0 min x in [1, 2]: x y", "unbounded"),
        ("min x in [1, 2] max y >= 0: x y", "infeasible"),
        ("min x max y >= 0: x + y (x^2 + 1)", "infeasible"),
        ("min x in [0, 1] max y[2]: x sum(y)\nsubject to\n ||y|| <= 1\n sum(y) >= 2", "infeasible"),
        ("min x: x\nsubject to\n log(x) >= 1\n x <= 2", "infeasible"),
        ("min x[2]: x[1]\nsubject to\n sum(x) >= 1\n sum(x) <= 0", "infeasible"),
    ];
    for (model, status) in cases {
        let ran = Desk::with(model).run("solve model.spp --json");
        assert_eq!((ran.code, ran.json()["status"].as_str()), (3, Some(status)), "{model}");
    }
}

#[test]
fn the_conflict_is_named_and_bystanders_are_not() {
    let desk = Desk::with("min x[3]: ||x||^2\nsubject to\n demand: x[1] + x[2] >= 3\n x[3] + x[1] <= 9\n x[1:2] <= 1");
    let conflicts = desk.run("solve model.spp --json").json()["certificate"]["constraints"].clone();
    let named: Vec<_> = conflicts
        .as_array()
        .unwrap()
        .iter()
        .map(|conflict| (conflict["label"].as_str(), conflict["line"].as_u64()))
        .collect();
    assert_eq!(named, [(Some("demand"), Some(3)), (None, Some(5))]);
    assert!(desk.run("solve model.spp").out.contains("demand, line 3: x[1] + x[2] >= 3"));
}

#[test]
fn duals_of_bounds_keep_their_signs() {
    let answer = solve(
        "min a, b, c: (a - 3)^2 + (b + 1)^2 + (c - 1)^2 + abs(a)\nsubject to\n top: 2a <= 2\n both: 0 <= b <= 5\n fixed: 4 == c",
    );
    [("top", 1.5), ("both", -2.0), ("fixed", 6.0)]
        .into_iter()
        .for_each(|(label, dual)| assert_close(&answer["duals"][label], dual));
}

#[test]
fn a_slack_bound_has_no_dual_where_a_domain_binds() {
    assert_close(&solve("min x in R: x + x^1.5\nsubject to slack: x >= -5")["duals"]["slack"], 0.0);
}

#[test]
fn an_unproved_model_is_only_stationary() {
    let answer = solve("min x[2] in simplex: -x[1] x[2] + (x[1] - x[2])^2 x[1] x[2] / 100\nstart x = [0.9, 0.1]");
    assert_eq!((answer["status"].as_str(), answer["convexity"].as_str()), (Some("stationary"), Some("unproved")));
    assert_close(&answer["objective"], -0.25);
}

#[test]
fn limits_give_the_best_point_and_exit_4() {
    let desk = Desk::with("min x in simplex max y in simplex: x'[1, 2; 3, 1]y");
    for (flags, status) in [("--max-iter 3", "iteration_limit"), ("--time-limit 0", "time_limit")] {
        let ran = desk.run(&format!("solve model.spp --json --out best.json {flags}"));
        assert_eq!((ran.code, ran.json()["status"].as_str()), (4, Some(status)));
        assert!(ran.json()["variables"]["x"][0].is_number() && desk.read("best.json").contains(status));
    }
    let ran = Desk::with("min x max y: x^2 + x y + y").run("solve model.spp --json --tau 9 --sigma 9");
    assert_eq!((ran.code, ran.json()["status"].as_str()), (4, Some("diverged")));
}
