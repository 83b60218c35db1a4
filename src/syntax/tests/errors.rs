//! One snapshot for each diagnostic.

use super::Input;

fn snapshot(name: &str, input: Input) {
    insta::with_settings!({ prepend_module_to_snapshot => false, omit_expression => true }, {
        insta::assert_snapshot!(name, input.errors());
    });
}

macro_rules! refused {
    ($($name:ident: $model:expr,)*) => {$(
        #[test]
        fn $name() {
            snapshot(stringify!($name), Input::new($model));
        }
    )*};
}

// Spellings with two readings.
refused! {
    shared_bound: "min x, y >= 0: x + y",
    shared_set: "min x[2], y in simplex: x'y",
    round_index: "min x: x(1)^2",
    round_loop_index: "min x: sum(x(i + 1) for i in 1:3)",
    round_index_pair: "data A\nmin x: A(1, 2) x",
    spaced_index: "min x: x [1]",
    number_after_name: "min x: x 2",
    number_after_number: "min x: 1 000 x",
    number_after_norm: "min x: ‖x‖2",
    number_glued_to_divisor: "let n = 4\nmin x: 1/2n (x - 1)^2",
    number_glued_to_exponent: "min x: 2^2x",
    number_or_multiple: "data e1\nmin x: <2e1, x>",
    glued_under_power: "data A\nmin x: sum(Ax.^2)",
    glued_under_index: "data A\nmin x: Ax[1]",
    glued_under_transpose: "data A\nmin x: Ax'x",
    glued_after_operator: "data A, y\nmin x: sum(y .* Ax)",
    glued_in_two_ways: "data a, ab\nmin x, bx: abx",
    signed_entry: "min a, b: sum([a -b])",
    spaced_entries: "min a, b: sum([1 a; 0, b])",
    unmarked_row: "min a, b: sum([a, 1\n b, 2])",
    nested_lists: "min x: x'([[1, 2], [3, 4]])x",
    wrapped_row: "let A = [1, 2,\n 3, 4]\nmin x: x",
    flattened_subscript: "min X: ‖X‖F",
    size_or_interval: "min x [0, 1]: x",
    size_or_product: "min X in R^(2 × 3 + 1): sum(X)",
}

// Habits from other languages.
refused! {
    latex_inner_product: "min x: \\langle x, x \\rangle",
    latex_norm: "min x: \\|x\\|",
    latex_transpose: "min x: x^\\top x",
    latex_index: "min x: x_{1}",
    latex_sum: "min x: sum_{i=1}^n x",
    underscore_index: "min x: x_1 + x₂",
    power_t: "min x: x^T x",
    power_of_e: "min x: e^-x",
    flattened_transpose: "data A\nmin x: xTAx",
    left_division: "data A, b\nmin x: ||x - A\\b||",
    orthant: "min x ∈ ℝ³₊: sum(x)",
    comma_before_range: "min x: sum(x)\nsubject to x[i] >= 0, i = 1:3",
    double_star: "min x: x**2",
    at_sign: "data A\nmin x: A @ x",
    percent_comment: "% it's a (comment\nmin x: x",
    slash_comment: "min x: x // linear",
    dot_transpose: "data A\nmin x: A.T x",
    module_prefix: "min x: np.exp(x)",
    negative_index: "min x: x[-1]",
    open_range: "min x: sum(x[2:])",
    python_range: "min x: sum(x[i] for i in range(3))",
    not_equal: "min x: x\nsubject to x != 1",
    trailing_semicolon: "let n = 5;\nmin x: n x",
    two_statements: "let a = 1; let b = 2\nmin x: x",
    missing_let: "n = 5\nmin x: n x",
    missing_let_among_constraints: "min x: x\nsubject to\nn = 5",
    braces: "min x: {x + 1}^2",
    single_bars: "min x: |x|",
    single_quotes: "data A from 'a.csv'\nmin x: x",
    equals_in_clause: "min x: sum(x[i] for i = 1:3)",
    comma_between_clauses: "min X: sum(X[i, j] for i in 1:3, j in 1:3)",
    condition_without_if: "min x: sum(x[i] for i in 1:3, i != 2)",
    condition_after_where: "min x: 0\nsubject to x[i] <= 1 for i in 1:3 where i > 1",
    membership_in_filter: "min x: 0\nsubject to x[i] <= 1 for i in 1:3 if i in [1]",
    forall_as_one_word: "min x: 0\nsubject to x u <= 1 forall u in [0, 1]",
    for_every: "min x: 0\nsubject to x u <= 1 for every u in [0, 1]",
    for_all_with_norm: "min x: 0\nsubject to <u, x> <= 1 for all ||u|| <= 1",
    supremum: "min x: (sup u in [0, 1]: u x)",
    problem_as_call: "min x: max(u in [0, 1]: u x)",
    named_argument: "min X: sum(X, axis=1)",
    round_colon: "data A\nmin x: A(:, 1)'x",
    half_open_interval: "min x in [0, inf): x",
}

// Brackets and grammar.
refused! {
    unclosed: "min x: exp(2 (x - 1)",
    unclosed_norm: "min x: x\nsubject to ||x <= 1",
    unclosed_inner_product: "min x: x\nsubject to <x, x >= 1",
    unclosed_path: "data A from \"a.csv\nmin x: x",
    unopened: "min x: x + 1)",
    mismatched: "min x: (x]",
    strict: "min x: x\nsubject to\nx < 1\nx > 0\n0 < x < 1",
    strict_bound: "min x > 0: x",
    nested_bars: "min x: ||x - ||x|| ||",
    unknown_subscript: "min x: ||x||_3",
    one_sided_inner_product: "min x: <x>",
    two_values_in_norm: "min x: ||x, x||",
    empty_literal: "min x: []",
    control_character: "min x: x \u{7f}",
    huge_number: "min x: 1e999 x",
    dangling_operator: "let a = 1 +\nmin x: a x",
    doubled_operator: "min x: x * / 2",
    leading_minus: "let a = 1\n - 2\nmin x: a x",
    keyword_declared: "let start = 1\nmin x: x",
    keyword_as_variable: "min in: 1",
    keyword_as_value: "min x: x + data",
    misspelt_keyword: "parm a = 1\nmin x: a x",
    missing_colon: "min x (x - 1)^2",
    missing_variable: "min: 1",
    missing_objective: "min x:",
    missing_set: "min x in: x",
    two_bounds: "min x >= 0 <= 1: x",
    player_in_objective: "min x: max y: x y",
    missing_subject_to: "min x: x^2\nx >= 1",
    comparison_in_objective: "min x: x^2 >= 1",
    comparison_in_brackets: "min x: x\nsubject to (x >= 1)",
    constraints_on_one_line: "min x: x\nsubject to x >= 0, x <= 1",
    no_comparison: "min x: x\nsubject to x <= 1\n - x",
    mixed_chain: "min x: x\nsubject to 0 <= x >= 1",
    param_without_value: "param a\nmin x: a x",
    start_of_entry: "min x: x\nstart x[1] = 0",
    data_without_comma: "data A b from \"f.npz\"\nmin x: x",
    data_keyword: "data data from \"f.npz\"\nmin x: x",
    data_quoted_without_as: "data \"Cost ($)\" from \"f.csv\"\nmin x: x",
    data_options_without_with: "data A from \"f.csv\", header = 1\nmin x: x",
    data_option_without_quotes: "data A from \"f.csv\" with separator = ;\nmin x: x",
    empty_path: "data A from \"\"\nmin x: x",
    text_as_value: "let A = \"a.csv\"\nmin x: x",
    clause_outside_brackets: "min x: x[i] for i in 1:3",
    clause_in_plain_brackets: "min x: (x[i] for i in 1:3)",
    clause_in_other_function: "min x: logsumexp(x[i] for i in 1:3)",
    clause_after_row: "min x: sum([i, x for i in 1:3])",
    tuple: "min x: <(1, 2), x>",
    range_among_entries: "min x: <[1:3, 5], x>",
    end_outside_index: "min x: x + end",
    three_sizes: "min X[2, 2, 2]: sum(X)",
    three_ends: "min x in [0, 1, 2]: x",
}

// Names.
refused! {
    near_name: "param alpha = 1\nmin x: (x - alpah)^2",
    near_function: "min x: sqr(x)",
    unknown: "min x: x + q",
    index_out_of_scope: "min x: sum(x[i] for i in 1:3) + i",
    unknown_function: "min x: h(x, 1)",
    three_glued_names: "data A, B\nmin x: ABx",
    function_glued_to_argument: "min x: logx",
    function_as_value: "min x: log x",
    set_as_value: "set box = [0, 1]\nmin x: x + box",
    report_as_value: "min x: x\nreport a = x\nreport b = 2a",
    argument_count: "let g(a, b) = a\nmin x: g(x)",
    box_undeclared: "min x[3] in box: sum(x)",
    near_set: "min x in simplx: x",
    value_as_set: "let box = [0, 1]\nmin x in box: x",
    value_hides_set: "let R = [0, 1]\nmin x in R: x",
    set_arguments: "min x in ball: x",
    named_set_arguments: "set box = [0, 1]\nmin x in box(2): x",
    declared_twice: "let a = 1\nparam a = 2\nmin x: a",
    variable_twice: "min x max x: x",
    parameter_twice: "let g(a, a) = a\nmin x: x",
    label_twice: "min x: x\nsubject to\na: x >= 0\na: x <= 1",
    report_twice: "min x: x\nreport a = x\nreport a = x",
    start_twice: "min x: x\nstart x = 1\nstart x = 2",
    player_twice: "min x min y: x",
    start_of_constant: "let a = 1\nmin x: x\nstart a = 2",
    cycle: "let a = b\nlet b = c\nlet c = a\nmin x: a",
    recursion: "let g(t) = g(t - 1)\nmin x: g(x)",
    no_problem: "let a = 1",
    two_problems: "min x: x\nmax y: y",
    independent_errors: "let a = (1\nlet b = a + q\nmin x: ax + b x(1)",
}

#[test]
fn command_line() {
    let model = || Input::new("param lam = 1\nparam mu = 2\nlet a = 3\nmin x: x");
    snapshot("set_unknown_name", model().set("lambda", "2"));
    snapshot("set_let", model().set("a", "2"));
    snapshot("set_to_nothing", model().set("lam", ""));
    snapshot("set_to_itself", model().set("lam", "2 lam"));
    snapshot("faulty_query", model().query("x +"));
}
