"""Labelled constraints under every sign convention."""

import cvxpy as cp
import numpy as np

from .arrays import A, M, Sigma, b, mu
from .solving import Answer, maximise, minimise
from .terms import quadratics


def dual_at_least() -> Answer:
    w = cp.Variable(5)
    target, budget = mu @ w >= 0.18, cp.sum(w) == 1
    return minimise(cp.quad_form(w, Sigma), [target, budget], {"duals.target": target, "duals.budget": budget})


def dual_equality_flipped() -> Answer:
    x, z = cp.Variable(2), cp.Variable(2)
    forward, backward = cp.sum(x) - 3 == 0, 3 - cp.sum(z) == 0
    return minimise(
        cp.sum_squares(x) + cp.sum_squares(z),
        [forward, backward],
        {"duals.forward": forward, "duals.backward": backward},
    )


def dual_in_maximisation() -> Answer:
    x = cp.Variable(3)
    labelled = {
        "duals.total": cp.sum(x) == 6,
        "duals.floor": x[0] >= 3,
        "duals.cap": x[1] <= 1,
        "duals.idle": x[2] <= 10,
    }
    return maximise(cp.sum(cp.log(x)), list(labelled.values()), labelled)


def dual_two_sided() -> Answer:
    x = cp.Variable(3)
    lower, upper = x >= -1, x <= 1
    return minimise(
        cp.sum_squares(x - np.array([3, -4, 0.5])),
        [lower, upper],
        {"duals.band": lambda: upper.dual_value - lower.dual_value},
    )


def dual_two_sided_maximised() -> Answer:
    x = cp.Variable(2)
    top, bottom = x[0] + x[1] / 2 <= 0.25, x[1] >= -1
    slack_sides = [x[0] + x[1] / 2 >= 0, x[1] <= 5]
    return maximise(
        4 * x[0] - 6 * x[1] - cp.sum_squares(x),
        [top, bottom, *slack_sides],
        {"duals.high": top, "duals.low": lambda: -bottom.dual_value},
    )


def dual_of_for() -> Answer:
    x = cp.Variable(6)
    shell = quadratics(x) <= 1
    return minimise(cp.sum_squares(x - 2), [shell], {"duals.shell": shell})


def dual_shadow_prices() -> Answer:
    x = cp.Variable(2, nonneg=True)
    hours = np.array([[1, 0], [0, 2], [3, 2]]) @ x <= np.array([4, 12, 18])
    return maximise(np.array([3, 5]) @ x, [hours], {"duals.hours": hours, "variables.x": x})


def dual_of_matrix() -> Answer:
    Z = cp.Variable((5, 4))
    cap = Z <= 0.3
    return minimise(cp.sum_squares(Z - M) + cp.sum(Z) ** 2, [cap], {"duals.cap": cap})


def dual_of_kink() -> Answer:
    x = cp.Variable(6)
    penalty = cp.norm1(x) <= 2
    return minimise(0.5 * cp.sum_squares(A @ x - b), [penalty], {"duals.penalty": penalty})


def dual_of_inner_minimiser() -> Answer:
    # With the inner constraint's multiplier, the best reply is x = -(y + inner [1, -1]) / 2.
    y, inner = cp.Variable(2), cp.Variable()
    outer = cp.sum(y) == 2
    value = -cp.sum_squares(y + inner * np.array([1, -1])) / 4 - 4 * inner - cp.sum_squares(y)
    return maximise(value, [outer], {"duals.outer": outer, "duals.inner": inner})
