"""Infeasible and unbounded models, each by a clear margin."""

import cvxpy as cp
import numpy as np

from .arrays import A, Phi, X, b, cost, label, obs, returns
from .solving import Answer, maximise, minimise


def infeasible_transport() -> Answer:
    P = cp.Variable((4, 5), nonneg=True)
    return minimise(cp.sum(cp.multiply(cost, P)), [cp.sum(P, axis=1) <= 1, cp.sum(P, axis=0) >= 1])


def infeasible_hard_margin() -> Answer:
    w = cp.Variable(5)
    return minimise(cp.sum_squares(w), [cp.multiply(label, X @ w + cp.Variable()) >= 1])


def infeasible_entropy() -> Answer:
    p = cp.Variable(4)
    return minimise(p[0], [cp.sum(p) == 1, cp.sum(cp.entr(p)) >= 1.5])


def infeasible_exponentials() -> Answer:
    x = cp.Variable(3)
    return maximise(x[0], [cp.sum(cp.exp(x)) <= 2, cp.sum(x) >= 0])


def infeasible_norms() -> Answer:
    x = cp.Variable(6)
    return minimise(cp.sum(x), [cp.norm1(x) <= 0.5, cp.norm_inf(A @ x - b) <= 1])


def infeasible_correlations() -> Answer:
    C = cp.Variable((3, 3), PSD=True)
    return minimise(cp.trace(C), [cp.diag(C) == 1, C[0, 1] >= 0.9, C[0, 2] >= 0.9, C[1, 2] <= 0])


def infeasible_lagrangian() -> Answer:
    x = cp.Variable(3)
    return minimise(cp.sum(x), [cp.sum_squares(x - 2) <= 1, cp.norm(x + 2) <= 1])


def unbounded_arbitrage() -> Answer:
    w = cp.Variable(3)
    payoff = np.column_stack([returns[:, 0], returns[:, 0] + 0.01, returns[:, 1]])
    return maximise(cp.min(payoff @ w), [cp.sum(w) == 0])


def unbounded_null_space() -> Answer:
    x = cp.Variable(15)
    return minimise(cp.sum_squares(Phi @ x - obs) + cp.sum(x))


def unbounded_cone() -> Answer:
    x, t = cp.Variable(2), cp.Variable()
    return minimise(t - 2 * x[0], [cp.norm(x) <= t + 1])


def unbounded_softplus() -> Answer:
    u, v = cp.Variable(), cp.Variable()
    return minimise(cp.logistic(u) - 1.5 * u + cp.exp(v) - v)


def unbounded_semidefinite() -> Answer:
    Y = cp.Variable((2, 2), PSD=True)
    return minimise(cp.trace(Y) + 4 * Y[0, 1], [Y[0, 0] >= 1])


def unbounded_game() -> Answer:
    x = cp.Variable(2)
    return minimise(cp.norm1(x) - 2 * x[0])
