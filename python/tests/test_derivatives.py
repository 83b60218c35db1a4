"""Derivatives against central differences of fresh solves, and against closed forms."""

import re
import runpy
import warnings
from pathlib import Path

import numpy as np
import pdace
import pytest
import scipy.sparse

RANDOM = np.random.default_rng(0)
A, b, c = RANDOM.normal(size=(6, 4)), RANDOM.normal(size=6), RANDOM.normal(size=4)
Q = A.T @ A + np.eye(4)
SPARSE = scipy.sparse.csr_array(A * (abs(A) > 0.4))

# Each model has a variable x.
MODELS = {
    "lasso": ("min x: 0.5 ||A x - b||^2 + lam ||x||_1\nreport fit = ||A x - b||^2", {"A": A, "b": b, "lam": 0.8}),
    "sparse": ("min x: ||A x - b||^2 + ||A'b .* x||_1 / 9", {"A": SPARSE, "b": b}),
    "least_deviations": ("min x: ||A x - b||_1 + 0.1 ||x||^2", {"A": A, "b": b}),
    "hinge": ("min x: sum(max(1 - b .* (A x), 0)) + ||x||^2", {"A": A, "b": b}),
    "minimax": ("min x: ||A x - b||_inf + 0.1 ||x||^2", {"A": A, "b": b}),
    "nested_kinks": ("min x: (||A x - b||_1 + pos(max(x - c)))^2 / 9 + 9 ||x||^2", {"b": b + 9, "c": c - 3, "A": A}),
    "rows": (
        "min x: x'Q x + c'x\nsubject to\n r: A x <= b\n s: 1 == sum(x)",
        {"Q": Q, "c": 9 * c, "A": A, "b": abs(b)},
    ),
    "two_sided": ("max x[4]: -||x - 3 c||^2\nsubject to r: -b <= A x <= b", {"c": c, "A": A, "b": abs(b)}),
    "bounds": ("min x[4] in [lo, hi]: ||A x - 4 b||^2", {"lo": -abs(c), "hi": 0.3, "A": A, "b": b}),
    "fixed_entries": ("min x[4]: x'Q x\nsubject to first: x[1:2] == e", {"Q": Q, "e": np.zeros(2) + [0, 1]}),
    "ball": ("min x[4] in ball(c, r): ||A x - b||", {"c": c, "r": 0.5, "A": A, "b": b}),
    "cone": ("max x[4]: c'x\nsubject to k: ||A x - b|| <= r", {"c": c, "A": A, "b": b, "r": 5.0}),
    "simplex": ("min x[4] in simplex(s): x'Q x - c'x", {"s": 2.0, "Q": Q, "c": 9 * c}),
    "game": ("min x in simplex max y in simplex: y'A x + 0.1 ||x||^2 - 0.1 ||y||^2", {"A": A}),
    "entropy": ("max x[4] >= 0: sum(entr(x)) + c'x\nsubject to sum(x) == s", {"c": c, "s": 1.0}),
    "logistic": ("min x: sum(softplus(b .* (A x))) + sum(abs(x).^p)", {"A": A, "b": b, "p": 2.5}),
    "semidefinite": ("min x[4, 4] in psd: ||x - M||^2\nsubject to diag(x) == d", {"M": A[:4], "d": abs(c)}),
    "inequality_of_matrices": ("max x[4]: sum(log(x))\nsubject to Q - diag(x) in psd", {"Q": Q}),
    "eigenvalue": ("min x[4]: lambda_max(Q + diag(x)) + ||x - c||^2", {"Q": Q, "c": c}),
    "pencil": (
        "min x[2]: lambda_max(Q + x[1] P[1] + x[2] P[2]) + ||x||^2",
        {"Q": Q, "P": np.stack([A[:4] + A[:4].T, np.diag(c)])},
    ),
    "computed": ("min x: x'cov(A) x + ||chol(Q) x - c||", {"A": A, "Q": Q, "c": 9 * c}),
    "list": (
        "min x: ||x - c||^2\nsubject to x'P[j] x <= 0.1 for j in 1:2",
        {"P": np.stack([Q, Q[::-1, ::-1]]), "c": c},
    ),
    "worst_case": ("min x[4]: ||x - 3 c||^2\nsubject to <c + u, x> <= 1 for all u in ball(r)", {"c": c, "r": 0.3}),
    "geometric": ("max x[4] >= 0: prod(x) + k\nsubject to w'x <= k", {"w": abs(c), "k": 2.0}),
    "ratio": ("max x[4] in simplex: w'x / sqrt(x'Q x)", {"w": 1 + abs(c), "Q": Q}),
    "least_ratio": ("max x[2] in [0, 1]: min(g .* x ./ ([0, 1; 1, 0] x + 0.1))", {"g": np.array([1.0, 3.0])}),
    "far_from_the_origin": ("min x[4] >= 1e5: ||x - e||^2 + ||x - 1e5||_1 / 9", {"e": 1e5 + c}),
}


def direction_for(value, random):
    """A symmetric matrix stays symmetric, and a sparse one keeps its pattern."""
    if scipy.sparse.issparse(value):
        return scipy.sparse.csr_array((random.normal(size=value.nnz), value.indices, value.indptr), value.shape)
    direction = random.normal(size=np.shape(value))
    is_square = np.ndim(value) >= 2 and value.shape[-1] == value.shape[-2]
    is_symmetric = is_square and np.allclose(value, np.swapaxes(value, -1, -2))
    return direction + np.swapaxes(direction, -1, -2) if is_symmetric else direction


def outputs(result):
    duals = {f"dual.{name}": value for name, value in result.duals.items()}
    return {**result.variables, **result.reports, **duals, "objective": result.objective}


def differences(model, values, name, direction, step):
    above, below = (
        outputs(pdace.solve(model, tol=1e-11, data={**values, name: values[name] + way * direction}))
        for way in (step, -step)
    )
    return {key: (above[key] - below[key]) / (2 * step) for key in above}


def assert_close(got, expected, what):
    np.testing.assert_allclose(got, expected, atol=1e-5 * max(np.abs(expected).max(), 1e-2), err_msg=what)


@pytest.mark.parametrize("kind", MODELS)
@pytest.mark.filterwarnings("error")
def test_all_three_agree_with_central_differences(kind):
    text, values = MODELS[kind]
    model, random = f"data {', '.join(values)}\n{text}", np.random.default_rng(1)
    result = pdace.solve(model, **values)
    weights = {key: random.normal(size=np.shape(own)) for key, own in {**result.variables, **result.reports}.items()}
    for name, value in values.items():
        direction = direction_for(value, random)
        expected, tangents = differences(model, values, name, direction, 1e-4), result.jvp({name: direction})
        for key in expected:
            assert_close(tangents[key], expected[key], f"jvp of {key} in {name}")
        assert_close((result.gradient(name) * direction).sum(), expected["objective"], f"gradient in {name}")
        weighted = sum(np.sum(own * expected[key]) for key, own in weights.items())
        assert_close((result.vjp(weights)[name] * direction).sum(), weighted, f"vjp in {name}")


GALLERY = [
    pytest.param(path, name, float(value), id=f"{path.stem}-{name}")
    for path in sorted((Path(__file__).parents[2] / "examples").glob("*.spp"))
    for name, value in re.findall(r"^param (\w+) = ([\d.]+)", path.read_text(), re.MULTILINE)
    if name not in ("m", "n", "d")
]


@pytest.mark.parametrize(("path", "name", "value"), GALLERY)
def test_the_gallery_agrees_with_central_differences(path, name, value):
    result = pdace.solve(path)
    expected, tangents = differences(path, {name: value}, name, value, 1e-5), result.jvp({name: value})
    assert result.gradient(name) * value == pytest.approx(expected["objective"], rel=1e-5, abs=1e-9)
    for key in expected:
        with warnings.catch_warnings(record=True) as cautions:
            warnings.simplefilter("always")
            tangent = tangents[key]
        if not cautions:
            assert_close(tangent, expected[key], key)


def test_the_example_lowers_the_held_out_error():
    example = runpy.run_path(str(Path(__file__).parents[2] / "examples" / "tune_weight.py"))
    path = example["tune"]()
    errors = [error for _, error in path]
    assert errors == sorted(errors, reverse=True) and errors[-1] < 0.7 * errors[0]


@pytest.mark.parametrize(
    ("model", "p", "of_objective", "of_x"),
    [
        ("min x: (1e4 + p) x^2 - 2 x", 1e-8, 1e-8, -1e-8),
        ("min x: (x - 1 - p)^2 + x^2", 0.1 + 0.2 - 0.3, 1, 0.5),
        ("min x: (x - 1)^2 + p x + 1e9", 0.3, 0.85, -0.5),
        ("min x: (x - p)^2 + 1e12 + p", 0.3, 1, 1),
        ("min x: (x - log(p[1]))^2 + log(p[2])", [1e-3, 1e6], 0, 1000),
        ("min x <= p[1], z <= p[2]: (x - 3)^2 + z^2", [1, 1e20], -4, 1),
    ],
)
@pytest.mark.filterwarnings("error")
def test_no_size_of_a_number_or_of_the_objective_hides_a_derivative(model, p, of_objective, of_x):
    result, first = pdace.solve(f"data p\n{model}", p=p), np.eye(2)[0] if np.ndim(p) else 1
    tangents, gradient, vjp = result.jvp({"p": first}), result.gradient("p"), result.vjp({"x": 1})["p"]
    found = [np.dot(gradient, first), tangents["objective"], np.dot(vjp, first), tangents["x"]]
    assert found == pytest.approx([of_objective, of_objective, of_x, of_x], rel=1e-6, abs=1e-15)


@pytest.mark.parametrize("error", ["||A x - b||_1", "||A x - b||_inf"])
@pytest.mark.filterwarnings("error")
def test_a_report_that_rests_on_a_kink_moves_as_the_objective_does(error):
    result = pdace.solve(f"data A, b\nmin x: {error}\nreport e = {error}", A=A[:, :2], b=b)
    np.testing.assert_allclose(result.vjp({"e": 1})["b"], result.gradient("b"), atol=1e-7)
    assert result.jvp({"b": b[::-1]})["e"] == pytest.approx(result.gradient("b") @ b[::-1])


@pytest.mark.filterwarnings("error")
def test_a_solution_at_zero_and_a_column_of_data():
    result = pdace.solve("data A, b\nmin x: ||A x - b||_1", A=[[1, 0], [1, 1], [1, 2]], b=[0, 1, 0])
    np.testing.assert_allclose(result.vjp({"x": [1, 0]})["b"], [1, 0, 0], atol=1e-7)
    column = np.array([[1.0], [2.0]])
    result = pdace.solve("data B\nmin X[2, 1]: ||X - 3 B||^2", B=column)
    assert result.gradient("B").shape == (2, 1) and np.allclose(result.jvp({"B": column})["X"], 3 * column)


def test_directions_add_up():
    result = pdace.solve("param a = 1\nparam k = 2\nmin x: (x - a k)^2")
    assert result.jvp({"a": 1, "k": 10})["x"] == pytest.approx(12)


def test_a_large_matrix_takes_one_pass():
    """For ridge regression the value's gradient in A is 2 r x'. Entry by entry, so many would be refused."""
    wide, target = RANDOM.normal(size=(300, 400)), RANDOM.normal(size=300)
    result = pdace.compile("data A, b\nmin x: ||A x - b||^2 + 50 ||x||^2", A=wide, b=target).solve()
    x = np.linalg.solve(wide.T @ wide + 50 * np.eye(400), wide.T @ target)
    np.testing.assert_allclose(result.gradient("A"), 2 * np.outer(wide @ x - target, x), atol=1e-8)


@pytest.mark.parametrize(
    ("model", "ask", "kind"),
    [
        ("param p = 0\nmin x >= 0: (x - p)^2", lambda own: own.jvp({"p": 1})["x"], "not_differentiable"),
        ("param p = 1\nmin x: 0.5 (x - 1)^2 + p abs(x)", lambda own: own.vjp({"x": 1})["p"], "not_differentiable"),
        ("param p = 0\nmin x in [-1, 1]: p x", lambda own: own.gradient("p"), "not_differentiable"),
        ("param p = 1\nmin x: x\nsubject to\n x >= p\n x >= 1", lambda own: own.gradient("p"), "not_differentiable"),
        (
            "param p = 0\nmin x[2] >= 0: ||x - p||^2\nreport t = sum(x)",
            lambda own: own.jvp({"p": 1})["t"],
            "not_differentiable",
        ),
        (
            "param p = [1, 1]\nmin x[2]: ||x - p||^2\nreport t = max(x)",
            lambda own: own.vjp({"t": 1})["p"],
            "not_differentiable",
        ),
        ("param p = [1, 1]\nmin x: x^2 + max(p)", lambda own: own.gradient("p"), "not_differentiable"),
        ("param p = [1, 1]\nmin x in simplex: <p, x>", lambda own: own.jvp({"p": [1, 0]})["x"], "not_unique"),
        ("param p = 1\nmin x[2]: (sum(x) - p)^2", lambda own: own.jvp({"p": 1})["x"], "not_unique"),
        (
            "param p = 1\nmin x[2] >= 0: sum(x)\nsubject to sum(x) >= p",
            lambda own: own.vjp({"x": [1, 0]})["p"],
            "not_unique",
        ),
        ("param p = 0\nmin x in [0, p]: (x - 1)^2", lambda own: own.gradient("p"), "one_sided"),
    ],
)
def test_a_derivative_that_may_not_exist_says_so(model, ask, kind):
    with pytest.warns(pdace.DerivativeWarning) as cautions:
        ask(pdace.solve(model))
    assert cautions[0].message.kind == kind


@pytest.mark.filterwarnings("error")
def test_what_is_smooth_beside_what_is_not_gets_no_warning():
    result = pdace.solve("param p = 1\nmin x[2], z in R: (sum(x) - p)^2 + (z - 2 p)^2 + p\nreport s = sum(x)")
    tangents = result.jvp({"p": 1})
    assert (tangents["z"], tangents["s"], result.gradient("p")) == pytest.approx((2, 1, 1))
    assert result.vjp({"x": [1, 1]})["p"] == pytest.approx(1)


@pytest.mark.parametrize(
    ("ask", "words"),
    [
        (lambda own: own.gradient("k"), "`param k`, not with `let`"),
        (lambda own: own.gradient("n"), "a size"),
        (lambda own: own.jvp({"p": [1, 2]}), "`p` is a scalar"),
        (lambda own: own.vjp({"y": 1}), "no variable or report called `y`"),
        (lambda own: own.vjp({"x": [1, 2, 3]}), "do not fit"),
    ],
)
def test_a_wrong_question_is_an_error(ask, words):
    with pytest.raises(pdace.ModelError, match=words):
        ask(pdace.solve("param n = 2\nparam p = 1\nlet k = 2\nmin x[n]: k ||x - p||^2"))


def test_only_a_solution_has_derivatives():
    with pytest.raises(pdace.ModelError, match="ended as `unbounded`"):
        pdace.solve("param p = 1\nmin x: p x").gradient("p")
