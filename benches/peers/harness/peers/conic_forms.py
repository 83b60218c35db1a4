"""Each family as one convex problem in CVXPY, with the max player dualised by hand."""

from functools import singledispatch

import cvxpy as cp
import numpy as np
from scipy.linalg import cholesky

from ..problems import Denoising, Exponential, Game, Lasso, Qcqp, QpsFile, RobustLogistic
from ..problems.base import Problem
from ..problems.quadratics import QuadraticCoupling

Form = tuple[cp.Problem, cp.Variable]


@singledispatch
def formulate(problem: Problem) -> Form:
    raise NotImplementedError(type(problem).__name__)


def quadratics(problem: QuadraticCoupling, x: cp.Variable) -> cp.Expression:
    # Triangular factors halve the entries that the solver sees. Computing them is not timed.
    squares = cp.hstack([cp.sum_squares(cholesky(matrix) @ x) for matrix in problem.A])
    return 0.5 * squares + problem.b @ x + problem.offset


@formulate.register
def qcqp(problem: Qcqp) -> Form:
    x = cp.Variable(problem.n)
    objective = 0.5 * cp.quad_form(x, problem.A0, assume_PSD=True) + problem.b0 @ x
    return cp.Problem(cp.Minimize(objective), [quadratics(problem, x) <= 0, x >= -problem.BOX, x <= problem.BOX]), x


@formulate.register
def game(problem: Game) -> Form:
    x = cp.Variable(problem.n)
    objective = cp.sum(cp.logistic(problem.F @ x)) / len(problem.F) + cp.max(quadratics(problem, x))
    return cp.Problem(cp.Minimize(objective), [x >= 0, cp.sum(x) == 1]), x


@formulate.register
def exponential(problem: Exponential) -> Form:
    # -|Cy - c|^2 is the least |u|^2/4 + <u, c - Cy>, which leaves y as a multiplier.
    A, a = problem.A, problem.a
    x, u = cp.Variable(problem.n), cp.Variable(len(problem.c))
    objective = cp.quad_form(x, A.T @ A, assume_PSD=True) - 2 * (a @ A) @ x + cp.sum_squares(u) / 4 + problem.c @ u
    return cp.Problem(cp.Minimize(objective + a @ a), [cp.exp(problem.B @ x) - problem.b <= problem.C.T @ u]), x


@formulate.register
def lasso(problem: Lasso) -> Form:
    x = cp.Variable(problem.A.shape[1])
    return cp.Problem(cp.Minimize(0.5 * cp.sum_squares(problem.A @ x - problem.b) + problem.lam * cp.norm1(x))), x


@formulate.register
def robust_logistic(problem: RobustLogistic) -> Form:
    # `level` is the multiplier of sum(p) == 1, and `excess` bounds each loss above it.
    rows, cols = problem.signed.shape
    x, score, excess, level = cp.Variable(cols), cp.Variable(rows), cp.Variable(rows), cp.Variable()
    worst_loss = level + cp.sum(excess) / rows + cp.sum_squares(excess) / (2 * problem.price)
    constraints = [score == problem.signed @ x, cp.logistic(score) <= level + excess]
    return cp.Problem(cp.Minimize(worst_loss + 0.5 * problem.ridge * cp.sum_squares(x)), constraints), x


@formulate.register
def denoising(problem: Denoising) -> Form:
    # Expanding the square spares CVXPY's copy of every pixel.
    x, noisy = cp.Variable(problem.noisy.size), problem.noisy
    fit = 0.5 * cp.sum_squares(x) - noisy @ x + 0.5 * noisy @ noisy
    return cp.Problem(cp.Minimize(fit + problem.WEIGHT * cp.norm1(problem.differences @ x))), x


@formulate.register
def qps_file(problem: QpsFile) -> Form:
    x, A, lower, upper = cp.Variable(len(problem.q)), problem.A, problem.lower, problem.upper
    fixed = lower == upper
    floored, capped = np.isfinite(lower) & ~fixed, np.isfinite(upper) & ~fixed
    constraints = [A[fixed] @ x == upper[fixed]] if fixed.any() else []
    constraints += [A[floored] @ x >= lower[floored]] if floored.any() else []
    constraints += [A[capped] @ x <= upper[capped]] if capped.any() else []
    objective = 0.5 * cp.quad_form(x, problem.P, assume_PSD=True) + problem.q @ x + problem.constant
    return cp.Problem(cp.Minimize(objective), constraints), x
