"""The paper's convex-concave minimax game, on the data of examples/paper/game.spp."""

from pathlib import Path
from typing import Any

import numpy as np
from scipy.special import expit

from ..tuned_pdace import iterate
from .base import BOUND_ACCURACY, Generated
from .quadratics import QuadraticCoupling
from .sampling import quadratic_forms
from .simplex import project_to_simplex


class Game(Generated, QuadraticCoupling):
    TAU, SIGMA, ALPHA = 80e-4, 0.12, 0.618
    MODEL = """\
data A, b, c, F from "data.npz"
let g(x) = [0.5 x'A[i]x + b[i]'x + c[i] for i in 1:len(c)]
min x in simplex max y in simplex: mean(log(1 + exp(Fx))) + <g(x), y>
"""

    def __init__(self, folder: Path) -> None:
        super().__init__(folder)
        self.A, self.b, self.offset, self.F = self.arrays("A", "b", "c", "F")

    @staticmethod
    def generate(random: np.random.Generator, sizes: dict[str, int]) -> dict[str, Any]:
        n, m = sizes["n"], sizes["m"]
        normal = random.standard_normal
        return {"A": quadratic_forms(random, m, n), "b": normal((m, n)), "c": random.random(m), "F": normal((5 * n, n))}

    def loss(self, x: np.ndarray) -> float:
        return np.logaddexp(0, self.F @ x).mean()

    def objective(self, x: np.ndarray) -> float:
        return self.loss(x) + self.g(x, self.image(x)).max()

    def violation(self, x: np.ndarray) -> float:
        return max(abs(x.sum() - 1), -x.min())

    def h_gradient(self, x: np.ndarray) -> np.ndarray:
        return expit(self.F @ x) @ self.F / len(self.F)

    def project_x(self, x: np.ndarray) -> np.ndarray:
        return project_to_simplex(x)

    def project_y(self, y: np.ndarray) -> np.ndarray:
        return project_to_simplex(y)

    def lower_bound(self) -> float:
        # The least value over the simplex of a tangent plane to the Lagrangian.
        at = iterate(self, BOUND_ACCURACY / 100)
        slope = self.x_gradient(at)
        return self.loss(at.x) + at.y @ self.g(at.x, at.image) + slope.min() - slope @ at.x
