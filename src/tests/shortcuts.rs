//! Models large enough for the engine's shortcuts, with optima that are planted or known in closed form.

use super::{compile, solve_with};
use crate::pipeline::{Answer, Options, Status};
use crate::solver::{PlayerId, Shortcut, StageKind, Strategy};

/// The model's one report is its true optimum. Without the finish, so that the shortcut itself must reach it.
#[track_caller]
fn solved(text: &str, shortcut: Shortcut, stage: StageKind) -> Answer {
    let prepared = compile(text);
    assert_eq!(Strategy::of(&prepared.lowered.compile()).shortcut, shortcut);
    let answer = solve_with(&prepared, "auto", Options { newton: false, ..Options::default() });
    assert_optimum(&answer);
    assert_eq!(answer.run.stages.last().unwrap().kind, stage, "{:?}", answer.run.stages);
    assert!(shortcut == Shortcut::Uncoupled || answer.run.stages[0].kind == StageKind::Pdace);
    answer
}

#[track_caller]
fn assert_optimum(answer: &Answer) {
    let (got, want) = (answer.values.objective, answer.values.reports[0].2[0]);
    assert!(
        answer.status == Status::Optimal && (got - want).abs() <= 1e-7 * want.abs(),
        "{:?}: {got} against {want}",
        answer.status
    );
}

#[test]
fn a_sparse_solution_is_found_on_a_small_share_of_the_data() {
    // The linear term makes the slope at the planted point -1 on its support, and under 1 in size elsewhere.
    let text = "let A = randn(200, 3000)\nlet planted = [ones(8); zeros(2992)]\nlet c = [ones(8); rand(2992) - 0.5]
        min x: 0.5 ||A (x - planted)||^2 - c'x + ||x||_1 + 1\nreport want = 1";
    let answer = solved(text, Shortcut::Uncoupled, StageKind::WorkingSets);
    assert_eq!(answer.values.variables[0].2.iter().filter(|entry| **entry != 0.0).count(), 8);
}

#[test]
fn rows_without_a_multiplier_are_left_out() {
    // The first row holds at the nearest point of its half space, where all the others have room.
    let text = "let A = [ones(1, 60); randn(4000, 60) / 60]\nmin x: sum(exp(x)) - 3 sum(x)\nsubject to A x <= [0; ones(4000)]\nreport want = 60";
    solved(text, Shortcut::NotFound, StageKind::WorkingSets);
}

#[test]
fn a_smooth_loss_goes_to_the_quasi_newton_method() {
    let text = "let A = randn(3000, 80)\nlet t = A * randn(80) / 9\nlet p = sigmoid(t)
        min x: sum(softplus(A x)) - <p, A x>\nreport want = sum(softplus(t)) - p't";
    solved(text, Shortcut::Uncoupled, StageKind::QuasiNewton);
}

#[test]
fn denoising_is_solved_through_its_dual() {
    // Each of two flat halves moves towards the other by the weight over its length.
    let text = "let f = [zeros(60, 120); ones(60, 120)]
        min x[120, 120]: 0.5 ||x - f||^2 + 3 (sum(abs(diff(x, 1))) + sum(abs(diff(x, 2))))\nreport want = 120 (3 - 9 / 60)";
    solved(text, Shortcut::ClosedForm(PlayerId::X), StageKind::AcceleratedGradient);
}

#[test]
fn entropic_transport_is_solved_for_its_potentials() {
    // Any matrix exp((u + v - C) / w - 1) is the best one with its own sums.
    for weight in [0.5, 0.01] {
        let text = format!(
            "let C = rand(90, 120)\nlet P = exp((rand(90) * ones(1, 120) / 20 - C) / {weight})
            min X[90, 120] >= 0: <C, X> - {weight} sum(entr(X))\nsubject to\n X ones(120) == P ones(120)\n sum(X, 1) == sum(P, 1)
            report want = <C, P> - {weight} sum(entr(P))"
        );
        solved(&text, Shortcut::ClosedForm(PlayerId::X), StageKind::QuasiNewton);
    }
}

#[test]
fn an_intercept_does_not_stop_the_closed_form() {
    // At w = A'y and c = 2, each kink's argument has the sign of y where that is ±1, and is 0 elsewhere.
    let text = "let A = randn(600, 300) / 20\nlet y = [ones(250); -ones(250); zeros(100)]\nlet b = A (A'y) + 2 + y
        min w, c in R: 0.5 ||w||^2 + ||b - A w - c||_1\nreport want = 0.5 ||A'y||^2 + 500";
    solved(text, Shortcut::ClosedForm(PlayerId::X), StageKind::QuasiNewton);
}

#[test]
fn a_strongly_concave_maximiser_is_eliminated() {
    // The maximum over y is a sum of squares, which is 0 at the planted point.
    let text = "let A = randn(3000, 40) / 9\nlet b = exp(A ones(40) / 9)\nmin x max y >= 0: <y, exp(A x) - b> - ||y||^2 + ||x - 1 / 9||^2 + 5\nreport want = 5";
    solved(text, Shortcut::ClosedForm(PlayerId::Y), StageKind::QuasiNewton);
}

#[test]
fn norms_of_variables_go_into_the_proximal_map() {
    // Singular values and lengths of rows are shrunk by the weight.
    let nuclear = "let s = linspace(0.1, 4, 40)\nlet M = randorth(40) * diag(s) * randorth(40)
        min X[40, 40]: 0.5 ||X - M||^2 + norm_nuc(X)\nreport want = sum(huber(s, 1)) / 2";
    let groups = "let M = randn(2000, 4)\nmin X[2000, 4]: 0.5 ||X - M||^2 + 2 sum(sqrt(sum(X.^2, 2)))
        report want = sum(huber(sqrt(sum(M.^2, 2)), 2)) / 2";
    for text in [nuclear, groups] {
        solved(text, Shortcut::Folded, StageKind::AcceleratedGradient);
    }
}

#[test]
fn a_wide_linear_program_is_finished_on_a_smoothed_support() {
    // On a line, the best plan for a convex cost keeps the order of the points.
    let text = "let t = linspace(0, 1, 200)\nlet C = (t * ones(1, 200) - ones(200) * (t.^2 + 0.3)').^2
        min X[200, 200] >= 0: <C, X>\nsubject to\n sum(X, 1) == 1\n sum(X, 2) == 1\nreport want = ||t - t.^2 - 0.3||^2";
    let answer = solve_with(&compile(text), "auto", Options::default());
    assert_optimum(&answer);
    assert_eq!(answer.run.stages.last().unwrap().kind, StageKind::WorkingSets);
}

#[test]
fn a_shortcut_hides_no_missing_solution() {
    let cases = [
        ("min X[90, 120] >= 0: ||X - 1||^2\nsubject to\n sum(X, 1) == 1\n sum(X, 2) == 1", Status::Infeasible),
        ("let A = randn(100, 2000)\nmin x >= 0: ||A x||^2 - sum(x)", Status::Unbounded),
    ];
    for (text, status) in cases {
        assert_eq!(solve_with(&compile(text), "auto", Options::default()).status, status, "{text}");
    }
}

#[test]
fn the_threads_do_not_change_a_result() {
    let prepared = compile("let A = randn(3000, 80)\nmin x: ||A x - randn(3000)||_1");
    let [one, three] = [1, 3].map(|threads| {
        crate::pipeline::with_threads(Some(threads), || solve_with(&prepared, "auto", Options::default()).run.point)
    });
    assert_eq!(one, three);
}

#[test]
fn rows_of_little_mass_get_the_entries_that_they_need() {
    // Each source has a free target of its own size, and the sizes span eight orders of magnitude.
    let text = "let a = exp(linspace(-18, 0, 250))\nlet C = 1 + rand(250, 250) .* (1 - eye(250))
        min X[250, 250] >= 0: <C, X>\nsubject to\n sum(X, 1) == a\n sum(X, 2) == a\nreport want = sum(a)";
    assert_optimum(&solve_with(&compile(text), "auto", Options::default()));
}

#[test]
fn a_large_constant_hides_no_duality_gap() {
    let text = "let f = [zeros(60, 120); ones(60, 120)]
        min x[120, 120]: 0.5 ||x - f||^2 + 3 (sum(abs(diff(x, 1))) + sum(abs(diff(x, 2)))) + 1e9";
    let answer = solve_with(&compile(text), "auto", Options::default());
    let x = &answer.values.variables[0].2;
    assert!(answer.status == Status::Optimal && x[..7200].iter().all(|entry| (entry - 0.05).abs() < 1e-4));
}

#[test]
fn a_far_intercept_is_confirmed() {
    // The residuals `r` are orthogonal to every column, since each row comes twice with opposite ones.
    let text =
        "let B = randn(3000, 60)\nlet A = [B; B]\nlet r = [ones(3000); -ones(3000)]\nlet b = A randn(60) + 1e6 + r
        min w, c in R: ||A w + c - b||^2\nreport want = 6000";
    let answer = solve_with(&compile(text), "auto", Options::default());
    assert_optimum(&answer);
    assert!(answer.run.newton_steps < 10, "{:?}", answer.run.stages);
}

#[test]
fn a_descent_method_takes_no_step_from_a_solution() {
    let prepared = compile("let A = randn(3000, 80)\nmin x: sum(softplus(A x + 1))");
    let first = solve_with(&prepared, "auto", Options::default());
    let again = prepared.solve(&Options::default(), &first.warm_start(), &mut ()).unwrap();
    assert_eq!((again.status, again.run.iterations), (Status::Optimal, 0));
}
