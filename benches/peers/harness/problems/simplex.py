"""The probability simplex."""

import numpy as np


def project_to_simplex(v: np.ndarray) -> np.ndarray:
    descending = np.sort(v)[::-1]
    levels = (np.cumsum(descending) - 1) / np.arange(1, v.size + 1)
    return np.maximum(v - levels[np.count_nonzero(descending > levels) - 1], 0)
