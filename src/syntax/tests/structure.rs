//! What accepted text is read as.

use super::{Input, outline};
use crate::syntax::ast::ExprKind;

const NAMES: &str = "data A, A0, a, b, c, n, e, lam\nlet f(t) = t\nmin x, y, s: 0";

fn formulas(cases: &[(&str, &str)]) {
    for (text, expected) in cases {
        let program = Input::new(NAMES).query(text).program();
        assert_eq!(outline::expr(&program, &program.queries[0]), *expected, "{text}");
    }
}

fn models(cases: &[(&str, &str)]) {
    for (text, expected) in cases {
        assert_eq!(outline(text), *expected, "{text}");
    }
}

/// The constraints of a model with the variables `x` and `y`.
fn constraints(cases: &[(&str, &str)]) {
    for (text, expected) in cases {
        assert_eq!(outline(&format!("min x, y: 0\nsubject to {text}")), format!("Min x | Min y | 0 | {expected}"));
    }
}

#[test]
fn precedence() {
    formulas(&[
        ("-x^2", "(-(x^2))"),
        ("2^-1", "(2^(-1))"),
        ("a^b^c", "(a^(b^c))"),
        ("2^-x^2 y", "((2^(-(x^2))) * y)"),
        ("a * -b", "(a * (-b))"),
        ("a -b + +c", "(a - b + c)"),
        ("1/2 x'A x", "(1 / 2 * x' * A * x)"),
        ("a .* b ./ c y", "(a .* b ./ c * y)"),
        ("A[1]'x.^2", "(A[1]' * (x.^2))"),
        ("A.'x", "(A' * x)"),
    ]);
}

#[test]
fn numbers() {
    formulas(&[
        ("2x", "(2 * x)"),
        ("2e3 + 2e + 2e-1 + 2e-x", "(2000 + (2 * e) + 0.2 + (2 * e) - x)"),
        ("2exp(x)", "(2 * exp(x))"),
        ("1.^2", "(1.^2)"),
        ("2.*x + 1./y", "((2 .* x) + (1 ./ y))"),
        ("1. + .5 + 1.e2 + 1.5E+1", "(1 + 0.5 + 100 + 15)"),
        ("-inf", "(-inf)"),
    ]);
}

#[test]
fn calls_and_products() {
    formulas(&[
        ("a (x + 1)^2", "(a * ((x + 1)^2))"),
        ("exp (x)^2", "(exp(x)^2)"),
        ("2^f(x)^2", "(2^(@f(x)^2))"),
        ("2^a(x)^2", "((2^a) * (x^2))"),
        ("f(x)[1] (y)", "(@f(x)[1] * y)"),
        ("y (x - 3)^2", "(y * ((x - 3)^2))"),
        ("x(1 - s)", "(x * (1 - s))"),
        ("A(x) + A(b - c)", "((A * x) + (A * (b - c)))"),
        ("c(1) + c(n - 1)", "((c ? 1) + (c ? (n - 1)))"),
        ("sum(c(i) for i in 1:n)", "sum((c ? $i) for $i in (1:n))"),
        ("max (x, min(y, 1))", "max(x, min(y, 1))"),
    ]);
}

#[test]
fn glued_names() {
    formulas(&[
        ("x'A0x", "(x' * A0 * x)"),
        ("x'Ay", "(x' * A * y)"),
        ("xy", "(x * y)"),
        ("-Ax .* y", "((-A) * x .* y)"),
        ("(Ax).^2", "((A * x).^2)"),
        ("x'A[1]x", "(x' * A[1] * x)"),
    ]);
    models(&[("data A, Ax\nlet g(u) = Au\nmin x: Ax", "data#0 A ? | data#0 Ax ? | let g($u) = (A * $u) | Min x | Ax")]);
    let splits = Input::new(NAMES).query("A0x + A0x").program().splits;
    assert_eq!(splits.len(), 1);
    assert_eq!((splits[0].0.text.as_str(), splits[0].1.join(" ")), ("A0x", "A0 x".into()));
}

#[test]
fn inner_products_and_norms() {
    formulas(&[
        ("2 <a, b>", "(2 * <a, b>)"),
        ("<a,b><-x,y>", "(<a, b> * <(-x), y>)"),
        ("<<a, b> c, x>", "<(<a, b> * c), x>"),
        ("||a|| ||b||", "(Plain|a| * Plain|b|)"),
        ("||a||||b||_inf", "(Plain|a| * Infinity|b|)"),
        ("||a||_1^2", "(One|a|^2)"),
        ("||a||^2_2", "(Two|a|^2)"),
        ("lam ||x||_1 + ||A||_F", "((lam * One|x|) + Frobenius|A|)"),
        ("||x - (||y||)||", "Plain|(x - Plain|y|)|"),
    ]);
    constraints(&[
        ("<x,y> >= 1", "<x, y> >= 1"),
        ("<x,y>>=1", "<x, y> >= 1"),
        ("<x,y>=1", "<x, y> == 1"),
        ("<x,y>==1", "<x, y> == 1"),
        ("1<=<x,y><=2", "1 <= <x, y> <= 2"),
        ("2 <x,\n y> <= 1", "(2 * <x, y>) <= 1"),
    ]);
}

#[test]
fn indices_and_literals() {
    formulas(&[
        ("x[1:n-1]", "x[(1:(n - 1))]"),
        ("A[:, end:-1:2]", "A[:, (end:(-1):2)]"),
        ("A [1, 2]", "(A * [1, 2])"),
        ("x'[1, 2; 3, 4]x", "(x' * [1, 2; 3, 4] * x)"),
        ("[1 -2; 3 -4]", "[1, (-2); 3, (-4)]"),
        ("[\n 1 +2 # first\n 3 4\n]", "[1, 2; 3, 4]"),
        ("[1, 2;\n 3,\n 4;]", "[1, 2; 3, 4]"),
        ("[0 inf]", "[0, inf]"),
        ("[1 - 2]", "[(1 - 2)]"),
        ("[a - b; 2c]", "[(a - b); (2 * c)]"),
        ("[2 a, b]", "[(2 * a), b]"),
        ("[[1; 2], [3; 4]]", "[[1; 2], [3; 4]]"),
        ("[1:3] + (1:3)", "((1:3) + (1:3))"),
        ("[i j for i in 1:n for j in 1:i]", "[($i * $j) for $i in (1:n) for $j in (1:$i)]"),
    ]);
}

#[test]
fn variables_and_sets() {
    models(&[
        ("min x in R^3: 0", "Min x in R{3} | 0"),
        ("min x >= 0 max y <= max(1, 2): 0", "Min x in [0, _] | Max y in [_, max(1, 2)] | 0"),
        ("maximize y\nminimize w[30], b in R:\n 0", "Max y | Min w{30} | Min b in R | 0"),
        ("min y >= 0, x: 0", "Min y in [0, _] | Min x | 0"),
        (
            "min X in R^(2, 3), Y in ℝ²ˣ³, Z in R^(2*3): 0",
            "Min X in R{2, 3} | Min Y in R{2, 3} | Min Z in R{(2 * 3)} | 0",
        ),
        ("min x in [[0,0],[1,1]]: 0", "Min x in [[0, 0], [1, 1]] | 0"),
        ("min x in [0,\n 1]^2: 0", "Min x in [0, 1]{2} | 0"),
        ("min p in simplex(2), X[2, 2] in psd: 0", "Min p in simplex(2) | Min X{2, 2} in psd | 0"),
        ("min x in ball(1, 2) max y in ball1(3): 0", "Min x in ball(1, 2) | Max y in ball1(3) | 0"),
        ("min x in ball: 0\nset ball = [0, 1]", "set ball = [0, 1] | Min x in set ball | 0"),
        ("param R = 2\nmin x in ball(R), b in R: 0", "param R = 2 | Min x in ball(_, R) | Min b in R | 0"),
    ]);
}

#[test]
fn relations_and_labels() {
    constraints(&[
        ("budget: x = 1", "budget: x == 1"),
        (":\n 2 >= x >= 1", "1 <= x <= 2"),
        ("\nstart: x[i] in [0, i] for i in 1:2", "start: x[$i] in [0, $i] for $i in (1:2)"),
        ("\nmax(x, y) <= 1\nstart y = 2\nreport max = x", "max(x, y) <= 1 | start #1 = 2 | report max = x"),
    ]);
    models(&[("min x: x s.t. x >= 1", "Min x | x | x >= 1")]);
}

#[test]
fn continued_lines() {
    constraints(&[
        ("x +\n\n y <= 1", "(x + y) <= 1"),
        ("x\n + y\n <= 1", "(x + y) <= 1"),
        ("x <= 1\n + y <= 2", "x <= 1 | y <= 2"),
        ("x <= 1\n - y <= 2\n <x, y> >= 0", "x <= 1 | (-y) <= 2 | <x, y> >= 0"),
        ("cap:\n x <= 1\n + i for i in 1:2", "cap: x <= (1 + $i) for $i in (1:2)"),
    ]);
    models(&[("let a = 1\n + 2\nmin x: x\n - a\nreport r = x", "let a = (1 + 2) | Min x | (x - a) | report r = x")]);
}

#[test]
fn scopes() {
    models(&[
        ("min x: a\nlet a = b\nparam b = x", "let a = b | param b = x | Min x | a"),
        ("let g(x) = x\nmin x: g(x)", "let g($x) = $x | Min x | @g(x)"),
        ("let pi = 3\nlet exp = 2\nmin x: pi exp(x)", "let pi = 3 | let exp = 2 | Min x | (pi * exp * x)"),
        ("let sum(a) = a\nmin x: sum(x)", "let sum($a) = $a | Min x | @sum(x)"),
        ("let i = 2\nmin x: sum(i for i in 1:i) + i", "let i = 2 | Min x | (sum($i for $i in (1:i)) + i)"),
        ("min from, to: from + to", "Min from | Min to | (from + to)"),
    ]);
}

#[test]
fn data_statements() {
    models(&[
        (
            "data \"Cost ($)\" as c, V1 as v, as, with from \"t\" with header = 1:2,\n separator = \";\"\nmin x: as with",
            "data#0 \"Cost ($)\" as c t header=1:2 separator=\";\" | data#0 \"V1\" as v t header=1:2 separator=\";\" | \
             data#0 as t header=1:2 separator=\";\" | data#0 with t header=1:2 separator=\";\" | Min x | (as * with)",
        ),
        ("data A\n  with labels = no\nmin x: 0", "data#0 A ? labels=no | Min x | 0"),
    ]);
    models(&[(
        "data A, b from \"C:\\new\\#1 – a.npz\"\ndata c\nmin x: 0",
        "data#0 A C:\\new\\#1 – a.npz | data#0 b C:\\new\\#1 – a.npz | data#1 c ? | Min x | 0",
    )]);
}

#[test]
fn the_last_override_replaces_a_param() {
    let input = Input::new("param a = b\nparam b = 2\nmin x: a").set("a", "5").set("a", "1").set("b", "2a");
    assert_eq!(outline::program(&input.program()), "param a = 1 | param b = (2 * a) | Min x | a");
}

#[test]
fn pasted_text() {
    formulas(&[
        ("½‖𝐴𝑥 − 𝑏‖₂² + lam·‖x‖₁", "((0.5 * (Two|((A * x) - b)|^2)) + (lam * One|x|))"),
        ("‖x‖²₂ + ∥y∥∞ + ||s||_∞", "((Two|x|^2) + Infinity|y| + Infinity|s|)"),
        ("xᵀA₀x + x^⊤y + x′y", "((x' * A0 * x) + (x' * y) + (x' * y))"),
        ("x²y⁻¹ × 10⁻¹²", "((x^2) * (y^(-1)) * (10^(-12)))"),
        ("⟨ａ，ｘ⟩", "<a, x>"),
    ]);
    models(&[(
        "\u{feff}data \u{b5} from “ﬁt.csv”\rmin 𝜆 ∈ ℝ: diﬀ(𝛌) – μ\u{c}\r\ns.t. λ ⩽ ∞\r\n\u{1a}",
        "data#0 μ fit.csv | Min λ in R | (diff(λ) - μ) | λ <= inf",
    )]);
}

#[test]
fn spans_are_in_the_original_text() {
    let text = "\u{feff}data A\r\nmin x: (x − 1)² + Ax − ‖𝑥‖₁";
    let ExprKind::Sum(terms) = Input::new(text).program().objective.kind else { panic!() };
    let spelled: Vec<&str> = terms.iter().map(|(_, term)| &text[term.span.range()]).collect();
    assert_eq!(spelled, ["(x − 1)²", "Ax", "‖𝑥‖₁"]);
    let (ExprKind::Power { base, .. }, ExprKind::Product(left, _)) = (&terms[0].1.kind, &terms[1].1.kind) else {
        panic!()
    };
    assert_eq!((&text[base.span.range()], &text[left.span.range()]), ("(x − 1)", "A"));
}

#[test]
fn conditions_bind_more_loosely_than_arithmetic() {
    formulas(&[
        (
            "sum(x[i] for i in 1:n if not i == 1 or i + 1 < n and i != 3)",
            "sum(x[$i] for $i in (1:n) if ((not ($i Equal 1)) or ((($i + 1) Less n) and ($i Unequal 3))))",
        ),
        ("x[a > 0 and <a, b> < c]", "x[((a Greater 0) and (<a, b> Less c))]"),
    ]);
}

#[test]
fn worst_cases() {
    constraints(&[
        ("u x <= y for all u in [0, i] for i in 1:2", "(u * x) <= y for all Max u in [0, $i] for $i in (1:2)"),
        (
            "(max u[2] >= 0: sum(u) x subject to sum(u) <= 1, u[1] <= u[2]) <= y",
            "(Max u{2} in [0, _]: (sum(u) * x); sum(u) <= 1; u[1] <= u[2]) <= y",
        ),
    ]);
}
