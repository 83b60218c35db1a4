"""A compiler and solver for convex-concave saddle point problems.

>>> import pdace
>>> result = pdace.solve("data C \\n min x in simplex max y in simplex: x'Cy", C=[[1, 2], [3, 1]])
>>> result.status, round(result.objective, 6)
('optimal', 1.666667)
"""

from ._errors import DerivativeWarning, ModelError
from ._native import __version__
from ._program import Description, Program, check, explain, solve
from ._program import compile as compile  # Left out of __all__, since it would hide the built-in.
from ._result import Result

__all__ = [
    "DerivativeWarning",
    "Description",
    "ModelError",
    "Program",
    "Result",
    "__version__",
    "check",
    "explain",
    "solve",
]
