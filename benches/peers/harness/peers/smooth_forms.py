"""Each family as a smooth program for Ipopt.

The derivatives are written out: on dense data they cost far less than those that CasADi derives.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import singledispatch
from typing import Any

import casadi as ca
import numpy as np
from scipy import sparse

from ..problems import Denoising, Exponential, Game, Lasso, Qcqp, RobustLogistic
from ..problems.base import Problem
from ..problems.quadratics import QuadraticCoupling


@dataclass
class Form:
    """The first `equalities` constraints are zero and the rest at most zero. `point` is x's place in `variables`."""

    variables: ca.MX
    point: slice
    objective: ca.MX
    constraints: ca.MX
    jacobian: ca.MX
    # Of the Lagrangian, from the objective's weight and the multipliers.
    hessian: Callable[[ca.MX, ca.MX], ca.MX]
    equalities: int = 0
    lower: np.ndarray | float = -np.inf
    upper: np.ndarray | float = np.inf
    start: np.ndarray | float = 0


def constant(matrix: Any) -> ca.DM:
    return ca.DM(sparse.csc_matrix(matrix).sorted_indices())


def split_symbol(*sizes: int) -> list[ca.MX]:
    """A vector of variables, followed by its parts."""
    whole = ca.MX.sym("v", sum(sizes))
    return [whole, *ca.vertsplit(whole, [0, *np.cumsum(sizes).tolist()])]


def softplus(score: ca.MX) -> tuple[ca.MX, ca.MX, ca.MX]:
    """The value and the first two derivatives."""
    slope = 1 / (1 + ca.exp(-score))
    return ca.log1p(ca.exp(score)), slope, slope * (1 - slope)


def quadratics(problem: QuadraticCoupling, x: ca.MX) -> tuple[ca.MX, ca.MX, Callable[[ca.MX], ca.MX]]:
    """The values, the Jacobian, and the sum of the Hessians under given weights."""
    m, n = problem.b.shape
    side_by_side, b = ca.MX(ca.DM(problem.A.reshape(m * n, n).T)), ca.DM(problem.b)
    image = ca.reshape(x.T @ side_by_side, n, m).T
    values = (0.5 * image + b) @ x + problem.offset
    return values, image + b, lambda weights: ca.reshape(ca.reshape(side_by_side, n * n, m) @ weights, n, n)


@singledispatch
def formulate(problem: Problem) -> Form:
    raise NotImplementedError(type(problem).__name__)


@formulate.register
def qcqp(problem: Qcqp) -> Form:
    x, A0 = ca.MX.sym("x", problem.n), ca.DM(problem.A0)
    values, jacobian, curvature = quadratics(problem, x)
    return Form(
        x,
        slice(problem.n),
        objective=ca.dot(x, 0.5 * (A0 @ x) + problem.b0),
        constraints=values,
        jacobian=jacobian,
        hessian=lambda weight, y: weight * A0 + curvature(y),
        lower=-problem.BOX,
        upper=problem.BOX,
    )


@formulate.register
def game(problem: Game) -> Form:
    (m, n), F, terms = problem.b.shape, ca.DM(problem.F), len(problem.F)
    v, x, ceiling = split_symbol(n, 1)
    values, jacobian, curvature = quadratics(problem, x)
    loss, _, bend = softplus(F @ x)
    loss_hessian = F.T @ (ca.diag(bend / terms) @ F)
    return Form(
        v,
        slice(n),
        objective=ca.sum1(loss) / terms + ceiling,
        constraints=ca.vertcat(ca.sum1(x) - 1, values - ceiling),
        jacobian=ca.blockcat([[ca.DM.ones(1, n), ca.DM(1, 1)], [jacobian, -ca.DM.ones(m)]]),
        hessian=lambda weight, y: ca.diagcat(weight * loss_hessian + curvature(y[1:]), ca.DM(1, 1)),
        equalities=1,
        lower=np.append(np.zeros(n), -np.inf),
        start=1 / n,
    )


@formulate.register
def exponential(problem: Exponential) -> Form:
    # Dualised as in the conic form. Naming Bx keeps the only Hessian block that changes diagonal.
    m, n = problem.B.shape
    v, x, z, u = split_symbol(n, m, m)
    B, Ct, gram, eye = ca.DM(problem.B), ca.DM(problem.C.T), ca.DM(2 * problem.A.T @ problem.A), ca.DM.eye(m)
    return Form(
        v,
        slice(n),
        objective=ca.sumsqr(ca.DM(problem.A) @ x - problem.a) + ca.dot(u, u / 4 + problem.c),
        constraints=ca.vertcat(B @ x - z, ca.exp(z) - problem.b - Ct @ u),
        jacobian=ca.blockcat([[B, -eye, ca.DM(m, m)], [ca.DM(m, n), ca.diag(ca.exp(z)), -Ct]]),
        hessian=lambda weight, y: ca.diagcat(weight * gram, ca.diag(y[m:] * ca.exp(z)), weight / 2 * eye),
        equalities=m,
    )


@formulate.register
def robust_logistic(problem: RobustLogistic) -> Form:
    rows, cols = problem.signed.shape
    v, x, score, excess, level = split_symbol(cols, rows, rows, 1)
    signed, eye = constant(problem.signed), ca.DM.eye(rows)
    loss, slope, bend = softplus(score)
    worst_loss = level + ca.sum1(excess) / rows + ca.sumsqr(excess) / (2 * problem.price)
    score_rows = ca.horzcat(signed, -eye, ca.DM(rows, rows + 1))
    loss_rows = ca.horzcat(ca.DM(rows, cols), ca.diag(slope), -eye, -ca.DM.ones(rows))

    def hessian(weight: ca.MX, y: ca.MX) -> ca.MX:
        ridge = weight * problem.ridge * ca.DM.eye(cols)
        return ca.diagcat(ridge, ca.diag(y[rows:] * bend), weight / problem.price * eye, ca.DM(1, 1))

    return Form(
        v,
        slice(cols),
        objective=worst_loss + 0.5 * problem.ridge * ca.sumsqr(x),
        constraints=ca.vertcat(signed @ x - score, loss - level - excess),
        jacobian=ca.vertcat(score_rows, loss_rows),
        hessian=hessian,
        equalities=rows,
    )


@formulate.register(Lasso)
@formulate.register(Denoising)
def quadratic_program(problem: Lasso | Denoising) -> Form:
    """The same standard form that CVXPY hands to OSQP."""
    # Imported here so that CVXPY adds nothing to Ipopt's memory on the other problems.
    from . import conic_forms

    model, x = conic_forms.formulate(problem)
    data, _, _ = model.get_problem_data("OSQP")
    P, rows = constant(data["P"]), constant(sparse.vstack([data["A"], data["F"]]))
    v, first = ca.MX.sym("v", len(data["q"])), data["param_prob"].var_id_to_col[x.id]
    return Form(
        v,
        slice(first, first + x.size),
        objective=ca.dot(v, 0.5 * (P @ v) + data["q"]),
        constraints=rows @ v - np.concatenate([data["b"], data["G"]]),
        jacobian=ca.MX(rows),
        hessian=lambda weight, _: weight * P,
        equalities=len(data["b"]),
    )
