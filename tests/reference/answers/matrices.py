"""Matrix variables and spectral functions."""

import cvxpy as cp
import numpy as np

from .arrays import A, M, Sigma, T, X, image, sites
from .solving import Answer, maximise, minimise


def max_cut() -> Answer:
    W = np.array([[0, 1, 2, 0, 1], [1, 0, 1, 3, 0], [2, 1, 0, 1, 1], [0, 3, 1, 0, 2], [1, 0, 1, 2, 0]])
    Y = cp.Variable((5, 5), PSD=True)
    return maximise(cp.trace((np.diag(W.sum(axis=1)) - W) @ Y) / 4, [cp.diag(Y) == 1])


def lovasz_theta() -> Answer:
    Y = cp.Variable((5, 5), PSD=True)
    return maximise(cp.sum(Y), [cp.trace(Y) == 1, *(Y[i, (i + 1) % 5] == 0 for i in range(5))])


def graphical_lasso() -> Answer:
    K = cp.Variable((5, 5), PSD=True)
    return minimise(cp.trace(Sigma @ K) - cp.log_det(K) + 0.1 * cp.sum(cp.abs(K)), [], {"variables.K": K})


def enclosing_ellipse() -> Answer:
    P, d = cp.Variable((2, 2), PSD=True), cp.Variable(2)
    return maximise(cp.log_det(P), [cp.norm(P @ site + d) <= 1 for site in sites])


def mimo_capacity() -> Answer:
    S = cp.Variable((4, 4), PSD=True)
    power = cp.trace(S) <= 1
    return maximise(cp.log_det(np.eye(5) + M @ S @ M.T), [power], {"duals.power": power})


def largest_eigenvalue() -> Answer:
    x = cp.Variable(2)
    return minimise(cp.lambda_max(T[:, :, 2] + x[0] * T[:, :, 0] + x[1] * T[:, :, 1]), [cp.abs(x) <= 2])


def e_optimal_design() -> Answer:
    w = cp.Variable(20, nonneg=True)
    return maximise(cp.lambda_min(A.T @ cp.diag(w) @ A), [cp.sum(w) == 1])


def eigenvalue_bound() -> Answer:
    d = cp.Variable(5)
    return minimise(cp.sum_squares(d), [cp.lambda_max(Sigma - cp.diag(d)) <= 0.5], {"variables.d": d})


def matrix_completion() -> Answer:
    Z = cp.Variable((5, 4))
    band = [Z[j + k, j] == M[j + k, j] for j in range(4) for k in range(2)]
    return minimise(cp.normNuc(Z), [*band, Z[0, 1:] == M[0, 1:]])


def robust_pca() -> Answer:
    L = cp.Variable((6, 7))
    return minimise(cp.normNuc(L) + 0.4 * cp.sum(cp.abs(image - L)))


def reduced_rank_regression() -> Answer:
    W = cp.Variable((6, 3))
    budget = cp.normNuc(W) <= 0.5
    return minimise(cp.sum_squares(A @ W - X[:20, :3]), [budget], {"duals.budget": budget})


def lyapunov() -> Answer:
    F = np.array([[-1, 2, 0], [0, -2, 1], [-0.5, 0, -1.5]])
    P = cp.Variable((3, 3), PSD=True)
    return minimise(cp.trace(P), [-(F.T @ P + P @ F) >> np.eye(3)], {"variables.P": P})


def spectral_norm_by_blocks() -> Answer:
    return minimise(cp.sigma_max(M - cp.Variable() * np.ones((5, 4))))


def sparse_pca() -> Answer:
    Y = cp.Variable((5, 5), PSD=True)
    return maximise(cp.trace(Sigma @ Y) - 0.1 * cp.sum(cp.abs(Y)), [cp.trace(Y) == 1])


def softmax_regression() -> Answer:
    classes = np.array([1, 2, 3, 1, 2, 3, 3, 3, 1, 2, 1, 1]) - 1
    W = cp.Variable((5, 3))
    loss = sum(cp.log_sum_exp(W.T @ X[i]) - W[:, k] @ X[i] for i, k in enumerate(classes))
    return minimise(loss + 0.5 * cp.sum_squares(W), [], {"variables.W": W})


def multitask_lasso() -> Answer:
    W = cp.Variable((6, 3))
    return minimise(0.5 * cp.sum_squares(A @ W - X[:20, :3]) + 4 * cp.sum(cp.norm(W, axis=1)))
