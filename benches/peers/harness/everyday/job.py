"""What a job is. Its maker takes a random generator and a scale for its sizes, which is 1 in the benchmark."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

# An answer, and the seconds that the solver alone took to find it.
Fit = tuple[np.ndarray, float]


@dataclass(frozen=True)
class Job:
    # Its variable is `x`.
    model: str
    data: dict[str, Any]
    objective: Callable[[np.ndarray], float]
    peers: dict[str, Callable[[], Fit]]


def timed(fit: Callable[[], np.ndarray]) -> Fit:
    began = time.perf_counter()
    answer = fit()
    return answer, time.perf_counter() - began


def scaled(scale: float, *sizes: int) -> list[int]:
    return [max(8, round(scale * size)) for size in sizes]


def regression(random: np.random.Generator, rows: int, cols: int, density: float | None = None) -> tuple[Any, Any]:
    """Features and noisy targets. Dense features are correlated; sparse ones have a few frequent columns, as text does."""
    if density:
        count, frequencies = max(int(rows * cols * density), 4 * rows), np.arange(1, cols + 1) ** -0.7
        down = random.integers(rows, size=count, dtype=np.int32)
        across = random.choice(cols, count, p=frequencies / frequencies.sum()).astype(np.int32)
        features = sparse.csc_array((random.exponential(size=count), (down, across)), (rows, cols))
    else:
        features = random.standard_normal((rows, cols))
        for j in range(1, cols):
            features[:, j] = 0.7 * features[:, j - 1] + 0.71 * features[:, j]
    truth = random.standard_normal(cols) * (random.random(cols) < 0.02 + 10 / cols)
    return features, features @ truth + random.standard_normal(rows)
