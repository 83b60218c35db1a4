import _thread
import doctest
import re
import subprocess
import sys
import threading
from pathlib import Path

import numpy as np
import pdace
import pytest
import scipy.sparse

RIDGE = "data A, b\nparam lam = 1\nmin x: ||Ax - b||^2 + lam ||x||^2\nreport fit = Ax"
# Steps this short never finish.
ENDLESS = {"method": "pdace:tau=1e-12,sigma=1", "max_iter": 10**12}


@pytest.mark.parametrize("form", [np.array, np.asfortranarray, scipy.sparse.csr_array, scipy.sparse.csc_matrix, list])
def test_arrays_bind_to_data_and_params(form):
    a, b = np.random.default_rng(0).integers(-3, 4, (7, 4)), np.arange(14.0)[::2]
    result = pdace.solve(RIDGE, A=form(a), b=b, lam=0.1)
    want = np.linalg.solve(a.T @ a + 0.1 * np.eye(4), a.T @ b)
    assert (result.status, result.convexity) == ("optimal", "proved")
    np.testing.assert_allclose(result.variables["x"], want, atol=1e-6)
    np.testing.assert_allclose(result.reports["fit"], a @ want, atol=1e-6)


def test_a_stack_a_matrix_variable_and_a_dual():
    model = "data C\nparam tol = 0\nmin X in psd: <C[1] + C[2], X>\nsubject to unit: trace(X) == tol"
    stack = np.array([np.diag([1.0, 5.0]), np.diag([1.0, 0.0])])
    result = pdace.solve(model, C=stack, data={"tol": 1})
    np.testing.assert_allclose(result.variables["X"], [[1, 0], [0, 0]], atol=1e-6)
    assert result.duals["unit"] == pytest.approx(-2)


def test_the_estimate_covers_the_error_and_a_stall_has_a_cause():
    result = pdace.solve("min x: exp(x) - 2 x", tol=1e-3, newton=False)
    assert abs(result.objective - (2 - 2 * np.log(2))) - 1e-15 <= result.objective_error <= 1e-2
    assert result.cause is None
    stalled = pdace.solve("min x >= 1: x^-0.001")
    assert stalled.status == "stalled"
    assert "`x`" in stalled.cause


def test_a_path_and_a_warm_start(tmp_path):
    path = tmp_path / "model.spp"
    path.write_text("min x[2]: ||x - [3, 4]||^2")
    first = pdace.solve(path)
    again = pdace.solve(str(path), start=first.variables, tol=1e-7)
    assert first.variables["x"] == pytest.approx([3, 4])
    assert again.iterations == 0


def test_an_error_carries_the_report():
    with pytest.raises(pdace.ModelError, match=r"min x\[2\]: x\[3\]") as caught:
        pdace.solve("min x[2]: x[3]")
    assert caught.value.diagnostics[0]["line"] == 1


@pytest.mark.parametrize(
    ("values", "error", "words"),
    [
        ({"A": [[np.nan]], "b": [1]}, pdace.ModelError, "NaN"),
        ({"A": [[1j]], "b": [1]}, TypeError, "real numbers"),
        ({"A": [[1]], "b": ["1"]}, TypeError, "real numbers"),
        ({"A": [[1]], "b": []}, pdace.ModelError, "empty"),
        ({"A": [[1]], "b": [1], "lamb": 2}, pdace.ModelError, "lamb"),
        ({"A": [[1]]}, pdace.ModelError, "nothing gives `b`"),
    ],
)
def test_bad_values_are_refused(values, error, words):
    with pytest.raises(error, match=words):
        pdace.solve(RIDGE, **values)


def test_no_solution_is_a_status_and_unproved_is_a_warning():
    result = pdace.solve("max x >= 0: x")
    assert result.status == "unbounded" and np.isnan(result.objective)
    with pytest.warns(UserWarning, match="could not be proved"):
        assert pdace.solve("min x[2] in simplex: exp(-x[1] x[2])").status == "stationary"


def test_other_threads_run_and_ctrl_c_ends_a_solve():
    # The timer is a Python thread, so it fires only if the solve has released the lock.
    threading.Timer(0.2, _thread.interrupt_main).start()
    with pytest.raises(KeyboardInterrupt):
        pdace.solve("min x: (x - 1)^2", time_limit=60, **ENDLESS)


def test_the_worst_case_comes_with_the_answer():
    result = pdace.solve("max x: x\nsubject to u x <= 1 for all u in [1, 4]")
    assert (result.objective, result.inner["u"]) == pytest.approx((0.25, 4))


def test_the_command_comes_with_the_package():
    command = [sys.executable, "-m", "pdace", "solve", "-"]
    assert (
        "optimal"
        in subprocess.run(command, input="min x: (x - 1)^2", text=True, capture_output=True, check=True).stdout
    )


@pytest.mark.parametrize("page", ["python", "solving-again", "derivatives", "cvxpy"])
def test_the_documented_examples_run(page):
    text, names = (Path(__file__).parents[2] / "docs" / f"{page}.md").read_text(), {}
    for block in re.findall(r"```python\n(.*?)```", text, re.DOTALL):
        exec(block, names)  # noqa: S102 - the manual is our own text
    assert names["result"].status == "optimal"
    assert names.get("text", "") in text


def test_the_example_in_the_docstring_runs():
    assert doctest.testmod(pdace).failed == 0
