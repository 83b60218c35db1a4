"""One model solved many times from Python, beside the tool that a user would loop over."""

import subprocess
import sys
import time
from collections.abc import Callable
from functools import cache
from statistics import median
from typing import Any

import numpy as np

from .results import Comparison
from .settings import ROOT

TOLERANCE = 1e-6
# The two sides' objectives must agree to this, or their times are not compared.
AGREEMENT = 1e-4

CONTROL = """
data A, B, x0
param T = 20
min U[cols(B), T] in [-1, 1], X[rows(A), T + 1]: ||X||^2 + 0.1 ||U||^2
subject to
  X[:, 1] == x0
  X[:, 2:end] == A X[:, 1:T] + B U
"""
LASSO = "data A, b\nparam lam = 1\nmin x: 0.5 ||A x - b||^2 + lam ||x||_1"


@cache
def package() -> Any:
    """The Python package, built from this tree into the harness's own environment."""
    subprocess.run([sys.executable, "-m", "pip", "install", "--quiet", "--no-deps", ROOT], check=True)
    import pdace

    return pdace


def timed(work: Callable[..., Any], *arguments: Any, **keywords: Any) -> tuple[Any, float]:
    began = time.perf_counter()
    return work(*arguments, **keywords), time.perf_counter() - began


def compared(work: str, ours: float, peer: str, theirs: float, most: float, agrees: bool = True) -> Comparison:
    figure = f"{ours / theirs:.2f}×: {1e3 * ours:.3g} ms against {1e3 * theirs:.3g} ms ({peer})"
    return Comparison(work, figure, f"at most {most}× its time", ours <= most * theirs if agrees else None)


def control(steps: int) -> list[Comparison]:
    """12 states, 4 bounded inputs and a horizon of 20. The plant is disturbed at each step, so the active bounds change."""
    import cvxpy as cp

    rng, (n, m, horizon) = np.random.default_rng(0), (12, 4, 20)
    A, B = np.eye(n) + 0.1 * rng.standard_normal((n, n)), 0.3 * rng.standard_normal((n, m))
    A, state = A / abs(np.linalg.eigvals(A)).max(), 5 * rng.standard_normal(n)
    X, U, x0 = cp.Variable((n, horizon + 1)), cp.Variable((m, horizon)), cp.Parameter(n)
    dynamics = [X[:, 0] == x0, X[:, 1:] == A @ X[:, :-1] + B @ U, U >= -1, U <= 1]
    peer = cp.Problem(cp.Minimize(cp.sum_squares(X) + 0.1 * cp.sum_squares(U)), dynamics)
    program, states, objectives = package().compile(CONTROL, A=A, B=B, x0=state), [], []
    again, derivative, theirs, agrees = [], [], [], True
    for _ in range(steps):
        result, seconds = timed(program.solve, x0=state, tol=TOLERANCE)
        states.append(state)
        objectives.append(result.objective)
        again.append(seconds)
        derivative.append(timed(lambda own: own.vjp({"U": np.ones((m, horizon))})["x0"], result)[1])
        state = A @ state + B @ result.variables["U"][:, 0] + 0.5 * rng.standard_normal(n)
    for x0.value, objective in zip(states, objectives, strict=True):
        value, seconds = timed(peer.solve, solver="OSQP", eps_abs=TOLERANCE, eps_rel=TOLERANCE, warm_start=True)
        theirs.append(seconds)
        agrees &= abs(value - objective) <= AGREEMENT * objective
    fresh = median(timed(package().solve, CONTROL, A=A, B=B, x0=own, tol=TOLERANCE)[1] for own in states[:20])
    return [
        compared("control loop, a step", median(again), "OSQP through CVXPY", median(theirs), 0.5, agrees),
        compared("control loop, a vjp in x0", median(derivative), "a fresh solve", fresh, 1),
        compared("control loop, a vjp in x0", median(derivative), "a step", median(again), 1),
    ]


def lasso_path(rows: int, cols: int, repeats: int) -> list[Comparison]:
    """50 weights, from the least that gives 0 down to a hundredth of it. Compiling counts, and skglm's own does not."""
    from skglm import Lasso

    rng = np.random.default_rng(0)
    A, truth = (
        rng.standard_normal((rows, cols)),
        np.append(rng.standard_normal(cols // 100), np.zeros(cols - cols // 100)),
    )
    b, by_columns = A @ truth + 0.5 * rng.standard_normal(rows), np.asfortranarray(A)
    weights = abs(A.T @ b).max() * np.geomspace(1, 0.01, 50)

    def ours() -> Any:
        program = package().compile(LASSO, A=A, b=b)
        return [program.solve(lam=weight, tol=TOLERANCE) for weight in weights][-1]

    def theirs() -> Any:
        return Lasso(fit_intercept=False, tol=TOLERANCE).path(by_columns, b, alphas=weights / rows)[1][:, -1]

    runs = [(timed(ours), timed(theirs)) for _ in range(repeats + 1)][1:]
    (last, _), (x, _) = runs[-1]
    agrees = (
        abs(0.5 * np.sum((A @ x - b) ** 2) + weights[-1] * abs(x).sum() - last.objective) <= AGREEMENT * last.objective
    )
    work, times = f"lasso path, {rows} by {cols}", [median(run[side][1] for run in runs) for side in (0, 1)]
    fresh, solve = timed(package().compile(LASSO, A=A, b=b, lam=weights[-1]).solve, tol=TOLERANCE)
    return [
        compared(work, times[0], "skglm", times[1], 2, agrees),
        compared(f"{work}, a vjp in b", timed(lambda: fresh.vjp({"x": truth})["b"])[1], "a fresh solve", solve, 1),
    ]
