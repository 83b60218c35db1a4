//! The same answers on any number of ranks, with little passing between them.

use crate::arrays::{noise, npy, npz, sparse_npz};
use crate::{Desk, assert_close};
use serde_json::{Value, json};

pub const ROWS: usize = 1500;
pub const COLS: usize = 12;

/// `count` matrices that are positive definite, since their diagonals dominate.
fn definite(count: usize, order: usize) -> Vec<f64> {
    let raw = noise(3, count * order * order);
    let entry = |k: usize| {
        let (first, i, j) = (k - k % (order * order), k / order % order, k % order);
        f64::from(i == j) * 2.0 + (raw[k] + raw[first + j * order + i]) / order as f64
    };
    (0..raw.len()).map(entry).collect()
}

/// With a list `A`, the matrices `Q`, `F` and `C`, and `S`, which is sparse, with its full rows first.
pub fn desk_with(model: &str) -> Desk {
    let (desk, (n, m)) = (Desk::with(model), (24, 11));
    let matrix = |seed: u64, rows: usize, cols: usize| npy(&[rows, cols], &noise(seed, rows * cols));
    let vector =
        |len: usize, entry: fn(f64) -> f64| npy(&[len], &Vec::from_iter(noise(len as u64, len).into_iter().map(entry)));
    let arrays = [
        ("A", npy(&[m, n, n], &definite(m, n))),
        ("A0", npy(&[n, n], &definite(1, n))),
        ("b", matrix(4, m, n)),
        ("b0", vector(n, |value| 3.0 * value)),
        ("c", vector(m, |value| 0.6 + 0.5 * value)),
        ("C", npy(&[m, m], &definite(1, m))),
        ("G", matrix(5, 5 * n, n)),
        ("F", matrix(6, ROWS, COLS)),
        ("label", vector(ROWS, f64::signum)),
        ("target", vector(ROWS, |value| value)),
        ("Q", npy(&[150, 150], &definite(1, 150))),
        ("K", matrix(7, 150, 150)),
        ("W", matrix(8, 20, 400)),
    ];
    desk.write("data.npz", npz(&arrays, false));
    let thinned = |(k, value): (usize, f64)| if k < ROWS * COLS / 5 || k % 5 == 0 { value } else { 0.0 };
    let sparse: Vec<f64> = noise(9, ROWS * COLS).into_iter().enumerate().map(thinned).collect();
    desk.write("sparse.npz", sparse_npz("csr", COLS, &sparse, false));
    desk
}

pub const QCQP: &str = "data A0, b0, A, b, c from \"data.npz\"
let g(x) = [0.5 x'A[j]x + b[j]'x - c[j] for j in 1:len(c)]
min x in [-10, 10] max y >= 0: 0.5 x'A0x + b0'x + <y, g(x)>";
const GAME: &str = "data A, b, c, G from \"data.npz\"
min x in simplex max y in simplex: mean(log(1 + exp(Gx))) + <[0.5 x'A[i]x + b[i]'x + c[i] for i in 1:len(c)], y>";
const EXPONENTIAL: &str = "data A0, b, C, b0, c from \"data.npz\"
min x max y >= 0: ||A0 x - b0||^2 + <y, exp(b x) - c> - ||Cy - c||^2";
const LOSS: &str =
    "data S from \"sparse.npz\"\ndata label from \"data.npz\"\nlet loss = log(1 + exp(-label .* (Sx)))\n";
const ROBUST: &str = "min x max p in simplex: <p, loss> - 0.5 rows(S) ||p - 1 / rows(S)||^2 + 0.01 ||x||^2";
const DENSE: &str = "data F, label, target, Q, K, W from \"data.npz\"\n";

pub fn robust_logistic() -> String {
    format!("{LOSS}{ROBUST}")
}

#[test]
fn the_papers_classes_and_robust_regression_repeat_one_answer_on_any_count() {
    for model in [QCQP, GAME, EXPONENTIAL, &robust_logistic()] {
        let desk = desk_with(model);
        let alone = desk.solve_alone();
        assert_eq!(alone["status"], "optimal");
        for count in 1..=4 {
            let [first, second] = [(); 2].map(|()| desk.solve_on(count, &alone));
            ["objective", "variables", "iterations"]
                .into_iter()
                .for_each(|field| assert_eq!(first[field], second[field]));
            assert_eq!(first["ranks"]["bytes"].as_u64().is_some_and(|bytes| bytes > 0), count > 1);
        }
    }
}

#[test]
fn a_planted_solution_is_found() {
    let model = "let planted = (1:12) / 12\nlet planted_q = sin(1:150)
min x, z: sum(huber(F x - F planted, 1)) + 0.5 z'Q z - <Q planted_q, z>\nreport error = ||x - planted|| + ||z - planted_q||";
    let answer = desk_with(&format!("{DENSE}{model}")).run_on(3, "solve model.spp --json").json();
    assert_eq!(answer["status"], "optimal");
    assert_close(&answer["reports"]["error"], 0.0);
}

fn explained(desk: &Desk, count: usize) -> Value {
    desk.run_on(count, "explain model.spp --json").json()["ranks"].take()
}

#[test]
fn vectors_that_are_only_summed_stay_on_their_ranks() {
    let sparse = [
        ROBUST,
        "min x: mean(loss) + 0.001 ||x||_1",
        "min x max p in simplex: <p, loss> + 0.5 sum(entr(p)) + 0.01 ||x||^2",
        "min x max p in [0, 0.001]: <p, loss> - 100 ||p||^2 + 0.01 ||x||^2\nsubject to total: sum(p) == 1",
        "min x: logsumexp(2 loss) + 0.01 ||x||^2",
        "min x max p in simplex: <p, [mean(loss[k:3:end]) for k in 1:3]> + 0.01 ||x||^2 - 0.01 ||p||^2",
        "min x: ||x - 1||^2\nsubject to fit: mean(loss) <= 0.72\nbalance: mean(Sx) <= 0.001",
    ];
    let dense = [
        "min x, shift in R: sum(log(1 + exp(-label[i] (F[i]'x + shift))) for i in 1:rows(F))",
        "let r = F x - target\nmin x: mean((r - mean(r)).^2)",
        "min X[12, 3]: sum(logsumexp(F X, 2)) - sum(label' F X[:, 1]) / 4 - sum(F X) / 3 + sum(X.^2)",
    ];
    for model in
        sparse.map(|model| format!("{LOSS}{model}")).into_iter().chain(dense.map(|model| format!("{DENSE}{model}")))
    {
        let desk = desk_with(&model);
        desk.solve_on(3, &desk.solve_alone());
        // One vector of the rows would take 12,000 bytes.
        let bytes = explained(&desk, 2)["bytes_per_iteration"].as_u64().unwrap();
        assert!(0 < bytes && bytes < 2000, "{bytes} bytes for\n{model}");
    }
}

#[test]
fn the_slopes_of_kinks_stay_on_their_ranks() {
    let models = [
        "min x: mean(max(0, 1 - label .* (F x))) + 0.01 ||x||^2",
        "min x: ||F x - target||_1 + ||x||_1",
        "min x: mean(max(0.9 (target - F x), 0.1 (F x - target)))",
        "min x: 0.9 mean(pos(target - F x)) + 0.1 mean(pos(F x - target))\nsubject to budget: sum(x) <= -1",
        "max x: sum(min(F x, 0.1)) - ||x - 1||^2",
        "min x: cvar((F x - target).^2, 0.8)",
        "min x: ||F x - target|| + 0.1 ||x||_1",
        "min x max p in ball(0.01): <p + 1 / rows(F), F x - target> + ||x||^2",
    ];
    for model in models.map(|model| format!("{DENSE}{model}")) {
        let desk = desk_with(&model);
        let alone = desk.solve_alone();
        assert_eq!(alone["status"], "optimal", "{model}");
        desk.solve_on(3, &alone);
        let bytes = explained(&desk, 2)["bytes_per_iteration"].as_u64().unwrap();
        assert!(0 < bytes && bytes < 2000, "{bytes} bytes for\n{model}");
    }
    let unbounded = desk_with(&format!("{DENSE}min x, t in R: ||F x - target||_1 + t"));
    assert_eq!(unbounded.solve_on(2, &unbounded.solve_alone())["status"], "unbounded");
}

#[test]
fn an_optimum_on_all_the_kinks_of_a_term_is_confirmed() {
    let desk = Desk::with(
        "let A = randn(2000, 6)\nlet B = randn(2000, 6)\nlet b = A ones(6) + randn(2000)
min x: sum(max(A x + b, B x)) + 3 sum(pos(A x))",
    );
    let alone = desk.run("solve model.spp --seed 4 --json").json();
    let spread = desk.run_on(2, "solve model.spp --seed 4 --json").json();
    assert_eq!(spread["status"], "optimal");
    assert_close(&spread["objective"], alone["objective"].clone());
    assert!(spread["iterations"].as_u64() < Some(2000));
}

#[test]
fn a_later_limit_never_gives_a_far_worse_point() {
    let desk = desk_with(&format!("{DENSE}min x max p in [-1, 1]: <p, F x - F ones(12) - target> - 1e-9 ||p||^2"));
    let error_after = |iterations: usize| {
        largest_residual(desk.run_on(2, &format!("solve model.spp --json --max-iter {iterations}")).json())
    };
    let errors = [40, 50, 60, 70].map(error_after);
    assert!(errors.is_sorted_by(|earlier, later| *later <= 10.0 * earlier + 1e-8), "{errors:?}");
}

fn largest_residual(answer: Value) -> f64 {
    answer["residuals"].as_object().unwrap().values().filter_map(Value::as_f64).fold(0.0, f64::max)
}

#[test]
fn a_warm_start_that_is_cut_short_gets_no_worse() {
    let desk = desk_with(&format!("{DENSE}min x max p in simplex: <p, (F x - target).^2> - 1e-6 ||p||^2"));
    desk.run("solve model.spp --no-newton --max-iter 300 --out saved.npz");
    let judged =
        || largest_residual(desk.run("solve model.spp --warm-start saved.npz --max-iter 0 --no-newton --json").json());
    let before = judged();
    desk.run_on(2, "solve model.spp --warm-start saved.npz --checkpoint saved.npz --max-iter 3");
    assert!(0.0 < before && judged() <= 1.001 * before, "{} after {before}", judged());
}

#[test]
fn weights_with_any_bounds_and_any_penalty_give_one_answer() {
    // With free weights the value is half the sum of the squared residuals, and these bounds are never met.
    let free = desk_with(&format!("{LOSS}min x: 0.5 ||Sx - label||^2")).solve_alone();
    for set in ["in [-10, 1e20]", ">= -1e16", "in [-1e9, 1e3]", "<= 1e13"] {
        let desk = desk_with(&format!("{LOSS}min x max p {set}: <p, Sx - label> - 0.5 ||p||^2"));
        let answer = desk.run_on(2, "solve model.spp --json").json();
        assert_eq!(answer["status"], "optimal");
        assert_close(&answer["objective"], free["objective"].clone());
        assert!(crate::is_close(&answer["variables"]["x"], &free["variables"]["x"], 1e-5), "{set}");
    }
    for (set, penalty) in [("in [0.6, 0.7]", 0.5), ("in [-0.1, 0.2]", 0.5), ("<= -0.01", 0.5), ("in [0, 1]", 1e-10)] {
        let desk = desk_with(&format!("{LOSS}min x max p {set}: <p, Sx - label / 3> - {penalty} ||p||^2 + ||x||^2"));
        assert!(desk.solve_on(2, &desk.solve_alone())["newton_steps"].as_u64() < Some(100), "{set}");
    }
}

#[test]
fn the_newton_finish_works_on_the_small_side() {
    let models = [
        "min x: ||F x - target||_1",
        "min x, t in R: sum(pos(1 - label .* (F x + t))) + 0.01 ||x||^2",
        "min x: ||x||_1\nsubject to W x == target[1:20]",
        "min x: sum(x)\nsubject to F x <= -1",
    ];
    for model in models {
        let desk = desk_with(&format!("{DENSE}{model}"));
        assert!(desk.solve_on(3, &desk.solve_alone())["newton_steps"].as_u64() > Some(0), "{model}");
    }
}

#[test]
fn constants_are_computed_from_spread_matrices() {
    let models = [
        "let D = -diag(1 + target) * F * diag(1:12) / 7\nmin x: ||D x - label||^2\nreport means = mean(F, 1)\nreport all = sum(F')",
        "let X = F[1:1000, 1:11]\nmin x: ||X x - F[1:1000, end]||^2 + F[5, 7] + sum(F[3]) + trace(Q)",
        "min x: sum(k ||F[(500k - 499):(500k), :] x - target[1:500]||^2 for k in 1:3)",
        "min x: 0.5 x'(F'*F)x - target'F x",
        "let turn = randn(150, 150)\nmin x in [-1, 1]: x'Q x + ||turn x - 1||^2",
    ];
    for model in models {
        let desk = desk_with(&format!("{DENSE}{model}"));
        desk.solve_on(4, &desk.solve_alone());
    }
}

#[test]
fn convexity_is_decided_where_the_matrices_lie() {
    let status = |model: &str| desk_with(model).run_on(3, "check model.spp --json").json()["status"].take();
    assert_eq!(status(&format!("{DENSE}min x: x'Q x")), "ok");
    assert_eq!(status(&format!("{DENSE}max x: x'Q x")), "error");
    assert_eq!(status(&format!("{DENSE}min x: x'K x")), "error");
    assert_eq!(status("data A from \"data.npz\"\nmin x: sum(x'A[j]x for j in 1:10) - 100 x'A[11]x"), "error");
    // Only the symmetric part counts, and this one's is the identity.
    let (order, raw) = (60, noise(1, 60 * 60));
    let skew = |k: usize| f64::from(k / order == k % order) + raw[k] - raw[k % order * order + k / order];
    let values: Vec<f64> = (0..raw.len()).map(skew).collect();
    for file in [npy(&[order, order], &values), sparse_npz("csr", order, &values, false)] {
        let desk = Desk::with("data U from \"u\"\nmin x: x'U x - 2 sum(x)");
        desk.write("u", file);
        let answer = desk.run_on(3, "solve model.spp --json").json();
        assert_eq!(answer["status"], "optimal");
        assert_close(&answer["objective"], -60.0);
    }
}

#[test]
fn explain_shows_the_split() {
    let desk = desk_with(QCQP);
    let split = explained(&desk, 3)["split"].take();
    let list = split.as_array().unwrap().iter().find(|array| array["name"] == "A").unwrap();
    assert_eq!((&list["by"], &list["shares"]), (&json!("index"), &json!([3, 4, 4])));
    let text = desk.run_on(3, "explain model.spp").out;
    assert!(text.contains("split by index: 3 + 4 + 4 matrices") && text.contains("an iteration"), "{text}");

    // The first fifth of the rows holds over half of the entries.
    let sparse = explained(&desk_with(&robust_logistic()), 2)["split"][0].take();
    let [rows, bytes] = ["shares", "bytes"].map(|field| [0, 1].map(|rank| sparse[field][rank].as_f64().unwrap()));
    assert!(rows[1] > 2.0 * rows[0] && bytes[0] < 1.4 * bytes[1], "{sparse}");
}
