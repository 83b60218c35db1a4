"""Anisotropic total-variation denoising of an image."""

from itertools import count
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from .base import BOUND_ACCURACY, Generated, relative


class Denoising(Generated):
    WEIGHT = 0.1
    MODEL = f"""\
data noisy from "data.npz"
min x[rows(noisy), cols(noisy)]: 0.5 ||x - noisy||^2 + {WEIGHT} (sum(abs(diff(x, 1))) + sum(abs(diff(x, 2))))
"""

    def __init__(self, folder: Path) -> None:
        super().__init__(folder)
        (image,) = self.arrays("noisy")
        n = len(image)
        self.noisy = image.ravel()
        line, eye = sparse.eye_array(n - 1, n, k=1) - sparse.eye_array(n - 1, n), sparse.eye_array(n)
        self.differences = sparse.vstack([sparse.kron(line, eye, "csr"), sparse.kron(eye, line, "csr")], "csr")

    @staticmethod
    def generate(random: np.random.Generator, sizes: dict[str, int]) -> dict[str, Any]:
        """Twenty discs that overlap, on a ramp, under noise of a tenth of the range."""
        across, down = np.meshgrid(*[np.linspace(0, 1, sizes["n"])] * 2)
        image = 0.5 * across
        for left, top, size, shade in random.random((20, 4)):
            image[np.hypot(across - left, down - top) < 0.05 + 0.15 * size] = shade
        return {"noisy": image + 0.1 * random.standard_normal(image.shape)}

    def objective(self, x: np.ndarray) -> float:
        pixels = x.ravel()
        return 0.5 * np.sum((pixels - self.noisy) ** 2) + self.WEIGHT * np.abs(self.differences @ pixels).sum()

    def lower_bound(self) -> float:
        # Accelerated projected gradient steps on the dual, a box; 8 bounds the differences' squared norm.
        transposed = self.differences.T.tocsr()
        flow = ahead = np.zeros(self.differences.shape[0])
        for step in count(1):
            previous, ascent = flow, self.differences @ (self.noisy - transposed @ ahead)
            flow = np.clip(ahead + ascent / 8, -self.WEIGHT, self.WEIGHT)
            ahead = flow + (step - 1) / (step + 4) * (flow - previous)
            if step % 50 == 0:
                x = self.noisy - transposed @ flow
                bound = 0.5 * (self.noisy @ self.noisy - x @ x)
                if relative(self.objective(x), bound) <= BOUND_ACCURACY:
                    break
        return bound
