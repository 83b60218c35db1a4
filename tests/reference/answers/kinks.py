"""Functions that are not smooth, alone and nested."""

import cvxpy as cp
import numpy as np

from .arrays import A, Phi, Sigma, X, b, cost, label, mu, obs, returns, signal, sites
from .solving import Answer, maximise, minimise
from .terms import quadratics


def elastic_net() -> Answer:
    x, x0 = cp.Variable(6), cp.Variable()
    return minimise(
        cp.sum_squares(A @ x + x0 - b) / 40 + 0.2 * cp.norm1(x) + 0.05 * cp.sum_squares(x),
        [],
        {"variables.x": x, "variables.x0": x0},
    )


def sqrt_lasso() -> Answer:
    x = cp.Variable(15)
    return minimise(cp.norm(Phi @ x - obs) + 0.1 * cp.norm1(x))


def group_lasso() -> Answer:
    x = cp.Variable(6)
    return minimise(0.5 * cp.sum_squares(A @ x - b) + 6 * sum(cp.norm(x[k : k + 3]) for k in range(4)))


def fused_lasso() -> Answer:
    x = cp.Variable(30)
    return minimise(
        0.5 * cp.sum_squares(x - signal) + 0.1 * cp.norm1(x) + 0.8 * cp.norm1(cp.diff(x)), [x >= 0, x <= 1.8]
    )


def trend_filter() -> Answer:
    x = cp.Variable(30)
    return minimise(cp.sum(cp.huber(x - signal, 0.25)) + 1.5 * cp.norm1(cp.diff(x, 2)))  # type: ignore[arg-type]


def quantile_regression() -> Answer:
    r = b - A @ cp.Variable(6) - cp.Variable()
    return minimise(cp.mean(cp.maximum(0.8 * r, -0.2 * r)))


def dantzig_selector() -> Answer:
    x = cp.Variable(6)
    return minimise(cp.norm1(x), [cp.norm_inf(A.T @ (A @ x - b)) <= 4])


def support_vector_regression() -> Answer:
    w = cp.Variable(6)
    return minimise(
        0.5 * cp.sum_squares(w) + 2 * cp.sum(cp.pos(cp.abs(A @ w + cp.Variable() - b) - 0.5)), [], {"variables.w": w}
    )


def squared_hinge() -> Answer:
    w = cp.Variable(5)
    return minimise(cp.sum_squares(cp.pos(1 - cp.multiply(label, X @ w + cp.Variable()))) + 0.5 * cp.norm1(w) ** 2)


def p_norm_fit() -> Answer:
    x = cp.Variable(6)
    return minimise(cp.pnorm(A @ x - b, 3) + 0.5 * cp.pnorm(x, 1.5))  # type: ignore[arg-type]


def p_norm_ball() -> Answer:
    x = cp.Variable(4)
    radius = cp.pnorm(x, 4) <= 2
    return maximise(np.array([1, -2, 3, 0]) @ x, [radius], {"duals.radius": radius})


def norm_by_name() -> Answer:
    x = cp.Variable(6)
    return minimise(cp.norm1(A @ x - b) + 3 * cp.norm_inf(x) + cp.norm(x - 1))


def largest_residuals() -> Answer:
    x = cp.Variable(6)
    return minimise(cp.sum_largest(cp.abs(A @ x - b), 5), [cp.norm(x - 1) <= 2])


def diversified_portfolio() -> Answer:
    w = cp.Variable(5, nonneg=True)
    return maximise(
        mu @ w - 0.05 * cp.quad_form(w, Sigma) - 0.01 * cp.norm1(w - 0.2),
        [cp.sum(w) == 1, cp.sum_largest(w, 2) <= 0.55],
        {"variables.w": w},
    )


def fermat_weber() -> Answer:
    p = cp.Variable(2)
    return minimise(8 * cp.norm(p - sites[0]) + sum(cp.norm(p - site) for site in sites), [], {"variables.p": p})


def enclosing_circle() -> Answer:
    centre = cp.Variable(2)
    return minimise(cp.maximum(*(cp.norm(centre - site) for site in sites)))


def spread() -> Answer:
    x = cp.Variable(6)
    return minimise(cp.max(A @ x - b) - cp.min(A @ x - b), [cp.norm1(x) <= 2])


def max_min_fairness() -> Answer:
    x = cp.Variable(5, nonneg=True)
    return maximise(cp.min(cp.log1p(cost @ x) - 0.1 * np.arange(1, 5)), [cp.sum(x) == 3])


def newsvendor() -> Answer:
    stock = cp.Variable()
    return maximise(cp.mean(cp.sqrt(20 + 4 * cp.minimum(stock, np.array([3, 5, 6, 9, 12])) - 1.5 * stock)))


def kinks_inside_smooth() -> Answer:
    x = cp.Variable(6)
    return minimise(cp.log_sum_exp(cp.abs(A @ x - b)) + 0.1 * cp.exp(cp.norm_inf(x)))


def three_deep() -> Answer:
    x = cp.Variable(6)
    worst = cp.maximum(cp.norm(cp.pos(cp.abs(A @ x - b) - 1)), cp.norm_inf(cp.diff(x)) - 1)
    return minimise(cp.sum_squares(x), [worst <= 2.5])


def max_of_quadratics() -> Answer:
    x = cp.Variable(6)
    return minimise(cp.max(quadratics(x) + np.arange(1, 4) / 10))


def rockafellar_cvar() -> Answer:
    w, t = cp.Variable(5, nonneg=True), cp.Variable()
    return minimise(t + cp.mean(cp.pos(-returns @ w - t)) / 0.2, [cp.sum(w) == 1, mu @ w >= 0.14])


def market_impact() -> Answer:
    w = cp.Variable(5)
    return maximise(
        mu @ w - 0.02 * cp.quad_form(w, Sigma) - 0.03 * cp.sum(cp.abs(w - 0.2) ** 1.5),
        [cp.sum(w) == 1, cp.norm1(w) <= 1.4],
    )
