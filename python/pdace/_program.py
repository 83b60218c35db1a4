"""Compiling a model, and solving it once or many times."""

import html
import json
import os
import sys
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np

from . import _arrays, _native, _result
from ._errors import as_model_error
from ._result import Result

Model = str | os.PathLike[str]
Progress = bool | Callable[[str], object]

_EXTENSIONS = (".spp", ".mps", ".qps", ".dat-s", ".cbf", ".gz")
# A result of `solve` keeps its model alive, for its derivatives, only if that has at most so many numbers.
_MOST_KEPT = 1_000_000


class Description(Mapping[str, Any]):
    """What `pdace check` or `pdace explain` says. It prints as their text, and has the fields of their JSON."""

    __module__ = "pdace"

    def __init__(self, text: str, fields: dict[str, Any]) -> None:
        self._text = text.rstrip()
        self._fields = fields

    def __getitem__(self, field: str) -> Any:
        return self._fields[field]

    def __iter__(self) -> Iterator[str]:
        return iter(self._fields)

    def __len__(self) -> int:
        return len(self._fields)

    def __repr__(self) -> str:
        return self._text

    def _repr_html_(self) -> str:
        return f"<pre>{html.escape(self._text)}</pre>"


class Program:
    """A compiled model, which `pdace.compile` gives."""

    __module__ = "pdace"

    def __init__(self, native: _native.Program, threads: int | None) -> None:
        self._native = native
        self._threads = threads
        self._warned = ""

    def solve(
        self,
        *,
        tol: float = 1e-8,
        max_iter: int | None = None,
        time_limit: float | None = None,
        method: str = "auto",
        newton: bool = True,
        threads: int | None = None,
        start: Mapping[str, Any] | None = None,
        progress: Progress = False,
        data: Mapping[str, Any] | None = None,
        **values: Any,
    ) -> Result:
        """Solves from the last solution, or from `start`. The options are those of `pdace.solve`.

        Every other keyword gives a `data` or `param` name a new value, which it keeps. After a `ModelError` for those
        values, the program is as it was.
        """
        request = _request(tol, max_iter, time_limit, method, newton, threads or self._threads)
        return self._run(request, {**(data or {}), **values}, start, progress, keeps_model=True)

    def _run(
        self,
        request: dict[str, Any],
        values: Mapping[str, Any],
        start: Mapping[str, Any] | None,
        progress: Progress,
        keeps_model: bool,
    ) -> Result:
        points = None if start is None else [_point(name, value) for name, value in start.items()]
        with as_model_error(), _reporter(progress) as show:
            outline, report, groups, solved = self._native.solve(request, _arrays.all_native(values), points, show)
        result = _result.read(outline, groups, solved if keeps_model else None)
        self._warn(report, result.diagnostics)
        return result

    def _describe(self, in_full: bool) -> Description:
        with as_model_error():
            text, fields, report = self._native.describe(in_full)
        description = Description(text, json.loads(fields))
        self._warn(report, description["diagnostics"])
        return description

    def _warn(self, report: str, diagnostics: list[dict[str, Any]]) -> None:
        """Gives each report once, at the line that called the public function."""
        if report != self._warned and any(own["severity"] == "warning" for own in diagnostics):
            warnings.warn(report.rstrip(), stacklevel=4)
        self._warned = report

    def __repr__(self) -> str:
        with as_model_error():
            return self._native.describe(False)[0].rstrip()


def _request(
    tol: float, max_iter: int | None, time_limit: float | None, method: str, newton: bool, threads: int | None
) -> dict[str, Any]:
    if isinstance(max_iter, float) and max_iter.is_integer():
        max_iter = int(max_iter)
    return {
        "tol": tol,
        "max_iter": max_iter,
        "time_limit": time_limit,
        "method": method,
        "newton": newton,
        "threads": threads,
    }


def _point(name: str, value: Any) -> Any:
    array = _arrays.floats(name, value)
    return name, list(array.shape), np.ascontiguousarray(array).reshape(-1)


@contextmanager
def _reporter(progress: Progress) -> Iterator[Callable[[str], object] | None]:
    """For `True`, one line on standard error that is rewritten, and wiped at the end."""
    if not isinstance(progress, bool):
        yield progress
        return
    width = 0

    def show(line: str) -> None:
        nonlocal width
        width = max(width, len(line))
        print(f"\r{line:{width}}", end="", file=sys.stderr, flush=True)

    try:
        yield show if progress else None
    finally:
        if width:
            print(f"\r{'':{width}}\r", end="", file=sys.stderr, flush=True)


def _is_path(model: Model) -> bool:
    if not isinstance(model, str):
        return True
    return "\n" not in model and (model.lower().endswith(_EXTENSIONS) or os.path.isfile(model))


def compile(
    model: Model,
    /,
    *,
    seed: int = 0,
    threads: int | None = None,
    allow_nonconvex: bool = False,
    data: Mapping[str, Any] | None = None,
    **values: Any,
) -> Program:
    """Compiles a model, given as its text or as the path of its file, to be solved many times.

    Every other keyword gives a `data` or `param` name its first value. Raises `ModelError` if the model is wrong.
    """
    return _compile(model, seed, threads, allow_nonconvex, {**(data or {}), **values}, request=None)


def _compile(
    model: Model,
    seed: int,
    threads: int | None,
    allow_nonconvex: bool,
    values: Mapping[str, Any],
    request: Mapping[str, Any] | None,
) -> Program:
    """The inner problems that are constants are solved here, within the limits of the `request`."""
    source = {
        "model": os.fspath(model),
        "is_path": _is_path(model),
        "seed": seed,
        "threads": threads,
        "allow_nonconvex": allow_nonconvex,
        "request": request,
    }
    with as_model_error():
        return Program(_native.Program(source, _arrays.all_native(values)), threads)


def solve(
    model: Model,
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
    progress: Progress = False,
    data: Mapping[str, Any] | None = None,
    **values: Any,
) -> Result:
    """Solves a model, given as its text or as the path of its file.

    Every other keyword gives a `data` or `param` name its value: a number, a NumPy array, a SciPy sparse matrix or a
    list of matrices. A name that is also an option here goes in `data`. `start` takes an earlier result's `variables`.
    `progress=True` shows how far a long run is, and a function in its place is given that line of text.

    Raises `ModelError` if the model is wrong. A run that does not converge is no error: see `Result.status`.
    """
    values = {**(data or {}), **values}
    if not (isinstance(progress, bool) or callable(progress)):
        # It is a value for a name of the model's own.
        values["progress"], progress = progress, False
    request = _request(tol, max_iter, time_limit, method, newton, threads)
    program = _compile(model, seed, threads, allow_nonconvex, values, request)
    return program._run(request, {}, start, progress, keeps_model=program._native.entries() <= _MOST_KEPT)


def check(model: Model, /, **given: Any) -> Description:
    """What `pdace check` says: the shapes, and whether the model is convex. It takes the keywords of `compile`."""
    return compile(model, **given)._describe(in_full=False)


def explain(model: Model, /, **given: Any) -> Description:
    """What `pdace explain` says: how the model will be solved. It takes the keywords of `compile`."""
    return compile(model, **given)._describe(in_full=True)
