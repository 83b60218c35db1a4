"""Solves a formulation, and accepts the answer only if two solvers agree on it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeAlias

import cvxpy as cp
import numpy as np
from scipy.optimize import LinearConstraint, minimize

# A constraint stands for its dual and an expression for its value; a function is called after the solve.
Field: TypeAlias = cp.Constraint | cp.Expression | Callable[[], Any]
CLARABEL = {"solver": "CLARABEL", "tol_gap_abs": 1e-11, "tol_gap_rel": 1e-11, "tol_feas": 1e-11}
SCS = {"solver": "SCS", "eps_abs": 1e-11, "eps_rel": 1e-11, "max_iters": 200_000}


@dataclass
class Answer:
    status: str
    objective: float | None = None
    fields: dict[str, np.ndarray] = field(default_factory=dict)

    def times(self, factor: float) -> "Answer":
        """The answer once the objective is multiplied by `factor`."""
        assert self.objective is not None and not self.fields
        return Answer(self.status, factor * self.objective)


def read(source: Field) -> np.ndarray:
    if isinstance(source, cp.Constraint):
        return np.array(source.dual_value, dtype=float)
    return np.array(source.value if isinstance(source, cp.Expression) else source(), dtype=float)


def solve_with(problem: cp.Problem, fields: Mapping[str, Field], options: Mapping[str, Any]) -> Answer:
    problem.solve(**options)
    status = problem.status.removesuffix("_inaccurate")
    if status != "optimal":
        return Answer(status)
    return Answer(status, float(problem.solution.opt_val), {name: read(source) for name, source in fields.items()})


def agreed(answer: Answer, witness: Answer) -> Answer:
    assert answer.status == witness.status, (answer, witness)
    if answer.objective is not None and witness.objective is not None:
        np.testing.assert_allclose(answer.objective, witness.objective, rtol=1e-8, atol=1e-8)
    for name, value in answer.fields.items():
        np.testing.assert_allclose(value, witness.fields[name], rtol=1e-5, atol=1e-5, err_msg=name)
    return answer


def solve(goal: cp.Minimize | cp.Maximize, constraints: Sequence[Any], fields: Mapping[str, Field]) -> Answer:
    # SCS refuses a problem with no constraint.
    problem = cp.Problem(goal, list(constraints) or [cp.Variable() == 0])
    # SCS's answer is kept: an interior point is only as close to the solution as the root of its gap.
    return agreed(solve_with(problem, fields, SCS), solve_with(problem, fields, CLARABEL))


def minimise(objective: Any, constraints: Sequence[Any] = (), fields: Mapping[str, Field] | None = None) -> Answer:
    return solve(cp.Minimize(objective), constraints, fields or {})


def maximise(objective: Any, constraints: Sequence[Any] = (), fields: Mapping[str, Field] | None = None) -> Answer:
    return solve(cp.Maximize(objective), constraints, fields or {})


def minimise_on_budget(objective: Callable[[np.ndarray], float], size: int, upper: float, total: float) -> Answer:
    """Minimises over 0 <= x <= upper with sum(x) == total by SciPy, for functions that no cone represents."""

    def attempt(start: np.ndarray) -> Answer:
        budget = LinearConstraint(np.ones(size), total, total)
        bounds = [(0, upper)] * size
        found = minimize(objective, start, method="SLSQP", jac="cs", bounds=bounds, constraints=budget, tol=1e-13)
        assert found.success, found.message
        return Answer("optimal", float(found.fun))

    return agreed(attempt(np.full(size, total / size)), attempt(np.linspace(0, upper, size)))
