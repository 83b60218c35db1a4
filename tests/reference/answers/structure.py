"""Indexing, stacking, comprehensions and the ways to write a set."""

import cvxpy as cp
import numpy as np

from .arrays import A, M, Q, Sigma, b, cost, image, mu, q, signal, sites
from .solving import Answer, maximise, minimise


def optimal_control() -> Answer:
    S, u = cp.Variable((2, 11)), cp.Variable(10)
    F, g = np.array([[1, 0.5], [0, 1]]), np.array([0.125, 0.5])
    steps = [S[:, t + 1] == F @ S[:, t] + u[t] * g for t in range(10)]
    return minimise(cp.sum_squares(S) + cp.norm1(u), [*steps, S[:, 0] == [3, 0], S[:, -1] == 0, cp.abs(u) <= 1])


def inventory() -> Answer:
    make = cp.Variable(6, nonneg=True)
    stock = 1 + cp.cumsum(make - np.array([2, 5, 1, 7, 3, 6]))
    return minimise(
        0.2 * cp.sum_squares(make) + cp.sum(cp.maximum(0.5 * stock, -3 * stock)),
        [make <= 4.5, stock[-1] >= 1],
        {"variables.make": make},
    )


def isotonic() -> Answer:
    x = cp.Variable(30)
    return minimise(cp.sum_squares(x - signal), [cp.diff(x) >= 0])


def convex_clustering() -> Answer:
    U = cp.Variable((8, 2))
    return minimise(
        0.5 * cp.sum_squares(U - sites) + 0.35 * sum(cp.norm(U[i] - U[j]) for i in range(8) for j in range(i))
    )


def graph_smoothing() -> Answer:
    v = cp.Variable(6)
    drop = v[[0, 0, 1, 2, 2, 3, 4]] - v[[1, 2, 3, 3, 4, 5, 5]]
    return minimise(cp.sum_squares(drop) + 0.3 * cp.norm1(drop), [v[0] == 1, v[5] == -1], {"variables.v": v})


def isotropic_variation() -> Answer:
    U = cp.Variable((6, 7))
    slopes = [cp.norm(cp.hstack([U[i + 1, j] - U[i, j], U[i, j + 1] - U[i, j]])) for i in range(5) for j in range(6)]
    return minimise(0.5 * cp.sum_squares(U - image) + 0.2 * sum(slopes))


def differences_by_dimension() -> Answer:
    U = cp.Variable((6, 7))
    roughness = 0.7 * cp.sum(cp.abs(cp.diff(U, axis=0))) + 2 * cp.sum_squares(cp.diff(U, axis=1))
    return minimise(cp.sum(cp.abs(U - image)) + roughness, [cp.cumsum(U, axis=0) <= 2])


def reshape_by_columns() -> Answer:
    z = cp.Variable(20)
    Z = cp.reshape(z, (5, 4), order="F")
    return minimise(
        cp.sum_squares(Z - M) + 0.1 * cost.T.flatten("F") @ z,
        [cp.sum(Z, axis=0) == np.arange(1, 5)],
        {"variables.z": z},
    )


def stacked_ridge() -> Answer:
    theta = cp.Variable(7)
    return minimise(cp.norm(cp.hstack([A @ theta[:6] + theta[6] - b, 2 * theta])), [], {"variables.theta": theta})


def stacked_variables() -> Answer:
    x = cp.Variable(6, nonneg=True)
    return minimise(cp.sum_squares(A @ x - b) + cp.norm_inf(cp.hstack([x[:2], 2 * x[2:]])), [cp.sum(x) == 2])


def expressions_in_sets() -> Answer:
    x = cp.Variable(6)
    return maximise(cp.sum(x), [cp.norm(A @ x - b) <= 7, cp.norm1(x[:3]) <= 2, cp.abs(cp.diff(x)) <= 1.5])


def array_bounds() -> Answer:
    x, z = cp.Variable(3), cp.Variable(2, nonneg=True)
    bounds = [x[0] >= 0, x[1] <= -1, x[2] >= 1, x[2] <= 2, z <= 1]
    return minimise(
        cp.sum_squares(x + np.array([1, -1, -5])) + cp.sum_squares(z - x[:2] - 1.5),
        bounds,
        {"variables.x": x, "variables.z": z},
    )


def rows_in_simplex() -> Answer:
    P = cp.Variable((4, 5), nonneg=True)
    return minimise(cp.max(cp.sum(cp.multiply(cost, P), axis=0)), [cp.sum(P, axis=1) == 1])


def polynomial_fit() -> Answer:
    t = np.linspace(-1, 1, 21)
    return minimise(cp.norm_inf(np.vander(t, 4, increasing=True) @ cp.Variable(4) - np.exp(t) * np.cos(2 * t)))


def list_of_matrices() -> Answer:
    x = cp.Variable(6)
    return minimise(cp.quad_form(x, Q.mean(axis=0) + 2 * np.eye(6)) + 4 * q.mean(axis=0) @ x, [], {"variables.x": x})


def chebyshev_centre() -> Answer:
    centre, r = cp.Variable(6), cp.Variable()
    return maximise(r, [A @ centre + r * np.linalg.norm(A, axis=1) <= 1 + np.abs(b), cp.abs(centre) <= 1])


def pasted_portfolio() -> Answer:
    w = cp.Variable(5, nonneg=True)
    return maximise(mu @ w - 0.1 * cp.norm(w) - 0.1 * cp.quad_form(w, Sigma), [cp.sum(w) == 1])
