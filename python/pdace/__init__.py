"""A compiler and solver for convex-concave saddle point problems.

>>> import pdace
>>> result = pdace.solve("data C \\n min x in simplex max y in simplex: x'Cy", C=[[1, 2], [3, 1]])
>>> result.status, round(result.objective, 6)
('optimal', 1.666667)
"""

import json
import math
import os
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np

from . import _arrays, _native
from ._native import __version__

__all__ = ["ModelError", "Result", "__version__", "solve"]

_EXTENSIONS = (".spp", ".mps", ".qps", ".gz")


class ModelError(ValueError):
    """A model, its data or an option is wrong. The message is the report that the command line prints."""

    def __init__(self, report: str, diagnostics: list[dict[str, Any]] | None = None) -> None:
        super().__init__(report)
        self.report = report
        self.diagnostics = diagnostics or []


@dataclass(frozen=True)
class Result:
    """The fields of `pdace solve --json`. Scalars are floats, other values NumPy arrays, and `null` is NaN."""

    status: str
    objective: float
    variables: dict[str, Any]
    duals: dict[str, Any]
    reports: dict[str, Any]
    convexity: str
    method: str
    iterations: int
    newton_steps: int
    passes: float
    stages: list[dict[str, Any]]
    residuals: dict[str, float]
    seconds: dict[str, float]
    diagnostics: list[dict[str, Any]]
    steps: dict[str, float] | None = None
    certificate: dict[str, Any] | None = None
    objective_error: float = math.nan
    cause: str | None = None
    inner: dict[str, Any] = field(default_factory=dict)


def _is_path(model: str | os.PathLike[str]) -> bool:
    if not isinstance(model, str):
        return True
    return "\n" not in model and (model.lower().endswith(_EXTENSIONS) or os.path.isfile(model))


def _number(value: float | None) -> float:
    return math.nan if value is None else value


def solve(
    model: str | os.PathLike[str],
    /,
    *,
    tol: float = 1e-8,
    max_iter: int | None = None,
    time_limit: float | None = None,
    method: str = "auto",
    newton: bool = True,
    seed: int = 0,
    threads: int | None = None,
    allow_nonconvex: bool = False,
    start: Mapping[str, Any] | None = None,
    data: Mapping[str, Any] | None = None,
    **values: Any,
) -> Result:
    """Solves a model, given as its text or as the path of its file.

    Every other keyword gives a `data` or `param` name its value: a number, a NumPy array, a SciPy sparse matrix or a
    list of matrices. A name that is also an option here goes in `data`. `start` takes an earlier result's `variables`.

    Raises `ModelError` if the model is wrong. A run that does not converge is no error: see `Result.status`.
    """
    request = {
        "model": os.fspath(model),
        "is_path": _is_path(model),
        "tol": tol,
        "max_iter": max_iter,
        "time_limit": time_limit,
        "method": method,
        "newton": newton,
        "seed": seed,
        "threads": threads,
        "allow_nonconvex": allow_nonconvex,
    }
    given = [(name, _arrays.native(name, value)) for name, value in {**(data or {}), **values}.items()]
    earlier = {name: _arrays.floats(name, value) for name, value in (start or {}).items()}
    points = [(name, list(value.shape), np.ascontiguousarray(value).reshape(-1)) for name, value in earlier.items()]
    outline, report, groups = _native.solve(request, given, points)
    answer = json.loads(outline)
    if answer["status"] == "error":
        raise ModelError(report.rstrip(), answer["diagnostics"])
    if any(diagnostic["severity"] == "warning" for diagnostic in answer["diagnostics"]):
        warnings.warn(report.rstrip(), stacklevel=2)
    for kind, group in zip(("variables", "duals", "reports", "inner"), groups, strict=True):
        answer[kind] = {name: entries.reshape(shape) if shape else float(entries[0]) for name, shape, entries in group}
    answer["objective"] = _number(answer["objective"])
    answer["objective_error"] = _number(answer["objective_error"])
    answer["residuals"] = {name: _number(value) for name, value in answer["residuals"].items()}
    return Result(**{own.name: answer[own.name] for own in fields(Result) if own.name in answer})
