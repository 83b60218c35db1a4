"""Runs Clarabel, SCS, OSQP or HiGHS, timing the solver's setup and solve but not CVXPY's compilation."""

from typing import Any

import numpy as np

from ..problems.base import Problem
from .conic_forms import formulate
from .stopwatch import Stopwatch

# Only the time limit should stop a solver early.
MANY = 10**7


def options(peer: str, tolerance: float) -> dict[str, Any]:
    choices: dict[str, dict[str, Any]] = {
        "clarabel": {"tol_gap_abs": tolerance, "tol_gap_rel": tolerance, "tol_feas": tolerance},
        "scs": {"eps_abs": tolerance, "eps_rel": tolerance, "max_iters": MANY},
        "osqp": {"eps_abs": tolerance, "eps_rel": tolerance, "max_iter": MANY},
        "highs": {"primal_feasibility_tolerance": tolerance, "dual_feasibility_tolerance": tolerance},
    }
    return choices[peer]


def solve(peer: str, problem: Problem, tolerance: float, stopwatch: Stopwatch) -> tuple[np.ndarray, int]:
    model, x = formulate(problem)
    data, chain, inverse = model.get_problem_data(peer.upper(), solver_opts={})
    with stopwatch:
        solution = chain.solve_via_data(model, data, solver_opts=options(peer, tolerance))
    model.unpack_results(solution, chain, inverse)
    if x.value is None:
        raise RuntimeError(f"no point, status {model.status}")
    return np.asarray(x.value), model.solver_stats.num_iters or 0
