"""Pieces of model text.

An expression with one entry is a scalar, whatever its shape in CVXPY. One with two axes, both longer than 1, is a matrix.
Any other is a vector of its entries, with the first index running fastest.
"""

import math
from dataclasses import dataclass
from enum import IntEnum

from cvxpy.error import SolverError

from .._errors import ModelError

Shape = tuple[int, ...]


class UnsupportedError(SolverError, ModelError):
    """The problem has something that pdace cannot take. The message names it."""

    __module__ = "pdace.cvxpy"


class Binding(IntEnum):
    """How tightly a piece of text holds together."""

    SUM = 0
    PRODUCT = 1
    POWER = 2
    ATOM = 3


def is_matrix(shape: Shape) -> bool:
    return len(shape) == 2 and min(shape) > 1


@dataclass(frozen=True)
class Text:
    text: str
    # As CVXPY has it.
    shape: Shape
    binding: Binding = Binding.ATOM

    def __str__(self) -> str:
        return self.text

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    def tight(self, binding: Binding) -> str:
        """In brackets, unless it binds at least so tightly."""
        return self.text if self.binding >= binding else f"({self.text})"

    def flat(self) -> "Text":
        """Its entries as a vector."""
        if is_matrix(self.shape):
            return Text(f"vec({self})", (self.size,))
        return Text(self.text, (self.size,), self.binding)

    def shaped(self, shape: Shape) -> "Text":
        """The same entries, with the first index running fastest, in another shape."""
        if shape == self.shape:
            return self
        if is_matrix(shape):
            return Text(f"reshape({self}, {shape[0]}, {shape[1]})", shape)
        flat = self.flat()
        return Text(flat.text, shape, flat.binding)

    def transposed(self) -> "Text":
        """For up to two axes."""
        if is_matrix(self.shape):
            return Text(f"{self.tight(Binding.ATOM)}'", self.shape[::-1])
        return Text(self.text, self.shape[::-1], self.binding)


def number(value: float) -> Text:
    text = str(int(value)) if float(value).is_integer() and abs(value) < 1e15 else repr(float(value))
    return Text(text, (), Binding.SUM if value < 0 else Binding.ATOM)


def call(name: str, shape: Shape, *arguments: object) -> Text:
    return Text(f"{name}({', '.join(map(str, arguments))})", shape)


def negated(value: Text) -> Text:
    return Text(f"-{value.tight(Binding.PRODUCT)}", value.shape, Binding.SUM)


def total(terms: list[Text], shape: Shape) -> Text:
    terms = [term for term in terms if term.text not in ("0", "-0")] or [number(0)]
    # A sum is read from left to right, so one that starts with a minus needs no brackets to join another.
    rest = (f" - {term.text[1:]}" if term.text.startswith("-") else f" + {term}" for term in terms[1:])
    return Text(terms[0].text + "".join(rest), shape, Binding.SUM)


def product(left: Text, operator: str, right: Text, shape: Shape) -> Text:
    return Text(f"{left.tight(Binding.PRODUCT)} {operator} {right.tight(Binding.POWER)}", shape, Binding.PRODUCT)


def times(left: Text, right: Text, shape: Shape) -> Text:
    """Entry by entry."""
    return product(left, "*" if 1 in (left.size, right.size) else ".*", right, shape)


def over(left: Text, right: Text, shape: Shape) -> Text:
    return product(left, "/" if right.size == 1 else "./", right, shape)


def power(base: Text, exponent: Text) -> Text:
    operator = "^" if base.size == 1 else ".^"
    # A point after a number would be read as part of it.
    text = f"({base})" if base.text[-1].isdigit() and base.text[0].isdigit() else base.tight(Binding.ATOM)
    return Text(f"{text}{operator}{exponent.tight(Binding.ATOM)}", base.shape, Binding.POWER)


def bars(value: Text) -> str:
    return f"||({value})||" if "||" in value.text else f"||{value}||"
