"""The paper's exponential coupling, on the data of examples/paper/exponential.spp."""

from pathlib import Path
from typing import Any

import numpy as np
from scipy.optimize import nnls

from ..tuned_pdace import Saddle, iterate
from .base import BOUND_ACCURACY, Generated
from .sampling import orthogonal


class Exponential(Generated, Saddle):
    TAU, SIGMA, ALPHA = 0.017, 0.05, 0.618
    MODEL = """\
data A, B, C, a, b, c from "data.npz"
min x max y >= 0: ||Ax - a||^2 + <y, exp(Bx) - b> - ||Cy - c||^2
"""

    def __init__(self, folder: Path) -> None:
        super().__init__(folder)
        self.A, self.B, self.C, self.a, self.b, self.c = self.arrays("A", "B", "C", "a", "b", "c")

    @staticmethod
    def generate(random: np.random.Generator, sizes: dict[str, int]) -> dict[str, Any]:
        n, m = sizes["n"], sizes["m"]
        A, C = (random.uniform(1, 3, (size, 1)) * orthogonal(random, size) for size in (n, m))
        B, a, c = random.standard_normal((m, n)) / np.sqrt(n), random.standard_normal(n), random.standard_normal(m)
        return {"A": A, "B": B, "C": C, "a": a, "b": random.random(m), "c": c}

    @property
    def n(self) -> int:
        return len(self.a)

    def image(self, x: np.ndarray) -> np.ndarray:
        return self.B @ x

    def g(self, x: np.ndarray, image: np.ndarray) -> np.ndarray:
        return np.exp(image) - self.b

    def pull(self, image: np.ndarray, y: np.ndarray) -> np.ndarray:
        return (y * np.exp(image)) @ self.B

    def h_gradient(self, x: np.ndarray) -> np.ndarray:
        return 2 * (self.A @ x - self.a) @ self.A

    def k_gradient(self, y: np.ndarray) -> np.ndarray:
        return 2 * (self.C @ y - self.c) @ self.C

    def lagrangian(self, x: np.ndarray, y: np.ndarray) -> float:
        return np.sum((self.A @ x - self.a) ** 2) + y @ self.g(x, self.image(x)) - np.sum((self.C @ y - self.c) ** 2)

    def objective(self, x: np.ndarray) -> float:
        # Completing the square makes the best reply a nonnegative least squares problem.
        reply, _ = nnls(self.C, self.c + np.linalg.solve(self.C.T, self.g(x, self.image(x))) / 2)
        return self.lagrangian(x, reply)

    def lower_bound(self) -> float:
        # No singular value of A is under 1, so the Lagrangian is strongly convex with modulus 2.
        at = iterate(self, BOUND_ACCURACY)
        return self.lagrangian(at.x, at.y) - np.sum(self.x_gradient(at) ** 2) / 4
