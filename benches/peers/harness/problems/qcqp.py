"""The paper's quadratically constrained quadratic program."""

from pathlib import Path
from typing import Any

import numpy as np
from scipy import linalg, optimize

from ..tuned_pdace import Iterate
from .base import Generated, relative
from .quadratics import QuadraticCoupling
from .sampling import quadratic_forms


class Qcqp(Generated, QuadraticCoupling):
    BOX = 10
    TAU, SIGMA, ALPHA = 69e-4, 199e-4, 0.66
    MODEL = f"""\
data A0, b0, A, b, c from "data.npz"
let g(x) = [0.5 x'A[j]x + b[j]'x - c[j] for j in 1:len(c)]
min x in [-{BOX}, {BOX}] max y >= 0: 0.5 x'A0x + b0'x + <y, g(x)>
"""

    def __init__(self, folder: Path) -> None:
        super().__init__(folder)
        self.A0, self.b0, self.A, self.b, c = self.arrays("A0", "b0", "A", "b", "c")
        self.offset = -c

    @staticmethod
    def generate(random: np.random.Generator, sizes: dict[str, int]) -> dict[str, Any]:
        n, m = sizes["n"], sizes["m"]
        forms, slopes = quadratic_forms(random, m + 1, n), random.standard_normal((m + 1, n))
        return {"A0": forms[0], "b0": slopes[0], "A": forms[1:], "b": slopes[1:], "c": random.random(m)}

    def objective(self, x: np.ndarray) -> float:
        return x @ (0.5 * (self.A0 @ x) + self.b0)

    def violation(self, x: np.ndarray) -> float:
        return max(self.g(x, self.image(x)).max(), np.abs(x).max() - self.BOX, 0)

    def h_gradient(self, x: np.ndarray) -> np.ndarray:
        return self.A0 @ x + self.b0

    def project_x(self, x: np.ndarray) -> np.ndarray:
        return np.clip(x, -self.BOX, self.BOX)

    def stopping_error(self, at: Iterate) -> float:
        """As in the paper, the optimum is known, so NumPy stops as soon as its answer would pass."""
        return max(relative(self.objective(at.x), self.optimum), self.g(at.x, at.image).max())

    def lower_bound(self) -> float:
        # Leaving the box out keeps the bound valid, and loses nothing: the solution is well inside it.
        def negated_dual(y: np.ndarray) -> tuple[float, np.ndarray]:
            hessian = self.A0 + np.tensordot(y, self.A, 1)
            x = -linalg.cho_solve(linalg.cho_factor(hessian), self.b0 + y @ self.b)
            g = self.g(x, self.image(x))
            return -self.objective(x) - y @ g, -g

        m = len(self.b)
        options = {"ftol": 1e-15, "gtol": 1e-8, "maxcor": 40}
        found = optimize.minimize(
            negated_dual, np.full(m, 1 / m), jac=True, method="L-BFGS-B", bounds=[(0, None)] * m, options=options
        )
        return -found.fun
