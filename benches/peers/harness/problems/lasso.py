"""The lasso on a sparse matrix."""

from pathlib import Path
from typing import Any

import numpy as np
from scipy.sparse.linalg import svds

from .base import BOUND_ACCURACY, Generated, relative
from .sampling import sparse_features


class Lasso(Generated):
    MODEL = """\
data A from "matrix.npz"
data b, lam from "data.npz"
min x: 0.5 ||Ax - b||^2 + lam ||x||_1
"""

    def __init__(self, folder: Path) -> None:
        super().__init__(folder)
        self.A = self.sparse_matrix()
        self.b, lam = self.arrays("b", "lam")
        self.lam = float(lam)

    @staticmethod
    def generate(random: np.random.Generator, sizes: dict[str, int]) -> dict[str, Any]:
        """A tenth of the true coefficients are not zero; the penalty is a tenth of that which zeroes them all."""
        A = sparse_features(random, sizes)
        truth = random.standard_normal(sizes["cols"]) * (random.random(sizes["cols"]) < 0.1)
        b = A @ truth + 0.1 * random.standard_normal(sizes["rows"])
        return {"A": A, "b": b, "lam": 0.1 * np.abs(b @ A).max()}

    def objective(self, x: np.ndarray) -> float:
        return 0.5 * np.sum((self.A @ x - self.b) ** 2) + self.lam * np.abs(x).sum()

    def lower_bound(self) -> float:
        # Proximal gradient steps, until the residual scaled into the dual's set closes the gap.
        step = 1 / svds(self.A, k=1, tol=1e-2, return_singular_vectors=False, rng=0)[0] ** 2
        x = np.zeros(self.A.shape[1])
        while True:
            residual = self.b - self.A @ x
            descent = residual @ self.A
            dual = residual * min(1, self.lam / np.abs(descent).max())
            bound = dual @ (self.b - dual / 2)
            if relative(self.objective(x), bound) <= BOUND_ACCURACY:
                return bound
            x = x + step * descent
            x -= np.clip(x, -step * self.lam, step * self.lam)
