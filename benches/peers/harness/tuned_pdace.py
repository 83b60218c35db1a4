"""PDAce as published, written as well as NumPy allows, for the three problems whose steps the paper tuned."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

MAX_ITERATIONS = 20_000
CHECK_EVERY = 5


@dataclass(frozen=True)
class Iterate:
    x: np.ndarray
    y: np.ndarray
    image: np.ndarray
    count: int


class Saddle(ABC):
    """min over x, max over y of h(x) + <g(x), y> - k(y), where g reaches its data through a linear image of x.

    The image of the averaged point is then the average of images, so an iteration passes over the data once.
    """

    TAU: ClassVar[float]
    SIGMA: ClassVar[float]
    ALPHA: ClassVar[float]
    b: np.ndarray

    @property
    @abstractmethod
    def n(self) -> int: ...

    @abstractmethod
    def image(self, x: np.ndarray) -> np.ndarray: ...

    @abstractmethod
    def g(self, x: np.ndarray, image: np.ndarray) -> np.ndarray: ...

    @abstractmethod
    def pull(self, image: np.ndarray, y: np.ndarray) -> np.ndarray:
        """The transposed Jacobian of g, times y."""

    @abstractmethod
    def h_gradient(self, x: np.ndarray) -> np.ndarray: ...

    def k_gradient(self, y: np.ndarray) -> np.ndarray | float:
        return 0

    def project_x(self, x: np.ndarray) -> np.ndarray:
        return x

    def project_y(self, y: np.ndarray) -> np.ndarray:
        return np.maximum(y, 0)

    def x_gradient(self, at: Iterate) -> np.ndarray:
        return self.h_gradient(at.x) + self.pull(at.image, at.y)

    def stopping_error(self, at: Iterate) -> float:
        """The paper's fixed-point residual."""
        x_residual = at.x - self.project_x(at.x - self.x_gradient(at))
        y_residual = at.y - self.project_y(at.y + self.g(at.x, at.image) - self.k_gradient(at.y))
        return float(max(np.linalg.norm(x_residual), np.linalg.norm(y_residual)))


def iterate(saddle: Saddle, tolerance: float) -> Iterate:
    tau, sigma, alpha = saddle.TAU, saddle.SIGMA, saddle.ALPHA
    x, y = saddle.project_x(np.zeros(saddle.n)), saddle.project_y(np.zeros(len(saddle.b)))
    mean, mean_image = x, saddle.image(x)
    mean_g = saddle.g(mean, mean_image)
    for count in range(1, MAX_ITERATIONS + 1):
        x = saddle.project_x(mean - tau * (saddle.h_gradient(x) + saddle.pull(mean_image, y)))
        image = saddle.image(x)
        mean, mean_image = alpha * mean + (1 - alpha) * x, alpha * mean_image + (1 - alpha) * image
        previous_g, mean_g = mean_g, saddle.g(mean, mean_image)
        extrapolated = mean_g - alpha * (previous_g - saddle.g(x, image))
        y = saddle.project_y(y + sigma * (extrapolated - saddle.k_gradient(y)))
        if count % CHECK_EVERY == 0 and saddle.stopping_error(at := Iterate(x, y, image, count)) <= tolerance:
            return at
    raise RuntimeError(f"the paper's steps did not converge in {MAX_ITERATIONS} iterations")
