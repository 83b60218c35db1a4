//! Conic programs with optima in closed form, in each spelling, and the Newton steps that they take.

use super::{compile, solve, solve_with};
use crate::pipeline::{Answer, Options, Status};

/// The model's one report is its true optimum.
#[track_caller]
fn assert_solved(text: &str) -> Answer {
    let answer = solve(text);
    let (got, want) = (answer.values.objective, answer.values.reports[0].2[0]);
    assert!(
        answer.status == Status::Optimal && (got - want).abs() <= 3e-8 * want.abs(),
        "{:?}: {got} against {want}",
        answer.status
    );
    answer
}

#[track_caller]
fn assert_solved_within(text: &str, most_steps: usize) {
    let steps = assert_solved(text).run.newton_steps;
    assert!(steps <= most_steps, "{steps} steps on {text}");
}

/// The adjacency matrix of a cycle with an odd number of points.
const CYCLE: &str = "let n = 61\nlet S = [zeros(n - 1, 1), eye(n - 1); 1, zeros(1, n - 1)]\nlet A = S + S'\n";

#[test]
fn the_largest_cut_of_a_cycle_is_relaxed_from_either_side() {
    let sides = [
        "max X[n, n] in psd: <2 eye(n) - A, X>\nsubject to diag(X) == 1",
        "min y[n]: sum(y)\nsubject to diag(y) - 2 eye(n) + A in psd",
        "min y[n]: n lambda_max(2 eye(n) - A + diag(y))\nsubject to sum(y) == 0",
    ];
    for side in sides {
        assert_solved_within(&format!("{CYCLE}{side}\nreport want = 2 n (1 + cos(pi / n))"), 25);
    }
}

#[test]
fn the_lovasz_number_of_a_cycle() {
    let model = "max X[n, n] in psd: sum(X)\nsubject to\n trace(X) == 1\n sum(S .* X, 2) == 0";
    assert_solved_within(&format!("{CYCLE}{model}\nreport want = n cos(pi / n) / (1 + cos(pi / n))"), 25);
}

#[test]
fn a_row_of_rank_one_may_leave_no_point_inside_the_cone() {
    // The best bisection of a cycle, relaxed, puts its points evenly on a circle.
    let model = "min X[n, n] in psd: <2 eye(n) - A, X> + n\nsubject to\n diag(X) == 1\n sum(X) == 0";
    assert_solved_within(&format!("{CYCLE}{model}\nreport want = n + 2 n (1 - cos(2 pi / n))"), 40);
}

#[test]
fn many_small_blocks_share_one_system() {
    let text = "let c = 1 + rand(200)\nmin t[200]: sum(t)
        subject to [t[i], c[i], 0; c[i], t[i], c[i]; 0, c[i], t[i]] in psd for i in 1:200\nreport want = sqrt(2) sum(c)";
    assert_solved_within(text, 25);
}

#[test]
fn norms_of_columns_are_cones_in_every_spelling() {
    // Each column is shrunk by 1, and the shorter ones to 0.
    let spellings = [
        "sqrt(sum(M.^2, 1)) <= t",
        "sqrt(sum(4 (M / 2).^2, 1)) <= t",
        "sqrt(sum(M'.^2, 2)) <= t",
        "||M[:, j]|| <= t[j] for j in 1:20",
    ];
    for constraint in spellings {
        let text = format!(
            "let Z = 0.5 randn(4, 20)\nmin M[4, 20], t[20]: sum(t) + 0.5 ||M - Z||^2\nsubject to {constraint}
            report want = sum(huber(sqrt(sum(Z.^2, 1)), 1)) / 2"
        );
        assert_solved_within(&text, 30);
    }
}

#[test]
fn a_quotient_at_the_tip_of_its_cone_is_solved() {
    let text = "let Z = 0.5 randn(4, 20)\nmin M[4, 20], t[20]: sum(t) + 0.5 ||M - Z||^2
        subject to quad_over_lin(M[:, j], t[j]) <= t[j] for j in 1:20
        report want = sum(huber(sqrt(sum(Z.^2, 1)), 1)) / 2";
    assert_solved(text);
}

#[test]
fn first_order_steps_solve_a_large_block_of_low_rank() {
    // The matrix of the form has the eigenvalues 1, 2, ..., n.
    let text = "let n = 120\nlet Q = randorth(n)\nmax X[n, n] in psd: <Q diag(1:n) Q', X>\nsubject to trace(X) == 1";
    let answer = solve_with(&compile(text), "auto", Options { newton: false, ..Options::default() });
    assert!(answer.status == Status::Optimal && (answer.values.objective - 120.0).abs() < 1e-5);
}

#[test]
fn a_direction_that_only_leans_out_of_a_cone_proves_nothing() {
    let bounded = [
        "min x[2]: x[2]\nsubject to ||x|| <= x[1]",
        "min x[2]: x[1]\nsubject to [0, x[1]; x[1], x[2]] in psd",
        "min x[2]: x[2] + 1e-8 x[1]\nsubject to ||x|| <= x[1] + 1",
        "min x[2]: 1e-12 x[2] - x[1]\nsubject to [x[2], x[1]; x[1], 1] in psd",
    ];
    for text in bounded {
        assert!(!matches!(solve(text).status, Status::Unbounded | Status::Infeasible), "{text}");
    }
    assert_eq!(solve("min x[2]: x[2] - x[1]\nsubject to ||x|| <= x[1] + 1").status, Status::Unbounded);
}

#[test]
fn a_duality_gap_does_not_pass_for_the_optimum() {
    // The first row forces X[1, 2] to 0, so the optimum is 1. The dual's is 0.
    let answer = solve("min X[3, 3] in psd: X[3, 3]\nsubject to\n X[1, 1] == 0\n X[1, 2] + X[3, 3] == 1");
    assert!(answer.status == Status::Stalled || (answer.values.objective - 1.0).abs() < 1e-6);
}
