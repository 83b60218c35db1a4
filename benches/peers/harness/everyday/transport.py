"""Optimal transport between two clouds of points, beside POT."""

import numpy as np
import ot
from scipy.special import xlogy

from .job import Job, scaled, timed

MARGINALS = "subject to\n sum(x, 1) == a\n sum(x, 2) == a"


def clouds(random: np.random.Generator, scale: float) -> tuple[np.ndarray, np.ndarray]:
    """The masses, and the squared distances."""
    (n,) = scaled(scale, 500)
    return np.full(n, 1 / n), ot.dist(random.standard_normal((n, 2)), random.standard_normal((n, 2)) + 1)


def transport(random: np.random.Generator, scale: float) -> Job:
    a, C = clouds(random, scale)
    return Job(
        f"min x[{len(a)}, {len(a)}] >= 0: <C, x>\n{MARGINALS}",
        {"C": C, "a": a},
        lambda x: np.sum(C * x),
        {"POT": lambda: timed(lambda: ot.emd(a, a, C))},
    )


def entropic_transport(random: np.random.Generator, scale: float) -> Job:
    a, C = clouds(random, scale)
    return Job(
        f"min x[{len(a)}, {len(a)}] >= 0: <C, x> - 0.5 sum(entr(x))\n{MARGINALS}",
        {"C": C, "a": a},
        lambda x: np.sum(C * x + 0.5 * xlogy(x, x)),
        {"POT": lambda: timed(lambda: ot.sinkhorn(a, a, C, 0.5, stopThr=1e-9))},
    )
