"""Python values in the forms that the native module takes."""

from typing import Any

import numpy as np
from numpy.typing import NDArray


def floats(name: str, value: Any) -> NDArray[np.float64]:
    """A real array. Nothing is dropped or parsed on the way."""
    if np.ma.is_masked(value):
        raise TypeError(f"{name} has masked entries; fill them first")
    array = np.asarray(value)
    if array.dtype.kind not in "biuf":
        raise TypeError(f"{name} must hold real numbers, not {array.dtype}")
    return array.astype(np.float64, copy=False)


def _is_sparse(value: Any) -> bool:
    return hasattr(value, "tocoo")


def native(name: str, value: Any) -> Any:
    """A dense array as its shape and entries, a sparse one as its shape and triplets, or a list of matrices."""
    if _is_sparse(value) and len(value.shape) == 2:
        entries = value.tocoo()
        rows, cols = (np.ascontiguousarray(index, dtype=np.uint32) for index in (entries.row, entries.col))
        return (entries.shape, rows, cols, np.ascontiguousarray(floats(name, entries.data)))
    if isinstance(value, list | tuple) and value and all(_is_sparse(item) or np.ndim(item) == 2 for item in value):
        return [native(name, item) for item in value]
    array = floats(name, value.toarray() if _is_sparse(value) else value)
    if array.ndim > 3:
        raise TypeError(f"{name} has {array.ndim} axes, and the most is 3: a list of matrices")
    if array.ndim == 3:
        return [native(name, matrix) for matrix in array]
    return (list(array.shape), np.ascontiguousarray(array).reshape(-1))
