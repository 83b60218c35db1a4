"""CVXPY models as they are. Importing this module registers `problem.solve(method="pdace")`.

The expression tree is translated, not its conic form, so a lasso stays a lasso.
"""

from typing import Any

try:
    import cvxpy
except ImportError as missing:
    raise ImportError('pdace.cvxpy needs CVXPY; install it with `pip install "pdace[cvxpy]"`') from missing

from ._problem import Translation
from ._solve import solve
from ._text import UnsupportedError

__all__ = ["UnsupportedError", "to_spp"]


def to_spp(problem: cvxpy.Problem, gp: bool = False) -> tuple[str, dict[str, Any]]:
    """The model's text, and the arrays for its `data` names: `pdace.solve(text, data=arrays)` solves it."""
    translation = Translation(problem, gp)
    return translation.text, translation.arrays()


cvxpy.Problem.register_solve("pdace", solve)
