"""Terms that formulations of several topics share."""

import cvxpy as cp

from .arrays import Q, q


def quadratics(x: cp.Expression) -> cp.Expression:
    return cp.hstack([0.5 * cp.quad_form(x, matrix) + row @ x for matrix, row in zip(Q, q, strict=True)])
