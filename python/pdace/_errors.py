"""Errors and warnings."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from . import _native


class ModelError(ValueError):
    """A model, its data or an option is wrong. The message is the report that the command line prints."""

    __module__ = "pdace"

    def __init__(self, report: str, diagnostics: list[dict[str, Any]] | None = None) -> None:
        super().__init__(report)
        self.report = report
        self.diagnostics = diagnostics or []


class DerivativeWarning(UserWarning):
    """A derivative may not exist. Its `kind` is `not_differentiable`, `not_unique` or `one_sided`."""

    __module__ = "pdace"

    def __init__(self, message: str, kind: str = "") -> None:
        super().__init__(message)
        self.kind = kind


@contextmanager
def as_model_error() -> Iterator[None]:
    """Around a call of the native module."""
    try:
        yield
    except _native.Refusal as refusal:
        report, text = refusal.args
        raise ModelError(report.rstrip(), json.loads(text)["diagnostics"]) from None
