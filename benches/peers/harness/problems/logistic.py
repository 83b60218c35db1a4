"""Logistic regression against an adversary who reweights the sample and pays its chi-squared divergence."""

from pathlib import Path
from typing import Any

import numpy as np
from scipy import optimize
from scipy.special import expit

from .base import Generated
from .sampling import sparse_features
from .simplex import project_to_simplex


class RobustLogistic(Generated):
    MODEL = """\
data A from "matrix.npz"
data label, ridge, price from "data.npz"
let loss = log(1 + exp(-label .* (Ax)))
min x max p in simplex: <p, loss> - 0.5 price ||p - 1 / rows(A)||^2 + 0.5 ridge ||x||^2
"""

    def __init__(self, folder: Path) -> None:
        super().__init__(folder)
        label, ridge, price = self.arrays("label", "ridge", "price")
        self.ridge, self.price = float(ridge), float(price)
        # The loss of each sample is the softplus of its row times x.
        self.signed = self.sparse_matrix()
        self.signed.data *= np.repeat(-label, np.diff(self.signed.indptr))

    @staticmethod
    def generate(random: np.random.Generator, sizes: dict[str, int]) -> dict[str, Any]:
        A, rows = sparse_features(random, sizes), sizes["rows"]
        label = np.sign(3 * (A @ random.standard_normal(sizes["cols"])) + random.logistic(size=rows))
        return {"A": A, "label": label, "ridge": 1 / rows, "price": float(rows)}

    def value_and_gradient(self, x: np.ndarray) -> tuple[float, np.ndarray]:
        score = self.signed @ x
        loss, uniform = np.logaddexp(0, score), 1 / len(score)
        p = project_to_simplex(uniform + loss / self.price)
        value = p @ loss - 0.5 * self.price * np.sum((p - uniform) ** 2) + 0.5 * self.ridge * (x @ x)
        return value, (p * expit(score)) @ self.signed + self.ridge * x

    def objective(self, x: np.ndarray) -> float:
        return self.value_and_gradient(x)[0]

    def lower_bound(self) -> float:
        # Strong convexity bounds how far any value is above the optimum.
        start, options = np.zeros(self.signed.shape[1]), {"ftol": 1e-14, "gtol": 1e-11}
        found = optimize.minimize(self.value_and_gradient, start, jac=True, method="L-BFGS-B", options=options)
        return found.fun - found.jac @ found.jac / (2 * self.ridge)
