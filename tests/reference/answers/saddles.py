"""Two players. The inner one is dualised by hand, so that CVXPY sees one convex problem."""

import cvxpy as cp
import numpy as np

from .arrays import A, M, Phi, Sigma, T, X, b, cost, label, mu, obs, sites
from .solving import Answer, maximise, minimise
from .terms import quadratics


def worst_case_covariance() -> Answer:
    # The adversary adds 0.3 w w' / |w|^2.
    w = cp.Variable(5, nonneg=True)
    return minimise(cp.quad_form(w, Sigma + 0.3 * np.eye(5)) - mu @ w, [cp.sum(w) == 1], {"variables.w": w})


def covariance_intervals() -> Answer:
    x, Y = cp.Variable(5), cp.Variable((5, 5), symmetric=True)
    column = cp.reshape(x, (5, 1), order="F")
    dominates = cp.bmat([[Y, column], [column.T, np.ones((1, 1))]]) >> 0
    return minimise(cp.trace(Sigma @ Y) + 0.2 * cp.sum(cp.abs(Y)) - 10 * mu @ x, [dominates])


def spectraplex_game() -> Answer:
    x = cp.Variable(3, nonneg=True)
    return minimise(cp.lambda_max(sum(x[j] * T[:, :, j] for j in range(3))), [cp.sum(x) == 1])


def log_det_adversary() -> Answer:
    d = cp.Variable(5, nonneg=True)
    return minimise(-cp.log_det(Sigma - 0.05 * cp.diag(d)) - 5, [cp.sum(d) == 2])


def nuclear_adversary() -> Answer:
    Z = cp.Variable((5, 4))
    return minimise(cp.sigma_max(M - Z) + 0.25 * cp.sum(cp.abs(Z)))


def ellipsoid_of_returns() -> Answer:
    w = cp.Variable(5, nonneg=True)
    root = np.linalg.cholesky(np.linalg.inv(Sigma))
    return maximise(mu @ w - 0.1 * cp.norm(root.T @ w), [cp.sum(w) == 1])


def budget_of_uncertainty() -> Answer:
    w = cp.Variable(5, nonneg=True)
    return minimise(
        0.1 * cp.quad_form(w, Sigma) - mu @ w + 0.08 * cp.sum_largest(w, 2), [cp.sum(w) == 1], {"variables.w": w}
    )


def divergence_ball() -> Answer:
    loss = cp.abs(A @ cp.Variable(6) - b)
    price, level, weight = cp.Variable(nonneg=True), cp.Variable(), cp.Variable(20)
    tilt = loss - level + cp.rel_entr(price * np.ones(20), weight) <= 0
    return minimise(level + 0.1 * price + cp.mean(weight) - price, [tilt], {"duals.radius": price})


def chi_square_ball() -> Answer:
    w, bound, level = cp.Variable(5), cp.Variable(40), cp.Variable()
    hinge = cp.pos(1 - cp.multiply(label, X @ w + cp.Variable()))
    return minimise(cp.mean(bound) + 0.05 * cp.norm(bound - level) + 0.05 * cp.sum_squares(w), [bound >= hinge])


def variation_penalised_adversary() -> Answer:
    x, price = cp.Variable(6), cp.Variable(20)
    return minimise(cp.max(cp.huber(A @ x - b, 1) - price) + cp.mean(price), [cp.abs(price) <= 0.4])


def smooth_adversary() -> Answer:
    x, u = cp.Variable(6), cp.Variable(19)
    return minimise(
        cp.norm1(A @ x - b - np.diff(np.eye(20), axis=0).T @ u) + 0.5 * cp.sum_squares(x),
        [cp.abs(u) <= 0.3],
        {"variables.x": x},
    )


def kinks_on_both_sides() -> Answer:
    x, u = cp.Variable(5), cp.Variable(4)
    return minimise(2 * cp.norm(M.T @ x - u) + cp.sum(u) + cp.norm1(x - 0.5), [cp.abs(x) <= 1, cp.norm1(u) <= 1])


def capped_weights() -> Answer:
    return minimise(0.125 * cp.sum_largest(cp.square(A @ cp.Variable(6) - b), 8))


def root_weights_on_distances() -> Answer:
    p = cp.Variable(2)
    return minimise(cp.norm(cp.hstack([cp.norm1(p - site) for site in sites])))


def power_weights() -> Answer:
    x = cp.Variable(6)
    return minimise(cp.pnorm(cp.logistic(A @ x - b), 1.5) + 0.1 * cp.sum_squares(x))  # type: ignore[arg-type]


def log_weights() -> Answer:
    # The best reply is y = x.
    x = cp.Variable(5)
    return minimise(-cp.sum(cp.entr(x)) - 1 + cost[0] @ x, [cp.sum(x) == 1], {"variables.x": x, "variables.y": x})


def weighted_softmax_polytope() -> Answer:
    x, t = cp.Variable(6), cp.Variable()
    return minimise(t + 0.1 * cp.sum_squares(x), [0.25 * cp.sum_largest(cp.exp(A @ x - b - t), 4) <= 1])


def quadratic_in_both() -> Answer:
    # The best reply is y = 1 + s / (2x) with s = (x - 2)^2, and stays inside its bounds near the solution.
    x = cp.Variable()
    s = cp.square(x - 2)
    return minimise(s + cp.quad_over_lin(s, x) / 4 + x, [x <= 3])


def quadratic_game() -> Answer:
    x = cp.Variable(6)
    pull = Phi[:, :5].T @ x + 1
    inverse = np.linalg.inv(Sigma)
    return minimise(
        quadratics(x)[0] + 0.5 * cp.quad_form(pull, inverse), [], {"variables.x": x, "variables.y": inverse @ pull}
    )


def free_multipliers() -> Answer:
    x = cp.Variable(15)
    return minimise(cp.norm1(x), [Phi @ x == obs], {"variables.x": x})


def lagrangian_max_first() -> Answer:
    x = cp.Variable(6)
    sparse, small = cp.norm1(x) <= 2, cp.sum_squares(x) <= 1.8
    return minimise(cp.sum_squares(A @ x - b), [sparse, small], {"variables.x": x, "variables.lam": sparse})


def entropic_game() -> Answer:
    x = cp.Variable(5)
    return minimise(
        0.3 * cp.log_sum_exp(M.T @ x / 0.3) - 0.2 * cp.sum(cp.entr(x)), [cp.sum(x) == 1], {"variables.x": x}
    )


def constrained_game() -> Answer:
    x, price = cp.Variable(4, nonneg=True), cp.Variable()
    value = cp.max(cost.T @ x - price * np.arange(1, 6)) + 1.7 * price
    return minimise(value, [cp.sum(x) == 1, x <= 0.3], {"duals.theirs": price})


def two_variables_each() -> Answer:
    x, x0 = cp.Variable(6), cp.Variable()
    r = A @ x + x0 - b
    return minimise(cp.norm_inf(r) + 0.5 * cp.norm(r), [cp.norm1(x) <= 2, cp.abs(x0) <= 0.1])


def robust_least_squares() -> Answer:
    x = cp.Variable(6)
    return minimise(cp.norm(A @ x - b) + 0.8 * cp.norm(x))


def p_norm_adversary() -> Answer:
    return minimise(cp.pnorm(A @ cp.Variable(6, nonneg=True) - b, 1.5))  # type: ignore[arg-type]


def svm_dual_max_first() -> Answer:
    w = cp.Variable(5)
    return minimise(0.5 * cp.sum_squares(w) + cp.sum(cp.pos(1 - cp.multiply(label, X @ w + cp.Variable()))))


def worst_of_concave() -> Answer:
    # The min player is the one eliminated here.
    y = cp.Variable(4)
    return maximise(-cp.norm(M @ y) + 8 * cp.min(y) - 0.5 * cp.sum_squares(y), [y <= 2])


def exponential_both_ways() -> Answer:
    x = cp.Variable(5)
    pull = M.T @ x + 2
    return minimise(cp.sum(cp.exp(x)) + 0.5 * cp.sum_squares(x) - cp.sum(cp.entr(pull) + pull), [], {"variables.x": x})
