//! `check`, `explain`, `eval`, the flags, and the language's less common spellings.

use super::{Desk, assert_close, solve};
use serde_json::json;

const MODEL: &str = "param lam = 0.5
let A = [2, 0; 0, 1; 1, 1]
let g(x) = exp(Ax) - 2
min x in [-1, 1] max y >= 0: 2 ||x - 1||^2 + lam ||x||_1 + <y, g(x)> - ||y||^2
subject to near: max(||x||, 0.1) <= 3";

#[test]
fn check_and_explain_show_the_users_own_names() {
    let desk = Desk::with(MODEL);
    insta::assert_snapshot!("check", desk.run("check model.spp").out);
    insta::assert_snapshot!("latex", desk.run("explain model.spp --latex").out);
    insta::assert_snapshot!("explain", desk.run("explain model.spp").out.split("constants").next().unwrap());
    insta::assert_snapshot!(
        "dot",
        Desk::with("min x[2]: sum(exp(2x))\nsubject to low: x[1] >= 0").run("explain model.spp --dot").out
    );
    assert_close(&desk.run("explain model.spp --json").json()["lipschitz"]["L_h"]["bound"], 4.0);
}

#[test]
fn eval_gives_values_gradients_and_jacobians() {
    let (desk, e) = (Desk::with(MODEL), std::f64::consts::E);
    assert_close(&desk.run("eval model.spp g(x) --json").json()["value"], json!([-1, -1, -1]));
    assert_close(
        &desk.run("eval model.spp g(x) --jacobian --at x=[0,1] --json").json()["jacobian"]["x"],
        json!([[2, 0], [0, e], [e, e]]),
    );
    assert_close(
        &desk.run("eval model.spp <y,g(x)> --gradient --at y=1 --json").json()["gradient"]["x"],
        json!([3, 2]),
    );
    insta::assert_snapshot!("eval", desk.run("eval model.spp g(x) --jacobian").out);
    let desk = Desk::with("min x[2]: ||x - [3, 4]||^2");
    desk.run("solve model.spp --out solution.npz");
    assert_close(&desk.run("eval model.spp ||x|| --at solution.npz --json").json()["value"], 5.0);
}

#[test]
fn wrong_flags_exit_2() {
    let desk = Desk::with(MODEL);
    let flags = [
        "--tol 0",
        "--tau 1",
        "--alpha 0.7",
        "--method newton",
        "--method grpda --steps adaptive",
        "--method apd:alpha=0.7",
        "--out x.txt",
        "--threads 0",
    ];
    flags.into_iter().for_each(|flags| assert_eq!(desk.run(&format!("solve model.spp {flags}")).code, 2, "{flags}"));
}

#[test]
fn a_method_that_does_not_fit_says_why() {
    let ran = Desk::with("min x in simplex max y in simplex: x'[1, 2; 3, 1]y").run("solve model.spp --method apdace");
    assert!(ran.code == 1 && ran.errors.contains("strongly convex"), "{}", ran.errors);
}

#[test]
fn completions_know_the_flags() {
    assert!(
        ["bash", "zsh", "fish"]
            .iter()
            .all(|shell| Desk::new().run(&format!("completions {shell}")).out.contains("warm-start"))
    );
}

#[test]
fn the_seed_alone_decides_the_random_numbers() {
    let desk =
        Desk::with("let u = rand(2)\nlet v = randn(2)\nlet Q = randorth(2)\nmin x: x^2\nreport all = [u; v; vec(Q)]");
    let draw = |flags: &str| desk.run(&format!("solve model.spp --json {flags}")).json()["reports"]["all"].to_string();
    assert_ne!(draw(""), draw("--seed 1"));
    // Models depend on these streams, so no release may change them.
    insta::assert_snapshot!("random_streams", draw("--threads 1"));
}

#[test]
fn structure_functions_and_loops_give_their_entries() {
    let cases = [
        ("vec(M)", json!([1, 4, 2, 5, 3, 6])),
        ("reshape(M, 3, 2)", json!([[1, 5], [4, 3], [2, 6]])),
        ("[M[2]; M[:, end]; sum(M, 1); mean(M, 2)]", json!([4, 5, 6, 3, 6, 5, 7, 9, 2, 5])),
        ("[M, [7; 8]; ones(4)']", json!([[1, 2, 3, 7], [4, 5, 6, 8], [1, 1, 1, 1]])),
        ("[cumsum(M, 1); diff(M, 1)]", json!([[1, 2, 3], [5, 7, 9], [3, 3, 3]])),
        ("[sum(M[i, j] for j in i:3) for i in 1:2]", json!([6, 11])),
        ("[max(M[i, j] for j in 1:i) for i in 1:2]", json!([1, 5])),
        ("[sum(M[1, 1:i-1]) for i in 1:3]", json!([0, 1, 3])),
        ("[M[1, i:i+1] for i in 1:2]", json!([[1, 2], [2, 3]])),
        ("[j M for j in 1:2][:, :, 3]", json!([[3, 6], [6, 12]])),
        ("[eye(2), zeros(2, 1)] * (2 eye(3))[[3, 1, 2], :] * M[1]", json!([6, 2])),
        ("[eye(3)[i]' M[2] for i in 3:-1:1]", json!([6, 5, 4])),
        ("1/2 M[1]'M[2] + 2^-1 - -2^2", json!(20.5)),
    ];
    for (expression, want) in cases {
        assert_close(
            &solve(&format!("let M = [1, 2, 3; 4, 5, 6]\nmin x: x^2\nreport r = {expression}"))["reports"]["r"],
            want,
        );
    }
}

#[test]
fn explain_says_which_shortcut_the_engine_takes() {
    let engine = |model: &str| Desk::with(model).run("explain model.spp --json").json()["engine"].to_string();
    let denoising = engine("let f = randn(20000)\nmin signal: ||signal - f||^2 + ||diff(signal)||_1");
    assert!(denoising.contains("`signal`, whose own terms are separable") && denoising.contains("accelerated"));
    let lasso = engine("let A = randn(200, 3000)\nmin x: ||A x - 1||^2 + 40 ||x||_1");
    assert!(lasso.contains("no coupling") && lasso.contains("working sets"));
}

#[test]
fn sensitivities_are_printed_and_added_to_the_json() {
    let desk = Desk::with(
        "param lam = 1\nparam c = [3, 0.5]\nmin x[2]: 0.5 ||x - c||^2 + lam ||x||_1\nsubject to top: x[1] <= 9",
    );
    let answer = desk.run("solve model.spp --json --sensitivity lam --sensitivity c").json();
    let (lam, c) = (&answer["sensitivity"]["lam"], &answer["sensitivity"]["c"]);
    let found = [
        &lam["objective"],
        &lam["variables"]["x"][0],
        &lam["duals"]["top"],
        &c["objective"][1],
        &c["variables"]["x"][0][0],
    ];
    found.into_iter().zip([2.0, -1.0, 0.0, 0.5, 1.0]).for_each(|(found, exact)| super::assert_close(found, exact));
    assert_eq!(lam["cautions"], serde_json::json!([]));
    let at_kink = desk.run("solve model.spp --set lam=0.5 --sensitivity lam").out;
    assert!(
        at_kink.contains("d objective / d lam  2.5\n") && at_kink.contains("x: it is not differentiable"),
        "{at_kink}"
    );
    let unknown = desk.run("solve model.spp --sensitivity x");
    assert!(unknown.code == 1 && unknown.out.is_empty() && unknown.errors.contains("it has `lam`, `c`"));
}
