"""Smooth functions, their domains, and spellings that CVXPY refuses as written."""

import cvxpy as cp
import numpy as np

from .arrays import A, Phi, X, b, cost, counts, label, returns
from .solving import Answer, maximise, minimise, minimise_on_budget


def poisson_regression() -> Answer:
    w = cp.Variable(5)
    score = X @ w + cp.Variable()
    return minimise(cp.sum(cp.exp(score)) - counts @ score, [], {"variables.w": w})


def logistic_log_sigmoid() -> Answer:
    w = cp.Variable(5)
    return maximise(-cp.sum(cp.logistic(-cp.multiply(label, X @ w))), [cp.abs(w) <= 1])


def logistic_log1p() -> Answer:
    w = cp.Variable(5)
    return minimise(cp.mean(cp.logistic(-cp.multiply(label, X @ w + cp.Variable()))) + 0.03 * cp.norm1(w))


def geometric_program() -> Answer:
    x = cp.Variable(6)
    return minimise(cp.log_sum_exp(A @ x - b), [cp.log_sum_exp(Phi.T @ x) <= 3.5])


def log_cosh() -> Answer:
    x = cp.Variable(6)
    r = 0.25 * (A @ x - b)
    return minimise(cp.sum(cp.logistic(2 * r) - r - np.log(2)), [cp.abs(x) <= 1])


def cosh_fit() -> Answer:
    r = A @ cp.Variable(6) - b
    return minimise(cp.sum(cp.exp(r) + cp.exp(-r)) / 2)


def sinh_costs() -> Answer:
    return minimise_on_budget(lambda x: np.sinh(x) @ [1, 2, 3, 9], size=4, upper=4, total=4)


def tanh_returns() -> Answer:
    return minimise_on_budget(lambda x: -np.tanh(x) @ [4, 3, 2, 0.3], size=4, upper=3, total=3).times(-1)


def sigmoid_advertising() -> Answer:
    return minimise_on_budget(lambda x: -(1 / (1 + np.exp(-x))) @ [5, 3, 2], size=3, upper=4, total=4).times(-1)


def inscribed_polygon() -> Answer:
    weights = np.linspace(1, 1.8, 5)
    return minimise_on_budget(lambda x: -0.5 * np.sin(x) @ weights, size=5, upper=3, total=2 * np.pi).times(-1)


def pendulum_chain() -> Answer:
    return minimise_on_budget(lambda x: (1 - np.cos(x)) @ [1, 2, 4], size=3, upper=1.5, total=2)


def t_exp_t() -> Answer:
    t = cp.Variable(3, nonneg=True)
    return minimise(cp.sum(cp.xexp(t)) - np.array([0.5, 3, 10]) @ t)


def shortest_curve() -> Answer:
    h = cp.Variable(11)
    length = cp.sum(cp.norm(cp.vstack([np.full(10, 0.1), cp.diff(h)]), axis=0))
    return minimise(length, [h[0] == 0, h[10] == 0.2, h[3:6] >= 0.5])


def gibbs_by_hand() -> Answer:
    p = cp.Variable(5)
    return minimise(
        np.array([0.3, 1, 2.5, 0.1, 6]) @ p - 0.5 * cp.sum(cp.entr(p)), [cp.sum(p) == 1], {"variables.p": p}
    )


def queue_delay() -> Answer:
    load = cp.Variable(3, nonneg=True)
    return minimise(np.array([1, 2, 5]) @ (cp.inv_pos(1 - load) - 1), [load <= 0.95, cp.sum(load) == 1.8])


def order_quantity() -> Answer:
    lot = cp.Variable(3)
    space = cp.sum(lot) <= 15
    return minimise(
        np.array([50, 80, 20]) @ cp.inv_pos(lot) + np.array([1, 0.5, 2]) @ lot, [space], {"duals.space": space}
    )


def water_filling() -> Answer:
    power = cp.Variable(5, nonneg=True)
    return maximise(
        cp.sum(cp.log1p(power / np.array([0.1, 0.4, 0.7, 1.5, 3]))), [cp.sum(power) == 1.5], {"variables.power": power}
    )


def kelly_betting() -> Answer:
    w = cp.Variable(5, nonneg=True)
    return maximise(cp.mean(cp.log1p(returns @ w)), [cp.sum(w) == 1])


def far_analytic_centre() -> Answer:
    shift = cp.Variable(6)
    return maximise(cp.sum(cp.log(1 - A @ shift)) + cp.sum(cp.log(2 + shift) + cp.log(2 - shift)))


def root_at_edge() -> Answer:
    x, z = cp.Variable(), cp.Variable()
    return minimise(x + (z - 1) ** 2, [x >= 2, z >= 0, z <= 4, cp.sqrt(x - 2) + z >= 0.5])


def power_at_edge() -> Answer:
    x = cp.Variable(4, nonneg=True)
    return minimise(cp.sum(x**1.5) + np.array([1, -3, 0.2, -1.5]) @ x, [], {"variables.x": x})


def roots_outside_start() -> Answer:
    u, v = cp.Variable(), cp.Variable()
    return maximise(cp.sqrt(u - 3) + 2 * cp.sqrt(v - u - 1) - 0.5 * v)


def cobb_douglas() -> Answer:
    x = cp.Variable(4)
    budget = np.array([1, 2, 4, 5]) @ x <= 12
    return maximise(cp.geo_mean(x), [budget], {"duals.budget": budget, "variables.x": x})


def volume_floor() -> Answer:
    x = cp.Variable(5, nonneg=True)
    return minimise(cp.sum(x) + 0.1 * cp.sum_squares(x), [cp.geo_mean(cp.minimum(cost @ x, 10.5)) >= 10])


def information_projection() -> Answer:
    p = cp.Variable(5)
    moment = np.arange(1, 6) @ p == 3
    return minimise(
        cp.sum(cp.rel_entr(p, np.array([0.4, 0.3, 0.15, 0.1, 0.05]))),
        [cp.sum(p) == 1, moment],
        {"duals.moment": moment, "variables.p": p},
    )


def divergence_between_sets() -> Answer:
    p, r = cp.Variable(4), cp.Variable(4)
    apart = [np.arange(1, 5) @ p >= 3.2, cp.norm1(r - np.array([0.4, 0.3, 0.2, 0.1])) <= 0.2]
    return minimise(cp.sum(cp.rel_entr(p, r)), [cp.sum(p) == 1, cp.sum(r) == 1, *apart])


def scaled_lasso() -> Answer:
    x, s = cp.Variable(6), cp.Variable()
    return minimise(cp.quad_over_lin(A @ x - b, s) / 40 + s / 2 + 0.2 * cp.norm1(x), [], {"variables.s": s})


def rotated_cone() -> Answer:
    x, t = cp.Variable(6), cp.Variable()
    return minimise(t + cp.norm1(x), [cp.abs(x) <= 3, cp.quad_over_lin(A @ x - b, cp.sqrt(t)) <= 20])


def softplus_constraint() -> Answer:
    w = cp.Variable(5)
    return minimise(cp.norm_inf(w), [cp.mean(cp.logistic(-cp.multiply(label, X @ w))) <= 0.6])


def quartic() -> Answer:
    x = cp.Variable(3)
    return minimise(cp.sum((x - np.array([1, 2, 3])) ** 4) + (x[0] + x[1]) ** 2)
