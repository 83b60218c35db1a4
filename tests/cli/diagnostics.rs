//! One snapshot for each way that a well-formed model can be wrong.

use super::Desk;

const CASES: &[(&str, &str)] = &[
    ("shapes_disagree", "min x[2]: ||x - [1, 2, 3]||^2"),
    ("row_plus_column", "min x[2]: sum(x' + x)"),
    ("independent_errors", "let A = [1, 2; 3, 4]\nmin x[3]: ||Ax||^2 + x[4]\nsubject to x <= [1, 2]"),
    ("vector_times_vector", "min x[2]: x x"),
    ("missing_transpose", "let A = [1, 2; 3, 4; 5, 6]\nmin x[3]: sum(Ax)"),
    ("inner_shapes", "min x[2]: <x, [1, 2, 3]>"),
    ("partner_of_an_array", "min x, y: ||x - [1, 2]||^2 + ||x - y||^2"),
    ("large_decomposition", "min x: x^2 + lambda_max(eye(9000))"),
    ("long_range", "min x: sum((x - i)^2 for i in 1:9e7)"),
    ("later_line", "let a = 1\n\nlet b = 2\nmin x: (x - a)^2 + pinv(b)"),
    ("array_objective", "min x[2]: exp(x)"),
    ("array_power", "min x[2]: sum(x^2)"),
    ("negative_base", "min x: (-2)^x"),
    ("array_divisor", "min x[2]: sum(1 / x)"),
    ("zero_divisor", "min x: x^2 / 0"),
    ("not_a_number", "min x: x^2 + log(-1)"),
    ("infinite_term", "min x: x^2 + inf"),
    ("scalar_transpose", "let c = 2\nmin x[2]: sum(c'x)"),
    ("index_or_product", "let c = [1, 2]\nmin x: (x - c(1))^2"),
    ("index_zero", "min x[2]: x[0]"),
    ("index_past_end", "min x[3]: sum(x[i + 1]^2 for i in 1:3)"),
    ("index_fraction", "min x[3]: x[1.5]"),
    ("index_matrix", "min x[3]: sum(x[[1, 2; 2, 1]])"),
    ("index_variable", "min x[3], k in R: x[k]"),
    ("too_many_indices", "min x[3]: x[1, 1, 1]"),
    ("list_indices", "let A = [eye(2) for j in 1:2]\nmin x: x A[1, 1, 1, 1]"),
    ("list_as_array", "let A = [eye(2) for j in 1:2]\nmin x[2]: x'Ax"),
    ("size_unknown", "min x in simplex: sum(x.^2)"),
    ("scalar_or_vector", "min b: ||b - [1, 2]||^2"),
    ("bounded_scalar_or_vector", "min b >= 0: ||b - [1, 2]||^2"),
    ("size_twice", "min x[2] in R^3: sum(x)"),
    ("size_fraction", "min x[2.5]: sum(x)"),
    ("size_array", "min x[[1, 2]]: sum(x)"),
    ("psd_not_square", "min X[2, 3] in psd: sum(X)"),
    ("bounds_cross", "min x[2] in [[0, 3], [1, 2]]: sum(x)"),
    ("bound_shape", "min x[3] >= [1, 2]: sum(x)"),
    ("bound_varies", "min x in R, y >= x: x + y"),
    ("negative_radius", "min x[2] in ball(-1): sum(x)"),
    ("param_varies", "param p = x\nmin x in R: p^2"),
    ("ragged_literal", "min x: x sum([1, 2; 3])"),
    ("ragged_blocks", "min x[2]: sum([x, [1; 2; 3]])"),
    ("ragged_loop", "min x[3]: sum([x[1:i] for i in 1:3])"),
    ("empty_loop", "min x[3]: max(x[i] for i in 1:0)"),
    ("empty_argument", "min x[3]: max(x[3:1])"),
    ("loop_over_scalar", "min x[3]: sum(x[i] for i in 3)"),
    ("range_of_arrays", "min x[3]: sum(x[1:ones(2)])"),
    ("range_step", "min x[3]: sum(x[1:0:3])"),
    ("argument_count", "min x: huber(x)"),
    ("huber_width", "min x: huber(x, -1)"),
    ("bad_dim", "min X[2, 2]: sum(sum(X, 3))"),
    ("not_square", "min X[2, 3]: trace(X)"),
    ("not_symmetric", "min x: lambda_max([x, 1; 0, x])"),
    ("largest_count", "min x[2]: sum_largest(x, 3)"),
    ("quotient_divisor", "min x[2]: quad_over_lin(x, x)"),
    ("norm_order", "min x[2]: norm(x, 0.5)"),
    ("matrix_norm", "min X[2, 2]: ||X||_1"),
    ("matrix_diff", "min X[2, 2]: sum(diff(X))"),
    ("short_diff", "min x[1]: sum(diff(x))"),
    ("matrix_len", "min X[2, 2]: len(X)"),
    ("reshape_count", "min x[3]: sum(reshape(x, 2, 2))"),
    ("both_players", "min x max y: x y\nsubject to x <= y"),
    ("infinite_limit", "min x: x\nsubject to x >= inf"),
    ("member_shape", "min x[2]: sum(x)\nsubject to x in [0, 1]^3"),
    ("member_radius", "min x[2]: sum(x)\nsubject to x in ball([1, 2])"),
    ("labelled_matrix_loop", "min X[2, 2]: trace(X)\nsubject to cone: X - j eye(2) in psd for j in 1:2"),
    ("unbound_data", "data A\nmin x: ||Ax||^2"),
    ("indefinite_form", "min x in [-1, 1]: x'[1, 3; 3, 1]x"),
    ("free_multiplier", "min x max y in [-1, 1]: x^2 + y exp(x)"),
    ("flipped_sign", "max x[2]: sum(x) + ||x||_1"),
    ("one_players_product", "min a >= 0, b >= 0: a b"),
    ("bends_both_ways", "min x: x^3"),
    ("not_monotone", "min x: (abs(x) - 1)^2"),
    ("curved_equality", "min x[2]: sum(x)\nsubject to ||x|| == 1"),
    ("unproved", "min x[2] in simplex: exp(-x[1] x[2])"),
    ("reciprocal_side", "min x: x + 1 / x"),
    ("no_finite_start", "min x in [0, 1] max y in [0, 1]: log(-1 - x y)"),
    ("array_too_large", "min x: x sum(randn(1e6, 1e6))"),
    ("variable_too_large", "min x[5e7]: sum(x)"),
    ("product_too_large", "min x: x sum(randorth(9000))"),
    ("worst_case_in_equation", "min x: x^2\nsubject to (max u in [0, 1]: x u - u^2) == 1"),
    ("worst_case_convex_in_its_variable", "min x: x^2\nsubject to (x - u)^2 <= 1 for all u in [0, 1]"),
    ("worst_case_set_moves", "min x >= 0: x\nsubject to (max u >= 0: u subject to u <= x) <= 1"),
    ("worst_case_set_empty", "min x: x^2\nsubject to (max u >= 0: x + u subject to u <= -1) <= 1"),
    ("worst_case_of_matrix", "min x: x\nsubject to [x, u; u, x] in psd for all u in [0, 1]"),
    ("for_all_of_range", "min x[2]: sum(x)\nsubject to x[i] >= 0 for all i in 1:2"),
    ("inner_variable_outside", "min x: (max u in [0, 1]: u x) + u"),
    ("inner_variable_hides", "min x: (max x in [0, 1]: x)"),
    ("constant_problem_unbounded", "min x: x^2 + (max u: u)"),
    ("inverse_of_variables", "min X[2, 2] in psd: sum(inv(X))"),
    ("singular_inverse", "min x[2]: x'inv([1, 2; 2, 4]) x"),
    ("rounded_covariance", "min x[3] in [0, 1]: x'[1, 0.9, 0.63; 0.9, 1, 0.91; 0.63, 0.91, 1] x"),
    ("ratio_in_a_sum", "min x in [1, 2], y in [-1, 1]: y / x + y"),
    ("product_made_large", "max x[2] in simplex: x[1] x[2] x[1]"),
    ("no_dim", "min x[2]: sum(exp(x, dim=1))"),
    ("numpy_axis", "min X[2, 2]: sum(sum(X, axis=0))"),
    ("mask_length", "min x[3]: sum(x[[1, 2] > 1])"),
    ("filter_of_variables", "min x[3]: sum(x[i] for i in 1:3 if x[i] > 0)"),
    ("complex_number", "min x: abs(x - 2i) + abs(x + 3i)"),
    ("integer_set", "min x in Z, y in Z: x^2 + y^2"),
    ("binary_set", "min x in {0, 1}: x"),
    ("three_axes", "min X[2, 3, 4]: sum(X)"),
    ("row_plus_matrix", "min X[2, 3]: ||X - [1, 2, 3]'||^2"),
    ("square_beside_psd", "min A, B[2, 2] in psd: <A, eye(2)> + trace(B)"),
    ("number_or_dim", "min X[2, 2] in [0, 3]: sum(max(X, 2))"),
    ("two_values", "min x: (x - 2)^2\nsubject to x y - y^2 <= 0.25 for y in [0, 1]"),
];

#[test]
fn each_diagnostic_has_its_snapshot() {
    for (name, model) in CASES {
        let flag = if *name == "no_finite_start" { "--allow-nonconvex" } else { "" };
        let ran = Desk::with(model).run(&format!("solve model.spp {flag}"));
        assert_eq!(
            ran.code,
            i32::from(!["unproved", "reciprocal_side", "number_or_dim", "two_values"].contains(name)),
            "{name}: {}",
            ran.out
        );
        insta::assert_snapshot!(*name, format!("{model}\n---\n{}", ran.errors));
    }
}

#[test]
fn json_diagnostics_give_the_place_in_characters() {
    let ran = Desk::with("param λ = 1\nmin x[2]: λ·‖x‖² + x[3]").run("solve model.spp --json");
    let (answer, error) = (ran.json(), &ran.json()["diagnostics"][0]);
    assert_eq!((ran.code, answer["status"].as_str(), error["severity"].as_str()), (1, Some("error"), Some("error")));
    assert_eq!(
        (error["file"].as_str(), error["line"].as_u64(), error["column"].as_u64()),
        (Some("model.spp"), Some(2), Some(22))
    );
}

#[test]
fn a_models_text_cannot_drive_the_terminal() {
    let ran = Desk::with("min x[2]: x[3] # \u{1b}[2J").run("solve model.spp");
    assert!(ran.code == 1 && !ran.errors.contains('\u{1b}'), "{:?}", ran.errors);
}
