"""A whole problem as a model's text."""

import textwrap
from typing import Any

import cvxpy
import numpy as np

from ._constraints import Constraints, in_shape
from ._expressions import Expressions
from ._names import Names
from ._text import UnsupportedError

_WIDTH = 110


class Translation:
    """It holds no reference to the problem itself, so it can be kept for as long as that lives."""

    def __init__(self, problem: Any, is_geometric: bool = False) -> None:
        if not problem.variables():
            raise UnsupportedError("the problem has no variables; leave out `method`, and CVXPY evaluates it")
        self.names = names = Names()
        roots = [problem.objective.expr, *(own for constraint in problem.constraints for own in constraint.args)]
        self._expressions = Expressions(names, roots, is_geometric)
        # The user's own names come before any that are made up.
        for leaf in [*problem.variables(), *problem.parameters()]:
            if self._expressions.uses(leaf):
                self._expressions.text(leaf)
        objective = self._expressions.text(problem.objective.expr)
        constraints = Constraints(names, self._expressions)
        self.constraints = [(own, constraints.translate(own)) for own in problem.constraints]

        data = textwrap.wrap(", ".join([*names.constants, *names.parameters]), _WIDTH, break_long_words=False)
        sense = "max" if isinstance(problem.objective, cvxpy.Maximize) else "min"
        conditions = [line for _, own in self.constraints for line in own.lines] + names.conditions
        lines = [f"data {line.rstrip(',')}" for line in data] + names.definitions
        lines.append(f"{sense} {', '.join(names.variables)}: {objective}")
        lines += ["subject to"] * bool(conditions) + [f"  {line}" for line in conditions]
        self.text = "\n".join(lines) + "\n"

    def parameters(self) -> dict[str, Any]:
        return {name: value() for name, value in self.names.parameters.items()}

    def arrays(self) -> dict[str, Any]:
        return {**self.names.constants, **self.parameters()}

    def value(self, variable: Any, found: dict[str, Any]) -> Any:
        """A variable's entries in its own shape, from a result's variables."""
        name, slots = self._expressions.variables[variable.id]
        return in_shape(found[name], variable.shape) if slots is None else np.append(0.0, found[name])[slots]
