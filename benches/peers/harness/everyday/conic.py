"""Jobs that have no specialist, beside the general solvers that suit them best."""

import time
from functools import partial
from typing import Any

import cvxpy as cp
import numpy as np
import piqp
import sdpap
from scipy import sparse

from .job import Fit, Job, regression, scaled, timed


def through_cvxpy(problem: cp.Problem, variable: cp.Variable, solver: str, **settings: Any) -> Fit:
    """Without the time that CVXPY takes to compile."""
    data, chain, inverse = problem.get_problem_data(solver, solver_opts=settings)
    began = time.perf_counter()
    raw = chain.solve_via_data(problem, data, solver_opts=settings)
    seconds = time.perf_counter() - began
    problem.unpack_results(raw, chain, inverse)
    return np.asarray(variable.value), seconds


def quadratic_solvers(problem: cp.Problem, variable: cp.Variable) -> dict[str, Any]:
    names = {"PIQP": "PIQP", "Clarabel": "CLARABEL"}
    return {shown: partial(through_cvxpy, problem, variable, name) for shown, name in names.items()}


def dense_game(A: np.ndarray) -> np.ndarray:
    """The least `t` with `A'x <= t` over the simplex."""
    n, solver, dense = len(A), piqp.DenseSolver(), np.asfortranarray
    cost, total, rows = np.r_[np.zeros(n), 1], np.r_[np.ones(n), 0][None], np.c_[A.T, -np.ones(n)]
    limits = None, np.zeros(n), np.r_[np.zeros(n), -np.inf], None
    solver.setup(dense(np.zeros((n + 1, n + 1))), cost, dense(total), np.ones(1), dense(rows), *limits)
    solver.solve()
    return solver.result.x[:n].copy()


def matrix_game(random: np.random.Generator, scale: float) -> Job:
    A = random.standard_normal(scaled(scale, 1000, 1000)) + 0.1
    peers = {"PIQP": lambda: timed(lambda: dense_game(A))}
    return Job("min x in simplex max y in simplex: x'Ay", {"A": A}, lambda x: (A.T @ x).max(), peers)


def portfolio(random: np.random.Generator, scale: float) -> Job:
    factors, n = scaled(scale, 50, 5000)
    F, d, mu = 0.02 * random.standard_normal((factors, n)), random.uniform(0.1, 0.4, n), random.normal(0.05, 0.03, n)
    x = cp.Variable(n, nonneg=True)
    risk = cp.sum_squares(F @ x) + cp.sum_squares(cp.multiply(d, x))
    return Job(
        "min x in simplex: 5 ||Fx||^2 + 5 ||d .* x||^2 - mu'x",
        {"F": F, "d": d, "mu": mu},
        lambda x: 5 * np.sum((F @ x) ** 2) + 5 * np.sum((d * x) ** 2) - mu @ x,
        quadratic_solvers(cp.Problem(cp.Minimize(5 * risk - mu @ x), [cp.sum(x) == 1]), x),
    )


def quantile(random: np.random.Generator, scale: float) -> Job:
    rows, cols = scaled(scale, 20_000, 50)
    (A, b), x, r = regression(random, rows, cols), cp.Variable(cols), cp.Variable(rows)
    return Job(
        "min x: sum(max(0.9 (b - Ax), 0.1 (Ax - b)))",
        {"A": A, "b": b},
        lambda x: np.maximum(0.9 * (b - A @ x), 0.1 * (A @ x - b)).sum(),
        quadratic_solvers(cp.Problem(cp.Minimize(cp.sum(cp.maximum(0.9 * r, -0.1 * r))), [r == b - A @ x]), x),
    )


def completion(random: np.random.Generator, scale: float) -> Job:
    (n,) = scaled(scale, 100)
    M, seen = random.standard_normal((n, 4)) @ random.standard_normal((4, n)), 1.0 * (random.random((n, n)) < 0.3)
    x = cp.Variable((n, n))
    problem = cp.Problem(cp.Minimize(0.5 * cp.sum_squares(cp.multiply(seen, x - M)) + cp.normNuc(x)))
    return Job(
        f"min x[{n}, {n}]: 0.5 ||seen .* (x - M)||^2 + norm_nuc(x)",
        {"M": M, "seen": seen},
        lambda x: 0.5 * np.sum((seen * (x - M)) ** 2) + np.linalg.norm(x, "nuc"),
        {"SCS": partial(through_cvxpy, problem, x, "SCS", eps=1e-6)},
    )


def group_dro(random: np.random.Generator, scale: float) -> Job:
    groups, (size, cols) = 20, scaled(scale, 500, 50)
    (A, targets), x = regression(random, groups * size, cols), cp.Variable(cols)
    s = np.sign(targets + np.repeat(random.standard_normal(groups), size))
    G = sparse.csr_matrix(sparse.kron(sparse.eye(groups), np.ones((1, size)) / size))
    problem = cp.Problem(cp.Minimize(cp.max(G @ cp.logistic(-cp.multiply(s, A @ x))) + 0.01 * cp.sum_squares(x)))
    return Job(
        "min x max y in simplex: <y, G * log(1 + exp(-s .* (Ax)))> + 0.01 ||x||^2",
        {"A": A, "s": s, "G": G},
        lambda x: (G @ np.logaddexp(0, -s * (A @ x))).max() + 0.01 * x @ x,
        {"Clarabel": partial(through_cvxpy, problem, x, "CLARABEL")},
    )


def cut_by_sdpa(laplacian: np.ndarray) -> Fit:
    n = len(laplacian)
    diagonal = sparse.csc_matrix((np.ones(n), (np.arange(n), np.arange(n) * (n + 1))), (n, n * n))
    ones, cost = sparse.csc_matrix(np.ones((n, 1))), sparse.csc_matrix(-laplacian.reshape(-1, 1))
    x, _, _, times, _ = sdpap.solve(diagonal, ones, cost, sdpap.SymCone(s=(n,)), sdpap.SymCone(f=n), {"print": "no"})
    return x.toarray().reshape(n, n), times["sdpa"]


def max_cut(random: np.random.Generator, scale: float) -> Job:
    (n,) = scaled(scale, 200)
    upper = 1.0 * np.triu(random.random((n, n)) < 10 / n, 1)
    L = np.diag((upper + upper.T).sum(0)) - upper - upper.T
    model = f"min x[{n}, {n}] in psd: -<L, x>\nsubject to diag(x) == 1"
    return Job(model, {"L": L}, lambda x: -np.sum(L * x), {"SDPA": partial(cut_by_sdpa, L)})
