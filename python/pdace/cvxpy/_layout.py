"""The atoms that only move entries about."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._names import Names
from ._text import Binding, Shape, Text, call, is_matrix, product


def places(shape: Shape, first: int = 1) -> NDArray[np.float64]:
    """Each entry's place in the vector of them all."""
    return np.arange(first, first + np.prod(shape, dtype=int), dtype=float).reshape(shape, order="F")


def gathered(names: Names, source: Text, wanted: NDArray[Any]) -> Text:
    """The entries at these places, with 0 for the place 0."""
    picks, entries = wanted.ravel(order="F").astype(int), source.flat()
    if not picks.all():
        entries, picks = Text(f"[0; {entries}]", (source.size + 1,)), picks + 1
    if entries.size == 1:
        return filled(entries, wanted.shape)
    if not np.array_equal(picks, np.arange(1, entries.size + 1)):
        is_run = picks.size > 1 and (np.diff(picks) == 1).all()
        index = f"{picks[0]}:{picks[-1]}" if is_run else names.constant(picks, picks.shape)
        entries = Text(f"{_indexable(entries)}[{index}]", picks.shape)
    return entries.shaped(wanted.shape)


def _indexable(value: Text) -> str:
    return f"({value})" if value.text.startswith("[") else value.tight(Binding.ATOM)


def filled(value: Text, shape: Shape) -> Text:
    ones = Text("", shape)
    if ones.size == 1:
        return value.shaped(shape)
    return product(value, "*", call("ones", shape, *(shape if is_matrix(shape) else [ones.size])), shape)


def broadcast(names: Names, value: Text, shape: Shape) -> Text:
    if value.size == np.prod(shape):
        return value.shaped(shape)
    if value.size == 1:
        return filled(value, shape)
    if not is_matrix(shape):
        return gathered(names, value, np.broadcast_to(places(value.shape), shape))
    if value.shape == (shape[0], 1):
        return product(value, "*", Text(f"ones({shape[1]})'", ()), shape)
    return product(call("ones", (), shape[0]), "*", Text(f"{value.tight(Binding.ATOM)}'", ()), shape)


def moved(names: Names, atom: Any, arguments: list[Text]) -> Text:
    """Any such atom, by what it does to the places of its arguments' entries."""
    firsts = np.cumsum([1] + [argument.size for argument in arguments])
    wanted = atom.numeric([places(own.shape, first) for own, first in zip(arguments, firsts, strict=False)])
    arguments = [argument for argument in arguments if argument.size > 0]
    source = arguments[0]
    if len(arguments) > 1:
        source = Text(f"[{'; '.join(own.flat().text for own in arguments)}]", (int(firsts[-1]) - 1,))
    return gathered(names, source, np.asarray(wanted).reshape(atom.shape))


def _block(names: Names, value: Text) -> Text:
    """Brackets within brackets could be read as rows."""
    return names.define(value) if value.text.startswith("[") else value


def side_by_side(names: Names, atom: Any, arguments: list[Text]) -> Text:
    if not is_matrix(atom.shape) or any(argument.size == 0 for argument in arguments):
        return moved(names, atom, arguments)
    return Text(f"[{', '.join(_block(names, argument).text for argument in arguments)}]", atom.shape)


def on_top(names: Names, atom: Any, arguments: list[Text]) -> Text:
    if not is_matrix(atom.shape) or any(argument.size == 0 for argument in arguments):
        return moved(names, atom, arguments)
    blocks = [_block(names, argument) for argument in arguments]
    rows = [block.text if is_matrix(block.shape) else f"{block.tight(Binding.ATOM)}'" for block in blocks]
    return Text(f"[{'; '.join(rows)}]", atom.shape)


def _range(key: slice, length: int) -> str | None:
    picked = range(length)[key]
    if len(picked) == 1 or picked.step < 0:
        return str(picked[0] + 1) if len(picked) == 1 else None
    step = "" if picked.step == 1 else f"{picked.step}:"
    return ":" if len(picked) == length else f"{picked[0] + 1}:{step}{picked[-1] + 1}"


def indexed(names: Names, atom: Any, arguments: list[Text]) -> Text:
    (value,) = arguments
    if len(value.shape) > 2 or len(atom.key) != len(value.shape) or value.size == 1:
        return moved(names, atom, arguments)
    ranges = [_range(key, length) for key, length in zip(atom.key, value.shape, strict=True) if length > 1]
    if None in ranges or (is_matrix(atom.shape) != all(":" in str(own) for own in ranges) and is_matrix(value.shape)):
        return moved(names, atom, arguments)
    if all(own == ":" for own in ranges):
        return value.shaped(atom.shape)
    # A row of a matrix comes as a vector when it is picked by one index.
    is_row = is_matrix(value.shape) and ":" not in str(ranges[0]) and ":" in str(ranges[1])
    index = f"{ranges[0]}]" + f"[{ranges[1]}]" * (ranges[1] != ":") if is_row else f"{', '.join(map(str, ranges))}]"
    return Text(f"{_indexable(value)}[{index}", atom.shape)


def reshaped(names: Names, atom: Any, arguments: list[Text]) -> Text:
    (value,) = arguments
    if atom.order == "F":
        return value.shaped(atom.shape)
    if max(len(value.shape), len(atom.shape)) > 2:
        return moved(names, atom, arguments)
    return value.transposed().shaped(atom.shape[::-1]).transposed()


def transposed(names: Names, atom: Any, arguments: list[Text]) -> Text:
    is_plain = len(atom.shape) <= 2 and (atom.axes is None or tuple(atom.axes) == (1, 0))
    return arguments[0].transposed() if is_plain else moved(names, atom, arguments)


def diagonal(names: Names, atom: Any, arguments: list[Text]) -> Text:
    is_plain = atom.k == 0 and arguments[0].size > 1 and len(atom.shape) <= 2
    return call("diag", atom.shape, arguments[0]) if is_plain else moved(names, atom, arguments)


def by_groups(names: Names, value: Text, axis: Any) -> tuple[str, int]:
    """A matrix, and the `dim` along which it has the entries that CVXPY's `axis` joins."""
    axes = [own % len(value.shape) for own in np.atleast_1d(axis)]
    if is_matrix(value.shape) and len(axes) == 1:
        return value.text, axes[0] + 1
    width = int(np.prod([value.shape[own] for own in axes]))
    in_order = np.moveaxis(places(value.shape), axes, range(len(axes))).ravel(order="F")
    return f"reshape({gathered(names, value, in_order)}, {width}, {value.size // width})", 1
