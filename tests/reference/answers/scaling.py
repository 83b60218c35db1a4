"""Badly scaled models. Each is solved here in good units and the value carried over."""

import cvxpy as cp
import numpy as np

from .arrays import A, M, Phi, Sigma, b, mu, obs
from .solving import Answer, maximise, minimise


def units_least_squares() -> Answer:
    return minimise(cp.sum_squares(A @ cp.Variable(6, nonneg=True) - b))


def units_least_deviations() -> Answer:
    x = cp.Variable(6)
    return minimise(cp.norm1(A @ x - b) + 2 * cp.norm1(x))


def units_rows() -> Answer:
    x = cp.Variable(15)
    return minimise(cp.norm1(x) + 0.5 * cp.sum_squares(x), [Phi @ x == obs], {"variables.x": x})


def units_dollars() -> Answer:
    w = cp.Variable(5, nonneg=True)
    return maximise(mu @ w - 0.1 * cp.quad_form(w, Sigma), [cp.sum(w) == 1]).times(1e9)


def units_radio() -> Answer:
    share = cp.Variable(4, nonneg=True)
    return maximise(cp.sum(cp.log1p(cp.multiply([200, 50, 8, 0.1], share))), [cp.sum(share) <= 1]).times(
        1e6 / np.log(2)
    )


def units_game() -> Answer:
    x = cp.Variable(5, nonneg=True)
    return minimise(cp.max(M.T @ x) + 5, [cp.sum(x) == 1]).times(1e6)


def units_cold_softmax() -> Answer:
    r = A @ cp.Variable(6) - b
    return minimise(cp.log_sum_exp(20 * cp.hstack([r, -r])))


def units_far_ball() -> Answer:
    offset = cp.Variable(3)
    return minimise(cp.norm1(offset - np.array([3, 1, 0])), [cp.norm(offset) <= 0.5])
