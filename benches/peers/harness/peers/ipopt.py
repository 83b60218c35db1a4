"""Runs Ipopt through CasADi, timing the solve with its evaluations but not the building of the model."""

from typing import Any

import casadi as ca
import numpy as np

from ..problems.base import Problem
from .smooth_forms import formulate
from .stopwatch import Stopwatch


def solve(problem: Problem, tolerance: float, stopwatch: Stopwatch) -> tuple[np.ndarray, int]:
    form = formulate(problem)
    v, no_parameters = form.variables, ca.MX.sym("parameters", 0)
    weight, multipliers = ca.MX.sym("weight"), ca.MX.sym("multipliers", form.constraints.numel())
    hessian = ca.triu(form.hessian(weight, multipliers))
    options: dict[str, Any] = {
        "jac_g": ca.Function("jacobian", [v, no_parameters], [form.constraints, form.jacobian]),
        "hess_lag": ca.Function("hessian", [v, no_parameters, weight, multipliers], [hessian]),
        "no_nlp_grad": True,
        "calc_lam_p": False,
        "print_time": False,
        "ipopt": {"tol": tolerance, "mu_strategy": "adaptive", "print_level": 0, "sb": "yes"},
    }
    program: dict[str, Any] = {"x": v, "f": form.objective, "g": form.constraints}
    solver = ca.nlpsol("solver", "ipopt", program, options)
    floors = np.where(np.arange(form.constraints.numel()) < form.equalities, 0, -np.inf)
    with stopwatch:
        found = solver(x0=form.start, lbx=form.lower, ubx=form.upper, lbg=floors, ubg=0)
    return np.ravel(found["x"])[form.point], solver.stats()["iter_count"]
