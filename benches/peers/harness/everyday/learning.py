"""Regression and classification, beside skglm and scikit-learn."""

from functools import partial
from typing import Any

import numpy as np
from scipy import sparse
from scipy.special import logsumexp
from skglm import Lasso
from sklearn.datasets import load_digits
from sklearn.linear_model import LogisticRegression
from sklearn.svm import LinearSVC

from .job import Fit, Job, regression, scaled, timed


def lasso(A: Any, b: np.ndarray) -> Job:
    weight = np.abs(A.T @ b).max() / 100
    by_columns = sparse.csc_matrix(A) if sparse.issparse(A) else np.asfortranarray(A)
    estimator = Lasso(weight / len(b), tol=1e-6, fit_intercept=False)
    return Job(
        f"min x: 0.5 ||Ax - b||^2 + {weight} ||x||_1",
        {"A": A, "b": b},
        lambda x: 0.5 * np.sum((A @ x - b) ** 2) + weight * np.abs(x).sum(),
        {"skglm": lambda: timed(lambda: estimator.fit(by_columns, b).coef_)},
    )


def lasso_dense(random: np.random.Generator, scale: float) -> Job:
    rows, cols = scaled(scale, 1000, 8000)
    return lasso(*regression(random, rows, cols))


def lasso_sparse(random: np.random.Generator, scale: float) -> Job:
    rows, cols = scaled(scale, 20_000, 50_000)
    return lasso(*regression(random, rows, cols, 0.002))


def fit_logistic(A: np.ndarray, labels: np.ndarray, solver: str, tolerance: float) -> Fit:
    estimator = LogisticRegression(fit_intercept=False, solver=solver, tol=tolerance, max_iter=100_000)
    return timed(lambda: estimator.fit(A, labels).coef_.T.squeeze())


def logistic(random: np.random.Generator, scale: float) -> Job:
    rows, cols = scaled(scale, 100_000, 100)
    A, targets = regression(random, rows, cols)
    s = np.sign(targets)
    return Job(
        "min x: sum(log(1 + exp(-s .* (Ax)))) + 0.5 ||x||^2",
        {"A": A, "s": s},
        lambda x: np.logaddexp(0, -s * (A @ x)).sum() + x @ x / 2,
        {f"scikit-learn {name}": partial(fit_logistic, A, s, name, 1e-7) for name in ("lbfgs", "newton-cholesky")},
    )


def softmax(_: np.random.Generator, scale: float) -> Job:
    A, labels = (part[: max(100, round(scale * len(part)))] for part in load_digits(return_X_y=True))
    Y, solvers = np.eye(10)[labels], ("newton-cg", "newton-cholesky")
    return Job(
        "min x[64, 10]: sum(logsumexp(A x, 2)) - <Y, A x> + 0.5 ||x||^2",
        {"A": A, "Y": Y},
        lambda x: logsumexp(A @ x, 1).sum() - np.sum(Y * (A @ x)) + 0.5 * np.sum(x * x),
        {f"scikit-learn {name}": partial(fit_logistic, A, labels, name, 1e-8) for name in solvers},
    )


def svm(random: np.random.Generator, scale: float) -> Job:
    rows, cols = scaled(scale, 20_000, 20_000)
    counts, targets = regression(random, rows, cols, 0.002)
    A = sparse.csr_matrix(sparse.diags(1 / np.sqrt(counts.multiply(counts).sum(1) + 1e-9)) @ counts)
    s = np.where(targets > np.median(targets), 1.0, -1.0)
    estimator = LinearSVC(loss="hinge", fit_intercept=False, tol=1e-4, max_iter=10**6)
    return Job(
        "min x: sum(pos(1 - s .* (Ax))) + 0.5 ||x||^2",
        {"A": A, "s": s},
        lambda x: np.maximum(1 - s * (A @ x), 0).sum() + x @ x / 2,
        {"liblinear": lambda: timed(lambda: estimator.fit(A, s).coef_[0])},
    )
